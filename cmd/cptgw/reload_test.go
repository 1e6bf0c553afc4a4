package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/internal/commission/preview"
	"cptgw/internal/sim"
	"cptgw/tools/testkit"
)

const tanks = "{for_each: {n: '0..2'}, dest: 'Litres[{n}]', expression: 'Level[{n}] + In', period: 20ms}"

func startReloadable(t *testing.T, mappings ...string) (b *bench, order func(args ...string) []string) {
	b = newBench(t, sim.Config{}, "Level DINT[3]", "Litres DINT[3]", "Text STRING", "Spare DINT")
	b.configure(mappings...)
	run := launch(t, "run", "--config", b.file, "--listen", anyPort, "--web.enable-reload", "--data-dir", t.TempDir())
	b.await("Out", "42")
	return b, func(args ...string) []string { return append(args, "--listen", run.address()) }
}

func (b *bench) stored() string { return string(testkit.Must(os.ReadFile(b.file))) }

func TestADryRunShowsBothResultsAndChangesNothing(t *testing.T) {
	t.Parallel()
	b, order := startReloadable(t, doubling, "{name: old, type: DINT, expression: 'In + 1'}")
	b.configure(strings.Replace(doubling, "* 2'", "* 3', max: 100", 1), "{dest: Spare, expression: 'Out + 1', period: 20ms}")
	stdout, _ := expectExit(t, 0, order("reload", "--dry-run")...)
	wantAll(t, stdout,
		"changed double, on line\n max: (none) -> 100\n old Out := In * 2\n gives 42\n new Out := In * 3\n gives 63\n",
		"added Spare, on line\n new Spare := Out + 1\n gives 64\n",
		"removed old, on line\n old In + 1\n gives 22\n", "Nothing was changed or written.")
	stdout, _ = expectExit(t, 0, order("reload", "--dry-run", "--json")...)
	if rows := decodeLines[preview.Mapping](t, stdout); len(rows) != 3 || rows[0].Old.Value != "42" || rows[0].New.Value != "63" {
		t.Errorf("got %s", stdout)
	}
	if b.awaitScans(); b.value("Out") != "42" || b.value("Spare") != "0" {
		t.Errorf("Out is %s and Spare %s", b.value("Out"), b.value("Spare"))
	}
	b.configure("{dest: Out, expression: 'In *'}")
	_, stderr := expectExit(t, exitFailed, order("reload", "--dry-run")...)
	wantAll(t, stderr, "a reload would be refused", "line.yaml:3:")
}

func TestAReloadThatWouldStopWorkingMappingsIsRefusedWhole(t *testing.T) {
	t.Parallel()
	b, order := startReloadable(t, doubling, tanks, "{name: broken, type: DINT, expression: Missing}")
	tripling := strings.Replace(doubling, "* 2", "* 3", 1)
	for what, slip := range map[string]string{
		"a source":                    strings.Replace(tanks, "Level", "Levl", 1),
		"a Dest, which names it anew": strings.Replace(tanks, "Litres", "Liters", 1),
		"a type":                      strings.Replace(tanks, "+ In", "+ Text", 1),
	} {
		b.configure(tripling, slip)
		for _, args := range [][]string{{"reload"}, {"reload", "--dry-run"}} {
			stdout, stderr := expectExit(t, exitFailed, order(args...)...)
			wantAll(t, stdout+stderr, "would stop 3 mappings", "line.yaml:4:", "--force")
		}
		if b.awaitScans(); b.value("Out") != "42" {
			t.Fatalf("with a slip in %s, the rest was taken", what)
		}
	}

	// One that was held already, and a new one beside those that work, stop nothing.
	b.configure(tripling, tanks, "{name: broken, type: DINT, expression: Missing + 1}", "{dest: Later, expression: In}")
	stdout, _ := expectExit(t, 0, order("reload")...)
	wantAll(t, stdout, "warning: ", "Later")
	b.await("Out", "63")

	b.configure(doubling, strings.Replace(tanks, "Level", "Levl", 1))
	stdout, _ = expectExit(t, 0, order("reload", "--force")...)
	wantAll(t, stdout, "this stops 3 mappings")
	b.await("Out", "42")
}

func TestASlipInAControllersKeysIsRefused(t *testing.T) {
	t.Parallel()
	b, order := startReloadable(t, doubling)
	for keys, want := range map[string]string{
		"heartbeat: Beet":                 "changed heartbeat of line from Beat to Beet",
		"heartbeat: Beat, owner: Level":   "owner needs a DINT[8]",
		"heartbeat: Beat, project: Other": "Other",
	} {
		b.keys = "timeout: 20s, " + keys
		b.configure(doubling)
		stdout, stderr := expectExit(t, exitFailed, order("reload", "--dry-run")...)
		wantAll(t, stdout+stderr, want, "line.yaml:1:", "would stop 1 mapping: double")
		expectExit(t, exitFailed, order("reload")...)
	}
}

