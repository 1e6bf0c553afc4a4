package web

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/text"
)

// One skipped scan or one takeover needs nobody, but a habit of them does.
const (
	overrunWindow  = time.Minute
	overrunWindows = 2    // in a row
	overrunShare   = 0.01 // as in the alert CptgwScanOverruns

	takeoverWindow = 30 * time.Minute
	manyTakeovers  = 3
)

// habits finds the warnings that only show over time. It is safe for concurrent use.
type habits struct {
	mu          sync.Mutex
	controllers map[string]*habit
}

// habit is what is remembered of one controller.
type habit struct {
	scans     map[time.Duration]scanHabit // by period
	takeovers uint64
	tookOver  []time.Time // within takeoverWindow
	warnings  []string
}

type scanHabit struct {
	windowBegan  time.Time
	due, skipped uint64    // the scan's counts at that time
	badWindows   int       // in a row, up to the last
	badSince     time.Time // when the first of them began
	share        float64   // skipped in the last
}

func (h *habits) warnings(controller string) []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	if known := h.controllers[controller]; known != nil {
		return known.warnings
	}
	return nil
}

// observe forgets the controllers and scans that a reload has taken away. Overdue is from waits.overdue.
func (h *habits) observe(now time.Time, controllers []gateway.ControllerSummary, overdue map[string]string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	before := h.controllers
	h.controllers = make(map[string]*habit, len(controllers))
	for i := range controllers {
		c := &controllers[i].ControllerStatus
		known := before[c.Controller.Name]
		if known == nil {
			known = new(habit)
		}
		known.warnings = append(known.observeScans(now, c.Scans), known.observeTakeovers(now, c.Ownership.Takeovers)...)
		if wait, found := overdue[c.Controller.Name]; found {
			known.warnings = append(known.warnings, wait)
		}
		h.controllers[c.Controller.Name] = known
	}
}

func (h *habit) observeScans(now time.Time, scans []gateway.ScanStatus) (warnings []string) {
	before := h.scans
	h.scans = make(map[time.Duration]scanHabit, len(scans))
	for i := range scans {
		scan := &scans[i]
		s := before[scan.Period].next(now, scan.Completed+scan.Failed+scan.Overruns, scan.Overruns)
		h.scans[scan.Period] = s
		if s.badWindows >= overrunWindows {
			warnings = append(warnings, fmt.Sprintf("the %s scan has been overrunning%s, and skips %.0f%% of its turns; lengthen its period, or see the load with `cptgw check`",
				scan.Period, timed(" since", s.badSince), 100*s.share))
		}
	}
	return warnings
}

func (s scanHabit) next(now time.Time, due, skipped uint64) scanHabit {
	next := scanHabit{windowBegan: now, due: due, skipped: skipped}
	switch {
	case s.windowBegan.IsZero() || due < s.due || skipped < s.skipped: // a reload starts the counts again
		return next
	case now.Sub(s.windowBegan) < overrunWindow:
		return s
	}
	if next.share = float64(skipped-s.skipped) / float64(max(1, due-s.due)); next.share > overrunShare {
		next.badWindows, next.badSince = s.badWindows+1, s.badSince
		if s.badWindows == 0 {
			next.badSince = s.windowBegan
		}
	}
	return next
}

func (h *habit) observeTakeovers(now time.Time, takeovers uint64) []string {
	if takeovers > h.takeovers {
		h.tookOver = append(h.tookOver, now)
	}
	h.takeovers = takeovers
	h.tookOver = slices.DeleteFunc(h.tookOver, func(t time.Time) bool { return now.Sub(t) > takeoverWindow })
	if len(h.tookOver) < manyTakeovers {
		return nil
	}
	return []string{"this gateway has taken the controller over " + text.Count(len(h.tookOver), "time") + timed(" since", h.tookOver[0]) +
		"; look for a weak link, or a computer that stalls"}
}
