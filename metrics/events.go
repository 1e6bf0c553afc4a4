package metrics

import (
	"maps"
	"net"
	"net/http"

	"cptgw/gateway"
	"cptgw/mapping"
)

// A mapping has no series for an event that never happened to it, since three more series for
// each mapping would more than double a scrape. But increase() does not see the value with which
// a series begins. So each scraper first gets a new series at 0, and the count from its next scrape on.

// The events that are counted for each mapping.
const (
	overflowEvents = iota
	overwriteEvents
	differenceEvents
	eventKinds
)

// eventCounts are a mapping's counters as one scrape shows them.
type eventCounts struct {
	count [eventKinds]uint64
	shown [eventKinds]bool
}

func (c *eventCounts) valueOf(kind int) (value float64, present bool) {
	if c == nil {
		return 0, false
	}
	return float64(c.count[kind]), c.shown[kind]
}

// mappingKey identifies a mapping across reloads, which replace each *mapping.Mapping.
type mappingKey struct{ controller, name string }

func keyOf(m *mapping.Mapping) mappingKey { return mappingKey{m.Controller.Name, m.Name} }

// scraper tells the clients apart, such as two Prometheus servers and a browser.
type scraper struct{ host, forwardedFor, userAgent string }

func scraperOf(r *http.Request) scraper {
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	return scraper{host, r.Header.Get("X-Forwarded-For"), r.UserAgent()}
}

// scrapeNumber counts the scrapes of all scrapers together, from 1.
type scrapeNumber uint64

// scrapesRemembered bounds the memory for scrapers. One that has missed this many scrapes counts as new.
const scrapesRemembered = 256

// eventSeries remembers which series of events exist, and which scrapers have seen them.
type eventSeries struct {
	latest     scrapeNumber
	lastScrape map[scraper]scrapeNumber
	appeared   map[mappingKey][eventKinds]scrapeNumber // the first scrape that had each series, or 0
}

// eventScrape works out the counters of one scrape.
type eventScrape struct {
	number   scrapeNumber
	seenUpTo scrapeNumber // the scraper has seen the series that had appeared by then

	before, after map[mappingKey][eventKinds]scrapeNumber
}

// beginScrape returns a scrape that must be shown every mapping. The mappings that it is not shown are forgotten.
func (e *eventSeries) beginScrape(by scraper) *eventScrape {
	seenUpTo, isKnown := e.lastScrape[by]
	if !isKnown { // a 0 would make it take old events for new ones
		seenUpTo = e.latest
	}
	e.latest++
	e.lastScrape[by] = e.latest
	maps.DeleteFunc(e.lastScrape, func(_ scraper, last scrapeNumber) bool { return e.latest-last >= scrapesRemembered })
	scrape := &eventScrape{number: e.latest, seenUpTo: seenUpTo, before: e.appeared, after: map[mappingKey][eventKinds]scrapeNumber{}}
	e.appeared = scrape.after
	return scrape
}

// countsOf returns nil for a mapping to which nothing has happened.
func (s *eventScrape) countsOf(m *gateway.MappingStatus) *eventCounts {
	now := [eventKinds]uint64{overflowEvents: m.Overflows, overwriteEvents: m.Overwritten, differenceEvents: m.Differed}
	key := keyOf(m.Mapping)
	appeared, hasSeries := s.before[key]
	if !hasSeries && now == [eventKinds]uint64{} {
		return nil
	}
	counts := new(eventCounts)
	for kind, count := range now {
		if appeared[kind] == 0 && count > 0 {
			appeared[kind] = s.number
		}
		counts.shown[kind] = appeared[kind] != 0
		if appeared[kind] <= s.seenUpTo {
			counts.count[kind] = count
		}
	}
	s.after[key] = appeared
	return counts
}
