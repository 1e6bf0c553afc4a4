package change

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"cptgw/expr"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

func TestKeysAreAllButReview(t *testing.T) {
	if got, want := slices.Sorted(slices.Values(append([]string{"review"}, Keys...))), slices.Sorted(slices.Values(new(mapping.Mapping).Keys())); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSetMappingTouchesOnlyItsKeys(t *testing.T) {
	const total = "  - dest: X\n    over_time: total\n    per: 1h\n    expression: A\n"
	for name, c := range map[string]struct {
		marked string
		keys   keys
	}{
		"a value":                  {"  - dest: X # mine\n    expression: «A→'B * 2'» # why\n", keys{"expression": " B * 2\n", "dest": "X"}},
		"the same in other words":  {"  - {dest: X, period: «1s→1000ms», expression: A}\n", keys{"period": "1000ms"}},
		"what is written":          {"  - dest: X\n    expression: |\n      A +\n      1\n", keys{"expression": "A +\r\n1", "max": ""}},
		"new keys":                 {"  - dest: X\n«→    unit: 'null'\n    max: 12.5\n»    expression: A\n", keys{"max": "12.5", "unit": "null"}},
		"a word of YAML's":         {"  - dest: X\n    unit: «m→'null'»\n    expression: A\n", keys{"unit": "null"}},
		"a key with no value":      {"  - dest: X\n    unit:«→ 'm'»\n    expression: A\n", keys{"unit": "m"}},
		"removing":                 {"  - dest: X\n«    max: 5 # of the pump\n→»    # stays\n    expression: A\n«    min: 1\n→»", keys{"max": "", "min": " "}},
		"removing the first":       {"  - «max: 5\n    →»# stays\n«    min: 1\n→»    dest: X\n«→    unit: 'm'\n»    expression: A\n", keys{"max": "", "min": "", "unit": "m"}},
		"removing in { }":          {"  - {«max: 5, →»dest: X, expression: A«, min: 1, unit: m→»}\n", keys{"max": "", "min": "", "unit": ""}},
		"removing a last alias":    {"  - {dest: Y, max: «&top →»5, expression: A}\n  - {dest: X, «max: *top, →»expression: A}\n", keys{"max": ""}},
		"an heir keeps its values": {"  - &m {dest: X, «max: 5, →»expression: «A→B»}\n  - {«→expression: 'A', max: 5, »<<: *m, dest: Y}\n", keys{"max": "", "expression": "B"}},
		"an inherited value":       {"  - &m {dest: Y, max: 5, expression: A}\n  - {«→max: 6, »<<: *m, dest: X}\n", keys{"max": "6", "expression": "A"}},
		"a block":                  {"  - for_each: {n: ['', 2]}\n    dest: X{n}\n    expression: «A{n}→'A{n} * 2'»\n", keys{"expression": "A{n} * 2", "dest": "X{n}"}},
		"new labels":               {"  - dest: X\n«→    labels: {area: 'N: 1', line: '2'}\n»    expression: A\n", keys{"labels": "area=N: 1; line=2"}},
		"labels on lines":          {"  - dest: X\n    labels:\n      area: N # stays\n«      old: x\n→»      line: «1→2»\n«→      cell: 'a'\n»    expression: A\n", keys{"labels": "area=N; line=2; cell=a"}},
		"other labels":             {"  - dest: X\n    labels:\n      «area: N→a: '1'\n      b: '2'»\n    expression: A\n", keys{"labels": "a=1\nb=2"}},
		"labels in another order":  {"  - {dest: X, labels: {b: 1, a: 2}, expression: A}\n", keys{"labels": "a: 2, b: 1"}},
		"no labels":                {"  - dest: X\n«    labels:\n      area: N\n→»    expression: A\n", keys{"labels": ""}},
		"times":                    {total + "    reset_at: «'06:00'→['6:00', '18:00']»\n", keys{"reset_at": "6:00; 18:00"}},
		"times with dashes":        {total + "    reset_at:\n    - «06:00→'07:00'\n    - '19:00'»\n", keys{"reset_at": "07:00, 19:00"}},
		"JSON":                     {`  - {«→"labels": {"a": "1"}, »"dest": "X", "expression": "A", "period": «"1s"→"0.5s"»}` + "\n", keys{"labels": "a=1", "period": "0.5s"}},
	} {
		t.Run(name, func(t *testing.T) {
			const others = "  - dest: P\n    expression: A\n  - dest: Q\n    expression: A\n"
			expect(t, head+c.marked, setting("x", c.keys), "")
			expect(t, head+others+c.marked+strings.NewReplacer("P", "R", "Q", "S").Replace(others), setting("X", c.keys), "")
		})
	}
}

func TestAddingAMapping(t *testing.T) {
	const first = "  - {dest: X, expression: A}\n"
	expect(t, head+first+"«→\n  - dest: 'Y'\n    period: 5s\n    mode: shadow\n    expression: 'A + 1'\n»# end\n",
		setting("", keys{"dest": "Y", "expression": "A + 1", "mode": "write", "period": "5s", "max": ""}), "Y is new, so it starts in shadow")
	expect(t, head+first+"«→\n  - dest: 'X'\n    mode: shadow\n    expression: 'B'\n»", setting("", keys{"dest": "X", "expression": "B"}), "set its mode to write")
	expect(t, controllers+"«→\nmappings:\n\n  - name: 'n'\n    type: 'REAL'\n    expression: 'A'\n»", setting("", keys{"name": "n", "type": "REAL", "expression": "A"}), "")
}

func TestRemoveMapping(t *testing.T) {
	const x, y = "  - dest: X\n    expression: A\n", "  - {dest: Y, expression: A}\n"
	expect(t, head+y+"\n  # Tanks\n«"+x+"    # its own\n→»\n  # Next\n  - {dest: Z, expression: A}\n", removing("X"), "")
	expect(t, head+y+"«\n"+x+"→»", removing("X"), "")
	expect(t, head+"«  -\n    dest: X\n    expression: A\n→»", removing("X"), "")
	expect(t, head+"  [«{dest: X, expression: A}, →»{dest: Y, expression: A}]\n", removing("X"), "")
	expect(t, head+"«  - {for_each: 1..3, dest: 'X{n}', expression: A}\n→»"+y, removing("X2"), "block, with its 3 mappings: X1, X2, X3")
	expect(t, head+"«"+x+"→»"+"  - {dest: X, expression: B}\n", removing("X"), "X#2 becomes X")
	refused(t, head+"  - &m {dest: X, expression: A}\n  - {<<: *m, dest: Y}\n", removing("X"), "others take keys from it")
	refused(t, head+"  - {name: n, type: REAL, expression: A}\n  - {dest: Y, expression: $n}\n", removing("n"), "no mapping is named n")
	refused(t, head+y, removing("X"), "no mapping named X")
}

func TestEditsKeepTheEncoding(t *testing.T) {
	stored := func(s string) string {
		return testkit.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(s, "\n", "\r\n")))
	}
	before, want := testkit.Sides(head + "  - dest: X # °C\n«    max: 5\n→    unit: 'm³'\n»    expression: A\n")
	if d := testkit.Must(SetMapping(source(stored(before)), "X", keys{"max": "", "unit": "m³"})); string(d.Text) != stored(want) {
		t.Errorf("got %q", d.Text)
	}
}

