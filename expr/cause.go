package expr

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"cptgw/logix"
)

// Cause says why a result cannot be trusted, as in "the divisor Total is 0". It
// names the first of these that applies: what made the result invalid, an operand
// that is NaN or infinite, an X outside a curve, and the step that overflowed. It is empty if none does.
func (p *Program) Cause(values []logix.Value) string {
	var trace []tracedStep
	m := p.machine()
	m.trace = &trace
	return p.cause(&m, m.store(m.eval(p.tree.root(), values), p.dest))
}

// cause is [Program.Cause] for an evaluation that has already run with a trace.
func (p *Program) cause(traced *machine, result Result) string {
	trace := *traced.trace
	if at := slices.IndexFunc(trace, tracedStep.readsNonFinite); at >= 0 && !result.Invalid {
		return traced.describeStepAt(at)
	}
	if result.OutsideCurve && !result.Invalid {
		return traced.describeOutsideCurve()
	}
	if !result.Invalid && !result.Fault && !result.Flags.V {
		return ""
	}
	at := slices.IndexFunc(trace, func(s tracedStep) bool {
		return s.invalid || !result.Invalid && (s.fault || s.overflowed)
	})
	if at >= 0 {
		return traced.describeStepAt(at)
	}
	last := trace[len(trace)-1]
	if !isFinite(last.result.Float64()) {
		return traced.describeStepAt(len(trace) - 1)
	}
	if !p.store(last.result).Flags.V {
		return traced.describeWrappedSubscript()
	}
	return fmt.Sprintf("the result %s does not fit %s", last.result, withArticle(p.dest))
}

// Cause says what made the [Decision] Invalid, or else what is outside a curve or overflowed, as
// [Program.Cause] does. It is empty for any other decision.
func (t *Test) Cause(values []logix.Value) string {
	var trace []tracedStep
	m := t.machine()
	m.trace = &trace
	t.passes(&m, t.tree.root(), values)
	at := slices.IndexFunc(trace, tracedStep.invalidatesCondition)
	if at < 0 && m.outsideCurve {
		return m.describeOutsideCurve()
	}
	if at < 0 {
		at = slices.IndexFunc(trace, tracedStep.overflowsInteger)
	}
	if at < 0 {
		return m.describeWrappedSubscript()
	}
	return m.describeStepAt(at)
}

func (m *machine) describeStepAt(at int) string {
	step := (*m.trace)[at]
	if step.node.op == opBitOf && m.err != nil {
		return m.err.Error()
	}
	return m.describerUpTo(at).describeCause(step)
}

func (m *machine) describeOutsideCurve() string {
	at := slices.IndexFunc(*m.trace, func(s tracedStep) bool { return s.outsideCurve })
	return m.describerUpTo(at).describeOutside((*m.trace)[at])
}

func (m *machine) describeWrappedSubscript() string {
	if m.wrappedSubscript == nil {
		return ""
	}
	return fmt.Sprintf("the subscript %s overflows a DINT", m.text(*m.wrappedSubscript))
}

// stepDescriber puts the steps of a traced evaluation into words.
type stepDescriber struct {
	*tree
	steps map[node]tracedStep
}

// describerUpTo knows the steps of the trace up to and including last. Later steps are left out, because a function's
// argument may be evaluated again in another working type, and would replace the value that the step saw.
func (m *machine) describerUpTo(last int) stepDescriber {
	a := stepDescriber{m.tree, make(map[node]tracedStep, last+1)}
	for _, step := range (*m.trace)[:last+1] {
		a.steps[step.node] = step
	}
	return a
}

// describeCause follows a NaN or an infinity back to the step that made it.
func (a stepDescriber) describeCause(step tracedStep) string {
	for !step.dividesByZero() {
		input, found := a.nonFiniteInput(step)
		if !found {
			break
		}
		step = input
	}
	return a.describeFault(step) + a.inFunction(step.node.at)
}

// nonFiniteInput returns the step that gave this step a NaN or an infinity.
func (a stepDescriber) nonFiniteInput(step tracedStep) (tracedStep, bool) {
	if step.hasFiniteInputs() {
		return tracedStep{}, false
	}
	n, first := step.node, 0
	if n.op == opIf {
		first = branchOf(step)
	}
	for i := first; i < n.inputs(); i++ {
		if input := a.stepOf(n, i); !isFinite(input.result.Float64()) {
			return input, true
		}
	}
	return tracedStep{}, false
}

// branchOf returns which input of an IF was chosen.
func branchOf(step tracedStep) int {
	if step.right.Bool() {
		return 1
	}
	return 2
}

func (a stepDescriber) stepOf(n node, input int) tracedStep {
	return a.steps[a.nodes[a.input(n, input)]]
}

func (a stepDescriber) describeFault(step tracedStep) string {
	n, working := step.node, step.result.Type()
	input := func(i int) string { return a.describeValue(a.nodes[a.input(n, i)]) }
	switch {
	case n.op <= opTag && step.overflowed:
		return fmt.Sprintf("%s is %s, which does not fit %s", a.text(n), step.left, withArticle(working))
	case n.op <= opTag:
		return a.describeValue(n)
	case step.dividesByZero():
		return "the divisor " + input(1)
	case n.op == opClamp:
		return fmt.Sprintf("%s has a low limit of %s, which is above its high limit of %s", a.text(n), a.stepOf(n, 1).result, a.stepOf(n, 2).result)
	case n.op == opLn || n.op == opLog:
		return fmt.Sprintf("%s, and %s needs more than 0", input(0), a.spelling(n))
	case n.op == opAsin || n.op == opAcos:
		return fmt.Sprintf("%s, and %s needs -1 to 1", input(0), a.spelling(n))
	case n.op == opPower && math.IsNaN(step.result.Float64()):
		return fmt.Sprintf("%s, and a negative number has no power of %s", input(0), step.right)
	case working.IsFloat() && step.overflowsInteger():
		working = wholeTypeOf(working)
	}
	return fmt.Sprintf("%s overflows %s%s", a.text(n), withArticle(working), a.describeTags(n))
}

// describeValue says what a part of the expression came to, as in "a - b is 0 (a = 3, b = 3)".
func (a stepDescriber) describeValue(n node) string {
	return fmt.Sprintf("%s is %s%s", a.text(n), a.steps[n].result, a.describeTags(n))
}

// describeTags gives the values of the first few tags under an operator.
func (a stepDescriber) describeTags(under node) string {
	const most = 4
	if under.op <= opTag {
		return ""
	}
	var values []string
	var seen []ref
	for i := range under.inputs() {
		for n := range a.walk(a.input(under, i)) {
			if _, wasRead := a.steps[n]; wasRead && n.op == opTag && len(seen) <= most && !slices.Contains(seen, n.left) {
				seen, values = append(seen, n.left), append(values, fmt.Sprintf("%s = %s", a.text(n), a.steps[n].left))
			}
		}
	}
	if len(values) == 0 {
		return ""
	}
	if len(values) > most {
		values[most] = "..."
	}
	return " (" + strings.Join(values, ", ") + ")"
}
