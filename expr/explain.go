package expr

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"cptgw/logix"
)

// Explanation tells how one result came about. All of its text is printable.
type Explanation struct {
	Working     logix.Type // the type of every step
	Why         string     // why that type, such as "Level is a REAL"
	Steps       []Step     // each tag once, then each operator, in the order of evaluation
	Conversion  string     // what the type of Dest does to the value
	Assumed     []Rule     // the assumed rules that this result rests on
	Approximate []string   // the functions used whose last digits may differ from a controller's
	Result      Result
	Cause       string // see [Program.Cause]
}

// Step is the value of one part of an expression.
type Step struct {
	Text  string      // that part of the source, shortened if it is long
	Value logix.Value // in the working type, or in that of its IF's condition
	Note  string      // the values that went in, a conversion or an overflow; may be empty
}

// Explain computes the result as Eval does, and tells how it came about.
func (p *Program) Explain(values []logix.Value) Explanation {
	var trace []tracedStep
	m := p.machine()
	m.trace = &trace
	value := m.eval(p.tree.root(), values)
	beforeStore := m.overflows
	e := Explanation{Working: p.working, Why: p.why(), Result: m.store(value, p.dest)}
	storeOverflowed := m.overflows > beforeStore
	e.Conversion, e.Cause = describeConversion(value, e.Result.Value, storeOverflowed), p.cause(&m, e.Result)

	e.Steps = p.describeSteps(trace)
	for _, step := range trace {
		if name := step.node.op.String(); p.isApproximate(step.node, step.result.Type()) && !slices.Contains(e.Approximate, name) {
			e.Approximate = append(e.Approximate, name)
		}
		m.assumed.addIf(p.signExtensionMatters(step), ruleBitwiseSignExtends)
	}
	m.assumed.addIf(e.Result.Flags.V && !storeOverflowed && !trace[len(trace)-1].overflowed, ruleStickyOverflow)
	m.assumed |= p.tree.assumedSyntax() | p.assumedWorkingType(values, e.Result)
	e.Assumed = m.assumed.list()
	return e
}

// describeSteps shows each tag, each constant and each argument of a function once, however often it is used.
func (p *Program) describeSteps(trace []tracedStep) (steps []Step) {
	shownTags, shownConstants := make([]bool, len(p.tree.operands)), map[string]bool{}
	describer := stepDescriber{p.tree, make(map[node]tracedStep, len(trace))}
	for _, step := range trace {
		n, text := step.node, p.tree.text(step.node)
		isRedundant := describer.steps[n].result == step.result
		describer.steps[n] = step
		switch {
		case n.op == opTag:
			isRedundant, shownTags[n.left] = shownTags[n.left], true
		case n.op == opLiteral && p.tree.isNamed(n):
			isRedundant, shownConstants[text] = shownConstants[text], true
		case n.op == opLiteral && keepsValue(step.left, step.result):
			isRedundant = true
		}
		if !isRedundant {
			steps = append(steps, Step{text, step.result, describer.describeStep(step)})
		}
	}
	return steps
}

// why says what made the working type what it is.
func (p *Program) why() string {
	fromOperands, cause := p.tree.workingType(p.tree.root(), p.types)
	switch {
	case p.wide:
		return "a result over time is computed in 64 bits"
	case fromOperands != p.working:
		return "Dest is " + withArticle(p.dest)
	case p.working == logix.DINT:
		return "no operand or Dest calls for more"
	case cause.op.is(forcesReal):
		return "the expression has " + p.tree.spelling(cause)
	}
	return p.tree.text(cause) + " is " + withArticle(p.working)
}

// keepsValue reports whether a conversion left the number as it was.
func keepsValue(from, to logix.Value) bool {
	var m machine
	if from.Type().IsFloat() && to.Type().IsFloat() {
		return from.Float64() == to.Float64() || math.IsNaN(from.Float64())
	}
	return m.convert(to, from.Type()) == from && m.overflows == 0
}

// isNamed reports whether a literal is written as $Name or as a call of a function, so that its text does not show its
// value.
func (t *tree) isNamed(literal node) bool {
	written := strings.TrimLeft(t.text(literal), "( +")
	return written[0] == '$' || isNameStart(written[0])
}

func (a stepDescriber) describeStep(step tracedStep) string {
	var note string
	switch n := step.node; {
	case n.op <= opBitOf:
		if step.left.Type() != step.result.Type() || !keepsValue(step.left, step.result) {
			return withOverflow(fmt.Sprintf("from %s %s", step.left.Type(), step.left), step)
		}
		return ""
	case n.op == opIf:
		branch := a.nodes[a.input(n, branchOf(step))]
		note = fmt.Sprintf("%s is %t, so %s", a.text(a.nodes[a.input(n, 0)]), step.right.Bool(), a.text(branch))
	case n.op == opCurve:
		note = a.curveOf(n).table.describe(step.left)
	case n.op.is(takesList):
		note = a.describeList(n)
	case n.op == opAtan2:
		note = fmt.Sprintf("ATAN2(%s, %s)", step.left, step.right)
	case n.op.operands() == 1:
		note = fmt.Sprintf("%s(%s)", a.spelling(n), step.left)
	case n.op == opPower && step.left.Float64() < 0:
		note = fmt.Sprintf("(%s) ** %s", step.left, step.right)
	default:
		note = fmt.Sprintf("%s %s %s", step.left, n.op, step.right)
	}
	return withOverflow(note+a.inFunction(step.node.start), step)
}

