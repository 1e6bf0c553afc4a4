package expr_test

import (
	"strings"
	"testing"

	"cptgw/expr"
	"cptgw/logix"
)

func explain(family logix.Family, dest logix.Type, source, tags string) expr.Explanation {
	program, values, err := bind(source, expr.Options{Family: family, Dest: dest}, tags)
	return must(program, err).Explain(values)
}

func TestExplainSaysWhy(t *testing.T) {
	for _, c := range []struct {
		dest               logix.Type
		source, tags, want string
	}{
		{logix.INT, "a + 1", "a:SINT", "Working type: DINT, because no operand or Dest calls for more"},
		{logix.DINT, "a + Level", "a Level:REAL", "Working type: REAL, because Level is a REAL"},
		{logix.DINT, "a * 0.5L", "a", "Working type: LREAL, because 0.5L is an LREAL"},
		{logix.DINT, "ATAN2(1, 2) + atn(a)", "a", "because the expression has ATN"},
		{logix.LINT, "a", "a", "Working type: LINT, because Dest is a LINT"},
		{logix.DINT, "a", "a=5", "Dest: DINT 5 needs no conversion"},
		{logix.DINT, "a", "a:REAL=2.5", "REAL 2.5 becomes DINT 2, rounded to the nearest, ties to even"},
		{logix.INT, "a", "a=65665", "becomes INT 129, the low bits of a value that does not fit"},
		{logix.DINT, "a", "a:REAL=NaN", "becomes DINT 0, which cannot hold it"},
		{logix.REAL, "a", "a:LREAL=1e300", "becomes REAL +Inf, because it is too large"},
		{logix.REAL, "16777217", "", "16777217  = 16777216  from DINT 16777217"},
		{logix.DINT, "a * a", "a=65536", "65536 * 65536, sets S:V"},
		{logix.DINT, "a ** 2", "a=-3", "(-3) ** 2"},
		{logix.DINT, "1 / a", "a", "Minor fault: type 4, code 4"},
		{logix.REAL, "SIN(a) + SIN(1) + LN(2)", "a", "Approximate: SIN, LN;"},
	} {
		if got := explain(current, c.dest, c.source, c.tags).String(); !strings.Contains(got, c.want) {
			t.Errorf("%s: want %q in\n%s", c.source, c.want, got)
		}
	}
}

func TestCauseNamesTheOperandAtFault(t *testing.T) {
	for _, c := range []struct {
		family             logix.Family
		dest               logix.Type
		source, tags, want string
	}{
		{current, logix.REAL, "Good * 100.0 / Total", "Good=5 Total=0", "the divisor Total is 0"},
		{old, logix.DINT, "a / a + a MOD (a - b)", "a=3 b=3", "the divisor a - b is 0 (a = 3, b = 3)"},
		{current, logix.REAL, "1 / (1 / a)", "a", "the divisor a is 0"},
		{current, logix.DINT, "1 / (a + b + c + d + e + f + a)", "a b c d e f", "the divisor a + b + c + d + e + f + a is 0 (a = 0, b = 0, c = 0, d = 0, ...)"},
		{current, logix.DINT, "2 * Level + 1", "Level:REAL=NaN", "Level is NaN"},
		{current, logix.REAL, "(a AND 1) + 1", "a:REAL=-Inf", "a is -Inf"},
		{current, logix.REAL, "1 / a + LN(b)", "a:REAL=Inf b=-2", "b is -2, and LN needs more than 0"},
		{current, logix.REAL, "1 / LOG(b)", "b", "b is 0, and LOG needs more than 0"},
		{current, logix.REAL, "ASN(a * 2)", "a=1", "a * 2 is 2 (a = 1), and ASN needs -1 to 1"},
		{current, logix.REAL, "a ** 0.5", "a=-4", "a is -4, and a negative number has no power of 0.5"},
		{current, logix.REAL, "1 + a * a", "a:REAL=1e30", "a * a overflows a REAL (a = 1e+30)"},
		{current, logix.REAL, "a", "a:LREAL=1e300", "the result 1e+300 does not fit a REAL"},
		{old, logix.DINT, "a * a / 2", "a=65536", "a * a overflows a DINT (a = 65536)"},
		{old, logix.INT, "a", "a=65536", "the result 65536 does not fit an INT"},
		{old, logix.DINT, "List[i * i] + 1", "i=65536 List[0]=5", "the subscript i * i overflows a DINT"},
		{current, logix.DINT, "Good * 100 / Total", "Good=49000000 Total=50000000", "Good * 100 overflows a DINT (Good = 49000000)"},
		{current, logix.INT, "a * 2", "a=20000", "the result 40000 does not fit an INT"},
		{current, logix.SINT, "a * 2.0", "a=100", "the result 200 does not fit a SINT"},
		{current, logix.UDINT, "a + b", "a:UDINT=5 b=-1", "b is -1, which does not fit a UDINT"},
		{current, logix.REAL, "a AND 1", "a:REAL=1e10", "a AND 1 overflows a DINT (a = 10000000000)"},
		{current, logix.REAL, "1 / (a * a)", "a:REAL=1e30", "a * a overflows a REAL (a = 1e+30)"},
		{current, logix.DINT, "a * a", "a=46340", ""},
		{current, logix.REAL, "1 / a", "a:REAL=Inf", "a is +Inf"},
	} {
		if got := explain(c.family, c.dest, c.source, c.tags).Cause; got != c.want {
			t.Errorf("%s with %s: got %q, want %q", c.source, c.tags, got, c.want)
		}
	}
}

// The bench programs show each rule where it counts. These results must rest on none.
func TestExplainNamesNoRuleInVain(t *testing.T) {
	for _, c := range []struct {
		family       logix.Family
		dest         logix.Type
		source, tags string
	}{
		{old, logix.DINT, "a / 2 + -a / 1 + SQR(a)", "a=4"},
		{old, logix.DINT, "a ** 0 + 0 ** a", "a=3"},
		{current, logix.DINT, "(-2) ** 2 + 2 ** (a) - a ** 2", "a=3"},
		{old, logix.DINT, "a AND 255", "a:INT=-1"},
		{old, logix.REAL, "a MOD 2 + TRN(a) + SIN(a)", "a:REAL=7.5"},
		{current, logix.REAL, "SQRT(a) + RAD(a) + ATAN2(a, a)", "a=-3"},
		{current, logix.DINT, "SQRT(a) + BCD_TO(16#1E)", "a=3"},
		{current, logix.LINT, "a * a", "a=1000"},
		{current, logix.DINT, "a * a", "a=65536"},
		{current, logix.REAL, "a", "a=16777217"},
	} {
		if got := explain(c.family, c.dest, c.source, c.tags).Assumed; len(got) > 0 {
			t.Errorf("%s rests on %v", c.source, ruleNames(got))
		}
	}
}
