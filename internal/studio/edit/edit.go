// Package edit changes a configuration in the user's own file.
//
// It changes as little text as it can, since writing the YAML out again would lose
// comments, layout and encoding. It does not trust itself to get that right: the
// new text is loaded as the gateway will load it, and is kept only if it means
// what was asked for and nothing else.
//
// Open a file, ask for edits, Apply them, and Save. To edit in memory, start with New and end with Text.
package edit

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/save"
	"cptgw/mapping"
)

// File is a configuration under edit.
type File struct {
	Config *mapping.Config // with the edits that have been applied
	// Undefined are the functions that Config calls and lacks. Only a file from [OpenDraft] can have any.
	Undefined []string

	isDraft  bool
	stored   string // the file as it was read
	document *document

	// These are the edits that wait for Apply. An entry is known by the position where it starts.
	settings   map[mapping.Position][]setting
	insertions map[mapping.Position][][]string // by the entry that they follow; the zero Position is the top of the list
	removals   map[mapping.Position]bool
	appended   []setting // the keys of one new mapping at the end
	constants  []setting // each key is the name of a constant
	curves     []Curve
}

// Entry is a mapping or a controller of [File.Config]. An item of for_each stands for its whole block.
type Entry interface {
	Keys() []string
	Setting(key string) string
	Position(key string) mapping.Position
	Problem(key string, err error) mapping.Problem
}

// These keys hold a list or a map, where all others hold a single value.
const (
	reviewKey = "review"
	labelsKey = "labels"
	timesKey  = "reset_at"
)

// setting is a key with the value that an entry is to get. An empty value removes the key.
type setting struct {
	key, value     string
	reasons, added []string // only for the key review: all of its reasons, and those among them that are new
}

func (s setting) removes() bool { return s.value == "" && s.key != reviewKey }

// New starts an edit in memory, of content that has already been loaded as config.
func New(content []byte, config *mapping.Config) (*File, error) {
	f := &File{stored: string(content)}
	return f, f.reset(config, nil, f.stored)
}

// Text returns the file with the edits that have been applied, in its own encoding.
func (f *File) Text() []byte { return []byte(f.document.raw) }

// Open reads and loads a file. The error is [mapping.Problems] when the content is at fault.
func Open(path string) (*File, error) { return open(path, false) }

// OpenDraft is [Open] for a file that may call curves which it does not have yet.
func OpenDraft(path string) (*File, error) { return open(path, true) }

func open(path string, isDraft bool) (*File, error) {
	raw, err := readFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the configuration: %w", err)
	}
	f := &File{stored: raw, isDraft: isDraft}
	config, undefined, err := f.parse(path, raw)
	if err != nil {
		return nil, err
	}
	return f, f.reset(config, undefined, raw)
}

func (f *File) parse(path, raw string) (config *mapping.Config, undefined []string, err error) {
	if f.isDraft {
		return mapping.ParseDraft(path, strings.NewReader(raw))
	}
	config, err = mapping.Parse(path, strings.NewReader(raw))
	return config, nil, err
}

// reset makes raw the file's text, and forgets the edits that were waiting.
func (f *File) reset(config *mapping.Config, undefined []string, raw string) error {
	d, err := newDocument(config.File, raw)
	if err == nil {
		*f = File{
			Config: config, Undefined: undefined, isDraft: f.isDraft, stored: f.stored, document: d,
			settings: map[mapping.Position][]setting{}, insertions: map[mapping.Position][][]string{}, removals: map[mapping.Position]bool{},
		}
	}
	return err
}

// Lines yields the lines of the file, for a caller that needs to read its comments.
func (f *File) Lines() iter.Seq[string] {
	return func(yield func(string) bool) {
		for n := 1; n <= len(f.document.lines) && yield(f.document.line(n)); {
			n++
		}
	}
}

// Set gives one of an entry's Keys a value, spelt as by [mapping.Mapping.Setting].
// An empty value removes the key. For review, use AddReview.
func (f *File) Set(entry Entry, key, value string) { f.setting(entry, key).value = value }

// AddReview gives a mapping the reasons that its review lacks, and returns those.
func (f *File) AddReview(m *mapping.Mapping, reasons []string) (lacking []string) {
	for _, reason := range reasons {
		isSame := func(other string) bool { return text.OneLine(other) == text.OneLine(reason) }
		if slices.ContainsFunc(m.Review, isSame) {
			continue
		}
		lacking = append(lacking, reason)
		if s := f.setting(m, reviewKey); !slices.ContainsFunc(s.added, isSame) {
			s.added = append(s.added, reason)
			s.reasons = slices.Concat(m.Review, s.added)
		}
	}
	return lacking
}

func (f *File) setting(entry Entry, key string) *setting {
	start := entry.Position("")
	i := indexOf(f.settings[start], key)
	if i < 0 {
		i, f.settings[start] = len(f.settings[start]), append(f.settings[start], setting{key: key})
	}
	return &f.settings[start][i]
}

