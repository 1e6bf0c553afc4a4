// Package plan turns a configuration into a job for each controller, and a job into the plan for one project. It looks
// names up, checks types and access, gives each tag a slot, compiles the expressions, and works out which mapping reads
// which. A plan never changes, and nothing is looked up in a scan.
//
// A task is the mappings of one controller and period, and a scan is a task once it is bound.
// A rung is a bound mapping. A key is a text that is equal for all spellings of one tag.
//
//	job.go          the configuration, sorted by controller and period
//	bind.go         a job to a plan
//	rung.go         one mapping to a rung; limits.go converts its min, max, deadband and on_bad
//	names.go        which tag a name means; missing.go has the names that mean none
//	claims.go       mappings that would fight over a tag
//	guards.go       the fault bits of inputs
//	arrays.go       tags with computed subscripts
//	share.go        tags that one controller's mappings read from another
//	results.go      results that mappings read as $Name
//	overtime.go     results over time; lineage.go notices when their formulas change
//	parts.go        a slow scan in parts
//	needs.go        the tags that need not be read while a rung is false
//	findings.go     the problems that a check reports
//
// These files find the loops:
//
//	graph.go        which rung reads which; components.go has the graph algorithms
//	groups.go       loops, and the rungs that must run with them
//	sums.go         loops that only add, such as Total + Flow
//	differences.go  rungs that compare a tag with its past, such as Count - Last
//	subscripts.go   loops that computed subscripts may close
//	circuits.go     loops through several controllers
package plan

