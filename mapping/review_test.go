package mapping

import (
	"slices"
	"testing"
)

func TestReviewIsOneTextOrAList(t *testing.T) {
	for value, want := range map[string][]string{
		"Ask Ann":                            {"Ask Ann"},
		"['Rung 3: OTE(A), {n}', It’s late]": {"Rung 3: OTE(A), {n}", "It’s late"},
		"\n      - 'a\n        b'\n      - >-\n        c: d\n      -\n": {"a b", "c: d"},
	} {
		for _, file := range []string{
			withExtra("mode: shadow", "review: "+value),
			withKeys("for_each: {n: [1, 2]}", "dest: D{n}", "mode: shadow", "review: "+value, "expression: A"),
			withKeys("name: exported", "type: REAL", "review: "+value, "expression: A"),
		} {
			for _, m := range mustParse(t, file).Mappings {
				if !slices.Equal(m.Review, want) {
					t.Errorf("got %q, want %q, from:\n%s", m.Review, want, file)
				}
			}
		}
	}
}

func TestAnEmptyReviewLetsAMappingWrite(t *testing.T) {
	for _, value := range []string{"", "[]", "''", "~", "[' ']", "\n      # - 'Dealt with'"} {
		if m := mustParse(t, withExtra("review: "+value)).Mappings[0]; m.Review != nil {
			t.Errorf("%q gives %q", value, m.Review)
		}
	}
}

func TestAMappingUnderReviewCannotWrite(t *testing.T) {
	const says = `its review says "First"; deal with each reason and remove the review key`
	checkRefusals(t, []refusal{
		{withExtra("review: [First, Second]"), "7:13", says},
		{withExtra("review: First", "mode: write"), "7:13", says},
		{withExtra("<<: {review: First}"), "7:18", says},
		{withKeys("for_each: {m: [shadow, write]}", "dest: D{m}", "review: First", "mode: '{m}'", "expression: A"), "7:13", says},
		{withExtra("review: First", "mode: shadwo"), "8:11", "use write or shadow"},
		{withExtra("review:", "  - Rung 3: it is skipped"), "8:9", "put each reason in single quotes"},
		{withExtra("mode: shadow", "review: First", "  enable:Run"), "8:13", "takes the next line for more of this value"},
	})
}
