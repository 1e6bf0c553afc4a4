package edit

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	xencoding "golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"cptgw/internal/studio/save"
	"cptgw/tools/testkit"
)

const (
	controllers = "controllers: [{name: line, address: 192.0.2.10}]\n"
	head        = controllers + "mappings:\n"
)

func contentOf(path string) string { return string(testkit.Must(os.ReadFile(path))) }

// edited returns a file as it is saved after some edits.
func edited(t *testing.T, before string, edits func(*File)) string {
	t.Helper()
	path := testkit.File(t, "line.yaml", before)
	f := testkit.Must(Open(path))
	edits(f)
	if _, err := f.Apply(); err != nil {
		t.Fatalf("%v\nin:\n%s", err, before)
	}
	if backup := testkit.Must(f.Save()); backup != "" && contentOf(backup) != before {
		t.Error("the backup is not the old file")
	}
	return contentOf(path)
}

func expectEdits(t *testing.T, start string, cases map[string]string, edits func(*File)) {
	t.Helper()
	for name, marked := range cases {
		t.Run(name, func(t *testing.T) {
			before, want := testkit.Sides(start + marked)
			if got := edited(t, before, edits); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		})
	}
}

func TestSetReplacesAWholeValue(t *testing.T) {
	expectEdits(t, head+"  - dest: X\n", map[string]string{
		"plain":         "    expression: «A + 1→'B * 2'»  # A + 1\n",
		"quoted":        "    description: 'it''s'\n    expression: «\"A +\\n 1\"→'B * 2'»\n",
		"several lines": "    expression: «A +\n      1→'B * 2'» # why\n    unit: m\n",
		"a block":       "    expression: «| # A\n      A +\n\n      1→'B * 2'»\n    # next\n    unit: m\n",
		"an anchor":     "    expression: «&e 'A + 1'→'B * 2'»\n  - {dest: Y, expression: «*e→'A + 1'»}\n",
	}, func(f *File) { f.Set(f.Config.Mappings[0], "expression", "B * 2") })
}

func TestAddReview(t *testing.T) {
	const shadow = "  - dest: X\n    mode: shadow\n"
	expectEdits(t, head, map[string]string{
		"none yet":         shadow + "«→    review:\n      - 'Old'\n      - 'It''s: {n}'\n»    expression: A\n",
		"expression first": "  - «→review:\n      - 'Old'\n      - 'It''s: {n}'\n    »expression: A\n    dest: X\n    mode: shadow\n",
		"a list":           shadow + "    review:\n    - >-\n      Old\n«→    - 'It''s: {n}'\n»    # mine\n    expression: A\n",
		"a list in [ ]":    shadow + "    review: [Old«→, 'It''s: {n}'», # ]\n      ]\n    expression: A\n",
		"one text":         shadow + "    review:« Old→»  # mine\n«→      - 'Old'\n      - 'It''s: {n}'\n»    expression: A\n",
		"emptied":          shadow + "    review:« []→»\n«→      - 'Old'\n      - 'It''s: {n}'\n»    expression: A\n",
		"no value":         shadow + "    expression: A\n    review:«→\n      - 'Old'\n      - 'It''s: {n}'\n»",
		"complete":         shadow + "    review: [\"It's:  {n}\", Old]\n    expression: A\n",
		"in { }":           "  - {«→review: ['Old', 'It''s: {n}'], »dest: X, mode: shadow, expression: A}\n",
		"one text in { }":  "  - {dest: X, mode: shadow, review: «Mine→['Mine', 'Old', 'It''s: {n}']», expression: A}\n",
		"JSON":             `  - {«→"review": ["Old", "It's: {n}"], »"dest": "X", "mode": "shadow", "expression": "A"}`,
		"for_each":         "  - for_each: {n: 1..3}\n    mode: shadow\n«→    review:\n      - 'Old'\n      - 'It''s: {n}'\n»    dest: X{n}\n    expression: A\n",
		"an heir that writes": "  - &m {«→review: ['Old', 'It''s: {n}'], »dest: X, mode: shadow, expression: A}\n" +
			"  - &heir {«→review: [], »<<: *m, dest: Y, mode: write}\n  - {<<: [*heir], dest: Z}\n",
		"a shared list": "  - {dest: X, mode: shadow, review: «&r →»[Old«→, 'It''s: {n}'»], expression: A}\n" +
			"  - {dest: Y, mode: shadow, review: «*r→['Old']», expression: A}\n",
	}, func(f *File) {
		for _, m := range f.Config.Mappings {
			if strings.HasPrefix(m.Name, "X") {
				f.AddReview(m, []string{"Old", "It's: {n}"})
			}
		}
	})
}

func TestInsert(t *testing.T) {
	expectEdits(t, controllers, map[string]string{
		"no list":       "«→\nmappings:\n  - {dest: Top, expression: A}\n»# end\n",
		"an empty list": "mappings:« [ ]→» # none\n«→  - {dest: Top, expression: A}\n»listen: ':1'\n",
		"a block": "mappings:\n«→- {dest: Top, expression: A}\n»# first\n-\n  dest: X{n}\n  expression: A\n  for_each: {n: [1, 2]\n  }\n  # mine\n" +
			"«→- {dest: Next, expression: A}\n»\n# second\n- {dest: Y, expression: A}\n",
	}, func(f *File) {
		if len(f.Config.Mappings) > 0 {
			f.Insert(f.Config.Mappings[0], []string{"- {dest: Next, expression: A}"})
		}
		f.Insert(nil, []string{"- {dest: Top, expression: A}"})
	})
}

