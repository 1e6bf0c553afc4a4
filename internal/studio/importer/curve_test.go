package importer

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cptgw/mapping"
	"cptgw/tools/testkit"
)

const strapping = "Level;Volume\n0;0\n500;1210,5\n"

func mergeStrapping(t *testing.T, old, table string) (*Result, string, error) {
	t.Helper()
	output := testkit.File(t, "line.yaml", old)
	result, err := MergeIntoFile(t.Context(), testkit.File(t, "tk1.csv", table), output, "", Options{Curves: []string{"Strap"}})
	return result, contentOf(t, output), err
}

func TestMergeOfACurveChangesOnlyItsPoints(t *testing.T) {
	const points, user = "[[0, 0], [500, 1210.5]]", "mappings:\n  - {dest: V, expression: L}\n"
	for old, want := range map[string]string{
		"\n# Sums\n" + user:                                                                "\ncurves:\n  Strap: " + points + "\n\n# Sums\n" + user,
		"curves:  # none yet\n" + user:                                                     "curves:  # none yet\n  Strap: " + points + "\n" + user,
		"curves: {}\n":                                                                     "curves:\n  Strap: " + points + "\n",
		"curves:\n    A:\n    - [0, 0]\n    - [1, 1]":                                      "curves:\n    A:\n    - [0, 0]\n    - [1, 1]\n    Strap: " + points + "\n",
		"curves:\n  strap: [[0, 0], [1, 1]]  # TK1\n":                                      "curves:\n  strap: " + points + "  # TK1\n",
		"curves: {Strap: {outside: clamp, points: [[0, 0], [1, 1]]}}\n":                    "curves: {Strap: {outside: clamp, points: " + points + "}}\n",
		"curves:\n  A: &a [[0, 0], [1, 1]]\n  Strap: *a\n":                                 "curves:\n  A: &a [[0, 0], [1, 1]]\n  Strap: " + points + "\n",
		"curves:\n  Strap:\n    points:\n    - [0, 0]\n    - [1, 1]\n    outside: clamp\n": "curves:\n  Strap:\n    points:\n      " + points + "\n    outside: clamp\n",
		"curves:\n  Strap: # TK1\n  - [0, 0] # dry\n  - [1, 1]\n":                          "curves:\n  Strap: # TK1\n    [\n      # dry\n      [0, 0], [500, 1210.5]]\n",
	} {
		result, got, err := mergeStrapping(t, oneController+old, strapping)
		if err != nil || got != oneController+want || contentOf(t, result.Backup) != oneController+old {
			t.Errorf("%v\ngot:\n%s\nwant:\n%s", err, got, oneController+want)
		}
		if again, same, err := mergeStrapping(t, got, strapping); err != nil || same != got || !again.Curves.Each[0].Same {
			t.Errorf("a second merge gave %v and\n%s", err, same)
		}
	}
}

func TestMergeOfACurveNamesItsUsers(t *testing.T) {
	const old = oneController + "curves:\n  Strap: [[0, 0], [1, 1]]\nmappings:\n  - {dest: V, expression: Strap(L)}\n  - {dest: W, expression: L}\n"
	result, got, err := mergeStrapping(t, old, strapping+"501;1\n502;2\n503;3\n504;4\n")
	if err != nil || !result.Curves.Each[0].Replaced || !slices.Equal(result.Curves.Users, []string{"V"}) || !strings.Contains(got, "[503, 3],\n    [504, 4]]\n") {
		t.Errorf("got %v, %+v and\n%s", err, result, got)
	}
}

func TestACurveThatCannotBeMergedChangesNothing(t *testing.T) {
	for old, want := range map[string]string{
		"curves:\n  Strap: &a [[0, 0], [1, 1]]\n  B: *a\n":           "YAML anchor",
		"curves:\n  B: &a {points: [[0, 0], [1, 1]]}\n  Strap: *a\n": "YAML anchor",
		"curves: {B: [[0, 0], [1, 1]]}\n":                            "between { and }",
		"constants: {Strap: 1}\n":                                    "already a constant named Strap",
	} {
		if _, got, err := mergeStrapping(t, oneController+old, strapping); err == nil || !strings.Contains(err.Error(), want) || got != oneController+old {
			t.Errorf("got %v and\n%s", err, got)
		}
	}
}