func TestAPreviewTellsOfConstantsAndOfReadersThatLoseTheirWriter(t *testing.T) {
	t.Parallel()
	const reader = "{dest: Spare, expression: 'Out * $K'}"
	b, order := startReloadable(t, doubling)
	b.configure(doubling, reader)
	b.save("constants: {K: 2}\n" + b.stored())
	expectExit(t, 0, order("reload")...)
	b.configure(reader)
	b.save("constants: {K: 2.5}\n" + b.stored())
	stdout, _ := expectExit(t, 0, order("reload", "--dry-run")...)
	wantAll(t, stdout, "changed $K from 2 to 2.5", "no longer writes a tag that is read by 1 mapping: Spare")
}

func TestRevisionsAndRollback(t *testing.T) {
	t.Parallel()
	b := newBench(t, sim.Config{})
	first := "\ufeff# As commissioned\r\n" + b.stored()
	b.save(first)
	start := []string{"run", "--config", b.file, "--listen", anyPort, "--web.enable-reload", "--data-dir", t.TempDir()}
	run := launch(t, start...)
	order := func(args ...string) []string { return append(args, "--listen", run.address()) }
	_, stderr := expectExit(t, exitFailed, order("rollback", "--config", b.file)...)
	wantAll(t, stderr, "nothing to go back to")

	b.configure(strings.Replace(doubling, "* 2", "* 3", 1))
	expectExit(t, 0, order("reload", "--reason", "A new\x1b[2J pump")...)
	expectExit(t, 0, order("reload")...)
	run.stop(0)
	run = launch(t, start...)
	list, _ := expectExit(t, 0, order("revisions")...)
	if wantAll(t, list, "2 (running) ", "by reload: A new", "changed 1 mapping: double", "at a start"); strings.Count(list, "\n") != 3 || strings.Contains(list, "\x1b") {
		t.Errorf("got %q", list)
	}
	shown, _ := expectExit(t, 0, order("revisions", "1")...)
	wantAll(t, shown, "# As commissioned\n", "In * 2")
	compared, _ := expectExit(t, 0, order("revisions", "1", "2")...)
	wantAll(t, compared, "-# As commissioned\n", "+ - {name: double, dest: Out, expression: 'In * 3'", "\n mappings:\n")
	_, stderr = expectExit(t, exitFailed, order("revisions", "9")...)
	wantAll(t, stderr, "there is no revision 9")

	unfinished := b.stored() + "# not yet reloaded\n"
	b.save(unfinished)
	stdout, _ := expectExit(t, 0, order("rollback", "--config", b.file, "--reason", "It overfills")...)
	wantAll(t, stdout, "is revision 1 again", "changed 1 mapping: double")
	b.await("Out", "42")
	backups := testkit.Must(filepath.Glob(b.file + "*.bak"))
	if b.stored() != first || len(backups) != 1 || string(testkit.Must(os.ReadFile(backups[0]))) != unfinished {
		t.Errorf("the file is %q, and the backups are %q", b.stored(), backups)
	}
	list, _ = expectExit(t, 0, order("revisions", "--json")...)
	if got := decodeLines[revisionLine](t, list)[0]; got.Revision != "3" || !got.Running || got.How != "rollback" || got.Restores != "1" || got.Reason != "It overfills" {
		t.Errorf("got %+v", got)
	}
}

func TestARollbackThatIsRefusedLeavesTheFile(t *testing.T) {
	t.Parallel()
	b, order := startReloadable(t, doubling, "{name: extra, type: DINT, expression: Missing}")
	b.configure(doubling, "{name: extra, type: DINT, expression: In}")
	expectExit(t, 0, order("reload")...)
	running := b.stored()
	_, stderr := expectExit(t, exitFailed, order("rollback", "--config", b.file)...)
	wantAll(t, stderr, "would stop 1 mapping: extra", "is as it was")

	other := testkit.File(t, "other.yaml", "# of another gateway\n")
	_, stderr = expectExit(t, exitFailed, order("rollback", "--config", other, "--force")...)
	wantAll(t, stderr, "not the one that was just saved")
	left := testkit.Must(os.ReadDir(filepath.Dir(other)))
	if b.stored() != running || string(testkit.Must(os.ReadFile(other))) != "# of another gateway\n" || len(left) != 1 {
		t.Errorf("the file is %q, and beside the other are %v", b.stored(), left)
	}
}
