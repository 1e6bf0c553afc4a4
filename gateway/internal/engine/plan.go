package engine

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// Job is what a configuration asks of one controller. It is immutable.
type Job struct {
	Controller *mapping.Controller
	Tasks      []*Task  // fastest first
	Remotes    []string // the other controllers that it reads, in lower case
}

// Task is the part of a job that has one period.
type Task struct {
	Period   time.Duration
	Mappings []*mapping.Mapping
	Shared   []expr.Operand // tags that mappings of other controllers read
	Beats    bool           // it carries the heartbeat, and clears the valid tags of dropped mappings
}

// IsPulse reports whether the task exists only to watch the mode and to beat.
func (t *Task) IsPulse() bool { return len(t.Mappings) == 0 && len(t.Shared) == 0 }

// MappingCount adds up the mappings of all tasks.
func (j *Job) MappingCount() (count int) {
	for _, t := range j.Tasks {
		count += len(t.Mappings)
	}
	return count
}

func (j *Job) equal(other *Job) bool {
	return slices.EqualFunc(j.Tasks, other.Tasks, func(a, b *Task) bool {
		return a.Period == b.Period && a.Beats == b.Beats && slices.EqualFunc(a.Mappings, b.Mappings, (*mapping.Mapping).Equal) &&
			slices.EqualFunc(a.Shared, b.Shared, func(a, b expr.Operand) bool { return a.Text == b.Text })
	})
}

// Plan is a job bound to one project. Once installed, it belongs to the engine.
type Plan struct {
	Job      *Job
	Identity logix.Identity
	Scans    []*ScanPlan // one for each task
}

// Slot numbers a tag within a scan.
type Slot int32

// NoSlot stands where a tag is not configured, or cannot be used.
const NoSlot Slot = -1

// ScanPlan is one bound task.
type ScanPlan struct {
	// Tags are by slot. Those below Sources are read in every cycle, and those
	// below Fixed in every read-back. The engine appends the elements that
	// computed subscripts lead to.
	Tags           []logix.Tag
	Keys           []string // by slot, as logix.Path.Key; the engine lets go of them
	Sources, Fixed int
	FirstWritable  Slot // those below it are never written

	Rungs     []Rung  // one for each mapping of the task
	Inputs    []Input // every operand of every rung
	Valids    []Valid
	Heartbeat Slot
	Shared    map[string]*Shared // by Remote.Key
	Options   expr.Options       // the family, and the controller's name for messages
}

// Rung is a bound mapping. One that does not fit the project has the reason in it.
type Rung struct {
	Mapping *mapping.Mapping
	Err     error // about Dest or valid: nothing may be written

	Condition *Text // nil without enable
	Address   *Text // Dest's subscripts; nil unless they are computed
	Formula   Text

	Limits *Limits
	Array  *Array // Dest, if its subscripts are computed
	Dest   Slot   // NoSlot without Dest, and with computed subscripts
	Valid  Slot
	Type   logix.Type // of the result; 0 if there is no telling
	Shadow bool

	earlier     int32 // the rung before this one that writes the same fixed Dest
	approximate bool
}

func (r *Rung) writes() bool { return r.Mapping.Dest != nil && !r.Shadow }

// inputs returns the rung's range of ScanPlan.Inputs, in the order of [Operands].
func (r *Rung) inputs() (first, end int32) {
	switch {
	case r.Condition != nil:
		return r.Condition.First, r.Formula.End
	case r.Address != nil:
		return r.Address.First, r.Formula.End
	}
	return r.Formula.First, r.Formula.End
}

// Text is a rung condition, Dest's subscripts or an expression. It has no code
// while the type of an operand is unknown, or if the controller would refuse it.
type Text struct {
	First, End int32 // its range of ScanPlan.Inputs

	program *expr.Program
	test    *expr.Test
	err     error // why not, if the controller would refuse it
}

// Input says where an operand's value comes from: a slot, or else Special.
type Input struct {
	Special *Special
	Slot    Slot
	Type    logix.Type // 0 if not known
	Bit     int8       // -1 for the whole value

	earlier int32 // the last rung before this one that has the slot as its Dest
}

// remote is nil for an operand of the rung's own controller.
func (in *Input) remote() *Remote {
	if in.Special == nil {
		return nil
	}
	return in.Special.Remote
}

