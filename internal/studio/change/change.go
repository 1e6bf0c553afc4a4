// Package change turns the text of the running configuration and one edit from the status page
// into a new text, with its comments, layout and encoding kept. It does no I/O.
//
// Every draft has been loaded, and keeps to the rules of the page: controllers and listen stay
// as they are, a new mapping starts in shadow, and a mapping under review does not start to write.
// Every refusal of what the user gave is a [Refusal].
package change

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/edit"
	"cptgw/mapping"
)

// Source is a configuration with the text that it was loaded from.
type Source struct {
	Text   []byte
	Config *mapping.Config // its File is the name
}

func (s Source) open() (*edit.File, error) { return edit.New(s.Text, s.Config) }

// Draft is a configuration as a change would leave it.
type Draft struct {
	Source
	Notes []string // printable sentences for the preview

	form form
}

const mostNames = 5 // in one note or message

func (d *Draft) note(format string, args ...any) {
	d.Notes = append(d.Notes, text.Printable(fmt.Sprintf(format, args...)))
}

// apply carries out the edits of a file, and makes the result the draft's.
func (d *Draft) apply(f *edit.File) (edit.Change, error) {
	change, err := f.Apply()
	if err != nil {
		return change, d.form.refusal(err)
	}
	d.Source = Source{f.Text(), f.Config}
	return change, nil
}

// noteRenamed tells of the mappings that have no name of their own, and get another by a change of their neighbours.
func (d *Draft) noteRenamed(old *mapping.Config, change edit.Change) {
	var renamed []string
	for _, was := range old.Mappings {
		if now := change.Now[was]; now != nil && now.Name != was.Name && !now.Has("name") {
			renamed = append(renamed, was.Name+" becomes "+now.Name)
		}
	}
	if len(renamed) > 0 {
		d.note("A mapping with no name is called after its Dest, also in the metrics, so %s.", text.List(renamed, mostNames))
	}
}

// Replace takes a whole file that has been uploaded.
func Replace(from Source, content []byte) (*Draft, error) {
	d, err := load(from, content)
	if err == nil {
		err = checkReviews(from.Config, d.Config)
	}
	if err == nil {
		err = d.shadowNew(from.Config)
	}
	if err != nil {
		return nil, err
	}
	return d, nil
}

// GoBack takes a file that has run before, whose mappings are therefore not new. A review of the running file still binds.
func GoBack(from Source, content []byte) (*Draft, error) {
	d, err := load(from, content)
	if err == nil {
		err = checkReviews(from.Config, d.Config)
	}
	if err != nil {
		return nil, err
	}
	return d, nil
}

func load(from Source, content []byte) (*Draft, error) {
	config, err := mapping.Parse(from.Config.File, bytes.NewReader(content))
	if err != nil {
		return nil, form{}.refusal(err)
	}
	return &Draft{Source: Source{content, config}}, checkFixed(from.Config, config)
}

// finish ends an edit. None can drop a review, so the loader sees to those.
func (d *Draft) finish(old *mapping.Config) (*Draft, error) {
	if err := d.shadowNew(old); err != nil {
		return nil, err
	}
	return d, nil
}

// entryWith returns the mappings of the entry that holds a named one.
func entryWith(config *mapping.Config, name string) ([]*mapping.Mapping, error) {
	for entry := range entries(config) {
		if slices.ContainsFunc(entry, func(m *mapping.Mapping) bool { return strings.EqualFold(m.Name, name) }) {
			return entry, nil
		}
	}
	return nil, refuse("", "the running configuration has no mapping named %s; it may have been renamed or removed meanwhile", abridged(name))
}

func abridged(s string) string { return text.Clip(s, 80) }
