package expr

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"cptgw/logix"
)

// Options describe the controller and the tags that a text is compiled for.
type Options struct {
	Family     logix.Family
	Dest       logix.Type   // 0 for the working type of the operands alone; conditions ignore it
	Types      []logix.Type // one for each of Operands
	Safety     bool         // refuse what a safety routine would
	Wide       bool         // compute as if Dest were an LREAL, on every family; [Store] then converts for Dest
	Controller string       // names the controller in messages, such as "line1 (1756-L73/B)"; may be empty
}

// checker collects what a controller would refuse, each operand once.
type checker struct {
	*tree
	Options
	problems []*Error
	refused  map[node]bool // the operands and ranges that have been reported
}

func newChecker(t *tree, options Options) (*checker, error) {
	switch {
	case options.Family != logix.Family5570 && options.Family != logix.Family5580:
		return nil, errors.New("the controller family is not known; set it to 5570 or 5580")
	case len(options.Types) != len(t.operands):
		return nil, fmt.Errorf("%d types were given for %d operands", len(options.Types), len(t.operands))
	}
	return &checker{tree: t, Options: options}, nil
}

// err joins the problems in the order of the source.
func (c *checker) err() error {
	slices.SortStableFunc(c.problems, func(a, b *Error) int { return cmp.Compare(a.Offset, b.Offset) })
	// An argument is checked once for each use of its parameter.
	c.problems = slices.CompactFunc(c.problems, func(a, b *Error) bool { return *a == *b })
	all := make([]error, len(c.problems))
	for i, problem := range c.problems {
		all[i] = problem
	}
	return errors.Join(all...)
}

func (c *checker) report(problem *Error) { c.problems = append(c.problems, problem) }

// refuseType reports a value whose type cannot stand where it does.
func (c *checker) refuseType(n node, reason string) {
	if n.op == opTag || n.op == opBitOf {
		subject := node{op: n.op, left: n.left}
		if n.form == element {
			subject = node{form: element, at: n.at} // one error is enough for a whole range
		}
		if c.refused[subject] {
			return
		}
		if c.refused == nil {
			c.refused = map[node]bool{}
		}
		c.refused[subject] = true
	}
	c.reportType(int(n.start), c.text(n), c.typeOf(n, c.Types), reason)
}

// reportType reports "subject is a TYPE, and reason".
func (c *checker) reportType(offset int, subject string, t logix.Type, reason string) {
	problem := c.errorAt(offset, "%s is %s, and %s", subject, withArticle(t), reason)
	if reason == noSafetyReal {
		problem = problem.assuming(ruleSafetyReal)
	}
	c.report(problem)
}

// withArticle names a type so that it can follow "is" in a message, as in "an INT".
func withArticle(t logix.Type) string {
	switch {
	case t == 0:
		return "not a single value"
	case t.Size() == 0:
		return "of " + t.String()
	case t == logix.INT || t == logix.LREAL || t == logix.LDT || t == logix.LTIME || t == logix.LWORD:
		return "an " + t.String()
	}
	return "a " + t.String()
}

// typeOf returns the type of a tag, bit or literal, and 0 for an operator.
func (t *tree) typeOf(n node, types []logix.Type) logix.Type {
	switch n.op {
	case opTag:
		return types[n.left]
	case opLiteral:
		return t.literals[n.left].Type()
	case opBitOf:
		return logix.BOOL
	}
	return 0
}

// name5570 names a controller of the 5570 family as the subject of a sentence.
func (c *checker) name5570() string {
	if c.Controller == "" {
		return "a 5370 or 5570 controller"
	}
	return c.Controller + ", under the 5370/5570 rules,"
}

const noSafetyReal = "a safety routine on a 5370 or 5570 has no REAL; use a DINT"

// whyNotNumber returns why the controller cannot compute with a type, or "".
func (c *checker) whyNotNumber(t logix.Type) string {
	switch {
	case t == logix.BOOL:
		return "only numbers can be used here; a BOOL is tested with XIC or XIO in the rung condition, or as in IF(Run, 1, 0)"
	case !t.IsNumber():
		return "only numbers can be used here; copy it to a DINT or REAL in the controller"
	case !c.Family.Computes(t):
		return c.name5570() + " computes only with SINT, INT, DINT and REAL; use one of those"
	case t == logix.REAL && c.Safety && c.Family == logix.Family5570:
		return noSafetyReal
	}
	return ""
}

func (c *checker) checkNumber(n node) {
	if reason := c.whyNotNumber(c.typeOf(n, c.Types)); reason != "" {
		c.refuseType(n, reason)
	}
}

func (c *checker) checkDest() {
	reason := c.whyNotNumber(c.Dest)
	if c.Dest == 0 || reason == "" || c.Wide && c.Dest == logix.LREAL {
		return
	}
	if !c.Dest.IsNumber() {
		reason = "CPT stores only numbers; use a DINT or REAL"
	}
	c.reportType(0, "Dest", c.Dest, reason)
}

func (c *checker) checkOperator(n node) {
	isSafe := n.op.is(inSafety) || n.op.is(inSafety5580) && c.Family == logix.Family5580
	switch {
	case n.op == opAtan2 && c.Family == logix.Family5570:
		c.report(c.errorAt(int(n.at), "%s has no ATAN2; use ATN(y / x)", c.name5570()).assuming(ruleAtan2On5570))
	case c.Safety && !isSafe && n.inputs() > 0:
		c.report(c.errorAt(int(n.at), "%s is not allowed in a safety expression on a %s; compute it in a standard routine",
			c.spelling(n), c.Family).assuming(ruleSafetyOperators))
	}
}

// checkArithmetic checks every value and operator under root.
func (c *checker) checkArithmetic(root ref) {
	for n := range c.walk(root) {
		if n.op <= opBitOf {
			c.checkNumber(n)
		} else {
			c.checkOperator(n)
		}
	}
}

// rank orders the working types; anything narrower computes as a DINT
// (1756-RM006K, page 541).
func rank(t logix.Type) int {
	return max(0, slices.Index([]logix.Type{logix.DINT, logix.UDINT, logix.LINT, logix.ULINT, logix.REAL, logix.LREAL}, t))
}

// workingType returns the one type in which everything under root is computed, leaving Dest out of account. It also
// returns the first node that calls for that type, or the zero node if the type is DINT.
func (t *tree) workingType(root ref, types []logix.Type) (working logix.Type, cause node) {
	working = logix.DINT
	for n := range t.walk(root) {
		needed := t.typeOf(n, types)
		if n.op.is(forcesReal) {
			needed = logix.REAL
		}
		// That ATAN2 makes a REAL is only assumed, so any other cause is preferred to it.
		if rank(needed) > rank(working) || needed == working && cause.op == opAtan2 {
			working, cause = needed, n
		}
	}
	return working, cause
}
