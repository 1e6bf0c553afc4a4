package expr

// Rule is a behaviour that this package assumes, because no Rockwell
// publication or saved project that we know of settles it.
type Rule struct {
	Name string // stable, in kebab case
	Text string // one sentence
}

// rule is the index of a [Rule] in rules.
type rule uint8

const (
	ruleLiteralForms rule = iota
	ruleNegativeLiteralPower
	ruleSignedExponent
	ruleSubscriptFunctions
	ruleDestRanks
	ruleAtan2Real
	ruleAtan2On5570
	ruleNegativeToUnsigned
	ruleSignChangeStore
	ruleWideToFloat
	ruleInfinityToInteger
	ruleComputedNaN
	ruleDenormalResult
	ruleNegativeQuotient
	ruleIntegerOverZero
	ruleZeroOverZero
	ruleMinimumOverMinusOne
	ruleModZero
	ruleFloatMod
	ruleZeroPowerZero
	ruleNegativeBase
	ruleNegativeExponent
	rulePowerOverflow
	ruleIntegerPower
	ruleSqrNegative
	ruleSqrTruncates
	ruleTruncUnchanged
	ruleLogDomain
	ruleArcDomain
	ruleLargeAngle
	ruleAngleFactor
	ruleBCDOverflow
	ruleBCDDigits
	ruleBCDOfFloat
	ruleBitwiseInFloat
	ruleBitwiseSignExtends
	ruleStickyOverflow
	ruleNonFiniteOverflow
	ruleSafetyOperators
	ruleSafetyReal
	ruleCompareOrder
	ruleSumBeforeCompare
	ruleLogicOrder
	ruleNaNOrder
	ruleLimitNaN
)

