package cip

import (
	"cmp"
	"slices"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// writePlan holds the encoded path of each tag, and the memory that each Write reuses.
type writePlan struct {
	packer
	abilities *abilities
	targets   []writeTarget // sorted so that neighbouring array elements are adjacent
	paths     []byte        // the encoded paths, end to end
	positions []int32       // for each tag, its index in targets, or -1
	problems  map[int]error // by tag, why it cannot be written

	pending []pendingWrite // the values of the current Write, sorted by target
	// For each service, the index of its first value in pending; then len(pending). A service with no
	// values is the read that precedes the next service's write.
	services []int
	split    bool // such a read and its write are in different messages, which must then be sent in order
	scratch  []byte
}

// writeTarget is where one tag is written.
type writeTarget struct {
	tag, row, element int32
	pathStart         int32
	pathSize          int16
	valueType, word   logix.Type // the type of the value, and of the word that is written; they differ for a bit
	bit               int8
}

// pendingWrite is a value that is about to be written.
type pendingWrite struct {
	target, write int32 // indexes into writePlan.targets, and into the caller's writes
	value         logix.Value
	readFirst     bool
}

func planWrites(p *project, tags []logix.Tag) *writePlan {
	p.mu.RLock()
	defer p.mu.RUnlock()
	plan := &writePlan{abilities: &p.abilities, positions: make([]int32, len(tags)), problems: map[int]error{}}
	plan.targets = make([]writeTarget, 0, len(tags))
	known := make(rows, len(tags))
	for i, tag := range tags {
		at, err := p.locate(tag)
		if err := cmp.Or(tag.CheckWritable(), err); err != nil {
			plan.positions[i], plan.problems[i] = -1, err
			continue
		}
		row, element := known.find(at.path, wire.DataType{Atomic: at.word}, 0)
		start := len(plan.paths)
		// Never by instance: after a download, an old instance names another tag.
		plan.paths = wire.AppendTagPath(plan.paths, at.path, 0)
		plan.targets = append(plan.targets, writeTarget{int32(i), int32(row), int32(element), int32(start), int16(len(plan.paths) - start), tag.Type, at.word, int8(at.bit)})
	}
	slices.SortStableFunc(plan.targets, func(a, b writeTarget) int {
		return cmp.Or(cmp.Compare(a.row, b.row), cmp.Compare(a.element, b.element))
	})
	for i, t := range plan.targets {
		plan.positions[t.tag] = int32(i)
	}
	return plan
}

// trafficOfAll returns what it takes to write every target.
func (plan *writePlan) trafficOfAll(readFirst []bool) Traffic {
	for i, t := range plan.targets {
		reads := int(t.tag) < len(readFirst) && readFirst[t.tag]
		plan.pending = append(plan.pending, pendingWrite{target: int32(i), value: logix.FromBits(t.word, 0), readFirst: reads})
	}
	plan.encode()
	return plan.traffic
}

// encode turns plan.pending into messages.
func (plan *writePlan) encode() {
	plan.reset(plan.abilities)
	slices.SortFunc(plan.pending, func(a, b pendingWrite) int { return cmp.Compare(a.target, b.target) })
	plan.services, plan.split = append(plan.services[:0], 0), false
	for done := 0; done < len(plan.pending); {
		if rest := plan.pending[done:]; plan.targets[rest[0].target].bit == noBit {
			done += plan.addElements(rest)
		} else {
			done += plan.addBits(rest)
		}
		plan.services = append(plan.services, done)
	}
	plan.flush()
}

func (plan *writePlan) path(t *writeTarget) []byte { return plan.paths[t.pathStart:][:t.pathSize] }

// addElements writes the first value, and those that follow it in its array
// with no gap, as far as the message has room. It returns how many it took.
func (plan *writePlan) addElements(rest []pendingWrite) int {
	head := &plan.targets[rest[0].target]
	reads := rest[0].readFirst
	if !plan.fits(head, 1, writeSize(head, 1), reads) {
		plan.flush()
	}
	count := 1
	for ; count < len(rest); count++ {
		t, wouldRead := &plan.targets[rest[count].target], reads || rest[count].readFirst
		if t.row != head.row || int(t.element-head.element) != count || t.bit != noBit {
			break
		}
		if wouldRead && plan.abilities.plain || !plan.fits(head, count+1, writeSize(head, count+1), wouldRead) {
			break
		}
		reads = wouldRead
	}
	if reads {
		plan.addRead(head, count, writeSize(head, count))
	}
	plan.scratch = wire.AppendWrite(plan.scratch[:0], plan.path(head), head.word, count)
	for _, d := range rest[:count] {
		plan.scratch = wire.AppendValue(plan.scratch, d.value)
	}
	if plan.abilities.isLogix { // other targets get no pad byte, since an emulator may take it for one more element
		plan.scratch = wire.PadToWord(plan.scratch)
	}
	plan.add(plan.scratch, wire.ReplyHeaderSize)
	return count
}

// Every request starts with its service and the size of its path, and has a count or a size after the path.
const requestOverhead = 2 + 2

func writeSize(t *writeTarget, count int) int {
	const typeSize = 2
	data := count * t.word.Size()
	return requestOverhead + int(t.pathSize) + typeSize + data + data%2
}

// fits reports whether the message has room for a write of that many bytes,
// and if reads is set, for a read of its elements before it.
func (plan *writePlan) fits(t *writeTarget, count, size int, reads bool) bool {
	room, replyRoom := plan.room()
	switch {
	case reads && plan.batching:
		room, replyRoom = plan.roomAfter(requestOverhead+int(t.pathSize), readReplySize(t.word, count))
	case reads: // in a request of its own
		replyRoom -= readReplySize(t.word, count)
	}
	return size <= room && refusalSize <= replyRoom
}

// addRead reads the elements that a write of that many bytes is about to replace.
func (plan *writePlan) addRead(t *writeTarget, count, size int) {
	if !plan.fits(t, count, size, true) {
		plan.flush()
	}
	plan.split = plan.split || !plan.batching || !plan.fits(t, count, size, true)
	plan.scratch = wire.AppendRead(plan.scratch[:0], plan.path(t), count)
	plan.add(plan.scratch, readReplySize(t.word, count))
	plan.services = append(plan.services, plan.services[len(plan.services)-1])
}

// addBits writes the first bit and the others of its word, and returns how many it took.
func (plan *writePlan) addBits(rest []pendingWrite) int {
	head := &plan.targets[rest[0].target]
	var set, reset uint64
	count, reads := 0, false
	for _, d := range rest {
		t := &plan.targets[d.target]
		if t.row != head.row || t.element != head.element || t.bit == noBit {
			break
		}
		if mask := uint64(1) << t.bit; d.value.Bool() {
			set, reset = set|mask, reset&^mask
		} else {
			set, reset = set&^mask, reset|mask
		}
		count, reads = count+1, reads || d.readFirst
	}
	if reads {
		plan.addRead(head, 1, requestOverhead+int(head.pathSize)+2*head.word.Size())
	}
	plan.scratch = wire.AppendModify(plan.scratch[:0], plan.path(head), head.word.Size(), set, reset)
	plan.add(plan.scratch, wire.ReplyHeaderSize)
	return count
}
