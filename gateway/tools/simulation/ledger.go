package simulation

import (
	"math"
	"slices"
	"time"
)

// ledger compares a sum with an ideal ladder that misses no tick, across all gateways. It holds the sum's debt: the steps
// that the ladder has taken and the sum has not. Faults make the debt uncertain, so it is a range. Each result that the
// page shows must pay the debt, which narrows the range again. So the allowance for one fault cannot hide a later error.
type ledger struct {
	rung
	isKnown     bool          // false until a first result has given it a value
	value       float64       // the sum as it was last shown, or as it was reset
	at          time.Duration // the debt is reckoned up to this time
	since       time.Duration // the next result may have taken its steps at any time after this
	least, most float64       // the debt, in steps
	lostInCrash float64       // the steps that a crash was allowed to lose, since the last result
	rises       int           // how often the condition of a count had risen by the time at
	lowBefore   int           // the number of the next rise, once a tick has surely seen the condition false; otherwise 0

	// These are when the sum last ran, last resumed after a gap, became incomplete, and was found complete.
	ranAt, resumedAt, incompleteAt, completeAt time.Duration
	resetAt                                    time.Duration // when the last reset that a gateway has read was made
	isReset                                    bool          // no result has shown that reset yet
	hasUnseenCycle                             bool          // it may have moved, or been held, since it was last shown
	rephasedAt                                 time.Duration // when the ticks of its scan may last have shifted
	isHandedOn                                 bool          // another process has taken it over since it was last shown

	isIncomplete    bool // it has been shown incomplete, and has not been reset since
	mayBeIncomplete bool // it has a cause to be incomplete
}

func (p *Plant) ledgerOf(r rung) *ledger {
	if i := slices.IndexFunc(p.ledgers, func(l *ledger) bool { return l.rung == r }); i >= 0 {
		return p.ledgers[i]
	}
	p.ledgers = append(p.ledgers, &ledger{rung: r, mayBeIncomplete: true})
	return p.ledgers[len(p.ledgers)-1]
}

// forget drops what is known, so that the ledger starts afresh from the next result.
func (l *ledger) forget() { *l = ledger{rung: l.rung, mayBeIncomplete: true, resetAt: l.resetAt} }

func (p *Plant) forgetSums(controller int) {
	for _, l := range p.ledgers {
		if l.controller == controller {
			l.forget()
		}
	}
}

// mayBeContested reports whether someone else has written a Dest of the idiom often enough to make it contested.
func (l *ledger) mayBeContested(c *controller) bool {
	first := l.dest.tag - (l.dest.tag-idiom0)%idiomSize
	return slices.ContainsFunc(c.cells[first:first+idiomSize], func(c cell) bool { return c.strays >= contestStrays })
}

func (l *ledger) noteUnseenCycle() {
	if l != nil {
		l.hasUnseenCycle = true
	}
}

// steps returns how many steps the ideal ladder takes in a time. For a count it returns one edge, whatever the time.
func (l *ledger) steps(d time.Duration) float64 {
	switch l.meaning.measure {
	case counts:
		return float64(d) / float64(time.Millisecond)
	case edges:
		return 1
	}
	return float64(d) / float64(l.period)
}

// allowLoss allows the sum to miss the steps of a length of time.
func (l *ledger) allowLoss(d time.Duration) { l.least -= l.steps(d) }

// stopDoubt is by how much the gateway may be wrong about the time of a change of mode.
const stopDoubt = 1500 * time.Millisecond

// accrue adds to the debt the steps that the ideal ladder has taken up to a time.
func (l *ledger) accrue(c *controller, until time.Duration, drift float64) {
	from := l.at
	if until <= from {
		return
	}
	l.at = until
	var stopped, seen time.Duration
	for _, s := range c.stops {
		if overlap := min(s.to, until) - max(s.from, from); overlap > 0 {
			stopped += overlap
			if s.seenAt != 0 && !l.isHandedOn {
				seen += max(overlap-stopDoubt-l.period, 0)
			}
		}
	}
	switch l.meaning.measure {
	case edges:
		l.most, l.rises = l.most+float64(c.cells[switch0].rises-l.rises), c.cells[switch0].rises
		if stopped > 0 {
			l.lowBefore = 0
		}
	case counts: // the counter goes on outside Run
		l.least, l.most = l.least+l.steps(until-from), l.most+l.steps(until-from)
	default:
		l.least += l.steps(until-from-stopped) * (1 - driftMargin*drift)
		l.most += l.steps(until-from-seen) * (1 + driftMargin*drift)
		if stopped > 0 { // the manual allows this much when the controller leaves Run or enters it
			l.allowLoss(min(until-from-stopped, l.maxGap) + stopDoubt + l.period)
		}
	}
}

// stepsFor returns how many steps, each from smallest to largest, may add up to a change. If no number of steps does,
// least is greater than most.
func stepsFor(change, smallest, largest float64) (least, most float64) {
	switch {
	case smallest < 0 || change == 0 && smallest == 0:
		return 0, math.Inf(1)
	case change < 0 || largest == 0:
		return 1, 0
	case smallest == 0:
		return math.Ceil(change / largest), math.Inf(1)
	}
	return math.Ceil(change / largest), math.Floor(change / smallest)
}