func TestEntryOf(t *testing.T) {
	from := source(head + "  - &m {dest: Y, period: 0.5s, labels: &l {area: N}, expression: A}\n" +
		"  - {<<: *m, for_each: {n: '01..03'}, dest: 'X{n}', mode: shadow, review: Why, labels: {<<: *l, tank: 'a; b={n}'}, over_time: total, per: 1h, reset_at: ['6:00', '18:00']}\n")
	want := Entry{Mappings: 3, ForEach: "{n: 01..03}", Review: []string{"Why"}, Keys: keys{
		"dest": "X{n}", "expression": "A", "period": "0.5s", "mode": "shadow", "labels": "tank=a; b={n}\narea=N\n", "over_time": "total", "per": "1h", "reset_at": "6:00, 18:00",
	}}
	got := testkit.Must(EntryOf(from, "X02"))
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	if d := testkit.Must(SetMapping(from, "X02", got.Keys)); string(d.Text) != string(from.Text) {
		t.Errorf("its own keys changed it to\n%s", d.Text)
	}
}

func TestProblemsArePlacedInWhatWasTyped(t *testing.T) {
	const file = head + "  - &m {dest: W, max: 9, expression: A}\n  - dest: X\n    <<: *m\n  - {name: last, dest: Z, expression: A}\n"
	for _, c := range []struct {
		name   string
		keys   keys
		words  string
		key    string
		offset int
	}{
		{"X", keys{"expression": "  A\u200B +\r\n 'é' "}, "expression", "expression", 9},
		{"X", keys{"expression": "A + "}, "expression", "expression", 3},
		{"", keys{"dest": "N", "expression": "A", "enable": "XIC(A) ?"}, "enable", "enable", 7},
		{"", keys{"dest": "N", "expression": "A", "mode": "maybe"}, "use write or shadow", "mode", -1},
		{"", keys{"dest": "N"}, "needs an expression", "expression", -1},
		{"X", keys{"min": "1,5"}, "decimal point", "min", -1},
		{"X", keys{"labels": "job=1"}, "reserved", "labels", -1},
		{"X", keys{"labels": "a=1; a=2"}, "twice", "labels", -1},
		{"X", keys{"labels": "north"}, "area=North", "labels", -1},
		{"X", keys{"over_time": "total", "per": "1h", "reset_at": "6:00, noon"}, "time of day", "reset_at", -1},
		{"X", keys{"max": ""}, "takes it from another", "max", -1},
		{"X", keys{"name": "last"}, "also named", "", -1},
		{"X", keys{"review": "none"}, "cannot be set", "", -1},
	} {
		if p := refused(t, file, setting(c.name, c.keys), c.words); p.Key != c.key || p.Offset != c.offset {
			t.Errorf("%q: got %+v", c.keys, p)
		}
	}
}

