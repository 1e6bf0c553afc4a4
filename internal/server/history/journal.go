package history

import (
	"slices"
	"time"
)

// journal is the part of the history that is in memory.
type journal struct {
	last    uint64            // the latest number
	entries []*entry          // those that are not in the file, by number
	amended map[uint64]*entry // those that are, with another fate than they now have
	current map[holder]*entry // the ongoing ones, wherever they are
	repeats repeats
	room    int    // for entries
	lost    uint64 // for want of room
}

// newJournal counts on from the time in microseconds. That is above every number of an
// earlier run, even one that was never saved, and still exact in JavaScript.
func newJournal(room int) journal {
	return journal{
		last: uint64(max(0, time.Now().UnixMicro())), room: room,
		amended: map[uint64]*entry{}, current: map[holder]*entry{}, repeats: newRepeats(),
	}
}

func (j *journal) file(e *entry) {
	j.last++
	e.number, e.ongoing = j.last, e.kind.Lasts()
	var before *entry
	if e.ongoing || e.kind == WarningEnded {
		before = j.current[e.holder]
	}
	// Two goroutines can tell of one controller at once, and the earlier event may arrive second.
	isOvertaken := before != nil && e.time.Before(before.time)
	if before != nil && !isOvertaken {
		j.end(before, e.time)
	}
	if replaced := j.repeats.begin(e); replaced != nil {
		replaced.dropped = true
		j.amend(replaced)
	}
	switch {
	case !e.ongoing:
		j.repeats.end(e)
	case isOvertaken:
		j.end(e, before.time)
	default:
		j.current[e.holder] = e
	}
	// Chatter leaves dropped entries behind, which are cleared out before the list may grow.
	if len(j.entries) == cap(j.entries) {
		j.compact()
		j.entries = slices.Grow(j.entries, len(j.entries)/4+64)
	}
	if j.entries = append(j.entries, e); len(j.entries) > j.room {
		j.makeRoom()
	}
}

func (j *journal) end(e *entry, at time.Time) {
	if j.current[e.holder] == e {
		delete(j.current, e.holder)
	}
	e.duration, e.ongoing, e.subject = e.lastedBy(at), false, nil
	j.repeats.end(e)
	j.amend(e)
}

func (j *journal) amend(e *entry) {
	if e.place == inFile {
		j.amended[e.number] = e
	}
}

// leave takes an entry out of memory at the next compact.
func (e *entry) leave(to place) { e.place, e.operands, e.reason = to, nil, nil }

func (j *journal) compact() {
	j.entries = slices.DeleteFunc(j.entries, func(e *entry) bool { return e.dropped || e.place != inMemory })
	if cap(j.entries) > 4*len(j.entries)+1024 { // after a flood
		j.entries = slices.Clone(j.entries)
	}
}

// makeRoom frees a tenth of the room, so that it is seldom called. As in the file, a shelf gives up its ongoing entries last.
func (j *journal) makeRoom() {
	j.compact()
	var held shelfCounts
	for _, e := range j.entries {
		held[e.shelf]++
	}
	excess := held.excess(len(j.entries) - j.room*9/10)
	for _, ongoing := range []bool{false, true} {
		for _, e := range j.entries {
			if e.ongoing == ongoing && excess[e.shelf] > 0 {
				excess[e.shelf]--
				j.lost += 1 + e.omitted
				e.leave(crowdedOut)
			}
		}
	}
	j.compact()
}

func (j *journal) forgetEndedBefore(oldest time.Time) {
	for _, e := range j.entries {
		if !e.ongoing && e.ended().Before(oldest) {
			e.leave(crowdedOut)
		}
	}
	j.compact()
}

// change is an entry on its way to the file.
type change struct {
	entry    // as it was when taken
	original *entry
}

// changes returns so many new entries at most, the most valuable first, and as many amended ones.
func (j *journal) changes(most int, now time.Time, withChatter bool) (added, amended []change) {
	for s := faultShelf; s >= routineShelf; s-- {
		for i := 0; i < len(j.entries) && len(added) < most; i++ {
			if e := j.entries[i]; e.shelf == s && !e.dropped && (withChatter || !e.isChatter(now)) {
				added = append(added, change{*e, e})
			}
		}
	}
	for _, e := range j.amended {
		// A dropped entry keeps its count in the file until the one that has taken that over is saved.
		c := change{*e, e}
		if c.dropped = c.dropped && withChatter; c.fate != e.saved {
			if amended = append(amended, c); len(amended) == most {
				break
			}
		}
	}
	return added, amended
}

func (j *journal) noteSaved(changes []change) {
	for i := range changes {
		e := changes[i].original
		e.leave(inFile)
		if e.saved = changes[i].fate; e.saved == e.fate {
			delete(j.amended, e.number)
		} else {
			j.amend(e)
		}
	}
	j.compact()
}