import (
	"time"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// Plan is a job bound to one project.
type Plan struct {
	Job    *Job
	Layout Layout
	Tasks  []*Task // the job's tasks, divided as the layout says
	Scans  []*Scan // one for each task
	Arrays Arrays
	// Complete means that the project has every Dest and source. Only then is the key of every Dest known, and every group
	// found.
	Complete bool
	// FollowsImports means that a result over time depends on a tag of another controller.
	FollowsImports bool
}

// Slot numbers a tag within a scan.
type Slot int32

// NoSlot is the slot of a tag that is not configured, or cannot be used.
const NoSlot Slot = -1

// None is the index that means no rung, or no group.
const None = -1

// Scan is a task that is bound to the project.
type Scan struct {
	Period, Timeout time.Duration
	Family          logix.Family

	// Tags are indexed by slot. Every cycle reads the first Sources of them, and only a read-back reads the others. The
	// slots of Results come next. The elements that computed subscripts select get the slots after those.
	Tags    []logix.Tag
	Results []logix.Tag // the results that are read as $Name, which are Dests that live in the gateway
	Sources int
	Written []Slot // the fixed Dests, the valid tags and the heartbeat, ascending
	// Switched are the rungs whose sources matter only while the rung is true. Needed marks the sources that always
	// matter.
	Switched []int32
	Needed   []bool // by slot; nil if no rung is Switched

	Rungs     []Rung  // one for each mapping of the task
	Inputs    []Input // every operand of every rung
	Groups    []Group
	Valids    []Valid
	Heartbeat Slot

	Tallies  []int32 // the rungs with over_time
	Followed []Slot  // what a standby reads for results over time, here or in other scans; nil if it need not run this scan

	Shared  map[string]*Shared // what other controllers read, by Import.Key
	Imports []*Import          // the tags that it reads from other controllers

	IsCut       bool // see Division.CutsChains
	HasElements bool // some subscript is computed
}

// IsResult reports whether a slot is one of Results.
func (p *Scan) IsResult(at Slot) bool {
	return int(at) >= len(p.Tags) && int(at) < len(p.Tags)+len(p.Results)
}

// MaxAge is how old a result's sources may be when it is written.
func (p *Scan) MaxAge() time.Duration { return max(3*p.Period, p.Timeout) }

// LongestGap returns how much time a group may miss before its sums are incomplete.
func (p *Scan) LongestGap(g *Group) time.Duration {
	if g.HasCount { // a missed edge cannot be made up, but a gap this short can hardly hide one
		return min(g.MaxGap, p.Timeout)
	}
	return g.MaxGap
}

// Rung is a mapping that is bound to the project. If the mapping does not fit the project, Err or one of its texts says
// why.
type Rung struct {
	Mapping *mapping.Mapping
	Err     error // a problem with Dest or valid, because of which nothing may be written

	Reset     *Text // nil without reset
	Condition *Text // nil without enable
	Address   *Text // Dest's subscripts; nil unless they are computed
	Formula   Text

	Limits     *Limits
	Key        string // equal for rungs with the same Dest, whether or not the project has it
	Array      *Array // Dest, if its subscripts are computed
	Dest       Slot   // NoSlot if it has no Dest or $Name, or if Dest has computed subscripts
	Valid      Slot
	ValidIndex int32 // the index in Scan.Valids, for a rung that writes a valid tag

	Earlier int32 // the last rung before this one that writes the same Dest, or None
	Group   int32 // the index in Scan.Groups, or None
	Tally   int32 // the index in Scan.Tallies, for a rung that is OverTime or Closes
	Role    Role
	Type    logix.Type // the type of the result; 0 if it is unknown
	Shadow  bool
	// IsFollowed means that a result over time depends on the rung, so a standby runs it too.
	IsFollowed bool
	// These are copied from the mapping, to spare each cycle a pointer to follow.
	HasDest, IsNamed, Rising bool
}

// Drives reports whether other rungs can get the rung's result, either in a Dest that it writes or as a $Name.
func (r *Rung) Drives() bool { return r.Writes() || r.IsNamed }

// Accumulates reports whether the rung is a total over time that goes on from its Dest.
func (r *Rung) Accumulates() bool {
	return r.Is(OverTime) && r.HasDest && r.Mapping.OverTime.Aggregate.Accumulates()
}

// Writes reports whether the rung has a Dest, and is not in shadow.
func (r *Rung) Writes() bool { return r.HasDest && !r.Shadow }

// Compares reports whether the rung has a Dest, and is in shadow. A result over time is not
// compared, as no block in the controller takes the same samples.
func (r *Rung) Compares() bool { return r.HasDest && r.Shadow && !r.Is(OverTime|Closes) }

// ResetsSum reports whether the rung gives a sum's Dest a value that is not computed from that Dest.
func (r *Rung) ResetsSum() bool { return r.Is(SumDest) && !r.Is(Sum) }

// Is reports whether the rung has any of these roles.
func (r *Rung) Is(role Role) bool { return r.Role&role != 0 }

// Inputs returns the rung's range of Scan.Inputs, in the order of [Operands].
func (r *Rung) Inputs() (first, end int32) {
	switch {
	case r.Reset != nil:
		return r.Reset.First, r.Formula.End
	case r.Condition != nil:
		return r.Condition.First, r.Formula.End
	case r.Address != nil:
		return r.Address.First, r.Formula.End
	}
	return r.Formula.First, r.Formula.End
}

// Role is a set of the ways in which a rung depends on earlier scans. A plain rung has none.
type Role uint16

const (
	// InLoop is a rung whose result feeds back into itself.
	InLoop Role = 1 << iota
	// Sum is a rung of a loop that feeds back only through + and -, as Total + Flow does.
	Sum
	// Lossless is a sum of differences, which loses nothing in a gap.
	Lossless
	// Difference is a rung that needs a value from exactly one tick ago, as Count - Last does.
	Difference
	// Carried is a rung of a group whose Dest the group reads again in the next tick.
	Carried
	// Latch is a Carried rung whose Dest is in no loop, such as Last = Count.
	Latch
	// Scratch is a rung of a group whose Dest gets several values within a tick, none of which the next tick reads.
	Scratch
	// SumDest is a rung whose Dest is that of a sum, such as the rung that resets it.
	SumDest
	// SkipsGaps is a rung whose Dest is that of a sum with on_gap: skip.
	SkipsGaps
	// Reset is a rung that sets a loop's Dest on a condition, and that depends on no loop itself.
	Reset
	// TimedByImports is a rung whose readings are complete only once other controllers have answered.
	TimedByImports
	// OverTime is a rung whose result is a function of its expression's history. It is in no group.
	OverTime
	// Closes is the rung that gives the previous tag the closing value of the rung before it.
	Closes
)

// Group is a set of rungs that run once for each tick, all or none. It has a loop, every rung that shares a Dest of the
// loop, and each difference that the loop adds up, with the rung that sets that difference's Last.
type Group struct {
	Members []int32 // in file order
	MaxGap  time.Duration
	// Circuit names a loop that runs through several scans, of which the group is one part. It is empty for any other
	// group.
	Circuit  string
	HasSum   bool
	HasCount bool // it has a sum with a rising trigger
}

// Text is one compiled text of a mapping: a rung condition, Dest's subscripts or the expression. It has no code while the
// type of an operand is unknown, or if the controller would refuse the text.
type Text struct {
	First, End int32 // its range of Scan.Inputs

	Program *expr.Program // the code of an expression, or of subscripts
	Test    *expr.Test    // the code of a condition
	Err     error         // why the controller would refuse it
}

// HasChoices reports whether the text has an IF, so that it may not use all its operands.
func (t *Text) HasChoices() bool {
	return t.Program != nil && t.Program.HasChoices() || t.Test != nil && t.Test.HasChoices()
}

// Input says where an operand's value comes from.
type Input struct {
	Special *Special // nil for an ordinary tag with a slot
	Slot    Slot
	Writer  int32      // the last rung before this one that has the operand as its Dest, or None
	Type    logix.Type // 0 if not known
	Bit     int8       // -1 for the whole value

	Own     bool // it is a Dest of the rung's own group or circuit
	Delayed bool // it must be the result of the tick before; see Difference
	Locates bool // a Dest's subscripts depend on it, so it cannot wait for that Dest
}

// Special is what sets an operand apart from an ordinary tag with a slot.
type Special struct {
	Err    error // it is not in the project
	Array  *Array
	Import *Import
	Guards []Guard
	// HeedsFaults takes the place of Guards for an import, whose guards are read by its own controller.
	HeedsFaults bool
	// IsOwnResult means that a rung with over_time tests its own result in enable or reset.
	IsOwnResult bool
}

// Valid is a valid tag.
type Valid struct {
	Key   string
	Slot  Slot
	Rungs []int32 // the rungs whose valid tag it is; with none, it must be false
	Err   error   // why the gateway must not write it
	// Former means that the tag has left the configuration, and must be cleared once.
	Former bool
}
