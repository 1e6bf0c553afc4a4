package importer

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"cptgw/mapping"
	"cptgw/tools/testkit"
	"cptgw/tools/testkit/mappingtest"
)

const oneController = "controllers:\n  - name: line1\n    address: '192.0.2.10'\n"

// mergeInto merges twice, and checks that every old line is kept and that the second time adds nothing.
func mergeInto(t *testing.T, old, name, content, controller string) (*Merge, *mapping.Config) {
	t.Helper()
	file, output := testkit.File(t, name, content), testkit.File(t, "line.yaml", old)
	result, err := MergeIntoFile(t.Context(), file, output, controller, Options{})
	if err != nil {
		t.Fatal(err)
	}
	merged := contentOf(t, output)
	rest := merged
	for line := range strings.Lines(strings.Replace(old, " []", "", 1)) {
		var found bool
		if _, rest, found = strings.Cut(rest, line); !found {
			t.Fatalf("%q is gone from\n%s", line, merged)
		}
	}
	if len(result.Merge.Added) > 0 && contentOf(t, result.Backup) != old {
		t.Error("the backup is not the old file")
	}
	if again, err := MergeIntoFile(t.Context(), file, output, controller, Options{}); err != nil || again.Backup != "" || contentOf(t, output) != merged {
		t.Errorf("a second merge gave %v and\n%s", err, contentOf(t, output))
	}
	config, err := mapping.Load(output)
	if err != nil {
		t.Fatal(err)
	}
	return result.Merge, config
}

func plant(rungs ...string) string { return export("", scheduled(routine("Main", rungs...))) }

func expectFormulas(t *testing.T, config *mapping.Config, want string) {
	t.Helper()
	var got []string
	for _, m := range config.Mappings {
		got = append(got, fmt.Sprintf("%s: %s=%s %s", m.Name, m.Dest, m.Expression, m.Setting("mode")))
	}
	if strings.Join(got, "; ") != want {
		t.Errorf("got  %s\nwant %s", strings.Join(got, "; "), want)
	}
}

