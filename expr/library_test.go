package expr_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"cptgw/expr"
	"cptgw/logix"
)

func libraryOf(definitions ...expr.Definition) *expr.Library {
	library, problems := expr.NewLibrary(definitions)
	for _, problem := range problems {
		panic(fmt.Sprintf("%v: %v", definitions[problem.Index], problem.Err))
	}
	return library
}

func constant(name, value string) expr.Definition { return expr.Constant{Name: name, Value: value} }

func function(heading, body string) expr.Definition {
	return expr.Function{Heading: heading, Body: body}
}

// curve takes X and Y in turn.
func curve(name string, numbers ...float64) expr.Curve {
	c := expr.Curve{Name: name}
	for pair := range slices.Chunk(numbers, 2) {
		c.Points = append(c.Points, expr.Point{X: pair[0], Y: pair[1]})
	}
	return c
}

func clamped(c expr.Curve) expr.Curve {
	c.Clamp = true
	return c
}

// plant is the library of every test that names none. Kelvin comes before what it uses.
var plant = libraryOf(
	function("Kelvin(f)", "F_to_C(f) + $Zero"),
	function("F_to_C(f)", "(f - 32.0) / 1.8"),
	function("Square(x)", "x * x"),
	function("Same(x)", "x"),
	function("Half()", "0.5"),
	function("Low(word)", "word AND 15"),
	function("Share(part, rest)", "part / (part + rest)"),
	function("Percent(a, b)", "100 * Share(a, b)"),
	function("Pick(which, a, b)", "IF(which, a, b)"),
	function("Bearing(y, x)", "ATAN2(y, x)"),
	function("Litres(level)", "MAX(Strap(level), 10)"),
	constant("Zero", "273.15"), constant("N", "2"), constant("Minus", "-2"), constant("Big", "5000000000L"), constant("Max", "+16#FF"),
	curve("Strap", 0, 0, 500, 1250, 4000, 36250),
	curve("Tenths", 0.1, 0, 0.3, 7, 0.7, 0),
	clamped(curve("Valve", 0, 0, 100, 42)),
)

func TestNamesAndFunctions(t *testing.T) {
	checkOutcomes(t, []outcome{
		{"$N * 3", "", "DINT 6"},
		{"$n / 4.0", "", "REAL 0.5"},
		{"$Big + 1", "", "LINT 5000000001"},
		{"$Max", "", "DINT 255"},
		{"$Minus ** 2", "", "DINT 4"}, // a constant is a value, unlike -2 ** 2
		{"-$Minus", "", "DINT 2"},
		{"List[$N + 1]", "List[3]=8", "DINT 8"},
		{"$Pabs * 2", "$Pabs:REAL=1.25", "REAL 2.5"},
		{"List[$Slot]", "$Slot=1 List[1]=9", "DINT 9"},
		{"F_to_C(212)", "", "REAL 100"},
		{"kelvin(T)", "T=32", "REAL 273.15"},
		{"Square(a + 1)", "a=2", "DINT 9"},
		{"12 / Square(2)", "", "DINT 3"},
		{"Square(Square(a))", "a=3", "DINT 81"},
		{"Same(a) - Same(Same(2))", "a=5", "DINT 3"},
		{"Half() * 3", "", "REAL 1.5"},
		{"Share(1, 3)", "", "DINT 0"},
		{"Share(1, 3) * 1.0", "", "REAL 0.25"}, // one working type
		{"List[Square(i)] + List[Square(1)]", "i=2 List[4]=5 List[1]=1", "DINT 6"},
		{"IF(Low(a) = 1, 5, 6)", "a=17", "DINT 5"},
		{"Pick(a > 1 && Run, 5, 6)", "a=2 Run:BOOL=0", "DINT 6"},
		{"Percent(a, b)", "a=2 b=-2", "DINT 200 V invalid: the divisor part + rest is 0 (a = 2, b = -2), in Share"},
		{"Square(a)", "a=65536", "DINT 0 V: Square(a) overflows a DINT (a = 65536), in Square"},
		{"Square + Strap + N", "Square=1 Strap=2 N=4", "DINT 7"},
	})
}