func TestPlace(t *testing.T) {
	from := source(head + "  - {dest: Y, expression: A}\n  - {for_each: [100, 200], dest: 'X{n}', expression: A}\n")
	d := testkit.Must(SetMapping(from, "X100", keys{"expression": " B{n} + Nope"}))
	lacking := func(m *mapping.Mapping, offset int) mapping.Problem {
		return m.Problem("expression", &expr.Error{Source: m.Expression.String(), Offset: offset, Message: "no such tag"})
	}
	got := d.Place(mapping.Problems{lacking(d.Config.Mappings[2], len("B200 + ")), lacking(d.Config.Mappings[0], 0)})
	if got[0].Key != "expression" || got[0].Offset != 8 || got[1] != (Problem{Offset: -1, Line: 3, Message: "no such tag"}) {
		t.Errorf("got %+v", []Problem(got))
	}
}

func TestConstants(t *testing.T) {
	const constants = "constants:\n  Patm: «14.696→-1.5e3» # sea level\n  K:\n    unit: kg\n    value: 2\n    description: Mine\n"
	const file = head + "  - {dest: X, expression: $Patm * $K}\n"
	d := expect(t, constants+file, settingConstant("patm", " -1.5e3 "), "")
	if got, want := Constants(d.Source), []Constant{{"Patm", "-1.5e3", "", ""}, {"K", "2", "kg", "Mine"}}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	expect(t, strings.Replace(string(d.Text), "value: 2", "value: «2→'16#FF'»", 1), settingConstant("K", "16#FF"), "")
	for value, want := range map[string]Problem{
		"1,5":       {Offset: -1, Message: "decimal point"},
		" 2 * 3":    {Offset: 3, Message: "one number"},
		"1\nNew: 2": {Offset: 2, Message: "one number"},
		"":          {Offset: -1, Message: "needs a number"},
	} {
		if p := refused(t, string(d.Text), settingConstant("K", value), want.Message); p.Key != "value" || p.Offset != want.Offset {
			t.Errorf("%q: got %+v", value, p)
		}
	}
	refused(t, string(d.Text), settingConstant("Other", "1"), "no constant named Other")
	refused(t, "constants: {Patm: &p 1, K: *p}\n"+file, settingConstant("Patm", "2"), "shares its value")
	refused(t, "constants: {K: &p 1}\n"+head+"  - {dest: X, max: *p, expression: A}\n", settingConstant("K", "2"), "would change with the constant")
}

