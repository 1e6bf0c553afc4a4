package gateway

import (
	"iter"
	"slices"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/terms"
	"cptgw/mapping"
)

// Filter chooses mappings. The zero Filter chooses all.
type Filter struct {
	Controller string        // its name; empty for all
	States     []terms.State // empty for all
	Shadow     bool          // only those in shadow
	Warned     *bool         // if set, only those whose [MappingStatus.Warned] has this value
	Filling    *bool         // if set, an incomplete mapping is chosen only if its Filling has this value
	Offset     int           // how many of the chosen mappings to skip
}

func (f *Filter) admits(state terms.State, filling, shadow, warned bool) bool {
	return (len(f.States) == 0 || slices.Contains(f.States, state)) && (shadow || !f.Shadow) && (f.Warned == nil || *f.Warned == warned) &&
		(f.Filling == nil || state != terms.StateIncomplete || *f.Filling == filling)
}

// Chooses reports whether a mapping is of a kind that the filter chooses, whatever its controller.
func (f *Filter) Chooses(m *MappingStatus) bool {
	return f.admits(m.State, m.Filling, m.Shadow, m.Warned())
}

// Count returns how many of a controller's mappings are of a kind that the filter chooses.
func (f *Filter) Count(c *ControllerSummary) int { return f.count(c.States, c.Filling) }

func (f *Filter) count(states []StateCount, filling StateCount) int {
	// The loop counts every incomplete mapping as not filling. This first line corrects that for those that are.
	count := f.countIn(filling, terms.StateIncomplete, true) - f.countIn(filling, terms.StateIncomplete, false)
	for state, c := range states {
		count += f.countIn(c, terms.State(state), false)
	}
	return count
}

// countIn counts those of the mappings in one state that the filter chooses.
func (f *Filter) countIn(c StateCount, state terms.State, filling bool) (count int) {
	for _, part := range [...]struct {
		mappings       int
		shadow, warned bool
	}{
		{c.warnedShadow, true, true},
		{c.Shadow - c.warnedShadow, true, false},
		{c.Warned - c.warnedShadow, false, true},
		{c.Mappings - c.Shadow - c.Warned + c.warnedShadow, false, false},
	} {
		if part.mappings > 0 && f.admits(state, filling, part.shadow, part.warned) {
			count += part.mappings
		}
	}
	return count
}

const mostCopiedPerLock, mostTestedPerLock = 128, 4096

// Mappings yields the chosen mappings in the order of [Status]. A yielded status is valid only until
// the next one is yielded. The lock is taken for a few mappings at a time, so that no scan is held up.
func (g *Gateway) Mappings(f Filter) iter.Seq[*MappingStatus] {
	return func(yield func(*MappingStatus) bool) {
		scans, skip, reloading := g.chooseScans(&f)
		seen := map[string]bool{} // halfway through a reload, two controllers may have a mapping of one name
		page := make([]MappingStatus, 0, mostCopiedPerLock)
		for _, chosen := range scans {
			for next := 0; next < len(chosen.records); {
				g.mu.Lock()
				page = page[:0]
				now := g.clock.now()
				for end := min(next+mostTestedPerLock, len(chosen.records)); next < end && len(page) < cap(page); next++ {
					r := chosen.records[next]
					if warnings, _ := warningsOf(r, now); r.Mapping.Closes == nil && f.admits(r.State, r.IsFilling(), r.Shadow, warnings.any()) {
						if skip--; skip < 0 {
							page = append(page, g.mappingStatus(chosen.scan, next, r, now))
							page[len(page)-1].Mapping = chosen.mappings[next] // a reload may have renamed it since
						}
					}
				}
				g.mu.Unlock()
				for i := range page {
					name := page[i].Mapping.Name
					if !seen[name] && !yield(&page[i]) {
						return
					}
					if reloading {
						seen[name] = true
					}
				}
			}
		}
	}
}

type chosenScan struct {
	scan     *engine.Scan
	records  []*engine.Record
	mappings []*mapping.Mapping
}

// chooseScans returns the scans that have mappings to yield, and how many of the first scan's must still be skipped.
// It goes by the scans' counts, and looks at no mapping.
func (g *Gateway) chooseScans(f *Filter) (scans []chosenScan, skip int, reloading bool) {
	g.lock()
	defer g.unlock()
	skip = f.Offset
	for _, l := range g.links {
		if l.controller == nil || f.Controller != "" && f.Controller != l.config.Name {
			continue
		}
		for _, scan := range l.controller.Scans {
			c := g.census(scan)
			if count := f.count(c.counts[:], c.filling); count > skip || count > 0 && scans != nil {
				scans = append(scans, chosenScan{scan, scan.Records, scan.Task.Mappings})
			} else if scans == nil {
				skip -= count
			}
		}
	}
	return scans, skip, g.reloading
}
