// Package change turns the text of the running configuration and one edit from the status
// page into a new text, with its comments, layout and encoding kept. It does no I/O.
//
// Every draft that it returns loads, and keeps to the rules of the page: controllers and
// listen stay as they are, a new mapping starts in shadow, and a mapping under review
// does not start to write. When it refuses what the user gave, the error is a [Refusal].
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
	Config *mapping.Config // Config.File is the name of the file
}

func (s Source) open() (*edit.File, error) { return edit.New(s.Text, s.Config) }

// Draft is a configuration as a change would leave it.
type Draft struct {
	Source
	Notes []string // printable sentences for the preview

	form form
}

const maxNames = 5 // in one note or message

func (d *Draft) note(format string, args ...any) {
	d.Notes = append(d.Notes, text.Printable(fmt.Sprintf(format, args...)))
}

// apply carries out the queued edits of a file, and stores the result in the draft.
func (d *Draft) apply(f *edit.File) (edit.Change, error) {
	change, err := f.Apply()
	if err != nil {
		return change, d.form.refusal(err)
	}
	d.Source = Source{f.Text(), f.Config}
	return change, nil
}

// noteRenamed makes a note of each mapping whose default name has changed. Mappings
// of one Dest are numbered, so adding or removing one can rename the others.
func (d *Draft) noteRenamed(old *mapping.Config, change edit.Change) {
	var renamed []string
	for _, was := range old.Mappings {
		if now := change.Now[was]; now != nil && now.Name != was.Name && !now.Has("name") {
			renamed = append(renamed, was.Name+" becomes "+now.Name)
		}
	}
	if len(renamed) > 0 {
		d.note("A mapping with no name is called after its Dest, also in the metrics, so %s.", text.List(renamed, maxNames))
	}
}

// Replace makes a draft of a whole file that has been uploaded.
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

// GoBack makes a draft of a file that has run before. Its mappings are not new, so they
// keep their modes. A mapping that is under review in the running file still may not write.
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

// load parses a whole file, and checks that it has the same controllers and listen as the running one.
func load(from Source, content []byte) (*Draft, error) {
	config, err := mapping.Parse(from.Config.File, bytes.NewReader(content))
	if err != nil {
		return nil, form{}.refusal(err)
	}
	return &Draft{Source: Source{content, config}}, checkControllersAndListen(from.Config, config)
}

// finish puts new mappings in shadow at the end of an edit. It need not call checkReviews: an
// edit cannot remove a review key, and the loader refuses a mapping that has one and writes.
func (d *Draft) finish(old *mapping.Config) (*Draft, error) {
	if err := d.shadowNew(old); err != nil {
		return nil, err
	}
	return d, nil
}

// entryWith returns the mappings of the entry that holds the named mapping: that one alone, or its whole for_each block.
func entryWith(config *mapping.Config, name string) ([]*mapping.Mapping, error) {
	for entry := range entries(config) {
		if slices.ContainsFunc(entry, func(m *mapping.Mapping) bool { return strings.EqualFold(m.Name, name) }) {
			return entry, nil
		}
	}
	return nil, refuse("", "the running configuration has no mapping named %s; it may have been renamed or removed meanwhile", abridged(name))
}

func abridged(s string) string { return text.Clip(s, 80) }
