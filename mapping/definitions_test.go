package mapping

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

const definitions = `constants:
  Patm: 14.696
  Slot: {value: 2, unit: '', description: 'Which element'}
  Freezing: 32.0
functions:
  F_to_C(f): '(f - $Freezing) / 1.8'
  Mean(a, b): (a + b) / 2
curves:
  Strap:
  - [0, 0]
  - [500, 1210.5]
  Valve: {points: [[0, 0], [100, 42]], outside: clamp}
`

const users = head + `  - {name: flow, dest: Q, expression: 'SQRT(DP * $pabs)'}
  - {name: Pabs, type: REAL, expression: 'P + $Patm'}
  - {name: oven, dest: C, expression: 'F_to_C(Mean(A, B))'}
  - {name: tank, dest: 'V[$Slot]', expression: 'Strap(L)'}
  - {name: open, dest: O, expression: A, enable: 'CMP(Valve(X) > 1)'}
  - {name: made, dest: M, expression: A, over_time: increase, reset: 'GRT(P,$Patm)', previous: 'Old[$Slot]'}
  - {name: plain, dest: D, expression: A}
`

func TestDefinitionsStandAnywhere(t *testing.T) {
	first := mustParse(t, definitions+users)
	for _, file := range []string{users + definitions, strings.Replace(users, "mappings:", definitions+"mappings:", 1)} {
		if other := mustParse(t, file); !sameConfig(other, first) || other.Digest().Whole != first.Digest().Whole {
			t.Errorf("the meaning differs for:\n%s", file)
		}
		checkCutsChangeNothing(t, file)
	}
	flow, pabs := first.Mappings[0], first.Mappings[1]
	if operands := flow.Expression.Operands(); flow.Named(operands[0]) != nil || flow.Named(operands[1]) != pabs || !pabs.IsNamed || flow.IsNamed {
		t.Errorf("$pabs is not bound in %+v", flow)
	}
	if last := mustParse(t, plant(1500)+"  - {controller: line0, dest: D, expression: 'Strap($Patm)'}\n"+definitions).Mappings[1500]; last.Definitions() == 0 {
		t.Error("definitions after a long list are missed")
	}
}

func TestAChangeReachesExactlyItsUsers(t *testing.T) {
	original := mustParse(t, definitions+users)
	for _, c := range []struct{ before, after, changed string }{
		{"14.696", "14.7", "Pabs made"}, {"32.0", "32", "oven"}, {"value: 2", "value: 3", "tank made"}, {"/ 2", "/ 2.0", "oven"},
		{"1210.5", "1210.6", "tank"}, {"clamp", "hold", "open"}, {"Which", "The", ""}, {"1210.5", "1.2105e3", ""},
		{"type: REAL", "type: LREAL", "flow Pabs"}, {"$pabs", "2", "flow Pabs"},
	} {
		edited := mustParse(t, strings.Replace(definitions+users, c.before, c.after, 1))
		var changed []string
		for i, m := range edited.Mappings {
			if !m.Equal(original.Mappings[i]) {
				changed = append(changed, m.Name)
			}
		}
		if got := strings.Join(changed, " "); got != c.changed || (edited.Digest().Whole == original.Digest().Whole) != (got == "") {
			t.Errorf("%s for %s changed %q, want %q, and the digest with them", c.after, c.before, got, c.changed)
		}
	}
}

func TestAMistakeInADefinitionIsReportedOnceAtItsPlace(t *testing.T) {
	edited := func(before, after string) string { return strings.Replace(definitions, before, after, 1) + users }
	checkRefusals(t, []refusal{
		{edited("14.696", "14,696"), "2:9", "decimal point"},
		{edited("14.696", "14.696 psi"), "2:16", "the constant Patm: found"},
		{edited("14.696", ""), "2:8", "the constant Patm has no value"},
		{edited("14.696", "16 #FF"), "2:9", "for a comment"},
		{edited("Patm", "$Patm"), "2:3", "without its $"},
		{edited("Freezing: 32.0", "Freezing: 32.0\n  PATM: 1"), "5:3", "already a constant named Patm"},
		{edited("value: 2", "valeu: 2"), "3:10", "did you mean value?"},
		{edited("32.0", "cold"), "4:13", "the constant Freezing"},
		{"constant:\n  Patm: 1\n" + users, "1:1", "did you mean constants?"},
		{"constants:\n  - Patm: 1\n" + users, "2:3", "no dash"},
		{"constants: {Patm: 14,696}\n" + users, "1:22", "a comma ends"},
		{edited("/ 1.8", "/ Scale"), "6:33", "the function F_to_C: "},
		{edited("'(f - $Freezing) / 1.8'", ">-\n    (f - 1)\n    ^ 2"), "8:5", "**"},
		{edited("(a + b) / 2", "Mean(a, b)"), "7:15", "cannot call itself"},
		{edited("(a + b) / 2", "{body: a}"), "7:15", "needs an expression"},
		{edited("F_to_C(f)", "F_to_C"), "6:3", "its name and its parameters"},
		{edited("1.8'", "1.8"), "6:14", "never closed"},
		{edited("[500,", "[0,"), "11:5", "X must rise"},
		{edited("1210.5", "1,210.5"), "11:5", "point 2 of Strap has 3 values"},
		{edited("1210.5", ".nan"), "11:11", "not a finite number"},
		{edited("1210.5", "1e39"), "11:5", "fits a REAL"},
		{edited("[500, 1210.5]", "500"), "11:5", "not a pair"},
		{edited("[500, 1210.5]", "[500, 1210.5"), "11:5", "close each bracket"},
		{edited("  - [500, 1210.5]\n", ""), "9:3", "at least 2 points"},
		{edited("{points: [[0, 0], [100, 42]], outside: clamp}", "{0: 0, 100: 42}"), "12:10", "needs a list of points"},
		{edited("points: [[0, 0], [100, 42]], ", ""), "12:10", "a curve needs points"},
		{edited("clamp", "extend"), "12:49", "hold or clamp"},
		{definitions + users + "curves: {}\n", "24:1", "given twice"},
	})
}

