package gateway

import (
	"slices"

	"cptgw/expr"
	"cptgw/gateway/internal/scan"
	"cptgw/logix"
	"cptgw/mapping"
)

// Operand is a tag with the value that a mapping used.
type Operand struct {
	Text  string // as the mapping spells it
	Value logix.Value
}

// Detail shows one evaluation of a mapping, as one would watch a rung online.
type Detail struct {
	Condition   []Operand         // of enable; empty if they could not be read
	Reset       []Operand         // of reset; empty if they could not be read
	Operands    []Operand         // of the expression, without those of an IF's unused branch; empty if it was not computed
	Explanation *expr.Explanation // nil if it was not computed; with over_time it ends in the input, and not in the result
	Tally       *Tally            // nil without over_time
	Dest        logix.Value       // what Dest held; no value if that is not known
}

// Detail returns a mapping's status, and its last evaluation.
func (g *Gateway) Detail(name string) (MappingStatus, *Detail, bool) {
	g.lock()
	place, found := g.find(name)
	if !found {
		g.unlock()
		return MappingStatus{}, nil, false
	}
	status, evaluation := g.mappingStatus(place.scan, place.rung, place.scan.Records[place.rung], g.clock.now()), place.scan.Evaluation(place.rung)
	var tally *Tally
	if o := status.Mapping.OverTime; o != nil {
		tally = g.describeTally(o, evaluation.Tally, place.scan.Closing(place.rung))
	}
	g.unlock()
	detail := describeEvaluation(status.Mapping, evaluation)
	detail.Tally = tally
	return status, detail, true
}

func describeEvaluation(m *mapping.Mapping, e *scan.Evaluation) *Detail {
	detail := &Detail{Dest: e.Dest}
	if wasRead(e.Condition, e.Test) {
		detail.Condition = pairOperands(m.Enable.Operands(), e.Condition)
	}
	if wasRead(e.Reset, e.ResetTest) {
		detail.Reset = pairOperands(m.OverTime.Reset.Operands(), e.Reset)
	}
	if e.Program != nil {
		detail.Operands, detail.Explanation = pairOperands(m.Expression.Operands(), e.Operands), new(e.Program.Explain(e.Operands))
	}
	return detail
}

// wasRead reports whether a condition has operands to show. One that was decided has,
// even if the operands of an unused branch of IF were not read.
func wasRead(values []logix.Value, test *expr.Test) bool {
	return test != nil || values != nil && !slices.Contains(values, logix.Value{})
}

// pairOperands gives each operand its value, and leaves out the operands that have none.
func pairOperands(operands []expr.Operand, values []logix.Value) []Operand {
	pairs := make([]Operand, 0, len(values))
	for i, value := range values {
		if value.Type() != 0 {
			pairs = append(pairs, Operand{operands[i].Text, value})
		}
	}
	return pairs
}
