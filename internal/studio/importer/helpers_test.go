package importer

import (
	"bufio"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"cptgw/internal/studio/project"
	"cptgw/tools/testkit"
)

// Fixtures are L5K, which is the shorter form. The two readers are tested
// against each other in package project.
const commonTags = `A : BOOL; B : BOOL; C : BOOL; Once : BOOL; X : DINT; Y : DINT; Z : DINT; i : DINT;
	R : REAL; List : DINT[8]; T : TIMER; Hidden : DINT (ExternalAccess := None); `

// export returns a controller with the common tags, more tags, and other blocks.
func export(tags string, blocks ...string) string {
	return `CONTROLLER Plant (ProcessorType := "1756-L83E") TAG ` + commonTags + tags + " END_TAG\n" + strings.Join(blocks, "\n") + "\nEND_CONTROLLER"
}

func routine(name string, rungs ...string) string {
	return "ROUTINE " + name + " N: " + strings.Join(rungs, ";\nN: ") + ";\nEND_ROUTINE\n"
}

func program(name string, blocks ...string) string {
	return "PROGRAM " + name + ` (MAIN := "Main") ` + strings.Join(blocks, " ") + " END_PROGRAM\n"
}

// scheduled returns the program P in a task of 100 ms.
func scheduled(blocks ...string) string {
	return program("P", blocks...) + "TASK Fast (Type := PERIODIC, Rate := 100) P; END_TASK"
}

// imported is a result with its YAML, and that as a general parser reads it.
type imported struct {
	*Result
	Entries     []Entry
	yaml        string
	Controllers []map[string]string
	Keys        []map[string]string // of each mapping
}

// capture runs an import, and checks that its account adds up.
func capture(t testing.TB, options Options, run func(*bufio.Writer, Options) (*Result, error)) (*imported, error) {
	t.Helper()
	var out strings.Builder
	var entries []Entry
	options.OnEntry = func(entry Entry) { entries = append(entries, entry) }
	buffered := bufio.NewWriter(&out)
	r, err := run(buffered, options)
	if err := errors.Join(err, buffered.Flush()); err != nil {
		if out.Len() > 0 || entries != nil {
			t.Errorf("a refused file left output: %s", &out)
		}
		return nil, err
	}
	var file struct {
		Controllers []map[string]string
		Mappings    []map[string]texts
	}
	if err := yaml.Unmarshal([]byte(out.String()), &file); err != nil {
		t.Fatalf("%v in\n%s", err, &out)
	}
	counted := 0
	for _, entry := range entries {
		if counted += entry.Mappings; entry.Mappings == 0 && entry.Reason == "" {
			t.Errorf("a CPT is not accounted for: %+v", entry)
		}
	}
	if len(file.Mappings) != r.Mappings || counted != r.Mappings || len(entries) != r.Found {
		t.Errorf("the file has %d mappings, the entries %d and the total %d", len(file.Mappings), counted, r.Mappings)
	}
	got := &imported{Result: r, Entries: entries, yaml: out.String(), Controllers: file.Controllers}
	for i, m := range file.Mappings {
		got.Keys = append(got.Keys, map[string]string{})
		for key, value := range m {
			got.Keys[i][key] = strings.Join(value, "\n")
		}
	}
	return got, nil
}

// texts is one text, or a list of them.
type texts []string

func (t *texts) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.SequenceNode {
		return node.Decode((*[]string)(t))
	}
	*t = texts{node.Value}
	return nil
}

// importOf imports a project, and checks what must hold for every import.
func importOf(t testing.TB, p *project.Project, options Options) *imported {
	t.Helper()
	got, err := capture(t, options, func(out *bufio.Writer, options Options) (*Result, error) {
		return importProject("export", p, out, options), nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, keys := range got.Keys {
		if keys["mode"] != "shadow" {
			t.Errorf("a mapping is not in shadow: %v", keys)
		}
	}
	checkAgainstExport(t, got.yaml, p)
	return got
}

func importText(t testing.TB, content string) *imported {
	t.Helper()
	p, err := project.Read("export", strings.NewReader(content))
	if err != nil {
		t.Fatal(err)
	}
	return importOf(t, p, Options{})
}

func importFile(t *testing.T, name, content string, options Options) (*imported, error) {
	t.Helper()
	file := testkit.File(t, name, content)
	return capture(t, options, func(out *bufio.Writer, options Options) (*Result, error) {
		return Import(t.Context(), file, out, options)
	})
}

// expectMappings compares mappings written as "dest = expression if enable rising".
func (got *imported) expectMappings(t *testing.T, want ...string) {
	t.Helper()
	var lines []string
	for _, keys := range got.Keys {
		line := fmt.Sprintf("%s = %s", keys["dest"], keys["expression"])
		if keys["enable"] != "" {
			line += " if " + keys["enable"]
		}
		lines = append(lines, strings.TrimSpace(line+" "+keys["trigger"]))
	}
	if !slices.Equal(lines, want) {
		t.Errorf("got  %q\nwant %q\nin\n%s", lines, want, got.yaml)
	}
}

func (got *imported) column(key string) string {
	var values []string
	for _, keys := range got.Keys {
		values = append(values, keys[key])
	}
	return strings.Join(values, " ")
}

// prose returns the file as one line, with wrapped comments joined.
func (got *imported) prose() string {
	return strings.Join(slices.DeleteFunc(strings.Fields(got.yaml), func(word string) bool { return word == "#" }), " ")
}

func (got *imported) expectProse(t *testing.T, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got.prose(), part) {
			t.Errorf("%q is not in\n%s", part, got.yaml)
		}
	}
}

// expectReasons takes a part of the reason for each CPT that has one.
func (got *imported) expectReasons(t *testing.T, want ...string) {
	t.Helper()
	var reasons []string
	for _, entry := range got.Entries {
		if entry.Reason != "" {
			reasons = append(reasons, entry.Reason)
		}
	}
	if !slices.EqualFunc(reasons, want, strings.Contains) {
		t.Errorf("the reasons are %q, want %q", reasons, want)
	}
	got.expectProse(t, want...)
}
