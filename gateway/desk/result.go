package desk

import (
	"fmt"

	"cptgw/expr"
	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Result shows what a mapping's latest scan made of it. Its methods need a desk that has been started.
type Result struct {
	Mapping *mapping.Mapping

	runner *runner
	rung   int
}

func (r *Result) record() *engine.Record { return r.runner.scan.Records[r.rung] }

// State returns the state that the status page would show. A previous tag counts as ok
// between resets, although the engine has it as disabled while there is nothing to write.
func (r *Result) State() terms.State {
	if state := r.record().State; state != terms.StateDisabled || r.Mapping.Closes == nil {
		return state
	}
	return terms.StateOK
}

// Value returns the result, or what on_bad or on_fault has written. For a false rung and for
// a previous tag it is what Dest holds. A mapping that is held has no value.
func (r *Result) Value() logix.Value {
	record := r.record()
	switch state := record.State; {
	case state == terms.StateDisabled, r.Mapping.Closes != nil:
		if dest, found := r.Dest(); found {
			return dest.Value()
		}
	case !state.Held(), state == terms.StateFallback, state == terms.StateMathFault && record.Outcome().Action == scan.Store:
		return record.Outcome().Value
	}
	return logix.Value{}
}

// Dest returns the tag that the mapping acts on. With computed subscripts there may be none.
func (r *Result) Dest() (_ Tag, found bool) {
	record := r.record()
	if at := record.Outcome().Dest; !record.State.IsPending() && at != plan.NoSlot && int(at) < len(r.runner.tags) {
		return r.runner.tags[at], true
	}
	return Tag{}, false
}

// Reason explains the state in one printable line. It is empty for [terms.StateOK].
func (r *Result) Reason() string {
	if r.State() == terms.StateOK {
		return ""
	}
	record := r.record()
	outcome := record.Outcome()
	return outcome.Reason(r.Mapping, record.Dest, r.runner.scan.Evaluation(r.rung))
}

// Explain returns the steps of the expression, or nil if it was not computed.
func (r *Result) Explain() *expr.Explanation {
	e := r.runner.scan.Evaluation(r.rung)
	if e.Program == nil || r.Mapping.Closes != nil {
		return nil
	}
	explanation := e.Program.Explain(e.Operands)
	if o := r.Mapping.OverTime; o != nil {
		explanation.Conversion = fmt.Sprintf("the %s over time, of which %s is the latest sample", o.Aggregate, explanation.Result.Value)
	}
	return &explanation
}
