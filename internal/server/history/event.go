package history

import (
	"time"

	"cptgw/gateway"
)

// Kind says what sort of thing happened. The JSON API serves these names.
type Kind string

// The kinds of the process's own events. The others are those of [gateway.EventKind].
const (
	Started       Kind = "started"
	Stopped       Kind = "stopped"
	Crashed       Kind = "crashed"
	Reloaded      Kind = "reloaded"
	ReloadRefused Kind = "reload_refused"
	Drained       Kind = "drained"
	Undrained     Kind = "undrained"
	WarningBegan  Kind = "warning"
	WarningEnded  Kind = "warning_ended"
)

// openings has the words with which the reason of each of the process's own events begins.
var openings = map[Kind]string{
	Started:       "the gateway started",
	Stopped:       "the gateway stopped",
	Crashed:       "the gateway stopped without shutting down, as in a crash, a kill or a power cut",
	Reloaded:      "the configuration was reloaded",
	ReloadRefused: "a reload was refused",
	Drained:       "the gateway was drained",
	Undrained:     "the drain was undone",
}

// Lasts reports whether events of the kind have a duration.
func (k Kind) Lasts() bool {
	return k == Kind(gateway.EventMapping) || k == Kind(gateway.EventController) || k == WarningBegan
}

// Event is one thing that happened.
type Event struct {
	Number              uint64 // unique and rising, across restarts too
	Time                time.Time
	Duration            time.Duration // so far, while it is ongoing
	Ongoing             bool
	Kind                Kind
	Controller, Mapping string // empty unless it concerns one
	State               string // the state that began; for a kind of event that has no state, the kind
	Problem             bool
	Reason              string
	Operands            []gateway.Operand
	// Omitted counts the events like this one that came before it and were not kept.
	Omitted uint64
}

// holder is something that is in one state at a time: a mapping, a controller, or one warning.
type holder struct{ controller, mapping, warning string }

// topic is what an event has in common with its repeats.
type topic struct {
	holder
	kind    Kind
	state   string
	problem bool
}

// entry is an event in memory. A copy of it may be read without the lock.
type entry struct {
	topic
	number   uint64
	time     time.Time
	omitted  uint64
	operands []gateway.Operand // nil once it is in the file
	reason   func() string     // also nil then; the first call can be slow
	subject  *gateway.Subject  // nil unless it is an ongoing state
	previous time.Duration     // how long the previous entry of this topic lasted
	place    place
	saved    progress // what the file has of it
	progress
}

// progress is the part of an entry that can change after the entry has been added to the journal.
type progress struct {
	duration      time.Duration
	ongoing       bool
	priority      priority
	isReplaceable bool // it is a repeat, which is kept only until the next entry of its topic
	isReplaced    bool // that next entry has come
}

// place says where an entry is kept.
type place uint8

const (
	inMemory place = iota
	inFile
	discarded // it was too old, or memory was full
)

func (e *entry) ended() time.Time { return e.time.Add(e.duration) }

func (e *entry) lastedBy(now time.Time) time.Duration {
	if e.ongoing {
		return max(0, now.Sub(e.time))
	}
	return e.duration
}

func (e *entry) describe(now time.Time) Event {
	return Event{
		Number: e.number, Time: e.time, Duration: e.lastedBy(now), Ongoing: e.ongoing, Kind: e.kind, Controller: e.controller, Mapping: e.mapping,
		State: e.state, Problem: e.problem, Reason: e.reason(), Operands: e.operands, Omitted: e.omitted,
	}
}