func TestMistakesWithNames(t *testing.T) {
	checkMistakes(t, map[string]string{
		"1 + ‸$":                  "needs the name",
		"‸$ N":                    "needs the name",
		"$N‸[1]":                  "no elements, members or bits",
		"$Pabs‸.3":                "no elements, members or bits",
		"2 ‸$N":                   "an operator is missing",
		"line2::‸$N":              "expected a tag",
		"‸'$N'":                   "quoted text",
		"‸1.$N":                   "infinity and NaN",
		"‸$Square(2)":             "called without a $",
		"‸N(2)":                   "write $N",
		"‸Sqaure(2)":              "did you mean Square?",
		"‸Strp(2)":                "did you mean Strap?",
		"Share(1‸)":               "too few values; write Share(part, rest)",
		"Square(1, ‸2)":           "too many values; write Square(x)",
		"Half(‸1)":                "too many values; write Half()",
		"Strap(‸)":                "too few values; write Strap(x)",
		"Square‸(1":               "never closed",
		"Square(a ‸> 1)":          "condition of an IF",
		"List[‸$Zero]":            "$Zero cannot be in a subscript",
		"List[1 + ‸Kelvin(i)]":    "in the function F_to_C, which Kelvin uses, 32.0 cannot be in a subscript",
		"List[‸Strap(i)]":         "Strap cannot be in a subscript",
		"Square(‸Run)":            "Run is a BOOL",
		"1 + ‸$Big":               "$Big is a LINT, and a 5370 or 5570",
		"1 + ‸Bearing(a, a)":      "in the function Bearing, a 5370 or 5570 controller has no ATAN2",
		"Square(‸ATAN2(a, a))":    "has no ATAN2",
		"Same(a) + Same(a) ‸Half": "an operator is missing",
	})
}

func TestAnArgumentThatIsUsedTwiceIsRefusedOnce(t *testing.T) {
	if _, _, err := bind("Square(ATAN2(a, a))", expr.Options{Family: old}, "a"); strings.Count(err.Error(), "has no ATAN2") != 1 {
		t.Error(err)
	}
}

func TestMistakesInDefinitions(t *testing.T) {
	others := []expr.Definition{constant("Patm", "14.7"), function("Twice(x)", "x * 2"), function("Back(x)", "Twice(Forth(x))"), function("Forth(x)", "Twice(x)")}
	for _, c := range []struct {
		definition    expr.Definition
		part          expr.Part
		marked, words string
	}{
		{constant("2x", "1"), expr.InName, "‸2x", "starts with a digit"},
		{constant("", "1"), expr.InName, "‸", "a name is missing"},
		{constant("$K", "1"), expr.InName, "‸$K", "without its $"},
		{constant("PATM", "1"), expr.InName, "‸PATM", "already a constant named Patm"},
		{constant("K", ""), expr.InBody, "‸", "a constant is one number"},
		{constant("K", "Level"), expr.InBody, "‸Level", "a constant is one number"},
		{constant("K", "2 * 3"), expr.InBody, "2 ‸* 3", "belongs in a function"},
		{constant("K", "1,5"), expr.InBody, "1‸,5", "decimal point"},
		{constant("K", "-5U"), expr.InBody, "-‸5U", "cannot be negative"},
		{constant("K", "3000000000"), expr.InBody, "‸3000000000", "does not fit a DINT"},
		{function("Max(x)", "x"), expr.InName, "‸Max(x)", "MAX is built in"},
		{function("sqr(x)", "x"), expr.InName, "‸sqr(x)", "SQR is built in"},
		{function("Not(x)", "x"), expr.InName, "‸Not(x)", "NOT is built in"},
		{function("Limit(x)", "x"), expr.InName, "‸Limit(x)", "ladder instruction"},
		{function("Ton(x)", "x"), expr.InName, "‸Ton(x)", "ladder instruction"},
		{function("patm(x)", "x"), expr.InName, "‸patm(x)", "already a constant"},
		{function("F", "1"), expr.InName, "F‸", "as in F_to_C(f)"},
		{function("(x)", "x"), expr.InName, "‸(x)", "the name of a function"},
		{function("F(x y)", "x"), expr.InName, "F(x ‸y)", "as in F_to_C(f)"},
		{function("F(x, X)", "x"), expr.InName, "F(x, ‸X)", "already a parameter"},
		{function("F(x, mod)", "x"), expr.InName, "F(x, ‸mod)", "MOD is an operator"},
		{function("F(x, y)", "x"), expr.InName, "F(x, ‸y)", "does not use its parameter y"},
		{function("F(x)", ""), expr.InBody, "‸", "empty"},
		{function("F(x)", "x + Level"), expr.InBody, "x + ‸Level", "cannot use a tag"},
		{function("F(level)", "levle"), expr.InBody, "‸levle", "did you mean level?"},
		{function("F(x)", "x + Patm"), expr.InBody, "x + ‸Patm", "write $Patm"},
		{function("F(x)", "x + $Flow"), expr.InBody, "x + ‸$Flow", "cannot use a mapping's result"},
		{function("F(x)", "x + $Patn"), expr.InBody, "x + ‸$Patn", "did you mean $Patm?"},
		{function("F(x)", "SUM(x[0..3])"), expr.InBody, "SUM(x‸[0..3])", "is one number"},
		{function("F(x)", "Twice(x, x)"), expr.InBody, "Twice(x, ‸x)", "too many values"},
		{function("F(x)", "1 + F(x)"), expr.InBody, "1 + ‸F(x)", "F calls F;"},
		{curve("Sum", 0, 0, 1, 1), expr.InName, "‸Sum", "SUM is built in"},
		{curve("C", 0, 0), expr.InName, "‸C", "at least 2 points, and C has 1"},
		{curve("C", 0, 0, 5, 1, 5, 2), expr.InPoint, "‸C", "point 3 of C has X = 5, and the point before it has 5; X must rise"},
		{curve("C", 0, 0, 5, 1, 6, math.NaN()), expr.InPoint, "‸C", "point 3 of C has the value NaN"},
		{curve("C", 0, 0, 5, 1, 1e300, 2), expr.InPoint, "‸C", "fits a REAL"},
	} {
		_, problems := expr.NewLibrary(append(slices.Clone(others), c.definition))
		if len(problems) != 1 || problems[0].Index != len(others) || problems[0].Part != c.part || c.part == expr.InPoint && problems[0].Point != 2 {
			t.Errorf("%s: got %+v", c.marked, problems)
			continue
		}
		wantError(t, problems[0].Err, c.marked, c.words)
	}
}

