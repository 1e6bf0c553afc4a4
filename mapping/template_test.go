package mapping

import "testing"

func TestAnItemThatIsAnExpressionCountsAsItsValue(t *testing.T) {
	for _, c := range []struct{ key, template, item, want string }{
		{"expression", "10 * {k}", "5 + 1", "10 * (5 + 1)"},
		{"expression", "{k}*10-{k}", "A-B", "(A-B)*10-(A-B)"},
		{"expression", "10 / {k}", "(A)*(B)", "10 / ((A)*(B))"},
		{"expression", "10 * {k}", "(A)OR(B)", "10 * ((A)OR(B))"},
		{"expression", "A mod {k} and 3", "B OR C", "A mod (B OR C) and 3"},
		{"expression", "-{k}", "A + B", "-(A + B)"},
		{"expression", "{k} ** 2", "-3", "(-3) ** 2"},
		{"expression", "{k} ** 2", "NOT(A)", "(NOT(A)) ** 2"},
		{"expression", "10 {times} {k}", "5 + 1", "10 * (5 + 1)"},
		{"dest", "List[2 * {k}]", "i + 1", "List[2 * (i + 1)]"},
		{"enable", "CMP(Level > 2 * {k})", "A + B", "CMP(Level > 2 * (A + B))"},
		{"enable", "CMP(A > 0 && {k})", "B > 1 || C > 1", "CMP(A > 0 && (B > 1 || C > 1))"},

		// No whole operand.
		{"expression", "A {k} B", "+", "A + B"},
		{"expression", "A {k}", "- 5 * B", "A - 5 * B"},
		{"expression", "Motor {k}", "-5 * B", "Motor -5 * B"},
		{"expression", "2 * TK{k}", "1 + A", "2 * TK1 + A"},
		{"expression", "2 * {k}.Level", "A + B", "2 * A + B.Level"},
		{"expression", "2 * {k}(B)", "A + SIN", "2 * A + SIN(B)"},
		{"expression", "2 * {k} - B", "A +", "2 * A + - B"},
		{"enable", "XIC(A){k}", "XIO(B) XIC(C)", "XIC(A)XIO(B) XIC(C)"},
		{"description", "10 * {k}", "5 + 1", "10 * 5 + 1"},

		// The text stays where parentheses could not matter, and with it the digests.
		{"expression", "{k}", "5 + 1", "5 + 1"},
		{"expression", "10 * ({k}) + ATAN2({k}, List[ {k} ])", "5 + 1", "10 * (5 + 1) + ATAN2(5 + 1, List[ 5 + 1 ])"},
		{"expression", "A * {k} + 2 ** {k}", "-1.5e-3", "A * -1.5e-3 + 2 ** -1.5e-3"},
		{"expression", "10 * {k}", "List[i + 1].PV", "10 * List[i + 1].PV"},
		{"expression", "10 * {k}", "SQRT(A + B)", "10 * SQRT(A + B)"},
		{"expression", "10 * {k}", "(5 + 1)", "10 * (5 + 1)"},
	} {
		lines := map[string]string{"dest": "D", "expression": "A"}
		lines[c.key] = c.template
		file := withKeys("for_each: [{times: '*', k: " + Quote(c.item) + "}]")
		for key, value := range lines {
			file += "    " + key + ": " + Quote(value) + "\n"
		}
		if got := mustParse(t, file).Mappings[0].Setting(c.key); got != c.want {
			t.Errorf("%s with %s is %s, want %s", c.template, c.item, got, c.want)
		}
	}
}

func TestAMistakeAfterAnItemInParenthesesKeepsItsPlace(t *testing.T) {
	checkRefusals(t, []refusal{{withKeys("for_each: {k: ['5 + 1']}", "dest: D", "expression: 10 * {k} + A ^ 2"), "7:30", "**"}})
}