func TestMergeAddsWhatIsNewInScanOrderAndKeepsTheRest(t *testing.T) {
	merge, config := mergeInto(t, oneController+`mappings:
  # Handed over: its rung is gone.
  - dest: R
    expression: 'Z / 2.0'

  # Mine.
  - name: renamed
    dest: x
    expression: 'Y*3'  # corrected on site
    period: 100ms
    max: 5
      # a remark on max

  - name: y
    dest: Y_Gateway
    expression: 'z+1'
    period: 0.1s
#  - name: z
#    dest: 'Z'
listen: '127.0.0.1:9818'
`, "plant.L5K", plant("CPT(i,1)", "CPT(X,Y * 2)", "CPT(List[0],X)", "CPT(Y,Z + 1)", "CPT(Z,4)", "XIC(A)CPT(X,0)"), "")
	expectFormulas(t, config, "R: R=Z / 2.0 write; i: i=1 shadow; renamed: x=Y*3 write; list_0: List[0]=X shadow; y: Y_Gateway=z+1 write; x-2: X=0 shadow")
	want := fmt.Sprintf("[i list_0 x-2] 0 [{renamed 20 expression Y*3 Y * 2} {y %d dest Y_Gateway Y}] [R] [Z]", config.Mappings[4].Position("dest").Line)
	if got := fmt.Sprint(merge.Added, merge.Same, merge.Differences, merge.OnlyInFile, merge.CommentedOut); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestMergeKnowsAMappingHoweverItIsWritten(t *testing.T) {
	source := export("GW_Usable : BOOL;", scheduled("TAG Own : DINT; END_TAG", routine("Main", "XIO(GW_Usable)CPT(List[1],Y)", "CPT(List[2],Y)", "CPT(List[3],Y)", "CPT(Own,1)", "XIC(B)CPT(X,Own)", "XIC(A)CPT(X,2)")))
	merge, config := mergeInto(t, oneController+`mappings:
- for_each: {n: 1..2}
  dest: 'List[{n}]'
  expression: Y
  period: 100ms
- {dest: 'Program:P.Own', expression: 1, period: 100ms}
- {name: x, dest: X, expression: 2, enable: XIC(A), period: 100ms}
`, "plant.L5K", source, "")
	expectFormulas(t, config, "List[1]: List[1]=Y write; List[2]: List[2]=Y write; list_3: List[3]=Y shadow; Program:P.Own: Program:P.Own=1 write; x-2: X=Own shadow; x: X=2 write")
	if merge.Same != 4 || merge.Differences != nil {
		t.Errorf("got %+v", merge)
	}
}

func TestMergeFindsTheListInAnyLayout(t *testing.T) {
	for _, old := range []string{
		oneController,
		oneController + "mappings: []  # none yet\n",
		"---\nMappings:\n" + oneController + "...\n",
		"  controllers: [{name: a, address: 192.0.2.10}]\n  mappings:\n",
	} {
		_, config := mergeInto(t, old, "sums.csv", "dest,expression\nX,Y\nZ,Y\n", "")
		expectFormulas(t, config, "X: X=Y shadow; Z: Z=Y shadow")
	}
}

func TestMergeOfRowsTakesNoNameFromAKeptMapping(t *testing.T) {
	merge, config := mergeInto(t, oneController+"mappings:\n  - {dest: X, expression: Y, max: 5, mode: shadow}\n", "sums.csv", "dest,expression,max,mode\nX,Z,,\nX,Y,7.5,write\n", "")
	expectFormulas(t, config, "x-2: X=Z shadow; X: X=Y shadow")
	if got := fmt.Sprint(merge.Differences); got != "[{X 11 mode shadow write} {X 11 max 5 7.5}]" {
		t.Error(got)
	}
}

func TestMergeKeepsTheEncoding(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)
	old, _ := utf16.NewEncoder().String(strings.ReplaceAll(oneController, "\n", "\r\n"))
	output := testkit.File(t, "line.yaml", old)
	if _, err := MergeIntoFile(t.Context(), testkit.File(t, "sums.csv", "dest,expression,unit\nX,Y,°C\n"), output, "", Options{}); err != nil {
		t.Fatal(err)
	}
	if merged, err := utf16.NewDecoder().String(contentOf(t, output)); err != nil || !strings.Contains(merged, "\r\n    unit: '°C'\r\n") {
		t.Errorf("got %q, %v", merged, err)
	}
}

func TestMergeChoosesTheController(t *testing.T) {
	const two = oneController + "  - {name: line2, address: 192.0.2.20, project: Plant}\nmappings:\n  - {name: x, controller: line1, dest: X, expression: Y}\n"
	for chosen, want := range map[string]string{"": "line2", "LINE1": "line1"} {
		_, config := mergeInto(t, two, "plant.L5K", plant("CPT(X,Y)", "CPT(Z,Y)"), chosen)
		if last := config.Mappings[len(config.Mappings)-1]; last.Name != "z" || last.Controller.Name != want {
			t.Errorf("with %q, %s went to %s", chosen, last.Name, last.Controller.Name)
		}
	}
}

func TestMergeLeavesTheProjectAlone(t *testing.T) {
	for _, c := range []struct{ line, chosen, project, differences string }{
		{"", "", "", "[]"},
		{"    project: '*'\n", "", mapping.AnyProject, "[]"},
		{"    project: PLANT\n", "", "PLANT", "[]"},
		{"    project: Other\n", "line1", "Other", "[{line1 4 project Other Plant}]"},
	} {
		merge, config := mergeInto(t, oneController+c.line, "plant.L5K", plant("CPT(X,Y)"), c.chosen)
		if got := config.Controllers[0].Project; got != c.project || fmt.Sprint(merge.Differences) != c.differences || len(merge.Added) != 1 {
			t.Errorf("with %q, the project is %q after %+v", c.line, got, merge)
		}
	}
}

func TestMergeComparesTheKeysForFaultsAndGaps(t *testing.T) {
	merge, config := mergeInto(t, oneController+"mappings:\n  - {dest: X, expression: X + 1, max_gap: 1 min}\n", "sums.csv",
		"Tag,Formula,On overflow,On I/O fault,Max gap (s),On gap\nX,X + 1,write,ignore,0,skip\nZ,Z + 1,Write,Ignore,90,Skip\n", "")
	const want = "[{X 5 on_overflow hold write} {X 5 on_io_fault hold ignore} {X 5 max_gap 60s 0s} {X 5 on_gap incomplete skip}]"
	if got := fmt.Sprint(merge.Differences); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if z := config.Mappings[1]; !z.WriteOverflows || !z.IgnoreIOFaults || z.MaxGap != 90*time.Second || !z.SkipGaps {
		t.Errorf("the new row gave %+v", z)
	}
}

