package scan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"cptgw/expr"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/saved"
	"cptgw/gateway/terms"
	"cptgw/internal/base/duration"
	"cptgw/internal/base/text"
	"cptgw/logix"
	"cptgw/mapping"
)

// Causes that package engine gives too, or looks for.
var (
	ErrNoSample    = errors.New("its controller has not been read yet")
	ErrOverwritten = errors.New("someone else keeps writing Dest, so the gateway leaves it alone and looks again every 10 s; " +
		"remove the rung or the HMI action that does, or give the mapping a tag of its own")
)

var (
	errResultReplaced = errors.New("someone else changed Dest after the last edge, so it holds no result until the next; " +
		"remove the rung or the HMI action that does, or have that use a copy")
	errOverdue      = errors.New("its last result is too old, or its scan is too slow")
	errStranger     = errors.New("someone else has changed it, and it has yet to be put right")
	errUnfit        = errors.New("it still holds a mapping's on_bad value, or the value from before an edge that failed; set it, or wait for that mapping's next good result")
	errNoLastGood   = errors.New("it holds the on_bad value, and this gateway does not know its last good value; set it to a value to go on from")
	errNoPartner    = errors.New("the scan that writes it has yet to read it")
	errLoopHeld     = errors.New("all of a loop is held together, so see that mapping's reason")
	errLoopGoesOn   = errors.New("the result is written so that the loop can recover, and is not valid")
	errNextTick     = errors.New("its loop has already run in this period, so its next result comes with the next")
	errNoInterval   = errors.New("it is a difference between two scans, and needs two in a row that are one period apart; if this lasts, lengthen period or lighten the scan")
	errReadTooEarly = errors.New("it was read before the rung condition turned true, and is being read again")
	errEdgeMissed   = errors.New("the rung condition rose while the gateway could not act on it, so Dest holds no result until the next edge")
	errInCondition  = errors.New("the rung condition cannot be trusted")
	errInReset      = errors.New("the reset condition cannot be trusted")
	errNameDisabled = errors.New("is disabled, and a $Name has no value then; use IF there in place of enable, or give its readers the same enable")
	errNoHistory    = errors.New("a single scan has no history to compute it from, so it is left alone")
	errNoRate       = errors.New("a rate needs two samples in a row")
	errFilling      = errors.New("its window is not full yet")
	errDoesNotFit   = errors.New("the result over time is too large for its type; use a wider type, such as a REAL, or reset it more often")
)

// inDest stands for Dest's own subscripts in Cause.Operand.
const inDest = -1

// Evaluation holds the values that a rung last used, for its reason and for the status page.
type Evaluation struct {
	Condition []logix.Value // with no value for those that were not read
	Operands  []logix.Value // of the expression; no value for those that were not read
	Test      *expr.Test    // nil unless it was made on Condition
	Program   *expr.Program // nil unless it was computed from Operands
	Dest      logix.Value
	Reset     []logix.Value // as Condition, for the reset condition
	ResetTest *expr.Test
	Tally     *Tally // a copy; nil without over_time

	role          plan.Role
	nonFiniteDest string // the operand by which a loop reads back its own NaN or infinity
}

