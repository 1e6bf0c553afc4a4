package main

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/internal/commission"
	"cptgw/internal/sim"
	"cptgw/internal/studio/project"
	"cptgw/logix"
)

// verifyWhile verifies while the plant goes through some states, and ends with Ctrl-C.
func (b *bench) verifyWhile(states int, enter func(state int32), wantStatus int, flags ...string) string {
	b.t.Helper()
	enter(1)
	verify := launch(b.t, append([]string{"verify", "--config", b.file, "--for", "8 hours"}, flags...)...)
	for state := range int32(states) {
		enter(state + 1)
		b.awaitVerdicts()
	}
	verify.stop(wantStatus)
	return verify.stdout.String()
}

// setTogether is a ladder scan, of which no request sees a part.
func (b *bench) setTogether(values map[string]int32) {
	b.Update(func(tx *sim.Tx) {
		for tag, value := range values {
			if err := tx.Set(tag, logix.Dint(value)); err != nil {
				b.t.Error(err)
			}
		}
	})
}

func (b *bench) double(in int32) { b.setTogether(map[string]int32{"In": in, "Out": 2 * in}) }

func (b *bench) verifyWhileDoubling(wantStatus int, flags ...string) string {
	b.t.Helper()
	return b.verifyWhile(3, b.double, wantStatus, flags...)
}

// benchOf serves the tags and values of an export, and imports it.
func benchOf(t *testing.T, export string, family logix.Family) *bench {
	t.Helper()
	export = filepath.Join("testdata", export)
	p, err := project.Open(export)
	if err != nil {
		t.Fatal(err)
	}
	b := newBench(t, sim.Config{Family: family})
	b.Download(p.Identity().Project, p.Catalog())
	if err := b.Load(p.Values()); err != nil {
		t.Fatal(err)
	}
	config, _ := expectExit(t, 0, "import", export, "--address", b.Addr())
	b.save(strings.NewReplacer("period: 500ms", "period: 10ms", "period: 100ms", "period: 10ms").Replace(config))
	return b
}

func TestAnIdlePlantProvesNothing(t *testing.T) {
	t.Parallel()
	b := benchOf(t, "idle-plant.L5X", logix.Family5580)
	b.save(strings.Replace(fileText(t, b.file), "Flow * 12.5", "Flow * 9999.0", 1))
	still := func(int32) {}
	wantAll(t, b.verifyWhile(1, still, 0), "total agrees in", "not proven: its only result was 0", "1 agree, 0 differ; 0 proven.")
	line := b.verifyWhile(1, still, exitFailed, "--strict", "--json")
	wantAll(t, line, `"verdict":"agrees"`, `"proven":false`, `"distinct":"1"`)
}

func TestADifferenceUpstreamIsNotBlamedDownstream(t *testing.T) {
	t.Parallel()
	b := benchOf(t, "upstream-blames-downstream.L5X", logix.Family5570)
	verdicts := b.verifyWhile(2, func(int32) {}, exitFailed)
	wantAll(t, verdicts, "room differs", "share agrees", "1 agree, 1 differ, 1 never enabled")
}

func TestProofTakesThreeResults(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{}, "Fixed DINT")
	b.set("Fixed", logix.Dint(12))
	b.configure("{name: double, dest: Out, expression: 'In * 2', period: 10ms}", "{dest: Fixed, expression: '3 * 4', period: 10ms}")
	wantAll(t, b.verifyWhile(2, b.double, exitFailed, "--strict"), "not proven: it agreed on only 2 different results", "proven: 1 result, 12", "; 1 proven.")
	got := decodeLines[commission.Finding](t, b.verifyWhileDoubling(0, "--strict", "--json"))[0].Evidence
	if want := (commission.Evidence{Proven: true, Lowest: "2", Highest: "6", Distinct: "3", DistinctAgreed: "3", Digest: got.Digest}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestATotalAtRestProvesNothing(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{}, "Flow DINT")
	b.configure("{dest: Out, expression: 'Out + Flow * 9999', period: 10ms}")
	wantAll(t, b.verifyWhileDoubling(exitFailed, "--strict"), "Out agrees", "not proven: it reads its own Dest")
}

func TestAGatewaysOwnWritesProveNothing(t *testing.T) {
	t.Parallel()
	for sign, c := range map[string]struct{ controller, mapping, want string }{
		"a heartbeat": {"heartbeat: Beat", "", "not proven: a running gateway writes"},
		"a valid tag": {"slot: 0", ", valid: OK", "not proven: its valid tag was true"},
	} {
		t.Run(sign, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, sim.Config{})
			b.keys = c.controller
			b.configure("{dest: Out, expression: '6 * 7', period: 10ms" + c.mapping + "}") // one result would prove it
			gateway := launch(t, "run", "--config", b.file, "--listen", "127.0.0.1:0")
			b.await("Out", "42")
			verify := launch(t, "verify", "--config", b.file, "--for", "10s")
			verify.find(&verify.stderr, " of 10s: 1 agree, 0 differ; 0 proven")
			verify.stop(0)
			gateway.stop(0)
			wantAll(t, verify.stdout.String(), c.want, "own writes proves nothing")
		})
	}
}

