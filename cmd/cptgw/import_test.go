package main

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"cptgw/internal/sim"
	"cptgw/tools/testkit"
)

const walkthroughExport = "../../configs/walkthrough.L5X"

// expectExit runs a command line that must end with that status.
func expectExit(t *testing.T, want int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if status := execute(t.Context(), args, &out, &errs); status != want {
		t.Fatalf("cptgw %s: exit status %d, want %d\n%s%s", strings.Join(args, " "), status, want, &out, &errs)
	}
	return out.String(), errs.String()
}

func fileText(t *testing.T, file string) string {
	t.Helper()
	content, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(content), "\r\n", "\n")
}

func TestImportKeepsTheConfigurationApartFromTheSummary(t *testing.T) {
	yaml, summary := expectExit(t, 0, "import", walkthroughExport, "--address", "192.0.2.10", "--family", "5370", "--slot", "7")
	if !strings.HasPrefix(yaml, "# Written by") || !strings.Contains(yaml, "address: '192.0.2.10'") || !strings.Contains(yaml, "slot: 7\n    family: 5570") {
		t.Errorf("standard output:\n%s", yaml)
	}
	if !strings.HasPrefix(summary, "Imported 6 of 7 CPTs") || !strings.Contains(summary, "cptgw verify") || strings.Contains(summary, "cptgw sim") {
		t.Errorf("standard error:\n%s", summary)
	}
}

func TestImportSummaryNamesTheMappingsToReview(t *testing.T) {
	b := &bench{t: t, file: filepath.Join(t.TempDir(), "scratch.L5K")}
	b.save(`CONTROLLER Plant TAG N : DINT; K : DINT; END_TAG
PROGRAM P (MAIN := "Main") ROUTINE Main N: MOV(5,N)CPT(K,N + 1)MOV(6,N); END_ROUTINE END_PROGRAM END_CONTROLLER`)
	_, summary := expectExit(t, 0, "import", b.file)
	wantAll(t, summary, "To review, 1 of 1:\n k\n")
}

func TestImportJSON(t *testing.T) {
	output := filepath.Join(t.TempDir(), "line.yaml")
	stdout, _ := expectExit(t, 0, "import", walkthroughExport, "--json", "-o", output)
	lines := strings.Split(strings.TrimSpace(stdout), "\n")
	if len(lines) != 7 {
		t.Fatalf("%d lines for 7 CPTs:\n%s", len(lines), stdout)
	}
	const first = `{"origin":"program","location":"Filler/Filling rung 0","dest":"Litres","expression":"Area * Level * 1000.0","imported":true,"mappings":"1","reason":""}`
	var refused, addOn importedLine
	if err := json.Unmarshal([]byte(lines[5]), &refused); err != nil || refused.Imported || !strings.Contains(refused.Reason, "OTU changes") {
		t.Errorf("%s: %v", lines[5], err)
	}
	if err := json.Unmarshal([]byte(lines[6]), &addOn); err != nil || addOn.Origin != "aoi" || addOn.Mappings != 2 || lines[0] != first {
		t.Errorf("%s: %v", stdout, err)
	}
}

func TestImportRefusals(t *testing.T) {
	output := filepath.Join(t.TempDir(), "line.yaml")
	expectExit(t, exitUsage, "import")
	expectExit(t, exitUsage, "import", walkthroughExport, "--json")
	expectExit(t, exitUsage, "import", walkthroughExport, "--family", "5")
	expectExit(t, exitFailed, "import", walkthroughExport, "--address", "192.0.2.10/1", "--slot", "2", "-o", output)
	expectExit(t, 0, "import", walkthroughExport, "-o", output)
	if _, stderr := expectExit(t, exitFailed, "import", walkthroughExport, "--family", "5570", "-o", output); !strings.Contains(stderr, "--force") {
		t.Error(stderr)
	}
	before := fileText(t, output)
	expectExit(t, 0, "import", walkthroughExport, "--family", "5570", "-o", output, "--force")
	if !strings.Contains(before, "family: 5580") || !strings.Contains(fileText(t, output), "family: 5570") {
		t.Error("the file was not replaced by --force alone")
	}
}