func TestACircleIsReportedOnceAndByName(t *testing.T) {
	library, problems := expr.NewLibrary([]expr.Definition{
		function("User(x)", "A(x)"), function("A(x)", "B(x)"), function("B(x)", "C(x)"), function("C(x)", "2 * A(x)"), constant("K", "1"),
	})
	if len(problems) != 1 || problems[0].Index != 3 {
		t.Fatalf("got %+v", problems)
	}
	wantError(t, problems[0].Err, "2 * ‸A(x)", "C calls A, which calls B, which calls C;")
	_, err := library.Parse("$K + User(1)")
	if problem, ok := errors.AsType[*expr.Error](err); !ok || !problem.Secondary || problem.Offset != len("$K + ") {
		t.Errorf("a use of the circle gives %#v", err)
	}
}

func TestLimitsApplyToTheWrittenOutText(t *testing.T) {
	chain := func(length int, body string) []expr.Definition {
		all := []expr.Definition{function("F0(x)", "x + x")}
		for i := 1; i < length; i++ {
			all = append(all, function(fmt.Sprintf("F%d(x)", i), strings.ReplaceAll(body, "F", fmt.Sprint("F", i-1))))
		}
		slices.Reverse(all)
		return all
	}
	for body, words := range map[string]string{"F(x) + F(x)": "longer than the limit", "F(F(x))": "longer than the limit", "F(x * x)": "longer than the limit", "F(x)": "nested more than 100 deep"} {
		if _, problems := expr.NewLibrary(chain(1000, body)); len(problems) != 1 || !strings.Contains(problems[0].Err.Message, words) {
			t.Errorf("%s: got %d problems, the first %v", body, len(problems), problems[:min(1, len(problems))])
		}
	}
	if _, problems := expr.NewLibrary(chain(1001, "x")); len(problems) != 1 || !strings.Contains(problems[0].Err.Message, "more than 1000 functions") {
		t.Errorf("got %+v", problems)
	}
	for source, words := range map[string]string{
		strings.Repeat("Square(", 90) + "a" + strings.Repeat(")", 90):   "with Square written out",
		strings.Repeat("(", 99) + "Kelvin(a)" + strings.Repeat(")", 99): "nested more than 100 deep",
		"Square(SUM(T[0..2999]))":                                       "more than 5000 elements",
	} {
		if _, err := plant.Parse(source); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: got %v", source, err)
		}
	}
}