func TestVerifySaysWhenItCouldNotSeeAGateway(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.keys = "slot: 0"
	b.configure(doubling)
	wantAll(t, b.verifyWhile(1, b.double, 0), "Some mappings are in write mode", "own writes proves nothing")
}

func TestCtrlCStillGivesTheReport(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{Project: "Filler"}, "Copy DINT")
	b.configure(`{name: '=1+1', description: '<script>alert("°")</script>', unit: m³, dest: Out, expression: '-In * -2', period: 10ms}`,
		"{name: wrong, dest: Copy, expression: In, period: 10ms}")
	page, sheet := filepath.Join(t.TempDir(), "report.HTML"), filepath.Join(t.TempDir(), "report.csv")

	b.verifyWhileDoubling(exitFailed, "--report", page)
	html := fileText(t, page)
	wantAll(t, html, "1 of 2 proven", "stopped before the planned 8h0m0s", b.Addr(), ">Filler</td>", currentBuild().Version,
		"Out = -In * -2", "3 different results, from 2 to 6&nbsp;m³", "&lt;script&gt;", "The controller had 0, and cptgw computed 1.")
	for _, unwanted := range []string{"At the end", "<script", "src=", "href=", "url("} {
		if strings.Contains(html, unwanted) {
			t.Errorf("the page has %s", unwanted)
		}
	}

	b.verifyWhileDoubling(exitFailed, "--report", sheet)
	content, marked := strings.CutPrefix(fileText(t, sheet), "\uFEFF")
	rows, err := csv.NewReader(strings.NewReader(content)).ReadAll()
	if err != nil || !marked || len(rows) != 3 {
		t.Fatalf("%v in:\n%s", err, content)
	}
	var cells strings.Builder
	for i, heading := range rows[0] {
		cells.WriteString(heading + ":" + rows[2][i] + "\n")
	}
	wantAll(t, cells.String(), "mapping:'=1+1\n", "expression:'-In * -2\n", "proven:yes\n", "lowest:2\nhighest:6\nunit:m³\n", "project:Filler\n")
}

func TestVerifyRefusesAReportBeforeItRuns(t *testing.T) {
	b := newBench(t, sim.Config{})
	_, stderr := expectExit(t, exitUsage, "verify", "--config", b.file, "--for", "1d", "--report", b.file)
	wantAll(t, stderr, "ends in .html or .csv")
	_, stderr = expectExit(t, exitFailed, "verify", "--config", b.file, "--for", "1d", "--report", filepath.Join(t.TempDir(), "none", "r.csv"))
	wantAll(t, stderr, "cannot be written")
}

func TestAReportReplacesOnlyAReport(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{})
	b.double(21)
	for name, mine := range map[string]string{"sums.csv": "dest,expression\nOut,In * 2\n", "notes.html": "<!DOCTYPE html>\n<p>Notes"} {
		file := filepath.Join(t.TempDir(), name)
		for range 2 {
			b.verifyWhile(1, b.double, 0, "--report", file)
		}
		if err := os.WriteFile(file, []byte(mine), 0o600); err != nil {
			t.Fatal(err)
		}
		_, stderr := expectExit(t, exitFailed, "verify", "--config", b.file, "--for", "50ms", "--report", file)
		if wantAll(t, stderr, "choose another name"); fileText(t, file) != mine {
			t.Errorf("%s was replaced", name)
		}
	}
}

func TestARunThatComparedNothingKeepsTheEarlierReport(t *testing.T) {
	t.Parallel()
	b, file := newBench(t, sim.Config{}), filepath.Join(t.TempDir(), "report.html")
	verifyInVain := func() string {
		b.SetRefusing(true)
		defer b.SetRefusing(false)
		stdout, stderr := expectExit(t, exitFailed, "verify", "--config", b.file, "--for", "1h", "--report", file)
		return stdout + stderr
	}
	verifyInVain()
	wantAll(t, fileText(t, file), "Nothing was compared")
	b.verifyWhileDoubling(0, "--report", file)
	wantAll(t, verifyInVain(), "this run shows nothing", "the earlier report")
	wantAll(t, fileText(t, file), "1 of 1 proven")
}

func TestResultsAboveMaxProveNothing(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{})
	b.configure("{dest: Out, expression: In * 2, max: 1, period: 10ms}")
	wantAll(t, b.verifyWhileDoubling(exitFailed, "--strict"), "not proven: max would hold its results")
}
