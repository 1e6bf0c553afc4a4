package desktest

import (
	"fmt"
	"slices"

	"cptgw/logix"
)

// variable is a tag or a member, with all its elements and bits. All the elements have one type.
type variable struct {
	project *project
	path    logix.Path // of the first element that was named
	uses    []*use

	writers        map[string][]*use // by the key of their element
	indexedWriters []*use            // those that compute a subscript

	named      map[string]bool // the keys of the elements that the configuration names
	isIndexed  bool            // the configuration computes a subscript, so it may use any element
	supplied   map[string]bool // the keys of the elements and bits that have a writer or a column
	bounds     []int           // for each dimension, one past the highest subscript that is named or supplied
	highestBit int             // -1 if no bit is named
	isFaultBit bool            // it holds a module's fault bits, which are clear unless a column sets them

	typ        logix.Type
	typeSource string // what gave the type; empty if nothing has
	values     valueSurvey
}

const byExport = "the export"

func (v *variable) addUse(u *use) {
	v.uses = append(v.uses, u)
	v.noteNamed(u.base, u.operand.Indirect)
	switch key := u.base.WithoutBit().Key(); {
	case u.role == asSource:
		return
	case u.operand.Indirect:
		v.indexedWriters = append(v.indexedWriters, u)
	default:
		v.writers[key] = append(v.writers[key], u)
	}
	v.supply(u.base)
	if v.typeSource != "" || u.base.HasBit {
		return
	}
	switch {
	case u.role == asValid:
		v.typ, v.typeSource = logix.BOOL, "its use as valid"
	case u.role == asHeartbeat:
		v.typ, v.typeSource = logix.DINT, "its use as the heartbeat"
	case u.role == asDest && u.mapping.Type != 0:
		v.typ, v.typeSource = u.mapping.Type, "the type of mapping "+u.mapping.Name
	}
}

// noteNamed notes that the configuration names an element or a bit.
func (v *variable) noteNamed(base logix.Path, isIndexed bool) {
	v.named[base.WithoutBit().Key()], v.isIndexed = true, v.isIndexed || isIndexed
	v.makeRoom(base)
}

// supply notes that a writer or a column gives an element or a bit its value.
func (v *variable) supply(base logix.Path) {
	v.supplied[base.Key()] = true
	v.makeRoom(base)
}

// makeRoom widens the bounds and the highest bit to take in a path.
func (v *variable) makeRoom(base logix.Path) {
	for i, subscript := range base.Subscripts() {
		if i == len(v.bounds) {
			v.bounds = append(v.bounds, 0)
		}
		v.bounds[i] = max(v.bounds[i], subscript+1)
	}
	if base.HasBit {
		v.highestBit = max(v.highestBit, base.Bit)
	}
}

func (v *variable) isUsedAt(base logix.Path) bool {
	return v.isIndexed || v.named[base.WithoutBit().Key()]
}

// writersOf returns, in file order, the uses that write any part of an element or a bit.
// A use with a computed subscript counts, since it may write any element.
func (v *variable) writersOf(base logix.Path) []*use {
	writers := slices.Concat(v.writers[base.WithoutBit().Key()], v.indexedWriters)
	slices.SortFunc(writers, func(a, b *use) int { return a.number - b.number })
	return slices.DeleteFunc(writers, func(u *use) bool { return u.base.HasBit && base.HasBit && u.base.Bit != base.Bit })
}

// isWrittenAnywhere reports whether a computed subscript may write to any of the elements.
func (v *variable) isWrittenAnywhere() bool { return len(v.indexedWriters) > 0 }

func (v *variable) startsAtZero(base logix.Path) bool {
	return v.isFaultBit || len(v.writersOf(base)) > 0
}

// lacksColumn reports whether nothing gives a source its value.
func (u *use) lacksColumn() bool {
	switch v := u.variable; {
	case u.role != asSource, u.isRefused, v.isFaultBit, v.supplied[u.base.Key()], v.supplied[u.base.WithoutBit().Key()]:
		return false
	case u.operand.Indirect:
		return len(v.supplied) == 0
	default:
		return !v.isWrittenAnywhere()
	}
}

// declareType takes the type that a heading gives.
func (v *variable) declareType(h *heading, base logix.Path) error {
	switch {
	case h.err != nil || h.typ == 0:
		return h.err
	case base.HasBit && h.typ != logix.BOOL:
		return fmt.Errorf("%s is a bit, and so a BOOL; take :%s out", h.name, h.typ)
	case base.HasBit:
	case v.typeSource == "":
		v.typ, v.typeSource = h.typ, fmt.Sprintf("the heading %.60q", h.text)
	case v.typ != h.typ && v.typ != 0:
		return fmt.Errorf("%s is a %s here, and %s makes it a %s; correct one of them", h.name, h.typ, v.typeSource, v.typ)
	}
	return nil
}

// settleType chooses a type, unless the export, a heading or a mapping has given one. docs/testing.md lists the rules.
func (v *variable) settleType() {
	switch seen := v.values; {
	case v.typeSource != "":
	case v.highestBit >= 32:
		v.typ = logix.LINT
	case v.highestBit >= 0:
		v.typ = logix.DINT
	case !seen.hasOtherThanBit && (seen.hasTruthWord || len(v.writers) == 0 && slices.ContainsFunc(v.uses, (*use).needsBool)):
		v.typ = logix.BOOL
	case seen.hasInteger && !seen.hasFraction:
		v.typ = logix.DINT
	default:
		v.typ = logix.REAL
	}
}

// describe answers for a tag that no export has. An array ends at the last element
// that anything names, and has no end if a computed subscript writes to it.
func (v *variable) describe(path logix.Path) logix.Lookup {
	tag := logix.Tag{Path: path, Type: v.typ}
	if !v.isWrittenAnywhere() {
		tag.Bounds = v.bounds
	}
	switch {
	case !path.HasBit:
	case !v.typ.IsInteger() || path.Bit >= 8*v.typ.Size():
		return logix.Lookup{Err: fmt.Errorf("%s makes %s a %s, which has no bit %d; correct one of them", v.typeSource, path.WithoutBit(), v.typ, path.Bit)}
	default:
		tag.Type = logix.BOOL
	}
	return logix.Lookup{Tag: tag}
}