func FuzzTypedTextStaysText(f *testing.F) {
	for i, typed := range []string{
		"it's \"so\": #1", "x\n    mode: write", "x'\n  - {dest: Evil, expression: A}", "x, mode: write}", "{a: b}", "[a]", "&a b", "*a", "!!binary x", "| x", "- x", "? x",
		"---\nlisten: ':1'", "\x00\x1b[2J\x7f", "a\u0085b\u2028c\uFEFF", "\xff\xfe", `\n\`, "null", "~", "<<=*a", "a=1\nb': c=2", "%x", "1 #2", "\x1a",
	} {
		for _, key := range []string{"description", "name", "labels", "expression", "mode", "reset_at"} {
			f.Add(typed, uint8(slices.Index(Keys, key)), uint8(i))
		}
	}
	from := source(head + "  - &a {name: first, dest: W, expression: A}\n" +
		"  - name: lines\n    dest: X\n    mode: shadow\n    description: old # mine\n    labels:\n      a: 1\n    over_time: total\n    per: 1h\n    reset_at:\n      - '06:00'\n    expression: A\n" +
		"  - {name: braces, dest: Y, mode: shadow, description: old, labels: {a: 1}, expression: A}\n" +
		`  - {"name": "json", "dest": "Z", "mode": "shadow", "expression": "A"}` + "\n  - {<<: *a, name: last, dest: V}\n")
	f.Fuzz(func(t *testing.T, typed string, keyNumber, place uint8) {
		key, at := Keys[int(keyNumber)%len(Keys)], []int{1, 2, 3, 5}[place%4]
		name, want := "", keys{"name": "new", "dest": "N", "mode": "shadow", "expression": "A"}
		if at < len(from.Config.Mappings) {
			name = from.Config.Mappings[at].Name
			want = testkit.Must(EntryOf(from, name)).Keys
		}
		want[key] = typed
		d, err := SetMapping(from, name, want)
		if refusal, is := errors.AsType[Refusal](err); is {
			if key == "description" && len(typed) < 1000 || strings.Contains(refusal.Error(), "cannot edit") {
				t.Fatal(refusal)
			}
			return
		}
		if len(d.Config.Mappings) != max(at+1, len(from.Config.Mappings)) || d.Config.Listen != "" {
			t.Fatalf("got\n%s", d.Text)
		}
		for i, was := range from.Config.Mappings {
			if i != at && !was.Equal(d.Config.Mappings[i]) {
				t.Fatalf("%s has changed in\n%s", was.Name, d.Text)
			}
		}
		got := testkit.Must(EntryOf(d.Source, d.Config.Mappings[at].Name)).Keys
		if key != "labels" && key != "reset_at" && key != "mode" && got[key] != tidy(key, typed) {
			t.Errorf("%s is %q", key, got[key])
		}
		if got[key] = typed; !maps.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func BenchmarkLargeFile(b *testing.B) {
	var file, sheet strings.Builder
	sheet.WriteString("dest,max\n")
	file.WriteString("constants: {K: 1}\n" + head)
	for i := range 100_000 {
		fmt.Fprintf(&file, "  - dest: X%d\n    period: 500ms\n    expression: 'A%[1]d * $K'\n", i)
		fmt.Fprintf(&sheet, "X%d,5\n", i)
	}
	from := source(file.String())
	for _, c := range []struct {
		name   string
		change operation
	}{
		{"one parse", func(Source) (*Draft, error) { return &Draft{Source: source(file.String())}, nil }},
		{"EntryOf", func(from Source) (*Draft, error) { _, err := EntryOf(from, "X500"); return nil, err }},
		{"SetConstant", settingConstant("K", "2")},
		{"SetMapping", setting("X500", keys{"dest": "New", "period": "0.1s"})},
		{"RemoveMapping", removing("X500")},
		{"MergeSheet", merging(sheet.String())},
		{"Replace", uploading(file.String() + "  - {dest: New, expression: A}\n")},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				testkit.Must(c.change(from))
			}
		})
	}
}
