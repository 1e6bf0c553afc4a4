package importer

import (
	"fmt"
	"strings"
	"testing"

	"cptgw/tools/testkit"
)

const updateHead = oneController + "mappings:\n"

func update(t *testing.T, output, content string) (*Result, error) {
	t.Helper()
	return MergeIntoFile(t.Context(), testkit.File(t, "sums.csv", content), output, "", Options{Update: true})
}

func TestUpdateTakesChangedCells(t *testing.T) {
	const block = "  - {for_each: 1..2, dest: 'X{n}', period: «1s→5s», expression: 'A{n}'}\n"
	for name, c := range map[string]struct{ marked, sheet, changes string }{
		"keeps the rest": {
			"  # Mine\n  - dest: X\n    valid: OK\n    max: «5→7.5» # bar\n    unit: m\n    expression: «A→'A * 2'»\n",
			"Tag;Formula;Max\nx;A * 2;7,5\n", "X expression A>A * 2, X max 5>7.5",
		},
		"an emptied cell": {
			"  - {dest: X, «max: 5, period: 2s, →»expression: A}\n  - {dest: Y, period: 1s, expression: A}\n",
			"dest,max,period\nX,,\nY,,\n", "X period 2s>1s, X max 5>",
		},
		"other spellings": {
			"  - {name: n, program: P, dest: X, period: 0.5s, on_bad: 0.0, description: \"a\\nb\", expression: A+1}\n",
			"name,dest,expression,period,on_bad,description\n,Program:P.X,a + 1,500ms,0,a b\n", "",
		},
		"the case of a unit": {"  - {dest: X, unit: «mw→MW», expression: A}\n", "dest,unit\nX,MW\n", "X unit mw>MW"},
		"no program column":  {"  - {program: P, dest: X, expression: «A→B»}\n", "dest,expression\nX,B\n", "P/X expression A>B"},
		"keys that need others": {
			"  - {name: n, type: REAL, over_time: average, window: «1m→5m», expression: A}\n", "name,window\nn,5m\n", "n window 60s>300s",
		},
		"one label": {
			"  - {dest: X, labels: {«area: N, line: 1, old: x→area: 'S', line: '1'»}, expression: A}\n",
			"dest,Label: area,Label: old\nX,S,\n", "X labels area: N; line: 1; old: x>area: S; line: 1",
		},
		"a name before a Dest": {
			"  - {«→mode: shadow, »name: a, dest: «X→Y», expression: A}\n  - {name: b, dest: «Y→X», mode: shadow, expression: B}\n", "name,dest\na,Y\nb,X\n",
			"a dest X>Y, a mode write>shadow, b dest Y>X",
		},
		"a name stays with another Dest": {"  - {«→name: 'X', »dest: «X→Y», mode: shadow, expression: A}\n", "name,dest\nX,Y\n", "X dest X>Y"},
		"another Dest starts in shadow": {
			"  - {name: n, dest: «X→Y», mode: «write→shadow», expression: A}\n", "name,dest,mode\nn,Y,write\n", "n dest X>Y, n mode write>shadow",
		},
		"another program starts in shadow": {
			"  - {name: n, program: «P→Q», dest: X, mode: «write→shadow», expression: A}\n", "name,program\nn,Q\n", "n program P>Q, n mode write>shadow",
		},
		"a new name": {"  - {name: «a→b», dest: X, expression: A}\n", "name,dest\nb,X\n", "a name a>b"},
		"a first Dest": {
			"  - {«→dest: 'X', mode: shadow, »name: n, type: REAL, expression: A}\n", "name,dest,mode\nn,X,write\n", "n dest >X, n mode >shadow",
		},
		"a shared Dest": {
			"  - {dest: X, enable: P, expression: A}\n  - {dest: X, enable: Q, expression: «B→C»}\n", "dest,enable,expression\nX,Q,C\n", "X#2 expression B>C",
		},
		"a whole block": {block, "dest,expression,period\nX1,A1,5s\nX2,A2,5s\n", "X1 period 1s>5s, X2 period 1s>5s"},
		"a new row that a changed one uses": {
			"«→\n  # Line 2\n  - name: 'n'\n    type: 'REAL'\n    expression: 'B'\n»  - {dest: X, expression: «A→'$n'»}\n",
			"name,type,dest,expression\nn,REAL,,B\n,,X,$n\n", "X expression A>$n",
		},
	} {
		t.Run(name, func(t *testing.T) {
			before, want := testkit.Sides(updateHead + c.marked)
			output := testkit.File(t, "line.yaml", before)
			var changes []string
			for _, d := range testkit.Must(update(t, output, c.sheet)).Merge.Changes {
				changes = append(changes, fmt.Sprintf("%s %s %s>%s", d.Name, d.Key, d.Existing, d.Imported))
			}
			if got := contentOf(t, output); got != want || strings.Join(changes, ", ") != c.changes {
				t.Errorf("got %q and\n%s\nwant\n%s", changes, got, want)
			}
			if again := testkit.Must(update(t, output, c.sheet)); again.Backup != "" || again.Merge.Changed > 0 {
				t.Errorf("a second update gave\n%s", contentOf(t, output))
			}
		})
	}
}

