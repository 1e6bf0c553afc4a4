package simulation

import (
	"fmt"
	"io"
	"time"
)

// Plant is the controllers, and what must hold across all the gateways that write to them.
type Plant struct {
	// Trace, if set, is told of every event, request and change of state.
	Trace io.Writer

	now         func() time.Duration
	controllers []*controller
	file        *config // the latest
	report      *Report
	broken      *BrokenPromise
	dice        dice
	lastEventAt time.Duration
	epoch       date          // at which the true time is 0
	clockSetAt  time.Duration // on any computer

	ledgers    []*ledger
	isPaired   bool
	isRephased bool       // the sums of one scan may have different ticks
	drift      float64    // by how much a gateway's clock may be wrong
	holder     *reference // of the gateway that last took the right to write
}

// BrokenPromise is the first thing that a run got wrong.
type BrokenPromise struct {
	Promise int // 0 for what the gateway tells people, and the load on the controller
	At      time.Duration
	rule    string // the same for all failures of one check
	text    string
}

func (b *BrokenPromise) Error() string {
	if b.Promise == 0 {
		return fmt.Sprintf("at %v: %s", b.At, b.text)
	}
	name := [...]string{1: "right value", "nothing good from bad", "valid tells the truth", "time is accounted for", "recovery, or no false alarm", "isolation"}[b.Promise]
	return fmt.Sprintf("at %v, promise %d (%s): %s", b.At, b.Promise, name, b.text)
}

func newPlant(c *config, now func() time.Duration, report *Report) *Plant {
	p := &Plant{now: now, file: c, report: report, dice: newDice(0)}
	if c.hasOverTime {
		p.epoch = c.season.beginning()
	}
	for range c.controllers {
		p.controllers = append(p.controllers, newController())
	}
	return p
}

// Check returns the first promise that was broken.
func (p *Plant) Check() error {
	if p.broken == nil {
		return nil
	}
	return p.broken
}

func (p *Plant) fail(promise int, format string, args ...any) {
	if p.broken == nil {
		p.broken = &BrokenPromise{promise, p.now(), format, fmt.Sprintf(format, args...)}
		p.tracef("%v", p.broken)
	}
}

func (p *Plant) tracef(format string, args ...any) {
	if p.Trace != nil {
		fmt.Fprintf(p.Trace, "%12.4f  %s\n", p.now().Seconds(), fmt.Sprintf(format, args...))
	}
}

func (p *Plant) note(e *event) {
	p.lastEventAt = max(p.lastEventAt, p.now()+e.lasts)
	if p.report.kinds[e.kind]++; p.Trace != nil {
		p.tracef("== %s", e.describe(p.file))
	}
}

// touch carries out an event that concerns one tag and leaves the project as it is.
func (p *Plant) touch(e *event) {
	c, now := p.controllers[e.controller], p.now()
	cell, until := &c.cells[e.tag], now+e.lasts
	switch e.kind {
	case readRefused:
		if cell.refusesReadsUntil = max(cell.refusesReadsUntil, until); e.tag == beat {
			c.trouble(until + time.Second) // the watch for a second gateway comes late
		}
	case writeRefused:
		cell.refusesWritesUntil = max(cell.refusesWritesUntil, until)
	case otherWriter: // a cause only once the gateway has read one of its values
		cell.overwrittenUntil = max(cell.overwrittenUntil, until)
		return
	default:
		c.set(e.tag, e.value, now)
		return
	}
	cell.trouble(until)
}