func withOverflow(note string, step tracedStep) string {
	if step.overflowed {
		return note + ", sets S:V"
	}
	return note
}

func (a stepDescriber) describeList(n node) string {
	const most = 8
	if n.inputs() > most {
		return fmt.Sprintf("%s of %d values", n.op, n.inputs())
	}
	values := make([]string, n.inputs())
	for i := range values {
		values[i] = a.stepOf(n, i).result.String()
	}
	return fmt.Sprintf("%s(%s)", n.op, strings.Join(values, ", "))
}

func describeConversion(value, converted logix.Value, overflowed bool) string {
	from, to := value.Type(), converted.Type()
	var how string
	switch {
	case from == to:
		return fmt.Sprintf("%s %s needs no conversion", from, converted)
	case !isFinite(value.Float64()) && to.IsInteger():
		how = ", which cannot hold it"
	case overflowed && to.IsFloat():
		how = ", because it is too large"
	case overflowed:
		how = ", the low bits of a value that does not fit"
	case !keepsValue(value, converted):
		how = ", rounded to the nearest, ties to even"
	}
	return fmt.Sprintf("%s %s becomes %s %s%s", from, value, to, converted, how)
}

// signExtensionMatters reports whether a bitwise step would have a different result if its narrow operands were filled
// with zeros, and not with their sign.
func (p *Program) signExtensionMatters(step tracedStep) bool {
	n, working := step.node, step.result.Type()
	if !n.op.is(bitwise) || !working.IsInteger() {
		return false
	}
	filled := func(r ref, v logix.Value) logix.Value {
		if t := p.tree.typeOf(p.tree.nodes[r], p.types); t != 0 {
			return logix.FromBits(working, zeroFilled(logix.FromBits(t, v.Bits())))
		}
		return v
	}
	m := machine{family: p.family, working: working}
	return m.apply(n.op, filled(n.left, step.left), filled(n.right, step.right)) != step.result
}

// assumedSyntax returns the assumed rules that the parser followed in reading the text.
func (t *tree) assumedSyntax() (assumed ruleSet) {
	isBare := func(n node, o op) bool { return n.op == o && n.form == bare }
	for n := range t.walkAll(t.root()) {
		switch n.op {
		case opNegate:
			first := t.nodes[n.left]
			isPower := isBare(first, opPower)
			for isBare(first, opPower) {
				first = t.nodes[first.left]
			}
			assumed.addIf(isPower && isBare(first, opLiteral), ruleNegativeLiteralPower)
		case opPower:
			assumed.addIf(isBare(t.nodes[n.right], opNegate) || isBare(t.nodes[n.right], opNot), ruleSignedExponent)
		}
	}
	for _, o := range t.operands {
		for _, subscript := range o.computedSubscripts() {
			_, found := t.find(subscript.root, func(n node) bool { return n.op == opAbs || n.op == opMod || n.op == opTrunc })
			assumed.addIf(found, ruleSubscriptFunctions)
		}
	}
	return assumed
}

// assumedWorkingType returns the assumed rules behind the choice of the working type. The rule that Dest counts
// towards the type is listed only if the result would differ without it.
func (p *Program) assumedWorkingType(values []logix.Value, result Result) (assumed ruleSet) {
	fromOperands, cause := p.tree.workingType(p.tree.root(), p.types)
	assumed.addIf(cause.op == opAtan2 && !p.dest.IsFloat(), ruleAtan2Real)
	if fromOperands != p.working && p.working.IsInteger() {
		withoutDest := p.machine()
		withoutDest.working = fromOperands
		assumed.addIf(withoutDest.store(withoutDest.eval(p.tree.root(), values), p.dest) != result, ruleDestRanks)
	}
	return assumed
}

// String lays the explanation out for a terminal, with no newline at the end.
func (e Explanation) String() string {
	var out strings.Builder
	fmt.Fprintf(&out, "Working type: %s, because %s\n", e.Working, e.Why)
	var steps strings.Builder
	table := tabwriter.NewWriter(&steps, 0, 0, 2, ' ', 0)
	for _, step := range e.Steps {
		fmt.Fprintf(table, "  %s\t= %s\t%s\n", step.Text, step.Value, step.Note)
	}
	_ = table.Flush() // a strings.Builder cannot fail
	for line := range strings.Lines(steps.String()) {
		out.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	flags := e.Result.Flags
	fmt.Fprintf(&out, "Dest: %s\nFlags: S:N=%s S:Z=%s S:V=%s", e.Conversion, logix.Bool(flags.N), logix.Bool(flags.Z), logix.Bool(flags.V))
	if e.Result.Fault {
		out.WriteString("\nMinor fault: type 4, code 4")
	}
	if e.Cause != "" {
		out.WriteString("\nCause: " + e.Cause)
	}
	if len(e.Approximate) > 0 {
		fmt.Fprintf(&out, "\nApproximate: %s; a controller may differ in the last digits", strings.Join(e.Approximate, ", "))
	}
	for _, r := range e.Assumed {
		fmt.Fprintf(&out, "\nAssumed rule %s: %s", r.Name, r.Text)
	}
	return out.String()
}
