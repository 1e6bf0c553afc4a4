package change

import (
	"maps"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/edit"
	"cptgw/internal/studio/sheet"
	"cptgw/mapping"
)

// Keys are those that [SetMapping] takes, in the order of a form: every key of a mapping
// but for_each and review. reset_at and labels are spelt as in the cell of a sheet.
var Keys = []string{
	"name", "controller", "program", "dest", "type", "expression", "enable", "trigger", "period", "mode",
	"description", "unit", "labels", "min", "max", "deadband", "valid",
	"on_bad", "on_fault", "on_overflow", "on_io_fault", "max_gap", "on_gap",
	"over_time", "per", "window", "cutoff", "rollover", "reset", "reset_at", "previous",
}

// Entry is one entry under mappings, which may be a for_each block.
type Entry struct {
	Keys     map[string]string // as written, so with any {placeholders}; keys that it inherits are included
	Mappings int               // how many the entry gives
	ForEach  string            // short and printable; empty outside a block
	Review   []string
}

// EntryOf returns the entry that holds a mapping.
func EntryOf(from Source, name string) (Entry, error) {
	entry, written, err := find(from, name)
	if err != nil {
		return Entry{}, err
	}
	return Entry{
		Keys: asTyped(written.Keys), Mappings: len(entry), Review: slices.Clone(entry[0].Review),
		ForEach: text.Printable(abridged(written.ForEach)),
	}, nil
}

func find(from Source, name string) ([]*mapping.Mapping, edit.Written, error) {
	entry, err := entryWith(from.Config, name)
	if err != nil {
		return nil, edit.Written{}, err
	}
	var written edit.Written
	f, err := from.open()
	if err == nil {
		written, err = f.Written(entry[0])
	}
	if err != nil {
		return nil, written, form{}.refusal(err)
	}
	return entry, written, nil
}

// asTyped spells written keys for a form.
func asTyped(written map[string]string) map[string]string {
	typed := map[string]string{}
	maps.Copy(typed, written)
	if labels := typed["labels"]; labels != "" {
		typed["labels"] = sheet.SpellLabels(labels)
	}
	return typed
}

// SetMapping sets some keys of the entry that holds the named mapping. If name is empty, it adds an entry
// at the end. An empty value removes its key, and a value that the entry already has changes nothing.
func SetMapping(from Source, name string, keys map[string]string) (*Draft, error) {
	var entry []*mapping.Mapping
	var written edit.Written
	if name != "" {
		var err error
		if entry, written, err = find(from, name); err != nil {
			return nil, err
		}
	}
	d := &Draft{Source: from, form: form{typed: asTyped(written.Keys)}}
	changed, err := changedKeys(written.Keys, keys)
	if err != nil {
		return nil, err
	}
	if maps.Copy(d.form.typed, keys); tidy("expression", d.form.typed["expression"]) == "" {
		return nil, refuse("expression", "a mapping needs an expression, such as Level * 2.5")
	}
	if name == "" {
		return d.add(changed)
	}
	if d.form.entry = entry[0].Position(""); len(changed) == 0 {
		return d, nil
	}
	return d.edit(entry, changed)
}

// changedKeys returns the typed values that differ from the written ones, spelt for package edit.
func changedKeys(written, typed map[string]string) (map[string]string, error) {
	changed, shown := map[string]string{}, asTyped(written)
	for _, key := range slices.Sorted(maps.Keys(typed)) {
		value := tidy(key, typed[key])
		switch {
		case !slices.Contains(Keys, key):
			return nil, refuse("", "the key %q cannot be set from the page, which takes %s", abridged(key), strings.Join(Keys, ", "))
		case value == tidy(key, shown[key]):
			continue
		case key == "labels" && value != "":
			if strings.Contains(typed[key], "\n") {
				value += "\n" // so that a line is one label, even if it is the only one
			}
			var err error
			if value, err = sheet.ReadLabels(value); err != nil {
				return nil, refuse(key, "%v", err)
			}
		}
		if !edit.SameText(key, value, written[key]) {
			changed[key] = value
		}
	}
	return changed, nil
}