func indexOf(settings []setting, key string) int {
	return slices.IndexFunc(settings, func(s setting) bool { return s.key == key })
}

// Insert adds a mapping below the mapping after, or at the top if after is nil. Several for one
// place keep their order. The lines are YAML and comments, with the dash at the left margin.
func (f *File) Insert(after *mapping.Mapping, lines []string) {
	var start mapping.Position
	if after != nil {
		start = after.Position("")
	}
	f.insertions[start] = append(f.insertions[start], lines)
}

// Append adds a mapping with these keys at the end. Apply adds one such mapping at most.
func (f *File) Append(keys map[string]string) {
	for _, key := range new(mapping.Mapping).Keys() {
		if keys[key] != "" {
			f.appended = append(f.appended, setting{key: key, value: keys[key]})
		}
	}
	var last *mapping.Mapping
	if count := len(f.Config.Mappings); count > 0 {
		last = f.Config.Mappings[count-1]
	}
	f.Insert(last, linesOf(f.appended))
}

// Remove takes out the entry of a mapping, which may be a whole for_each block.
func (f *File) Remove(m *mapping.Mapping) { f.removals[m.Position("")] = true }

// RefusedError is the error of Apply for edits whose result does not load.
// It does not wrap the problems, because they would then be shown as problems of the saved file.
type RefusedError struct{ Problems mapping.Problems }

func (e *RefusedError) Error() string {
	return "nothing was changed, because the file would then be refused:\n" + e.Problems.Error()
}

// Line is one changed line of the file. New may be several lines, and includes Old if lines were only added after it.
type Line struct {
	Number int
	Old    string
	New    []string
}

// Change is what Apply has done.
type Change struct {
	Lines []Line                                // by their old numbers
	Now   map[*mapping.Mapping]*mapping.Mapping // what each mapping of the old Config is in the new one, unless it was removed
}

// Apply carries out the edits in memory, all or none, and replaces Config.
func (f *File) Apply() (Change, error) {
	after, undefined, raw, change := f.Config, f.Undefined, f.document.raw, Change{}
	if len(f.settings)+len(f.insertions)+len(f.removals)+len(f.constants)+len(f.curves) > 0 {
		l, err := f.layOut()
		if err != nil {
			return Change{}, fmt.Errorf("nothing was changed in %s: %w", text.Printable(f.Config.File), err)
		}
		patches := l.patches()
		raw = f.document.patched(patches)
		after, undefined, err = f.parse(f.Config.File, raw)
		if problems, isFaulty := errors.AsType[mapping.Problems](err); isFaulty {
			return Change{}, &RefusedError{problems}
		} else if err != nil {
			return Change{}, err
		}
		if len(f.curves) > 0 {
			if err := f.checkCurves(l, after); err != nil {
				return Change{}, err
			}
		}
		for _, p := range patches {
			change.Lines = append(change.Lines, Line{p.first, f.document.line(p.first), slices.Concat(p.lines, p.added)})
		}
	}
	next := *f
	err := next.reset(after, undefined, raw)
	if err == nil {
		change.Now, err = f.check(&next)
	}
	if err != nil {
		return Change{}, err
	}
	*f = next
	return change, nil
}

// layOut places the edits in the text.
func (f *File) layOut() (*layout, error) {
	l, err := f.newLayout(func(start mapping.Position) bool {
		return f.settings[start] != nil || f.insertions[start] != nil || f.removals[start]
	})
	if err != nil {
		return nil, err
	}
	controllers, mappings := itemsOf(l, "controllers", f.Config.Controllers), itemsOf(l, "mappings", f.Config.Mappings)
	if err := errors.Join(l.setKeys(slices.Concat(controllers, mappings), f.settings), l.removeEntries(mappings, f.removals), l.setConstants(f.constants)); err != nil {
		return nil, err
	}
	if len(f.insertions) > 0 {
		if err := l.insertEntries(mappings, f.insertions); err != nil {
			return nil, err
		}
	}
	if len(f.curves) > 0 {
		err = l.setCurves(f.curves)
	}
	return l, err
}

// Save writes what has been applied, whole or not at all, and returns the name of the backup,
// or "" if nothing has changed. It refuses to overwrite what someone else has saved since Open.
func (f *File) Save() (backup string, err error) {
	path := f.Config.File
	draft, err := save.NewDraft(path) // even with no change, since that removes the temporary files of an editor that was killed
	if err == nil {
		defer draft.Discard()
	}
	switch {
	case f.document.raw == f.stored:
		return "", nil
	case err != nil:
		return "", err
	}
	backup, err = draft.Swap([]byte(f.stored), []byte(f.document.raw), true)
	if errors.Is(err, save.ErrChanged) {
		return "", fmt.Errorf("%s was changed by someone else meanwhile, and is left as they saved it; run the command again", text.Printable(path))
	}
	return backup, err
}