// Describe returns the values behind a rung's outcome. Values has those of all the scan's inputs. Former has the rung's inputs under
// the previous plan, and is used until the present plan has read them.
func Describe(p *plan.Scan, rung int, o *Outcome, values, former []logix.Value) *Evaluation {
	r, e := &p.Rungs[rung], &Evaluation{role: p.Rungs[rung].Role}
	valuesOf := func(t *plan.Text) []logix.Value {
		if first, end := r.Inputs(); len(former) == int(end-first) && !slices.ContainsFunc(values[t.First:t.End], IsSet) {
			return slices.Clone(former[t.First-first : t.End-first])
		}
		return slices.Clone(values[t.First:t.End])
	}
	// A result from before the plan was bound may have no operands, or those of other types.
	fit := func(values []logix.Value, t *plan.Text) bool {
		return slices.EqualFunc(values, p.Inputs[t.First:t.End], func(v logix.Value, in plan.Input) bool {
			return v.Type() == in.Type || !IsSet(v) && t.HasChoices() && (o.Computed || o.rejected || o.Usable())
		}) && (len(values) == 0 || slices.ContainsFunc(values, IsSet))
	}
	if r.Reset != nil {
		if e.Reset = valuesOf(r.Reset); fit(e.Reset, r.Reset) {
			e.ResetTest = r.Reset.Test
		}
	}
	if r.Condition != nil {
		if e.Condition = valuesOf(r.Condition); fit(e.Condition, r.Condition) {
			e.Test = r.Condition.Test
		}
	}
	if o.Computed || o.Action != Idle && !errors.Is(o.Err, errInCondition) && !errors.Is(o.Err, errInReset) {
		e.Operands = valuesOf(&r.Formula)
	}
	if o.Computed && fit(e.Operands, &r.Formula) {
		e.Program, e.nonFiniteDest = r.Formula.Program, nonFiniteDest(p, r, e.Operands)
	}
	return e
}

// nonFiniteDest returns a Dest of the rung's loop that is not finite, unless a source is not finite either.
func nonFiniteDest(p *plan.Scan, r *plan.Rung, operands []logix.Value) (name string) {
	for i, in := range p.Inputs[r.Formula.First:r.Formula.End] {
		switch {
		case areFinite(operands[i : i+1]):
		case r.Is(plan.InLoop) && in.Own && (in.Slot == r.Dest || in.Writer == plan.None):
			name = r.Mapping.Expression.Operands()[i].Text
		default:
			return ""
		}
	}
	return name
}

// Reason puts the outcome into words for a controls engineer, as one printable line. It can be slow, since the error for a missing
// tag searches the project for a near miss. Dest is the value that the Dest tag had, and e may be nil.
func (o *Outcome) Reason(m *mapping.Mapping, dest logix.Value, e *Evaluation) string {
	if failure, is := errors.AsType[*ClosingFailure](o.Err); is {
		return failure.Error()
	}
	switch o.State {
	case terms.StateOK:
		return ""
	case terms.StateStandby:
		return "this gateway stands by, and writes nothing to the controller"
	case terms.StateDisabled:
		return o.whyDisabled(m)
	case terms.StateDiffers:
		return fmt.Sprintf("the result is %s and the controller has %s", o.Value, dest)
	case terms.StateFallback:
		return fmt.Sprintf("%s (on_bad: Dest gets %s)", o.cause(m), o.Value)
	case terms.StateOutOfRange:
		return o.whyOutOfRange(m, e)
	case terms.StateIncomplete:
		return text.Printable(o.whyIncomplete(m))
	case terms.StateMathFault:
		if o.Root == nil {
			return o.whyFault(m, e)
		}
	}
	return o.cause(m)
}

func (o *Outcome) whyDisabled(m *mapping.Mapping) string {
	switch unfit := errors.Is(o.Err, errUnfit); {
	case errors.Is(o.Err, errNoHistory):
		return o.Err.Error()
	case m.Rising && unfit:
		return "waiting for the rung condition to go from false to true; the last edge gave no good result"
	case m.Rising:
		return "waiting for the rung condition to go from false to true"
	case unfit:
		return "the rung condition is false, and Dest still has the on_bad value"
	}
	return "the rung condition is false"
}

func (o *Outcome) whyOutOfRange(m *mapping.Mapping, e *Evaluation) string {
	switch {
	case o.outsideCurve:
		key, what := e.cause(o.Err)
		return text.Printable(key + cmp.Or(what, "a value is outside the table of a curve; check the sources, or extend the curve, or set outside: clamp"))
	case errors.Is(o.Err, errNegativeTime):
		return fmt.Sprintf("the result %s is negative, and a timer with a negative PRE or ACC faults the controller; check the sources", o.Value)
	case o.inLoop:
		return fmt.Sprintf("the result %s is outside %s; check the sources, or widen the range; the Dest feeds itself, so it may need setting to a value within the range",
			o.Value, plan.DescribeRange(m))
	}
	return fmt.Sprintf("the result %s is outside %s; check the sources, or widen the range", o.Value, plan.DescribeRange(m))
}

