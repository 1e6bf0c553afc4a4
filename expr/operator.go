package expr

import "strings"

// op says what a node of the tree does.
type op uint8

const (
	opLiteral op = iota
	opTag
	opBitOf // Word.[i]

	opNegate
	opNot
	opAbs
	opSqrt
	opTrunc
	opToBCD
	opFromBCD
	opDeg
	opRad
	opSin
	opCos
	opTan
	opAsin
	opAcos
	opAtan
	opAtan2
	opLn
	opLog
	opPower
	opMul
	opDiv
	opMod
	opAdd
	opSub
	opAnd
	opXor
	opOr

	opIsNaN
	opIsInf
	opLogicalNot
	opEqual
	opNotEqual
	opLess
	opLessEqual
	opGreater
	opGreaterEqual
	opLogicalAnd
	opLogicalXor
	opLogicalOr

	opTrue // NOP, or an empty branch
	opFalse
	opXIC
	opXIO
	opCompare // CMP, and the six comparison instructions
	opLimit
	opMaskEqual
	opPair // the second and third operand of LIM or MEQ
	opSeries
	opBranch

	// The operators from here on are cptgw's own, which no controller has.
	opMin
	opMax
	opSum
	opAverage
	opMedian
	opClamp
	opIf
	opCurve
	opParameter // only in the body of a function
)

// level is the precedence of a binary operator; a higher one binds tighter.
// The CPT levels are those of the Logix Designer help, "Compute (CPT)".
type level uint8

const (
	levelLogicalOr level = iota + 1
	levelLogicalXor
	levelLogicalAnd
	levelCompare
	levelOr
	levelXor
	levelAnd
	levelSum
	levelProduct
	levelPower
)

// traits are the properties of an operator, one bit each.
type traits uint16

const (
	function    traits = 1 << iota // written NAME(...)
	forcesReal                     // makes the working type REAL at least
	approximate                    // Rockwell's algorithm is not published
	bitwise
	inSubscript  // allowed in a subscript
	inSafety     // allowed in a safety routine
	inSafety5580 // allowed in a safety routine of a 5580
	onlyInCMP    // allowed only in CMP and in the condition of an IF
	takesList    // takes any number of operands, which are kept in extensions.lists
	selects      // its result is one of its operands, or lies between two

	everywhere   = inSubscript | inSafety
	trigonometry = function | forcesReal | approximate | inSafety5580
)

