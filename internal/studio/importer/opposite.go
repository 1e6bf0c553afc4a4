package importer

import (
	"fmt"
	"math"
	"slices"

	"cptgw/expr"
	"cptgw/internal/studio/project"
	"cptgw/logix"
)

var impossible = condition{text: "AFI()", never: true}

// anyPossible is like anyOf, but leaves out the legs that are never true.
func anyPossible(legs []condition) condition {
	if legs = slices.DeleteFunc(legs, func(leg condition) bool { return leg.never && leg.problem == "" }); len(legs) == 0 {
		return impossible
	}
	return anyOf(legs)
}

// opposite returns the condition that is true exactly when c is false.
func (l *ladderWalk) opposite(c condition) condition {
	if c.problem != "" {
		return condition{problem: c.problem}
	}
	series, err := project.Rung{Text: c.text}.Split()
	if err != nil {
		return condition{problem: "its condition cannot be read: " + err.Error()}
	}
	opposite := l.oppositeSeries(series)
	opposite.tests = c.tests
	return opposite
}

// oppositeSeries turns series into branches and branches into series.
func (l *ladderWalk) oppositeSeries(series project.Series) condition {
	ways := make([]condition, len(series))
	for i, element := range series {
		if element.Legs == nil {
			ways[i] = l.oppositeTest(element.Instruction)
		}
		for _, leg := range element.Legs {
			ways[i] = ways[i].and(l.oppositeSeries(leg))
		}
	}
	return anyPossible(ways)
}

var (
	// These are opposites whatever the operands hold.
	opposites = map[string]string{"XIC": "XIO", "XIO": "XIC", "EQU": "NEQ", "NEQ": "EQU", "EQ": "NE", "NE": "EQ"}
	// These are opposites only for integers: on a 5580, LES and GEQ are both false of a NaN.
	orderings = map[string]struct{ opposite, operator string }{
		"LES": {"GEQ", "<"}, "LEQ": {"GRT", "<="}, "GRT": {"LEQ", ">"}, "GEQ": {"LES", ">="},
		"LT": {"GE", "<"}, "LE": {"GT", "<="}, "GT": {"LE", ">"}, "GE": {"LT", ">="},
	}
)

// oppositeTest returns the opposite of an instruction that [ladderWalk.test] has accepted.
func (l *ladderWalk) oppositeTest(in project.Instruction) condition {
	renamed := func(name string) condition {
		return condition{text: project.Instruction{Name: name, Operands: in.Operands}.String()}
	}
	not := func(format string, args ...any) condition {
		return condition{text: "CMP(!(" + fmt.Sprintf(format, args...) + "))"}
	}
	a, b, c := in.Operand(0), in.Operand(1), in.Operand(2)
	switch ordering, isOrdering := orderings[in.Name]; {
	case in.Name == "AFI":
		return condition{}
	case opposites[in.Name] != "":
		return renamed(opposites[in.Name])
	case isOrdering && l.typeOf(a).IsInteger() && l.typeOf(b).IsInteger():
		return renamed(ordering.opposite)
	case isOrdering:
		return not("%s %s %s", a, ordering.operator, b)
	case in.Name == "CMP":
		return not("%s", a)
	case in.Name == "MEQ":
		source, mask, compare := l.zeroFilled(a), l.zeroFilled(b), l.zeroFilled(c)
		if source == "" || mask == "" || compare == "" {
			return condition{problem: "the opposite of " + abridge(in.String()) + " depends on types that are not known, or wider than a DINT; " + adviceToTestABit}
		}
		return not("(%s AND %s) = (%s AND %[2]s)", source, mask, compare)
	}
	return l.outsideLimits(a, b, c)
}

// outsideLimits returns the opposite of LIM. LIM is true between its limits, or outside
// them if the low limit is above the high one. LIM is false for a NaN, but a comparison
// in a 5570's CMP can be true for one, so each REAL operand is also tested with IsNAN.
func (l *ladderWalk) outsideLimits(low, test, high string) condition {
	passes := "%[1]s <= %[2]s && %[2]s <= %[3]s"
	lowValue, lowErr := logix.ParseValue(logix.LREAL, low)
	highValue, highErr := logix.ParseValue(logix.LREAL, high)
	if lowErr != nil || highErr != nil || lowValue.Float64() > highValue.Float64() {
		passes = "(" + passes + ") || (%[1]s > %[3]s && (%[1]s <= %[2]s || %[2]s <= %[3]s))"
	}
	outside := "!(" + fmt.Sprintf(passes, low, test, high) + ")"
	for _, operand := range []string{low, test, high} {
		if parsed, err := expr.Parse(operand); err == nil && parsed.IsTag() && !l.typeOf(operand).IsInteger() {
			outside += " || IsNAN(" + operand + ")"
		}
	}
	return condition{text: "CMP(" + outside + ")"}
}

// typeOf returns the type of a tag or a number, or 0 if it is not known.
func (l *ladderWalk) typeOf(operand string) logix.Type {
	if _, err := logix.ParseValue(logix.DINT, operand); err == nil {
		return logix.DINT
	}
	parsed, err := expr.Parse(operand)
	if err != nil || !parsed.IsTag() {
		return 0
	}
	operands := parsed.Operands()
	return l.project.TypeIn(l.routine, operands[len(operands)-1].Path)
}

// zeroFilled masks an INT or a SINT, because MEQ fills its upper bits with zeros and CMP
// would extend its sign. It returns "" if the type is not known or is wider than a DINT.
func (l *ladderWalk) zeroFilled(operand string) string {
	switch l.typeOf(operand) {
	case logix.DINT, logix.USINT, logix.UINT:
		return operand
	case logix.INT:
		return fmt.Sprintf("(%s AND %d)", operand, math.MaxUint16)
	case logix.SINT:
		return fmt.Sprintf("(%s AND %d)", operand, math.MaxUint8)
	default:
		return ""
	}
}