func TestDefinitionsCoverExactlyWhatIsUsed(t *testing.T) {
	base := []expr.Definition{constant("K", "2"), curve("C", 0, 0, 1, 1), function("Inner(x, y)", "C(x) * $K - y"), function("Outer(x)", "Inner(x, 1)"), constant("Other", "1")}
	hash := func(source string, changed int, to expr.Definition) uint64 {
		definitions := slices.Clone(base)
		definitions[changed] = to
		return must(libraryOf(definitions...).Parse(source)).Definitions()
	}
	want := hash("Outer(a)", 4, constant("Other", "7"))
	seen := map[uint64]bool{0: true, want: true}
	for _, c := range []struct {
		index int
		to    expr.Definition
	}{
		{0, constant("K", "3")}, {0, constant("K", "2L")}, {0, constant("K", "2.0")},
		{1, curve("C", 0, 0, 1, 2)}, {1, curve("C", 0, 0, 2, 1)}, {1, clamped(curve("C", 0, 0, 1, 1))},
		{2, function("Inner(y, x)", "C(x) * $K - y")}, {2, function("Inner(x, y)", "C(x) * $K + y")}, {3, function("Outer(x)", "Inner(x, 2)")},
	} {
		got := hash("Outer(a)", c.index, c.to)
		if seen[got] {
			t.Errorf("%v gives the hash %x again", c.to, got)
		}
		seen[got] = true
	}
	library := libraryOf(base...)
	for _, got := range []uint64{
		must(library.Parse("$k + outer(b) * Outer(C(a))")).Definitions(), must(library.ParseCondition("CMP(Outer(a) > 1)")).Definitions(),
	} {
		if got != want {
			t.Errorf("the same definitions give %x and %x", got, want)
		}
	}
	// The first 8 bytes of: printf 'constant K DINT 2' | sha256sum
	if got := must(library.Parse("List[$K]")).Definitions(); got != 0xbbdecb4ef179792d {
		t.Errorf("a constant's hash is %x", got)
	}
	if got := must(library.Parse("MAX(a, $Result)")).Definitions(); got != 0 {
		t.Errorf("no definition gives %x", got)
	}
}

func TestIsCPTAndIsLadder(t *testing.T) {
	for source, want := range map[string]bool{
		"ABS(a) + Max * Sum[1] - If.Clamp": true, "Square": true,
		"$N": false, "$Result": false, "a[$N]": false, "a[MAX(1, 2)]": false, "Same(a)": false, "Strap(a)": false, "SUM(a)": false, "IF(a, 1, 2)": false,
	} {
		if must(plant.Parse(source)).IsCPT() != want || must(plant.ParseCondition("XIC(Run)CMP("+source+" > 0)")).IsLadder() != want {
			t.Errorf("%s: want %t", source, want)
		}
	}
}

func TestAResultIsAnOperand(t *testing.T) {
	e := must(plant.Parse("Flow + $Flow * $FLOW + $N"))
	operands := e.Operands()
	if len(operands) != 2 || operands[0].Result() != "" || operands[1].Result() != "Flow" || operands[1].Offset != 7 || operands[1].Path.String() != "$Flow" {
		t.Errorf("got %+v", operands)
	}
	if got := plant.ConstantNames(); !slices.Equal(got, strings.Fields("Big Max Minus N Zero")) || len((*expr.Library)(nil).ConstantNames()) > 0 {
		t.Errorf("the constants are %v", got)
	}
	for source, want := range map[string]bool{"$Flow": true, "List[$N]": true, "$N": false, "Same(a)": false} {
		if must(plant.Parse(source)).IsTag() != want {
			t.Errorf("%s: want IsTag %t", source, want)
		}
	}
}