var operators = [...]struct {
	name, oldName string
	operands      uint8
	level         level
	traits        traits
}{
	opBitOf: {operands: 2},

	opNegate:  {"-", "", 1, 0, everywhere},
	opNot:     {"NOT", "", 1, 0, everywhere | bitwise},
	opAbs:     {"ABS", "", 1, 0, function | everywhere},
	opSqrt:    {"SQRT", "SQR", 1, 0, function | inSubscript},
	opTrunc:   {"TRUNC", "TRN", 1, 0, function | inSubscript},
	opToBCD:   {"TO_BCD", "TOD", 1, 0, function | inSubscript},
	opFromBCD: {"BCD_TO", "FRD", 1, 0, function | inSubscript},
	opDeg:     {"DEG", "", 1, 0, function | forcesReal},
	opRad:     {"RAD", "", 1, 0, function | forcesReal},
	opSin:     {"SIN", "", 1, 0, trigonometry},
	opCos:     {"COS", "", 1, 0, trigonometry},
	opTan:     {"TAN", "", 1, 0, trigonometry},
	opAsin:    {"ASIN", "ASN", 1, 0, trigonometry},
	opAcos:    {"ACOS", "ACS", 1, 0, trigonometry},
	opAtan:    {"ATAN", "ATN", 1, 0, trigonometry},
	opAtan2:   {"ATAN2", "", 2, 0, trigonometry},
	opLn:      {"LN", "", 1, 0, function | forcesReal | approximate},
	opLog:     {"LOG", "", 1, 0, function | forcesReal | approximate},
	opPower:   {"**", "", 2, levelPower, approximate},
	opMul:     {"*", "", 2, levelProduct, everywhere},
	opDiv:     {"/", "", 2, levelProduct, everywhere},
	opMod:     {"MOD", "", 2, levelProduct, everywhere},
	opAdd:     {"+", "", 2, levelSum, everywhere},
	opSub:     {"-", "", 2, levelSum, everywhere},
	opAnd:     {"AND", "", 2, levelAnd, everywhere | bitwise},
	opXor:     {"XOR", "", 2, levelXor, everywhere | bitwise},
	opOr:      {"OR", "", 2, levelOr, everywhere | bitwise},

	opIsNaN:        {"IsNAN", "", 1, 0, function | onlyInCMP | inSafety5580},
	opIsInf:        {"IsINF", "", 1, 0, function | onlyInCMP | inSafety5580},
	opLogicalNot:   {"!", "", 1, 0, onlyInCMP | inSafety},
	opEqual:        {"=", "", 2, levelCompare, onlyInCMP | inSafety},
	opNotEqual:     {"<>", "", 2, levelCompare, onlyInCMP | inSafety},
	opLess:         {"<", "", 2, levelCompare, onlyInCMP | inSafety},
	opLessEqual:    {"<=", "", 2, levelCompare, onlyInCMP | inSafety},
	opGreater:      {">", "", 2, levelCompare, onlyInCMP | inSafety},
	opGreaterEqual: {">=", "", 2, levelCompare, onlyInCMP | inSafety},
	opLogicalAnd:   {"&&", "", 2, levelLogicalAnd, onlyInCMP | inSafety},
	opLogicalXor:   {"^^", "", 2, levelLogicalXor, onlyInCMP | inSafety},
	opLogicalOr:    {"||", "", 2, levelLogicalOr, onlyInCMP | inSafety},

	opXIC:       {operands: 1},
	opXIO:       {operands: 1},
	opCompare:   {operands: 1},
	opLimit:     {operands: 2},
	opMaskEqual: {operands: 2},
	opPair:      {operands: 2},
	opSeries:    {operands: 2},
	opBranch:    {operands: 2},

	opMin:       {"MIN", "", 0, 0, function | takesList | selects | inSubscript},
	opMax:       {"MAX", "", 0, 0, function | takesList | selects | inSubscript},
	opSum:       {"SUM", "", 0, 0, function | takesList | inSubscript},
	opAverage:   {"AVE", "", 0, 0, function | takesList | forcesReal},
	opMedian:    {"MEDIAN", "", 0, 0, function | takesList | selects | forcesReal},
	opClamp:     {"CLAMP", "", 0, 0, function | takesList | selects | inSubscript},
	opIf:        {"IF", "", 0, 0, function | takesList | selects},
	opCurve:     {operands: 1, traits: forcesReal},
	opParameter: {},
}

// binaryOperators and functions are keyed by spelling, in upper case.
var (
	binaryOperators = spellings(func(o op) bool { return o.level() > 0 })
	functions       = spellings(func(o op) bool { return o.is(function) })
)

func spellings(wanted func(op) bool) map[string]op {
	found := map[string]op{}
	for i, operator := range operators {
		for _, name := range []string{operator.name, operator.oldName} {
			if name != "" && wanted(op(i)) {
				found[strings.ToUpper(name)] = op(i)
			}
		}
	}
	return found
}

func (o op) String() string   { return operators[o].name }
func (o op) operands() uint8  { return operators[o].operands }
func (o op) level() level     { return operators[o].level }
func (o op) is(t traits) bool { return operators[o].traits&t != 0 }

// isLogical reports whether o is &&, ^^ or ||.
func (o op) isLogical() bool { return 0 < o.level() && o.level() < levelCompare }

// isExtension reports whether o is one of cptgw's own operators, which no controller has.
func (o op) isExtension() bool { return o >= opMin }

// isOperatorWord reports whether a name is AND, MOD, NOT or the like.
func isOperatorWord(name string) bool {
	_, isBinary := binaryOperators[strings.ToUpper(name)]
	return isBinary || strings.EqualFold(name, "NOT")
}
