package history

import (
	"slices"
	"time"
)

// journal is the part of the history that is in memory.
type journal struct {
	last    uint64            // the latest number
	entries []*entry          // the entries that are not in the file, by rising number
	amended map[uint64]*entry // entries in the file that have changed since they were saved, by number
	current map[holder]*entry // the ongoing entries, whether in memory or in the file
	repeats repeats
	room    int    // how many entries may be in memory
	lost    uint64 // how many events were discarded for lack of room
}

// newJournal starts numbering at the Unix time in microseconds. That is above every number of an earlier run, even one that was
// never saved, and is still exact in JavaScript.
func newJournal(room int) journal {
	return journal{
		last: uint64(max(0, time.Now().UnixMicro())), room: room,
		amended: map[uint64]*entry{}, current: map[holder]*entry{}, repeats: newRepeats(),
	}
}

// add numbers a new entry, and ends the state that it follows.
func (j *journal) add(e *entry) {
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
		replaced.isReplaced = true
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
	// Repeats leave replaced entries behind. Those are cleared out before the list is allowed to grow.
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

// leave marks an entry, so that the next compact takes it out of memory.
func (e *entry) leave(to place) { e.place, e.operands, e.reason = to, nil, nil }

func (j *journal) compact() {
	j.entries = slices.DeleteFunc(j.entries, func(e *entry) bool { return e.isReplaced || e.place != inMemory })
	if cap(j.entries) > 4*len(j.entries)+1024 { // after a flood
		j.entries = slices.Clone(j.entries)
	}
}

// makeRoom frees a tenth of the room, so that it is seldom needed. As in the file, the ongoing entries of a priority go last.
func (j *journal) makeRoom() {
	j.compact()
	var held priorityCounts
	for _, e := range j.entries {
		held[e.priority]++
	}
	excess := held.excess(len(j.entries) - j.room*9/10)
	for _, ongoing := range []bool{false, true} {
		for _, e := range j.entries {
			if e.ongoing == ongoing && excess[e.priority] > 0 {
				excess[e.priority]--
				j.lost += 1 + e.omitted
				e.leave(discarded)
			}
		}
	}
	j.compact()
}

func (j *journal) forgetEndedBefore(oldest time.Time) {
	for _, e := range j.entries {
		if !e.ongoing && e.ended().Before(oldest) {
			e.leave(discarded)
		}
	}
	j.compact()
}

// change is an entry on its way to the file.
type change struct {
	entry    // as it was when taken
	original *entry
}

// changes returns what to save next: at most so many new entries, the most valuable first, and at most as many amended ones.
func (j *journal) changes(most int, now time.Time, withChatter bool) (added, amended []change) {
	for s := faultPriority; s >= routinePriority; s-- {
		for i := 0; i < len(j.entries) && len(added) < most; i++ {
			if e := j.entries[i]; e.priority == s && !e.isReplaced && (withChatter || !e.isChatter(now)) {
				added = append(added, change{*e, e})
			}
		}
	}
	for _, e := range j.amended {
		// A replaced entry stays in the file until the entry that counts it as omitted is saved too.
		c := change{*e, e}
		if c.isReplaced = c.isReplaced && withChatter; c.progress != e.saved {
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
		if e.saved = changes[i].progress; e.saved == e.progress {
			delete(j.amended, e.number)
		} else {
			j.amend(e)
		}
	}
	j.compact()
}
