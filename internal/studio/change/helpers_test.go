package change

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"cptgw/mapping"
	"cptgw/tools/testkit"
)

const (
	controllers = "controllers: [{name: line, address: 192.0.2.10}]\n"
	head        = controllers + "mappings:\n"
)

type keys = map[string]string

func source(content string) Source {
	return Source{[]byte(content), testkit.Must(mapping.Parse("line.yaml", strings.NewReader(content)))}
}

type operation func(Source) (*Draft, error)

func setting(name string, k keys) operation {
	return func(from Source) (*Draft, error) { return SetMapping(from, name, k) }
}

func removing(name string) operation {
	return func(from Source) (*Draft, error) { return RemoveMapping(from, name) }
}

func settingConstant(name, value string) operation {
	return func(from Source) (*Draft, error) { return SetConstant(from, name, value) }
}

func uploading(content string) operation {
	return func(from Source) (*Draft, error) { return Replace(from, []byte(content)) }
}

func goingBack(content string) operation {
	return func(from Source) (*Draft, error) { return GoBack(from, []byte(content)) }
}

// expect takes a text with its changes marked as «old→new», and words that the notes must have, or "" for no notes.
func expect(t *testing.T, marked string, change operation, note string) *Draft {
	t.Helper()
	before, want := testkit.Sides(marked)
	d, err := change(source(before))
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, before)
	}
	if string(d.Text) != want {
		t.Errorf("got\n%s\nwant\n%s", d.Text, want)
	}
	if loaded := testkit.Must(mapping.Parse("line.yaml", bytes.NewReader(d.Text))); loaded.Digest().Whole != d.Config.Digest().Whole {
		t.Error("the draft's Config is not that of its text")
	}
	if notes := strings.Join(d.Notes, "\n"); !strings.Contains(notes, note) || note == "" && notes != "" {
		t.Errorf("the notes are %q, want %q", notes, note)
	}
	return d
}

// refused returns the first problem, whose message must have some words.
func refused(t *testing.T, content string, change operation, words string) Problem {
	t.Helper()
	d, err := change(source(content))
	refusal, is := errors.AsType[Refusal](err)
	if !is || d != nil || !strings.Contains(refusal[0].Message, words) {
		t.Fatalf("got %v, want a refusal with %q, in:\n%s", err, words, content)
	}
	return refusal[0]
}