var errNegativeTime = errors.New("a timer cannot take a negative time")

func (o *Outcome) whyIncomplete(m *mapping.Mapping) string {
	gap, found := errors.AsType[*Gap](o.Err)
	switch {
	case o.IsFilling() && o.Root != nil:
		return fmt.Sprintf("it rests on mapping %s, whose window is not full yet; it is valid once that one is", o.Root.Name)
	case o.IsFilling():
		return fmt.Sprintf("its window of %s is not full yet; the result covers the time so far, and is valid once the window is full", duration.Format(m.OverTime.Window))
	case !found:
		return o.cause(m)
	case o.Operand > 0 || o.Root != nil:
		return fmt.Sprintf("it rests on mapping %s, which is incomplete: %v; it is valid again once that one is", gap.Mapping, gap)
	case gap.Kind == saved.TimeMissed && m.OverTime != nil:
		return gap.Error() + ", in a gap longer than max_gap; " + whenWhole(m) + "; on_gap: skip would accept the loss"
	case gap.Kind == saved.UncertainInput || gap.Kind == saved.SecondWriter || gap.Kind == saved.WrongRollover:
		return gap.Error() + "; " + whenWhole(m)
	}
	return gap.Error() + "; " + whenWhole(m) + "; on_gap: skip would accept the loss"
}

func whenWhole(m *mapping.Mapping) string {
	o := m.OverTime
	takesPreset := o == nil || m.Dest != nil && o.Aggregate.Accumulates()
	switch hasReset := o != nil && (o.Reset != nil || len(o.ResetAt) > 0); {
	case m.Closes != nil:
		return "this closing value stays so until the next"
	case o != nil && o.Window > 0:
		return fmt.Sprintf("it is valid again once that has left its window of %s", duration.Format(o.Window))
	case takesPreset && hasReset:
		return "it goes on counting, and is valid again at its next reset, or once Dest is set to another value"
	case takesPreset:
		return "it goes on counting, and is valid again once Dest is reset or set to another value"
	case hasReset:
		return "it goes on, and is valid again at its next reset"
	}
	return "it goes on, and has no reset or reset_at that would make it valid again"
}

// IsFilling reports whether a result is incomplete only for a window that is not full yet.
func (o *Outcome) IsFilling() bool {
	return o.State == terms.StateIncomplete && errors.Is(o.Err, errFilling)
}

// ClosingFailure is shown for a mapping whose previous tag cannot get the closing value.
type ClosingFailure struct {
	Previous *mapping.Mapping
	Outcome  Outcome
}

func (f *ClosingFailure) Error() string {
	return fmt.Sprintf("previous %s has yet to get the closing value, which is kept for it: %s", f.Previous.Dest, f.Outcome.Reason(f.Previous, logix.Value{}, nil))
}

// cause asks the expression, or the condition that err is about, which of its steps failed. InKey names that condition. E may be nil.
func (e *Evaluation) cause(err error) (inKey, what string) {
	e = cmp.Or(e, &Evaluation{})
	test, values := e.Test, e.Condition
	switch {
	case errors.Is(err, errInCondition):
		inKey = "in enable, "
	case errors.Is(err, errInReset):
		inKey, test, values = "in reset, ", e.ResetTest, e.Reset
	case e.Program != nil:
		return "", e.Program.Cause(e.Operands)
	default:
		return "", ""
	}
	if test == nil {
		return inKey, ""
	}
	return inKey, test.Cause(values)
}