func TestEditsKeepTheEncodingAndTheLineEnds(t *testing.T) {
	before, want := testkit.Sides(head + "  - «→unit: 'm³'\n    »expression: A # °C\n    mode: «shadow→write»\n    dest: X«→\n  - {dest: Y, expression: A}\n»\x1A")
	for name, e := range map[string]xencoding.Encoding{
		"UTF-8":             unicode.UTF8,
		"UTF-8 with a mark": unicode.UTF8BOM,
		"UTF-16LE":          unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":          unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE, no mark": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"Windows-1252":      charmap.Windows1252,
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			stored := func(s string) string { return testkit.Must(e.NewEncoder().String(strings.ReplaceAll(s, "\n", end))) }
			got := edited(t, stored(before), func(f *File) {
				m := f.Config.Mappings[0]
				f.Set(m, "mode", "write")
				f.Set(m, "unit", "m³")
				f.Insert(m, []string{"- {dest: Y, expression: A}"})
			})
			if got != stored(want) {
				t.Errorf("%s with %q: got %q", name, end, got)
			}
		}
	}
}

func TestAnEditKeepsTheRestOfItsLineInAnyCodePage(t *testing.T) {
	const shiftJIS = "\x90\x85\x88\xCA\x81\x42"
	expectEdits(t, head, map[string]string{
		"a word":    "  - {unit: \x90\x85, mode: «write→shadow», dest: X, expression: A}  # " + shiftJIS + "\n",
		"a new key": "  - «→mode: shadow\n    »expression: A  # " + shiftJIS + "\n    dest: X\n",
	}, func(f *File) { f.Set(f.Config.Mappings[0], "mode", "shadow") })
}

func TestAnEditThatWouldMeanSomethingElseIsRefused(t *testing.T) {
	const two = "  - &m {dest: X, expression: A, mode: &word shadow}\n"
	for _, c := range []struct {
		mappings string
		edit     func(*File)
		want     string
	}{
		{"  - {dest: X, expression: A}\n", func(f *File) { f.AddReview(f.Config.Mappings[0], []string{"Why"}) }, "would then be refused"},
		{two + "  - {dest: Y, expression: *word}\n", func(f *File) { f.Set(f.Config.Mappings[0], "mode", "write") }, "line.yaml:4:5: nothing was changed"},
		{two + "  - {<<: *m, dest: Y, mode: *word}\n", func(f *File) { f.Set(f.Config.Mappings[0], "max", "5") }, "line.yaml:4:5: nothing was changed"},
		{"  - &m {dest: X, expression: A}\n  - *m\n", func(f *File) { f.Set(f.Config.Mappings[1], "mode", "shadow") }, "line.yaml:4:5: nothing was changed"},
		{"  - {dest: X, expression: A}\n", func(f *File) { f.Insert(nil, []string{"# no mapping"}) }, "cannot edit"},
		{"  [{dest: X, expression: A}]\n", func(f *File) { f.Insert(nil, []string{"- {dest: Y, expression: A}"}) }, "between [ and ]"},
	} {
		path := testkit.File(t, "line.yaml", head+c.mappings)
		f := testkit.Must(Open(path))
		c.edit(f)
		if _, err := f.Apply(); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%sgot %v, want %q", c.mappings, err, c.want)
		}
		if backup := testkit.Must(f.Save()); backup != "" || contentOf(path) != head+c.mappings {
			t.Errorf("%sit was saved all the same", c.mappings)
		}
	}
}

// promoting opens a file, and turns one of its mappings to write.
func promoting(path string, i int) *File {
	f := testkit.Must(Open(path))
	f.Set(f.Config.Mappings[i], "mode", "write")
	testkit.Must(f.Apply())
	return f
}

func TestEditorsAtOnceLoseNoChangeThatTheyReport(t *testing.T) {
	const editors = 8
	content := head
	for i := range editors {
		content += fmt.Sprintf("  - {dest: X%d, mode: shadow, expression: A}\n", i)
	}
	path := testkit.File(t, "line.yaml", content)
	var files [editors]*File
	for i := range files {
		files[i] = promoting(path, i)
	}
	var errs [editors]error
	var group sync.WaitGroup
	for i, f := range files {
		group.Go(func() { _, errs[i] = f.Save() })
	}
	group.Wait()
	for i, m := range testkit.Must(Open(path)).Config.Mappings {
		if m.Shadow != (errs[i] != nil) || m.Shadow && !strings.Contains(errs[i].Error(), "run the command again") {
			t.Errorf("%s: shadow is %t after %v", m.Name, m.Shadow, errs[i])
		}
	}
	if saved := strings.Count(contentOf(path), "write"); saved != 1 {
		t.Errorf("%d changes were saved", saved)
	}
}

func TestSaveLeavesWhatSomeoneElseSaved(t *testing.T) {
	path := testkit.File(t, "line.yaml", head+"  - {dest: X, mode: shadow, expression: A}\n")
	f := promoting(path, 0)
	if err := save.Whole(path, []byte("theirs\n")); err != nil {
		t.Fatal(err)
	}
	if _, err := f.Save(); err == nil || !strings.Contains(err.Error(), "someone else") {
		t.Errorf("got %v", err)
	}
	if files := testkit.Must(os.ReadDir(filepath.Dir(path))); len(files) != 1 || contentOf(path) != "theirs\n" {
		t.Errorf("the folder holds %v, and the file %q", files, contentOf(path))
	}
}
