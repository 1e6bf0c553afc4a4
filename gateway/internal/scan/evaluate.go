package scan

import (
	"slices"
	"time"

	"cptgw/expr"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// Memory is what a scan remembers from one cycle to the next.
type Memory struct {
	Rungs  []*Rung
	Dests  []*Dest       // by slot; nil for a tag that the gateway does not write
	Arrays []*Dest       // by slot; the tag's array if some Dest with computed subscripts may lead to the tag, see [Rung.Array]
	Values []logix.Value // by input
	Driven []*Dest       // the Dests on which this scan's rungs act, and which are therefore not ordinary
	Whole  *Memory       // identifies the scan, since all its parts have the same pointer
}

// Rung is the memory of one mapping.
type Rung struct {
	Last Outcome
	// Dest is the memory of the mapping's Dest, and exists even while the project lacks the tag. If Dest has computed subscripts,
	// each element has a memory of its own. This one then keeps the group's tick, and the gap for elements that have not been used yet.
	Dest *Dest
	// Array stands for the whole array of a Dest with computed subscripts. It is not ordinary
	// while a rung that writes the array has not been able to compute its subscripts.
	Array   *Dest
	Element []int  // the subscripts that Last.Dest had
	Tally   *Tally // nil without over_time

	SampledIn    Time // the tick in which its condition was last known
	pendingSince Time // while Edge is EdgePending
	Edge         Edge
	Unbroken     bool // no edge can have been missed since the last
	// SecondLook means that in shadow its result was unequal to Dest, and the next
	// cycle is to tell whether the values were moving.
	SecondLook bool
}

// Samples are the inputs of one cycle: the readings from the controller, and what other scans have published.
type Samples struct {
	// Gate says why nothing may be written to the controller. It is nil if something may.
	Gate *Sample
	// OnlyFollowed means that a standby runs no more than its results over time need.
	OnlyFollowed bool
	Tags         []Reading            // by slot
	Elements     map[string]plan.Slot // by [ElementKey]
	Imported     []Imported           // by plan.Import.First
	Partners     []Verdict            // by group, the worst among the other parts of its circuit; nil without circuits
}

// Imported is a sample of another controller's tag.
type Imported struct {
	Sample
	Dest  *Dest // nil if the gateway does not write the tag
	Fault error // of the input's module or channel
}

// Clock is the time of one cycle.
type Clock struct {
	Tick       Time
	Began      Time // just before the sources were read
	ReadAt     Time // when they had all come
	ImportedAt Time // when the imports had come too; 0 if the cycle did not wait for any
	Now        Time
	// Confirmed is when the conditions that have risen were known to be true; 0 before that.
	Confirmed Time
	// EditedAt is when an online edit stopped the scan, if nothing else has kept it from running since; else 0.
	EditedAt Time
	// Expires is when other scans must stop using the results, unless a later cycle renews them. Only Commit uses Expires and Lags.
	Expires Time
	Lags    bool // the scan is too slow, so other scans must not use its results
	// StoppedFrom and StoppedTo are the latest time in which the controller was seen out of Run.
	StoppedFrom, StoppedTo Time
	Skew                   time.Duration // what must be added to a time to give Unix time

	NewTick   bool // it is the first cycle of its tick, so every rung runs
	Punctual  bool // the sources were read close enough to the tick for a difference to use them
	ReadsBack bool
	Once      bool // it is the only tick, so the rungs run on what the tags hold, as ladder would
	Verifies  bool // as gateway.Options.Verify
}

// Result is what Evaluate makes of one cycle. Its memory is used again by the next call.
type Result struct {
	Outcomes []Outcome     // by rung
	Values   []logix.Value // by input; those that no rung loaded stay as they were
	Dests    []DestOutcome // of each tag on which a rung acted
	Groups   []GroupOutcome
	Tallies  []TallyOutcome

	// If Unread or Elements is not empty, the rest of the Result is void. The caller reads those tags and calls Evaluate again.
	Unread   []plan.Slot
	Elements []Element // that have no slot yet

	Rose    []int32 // the rungs whose conditions have turned true
	Awaited []Wait

	cells      []cell // by slot
	loops      []loopOutcome
	unlocated  []unlocated
	subscripts []int // of all rungs' Dests and all Elements
	scratch    []int
	uses       []expr.Use // by operand of the present text; empty unless the text has an IF
	key        []byte
	replayed   Outcome
	pass, call uint64
}

// DestOutcome is what a cycle leaves in one tag.
type DestOutcome struct {
	Sample
	Slot   plan.Slot
	Driver int32
	Action Action
}

// Wait is a Dest that a rung found not good. The engine runs the scan again when the Dest's quality changes.
type Wait struct {
	Dest    *Dest
	Quality Quality
}

// cell holds a slot's indexes into the lists of a Result. An index counts only while the stamp beside it equals the present pass or
// call, so the cells never need clearing.
type cell struct {
	drivenIn, shadowedIn          uint64 // passes
	loopIn, rerunIn, lastShadowIn uint64 // calls
	dest, loop                    int32
	shadow, lastShadow            int32
}

// evaluation is one call of Evaluate, and within it one rung.
type evaluation struct {
	*Result
	plan    *plan.Scan
	memory  *Memory
	samples *Samples
	clock   *Clock

	age   int  // how many ticks ago the pass should have run
	again bool // a group's verdict has changed, so the pass must be repeated

	groupIsDue bool // some group has yet to run in this tick

	index    int32
	rung     *plan.Rung
	outcome  *Outcome
	ownGap   *Gap // the gap of an incomplete operand from the rung's own group
	spansGap bool // its result rests on a difference that does not cover one period
}

// Evaluate runs the rungs in file order, as ladder does. Groups that have missed
// some ticks first run once for each, oldest first, on the present samples.
func Evaluate(p *plan.Scan, memory *Memory, samples *Samples, clock *Clock, into *Result) {
	e := evaluation{Result: into, plan: p, memory: memory, samples: samples, clock: clock}
	e.begin()
	e.runUntilSettled(false)
	if e.IsVoid() {
		return
	}
	// Only now is it known which groups can run at all.
	if arrears, hasGaps := e.accountForGaps(); arrears > 0 || hasGaps {
		e.makeUp(arrears)
		e.runUntilSettled(true)
	}
	e.keepEdgesPending()
}

// IsVoid reports whether the rungs need tags that were not read.
func (r *Result) IsVoid() bool { return len(r.Unread)+len(r.Elements) > 0 }

func (e *evaluation) begin() {
	e.call++
	e.Values = append(e.Values[:0], e.memory.Values...)
	e.Outcomes = slices.Grow(e.Outcomes[:0], len(e.plan.Rungs))[:len(e.plan.Rungs)]
	e.Tallies = slices.Grow(e.Tallies[:0], len(e.plan.Tallies))[:len(e.plan.Tallies)]
	if missing := len(e.samples.Tags) - len(e.cells); missing > 0 {
		e.cells = append(e.cells, make([]cell, missing)...)
	}
	e.Unread, e.Elements, e.loops, e.subscripts, e.Dests = e.Unread[:0], e.Elements[:0], e.loops[:0], e.subscripts[:0], e.Dests[:0]
	e.Groups = e.Groups[:0]
	for i := range e.plan.Groups {
		e.Groups = append(e.Groups, e.planGroup(&e.plan.Groups[i]))
		e.groupIsDue = e.groupIsDue || !e.Groups[i].isDone
	}
	if !e.clock.NewTick {
		e.chooseReruns()
	}
}

// runUntilSettled runs the rungs for the present tick. It repeats the pass whenever that shows that a group must be held, because
// the group's earlier members and their readers have by then run as if it were not.
func (e *evaluation) runUntilSettled(afterMakeUp bool) {
	// What the made-up ticks have written stays, as in ladder, even if no rung acts on it now.
	var madeUp []DestOutcome
	if afterMakeUp {
		madeUp = slices.DeleteFunc(slices.Clone(e.Dests), func(d DestOutcome) bool {
			r := &e.plan.Rungs[d.Driver]
			return d.Action != Store || r.Array == nil && (r.Group == plan.None || r.Condition == nil || e.Groups[r.Group].madeUp == 0)
		})
	}
	for passes := 0; passes == 0 || e.again; passes++ {
		e.again = false
		e.newPass()
		for i := range madeUp {
			*e.drive(madeUp[i].Slot) = madeUp[i]
		}
		for i := range e.plan.Rungs {
			e.run(int32(i), &e.Outcomes[i])
		}
		e.judgeGroups()
		e.again = e.again || passes == 0 && e.clock.Verifies && e.noteLastShadows()
	}
}

func (e *evaluation) newPass() {
	e.pass++
	e.Dests, e.Rose, e.Awaited, e.unlocated = e.Dests[:0], e.Rose[:0], e.Awaited[:0], e.unlocated[:0]
	e.rewindGroups()
}

func (e *evaluation) drive(at plan.Slot) *DestOutcome {
	c := &e.cells[at]
	if c.drivenIn != e.pass {
		c.drivenIn, c.dest, e.Dests = e.pass, int32(len(e.Dests)), append(e.Dests, DestOutcome{})
	}
	return &e.Dests[c.dest]
}

// Driven returns nil for a tag on which no rung has acted.
func (r *Result) Driven(at plan.Slot) *DestOutcome {
	if c := &r.cells[at]; c.drivenIn == r.pass {
		return &r.Dests[c.dest]
	}
	return nil
}

// IndexOf returns the index in Dests of a tag on which a rung has acted.
func (r *Result) IndexOf(at plan.Slot) int32 { return r.cells[at].dest }

// doubtEarlierResult handles a rung whose condition is false on an uncertain operand. The condition might really be true, and the
// rung would then have replaced the result of an earlier rung with the same Dest. So that result becomes uncertain.
func (e *evaluation) doubtEarlierResult(o *Outcome) {
	if o.Quality != Uncertain || o.Dest == plan.NoSlot || !e.rung.Drives() {
		return
	}
	if d := e.Driven(o.Dest); d != nil && d.Quality == Good {
		doubt := Cause{State: terms.StateIncomplete, Err: o.Err, Root: o.Root}
		earlier := &e.Outcomes[d.Driver]
		earlier.Quality, earlier.Cause = Uncertain, doubt
		d.Sample = earlier.asSeenByReaders(e.plan.Rungs[d.Driver].Mapping)
	}
}

// restoreReset writes back a reset that the gateway has overwritten, although the sum's rung is now false. That happens at the end
// of a batch, when ladder clears the condition and the sum together.
func (e *evaluation) restoreReset(o *Outcome) {
	if e.rung.Group == plan.None || o.Dest == plan.NoSlot || e.Driven(o.Dest) != nil {
		return
	}
	if l := e.memory.Dests[o.Dest].Loop; l != nil && l.IsOwed && IsSet(l.Value) {
		*e.drive(o.Dest) = DestOutcome{good(l.Value, e.clock.Began), o.Dest, e.index, Store}
	}
}
