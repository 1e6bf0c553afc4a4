package mapping

import (
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
)

// target identifies a written tag, as far as that is possible without the controller's project.
type target struct {
	controller *Controller
	tag        string
}

// targetOf assumes that a tag of a mapping with program is in that program. So X in a mapping with program: P is the
// same target as Program:P.X in another mapping.
func targetOf(m *Mapping, path logix.Path) target {
	if path.Program == "" {
		path.Program = m.Program
	}
	return target{m.Controller, path.Key()}
}

func destTarget(m *Mapping) target {
	tag := tagOf(m.Dest)
	t := targetOf(m, tag.Path)
	if tag.Indirect {
		t.tag += strings.ToLower(strings.Join(strings.Fields(tag.Text[strings.IndexByte(tag.Text, '['):]), ""))
	}
	return t
}

// DestKey identifies a Dest as far as the text of a file can. Keys from two configurations can be compared.
type DestKey struct {
	controller, tag string
	definitions     uint64 // the hash of the constants and functions in a computed subscript
}

// DestKey returns the zero key for a mapping that has no Dest.
func (m *Mapping) DestKey() DestKey {
	if m.Dest == nil {
		return DestKey{}
	}
	key := DestKey{controller: strings.ToLower(m.Controller.Name), tag: destTarget(m).tag}
	if tagOf(m.Dest).Indirect {
		key.definitions = m.Dest.Definitions()
	}
	return key
}

func isOwnerTag(t target) bool {
	return t.controller.Owner != nil && overlap(t.tag, t.controller.Owner.Key())
}

// overlap reports whether two keys of paths name one tag, or a tag and a part of it.
func overlap(a, b string) bool {
	if len(a) < len(b) {
		a, b = b, a
	}
	rest, found := strings.CutPrefix(a, b)
	return found && (rest == "" || rest[0] == '[' || rest[0] == '.')
}

// writer is a key of a mapping that names a written tag.
type writer struct {
	*Mapping
	key key
}

func (w writer) line() int    { return w.places.line(w.key) }
func (w writer) noun() string { return ifElse(w.key == keyDest, "Dest", w.key.String()+" tag") }

// checkWriters refuses a tag that two parts of the gateway would both write, such as a Dest that is also the
// heartbeat.
func (l *loader) checkWriters() {
	heartbeats := map[target]bool{}
	for _, c := range l.config.Controllers {
		if c.Heartbeat != nil {
			heartbeats[target{c, c.Heartbeat.Key()}] = true
		}
	}
	dests, valids := map[target]writer{}, map[target]writer{}
	checkable := slices.DeleteFunc(slices.Clone(l.pending), func(d pendingMapping) bool { return d.inDoubt || d.Controller == nil || d.Dest == nil })
	claimResult := func(w writer, t target) {
		switch {
		case heartbeats[t]:
			l.failMapping(w.Mapping, w.key, "this %s is also the heartbeat on line %d; give the heartbeat a DINT of its own", w.noun(), w.Controller.places.line(keyHeartbeat))
		case isOwnerTag(t):
			l.failMapping(w.Mapping, w.key, "this %s is in the owner tag on line %d, which only the gateways' lease may write; choose another tag", w.noun(), w.Controller.places.line(keyOwner))
		case !w.Shadow:
			l.claim(dests, t, w)
		}
	}
	for _, d := range checkable {
		dest := destTarget(d.Mapping)
		claimResult(writer{d.Mapping, keyDest}, dest)
		if d.OverTime != nil {
			l.checkFeedback(d.Mapping, dest)
		}
		if d.previous() == nil {
			continue
		}
		if previous := targetOf(d.Mapping, tagOf(d.previous().Dest).Path); previous == dest {
			l.failMapping(d.Mapping, keyPrevious, "previous is the same tag as dest; name a second tag to keep the closing value, as in %s", keyPrevious.example())
		} else {
			claimResult(writer{d.Mapping, keyPrevious}, previous)
		}
	}
	for _, d := range checkable {
		if d.Valid == nil || d.Shadow {
			continue
		}
		switch word := targetOf(d.Mapping, d.Valid.WithoutBit()); {
		case dests[word].Mapping != nil:
			l.failMapping(d.Mapping, keyValid, "valid would overwrite the %s on line %d; give valid a BOOL of its own", dests[word].noun(), dests[word].line())
		case heartbeats[word]:
			l.failMapping(d.Mapping, keyValid, "valid would overwrite the heartbeat on line %d; give valid a BOOL of its own", d.Controller.places.line(keyHeartbeat))
		case isOwnerTag(word):
			l.failMapping(d.Mapping, keyValid, "valid would overwrite the owner tag on line %d; give valid a BOOL of its own", d.Controller.places.line(keyOwner))
		default:
			l.claim(valids, targetOf(d.Mapping, *d.Valid), writer{d.Mapping, keyValid})
		}
	}
}

// claim notes that w writes a tag, and refuses a conflict with the first mapping that does. Only mappings of one scan
// may share a tag. A result over time shares none, because it would take the other mapping's writes for presets.
func (l *loader) claim(writers map[target]writer, t target, w writer) {
	switch first := writers[t]; {
	case first.Mapping == nil:
		writers[t] = w
	case w.key != keyValid && (first.OverTime != nil || w.OverTime != nil):
		l.failMapping(w.Mapping, w.key, "this %s is also the %s on line %d, and a mapping with over_time shares neither its Dest nor its previous tag; "+
			"give each its own tag, or clear a total with reset, as in %s", w.noun(), first.noun(), first.line(), keyReset.example())
	case first.Period != w.Period:
		l.failMapping(w.Mapping, w.key, "this %s is also written on line %d, every %s, and here every %s; the two scans would overwrite each other, so use one period or two tags",
			w.key, first.line(), first.Period, w.Period)
	}
}

// checkFeedback refuses a mapping with over_time whose expression reads its own Dest, as in Total + Flow. The total
// would be added up a second time.
func (l *loader) checkFeedback(m *Mapping, dest target) {
	if m.Expression == nil {
		return
	}
	for _, operand := range m.Expression.Operands() {
		isLocal := operand.Controller == "" || strings.EqualFold(operand.Controller, m.Controller.Name)
		if isLocal && !operand.Indirect && targetOf(m, operand.Path.WithoutBit()) == dest {
			l.failMapping(m, keyExpression, "expression: %w", &expr.Error{Source: m.Expression.String(), Offset: operand.Offset, Message: abridged(operand.Text) +
				" is this mapping's Dest, and over_time keeps the history itself; write only the input, as Flow in place of Total + Flow / 3600.0"})
			return
		}
	}
}