func (o *Outcome) whyFault(m *mapping.Mapping, e *Evaluation) string {
	inKey, what := e.cause(o.Err)
	switch what = inKey + cmp.Or(what, "a divisor is zero, a number is not finite, or an integer overflows"); {
	case errors.Is(o.Err, errDoesNotFit):
		return o.Err.Error()
	case inKey != "" && o.Overflow:
		return what + "; use a REAL such as 100.0 in the comparison, or set on_overflow: write"
	case inKey != "" && m.OverTime != nil:
		return what + "; test for that first in the condition"
	case inKey != "":
		return what + "; test for that first in the condition, or set on_fault: write"
	case m.OverTime != nil:
		return what + "; this time is missing from the result; guard the expression with IF"
	case e != nil && e.nonFiniteDest != "":
		return fmt.Sprintf("%s; this Dest feeds itself, so it cannot recover; set %s once, to a value to go on from", what, e.nonFiniteDest)
	case m.WriteFaults:
		return fmt.Sprintf("%s (on_fault: Dest gets %s)", what, o.Value)
	case o.Overflow && e != nil && e.role&plan.Difference != 0 && areFinite(e.Operands):
		return what + "; if the counter has rolled over, set on_overflow: write, which gives the true difference"
	case !o.Overflow && e != nil && e.role&plan.Sum != 0: // time with the rung false would pass for counted
		return what + "; the sum goes on once that is put right"
	case o.Overflow && (e == nil || areFinite(e.Operands)):
		return what + "; use a wider type, or a REAL such as 100.0 in the expression, or set on_overflow: write for the wrapped result"
	case e != nil && e.role&plan.InLoop != 0: // on_fault: write would leave a NaN in the loop for good
		return what + "; the loop goes on once that is put right"
	}
	if m.IsNamed { // its readers would wait while the rung is false
		return what + "; guard the expression with IF, or set on_fault: write"
	}
	return what + "; guard the mapping with enable, or set on_fault: write"
}

func (o *Outcome) cause(m *mapping.Mapping) string {
	why := "not scanned yet"
	switch {
	case o.Writer != nil && (errors.Is(o.Err, errStranger) || errors.Is(o.Err, errOverdue)):
		why = fmt.Sprintf("mapping %s writes it, but %v", o.Root.Name, o.Err)
	case errors.Is(o.Err, errNameDisabled):
		why = fmt.Sprintf("mapping %s %v", o.Root.Name, o.Err)
	case o.Writer != nil && o.Quality == Waiting:
		why = fmt.Sprintf("mapping %s, which writes it, has no result yet", o.Writer.Name)
	case o.Writer != nil && o.Root != o.Writer:
		why = fmt.Sprintf("mapping %s, which writes it, is held; start with mapping %s", o.Writer.Name, o.Root.Name)
	case o.Writer != nil:
		why = fmt.Sprintf("mapping %s, which writes it, has no good result; see its reason", o.Writer.Name)
	case o.Root != nil && (errors.Is(o.Err, errLoopHeld) || errors.Is(o.Err, errLoopGoesOn)):
		why = fmt.Sprintf("mapping %s, in the same loop or feeding it, has no good result; %v", o.Root.Name, o.Err)
	case o.Root != nil:
		why = fmt.Sprintf("mapping %s has no good result; see its reason", o.Root.Name)
	case o.Err != nil:
		why = o.Err.Error()
	}
	if o.Operand == inDest {
		why = fmt.Sprintf("dest %s: %s", m.Dest, why)
	} else if o.Operand > 0 {
		why = "source " + plan.Operands(m)[o.Operand-1].Text + ": " + why
	}
	return text.Printable(why)
}

// AwaitsNextTick reports whether the outcome cannot change before the next tick, so that it is no use to try the rung again sooner.
func (o *Outcome) AwaitsNextTick() bool {
	return o.Repeated || errors.Is(o.Err, errNoInterval) || errors.Is(o.Err, errNoRate) || errors.Is(o.Err, errNameDisabled) ||
		o.inLoop && o.rejected && !o.hasNoAnswer() && o.State == terms.StateOutOfRange
}
