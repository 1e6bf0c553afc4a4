package scan

import (
	"fmt"
	"math"

	"cptgw/gateway/internal/plan"
	"cptgw/logix"
)

// StepOf returns what a sum meant to add to its own past, and whether rounding has
// changed that by more than a third. Values are the operands behind result.
func StepOf(p *plan.Scan, r *plan.Rung, values []logix.Value, result logix.Value) (step float64, isLost bool) {
	for operand, in := range p.Inputs[r.Formula.First:r.Formula.End] {
		if in.Own && !in.Delayed && (in.Slot == r.Dest || len(p.Groups[r.Group].Members) > 1 && in.Writer == plan.None) && r.Mapping.Expression.Adds(operand) {
			step = r.Formula.Program.Increment(values, operand)
			off := math.Abs(result.Float64() - values[operand].Float64() - step)
			rolledOver := off > 1.5*math.Abs(step) // rounding is never out by more than the step
			return step, off > math.Abs(step)/3 && !rolledOver && !isExact(result, step)
		}
	}
	return 0, false
}

// isExact reports whether a whole step was added to an integer above 2^53. The integer takes it exactly, although the comparison in
// floats cannot show that.
func isExact(result logix.Value, step float64) bool {
	return result.Type().IsInteger() && step == math.Trunc(step) && math.Abs(result.Float64()) > 1<<53
}

// DescribeLostStep words the warning about a sum that has lost a step to rounding.
func DescribeLostStep(total logix.Value, step float64) string {
	remedy := "reset it more often, count in larger steps or, on a 5380, 5480 or 5580, make Dest an LREAL"
	if total.Type().IsInteger() {
		remedy = "make Dest a REAL, or count in smaller units"
	}
	return fmt.Sprintf("a step of %.6g is rounded or lost when it is added to a %s of %s, as it would be in a CPT; %s", step, total.Type(), total, remedy)
}