var rules = [...]Rule{
	ruleLiteralForms:         {"literal-forms", "A whole number beyond DINT with no suffix, quoted text, 1.$ and 1.#QNAN are not literals."},
	ruleNegativeLiteralPower: {"negative-literal-power", "The minus of a literal binds as negation does, so -2 ** 2 is -4."},
	ruleSignedExponent:       {"signed-exponent", "A minus or NOT right after ** belongs to the exponent, so a ** -b is a ** (-b)."},
	ruleSubscriptFunctions:   {"subscript-functions", "ABS, MOD and TRUNC are allowed in a subscript."},
	ruleDestRanks:            {"dest-ranks", "An integer Dest counts towards the working type, so DINT * DINT into a LINT does not wrap."},
	ruleAtan2Real:            {"atan2-forces-real", "ATAN2 makes the working type REAL, as ATAN does."},
	ruleAtan2On5570:          {"atan2-not-on-5570", "A 5370 or 5570 has no ATAN2."},
	ruleNegativeToUnsigned:   {"negative-to-unsigned", "A negative operand of an unsigned expression is sign-extended and read as unsigned, and sets S:V."},
	ruleSignChangeStore:      {"sign-change-store", "A result that does not fit a Dest of the other signedness keeps its low bits and sets S:V."},
	ruleWideToFloat:          {"wide-integer-to-float", "A UDINT, LINT or ULINT becomes the nearest float, ties to even."},
	ruleInfinityToInteger:    {"infinity-to-integer", "Infinity becomes the largest or smallest value of an integer type, and sets S:V."},
	ruleComputedNaN:          {"computed-nan-5570", "A computed NaN has no sign, so on a 5370 or 5570 it becomes the integer 0 and not -1."},
	ruleDenormalResult:       {"denormal-result", "A result too small for a normal float is +0.0."},
	ruleNegativeQuotient:     {"negative-quotient", "Integer division truncates towards zero, so -7 / 2 is -3."},
	ruleIntegerOverZero:      {"integer-divide-by-zero", "An integer divided by zero gives the dividend and sets S:V."},
	ruleZeroOverZero:         {"zero-over-zero-5570", "On a 5370 or 5570, 0.0 / 0.0 is +Inf."},
	ruleMinimumOverMinusOne:  {"minimum-over-minus-one", "The most negative integer divided by -1 stays as it is and sets S:V."},
	ruleModZero:              {"mod-zero", "x MOD 0 is 0 and sets S:V."},
	ruleFloatMod:             {"float-mod", "Float MOD is a - TRUNC(a / b) * b with each step rounded, and not the exact remainder."},
	ruleZeroPowerZero:        {"zero-power-zero", "0 ** 0 is 1."},
	ruleNegativeBase:         {"negative-base", "A negative base with a fractional exponent gives NaN."},
	ruleNegativeExponent:     {"negative-exponent", "An integer to a negative power is the true power rounded, so 2 ** -1 is 0."},
	rulePowerOverflow:        {"power-overflow", "An integer power that does not fit keeps the low bits of the exact power and sets S:V."},
	ruleIntegerPower:         {"integer-power-5570", "On a 5370 or 5570, an integer power is exact, so 2012 * 10 ** 4 is 20120000."},
	ruleSqrNegative:          {"sqr-negative-5570", "On a 5370 or 5570, SQR takes the absolute value first."},
	ruleSqrTruncates:         {"sqr-truncates-5570", "On a 5370 or 5570, an integer SQR drops the fraction, so SQR(3) is 1."},
	ruleTruncUnchanged:       {"trunc-unchanged", "TRUNC leaves an integer unchanged, and on a 5370 or 5570 also a REAL beyond the range of a DINT."},
	ruleLogDomain:            {"log-domain", "LN and LOG give -Inf for zero and NaN for a negative number."},
	ruleArcDomain:            {"arc-domain-5570", "On a 5370 or 5570, ASN and ACS give NaN outside -1 to 1."},
	ruleLargeAngle:           {"large-angle", "SIN, COS and TAN take an angle of any size."},
	ruleAngleFactor:          {"angle-factor", "DEG, and RAD in LREAL or on a 5370 or 5570, multiply once by a factor rounded to the working type."},
	ruleBCDOverflow:          {"bcd-overflow-5570", "On a 5370 or 5570, TOD of more than 99999999 gives all nines."},
	ruleBCDDigits:            {"bcd-digits-5570", "On a 5370 or 5570, FRD counts a digit above 9 at its value."},
	ruleBCDOfFloat:           {"bcd-of-float", "TO_BCD and BCD_TO round a REAL to a DINT first, and an LREAL to a LINT."},
	ruleBitwiseInFloat:       {"bitwise-in-float", "In a float expression, the operands of AND, OR, XOR and NOT become floats first and are then rounded to DINT, or to LINT from LREAL."},
	ruleBitwiseSignExtends:   {"bitwise-sign-extends", "A negative operand of AND, OR, XOR or NOT that is narrower than the working type is sign-extended, not zero-filled."},
	ruleStickyOverflow:       {"sticky-overflow", "An overflow in one step leaves S:V set even if the final result fits."},
	ruleNonFiniteOverflow:    {"non-finite-overflow", "A NaN or infinite result sets S:V, and a NaN clears S:N and S:Z."},
	ruleSafetyOperators:      {"safety-operators", "A safety expression has no **, SQRT, LN, LOG, DEG, RAD, TRUNC or BCD, and has trigonometry only on a 5380 or 5580."},
	ruleSafetyReal:           {"safety-real-5570", "A safety expression on a 5370 or 5570 has no REAL."},
	ruleCompareOrder:         {"cmp-needs-parentheses", "In CMP, the order between a comparison and AND, OR, XOR, ! or another comparison is not known."},
	ruleSumBeforeCompare:     {"cmp-sum-first", "In CMP, + and - come before a comparison, so a + 1 > b compares the sum."},
	ruleLogicOrder:           {"cmp-logic-order", "In CMP, && comes before ^^, and ^^ before ||."},
	ruleNaNOrder:             {"nan-order-5570", "On a 5370 or 5570, a NaN compares as beyond the infinity of its sign."},
	ruleLimitNaN:             {"limit-nan", "LIM compares a NaN as a 5580 does, on every controller, so a NaN is within no limits."},
}

// ruleSet has one bit for each rule.
type ruleSet uint64

func (s *ruleSet) add(r rule) { *s |= 1 << r }

func (s *ruleSet) addIf(applies bool, r rule) {
	if applies {
		s.add(r)
	}
}

func (s *ruleSet) list() []Rule {
	var found []Rule
	for i, r := range rules {
		if *s&(1<<i) != 0 {
			found = append(found, r)
		}
	}
	return found
}