func TestUpdateLeavesModeValidAndReview(t *testing.T) {
	const file = updateHead + "  - {dest: X, valid: OK, expression: A}\n  - {dest: Y, mode: shadow, review: Why, expression: A}\n"
	output := testkit.File(t, "line.yaml", file)
	var got []string
	for _, d := range testkit.Must(update(t, output, "dest,mode,valid,review\nX,shadow,,Doubt\nY,write,New,\n")).Merge.Differences {
		got = append(got, fmt.Sprintf("%s %s %s>%s", d.Name, d.Key, d.Existing, d.Imported))
	}
	const want = "X mode write>shadow, X valid OK>, X review >Doubt, Y mode shadow>write, Y valid >New, Y review Why>"
	if strings.Join(got, ", ") != want || contentOf(t, output) != file {
		t.Errorf("got %q and\n%s", got, contentOf(t, output))
	}
}

func TestUpdateRefusesWhatIsInDoubt(t *testing.T) {
	const file = updateHead + "  - {for_each: 1..2, dest: 'T{n}', expression: 'A{n}'}\n  - {dest: X, max: 5, expression: A}\n" +
		"  - {dest: Y, enable: P, expression: A}\n  - {dest: Y, enable: Q, expression: A}\n"
	for sheet, want := range map[string]string{
		"dest,expression\nX,B\nT1,A1\nT2,B\n": "sums.csv:4:2: T2 is the item n=2 of the for_each block on line 5",
		"dest,period\nT1,5s\n":                "its period cannot change alone",
		"dest,expression\nX,0\n":              "sums.csv:2:2: the expression of X would become 0",
		"dest,expression,max\nX,A\n":          "ends before its max cell",
		"name,enable\nY,TRUE\n":               "would become TRUE or FALSE",
		"dest,min\nX,6\n":                     "sums.csv:2:2: min 6 is above max 5",
		"dest,max\nY,1\n":                     "2 mappings: Y, Y#2",
		"name,max\nX,1\nx,2\n":                "line 2 is also named X",
		"dest,max\nNew,1\n":                   "needs expression",
		"expression,max\nA,1\n":               "no name column and no dest column",
		"name,period\nY,5s\n":                 "would then be refused",
		"IE_VER := 2.26;\n":                   "leave out --update",
	} {
		output := testkit.File(t, "line.yaml", file)
		if _, err := update(t, output, sheet); err == nil || !strings.Contains(err.Error(), want) || contentOf(t, output) != file {
			t.Errorf("%q: got %v, want %q", sheet, err, want)
		}
	}
}