func TestSamplesOfTheImportingPage(t *testing.T) {
	page, export := fileText(t, "../../docs/importing.md"), fileText(t, walkthroughExport)
	_, table, _ := strings.Cut(page, "```csv\n")
	table, _, _ = strings.Cut(table, "```")
	t.Chdir(t.TempDir())
	if err := errors.Join(os.WriteFile("Line1.L5X", []byte(export), 0o600), os.WriteFile("my sums.csv", []byte(table), 0o600)); err != nil {
		t.Fatal(err)
	}
	expectExit(t, 0, "import", "Line1.L5X", "-o", "bottling.yaml")
	if summary, _ := expectExit(t, 0, "import", "my sums.csv", "-o", "my sums.yaml"); !strings.Contains(summary, `check --config "my sums.yaml"`) {
		t.Error(summary)
	}
	if report, _ := expectExit(t, 0, "check", "--config", "bottling.yaml", "--export", "Line1.L5X"); !strings.Contains(report, "0 errors, 0 warnings") {
		t.Error(report)
	}
}

// verifyImported tries for longer and longer, since a busy machine may not finish a scan in a short run.
func verifyImported(t *testing.T, config string, wantStatus int, want string) {
	t.Helper()
	var report strings.Builder
	for duration := 400 * time.Millisecond; duration < time.Minute; duration *= 2 {
		report.Reset()
		status := execute(t.Context(), []string{"verify", "--config", config, "--for", duration.String()}, &report, io.Discard)
		if status == wantStatus && strings.Contains(report.String(), want) {
			return
		}
	}
	t.Fatalf("verify never gave status %d and %q:\n%s", wantStatus, want, &report)
}

