package main

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cptgw/internal/server/plant"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/tools/manual"
)

// pageAddress is how the manual writes the reader's controller or network.
var pageAddress = regexp.MustCompile(`192\.0\.2\.\d+(/24)?`)

// reader follows a page from top to bottom in an empty folder, with a simulator for a controller.
type reader struct {
	t       *testing.T
	address string
	printed string // by the last command
	table   string // that the page has shown, until a command names its file
}

func follow(t *testing.T, page *manual.Page) *reader {
	configs, err := filepath.Abs("../../configs")
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	if err := os.CopyFS("configs", os.DirFS(configs)); err != nil {
		t.Fatal(err)
	}
	r := &reader{t: t}
	r.save("Line1.L5X", fileText(t, "configs/walkthrough.L5X"))
	r.keep(plant.StartFiller(sim.Config{Family: logix.Family5580, Project: plant.FillerProject}))
	for _, block := range page.Blocks {
		switch block.Language {
		case "yaml":
			r.save("line1.yaml", pageAddress.ReplaceAllString(block.Text, r.address))
		case "csv":
			r.table = block.Text
		}
		for _, command := range block.Commands("cptgw") {
			r.enter(command)
		}
	}
	return r
}

func (r *reader) save(name, content string) {
	if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

func (r *reader) keep(controller simulator, err error) {
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { controller.Close() })
	r.address = controller.Addr()
}

func (r *reader) enter(line manual.Command) {
	t, args := r.t, slices.Clone(line.Words[1:])
	command, err := parseCommandLine(args)
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	if file := command.Flags().Arg(0); r.table != "" && strings.HasSuffix(file, ".csv") {
		r.save(file, r.table)
		r.table = ""
	}
	given := command.Flags().Changed
	if needsMoreThanASimulator(args) {
		return
	}
	if args[0] == "import" && given("address") && strings.HasSuffix(command.Flags().Arg(0), ".L5X") { // from here on the controller runs that project
		r.keep(simulateExport(&sim.Config{}, []string{command.Flags().Arg(0)}, io.Discard))
	}
	for i := range args {
		args[i] = pageAddress.ReplaceAllString(args[i], r.address)
	}
	if strings.Contains(command.Use, " ADDRESS") && !strings.Contains(strings.Join(args, " "), r.address) {
		t.Fatalf("%s: write the controller's address as 192.0.2.10", line)
	}
	if given("config") && !given("export") && !given("offline") {
		r.dialsOnlyTheSimulator(command.Flag("config").Value.String())
	}
	t.Log(line)
	switch name := args[0]; {
	case name == "run" && !given("once"), name == "demo":
		gateway := launch(t, append(args, "--listen", "127.0.0.1:0")...)
		gateway.awaitMetric(`cptgw_scan_duration_seconds_count\{.*\} [1-9]\d*`)
		gateway.stop(0)
	case name == "sim":
		controller := launch(t, append(args, "--listen", "127.0.0.1:0")...)
		controller.find(&controller.stdout, "is listening")
		controller.stop(0)
	case name == "verify":
		r.printed = r.judge(append(args, "--for", "200ms"))
	case name == "promote" && given("evidence"):
		r.printed = r.judge(args)
	default:
		r.printed, _ = expectExit(t, 0, args...)
	}
	if line.Output != "" && r.printed != line.Output {
		t.Errorf("%s prints:\n%s", line, r.printed)
	}
	if line.Redirect != "" {
		r.save(line.Redirect, r.printed)
	}
}

// needsMoreThanASimulator picks the lines that are only parsed: those for an installed,
// running or secured gateway, those for etcd, and those that wait for a lease.
func needsMoreThanASimulator(args []string) bool {
	return slices.ContainsFunc(args, regexp.MustCompile(`^(service|reload|revisions|rollback|drain|health|password|certificate|--lease|--pair|--web\..*|--cluster\..*|/.*|http.*)$`).MatchString)
}

func (r *reader) dialsOnlyTheSimulator(file string) {
	config, err := mapping.Load(file)
	if err != nil {
		r.t.Fatal(err)
	}
	for _, controller := range config.Controllers {
		if controller.Address != r.address {
			r.t.Fatalf("%s would dial %s", file, controller.Address)
		}
	}
}

// judge runs a command that must list the mappings, and may then fail: a simulator runs no logic, so it proves none.
func (r *reader) judge(args []string) string {
	var stdout, stderr strings.Builder
	if status := execute(r.t.Context(), args, &stdout, &stderr); status == exitUsage || stdout.Len() == 0 {
		r.t.Fatalf("exit status %d: %s", status, &stderr)
	}
	return stdout.String()
}

func TestManualCommandsRun(t *testing.T) {
	for _, page := range manualPages(t) {
		t.Run(filepath.Base(page.Name), func(t *testing.T) {
			last := follow(t, page).printed
			if page.Name == "docs/getting-started.md" && !regexp.MustCompile(`^Tank.Level_Pct +REAL +[1-9]`).MatchString(last) {
				t.Errorf("the page does not end with a written value: %s", last)
			}
		})
	}
}
