package scan

import (
	"math"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/saved"
)

// makeUp runs the missed ticks, oldest first. The plain rungs run too, since they may carry a value from one group to another. Every
// other rung keeps the outcome that it had in the trial.
func (e *evaluation) makeUp(arrears int) {
	for i := range e.loops {
		e.loops[i].noteCountedTicks(e.plan.Period)
	}
	e.newPass()
	for e.age = arrears; e.age > 0; e.age-- {
		for i := range e.plan.Rungs {
			r := &e.plan.Rungs[i]
			switch inGroup := r.Group != plan.None; {
			case !r.Drives(), inGroup && r.Rising:
			case r.Is(plan.Reset) && e.memory.Rungs[i].Edge != EdgeHigh:
				// A reset that has just turned true acts only in the present tick, so a rung that copies the total on that edge gets all of it.
			case inGroup && e.Groups[r.Group].madeUp >= e.age, !inGroup && !r.Rising && !r.Is(plan.Difference|plan.OverTime|plan.Closes):
				e.run(int32(i), &e.replayed)
			default:
				e.index, e.rung = int32(i), r
				e.apply(&e.Outcomes[i])
			}
		}
		e.keepMadeUpTick()
	}
}

func (e *evaluation) keepMadeUpTick() {
	for i := range e.loops {
		l := &e.loops[i]
		if l.writer == plan.None {
			continue
		}
		r := &e.plan.Rungs[l.writer]
		g := &e.Groups[r.Group]
		switch tick := g.tick - Time(e.age)*e.plan.Period; {
		case l.trouble > Rejected:
			e.openGap(r.Group, saved.EventMissed, 0)
		case tick < l.memory.change.at && float64(g.madeUp-e.age) < l.counted && !r.Is(plan.Latch):
			// A stranger's value in Dest may include this tick already, or may be a reset that came after it.
		default:
			l.past = l.present
		}
	}
	e.unlocated = e.unlocated[:0]
	e.rewindGroups()
}

// noteCountedTicks works out, from the step in the trial, how many owed ticks a stranger's change of Dest may include. A change that
// goes against the step is a reset, and cancels them all.
func (l *loopOutcome) noteCountedTicks(period time.Duration) {
	l.counted = math.Inf(1)
	if steps := l.memory.change.by / (l.present.value.Float64() - l.past.value.Float64()); steps > 0 {
		l.counted = math.Round(steps) - float64(l.memory.Doubt/period) // the ticks in doubt explain part of the change, and are not owed
	}
}
