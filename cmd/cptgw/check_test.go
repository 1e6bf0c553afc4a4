package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/internal/sim"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

func TestCheckAGoodConfiguration(t *testing.T) {
	b := newBench(t, sim.Config{})
	stdout, _ := expectExit(t, 0, "check", "--config", b.file)
	wantAll(t, stdout, "line: 1756-L83E/B", "every 20ms", "1 mapping on 1 controller: 0 errors, 0 warnings.")

	t.Setenv("CPTGW_CONFIG", b.file)
	stdout, _ = expectExit(t, 0, "check", "--json")
	if load := decodeLines[loadLine](t, stdout)[0]; load.Kind != "load" || load.Period != "20ms" || load.Mappings != "1" || load.Idle == "0" {
		t.Error(stdout)
	}
	b.wantNoWrite()
	b.wantClosed()
}

func TestCheckGivesOneFigureForASteadyLoad(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.keys = "timeout: 20s"
	b.configure("{name: shown, type: DINT, expression: In}")
	stdout, _ := expectExit(t, 0, "check", "--config", b.file)
	wantAll(t, stdout, "Requests a second: 1\n", "s 1 3 ")
}

func TestCheckListsEveryProblem(t *testing.T) {
	b := newBench(t, sim.Config{}, "Limit REAL readonly", "Ratio REAL")
	b.configure("{dest: Out, expression: 'Inn * 2'}", "{dest: Limit, expression: 'In'}", "{dest: OK.1, expresion: 'In'}")
	stdout, _ := expectExit(t, exitFailed, "check", "--config", b.file)
	wantAll(t, stdout, "line.yaml:5:", "expression", "Tags are checked once the file has no errors.")

	b.configure("{dest: Out, expression: 'Inn * 2'}", "{dest: Limit, expression: 'In'}")
	stdout, _ = expectExit(t, exitFailed, "check", "--config", b.file, "--json")
	if lines := decodeLines[problemLine](t, stdout); lines[0].Kind != "error" || lines[0].Line != "3" || lines[0].Column != "30" || lines[1].Line != "4" {
		t.Error(stdout)
	}
	b.wantNoWrite()

	accepts := b.Stats().Accepts
	stdout, _ = expectExit(t, 0, "check", "--config", b.file, "--offline")
	wantAll(t, stdout, "Tag names and types were not checked.")
	if b.Stats().Accepts != accepts {
		t.Error("--offline connected")
	}
}

func TestCheckWarningsLeaveTheStatus0(t *testing.T) {
	b := newBench(t, sim.Config{}, "Small SINT")
	b.configure("{dest: Small, expression: 'In / 2 * 1000'}")
	stdout, _ := expectExit(t, 0, "check", "--config", b.file)
	wantAll(t, stdout, ": warning: ", "0 errors")
}

func TestCheckFailsWhereTheHeartbeatWouldStop(t *testing.T) {
	t.Parallel()
	const count = 400 // of three services each, which is 2.4 s; a busy computer only makes it longer
	var tags, mappings []string
	for i := range count {
		tags = append(tags, fmt.Sprintf("In%d DINT", i), fmt.Sprintf("Out%d DINT", i))
		mappings = append(mappings, fmt.Sprintf("{dest: Out%d, expression: In%[1]d, period: 100ms}", i))
	}
	b := newBench(t, sim.Config{Speed: sim.Speed{Service: 2 * time.Millisecond}}, tags...)
	b.keys = "heartbeat: Beat, max_requests_per_second: 500"
	b.configure(mappings...)
	stdout, _ := expectExit(t, exitFailed, "check", "--config", b.file)
	wantAll(t, stdout, "heartbeat", "period: ", "1 error")
	b.wantNoWrite()
}

func TestCheckFindsTheControllerOfAnExport(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.save(`controllers: [{name: one, address: '127.0.0.1:1'}, {name: two, address: '127.0.0.1:2'}]
mappings: [{name: m, controller: two, type: REAL, expression: 'Line.Yeild'}]`)
	check := func(status int, exports ...string) string {
		t.Helper()
		args := []string{"check", "--config", b.file}
		for _, export := range exports {
			args = append(args, "--export", export+walkthroughExport)
		}
		stdout, stderr := expectExit(t, status, args...)
		return stdout + stderr
	}
	wantAll(t, check(exitFailed, "TWO="), "Yield")
	wantAll(t, check(exitUsage, ""), "--export one=")
	wantAll(t, check(exitUsage, "two=", "two="), "two exports")
	wantAll(t, check(exitFailed, "three="), `no controller "three"`)
}