func TestAMergeThatIsRefusedChangesNothing(t *testing.T) {
	const row = "dest,expression\nX,Y\n"
	for _, c := range []struct{ old, source, address, want string }{
		{oneController + "mappings:\n  - dest: X\n", row, "", "must be mended first"},
		{oneController + "  - {name: line2, address: 192.0.2.20}\n", row, "", "name one with --controller"},
		{oneController, row, "192.0.2.99", "name one with --controller"},
		{oneController + "    project: Other\n", plant("CPT(X,Y)"), "", "name one with --controller"},
		{oneController, "controller,dest,expression\nline9,X,Y\n", "", "has no controller line9"},
		{oneController + "    heartbeat: X\n", row, "", "also the heartbeat"},
		{oneController + "mappings: [{dest: Z, expression: Y}]\n", row, "", "between [ and ]"},
		{oneController, "dest,expression\nX,Y +\n", "", "source:2:2"},
	} {
		output := testkit.File(t, "line.yaml", c.old)
		_, err := MergeIntoFile(t.Context(), testkit.File(t, "source", c.source), output, "", Options{Address: c.address})
		if err == nil || !strings.Contains(err.Error(), c.want) || contentOf(t, output) != c.old {
			t.Errorf("got %v, want %q", err, c.want)
		}
		expectFolder(t, output, c.old)
	}
}

func TestMergeAddsRowsInShadow(t *testing.T) {
	rows := testkit.File(t, "sums.csv", "dest,expression,mode,review\nKept,Y,write,\nDeleted,Y,WRITE,\nDoubted,Y,write,Why\nNew,Y,,\n")
	for output, want := range map[string][2]string{
		testkit.File(t, "line.yaml", oneController+"mappings:\n  - {dest: Kept, expression: Y}\n"): {"write", "2 new rows"},
		filepath.Join(t.TempDir(), "absent.yaml"):                                                  {"shadow", "3 new rows"},
	} {
		result := testkit.Must(MergeIntoFile(t.Context(), rows, output, "", Options{}))
		expectFormulas(t, testkit.Must(mapping.Load(output)), "Kept: Kept=Y "+want[0]+"; Deleted: Deleted=Y shadow; Doubted: Doubted=Y shadow; New: New=Y shadow")
		if notes := fmt.Sprint(result.Notes); !strings.Contains(notes, want[1]+" to write, but --merge adds every row in shadow") {
			t.Errorf("the notes are %s", notes)
		}
	}
}

func TestNoCutChangesARow(t *testing.T) {
	const rows = "name,dest,expression,enable,trigger,period,mode,min,max,valid,description,review\n" +
		"a,X,Y * 2,Run,rising,100ms,write,0,9,X_OK,Flow,\n,Z,Y,XIO(Run),,,,,5,,,\"First\nSecond\"\n"
	output := filepath.Join(t.TempDir(), "sums.yaml")
	testkit.Must(ImportToFile(t.Context(), testkit.File(t, "sums.csv", rows), output, false, Options{}))
	mappingtest.ExpectCutsToChangeNoMapping(t, contentOf(t, output))

	output = testkit.File(t, "line.yaml", oneController+"  - {name: line2, address: 192.0.2.20}\nmappings:\n- {controller: line1, dest: X, expression: Y}\n")
	testkit.Must(MergeIntoFile(t.Context(), testkit.File(t, "sums.csv", rows), output, "line2", Options{}))
	mappingtest.ExpectCutsToChangeNoMapping(t, contentOf(t, output))
	if merged := testkit.Must(mapping.Load(output)).Mappings; len(merged) != 3 || fmt.Sprint(merged[2].Review) != "[First Second]" || len(merged[2].Review) != 2 {
		t.Errorf("got\n%s", contentOf(t, output))
	}
}

