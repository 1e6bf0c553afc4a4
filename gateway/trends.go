package gateway

import (
	"fmt"
	"slices"
	"time"

	"cptgw/internal/base/text"
)

// One skipped scan or one takeover needs nobody. A run of them does.
const (
	overrunWindow     = time.Minute
	badOverrunWindows = 2    // in a row, to give a warning
	mostSkippedShare  = 0.01 // in a good window, as in the alert CptgwScanOverruns

	takeoverWindow = 30 * time.Minute
	manyTakeovers  = 3
)

// trend follows one controller from one look to the next, for the warnings that only show over time.
type trend struct {
	overruns      map[time.Duration]overrunTrend // by period
	takeovers     uint64                         // the controller's count at the last look
	tookOverAt    []time.Time                    // within takeoverWindow
	writableSince time.Time                      // zero while the controller is not writable
}

// overrunTrend follows the share of its turns that one scan skips.
type overrunTrend struct {
	windowBegan  time.Time
	due, skipped uint64    // the scan's counts at that time
	skippedShare float64   // in the last whole window
	badWindows   int       // in a row, up to that one
	badSince     time.Time // when the first of them began
}

// observe takes another look at the controller, and returns its warnings about overruns and takeovers.
func (t *trend) observe(now time.Time, c *ControllerStatus) []Warning {
	if !c.Writable {
		t.writableSince = time.Time{}
	} else if t.writableSince.IsZero() {
		t.writableSince = now
	}
	return append(t.observeOverruns(now, c), t.observeTakeovers(now, c)...)
}

func (t *trend) observeOverruns(now time.Time, c *ControllerStatus) (warnings []Warning) {
	before := t.overruns
	t.overruns = make(map[time.Duration]overrunTrend, len(c.Scans)) // forgets the scans that a reload has removed
	for i := range c.Scans {
		scan := &c.Scans[i]
		o := before[scan.Period].next(now, scan.Completed+scan.Failed+scan.Overruns, scan.Overruns)
		t.overruns[scan.Period] = o
		if o.badWindows >= badOverrunWindows {
			warnings = append(warnings, c.newWarning(warnOverruns, scan.Period.String(), fmt.Sprintf(
				"the %s scan has been overrunning%s, and skips %.0f%% of its turns; lengthen its period, or see the load with `cptgw check`",
				scan.Period, withTime(" since", o.badSince), 100*o.skippedShare)))
		}
	}
	return warnings
}

// next takes the scan's counts as they are now, and judges the window if that is over.
func (o overrunTrend) next(now time.Time, due, skipped uint64) overrunTrend {
	next := overrunTrend{windowBegan: now, due: due, skipped: skipped}
	switch {
	case o.windowBegan.IsZero() || due < o.due || skipped < o.skipped: // a reload starts the counts again
		return next
	case now.Sub(o.windowBegan) < overrunWindow:
		return o
	}
	next.skippedShare = float64(skipped-o.skipped) / float64(max(1, due-o.due))
	if next.skippedShare > mostSkippedShare {
		next.badWindows, next.badSince = o.badWindows+1, o.badSince
		if o.badWindows == 0 {
			next.badSince = o.windowBegan
		}
	}
	return next
}

func (t *trend) observeTakeovers(now time.Time, c *ControllerStatus) []Warning {
	if c.Ownership.Takeovers > t.takeovers {
		t.tookOverAt = append(t.tookOverAt, now)
	}
	t.takeovers = c.Ownership.Takeovers
	t.tookOverAt = slices.DeleteFunc(t.tookOverAt, func(at time.Time) bool { return now.Sub(at) > takeoverWindow })
	if len(t.tookOverAt) < manyTakeovers {
		return nil
	}
	return []Warning{c.newWarning(warnRepeatedTakeovers, "", "this gateway has taken the controller over "+
		text.Count(len(t.tookOverAt), "time")+withTime(" since", t.tookOverAt[0])+"; look for a weak link, or a computer that stalls")}
}