func TestCheckRefusesAConsumedDest(t *testing.T) {
	b, export := newBench(t, sim.Config{}), filepath.Join("testdata", "dest-is-input.L5X")
	b.keys = "timeout: 20s"
	for mode, status := range map[string]int{"write": exitFailed, "shadow": 0} {
		b.configure("{dest: FromLine2, expression: Count, mode: " + mode + "}")
		stdout, _ := expectExit(t, status, "check", "--config", b.file, "--export", export)
		wantAll(t, stdout, "FromLine2 holds a consumed tag's data")
	}
}

func TestTextFromAFileCannotSteerTheTerminal(t *testing.T) {
	b := newBench(t, sim.Config{Project: steering})
	for _, mapping := range []string{doubling, `{name: "\e[2J", dest: Out, expression: In}`, `{dest: Out, expression: "In \e[2J"}`, `{"\e[2J": 1}`} {
		b.configure(mapping)
		for _, line := range []string{"check", "run --once", "run --once --log-format json", "verify --for 50ms"} {
			var output transcript
			execute(t.Context(), append(strings.Fields(line), "--config", b.file), &output, &output)
			if got := output.String(); got == "" || strings.Contains(got, "\x1b") {
				t.Errorf("%s with %s printed %q", line, mapping, got)
			}
		}
	}
}

func TestCheckListsTheExpansion(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.configure(doubling, "{for_each: {n: 09..10}, dest: 'TK{n}_Litres', expression: 'TK{n}_Level * 12.5'}")
	stdout, _ := expectExit(t, 0, "check", "--config", b.file, "--offline", "--list")
	wantAll(t, stdout, "4 n=09 TK09_Litres line 1s TK09_Litres TK09_Level * 12.5", "3 mappings on 1 controller")
	stdout, _ = expectExit(t, 0, "check", "--config", b.file, "--offline", "--list", "--json")
	if lines := decodeLines[listedMapping](t, stdout); len(lines) != 3 || lines[0].Valid != "OK" || lines[2].Item != "n=10" || lines[2].Dest != "TK10_Litres" {
		t.Error(stdout)
	}
}

func TestCheckShowsTheLoad(t *testing.T) {
	const ms = time.Millisecond
	report := gateway.Report{Controllers: []gateway.CheckedController{{
		Controller: &mapping.Controller{Name: "line"}, IsTimed: true, IdleShare: 0.004, BusyShare: 0.442, Watchdog: 7 * time.Second,
		Speed: gateway.Speed{Request: 3012 * time.Microsecond, Service: 131 * time.Microsecond, Wire: 20 * ms},
		Scans: []gateway.ScanCost{
			{Period: 100 * ms, Mappings: 40, Idle: 1, Busy: 2, IdleServices: 40, BusyServices: 80, IdleBytes: 900, BusyBytes: 2000, IdleTime: 28 * ms, BusyTime: 1234 * ms, Interval: 2057 * ms},
			{Period: 2 * time.Second, Mappings: 1, Idle: 1, Busy: 1, IdleServices: 3, BusyServices: 3, IdleBytes: 200, BusyBytes: 200, IdleTime: 23 * ms, BusyTime: 23 * ms},
		},
	}}}
	var out, asJSON strings.Builder
	if err := errors.Join(printReport(&out, report), (&checkOptions{asJSON: true}).print(&asJSON, nil, report)); err != nil {
		t.Fatal(err)
	}
	wantAll(t, out.String(), "Speed, as measured: 3ms a request and 0.13ms a service, plus 20ms on the network",
		"under 1% of the time, and up to 44% of the time when", "takeover: 7000 ms", "Services a second: 401.5, and up to 801.5", "Bytes a second: 9100, and up to 20100",
		"every 100ms 28ms to 1.23s 10 to 20 400 to 800 9000 to 20000 40 mappings", "every 2s 23ms 0.5 1.5 100 1 mapping")
	wantAll(t, asJSON.String(), `"idle_scan_seconds":"0.028","busy_scan_seconds":"1.234","busy_interval_seconds":"2.057","speed":"measured","request_seconds":"0.003012",`+
		`"service_seconds":"0.000131","network_seconds":"0.02","idle_controller_percent":"0.4","busy_controller_percent":"44.2","watchdog_seconds":"7"`)
}

func TestCheckAtADeskSaysThatTheSpeedIsAssumed(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.keys = "family: 5570"
	b.configure("{name: m, type: REAL, expression: Line.Yield}")
	stdout, _ := expectExit(t, 0, "check", "--config", b.file, "--export", walkthroughExport)
	wantAll(t, stdout, "Speed, assumed from published figures for a 5570: 3ms a request and 0.13ms a service", "every 1s 3.4ms ")
}

func TestCheckWritesATrace(t *testing.T) {
	b := newBench(t, sim.Config{})
	file := b.file + ".pcapng"
	expectExit(t, 0, "check", "--config", b.file, "--trace", file)
	if content, err := os.ReadFile(file); err != nil || !strings.Contains(string(content), "Beat") {
		t.Errorf("the trace has %d bytes and not the list of tags: %v", len(content), err)
	}
}

