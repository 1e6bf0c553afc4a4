package edit

import (
	"errors"
	"fmt"
	"slices"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

var errNotAsAsked = errors.New("nothing was changed: this entry shares keys with another through a YAML anchor, or is laid out in a way that cptgw cannot edit; write it out with one key on each line")

// checker compares a file with what its edits have made of it.
type checker struct {
	before, after *File
	// respelt are the settings that the loaded configuration spells differently: 0.1s loads as 100ms, and {n} as an item
	// of for_each. They are checked in the new text instead, and are kept by the position where their entry now starts.
	respelt map[mapping.Position][]setting
}

// check makes sure that the edited file has every entry, in order and changed only
// as was asked. It returns what each mapping has become.
func (f *File) check(edited *File) (map[*mapping.Mapping]*mapping.Mapping, error) {
	c, before, after := checker{f, edited, map[mapping.Position][]setting{}}, f.Config, edited.Config
	if len(after.Controllers) != len(before.Controllers) || len(after.Mappings) != f.expectedMappings() {
		return nil, f.errLayout()
	}
	for i, was := range before.Controllers {
		if err := c.compare(was, after.Controllers[i], was.Equal(after.Controllers[i])); err != nil {
			return nil, err
		}
	}
	now := make(map[*mapping.Mapping]*mapping.Mapping, len(before.Mappings))
	shift, previous := 0, mapping.Position{} // shift is how far the insertions and removals so far have moved a mapping
	for i, m := range before.Mappings {
		if start := m.Position(""); start != previous {
			shift, previous = shift+len(f.insertions[previous]), start
		}
		if f.removals[previous] {
			shift--
			continue
		}
		now[m] = after.Mappings[i+shift]
		if err := c.compare(m, now[m], m.Equal(now[m])); err != nil {
			return nil, err
		}
	}
	if f.appended != nil {
		c.respelt[after.Mappings[len(after.Mappings)-1].Position("")] = f.appended
	}
	if err := c.checkText(); err != nil {
		return nil, err
	}
	return now, c.checkConstants()
}

func (f *File) errLayout() error {
	return fmt.Errorf("nothing was changed, because %s is laid out in a way that cptgw cannot edit; write it out with one key on each line", text.Printable(f.Config.File))
}

func (f *File) expectedMappings() (count int) {
	for _, entries := range f.insertions {
		count += len(entries)
	}
	for _, m := range f.Config.Mappings {
		if !f.removals[m.Position("")] {
			count++
		}
	}
	return count
}

// compare refuses an entry in which a key has changed unasked. An asked key that does not load as it was set is left to checkText.
func (c checker) compare(was, now Entry, areEqual bool) error {
	settings := c.before.settings[was.Position("")]
	if areEqual && len(settings) == 0 {
		return nil
	}
	for _, key := range was.Keys() {
		got, i := now.Setting(key), indexOf(settings, key)
		switch {
		case i < 0 && (got == was.Setting(key) || isImplied(was, key) && isImplied(now, key)):
		case i < 0 && len(c.before.constants) > 0:
			return mapping.Problems{was.Problem(key, fmt.Errorf("nothing was changed, because this %s would change with the constant; give it a number of its own", key))}
		case i < 0, key == reviewKey && got == was.Setting(key):
			return mapping.Problems{was.Problem("", errNotAsAsked)}
		case key != reviewKey && (got != settings[i].value || got == ""):
			if start := now.Position(""); indexOf(c.respelt[start], key) < 0 {
				c.respelt[start] = append(c.respelt[start], settings[i])
			}
		}
	}
	return nil
}

// isImplied reports whether a key is left to its default, which can follow from other keys as a name does from Dest.
func isImplied(entry Entry, key string) bool {
	m, isMapping := entry.(*mapping.Mapping)
	return isMapping && !m.Has(key)
}

// checkText makes sure that the new text has the respelt settings as they were set.
func (c checker) checkText() error {
	if len(c.respelt) == 0 {
		return nil
	}
	l, err := c.after.newLayout(func(start mapping.Position) bool { return c.respelt[start] != nil })
	if err != nil {
		return err
	}
	for _, it := range slices.Concat(itemsOf(l, "controllers", c.after.Config.Controllers), itemsOf(l, "mappings", c.after.Config.Mappings)) {
		for _, s := range c.respelt[it.Position("")] {
			if !SameText(s.key, written(it.node, s.key), s.value) {
				return mapping.Problems{it.Problem("", errNotAsAsked)}
			}
		}
		delete(c.respelt, it.Position(""))
	}
	if len(c.respelt) > 0 {
		return c.before.errLayout()
	}
	return nil
}