func TestRulesOfResults(t *testing.T) {
	const a, b = "name: a, type: REAL, ", "name: b, type: REAL, "
	checkRefusals(t, []refusal{
		{definitions + withExpression("A + $Patn"), "18:21", "did you mean $Patm?"},
		{withExpression("$Level"), "6:17", "remove the $ if it is a tag"},
		{withExtra("over_time: increase", "reset: GRT($x,1)"), "8:16", "no mapping is named x"},
		{withKeys("dest: D[$i]", "expression: A"), "5:13", "no mapping is named i"},
		{withKeys("dest: $D", "expression: A"), "5:11", "not a tag"},
		{withExpression("$yield") + "  - {name: Yield, dest: Line.Yield, expression: A}\n", "6:17", "use its Dest tag, Line.Yield"},
		{withExpression("$net_flow") + "  - {name: net flow, type: REAL, expression: A}\n", "6:17", "rename that mapping"},
		{"constants: {A: 1}\n" + head + "  - {" + a + "expression: X}\n", "6:12", "both this mapping's result and the constant A"},
		{head + "  - {" + a + "expression: $b}\n  - {" + b + "expression: $a}\n", "6:39", "b reads $a, which reads $b;"},
		{head + "  - {" + a + "expression: $a, over_time: increase}\n", "5:39", "a reads $a;"},
		{head + "  - {" + a + "expression: X, enable: 'GRT($a,1)'}\n", "5:55", "a reads $a;"},
	})
	if m := mustParse(t, head+"  - {"+a+"expression: X, over_time: increase, enable: 'LES($a,9)', reset: 'GRT($a,5)'}\n").Mappings[0]; m.IsNamed || m.Named(m.Enable.Operands()[0]) != m {
		t.Errorf("got %+v", m)
	}
}

func TestAnItemThatCallsAFunctionStaysWhole(t *testing.T) {
	m := mustParse(t, definitions+withKeys("for_each: {k: ['F_to_C(T) + 1']}", "dest: D", "expression: '10 * {k}'")).Mappings[0]
	if got := m.Expression.String(); got != "10 * (F_to_C(T) + 1)" {
		t.Errorf("got %s", got)
	}
}

func TestAnAdditionUsesTheNamesOfAnotherFile(t *testing.T) {
	base := mustParse(t, strings.Replace(definitions+users, "$pabs", "2", 1))
	added, err := base.ParseAddition("more.yaml", strings.NewReader(withExpression("Strap($Pabs + $Patm)")))
	if err != nil {
		t.Fatal(err)
	}
	if m := added.Mappings[0]; m.Named(slices.Collect(m.Sources())[0]) != base.Mappings[1] || base.Mappings[1].IsNamed {
		t.Errorf("got %+v", m)
	}
}

func tankFarm(curves, points int) string {
	var b strings.Builder
	b.WriteString(withExpression("Tank0(Level)") + "curves:\n")
	for c := range curves {
		fmt.Fprintf(&b, "  Tank%d:\n", c)
		for x := range points {
			fmt.Fprintf(&b, "    - [%d, %d.5]\n", x, 7*x)
		}
	}
	return b.String()
}

func TestLongCurvesAreReadInPieces(t *testing.T) {
	farm := tankFarm(3, 2000)
	if pieces := cutIntoPieces(farm, pieceMarks); len(pieces) != 3 {
		t.Errorf("got %d pieces, want one for each curve", len(pieces))
	}
	checkCutsChangeNothing(t, farm)
	checkRefusals(t, []refusal{
		{farm + "    - [5, 5]\n", "6011:7", "point 2001 of Tank2"},
		{tankFarm(1, MaxPoints+1), "9:5", "limit is 100000"},
	})
}

func BenchmarkCurve(b *testing.B) {
	content := tankFarm(1, 10_000)
	for b.Loop() {
		mustParse(b, content)
	}
}