// isSameTag takes no two local operands with computed subscripts as the same.
func (in *Input) isSameTag(other Input) bool {
	if a, b := in.remote(), other.remote(); a != nil && b != nil {
		return *a == *b
	}
	return in.Slot != NoSlot && in.Slot == other.Slot
}

// Special is an operand with no slot of its own.
type Special struct {
	Err    error // it is not in the project
	Array  *Array
	Remote *Remote
}

// Array is a tag with computed subscripts.
type Array struct {
	Tag      logix.Tag // with 0 for each computed subscript
	Computed []int     // which subscripts those are

	subscripts []int // those that it last had
	slot       Slot  // where they led
	// The last failure is kept, so that a held mapping costs a cycle no allocation.
	err       error
	errInputs []logix.Value
}

// Remote is an operand on another controller.
type Remote struct {
	Controller string // in lower case
	Key        string

	scan   *Scan   // nil until that controller has a scan of this period
	shared *Shared // nil until that scan reads the tag
}

// Shared is a tag that a scan reads for other controllers. With computed
// subscripts it is every element that they could name.
type Shared struct {
	Tag      logix.Tag
	Err      error
	Computed []int  // which subscripts vary; the last varies fastest
	Slots    []Slot // one for each element
}

// Valid is a valid tag.
type Valid struct {
	Slot  Slot
	Rungs []int32 // those that it speaks for; with none it must be false
	Err   error   // why the gateway must not write it
	// Former is the dropped mapping that may have left it true, and FormerDest
	// the key of that mapping's Dest, if it was a fixed one.
	Former     *mapping.Mapping
	FormerDest string
}

// Compile makes a rung's code from the types of its inputs, as far as they are
// known. It tells report of each refusal and warning, by key of the mapping.
func (p *ScanPlan) Compile(r *Rung, report func(key string, err error, isWarning bool)) {
	m := r.Mapping
	compile := func(key string, t *Text, build func(expr.Options) (warnings func() []*expr.Error, err error)) {
		options := p.Options
		options.Types = make([]logix.Type, t.End-t.First)
		for i := range options.Types {
			if options.Types[i] = p.Inputs[int(t.First)+i].Type; options.Types[i] == 0 {
				return
			}
		}
		warnings, err := build(options)
		if err != nil {
			t.err = fmt.Errorf("%s: %s", key, strings.ReplaceAll(err.Error(), "\n", "; "))
		}
		if report == nil {
			return
		}
		if joined, ok := err.(interface{ Unwrap() []error }); ok {
			for _, each := range joined.Unwrap() {
				report(key, each, false)
			}
		} else if err != nil {
			report(key, err, false)
		} else if warnings != nil && r.Err == nil {
			for _, warning := range warnings() {
				report(key, warning, true)
			}
		}
	}
	if r.Condition != nil {
		compile("enable", r.Condition, func(o expr.Options) (_ func() []*expr.Error, err error) {
			r.Condition.test, err = m.Enable.Compile(o)
			return r.Condition.test.Warnings, err
		})
	}
	if r.Address != nil {
		compile("dest", r.Address, func(o expr.Options) (_ func() []*expr.Error, err error) {
			o.Types = append(o.Types, logix.DINT) // only the subscripts are ever computed
			r.Address.program, err = m.Dest.Compile(o)
			return nil, err
		})
	}
	compile("expression", &r.Formula, func(o expr.Options) (_ func() []*expr.Error, err error) {
		o.Dest = r.Type
		r.Formula.program, err = m.Expression.Compile(o)
		return r.Formula.program.Warnings, err
	})
	r.approximate = r.Formula.program != nil && r.Formula.program.Approximate()
}

// Operands lists the operands of a mapping's rung condition, of its Dest's
// subscripts and of its expression, in that order. Do not change the list.
func Operands(m *mapping.Mapping) []expr.Operand {
	var condition, subscripts []expr.Operand
	if m.Enable != nil {
		condition = m.Enable.Operands()
	}
	if m.Dest != nil {
		subscripts = m.Dest.Operands()
		subscripts = subscripts[:len(subscripts)-1]
	}
	if len(condition)+len(subscripts) == 0 {
		return m.Expression.Operands()
	}
	return slices.Concat(condition, subscripts, m.Expression.Operands())
}
