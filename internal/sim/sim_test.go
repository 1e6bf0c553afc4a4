package sim

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

func TestDownload(t *testing.T) {
	lines := []string{"A SINT", "B SINT"}
	c, ch := connect(t, lines...)
	set(t, c, "A", logix.Int(logix.SINT, 1))
	stamp := ch.ask(getStamp)

	c.BeginDownload()
	ch.expect(getStamp, "83000500")
	ch.expect(read("A"), "cc000401 0000")
	ch.expect("4d"+path("A")+"c200 0100 05", "cd00ff01 0821")
	ch.expect("55 02 206b 2400 0100 0100", "d5000500")
	ch.expect("0e 03 2001 2401 3005", "8e000000 7030")
	c.EndDownload()
	ch.expect(getStamp, fmt.Sprintf("%x", stamp))
	ch.expect(read("206b 2401"), "cc000000 c200 01")

	for _, order := range []string{"01000000 0100 'B' 02000000 0100 'A'", "01000000 0100 'A' 02000000 0100 'B'"} {
		c.BeginDownload()
		c.Download("Next", declare(t, lines...))
		ch.expect("55 02 206b 2400 0100 0100", "d5000000"+order)
		ch.expect(read("A"), "cc000000 c200 00")
		before := stamp
		if stamp = ch.ask(getStamp); len(stamp) != 42 || bytes.Equal(stamp, before) {
			t.Errorf("the stamp went from % x to % x", before, stamp)
		}
	}
	wantBytes(t, "the project's name", ch.ask("01 02 2064 2401")[4:10], "0400 'Next'")
	c.DownloadWith("Next", declare(t, "A BOOL"), func(tx *Tx) {
		if err := tx.Set("A", logix.Bool(true)); err != nil {
			t.Error(err)
		}
	})
	ch.expect(read("A"), "cc000000 c100 ff")
}

func TestEdit(t *testing.T) {
	c, ch := connect(t, "Gone DINT", "Kept DINT", "Retyped DINT", "Grown DINT[2]", "Program:P.Kept BOOL",
		"type T a:BOOL b:BOOL n:DINT", "Pairs T[2]", "Other alias Kept")
	kept := map[string]logix.Value{
		"Kept": logix.Dint(7), "Grown[1]": logix.Dint(8), "Program:P.Kept": logix.Bool(true), "Pairs[1].b": logix.Bool(true), "Pairs[1].n": logix.Dint(9),
	}
	for tag, value := range kept {
		set(t, c, tag, value)
	}
	set(t, c, "Retyped", logix.Dint(1))
	stamp := ch.ask(getStamp)

	c.Edit(declare(t, "New DINT", "Kept DINT readonly", "Retyped REAL", "Grown DINT[3]", "Program:P.Kept BOOL", "Program:Q.New BOOL",
		"type T n:DINT b:BOOL", "Pairs T[2]", "Other alias New"))
	for tag, value := range kept {
		wantValue(t, c, tag, value)
	}
	wantValue(t, c, "Retyped", logix.Real(0))
	wantValue(t, c, "New", logix.Dint(0))
	ch.expect(read("206b 2403"), "cc000000 c400 07000000")
	ch.expect(read("Gone"), "cc000401 0000")
	ch.expect("4d"+path("Kept")+"c400 0100 01000000", "cd000f00")
	ch.expect("4d"+path("Retyped")+"c400 0100 01000000", "cd00ff01 0721")
	if bytes.Equal(stamp, ch.ask(getStamp)) {
		t.Error("the stamp is unchanged")
	}
	wantViolations(t, c, 0) // no client can rule that race out
}

func TestCatalogIsNotChanged(t *testing.T) {
	tags := declare(t, plant...)
	c := start(t, Config{Tags: tags})
	c.Edit(tags)
	c.Download("Again", tags)
	if !reflect.DeepEqual(tags, declare(t, plant...)) {
		t.Error("the catalog differs from a fresh one")
	}
}

func TestGetAndSetRefuse(t *testing.T) {
	c := start(t, Config{}, plant...)
	for tag, want := range map[string]string{
		"Level":          "has type REAL",
		"Missing":        "no such tag",
		"Program:No.Tag": "no such tag",
		"Delay":          "whole array or structure",
		"Grid":           "whole array or structure",
		"Grid[2,0]":      "no element [2 0]",
		"Tanks.Full":     "no member Full",
		"Count.32":       "no bit 32",
		"Level.0":        "no bit 0",
		"Count..":        "a name is missing",
	} {
		if err := c.Set(tag, logix.Dint(1)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Set(%s) = %v, want %q", tag, err, want)
		}
	}
	if _, err := c.Get("Missing"); !errors.Is(err, logix.ErrNoTag) {
		t.Errorf("Get(Missing) = %v", err)
	}
}

func TestLoadStoresAllThatItCan(t *testing.T) {
	c := start(t, Config{}, "Secret DINT none")
	err := c.Load(func(yield func(logix.Path, logix.Value) bool) {
		for _, name := range []string{"Missing", "Secret"} {
			yield(logix.Path{Segments: []logix.Segment{{Name: name}}}, logix.Dint(3))
		}
	})
	if !errors.Is(err, logix.ErrNoTag) {
		t.Errorf("Load = %v", err)
	}
	wantValue(t, c, "Secret", logix.Dint(3))
}

func TestStartRefuses(t *testing.T) {
	dangling := &catalog.Catalog{}
	dangling.Add(&catalog.Tag{Field: catalog.Field{Name: "A"}, AliasFor: &logix.Path{Segments: []logix.Segment{{Name: "B"}}}})
	wide := declare(t, "type T n:UDINT", "type U t:T", "Program:P.A U")
	for want, config := range map[string]Config{
		"the alias A has no base":         {Tags: dangling},
		"A uses the type LREAL":           {Family: logix.Family5570, Tags: declare(t, "A LREAL")},
		"Program:P.A uses the type UDINT": {Family: logix.Family5570, Tags: wide},
		"cannot listen":                   {Listen: start(t, Config{}).Addr()},
	} {
		if _, err := Start(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Start = %v, want %q", err, want)
		}
	}
	start(t, Config{Family: logix.Family5570}, "A LINT", "module M n:UINT", "Drive:I M")
}

func TestDeclareRefuses(t *testing.T) {
	for line, want := range map[string]string{
		"Level":              "a name and a type",
		"Level FLOAT":        `unknown data type "FLOAT"`,
		"2nd REAL":           "starts with a digit",
		"A[3] REAL":          "dimensions after its type",
		"A REAL[0]":          "sizes above 0",
		"A BOOL[2,2]":        "one dimension",
		"A REAL hidden":      `unknown word "hidden"`,
		"A alias B":          "there is no tag B",
		"A 16#100":           "not a type code",
		"type T a:DINT:open": `unknown word "open"`,
		"type T a:DINT[2,2]": "allows a member one",
	} {
		if _, err := Declare(line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Declare(%q) = %v, want %q", line, err, want)
		}
	}
}

func TestEachControllerHasItsOwnSerialNumber(t *testing.T) {
	serialOf := func(config Config) uint32 {
		c, err := New(config)
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		return c.identity(false).Serial
	}
	if first, second := serialOf(Config{}), serialOf(Config{}); first == second || first == 0 {
		t.Errorf("two controllers have the serial numbers %08X and %08X", first, second)
	}
	if got := serialOf(Config{Serial: 77}); got != 77 {
		t.Errorf("the serial number is %d, and 77 was asked for", got)
	}
}
