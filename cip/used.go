package cip

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"cptgw/logix"
)

// rootTag names the tag that a path starts with, in lower case.
type rootTag struct{ program, name string }

func rootOf(path logix.Path) rootTag {
	if len(path.Segments) == 0 {
		return rootTag{}
	}
	return rootTag{strings.ToLower(path.Program), strings.ToLower(path.Segments[0].Name)}
}

// rootsOf yields the tags that an answer rests on.
func rootsOf(answer *logix.Lookup) iter.Seq[rootTag] {
	return func(yield func(rootTag) bool) {
		if answer.Err != nil || !yield(rootOf(answer.Tag.Path)) || answer.Base != nil && !yield(rootOf(*answer.Base)) {
			return
		}
		for _, bit := range answer.FaultBits {
			if !yield(rootOf(bit.Tag.Path)) {
				return
			}
		}
	}
}

// markUsed records that the tags of these answers are in use. After an online edit, they are looked for first.
func (p *project) markUsed(answers ...logix.Lookup) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i := range answers {
		for tag := range rootsOf(&answers[i]) {
			p.scopes[tag.program].setUsed(tag.name, true)
		}
	}
}

func (p *project) markUnused(tag rootTag) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.scopes[tag.program].setUsed(tag.name, false)
}

// usedSymbol returns the symbol of a tag, if that tag is in use.
func (p *project) usedSymbol(tag rootTag) (listed symbol, isUsed bool) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	in := p.scopes[tag.program]
	if in == nil || !in.isUsed(tag.name) {
		return symbol{}, false
	}
	found, _ := in.search(tag.name)
	return *found, true
}

// symbolState is what has become of a tag after an online edit.
type symbolState uint8

const (
	unread symbolState = iota // its part of the tag list has not been read again yet
	unchanged
	changed // or gone
)

// stateOf compares a tag's symbol from an earlier project with what has been read of this one.
func (p *project) stateOf(tag rootTag, was symbol) symbolState {
	if _, isMisfit := p.changedTags.Load(tag); isMisfit {
		return changed
	}
	p.mu.RLock()
	defer p.mu.RUnlock()
	in := p.scopes[tag.program]
	if in == nil {
		return unread
	}
	switch now, _ := in.search(tag.name); {
	case now != nil && now.isSameTag(was):
		return unchanged
	case now != nil || in.covers(was.instance):
		return changed
	}
	return unread
}

// isSameTag reports whether two symbols of one name describe the same tag. A base tag may move to
// another address and stay the same tag. An alias with another address has another base.
func (s *symbol) isSameTag(other symbol) bool {
	if other.nameStart = s.nameStart; !s.isAlias {
		other.address = s.address
	}
	return *s == other
}

// position is where a tag was in an earlier project's tag list.
type position struct {
	program string // as the project spells it
	name    string
	was     symbol
}

func (s *position) root() rootTag {
	return rootTag{strings.ToLower(s.program), strings.ToLower(s.name)}
}

// usedPositions returns the positions of the tags in use.
func (p *project) usedPositions() (positions []position) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	for _, in := range p.scopesInOrder {
		for i, isUsed := range in.used {
			if isUsed {
				positions = append(positions, position{in.program, in.nameOf(&in.symbols[i]), in.symbols[i]})
			}
		}
	}
	return positions
}

// lastInstance returns the highest instance id that has been listed in the controller's scope.
func (p *project) lastInstance() (last uint32) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	for _, s := range p.scopes[""].symbols {
		last = max(last, s.instance)
	}
	return last
}

// positionsToRevisit returns the positions of the tags that any of the projects has in use, most urgent first.
func positionsToRevisit(projects []*project) (positions []position) {
	var end position
	for _, p := range projects {
		positions, end.was.instance = append(positions, p.usedPositions()...), max(end.was.instance, p.lastInstance())
	}
	if len(positions) == 0 {
		return nil
	}
	// An array of several dimensions cannot be used until it is found again, so such arrays come early.
	rank := func(s *position) int { return -max(s.was.word.Dimensions(), 1) }
	slices.SortFunc(positions, func(a, b position) int {
		return cmp.Or(cmp.Compare(rank(&a), rank(&b)), cmp.Compare(a.program, b.program), cmp.Compare(a.was.instance, b.was.instance))
	})
	// The end of the list comes first, since a tag that was deleted and created again is most likely there.
	return slices.Insert(positions, 0, end)
}