func TestRewriteRenamesOnlyTags(t *testing.T) {
	e := must(plant.Parse("Square(x) + $x * $N + Same(f) + SUM(two::T[0..$N].x, G[i, 1..2]) + IF(b, Kelvin(f), T[$i])"))
	got := e.Rewrite(func(o expr.Operand) string { return "P_" + o.Path.Segments[0].Name })
	if want := "Square(P_x) + $x * $N + Same(P_f) + SUM(two::P_T[0..$N].x, P_G[P_i, 1..2]) + IF(P_b, Kelvin(P_f), P_T[$i])"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAdditionsInConditions(t *testing.T) {
	const tags = "a=3 $Flow:REAL=2.5 T[0]=1 T[1]=7 T[2]=2 Run:BOOL=1 Bad:REAL=NaN Level=5000 w.2:BOOL=1"
	for source, want := range map[string]string{
		"GRT($Flow,$N)":                     "true",
		"GRT $N $Flow":                      "false",
		"LIM($Minus,$Flow,a)MEQ(a,$N,$Max)": "true",
		"XIC(w.[$N])":                       "true",
		"CMP(MAX(T[0..$N]) = 7)":            "true",
		"CMP(Square(a) > Strap(4))":         "false",
		"CMP(IF(Run, a, 1 / 0) = 3)":        "true",
		"CMP(IF(IsNAN(Bad), 0, Bad) < 1)":   "true",
		"CMP(IF(Bad > 0, 1, 2) = 2)":        "true invalid: Bad is NaN",
		"CMP(MIN(Bad, 1) <> 1)":             "true invalid: Bad is NaN",
		"CMP(CLAMP(1, a, 2) > 0)":           "true invalid: CLAMP(1, a, 2) has a low limit of 3, which is above its high limit of 2",
		"CMP(Strap(Level) > 1)":             "true outside: Level is 5000, and the curve Strap goes only from 0 to 4000; extend its table, or give it outside: clamp",
		"XIO(Run)CMP(Strap(Level) > 1)":     "false",
	} {
		test, values, err := bindCondition(source, expr.Options{Family: current}, tags)
		if err != nil {
			t.Errorf("%s: %v", source, err)
			continue
		}
		d := must(test.Eval(values))
		if got := fmt.Sprint(d.True) + doubts(d.Overflow, d.Invalid, d.OutsideCurve, test.Cause(values)); got != want {
			t.Errorf("%s: got %s, want %s", source, got, want)
		}
	}
	for marked, words := range map[string]string{
		"‸$Flow": "GRT($Flow,0)", "XIC(‸$Flow)": "a contact needs a BOOL", "‸MAX(a, a) > 1": "use CMP", "GRT(‸Square(a),1)": "use CMP",
	} {
		_, _, err := bindCondition(unmarked(marked), expr.Options{Family: current}, tags)
		wantError(t, err, marked, words)
	}
}

func TestExplainShowsTheAdditions(t *testing.T) {
	program, values, err := bind("IF(Run && a > $N, Kelvin(MEDIAN(T[0..2])) + Strap(Square(a + $N)), 1 / a)", expr.Options{Family: old}, "Run:BOOL=1 a=8 T[0]=50 T[1]=41 T[2]=32")
	must(0, err)
	var got []string
	for _, step := range program.Explain(values).Steps {
		got = append(got, strings.TrimSpace(fmt.Sprintf("%s = %s | %s", step.Text, step.Value, step.Note)))
	}
	want := `Run = 1 | from BOOL 1
a = 8 |
$N = 2 |
a > $N = 1 | 8 > 2
Run && a > $N = 1 | 1 && 1
T[0] = 50 | from DINT 50
T[1] = 41 | from DINT 41
T[2] = 32 | from DINT 32
MEDIAN(T[0..2]) = 41 | MEDIAN(50, 41, 32)
f - 32.0 = 9 | 41 - 32, in F_to_C
F_to_C(f) = 5 | 9 / 1.8, in Kelvin
$Zero = 273.15 |
Kelvin(MEDIAN(T[0..2])) = 278.15 | 5 + 273.15
a + $N = 10 | 8 + 2
Square(a + $N) = 100 | 10 * 10
Strap(Square(a + $N)) = 250 | 100 is between [0, 0] and [500, 1250]
Kelvin(MEDIAN(T[0..2])) + Strap(Square(a + $N)) = 528.15 | 278.15 + 250
IF(Run && a > $N, Kelvin(MEDIAN(T[0..2])) + Strap(Square(a + $N)), 1 / a) = 528.15 | Run && a > $N is true, so Kelvin(MEDIAN(T[0..2])) + Strap(Square(a + $N))`
	if strings.Join(got, "\n") != want {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), want)
	}
}

func TestWarningsSeeThroughTheAdditions(t *testing.T) {
	for _, c := range []struct {
		dest          logix.Type
		marked, words string
	}{
		{logix.DINT, "1 + ‸Percent(a, b)", "in the function Share, which Percent uses, Share(a, b) is an integer division"},
		{logix.REAL, "IF(a ‸/ b > 1, 1.5, 2.5)", "a / b is an integer division"},
		{logix.DINT, "‸CLAMP(a, 100, 0)", "never has a result"},
		{logix.LREAL, "a + ‸$Zero", "put an L after the number in its definition"},
		{logix.INT, "‸MAX(a, 0)", "wraps around"},
		{logix.INT, "CLAMP(a * b, 0, 100)", ""},
		{logix.INT, "IF(a > b, 1, 2)", ""},
	} {
		program, _, err := bind(unmarked(c.marked), expr.Options{Family: current, Dest: c.dest}, "a b")
		must(0, err)
		if warnings := program.Warnings(); len(warnings) != min(len(c.words), 1) {
			t.Errorf("%s: got %v", c.marked, warnings)
		} else if c.words != "" {
			wantError(t, warnings[0], c.marked, c.words)
		}
	}
}
