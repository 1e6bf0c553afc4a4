package simulation

import (
	"math"
	"slices"
	"time"
)

// ledger holds a sum to a ladder that misses no tick, across all gateways. It keeps the steps
// that ladder has taken and the sum has not, as a range. Each result that the page shows must pay
// what is owed, and narrows the range again. So an allowance for one fault hides no later error.
type ledger struct {
	rung
	isKnown     bool
	value       float64       // as last shown, or as reset
	at          time.Duration // up to which the range is reckoned
	since       time.Duration // from when the next result may have its steps
	least, most float64
	lostInCrash float64 // the steps that have been forgiven for one, since the last result
	rises       int     // of the condition of a count, by then
	lowBefore   int     // the rise before which a tick has surely found it false; 0 for none

	ranAt, resumedAt, shortAt, wholeAt time.Duration // when it last ran, did so after a gap, became incomplete, and was found whole
	resetAt                            time.Duration // of the last that a gateway was told of
	isReset                            bool          // and no result has shown that yet
	isBlurred                          bool          // it may have moved or been held since it was last shown
	rephasedAt                         time.Duration // when its scan may last have got other ticks
	isHandedOn                         bool          // to another process, since then

	isShort    bool // it has been incomplete, and was not reset
	mayBeShort bool
}

func (p *Plant) ledgerOf(r rung) *ledger {
	if i := slices.IndexFunc(p.ledgers, func(l *ledger) bool { return l.rung == r }); i >= 0 {
		return p.ledgers[i]
	}
	p.ledgers = append(p.ledgers, &ledger{rung: r, mayBeShort: true})
	return p.ledgers[len(p.ledgers)-1]
}

// forget starts afresh from the next result.
func (l *ledger) forget() { *l = ledger{rung: l.rung, mayBeShort: true, resetAt: l.resetAt} }

func (p *Plant) forgetSums(controller int) {
	for _, l := range p.ledgers {
		if l.controller == controller {
			l.forget()
		}
	}
}

// mayBeContested reports whether someone else has written one Dest of the idiom often enough.
func (l *ledger) mayBeContested(c *controller) bool {
	first := l.dest.tag - (l.dest.tag-idiom0)%idiomSize
	return slices.ContainsFunc(c.cells[first:first+idiomSize], func(c cell) bool { return c.strays >= contestStrays })
}

func (l *ledger) blur() {
	if l != nil {
		l.isBlurred = true
	}
}

// steps returns how many ladder takes in a time. An edge comes at most once.
func (l *ledger) steps(d time.Duration) float64 {
	switch l.meaning.measure {
	case counts:
		return float64(d) / float64(time.Millisecond)
	case edges:
		return 1
	}
	return float64(d) / float64(l.period)
}

// forgive allows the sum to count less.
func (l *ledger) forgive(d time.Duration) { l.least -= l.steps(d) }

// stopDoubt is by how much the gateway may mistake the time of a change of mode.
const stopDoubt = 1500 * time.Millisecond

// accrue adds what ladder has done up to a time.
func (l *ledger) accrue(c *controller, until time.Duration, drift float64) {
	from := l.at
	if until <= from {
		return
	}
	l.at = until
	var stopped, seen time.Duration
	for _, s := range c.stops {
		if overlap := min(s.to, until) - max(s.from, from); overlap > 0 {
			if stopped += overlap; s.seenAt != 0 && !l.isHandedOn {
				seen += max(overlap-stopDoubt-l.period, 0)
			}
		}
	}
	switch l.meaning.measure {
	case edges:
		if l.most, l.rises = l.most+float64(c.cells[switch0].rises-l.rises), c.cells[switch0].rises; stopped > 0 {
			l.lowBefore = 0
		}
	case counts: // the counter goes on outside Run
		l.least, l.most = l.least+l.steps(until-from), l.most+l.steps(until-from)
	default:
		l.least += l.steps(until-from-stopped) * (1 - 1.02*drift)
		l.most += l.steps(until-from-seen) * (1 + 1.02*drift)
		if stopped > 0 { // the row "The controller left Run or entered it"
			l.forgive(min(until-from-stopped, l.maxGap) + stopDoubt + l.period)
		}
	}
}

// stepsBehind returns how many steps may have made a change, or least > most if no number has.
func stepsBehind(change, smallest, largest float64) (least, most float64) {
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
