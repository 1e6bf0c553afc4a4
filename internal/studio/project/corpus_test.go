package project

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

func corpus(t *testing.T) []string {
	t.Helper()
	root := testkit.Corpus(t)
	files, _ := filepath.Glob(filepath.Join(root, "exports", "*.L5[XK]"))
	if len(files) == 0 {
		t.Fatalf("no exports under %s", root)
	}
	return files
}

func valuesOf(p *Project) map[string]logix.Value {
	values := map[string]logix.Value{}
	for path, value := range p.Values() {
		values[path.String()] = value
	}
	return values
}

// holdsFunctionBlocks tells the two instances whose raw data cannot be followed,
// since no export gives the layout of their local function blocks.
func holdsFunctionBlocks(name string) bool { return strings.Contains(name, "Simulation_01") }

func TestRealExportsAreReadInFull(t *testing.T) {
	for _, file := range corpus(t) {
		p, err := Open(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, tag := range p.tags {
			if tag.data != nil && tag.data.unread && !holdsFunctionBlocks(tag.Name) {
				t.Errorf("%s: a value of %s was not understood", file, tag.Name)
			}
		}
		for _, warning := range p.Identity().Warnings {
			if !strings.Contains(warning, "is older than") && !holdsFunctionBlocks(warning) && !strings.Contains(warning, "RMPS_PIDE") { // a PID_ENHANCED in an L5K
				t.Errorf("%s: %s", file, warning)
			}
		}
		for _, program := range p.Programs {
			for _, routine := range program.Routines {
				for _, rung := range routine.Rungs {
					if _, err := rung.Split(); err != nil {
						t.Errorf("%s: %s: %v", file, routine.Location(rung.Number), err)
					}
				}
			}
		}
	}
}

// hasKnownOrder is false inside a type whose storage order only Decorated data gives.
func hasKnownOrder(p *Project, path logix.Path) bool {
	found, err := p.resolve(path)
	return err == nil && !slices.ContainsFunc(found.Steps, func(step catalog.Step) bool {
		return step.Field.Struct != nil && p.types.learnt[strings.ToLower(step.Field.Struct.Name)] != nil
	})
}

// Studio 5000 writes each value twice. The Decorated form names its members,
// so it checks our idea of the storage order that the L5K and raw forms rely on.
func TestUnnamedDataAgreesWithDecoratedData(t *testing.T) {
	decorated := regexp.MustCompile(`(?s)((?:<Data Format="L5K">\s*<!\[CDATA\[|<Data>)[^<]*</Data>)\s*<Data Format="Decorated">`)
	compared := 0
	for _, file := range corpus(t) {
		content, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		both, err := Read(file, bytes.NewReader(content))
		if err != nil {
			t.Fatal(err)
		}
		one, err := Read(file, bytes.NewReader(decorated.ReplaceAll(content, []byte(`$1<Data Format="Ignored">`))))
		if err != nil {
			t.Fatal(err)
		}
		want, got := valuesOf(both), valuesOf(one)
		for name, value := range want {
			path, _ := logix.ParsePath(name)
			if hasKnownOrder(one, path) && got[name] != value && !holdsFunctionBlocks(name) {
				t.Errorf("%s: %s is %q in L5K data and %s in Decorated data", file, name, got[name], value)
			}
		}
		for name, value := range got {
			// L5K data also holds what is left in a string beyond its length.
			if _, found := want[name]; !found && !strings.Contains(name, ".DATA[") {
				t.Errorf("%s: %s is %s in L5K data and 0 in Decorated data", file, name, value)
			}
		}
		compared += len(got)
	}
	t.Logf("compared %d values", compared)
}
