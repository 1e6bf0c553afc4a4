package edit

import (
	"errors"
	"fmt"

	"cptgw/internal/text"
	"cptgw/mapping"
)

var errEntangled = errors.New("nothing was changed: this entry shares keys with another through a YAML anchor, or is laid out in a way that cptgw cannot edit; write it out with one key on each line")

// check makes sure that the edited file has every entry, in order and changed only
// as was asked. It returns what each mapping has become.
func (f *File) check(after *mapping.Config) (map[*mapping.Mapping]*mapping.Mapping, error) {
	before, inserted := f.Config, 0
	for _, entries := range f.insertions {
		inserted += len(entries)
	}
	if len(after.Controllers) != len(before.Controllers) || len(after.Mappings) != len(before.Mappings)+inserted {
		return nil, fmt.Errorf("nothing was changed, because %s is laid out in a way that cptgw cannot edit; write it out with one key on each line", text.Printable(before.File))
	}
	for i, c := range before.Controllers {
		if err := f.compare(c, after.Controllers[i], c.Equal(after.Controllers[i])); err != nil {
			return nil, err
		}
	}
	now := make(map[*mapping.Mapping]*mapping.Mapping, len(before.Mappings))
	shift, previous := 0, mapping.Position{}
	for i, m := range before.Mappings {
		if start := m.Position(""); start != previous {
			shift, previous = shift+len(f.insertions[previous]), start
		}
		now[m] = after.Mappings[i+shift]
		if err := f.compare(m, now[m], m.Equal(now[m])); err != nil {
			return nil, err
		}
	}
	return now, nil
}

func (f *File) compare(was, now Entry, areEqual bool) error {
	settings := f.settings[was.Position("")]
	if areEqual && len(settings) == 0 {
		return nil
	}
	for _, key := range was.Keys() {
		got := now.Setting(key)
		isRight := got == was.Setting(key)
		if i := indexOf(settings, key); i >= 0 {
			// A value may read back otherwise than it was set: 0.1s as 100ms, and {n} as an item.
			isRight = !isRight || got == settings[i].value
		}
		if !isRight {
			return mapping.Problems{was.Problem("", errEntangled)}
		}
	}
	return nil
}
