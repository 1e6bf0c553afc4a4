package catalog

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"cptgw/logix"
)

func plant() *Catalog {
	tank := &Struct{Name: "Tank", Members: []Field{
		{Name: "ZZZZHost", Atomic: logix.SINT, Hidden: true},
		{Name: "Full", Atomic: logix.BOOL},
		{Name: "Level", Atomic: logix.REAL, Access: logix.ReadOnly},
		{Name: "Log", Atomic: logix.INT, Dims: []int{4}},
	}}
	var c Catalog
	c.Add(&Tag{Field: Field{Name: "Speed", Atomic: logix.REAL}})
	c.Add(&Tag{Field: Field{Name: "Grid", Atomic: logix.DINT, Dims: []int{4, 5}}})
	c.Add(&Tag{Field: Field{Name: "Tanks", Struct: tank, Dims: []int{3}}})
	c.Add(&Tag{Field: Field{Name: "Sealed", Struct: tank, Access: logix.NoAccess}, Safety: true, Constant: true})
	c.Add(&Tag{Field: Field{Name: "Count", Atomic: logix.DINT}, Program: "Filler"})
	c.AddProgram("Idle")
	return &c
}

func resolve(t *testing.T, c *Catalog, text string, load func(*Struct) error) (Resolved, error) {
	t.Helper()
	path, err := logix.ParsePath(text)
	if err != nil {
		t.Fatal(err)
	}
	return c.Resolve(path, load)
}

func TestResolve(t *testing.T) {
	for text, want := range map[string]string{ // path, type, access, bounds, elements
		"speed":                "Speed REAL Read/Write [] [0]",
		"grid":                 "Grid DINT[4,5] Read/Write [] [0]",
		"grid[3,4]":            "Grid[3,4] DINT Read/Write [4 5] [19]",
		"tanks[2]":             "Tanks[2] Tank Read/Write [3] [2]",
		"tanks[2].level":       "Tanks[2].Level REAL Read Only [3] [2 0]",
		"tanks[1].log[3].15":   "Tanks[1].Log[3].15 BOOL Read/Write [3 4] [1 3]",
		"sealed.level":         "Sealed.Level REAL None [] [0 0]",
		"program:filler.count": "Program:Filler.Count DINT Read/Write [] [0]",
	} {
		found, err := resolve(t, plant(), text, nil)
		var elements []int
		for _, step := range found.Steps {
			elements = append(elements, step.Element)
		}
		if got := fmt.Sprintf("%s %s %s %v %v", found.Path, found.TypeName(), found.Access, found.Bounds, elements); err != nil || got != want {
			t.Errorf("%s gave %s, %v; want %s", text, got, err, want)
		}
		if isSealed := text == "sealed.level"; found.Safety != isSealed || found.Constant != isSealed {
			t.Errorf("%s gave %+v", text, found.Tag)
		}
	}
}

func TestResolveRefusals(t *testing.T) {
	for _, c := range []struct {
		text, says string
		isNoTag    bool // only then may a caller try another scope
	}{
		{"Sped", "did you mean Speed?", true},
		{"Count", "did you mean Program:Filler.Count?", true},
		{"Nothing", "needs its program too", true},
		{"filler:count", "did you mean Program:Filler.Count?", true},
		{"Filler.Count.3", "did you mean Program:Filler.Count.3?", true},
		{"Sealed:level", "did you mean Sealed.Level?", true},
		{"Filler:Nothing", "check its spelling", true},
		{"Sealed:Nothing", "check its spelling", true},
		{`\Idle.Nothing`, "External Access", true},
		{`\Filer.Count`, "no program Filer; did you mean Filler?", false},
		{"Tanks[0].Levl", "did you mean Level?", false},
		{"Tanks[0].ZZZZHost", "; it has Full, Level, Log", false},
		{"Tanks.Level", "give a subscript", false},
		{"Speed.PRE", "has no member", false},
		{"Speed[0]", "not an array", false},
		{"Grid[1]", "each dimension", false},
		{"Grid[0,5]", "use 0 to 4", false},
		{"Grid[0,0].32", "use 0 to 31", false},
		{"Grid.0", "only integers", false},
		{"Speed.0", "only integers", false},
		{"Sealed.Full.0", "only integers", false},
	} {
		_, err := resolve(t, plant(), c.text, nil)
		if err == nil || !strings.Contains(err.Error(), c.says) || errors.Is(err, logix.ErrNoTag) != c.isNoTag {
			t.Errorf("%s gave %v; want %+v", c.text, err, c)
		}
	}
	if _, err := new(Catalog).Resolve(logix.Path{}, nil); err == nil {
		t.Error("the empty path was resolved")
	}
}

func TestTypesAreLoadedOnlyForMembers(t *testing.T) {
	fail := func(*Struct) error { return io.ErrClosedPipe }
	if _, err := resolve(t, plant(), "Tanks[0]", fail); err != nil {
		t.Error(err)
	}
	if _, err := resolve(t, plant(), "Tanks[0].Level", fail); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func TestAddReplacesInPlace(t *testing.T) {
	c := plant()
	c.Add(&Tag{Field: Field{Name: "GRID", Atomic: logix.INT, Dims: []int{2, 3}}})
	tags := slices.Collect(c.Tags())
	if len(tags) != 5 || tags[1] != c.Find("", "grid") || tags[1].Elements() != 6 {
		t.Errorf("got %d tags, the second %+v", len(tags), tags[1])
	}
	if got := slices.Collect(c.Programs()); !slices.Equal(got, []string{"Filler", "Idle"}) {
		t.Errorf("got %v", got)
	}
}