func TestImportVerifyAndRunAgainstTheSimulatedExport(t *testing.T) {
	controller, err := simulateExport(&sim.Config{}, []string{walkthroughExport}, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	defer controller.Close()
	config := filepath.Join(t.TempDir(), "bottling.yaml")
	expectExit(t, 0, "import", walkthroughExport, "--address", controller.Addr(), "-o", config)
	verifyImported(t, config, 0, "7 mappings: 7 agree, 0 differ")
	if results, _ := expectExit(t, 0, "run", "--config", config, "--once"); !strings.Contains(results, "97.5") {
		t.Error(results)
	}

	expectExit(t, 0, "write", controller.Addr(), "Program:Filler.Litres=1")
	verifyImported(t, config, exitFailed, "The controller has 1, and cptgw computes 1875")

	handedOver := strings.ReplaceAll(fileText(t, config), "mode: shadow", "mode: write")
	if err := os.WriteFile(config, []byte(handedOver), 0o600); err != nil {
		t.Fatal(err)
	}
	if report, _ := expectExit(t, 0, "check", "--config", config, "--export", walkthroughExport); !strings.Contains(report, "also writes Line.Yield, at Reports/Main rung 1") {
		t.Error(report)
	}
	expectExit(t, 0, "run", "--config", config, "--once")
	if values, _ := expectExit(t, 0, "read", controller.Addr(), "Program:Filler.Litres"); !strings.Contains(values, "1875") {
		t.Error(values)
	}
}

func TestImportMergeAndForceSayWhatTheyDid(t *testing.T) {
	b := &bench{t: t, file: filepath.Join(t.TempDir(), "line.yaml")}
	expectExit(t, exitUsage, "import", walkthroughExport, "--merge")
	expectExit(t, exitUsage, "import", walkthroughExport, "--merge", "--force", "-o", b.file)
	expectExit(t, 0, "import", walkthroughExport, "--merge", "-o", b.file)
	kept, _, _ := strings.Cut(fileText(t, b.file), "  - name: 'reports_cases'")
	b.save(strings.NewReplacer("mode: shadow", "mode: write", "* 1000.0", "* 999.0").Replace(kept))
	summary, _ := expectExit(t, 0, "import", walkthroughExport, "--merge", "-o", b.file)
	wantAll(t, summary, "Added 1 mapping", "already had 5 the same", "reports_cases", "configuration: Area * LevelScale.Out * 999.0", "import: Area * LevelScale.Out * 1000.0")

	merged := fileText(t, b.file)
	summary, _ = expectExit(t, 0, "import", walkthroughExport, "--force", "-o", b.file)
	_, backup, _ := strings.Cut(summary, "it is kept as ")
	if backup, _, _ = strings.Cut(backup, "\n"); fileText(t, backup) != merged {
		t.Errorf("%s is not the old file", backup)
	}
}

func TestImportedSamplesAgreeWithTheirExports(t *testing.T) {
	for sample, want := range map[string]string{"forward-jmp": ": 1 agree", "axis-member": ": 1 agree", "message-member": ": 2 agree"} {
		export, config := "../../internal/studio/importer/testdata/"+sample+".L5X", filepath.Join(t.TempDir(), "line.yaml")
		controller, err := simulateExport(&sim.Config{}, []string{export}, io.Discard)
		if err != nil {
			t.Fatal(err)
		}
		expectExit(t, 0, "import", export, "--address", controller.Addr(), "-o", config)
		verifyImported(t, config, 0, want)
		controller.Close()
	}
}

func TestImportOfACurveSaysWhichColumnIsWhich(t *testing.T) {
	table, config := testkit.File(t, "tk1.csv", "Level (mm);Volume (l)\n0;0\n500;1210,5\n"), filepath.Join(t.TempDir(), "line.yaml")
	for _, want := range []string{"X is Level (mm), from 0 to 500.\n  Y is Volume (l), from 0 to 1210.5.", "already has these 2 points"} {
		if summary, _ := expectExit(t, 0, "import", table, "--curve", "Strap1", "--merge", "-o", config); !strings.Contains(summary, want) {
			t.Errorf("no %q in:\n%s", want, summary)
		}
	}
	if _, complaint := expectExit(t, 2, "import", table, "--curve", ""); !strings.Contains(complaint, "needs a name") {
		t.Error(complaint)
	}
}

func TestImportOfCurvesSaysWhichAreStillMissing(t *testing.T) {
	table := testkit.File(t, "farm.csv", "Level (mm),01,02,03\n0,0,0,0\n500,10,20,30\n")
	config := testkit.File(t, "plant.yaml", `controllers: [{name: line, address: 192.0.2.10}]
mappings:
  - {for_each: {n: '01..03'}, dest: 'V{n}', expression: 'Strap{n}(L{n})'}
`)
	merge := []string{"import", table, "--x-column", "Level (mm)", "--merge", "-o", config, "--curve"}
	summary, _ := expectExit(t, 0, append(merge, "Strap02=02")...)
	wantAll(t, summary, "Y is 02, from 0 to 20.", "does not define: Strap01, Strap03.")
	summary, _ = expectExit(t, 0, append(merge, "Strap{}")...)
	wantAll(t, summary, "Wrote the curve Strap01", "Strap02 in", "Wrote the curve Strap03", "changes 2 mappings: V01, V03")
	expectExit(t, 0, "check", "--offline", "--config", config)
}

func TestImportUpdateShowsWhatItChanged(t *testing.T) {
	const file = "controllers: [{name: line, address: 192.0.2.10}]\nmappings:\n  - {name: n, dest: X, max: 5, expression: A}\n"
	sheet := testkit.File(t, "sums.csv", "name,dest,max,mode\nn,Y,,shadow\n")
	summary, _ := expectExit(t, 0, "import", sheet, "--merge", "--update", "-o", testkit.File(t, "line.yaml", file))
	wantAll(t, summary, "Changed 1 mapping.", "n (line 3): max", "old: 5", "new: (none)", "n (line 3): mode", "new: shadow", "a new Dest starts in shadow")

	config := testkit.File(t, "line.yaml", file)
	lines, _ := expectExit(t, 0, "import", sheet, "--merge", "--update", "--json", "-o", config)
	wantAll(t, lines, `"changes":[{"mapping":"n","key":"dest","old":"X","new":"Y"},{"mapping":"n","key":"mode","old":"write","new":"shadow"},{"mapping":"n","key":"max","old":"5","new":""}]`)

	_, complaint := expectExit(t, exitUsage, "import", sheet, "--update", "-o", config)
	wantAll(t, complaint, "add --merge")
	_, complaint = expectExit(t, 1, "import", walkthroughExport, "--merge", "--update", "-o", config)
	wantAll(t, complaint, "is a Studio 5000 export", "leave out --update")
	_, complaint = expectExit(t, 1, "import", sheet, "--merge", "--update", "-o", config+".typo")
	wantAll(t, complaint, "no file", "to update")
}
