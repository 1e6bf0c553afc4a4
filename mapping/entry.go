package mapping

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/expr"
)

// entry holds the keys of one controller, one mapping, one constant or curve, or the top level, while they are read.
type entry struct {
	*loader
	section section
	node    *yaml.Node
	values  [keyCount]*yaml.Node
	// faulty marks the keys whose mistake has been reported, so that no later check reports them again.
	faulty [keyCount]bool
	// hasStrayKey is set by an unknown key that resembles no known key. It could have been meant for any key, so no key is
	// then reported as missing.
	hasStrayKey bool
	// isRunTogether is set by a repeated key, or by a key of another section. A missing dash or heading runs two entries
	// together and causes many such mistakes, so only the first is reported.
	isRunTogether bool
	spots         []spot

	block *block // set once for_each is read
	item  places // set while one of its items is read
}

// open starts reading an item of a list. If the item has no keys, it reports that with the example key, and returns
// nil.
func (l *loader) open(s section, item *yaml.Node, example key) *entry {
	n := resolved(item)
	if n.Kind != yaml.MappingNode {
		found := "is empty"
		if n.Kind == yaml.SequenceNode {
			found = "is a list"
		} else if n.Value != "" {
			found = "is only " + quoted(n.Value)
		}
		l.reportAt(item, "this entry %s; %s has keys, each with a colon and a space, as in - %s", found, s.noun, example.example())
		return nil
	}
	e := &entry{loader: l, section: s, node: item, spots: make([]spot, 1, 16)}
	e.spots[0] = spot{keyNone, wholeValue, int32(item.Line), int32(item.Column)}
	e.collect(n, 0)
	return e
}

