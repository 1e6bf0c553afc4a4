package cip

import (
	"cmp"
	"iter"
	"slices"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// bytesWorthAService returns how many unwanted bytes are worth reading to save one service. By
// published timings, a service costs a controller about as much as a fortieth of a large packet, or 32
// bytes of a small one.
func bytesWorthAService(packetSize int) int { return max(packetSize/40, 32) }

// readMethod limits the shortcuts by which a tag is read. A tag moves to the next method when a read is refused.
type readMethod uint8

const (
	anyShortcut readMethod = iota // with every shortcut
	asMember                      // by the member's own path, and not as part of its whole structure
	byName                        // alone and by name, with no shortcut
)

// readPlan is the encoded requests of a Read. The services that read tags come
// first, then the stamp and the identity, where the target has them.
type readPlan struct {
	packer
	spans           []span
	picks           []pick
	unreadable      []failure // the tags that cannot be addressed
	refusals        map[*span]keptRefusal
	stamp, identity int // the numbers of those services, or -1
	fence           int // the first message that holds part of the check
}

type failure struct {
	tag int
	err error
}

// keptRefusal is the last error of a service, kept so that a lasting refusal does not allocate in every Read.
type keptRefusal struct {
	status wire.Status
	err    error
}

// span is one Read Tag service. It reads one value, a run of array elements, or whole structures.
type span struct {
	kind       wire.DataType
	size       int32      // of the data in the reply
	first, end int32      // its range in readPlan.picks
	fallback   readMethod // the method to use if it is refused; anyShortcut if there is no plainer one
}

// pick is where one tag's value lies in the data of a span.
type pick struct {
	tag    int32
	offset int32
	word   logix.Type
	bit    int8
}

// readItem is a tag that is yet to be given to a span. The element that holds it is an atomic value,
// or a whole structure of which the tag is a member.
type readItem struct {
	pick
	row, element int
	path         logix.Path // of the element
	instance     uint32
	kind         wire.DataType
	size         int // of the element
}

// planReads groups tags into services, and services into messages. Members of a structure are read as
// the whole structure where that is cheaper, and elements that lie close together are read as one run.
func planReads(p *project, tags []logix.Tag, methods []readMethod) *readPlan {
	p.mu.RLock()
	defer p.mu.RUnlock()
	plan := &readPlan{picks: make([]pick, 0, len(tags)), refusals: map[*span]keptRefusal{}}
	plan.reset(&p.abilities)
	plan.mayCrowd = !p.plain && !p.guards.avoidsCrowdedPackets()
	rowNumbers, atomics := make(rows, len(tags)), make([]readItem, 0, len(tags))
	var members []readItem
	memberPlaces := map[int32]place{}
	for i, tag := range tags {
		at, err := p.locate(tag)
		method, solo := anyShortcut, 0
		if p.plain {
			method = byName
		} else if methods != nil {
			method = methods[i]
		}
		if method == byName {
			at.instance, solo = 0, i+1
		}
		switch {
		case err != nil:
			plan.unreadable = append(plan.unreadable, failure{i, err})
		case at.parent != nil && method == anyShortcut && at.parent.Size <= p.size/2:
			members, memberPlaces[int32(i)] = append(members, rowNumbers.memberItem(i, at)), at
		default:
			atomics = append(atomics, rowNumbers.atomicItem(i, at, solo))
		}
	}
	worth := bytesWorthAService(p.size)
	for run := range runs(members, worth) {
		if bytes := (run[len(run)-1].element - run[0].element + 1) * run[0].size; len(run) > 1 && bytes <= len(run)*(worth+4) {
			plan.addRun(run)
			continue
		}
		for _, w := range run {
			atomics = append(atomics, rowNumbers.atomicItem(int(w.tag), memberPlaces[w.tag], 0))
		}
	}
	for run := range runs(atomics, worth) {
		plan.addRun(run)
	}
	plan.addCheck(&p.abilities)
	plan.spans = slices.Clone(plan.spans) // with no spare capacity
	return plan
}

func (r rows) atomicItem(tag int, at place, solo int) readItem {
	w := readItem{pick: pick{tag: int32(tag), word: at.word, bit: int8(at.bit)}, path: at.path, instance: at.instance}
	w.kind, w.size = wire.DataType{Atomic: at.word}, at.word.Size()
	w.row, w.element = r.find(w.path, w.kind, solo)
	return w
}

func (r rows) memberItem(tag int, at place) readItem {
	w := readItem{pick: pick{int32(tag), int32(at.member.Offset), at.word, int8(at.bit)}, path: at.path, instance: at.instance}
	if at.word == logix.BOOL {
		w.offset, w.word, w.bit = w.offset+int32(at.member.Bit/8), logix.USINT, int8(at.member.Bit%8)
	}
	w.path.Segments = w.path.Segments[:len(w.path.Segments)-1]
	w.kind, w.size = wire.DataType{Handle: at.parent.handle}, at.parent.Size
	w.row, w.element = r.find(w.path, w.kind, 0)
	return w
}

// runs sorts the items, and yields each group that lies close enough together to share a service.
func runs(items []readItem, worth int) iter.Seq[[]readItem] {
	slices.SortFunc(items, func(a, b readItem) int {
		return cmp.Or(cmp.Compare(a.row, b.row), cmp.Compare(a.element, b.element), cmp.Compare(a.tag, b.tag))
	})
	return func(yield func([]readItem) bool) {
		for rest := items; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].row == rest[0].row && rest[n].element-rest[n-1].element-1 <= worth/rest[0].size {
				n++
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// addRun reads a run in one service, or in as many as it takes to fill each message.
func (plan *readPlan) addRun(run []readItem) {
	var pathScratch, requestScratch [wire.MaxPathSize + 8]byte
	for len(run) > 0 {
		head := run[0]
		path := wire.AppendTagPath(pathScratch[:0], head.path, head.instance)
		header := wire.ReplyHeaderSize + head.kind.Size()
		requestRoom, replyRoom := plan.room()
		if requestRoom < len(path)+4 || replyRoom < header+head.size {
			plan.flush()
			_, replyRoom = plan.room()
		}
		s := span{kind: head.kind, first: int32(len(plan.picks))}
		count, fits := 0, max((replyRoom-header)/head.size, 1)
		for ; len(run) > 0 && run[0].element-head.element < fits; run = run[1:] {
			count = run[0].element - head.element + 1
			pick := run[0].pick
			pick.offset += int32((count - 1) * head.size)
			plan.picks = append(plan.picks, pick)
		}
		s.size, s.end = int32(count*head.size), int32(len(plan.picks))
		if head.kind.Atomic == 0 {
			s.fallback = asMember
		} else if count > 1 || head.instance != 0 {
			s.fallback = byName
		}
		plan.spans = append(plan.spans, s)
		plan.add(wire.AppendRead(requestScratch[:0], path, count), header+int(s.size))
	}
}

// addCheck ends the plan with the check: the change stamp, and then the identity.
func (plan *readPlan) addCheck(a *abilities) {
	const unknownSize = 64
	next := len(plan.spans)
	plan.stamp, plan.identity, plan.fence = -1, -1, -1
	add := func(request []byte, dataSize int) int {
		if a.checkAlone {
			plan.flush()
		}
		plan.add(request, wire.ReplyHeaderSize+cmp.Or(dataSize, unknownSize))
		if plan.fence < 0 {
			plan.fence = len(plan.messages)
		}
		next++
		return next - 1
	}
	if a.stamp != nil || a.stampRefusal != (wire.Status{}) {
		plan.stamp = add(stampRequest, len(a.stamp))
	}
	// With nothing else to ask, even a refusal shows that the link works.
	if a.identitySize > 0 || next == 0 {
		plan.identity = add(a.identityRequest, a.identitySize)
	}
	plan.flush()
	plan.bodies, plan.ends = nil, nil
}
