package simulation

import (
	"fmt"
	"io"
	"time"
)

// Plant is the controllers, and what must hold across all the gateways that write to them.
type Plant struct {
	// Trace, if it is set, gets a line for every event, request and change of state.
	Trace io.Writer

	now         func() time.Duration
	controllers []*controller
	file        *config // the latest configuration, which a gateway may not have loaded yet
	report      *Report
	broken      *brokenPromise
	dice        dice
	lastEventAt time.Duration
	epoch       date          // the calendar date at which the true time is 0
	clockSetAt  time.Duration // when the clock of any computer was last set

	ledgers    []*ledger
	isPaired   bool       // two or more gateways take turns
	isRephased bool       // a scan may tick at other times than its sums did before
	drift      float64    // the fraction by which a gateway's clock may run fast or slow
	holder     *reference // the reference of the gateway that last took the right to write
}

// brokenPromise is the first thing that a run got wrong.
type brokenPromise struct {
	promise int // 1 to 6; or 0 for a check of the gateway's messages, or of the load on the controller
	at      time.Duration
	rule    string // the format of the message, which tells one check from another
	text    string
}

func (b *brokenPromise) Error() string {
	if b.promise == 0 {
		return fmt.Sprintf("at %v: %s", b.at, b.text)
	}
	name := [...]string{1: "right value", "nothing good from bad", "valid tells the truth", "time is accounted for", "recovery, or no false alarm", "isolation"}[b.promise]
	return fmt.Sprintf("at %v, promise %d (%s): %s", b.at, b.promise, name, b.text)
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
		p.broken = &brokenPromise{promise, p.now(), format, fmt.Sprintf(format, args...)}
		p.tracef("%v", p.broken)
	}
}

func (p *Plant) tracef(format string, args ...any) {
	if p.Trace != nil {
		fmt.Fprintf(p.Trace, "%12.4f  %s\n", p.now().Seconds(), fmt.Sprintf(format, args...))
	}
}

func (p *Plant) recordEvent(e *event) {
	p.lastEventAt = max(p.lastEventAt, p.now()+e.lasts)
	p.report.kinds[e.kind]++
	if p.Trace != nil {
		p.tracef("== %s", e.describe(p.file))
	}
}

// applyToTag carries out an event that concerns one tag and leaves the project as it is.
func (p *Plant) applyToTag(e *event) {
	c, now := p.controllers[e.controller], p.now()
	cell, until := &c.cells[e.tag], now+e.lasts
	switch e.kind {
	case readRefused:
		cell.refusesReadsUntil = max(cell.refusesReadsUntil, until)
		if e.tag == heartbeatTag {
			c.disturb(until + time.Second) // a gateway that cannot read the heartbeat starts its watch for a second gateway late
		}
	case writeRefused:
		cell.refusesWritesUntil = max(cell.refusesWritesUntil, until)
	case otherWriter: // this disturbs the gateway only once it has read one of the other writer's values
		cell.overwrittenUntil = max(cell.overwrittenUntil, until)
		return
	default:
		c.set(e.tag, e.value, now)
		return
	}
	cell.disturb(until)
}