// resolved returns the node that an alias stands for, or else n itself.
func resolved(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// isBlank reports whether nothing at all was written for a value.
func isBlank(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Value == "" && n.Style == 0 }

// collect adds the keys of a YAML mapping to the entry. A key that is merged in with << does not replace one that the
// entry has.
func (e *entry) collect(n *yaml.Node, mergeDepth int) {
	var (
		seen     [keyCount]bool
		merges   []*yaml.Node
		previous key
	)
	for pair := range slices.Chunk(n.Content, 2) {
		name, value := pair[0], pair[1]
		k := e.section.find(resolved(name).Value)
		switch {
		case e.stopped:
			return
		case name.Tag == "!!merge":
			merges = append(merges, value)
		case k == keyNone && previous != keyNone && n.Style&yaml.FlowStyle != 0 && isBlank(value):
			e.fail(previous, "inside { } a comma ends the value, so YAML cuts %s short; put the whole value in single quotes", previous)
			continue
		case k == keyNone:
			e.refuseKey(name)
		case seen[k] || e.values[k] != nil && mergeDepth == 0:
			e.refuseRepeat(k, name)
		case e.values[k] == nil:
			e.values[k] = resolved(value)
		}
		seen[k], previous = true, k
	}
	for _, value := range merges {
		e.merge(value, mergeDepth+1)
	}
}

func (e *entry) refuseKey(name *yaml.Node) {
	if e.reported[problemKey{at: Position{e.file, name.Line, name.Column}}] { // already reported, through an earlier alias of this entry
		e.hasStrayKey = true
		return
	}
	if home, found := sectionOf(resolved(name).Value); found {
		e.reportRunTogether(name, "%s is a key of %s, not of %s; check its indentation, and that it stands %s",
			resolved(name).Value, home.noun, e.section.noun, home.place)
		e.hasStrayKey = true
		return
	}
	message, meant := e.section.explainUnknown(resolved(name).Value)
	e.reportAt(name, "%s", message)
	e.faulty[meant] = true
	e.hasStrayKey = e.hasStrayKey || meant == keyNone
}

func (e *entry) refuseRepeat(k key, name *yaml.Node) {
	remedy := "remove one, or start a new entry with a dash"
	switch k {
	case keyControllers, keyMappings, keyConstants, keyFunctions, keyCurves:
		remedy = "join the two lists"
	case keyVersion, keyListen, keyTimeZone:
		remedy = "remove one"
	case keyName:
		e.controllersInDoubt = e.controllersInDoubt || e.section.noun == controllerSection.noun
	}
	e.controllersInDoubt = e.controllersInDoubt || k == keyControllers
	e.reportRunTogether(name, "%s is given twice; %s", k, remedy)
}

func (e *entry) reportRunTogether(name *yaml.Node, format string, args ...any) {
	if !e.isRunTogether {
		e.reportAt(name, format, args...)
	}
	e.isRunTogether = true
}

func (e *entry) merge(value *yaml.Node, depth int) {
	const maxDepth = 100
	for _, source := range mergeSources(value) {
		switch {
		case depth > maxDepth:
			e.abort(e.problemAt(e.node.Line, e.node.Column, "merges (<<) are nested more than %d deep here; merge from one common entry", maxDepth))
		case resolved(source).Kind == yaml.MappingNode:
			e.collect(resolved(source), depth)
		default:
			e.reportAt(source, "<< takes the keys of another entry; mark that entry with &name, and write <<: *name")
			e.hasStrayKey = true
		}
	}
}

func mergeSources(value *yaml.Node) []*yaml.Node {
	if list := resolved(value); list.Kind == yaml.SequenceNode {
		return list.Content
	}
	return []*yaml.Node{value}
}

// has reports whether the key is there, with no mistake so far.
func (e *entry) has(k key) bool { return e.values[k] != nil && !e.faulty[k] }

// lacks reports whether the key is surely absent, and not just misspelt.
func (e *entry) lacks(k key) bool { return e.values[k] == nil && !e.faulty[k] && !e.hasStrayKey }

// fail reports a mistake in a key's value, unless one has been reported for that key.
func (e *entry) fail(k key, format string, args ...any) { e.failWith(k, fmt.Errorf(format, args...)) }

func (e *entry) failWith(k key, err error) {
	if inner, is := errors.AsType[*expr.Error](err); !e.faulty[k] && (!is || !inner.Secondary) { // Secondary: the mistake was reported at the definition
		e.locate(k)
		e.reportIn(e.places(), k, err)
	}
	e.faulty[k] = true
}

// failAt reports a mistake at a node inside a key's value, such as one item of its list.
func (e *entry) failAt(k key, n *yaml.Node, format string, args ...any) {
	e.reportFor(k, e.problemAt(n.Line, n.Column, format, args...))
	e.faulty[k] = true
}

func (e *entry) reportFor(k key, p Problem) {
	p.Entry, p.Key = e.places().position(keyNone), k.String()
	e.report(p)
}

// require reports the keys that are missing, in one message.
func (e *entry) require(required ...key) {
	var names, examples []string
	for _, k := range required {
		if e.lacks(k) {
			names, examples = append(names, k.String()), append(examples, k.example())
		}
	}
	if len(names) > 0 {
		e.reportFor(e.section.find(names[0]), e.problemAt(e.node.Line, e.node.Column, "%s needs %s, as in %s%s", e.section.noun,
			strings.Join(names, " and "), strings.Join(examples, " and "), e.truncationHint(e.lastLine())))
	}
}

func (e *entry) lastLine() int {
	last := e.node.Line
	for _, n := range e.node.Content {
		last = max(last, n.Line)
	}
	return last
}

// truncationHint returns words to add to a message about something unfinished, if that line is the last of the file.
// Otherwise it returns "".
func (s *source) truncationHint(line int) string {
	if _, rest, _ := strings.Cut(s.textFrom(line, 1), "\n"); strings.TrimLeft(rest, " \t\n") == "" {
		return "; the file ends here, so check that it was copied whole"
	}
	return ""
}

func (e *entry) places() places {
	if e.isItem() {
		return e.item
	}
	return pack(e.origin, e.spots)
}

// isItem reports whether the entry is being read as one item of its for_each block.
func (e *entry) isItem() bool { return e.item.origin != nil }

// readKey reads a key's value with parse. It returns the fallback if the key is absent, or if it has a mistake, which
// it reports.
func readKey[T any](e *entry, k key, fallback T, parse func(string) (T, error)) T {
	written, ok := e.text(k)
	if !ok {
		return fallback
	}
	value, err := parse(written)
	if err != nil {
		e.failWith(k, fmt.Errorf("%s: %w", k, err))
		return fallback
	}
	return value
}

// singleValue makes an entry that has only one value. A value that is not under a key of ours, such as the body of a
// function, then gets the checks of [entry.checkScalar] too.
func (l *loader) singleValue(s section, k key, n *yaml.Node) *entry {
	e := &entry{loader: l, section: s, node: n}
	e.values[k] = resolved(n)
	return e
}

// element reads one text in a key's list, with the same checks as a whole value.
func (e *entry) element(k key, n *yaml.Node, parse func(string) (string, error)) (string, bool) {
	alone := e.singleValue(e.section, k, n)
	alone.spots = slices.Clone(e.spots[:min(len(e.spots), 1)]) // the entry's start
	written := readKey(alone, k, "", parse)
	e.faulty[k] = e.faulty[k] || alone.faulty[k]
	return written, alone.has(k)
}

// flatten replaces a key's list or nested keys with one text, once their parts have been checked. The key is then a
// value like any other, and for_each can fill in its {names}.
func (e *entry) flatten(k key, written string) {
	n := e.values[k]
	e.values[k] = &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.LiteralStyle, Value: written, Line: n.Line, Column: n.Column}
}
