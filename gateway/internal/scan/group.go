package scan

import (
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/saved"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// A group runs once for each tick, whole or not at all. Its members read each other's last good values.
// They never inherit a bad quality from an earlier tick, so a group cannot hold itself for ever.
//
//   - While an operand from outside cannot be used, all of it is held, and its ticks are owed.
//   - Owed ticks of up to max_gap are made up. After a longer gap the group's sums are incomplete, and therefore
//     uncertain, until they are reset. A sum with on_gap: skip stays good, and so does a sum of differences.
//   - A result out of range uses up its tick. The others go on, so that it can
//     recover, and none is valid.

// Verdict is how a tick goes for a whole group.
type Verdict struct {
	Trouble Trouble
	Root    *mapping.Mapping // the mapping in which the trouble began
}

// Trouble is how one member's outcome affects the rest of its group.
type Trouble uint8

// From least to most.
const (
	NoTrouble Trouble = iota
	Rejected          // its result is out of range, or a math fault
	Awaiting          // it waits for an operand
	Blocked           // an operand is bad
)

// Worse returns the graver of two verdicts.
func (v Verdict) Worse(other Verdict) Verdict {
	if other.Trouble > v.Trouble {
		return other
	}
	return v
}

// GroupOutcome is what one cycle made of one group.
type GroupOutcome struct {
	Gap  *Gap          // nil unless a gap opens in this cycle
	Owed time.Duration // the ticks that it has missed

	madeUp       int              // how many of the owed ticks it runs before the present one
	own, verdict Verdict          // from its own members, and with the other parts of its circuit
	lastRejected *mapping.Mapping // a member, if its last tick had a result out of range
	tick         Time             // the last tick that will be accounted for once it has run
	missing      time.Duration    // the time that is lost, if the gap is too long to make up
	isDone       bool             // it has run in this tick already
	hasRun       bool             // as in Loop
}

func (g *GroupOutcome) isHeld() bool { return g.verdict.Trouble > Rejected }

// ran reports whether the group has used up its tick in this cycle.
func (g *GroupOutcome) ran() bool { return !g.isDone && !g.isHeld() }

// ForPartners returns the verdict to publish to the other groups of a circuit; told is the one published last. A result out of range
// counts for its whole tick, even if a new plan comes within that tick.
func (g *GroupOutcome) ForPartners(told Verdict) Verdict {
	switch {
	case g.isDone && told.Trouble == Rejected:
		return told
	case g.isDone && told.Trouble == Awaiting && g.lastRejected != nil:
		return g.own.Worse(Verdict{Rejected, g.lastRejected})
	}
	return g.own
}

// planGroup works out how many ticks a group owes.
func (e *evaluation) planGroup(group *plan.Group) (g GroupOutcome) {
	var last Loop
	for _, member := range group.Members {
		if d := e.memory.Rungs[member].Dest; d != nil {
			l := d.Loop
			last.Tick, last.Doubt = max(last.Tick, l.Tick), max(last.Doubt, l.Doubt)
			g.hasRun, last.Stopped = g.hasRun || l.HasRun, last.Stopped || l.Stopped
			if l.Rejected {
				g.lastRejected = e.plan.Rungs[member].Mapping
			}
		}
	}
	if last.Tick == 0 {
		return GroupOutcome{tick: e.clock.Tick}
	}
	period := e.plan.Period
	due := max(e.clock.Tick-last.Tick, 0) / period
	g.tick, g.isDone = last.Tick+due*period, due == 0
	switch g.Owed = max(due-1, 0) * period; {
	case g.Owed+last.Doubt > e.plan.LongestGap(group): // also for a group that is done, so that its sums do not pass for whole until its next tick
		g.missing = g.Owed + last.Doubt
	case !last.Stopped && group.Circuit == "":
		g.madeUp = int(g.Owed / period)
	}
	return g
}

// accountForGaps runs after the trial of the present tick. It opens a gap for each group that has missed too much, and returns the
// most ticks that any other group must make up.
func (e *evaluation) accountForGaps() (arrears int, hasGaps bool) {
	for i := range e.Groups {
		switch g := &e.Groups[i]; {
		case g.isHeld():
			g.madeUp = 0
		case g.missing > 0 && e.plan.Groups[i].HasSum && (g.hasRun || e.hasMoved(&e.plan.Groups[i])):
			e.openGap(int32(i), saved.TimeMissed, g.missing)
			hasGaps = true
		default:
			arrears = max(arrears, g.madeUp)
		}
	}
	return arrears, hasGaps
}

func (e *evaluation) openGap(group int32, kind saved.GapKind, missing time.Duration) {
	if g := &e.Groups[group]; g.Gap == nil || g.Gap.Kind == saved.TimeMissed && kind != saved.TimeMissed {
		g.Gap, e.again = NewGap(e.plan, &e.plan.Groups[group], kind, missing, e.clock.Tick), true
	}
}

// NewGap returns a gap for the sums of a group. At is when the gap ended.
func NewGap(p *plan.Scan, group *plan.Group, kind saved.GapKind, missing time.Duration, at Time) *Gap {
	gap := &Gap{Kind: kind, Missing: missing, At: int64(at)}
	for _, member := range group.Members {
		if r := &p.Rungs[member]; r.Is(plan.Sum) && gap.Mapping == "" {
			gap.Mapping = r.Mapping.Name
		}
	}
	return gap
}

// loopOutcome is a Dest as its group sees it.
type loopOutcome struct {
	memory        *Loop
	slot          plan.Slot
	past, present loopValue // before this tick, and so far in it
	group         int32     // None until a member has acted on it
	writer        int32     // the last member to act on it in this pass
	trouble       Trouble   // the trouble of that member
	counted       float64   // how many of the owed ticks a stranger's value in Dest may include already
}

type loopValue struct {
	value    logix.Value
	gap      *Gap
	spansGap bool // as evaluation.spansGap
}

func (e *evaluation) loopAt(at plan.Slot) *loopOutcome {
	c := &e.cells[at]
	if c.loopIn != e.call {
		memory := e.memory.Dests[at].Loop
		past := loopValue{value: memory.Value, gap: memory.Gap}
		c.loopIn, c.loop = e.call, int32(len(e.loops))
		e.loops = append(e.loops, loopOutcome{memory: memory, slot: at, past: past, present: past, group: plan.None, writer: plan.None})
	}
	return &e.loops[c.loop]
}

// rewindGroups goes back to the start of the tick.
func (e *evaluation) rewindGroups() {
	for i := range e.loops {
		l := &e.loops[i]
		l.past.spansGap = false
		l.present, l.writer, l.trouble = l.past, plan.None, NoTrouble
	}
	for i := range e.Groups {
		e.Groups[i].own = Verdict{}
	}
}

// ownValue returns a Dest of the rung's own group.
func (e *evaluation) ownValue(typ logix.Type, at plan.Slot) Sample {
	l := e.loopAt(at)
	if l.trouble != NoTrouble {
		e.outcome.rejected = l.trouble == Rejected
		return e.Driven(at).Sample
	}
	if l.writer == plan.None {
		if s := e.reading(typ, at); !s.Usable() || !e.samples.Tags[at].Fresh {
			return s
		} else if d := e.memory.Dests[at]; d.Ordinary && d.Loop.Tick == 0 && l.group == plan.None { // an element that the group has never written
			return d.ordinary(s.Value, s.Time)
		}
	}
	if d := e.memory.Dests[at]; !IsSet(l.present.value) && IsSet(d.Unfit) {
		return Unusable(terms.StateBadSource, errNoLastGood)
	} else if !IsSet(l.present.value) { // it is another scan's Dest, and that scan has not read it yet
		return Unusable(terms.StateWaiting, errNoPartner)
	}
	if gap := e.gapOf(l); gap != nil {
		e.ownGap = gap
	}
	e.spansGap = e.spansGap || l.present.spansGap
	return good(l.present.value, e.clock.Began)
}

// gapOf returns why a Dest of the rung's group is incomplete, or nil.
func (e *evaluation) gapOf(l *loopOutcome) *Gap {
	if l.writer != plan.None || l.memory.Sum == nil {
		return l.present.gap
	}
	return l.memory.gapAfter(l.present.gap, e.Groups[e.rung.Group].Gap, e.clock.Tick)
}

// gapAfter returns a sum's gap once a further one has opened. A sum that has just been reset ignores the new gap, which lies before
// the reset.
func (l *Loop) gapAfter(old, opened *Gap, tick Time) *Gap {
	if after := l.change.after; after != 0 && tick-after < 2*l.Period {
		opened = nil
	}
	if old != nil && accepts(l.Sum, old) { // on_gap: skip has been set since
		old = nil
	}
	return widen(old, l.Sum, opened)
}

// passThroughGroup lets the other members see the rung's outcome, and then gives that
// outcome the quality that it has outside the group.
func (e *evaluation) passThroughGroup() {
	r, o := e.rung, e.outcome
	g := &e.Groups[r.Group]
	if g.isDone || o.Action == Idle || o.Repeated && !o.Usable() {
		return
	}
	trouble := e.troubleOf(o)
	if trouble == Rejected && (e.spansGap && g.hasRun || e.age > 0 && o.hasNoAnswer()) {
		e.loseEvent() // the step that is dropped may cover many ticks
	}
	if trouble == Rejected || trouble != NoTrouble && o.Dest == plan.NoSlot {
		g.own = g.own.Worse(Verdict{trouble, o.asSeenByReaders(r.Mapping).Root})
	}
	if o.Dest != plan.NoSlot && !o.Repeated {
		e.keepInGroup(e.loopAt(o.Dest), trouble)
	}
	switch {
	case trouble != NoTrouble:
	case g.isHeld():
		o.Action = Hold
		e.fail([...]terms.State{Awaiting: terms.StateWaiting, Blocked: terms.StateBadSource}[g.verdict.Trouble], errLoopHeld)
		o.Root = g.verdict.Root
		e.fallBack()
	case e.spansGap && !r.Is(plan.InLoop):
		o.Action = Hold
		e.fail(terms.StateWaiting, errNoInterval)
	case g.verdict.Trouble == Rejected:
		o.Quality, o.Cause = Bad, Cause{State: terms.StateBadSource, Err: errLoopGoesOn, Root: g.verdict.Root}
	}
}

func (e *evaluation) troubleOf(o *Outcome) Trouble {
	g := &e.Groups[e.rung.Group]
	switch {
	case o.Usable():
		return NoTrouble
	case o.Quality == Waiting:
		return Awaiting
	case !o.rejected, e.rung.Is(plan.Latch): // if a sum went on while its Last was not updated, it would add the same difference twice
		return Blocked
	case o.hasNoAnswer() && e.plan.Groups[e.rung.Group].HasSum && g.missing == 0 && e.age == 0:
		return Blocked // the tick stays owed for as long as it could still be made up
	}
	return Rejected
}

// keepInGroup stores the rung's result for the later members of its group.
func (e *evaluation) keepInGroup(l *loopOutcome, trouble Trouble) {
	r, o := e.rung, e.outcome
	if trouble == Rejected && r.Is(plan.Carried|plan.InLoop) && !r.Is(plan.Scratch) {
		return // the others go on from its last good value
	}
	if l.group, l.writer, l.trouble = r.Group, e.index, trouble; trouble != NoTrouble {
		return
	}
	gap := e.ownGap
	if gap == nil && o.Quality == Uncertain && o.Operand > 0 {
		gap = &Gap{Kind: saved.UncertainInput, At: int64(e.clock.Tick), Mapping: r.Mapping.Name}
	}
	l.present = loopValue{o.Value, gap, e.spansGap && !r.Is(plan.InLoop)}
	if e.ownGap != nil || gap != nil && r.Is(plan.Sum) {
		o.Quality, o.Cause = Uncertain, Cause{State: terms.StateIncomplete, Err: gap}
	}
}

// judgeGroups gives each group its verdict after a pass, and asks for another pass if a verdict has changed.
func (e *evaluation) judgeGroups() {
	for i := range e.loops {
		if l := &e.loops[i]; l.trouble > Rejected {
			g := &e.Groups[e.plan.Rungs[l.writer].Group]
			g.own = g.own.Worse(Verdict{l.trouble, e.Driven(l.slot).Root})
		}
	}
	for i := range e.Groups {
		g := &e.Groups[i]
		verdict := g.verdict.Worse(g.own)
		if e.samples.Partners != nil {
			verdict = verdict.Worse(e.samples.Partners[i])
		}
		if verdict != g.verdict && !g.isDone {
			g.verdict, e.again = verdict, e.again || verdict != g.own || len(e.plan.Groups[i].Members) > 1
		}
	}
}
