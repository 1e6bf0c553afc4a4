package importer

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/project"
	"cptgw/tools/testkit"
)

// The number of CPTs that each real export gives mappings for.
var importedFromCorpus = map[string]int{
	"aoi-samples-controller.L5X": 7, "drop-tub-program.L5X": 6, "modbus-rung.L5X": 1,
	"random-controller.L5K": 1, "timestamp-controller.L5X": 14, "v37-safety-controller.L5X": 1,
}

// And how many of those mappings need a review. Each cause was looked up in its export.
var reviewedInCorpus = map[string]int{"aoi-samples-controller.L5X": 4, "drop-tub-program.L5X": 6, "modbus-rung.L5X": 1, "timestamp-controller.L5X": 7}

func TestEveryCPTOfTheRealExportsIsAccountedFor(t *testing.T) {
	root := testkit.Corpus(t)
	rows := strings.Split(strings.TrimSpace(contentOf(t, filepath.Join(root, "exports", "SOURCES.tsv"))), "\n")[1:]
	if len(rows) == 0 {
		t.Fatal("no exports are listed")
	}
	for _, row := range rows {
		cells := strings.Split(row, "\t")
		t.Run(cells[0], func(t *testing.T) {
			p, err := project.Open(filepath.Join(root, "exports", cells[0]), project.SkipValues)
			if err != nil {
				t.Fatal(err)
			}
			found, imported := map[string]int{}, 0
			got := importOf(t, p, Options{})
			if t.Logf("%d mappings, %d to review", got.Mappings, len(got.ToReview)); len(got.ToReview) != reviewedInCorpus[cells[0]] {
				t.Errorf("%q need a review, want %d", got.ToReview, reviewedInCorpus[cells[0]])
			}
			for _, entry := range got.Entries {
				if found[entry.Origin]++; entry.Mappings > 0 {
					imported++
				}
			}
			if strconv.Itoa(found["program"]) != cells[4] || strconv.Itoa(found["aoi"]) != cells[5] {
				t.Errorf("found %v, want %s in programs and %s in Add-On Instructions", found, cells[4], cells[5])
			}
			if imported != importedFromCorpus[cells[0]] {
				t.Errorf("imported %d, want %d", imported, importedFromCorpus[cells[0]])
			}
		})
	}
}

func contentOf(t testing.TB, file string) string {
	t.Helper()
	content, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func expectPrintable(t testing.TB, got *imported) {
	t.Helper()
	lines := append(strings.Split(got.yaml, "\n"), got.Notes...)
	for _, entry := range got.Entries {
		lines = append(lines, entry.Location, entry.Dest, entry.Expression, entry.Reason)
	}
	for _, line := range lines {
		if text.Printable(line) != line {
			t.Errorf("%q is not printable", line)
		}
	}
}

// checkAnyExport holds an import to its promises, whatever the export says.
func checkAnyExport(t *testing.T, content string) {
	p, err := project.Read("export", strings.NewReader(content), project.SkipValues)
	if err != nil {
		return
	}
	cpts := 0
	count := func(routines []*project.Routine) {
		for _, routine := range routines {
			for _, in := range routine.Instructions() {
				if in.Name == "CPT" {
					cpts++
				}
			}
		}
	}
	for _, program := range p.Programs {
		count(program.Routines)
	}
	for _, addOn := range p.AddOns {
		count(addOn.Routines)
	}
	got := importOf(t, p, Options{})
	if expectPrintable(t, got); len(got.Entries) != cpts {
		t.Errorf("%d entries for %d CPTs", len(got.Entries), cpts)
	}
}

func FuzzImport(f *testing.F) {
	for _, file := range []string{"../project/testdata/plant.L5X", "../project/testdata/plant.L5K", walkthrough} {
		f.Add(contentOf(f, file))
	}
	f.Add(export("One : Double; Third OF List[3];", double, scheduled("TAG X : REAL; END_TAG", routine("Main", "XIC(A)Double(One)CPT(Third,X)"))))
	f.Fuzz(checkAnyExport)
}

// FuzzImportRungs spends its time on logic, in two tasks of a project that stays well formed.
func FuzzImportRungs(f *testing.F) {
	f.Add("[XIC(A) ,GRT(Third,1) ]ONS(Once)CPT(List[i],X * 2.5)", "XIC(Y.[i])Double(One)CPT(Third,One.Out MOD 3)")
	f.Add("XIC(A)MCR();N: CPT(T.PRE,SQRT(R))JSR(Main,0)", `LBL(L)CMP(X>1)CPT(\P.X,Big)JMP(L)`)
	f.Fuzz(func(t *testing.T, fast, slow string) {
		checkAnyExport(t, export("One : Double; Third OF List[3]; Big : LINT;", double,
			scheduled("TAG X : REAL; END_TAG", routine("Main", fast)), program("Q", routine("Main", slow))))
	})
}