func TestMergeAddsReviewToMappingsInShadowAndOnlyNamesTheRest(t *testing.T) {
	merge, config := mergeInto(t, oneController+`mappings:
  - dest: X
    mode: shadow
    review:
      - Mine
    expression: Y
  - {dest: Z, expression: Y}
  - for_each: {n: 1..3}
    mode: shadow
    dest: 'List[{n}]'
    expression: Y
  - for_each: [{n: 4, m: shadow}, {n: 5, m: write}]
    mode: '{m}'
    dest: 'List[{n}]'
    expression: Y
  - {dest: i, mode: shadow, expression: Y}
`, "plant.L5K", plant("XIC(A)CLR(X)", "XIC(A)CLR(Z)", "XIC(A)CLR(List[1])", "XIC(A)CLR(List[2])", "XIC(A)CLR(List[4])", "CPT(R,Y)", "XIC(A)CLR(R)", "CPT(i,Y)"), "")
	var reviews, reported []string
	for _, m := range config.Mappings {
		reviews = append(reviews, m.Name+fmt.Sprint(regexp.MustCompile(`Mine|rung \d`).FindAllString(m.Setting("review"), -1)))
	}
	const block = "[rung 2 rung 3]"
	if got, want := strings.Join(reviews, " "), "X[Mine rung 0] Z[] List[1]"+block+" List[2]"+block+" List[3]"+block+" List[4][] List[5][] r[rung 6] i[]"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	for _, review := range merge.Reviews {
		reported = append(reported, fmt.Sprint(review.Name, " ", review.Line, len(review.Reasons), review.Writes))
	}
	if got, want := strings.Join(reported, "; "), "X 5 1 false; Z 11 1 true; List[1] 12 1 false; List[2] 12 1 false; List[4] 19 1 true"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestMergeOfRowsOverTimeWithLabels(t *testing.T) {
	const rows = "dest,expression,over_time,per,reset,reset_at,previous,Label: name,labels\n" +
		"Hours,1,total,1h,Clear,\"6:00\n18:00\",Before,it's: #1,area=North\n"
	merge, config := mergeInto(t, "time_zone: UTC\n"+oneController, "sums.csv", rows, "")
	for key, want := range map[string]string{"per": "3600s", "reset": "Clear", "reset_at": "06:00, 18:00", "previous": "Before", "labels": "area: North\nname: it's: #1"} {
		if got := config.Mappings[0].Setting(key); got != want || len(merge.Added) != 1 {
			t.Errorf("%s is %q, want %q", key, got, want)
		}
	}
	_, err := importFile(t, "sums.csv", strings.Replace(rows, "area=", "job=", 1), Options{})
	if err == nil || !strings.Contains(err.Error(), "sums.csv:2:9: the label job is reserved") {
		t.Errorf("got %v", err)
	}
}

func TestMergedRowsUseTheFilesNames(t *testing.T) {
	const old = "constants: {K: 2.5}\nfunctions:\n  Twice(x): x * 2\n" + oneController + "  - {name: line2, address: 192.0.2.20}\n" +
		"mappings:\n  - {name: Pabs, controller: line1, type: REAL, expression: P + 1}\ncurves:\n  Strap: [[0, 0], [1, 2]]\n"
	const rows = "name,dest,type,expression\n,X,,Strap(Twice(line2::L) * $K) + $Pabs + $net\nnet,,REAL,A - B\n,Y,,$K\n"
	merge, config := mergeInto(t, old, "sums.csv", rows, "line1")
	if len(merge.Added) != 3 || !config.Mappings[0].IsNamed || !config.Mappings[2].IsNamed {
		t.Errorf("got %+v", merge)
	}
	if _, err := importFile(t, "sums.csv", rows, Options{}); err == nil || !strings.Contains(err.Error(), "with --merge") {
		t.Errorf("without the file: %v", err)
	}
	_, err := MergeIntoFile(t.Context(), testkit.File(t, "sums.csv", "name,dest,type,expression\nPabs,,REAL,Q\n,X,,$Pabs\n"), testkit.File(t, "line.yaml", old), "line2", Options{})
	if err == nil || !strings.Contains(err.Error(), "rename one of the two") {
		t.Errorf("with a name that is taken: %v", err)
	}
}