func TestACurveStartsAConfiguration(t *testing.T) {
	table, output := testkit.File(t, "tk1.csv", strapping), filepath.Join(t.TempDir(), "new.yaml")
	for _, name := range []string{"A", "B"} {
		testkit.Must(MergeIntoFile(t.Context(), table, output, "", Options{Curves: []string{name}}))
	}
	testkit.Must(MergeIntoFile(t.Context(), testkit.File(t, "sums.csv", "dest,expression\nV,A(L) + B(L)\n"), output, "", Options{}))
	if config := testkit.Must(mapping.Load(output)); len(config.Mappings) != 1 {
		t.Error(contentOf(t, output))
	}
	for name, want := range map[string]string{"SQRT": "built in", "Tank 1": "named as a tag is", "a: b\n": "named as a tag is"} {
		if _, err := MergeIntoFile(t.Context(), table, output, "", Options{Curves: []string{name}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the name %q gave %v", name, err)
		}
	}
}

func TestCurvesCanFollowTheMappingsThatCallThem(t *testing.T) {
	const old = oneController + `functions: {Net(x): 'Tare(x, 2) + Strap(x)'}
mappings:
  - {for_each: {n: '1..2'}, dest: 'V{n}', expression: 'Strap{n}(L{n}) + Net(L{n})', enable: 'CMP(Cone(L{n}) > 0)'}
`
	result, got, err := mergeStrapping(t, old, strapping)
	if err != nil || !strings.Contains(got, "Strap: [[0, 0]") || !slices.Equal(result.Curves.Undefined, []string{"Cone", "Strap1", "Strap2", "Tare"}) {
		t.Fatalf("got %v, %+v and\n%s", err, result, got)
	}
	if _, err := mapping.Parse("f.yaml", strings.NewReader(got)); err == nil {
		t.Error("a file that lacks curves would run")
	}
	faulty := old + "  - {dest: W, expression: 'Strap(L) +'}\n"
	if _, got, err := mergeStrapping(t, faulty, strapping); err == nil || strings.Contains(err.Error(), "unknown function") || got != faulty {
		t.Errorf("another mistake gave %v and\n%s", err, got)
	}
}

func TestSeveralCurvesOfOneSheet(t *testing.T) {
	const old = oneController + "curves:\n  S1: [[0, 0], [5, 7]]\n  S2: [[0, 0], [1, 1]]\n"
	table := testkit.File(t, "farm.csv", "Level,1,2,3,4\n0,0,0,0,0\n5,7,8,9,10\n")
	merge := func(x string, curves ...string) (string, error) {
		output := testkit.File(t, "line.yaml", old)
		_, err := MergeIntoFile(t.Context(), table, output, "", Options{Curves: curves, XColumn: x})
		return contentOf(t, output), err
	}
	const want = oneController + "curves:\n  S1: [[0, 0], [5, 7]]\n  S2: [[0, 0], [5, 8]]\n  S3: [[0, 0], [5, 9]]\n  S4: [[0, 0], [5, 10]]\n"
	for _, curves := range [][]string{{"S{}"}, {"S3=3", "S2=2", "S4=4"}} {
		if got, err := merge("Level", curves...); err != nil || got != want {
			t.Errorf("%v gave %v and\n%s", curves, err, got)
		}
	}
	for _, c := range []struct{ x, curves, want string }{
		{"", "S{}", "--x-column Level"},
		{"", "S=1", "--x-column Level"},
		{"", "A B", "its column is not named"},
		{"Level", "A", "its column is not named"},
		{"Level", "A=", "its column is not named"},
		{"Level", "S{} A=1", "give it alone"},
		{"Level", "{}", `the heading "1" gives no name`},
		{"Level", "A=1 a=2", "two curves would be named a"},
		{"Level", "SQRT=1", "built in"},
	} {
		if got, err := merge(c.x, strings.Fields(c.curves)...); err == nil || !strings.Contains(err.Error(), c.want) || got != old {
			t.Errorf("%v gave %v and\n%s", c, err, got)
		}
	}
}