// tidy undoes what a browser and pasting add to a value. Line breaks mean something only in a description and between labels.
func tidy(key, typed string) string {
	lineBreak := " "
	if key == "description" || key == "labels" {
		lineBreak = "\n"
	}
	typed = strings.NewReplacer("\r\n", lineBreak, "\r", lineBreak, "\n", lineBreak, "\t", " ").Replace(typed)
	return strings.TrimSpace(strings.Map(text.Unpasted, typed))
}

// add appends a new entry, in shadow if it has a Dest.
func (d *Draft) add(keys map[string]string) (*Draft, error) {
	old := d.Config
	if d.form.isAdded = true; len(old.Mappings) > 0 {
		d.form.entry = old.Mappings[len(old.Mappings)-1].Position("")
	}
	if keys["dest"] != "" {
		keys = inShadow(keys)
	}
	f, err := d.open()
	if err != nil {
		return nil, d.form.refusal(err)
	}
	f.Append(keys)
	change, err := d.apply(f)
	if err != nil {
		return nil, err
	}
	added := d.Config.Mappings[len(old.Mappings):]
	if d.form.entry, d.form.isAdded = added[0].Position(""), false; added[0].Dest != nil {
		d.noteShadow(added, "is new", "are new")
	}
	d.noteRenamed(old, change)
	return d.finish(old)
}

// inShadow returns the keys with the mode set to shadow. It leaves a misspelt mode alone, so that the loader reports it.
func inShadow(keys map[string]string) map[string]string {
	keys = maps.Clone(keys)
	if mode := keys["mode"]; mode == "" || strings.EqualFold(mode, "write") || strings.Contains(mode, "{") {
		keys["mode"] = "shadow"
	}
	return keys
}

// edit changes an existing entry. If the Dest may have moved, it first tries the edit in shadow and sees whether
// it did. Trying it in write mode could fail for no good reason, such as a new Dest that another mapping writes.
func (d *Draft) edit(entry []*mapping.Mapping, keys map[string]string) (*Draft, error) {
	from := d.Source
	isTouched := func(key string) bool { _, is := keys[key]; return is }
	if tidy("dest", d.form.typed["dest"]) != "" && slices.ContainsFunc([]string{"dest", "program", "controller"}, isTouched) {
		now, err := d.set(from, entry, inShadow(keys))
		if err != nil {
			return nil, err
		}
		var moved, writing []*mapping.Mapping
		for i, was := range entry {
			if was.DestKey() != now[i].DestKey() {
				moved = append(moved, now[i])
			} else if writes(was) {
				writing = append(writing, was)
			}
		}
		switch asksForShadow := strings.EqualFold(keys["mode"], "shadow"); {
		case len(moved) > 0 && len(writing) > 0 && !asksForShadow:
			return nil, Refusal{mixedBlock("dest", moved)}
		case len(moved) > 0:
			d.noteShadow(now, "has another Dest", "have other Dests")
			return d.finish(from.Config)
		}
	}
	if _, err := d.set(from, entry, keys); err != nil {
		return nil, err
	}
	return d.finish(from.Config)
}

// set makes the draft anew from the source and the keys, and returns the entry's mappings as they then are.
func (d *Draft) set(from Source, entry []*mapping.Mapping, keys map[string]string) ([]*mapping.Mapping, error) {
	f, err := from.open()
	if err != nil {
		return nil, d.form.refusal(err)
	}
	for _, key := range Keys {
		if value, isSet := keys[key]; isSet {
			f.Set(entry[0], key, value)
		}
	}
	change, err := d.apply(f)
	if err != nil {
		return nil, err
	}
	d.Notes, d.form.entry = nil, change.Now[entry[0]].Position("")
	d.noteRenamed(from.Config, change)
	return d.Config.Mappings[entry[0].Index:][:len(entry)], nil
}

// RemoveMapping removes the whole entry that holds a mapping.
func RemoveMapping(from Source, name string) (*Draft, error) {
	entry, err := entryWith(from.Config, name)
	if err != nil {
		return nil, err
	}
	d := &Draft{Source: from}
	f, err := from.open()
	if err != nil {
		return nil, d.form.refusal(err)
	}
	f.Remove(entry[0])
	change, err := d.apply(f)
	if err != nil {
		return nil, err
	}
	if len(entry) > 1 {
		d.note("This removes a whole for_each block, with its %s. To remove one item, change for_each in the file.", text.Some("mapping", namesOf(entry)))
	}
	d.noteRenamed(from.Config, change)
	return d, nil
}