func TestCheckFailsWhenAShortcutReadsAnotherTag(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.SetQuirks(sim.Quirks{InstancesOffByOne: true})
	stdout, _ := expectExit(t, exitFailed, "check", "--config", b.file)
	wantAll(t, stdout, "reads: plain")
	b.wantNoWrite()
}

func TestCheckSendsAWorkbookToImport(t *testing.T) {
	b := &bench{t: t, file: filepath.Join(t.TempDir(), "sums.xlsx")}
	b.save("PK\x03\x04")
	stdout, _ := expectExit(t, exitFailed, "check", "--config", b.file)
	if wantAll(t, stdout, "Excel workbook", "cptgw import"); strings.Contains(stdout, "Save As") {
		t.Errorf("import reads a workbook as it is:\n%s", stdout)
	}
}

func TestCheckForetellsWhatAScanSends(t *testing.T) {
	b := newBench(t, sim.Config{}, "Levels REAL[40]", "Litres REAL[40]", "Flow REAL")
	b.keys = "timeout: 20s"
	b.configure("{for_each: {n: 0..39}, dest: 'Litres[{n}]', expression: 'Levels[{n}] + Flow + In'}")
	stdout, _ := expectExit(t, 0, "check", "--config", b.file, "--json")
	foretold := decodeLines[loadLine](t, stdout)[0]

	// The one scan changes every result, and its requests are the last before the connections close.
	_, log := expectExit(t, 0, "run", "--once", "--config", b.file, "--log-level", "debug")
	requests := regexp.MustCompile(`request="(?:Multiple|Read Tag|Write Tag).* services=(\d+) sent=(\d+) received=(\d+)`).FindAllStringSubmatch(log, -1)
	number := func(digits string) int { n, _ := strconv.Atoi(digits); return n }
	var services, bytes int
	for _, request := range requests[len(requests)-number(foretold.Busy):] {
		services, bytes = services+number(request[1]), bytes+number(request[2])+number(request[3])
	}
	if services == 0 || services != number(foretold.BusyServices) || bytes != number(foretold.BusyBytes) {
		t.Errorf("the scan took %d services and %d bytes, and check foretold %+v", services, bytes, foretold)
	}
}

// checkOfManyTags returns the arguments of a check against an export that has the tags Tank0_Level, Tank1_Level and so on.
func checkOfManyTags(tb testing.TB, tags int, mappings string) []string {
	tb.Helper()
	var export strings.Builder
	export.WriteString(`<RSLogix5000Content TargetType="Controller"><Controller Use="Target" Name="P" ProcessorType="1756-L83E"><Tags>`)
	for i := range tags {
		fmt.Fprintf(&export, `<Tag Name="Tank%d_Level" TagType="Base" DataType="REAL" ExternalAccess="Read/Write"/>`, i)
	}
	export.WriteString(`</Tags></Controller></RSLogix5000Content>`)
	config := "controllers: [{name: line, address: '192.0.2.10'}]\nmappings:\n" + mappings
	return []string{"check", "--config", testkit.File(tb, "line.yaml", config), "--export", testkit.File(tb, "Line.L5X", export.String())}
}

func misspeltTanks(count int) string {
	return fmt.Sprintf("  - {for_each: {n: '0..%d'}, dest: 'Tank{n}_Litres', expression: 'Tank{n}_Levl * 2'}\n", count-1)
}

func TestCheckListsAThousandProblems(t *testing.T) {
	args := checkOfManyTags(t, 10, misspeltTanks(600))
	stdout, _ := expectExit(t, exitFailed, append(args, "--json")...)
	lines := decodeLines[problemLine](t, stdout)
	if last := lines[1000]; len(lines) != 1002 || last.Kind != "error" || !strings.Contains(last.Message, "more than 1000 problems") {
		t.Errorf("got %d lines with the load, and as the last problem %v", len(lines), last)
	}
	stdout, _ = expectExit(t, exitFailed, args...)
	wantAll(t, stdout, "did you mean Tank0_Level?", "600 mappings on 1 controller: more than 1000 problems.")
}

// BenchmarkCheckOfMissingTags shows that ten times the tags, all missing, take no more than ten times as long.
func BenchmarkCheckOfMissingTags(b *testing.B) {
	for _, count := range []int{2_000, 20_000} {
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			args := checkOfManyTags(b, count, misspeltTanks(count))
			for b.Loop() {
				if status := execute(b.Context(), args, io.Discard, io.Discard); status != exitFailed {
					b.Fatalf("exit status %d", status)
				}
			}
		})
	}
}
