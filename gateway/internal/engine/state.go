package engine

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"cptgw/expr"
	"cptgw/internal/text"
	"cptgw/logix"
	"cptgw/mapping"
)

// State says how a mapping fared in its last cycle. Package gateway exports and
// explains the same list, with the same numbers.
type State uint8

// The states.
const (
	Waiting State = iota
	OK
	Disabled
	Differs
	Offline
	NotInRun
	WrongProject
	ConfigError
	BadSource
	Fallback
	MathFault
	OutOfRange
	Stale
	WriteFailed
	Contested
	Standby
	StateCount
)

var stateNames = [StateCount]string{
	"waiting", "ok", "disabled", "differs", "offline", "not_in_run", "wrong_project", "config_error",
	"bad_source", "fallback", "math_fault", "out_of_range", "stale", "write_failed", "contested", "standby",
}

// String returns the name used in metrics and JSON.
func (s State) String() string {
	if s >= StateCount {
		return fmt.Sprintf("state_%d", uint8(s))
	}
	return stateNames[s]
}

// Held reports whether something keeps the mapping from doing its work.
func (s State) Held() bool { return s != OK && s != Disabled && s != Differs && s != Standby }

// isPending reports whether the mapping could not be tried, which is no fault of its own.
func (s State) isPending() bool {
	return s == Waiting || s == Offline || s == NotInRun || s == WrongProject || s == Standby
}

// action is what a rung does to its Dest in one cycle.
type action uint8

const (
	idle       action = iota // nothing: it is disabled, or rests between edges
	hold                     // it acts, and has nothing to write
	substitute               // it writes on_bad
	produce                  // it writes a new result
	stand                    // it keeps the result that it has for this period
)

// edge remembers a rung condition. Only edgeLow followed by true is a rise.
type edge uint8

const (
	edgeUnknown edge = iota
	edgeLow
	edgeHigh
)

// trouble is what a rung means for the rest of its loop, from least to most.
type trouble uint8

const (
	untroubled trouble = iota
	stumbled           // its result is unfit; the others go on, so that it can recover
	unscanned          // it has not been evaluated yet
	delayed            // it waits for a source
	blocked            // a source outside the loop is bad
)

// Outcome is what one cycle made of one rung. It holds the makings of a reason
// and no text, so that a held mapping costs a cycle no allocation.
type Outcome struct {
	Value    logix.Value // the result, or on_bad
	State    State
	Computed bool // Value is the expression's result
	Stored   bool // Dest is known to have Value

	action   action
	edge     edge
	trouble  trouble
	overflow bool
	doubted  bool  // its loop is in trouble
	behind   bool  // it read a later rung's Dest that lacked a good result
	culprit  int16 // the operand at fault, counted from 1 through [Operands]
	dest     Slot
	before   int32 // the rung that acted on dest before this one
	sampled  Time  // the oldest sample of another controller in Value; 0 for none

	err          error
	writer, root *mapping.Mapping // that writes the operand at fault; where its trouble began
}

func (o *Outcome) hasResult() bool { return o.action == produce || o.action == stand }

// Record is what the engine remembers and shows of a mapping. It outlives plans,
// and reloads that leave the mapping as it was. Callers only read it.
type Record struct {
	Mapping *mapping.Mapping
	Outcome
	Since Time        // when the state began
	Dest  logix.Value // as last read or written

	LastGood                            logix.Value
	LastGoodAt, OverwrittenAt           Time
	Evaluations, Overflows, Overwritten uint64
	Comparison                          *Comparison // nil until it is compared in shadow

	loop    *loop
	doneIn  Time        // the tick in which it last had a result, or sampled its rising condition
	result  logix.Value // that result
	element []int       // Dest's computed subscripts at that time

	Shadow       bool
	edge         edge
	trouble      trouble
	told         State // in the last notice
	faulted      bool  // the result of doneIn was a fault, written by on_fault
	fedItself    bool  // its last result did, though a plan that is missing may hide the loop now
	refused      bool  // by a plan since it last ran, so its Dest lacks a result even if that is a new tag
	validRaised  bool  // its valid tag was not known to be false
	validIsOuter bool  // that tag is the controller's, since the mapping's program had none of the name
}

// InLoop reports whether the mapping's result feeds back into itself.
func (r *Record) InLoop() bool { return r.loop != nil }

// Evaluation is the values that a rung last used.
type Evaluation struct {
	Condition []logix.Value // with no value for those that were not read
	Operands  []logix.Value // of the expression, likewise
	Program   *expr.Program // nil unless it was computed from Operands
	Dest      logix.Value
}

// Evaluation returns a copy of the values that the rung of a record last used.
func (s *Scan) Evaluation(rung int) *Evaluation {
	record := s.Records[rung]
	e := &Evaluation{Dest: record.Dest}
	if s.plan == nil || record.State.isPending() {
		return e
	}
	r := &s.plan.Rungs[rung]
	if r.Condition != nil {
		e.Condition = slices.Clone(s.values[r.Condition.First:r.Condition.End])
	}
	if record.Computed || record.action != idle {
		e.Operands = slices.Clone(s.values[r.Formula.First:r.Formula.End])
	}
	// A result from before the plan was bound, or a source changed its type, has no operands.
	fits := func(v logix.Value, in Input) bool { return v.Type() == in.Type }
	if record.Computed && slices.EqualFunc(e.Operands, s.plan.Inputs[r.Formula.First:r.Formula.End], fits) {
		e.Program = r.Formula.program
	}
	return e
}

var (
	errNoSample    = errors.New("its controller has not been read yet")
	errBehind      = errors.New("it has just got a good result again, which the next scan will use")
	errSubstitute  = errors.New("it still has a mapping's on_bad value; set it, or wait for that mapping to write a result there")
	errNoLastGood  = errors.New("it has the on_bad value, and its last good value was lost in a restart, a takeover or a change of type; set it to a value to go on from")
	errLoopGoesOn  = errors.New("the result is written so that the loop can recover, and is not valid")
	errWasRefused  = errors.New("the Dest has just refused a write, so no result in the same loop is valid until the next scan")
	errAfterTaking = errors.New("the Dest feeds itself, so it rests for one period after a takeover")
	errHasMoved    = errors.New("the Dest feeds itself and has moved in this period, to a value outside the mapping's range, so it rests until the next period")
	errOverwritten = errors.New("someone else keeps writing Dest; remove the rung or the HMI action that does, or give the mapping a tag of its own")
	errRival       = errors.New("the Dest feeds itself, and a second gateway seems to be running, so it would count double; stop one, or set owner on both")
	errValidStuck  = errors.New("its valid tag cannot be cleared, so Dest is left as it is")
)

// tooOld is the reason for a dropped result: the age that it passed.
type tooOld time.Duration

func (e tooOld) Error() string {
	return fmt.Sprintf("the result was dropped because its sources were read more than %s before; lengthen period or timeout, or lighten the scan", time.Duration(e))
}

// silence is the reason for refusing a sample: the age that it passed.
type silence time.Duration

func (e silence) Error() string {
	return fmt.Sprintf("its controller has given no values for more than %s; check that controller's state and scan time", time.Duration(e))
}

// Reason words the outcome for a controls engineer, as one printable line. It may
// search the project for a near miss. Dest is what Dest had; e may be nil.
func (o *Outcome) Reason(m *mapping.Mapping, dest logix.Value, e *Evaluation) string {
	switch o.State {
	case OK:
		return ""
	case Standby:
		return "this gateway stands by, and writes nothing to the controller"
	case Disabled:
		if m.Rising {
			return "waiting for the rung condition to go from false to true"
		} else if o.err != nil {
			return "the rung condition is false, and Dest still has the on_bad value"
		}
		return "the rung condition is false"
	case Differs:
		return fmt.Sprintf("the result is %s and the controller has %s", o.Value, dest)
	case Fallback:
		return fmt.Sprintf("%s (on_bad: Dest gets %s)", o.cause(m), o.Value)
	case OutOfRange:
		reason := fmt.Sprintf("the result %s is outside %s; check the sources, or widen the range", o.Value, DescribeRange(m))
		if o.doubted {
			reason += "; the Dest feeds itself, so it may need setting to a value within the range"
		}
		return reason
	case MathFault:
		what := "a divisor is zero, or the result is not a finite number"
		if e != nil && e.Program != nil {
			if cause := e.Program.Explain(e.Operands).Cause; cause != "" {
				what = cause
			}
		}
		if m.WriteFaults {
			return fmt.Sprintf("%s (on_fault: Dest gets %s)", what, o.Value)
		}
		return what + "; guard the mapping with enable, or set on_fault: write"
	}
	return o.cause(m)
}

func (o *Outcome) cause(m *mapping.Mapping) string {
	why := "not scanned yet"
	switch {
	case o.writer != nil && o.State == Waiting:
		why = fmt.Sprintf("mapping %s, which writes it, has no result yet", o.writer.Name)
	case o.writer != nil && o.root != o.writer:
		why = fmt.Sprintf("mapping %s, which writes it, is held; start with mapping %s", o.writer.Name, o.root.Name)
	case o.writer != nil:
		why = fmt.Sprintf("mapping %s, which writes it, has no good result; see its reason", o.writer.Name)
	case o.root != nil:
		why = fmt.Sprintf("mapping %s, in the same loop, has no good result; %v", o.root.Name, o.err)
	case o.err != nil:
		why = o.err.Error()
	}
	if o.culprit > 0 {
		why = "source " + Operands(m)[o.culprit-1].Text + ": " + why
	}
	return text.Printable(why)
}
