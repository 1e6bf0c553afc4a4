// Package history remembers what happened to a gateway, and for how long.
//
// An event takes three steps, so that neither a reader nor the disk can delay a scan:
//
//	history.go    The event is put in a queue.
//	journal.go    It gets a number, ends the state before it, and waits in memory.
//	archive.go    It is moved to the SQLite file, if there is one.
//
// A query (query.go) merges what is in memory with what is in the file. So a
// history with no file, or with a failing one, is simply one whose events stay
// in memory. The rules for leaving out repeats are in repeats.go, and
// those for what is deleted first when room is short are in priority.go.
package history

import (
	"cmp"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"cptgw/gateway"
)

// What is kept unless the settings say otherwise.
const (
	defaultMaxAge       = 30 * 24 * time.Hour
	DefaultMaxMegabytes = 100
)

// Settings say how much is kept. Zero stands for the default.
type Settings struct {
	MaxAge       time.Duration // from the end of an event
	MaxMegabytes int           // of the file
}

const (
	roomWithoutFile = 10_000                // how many events are kept in memory if there is no file
	roomBeforeFile  = 250_000               // how many may wait for the file: a fault and a recovery of each mapping of a large plant
	journaledWithin = 50 * time.Millisecond // the longest that an event stays in the queue
	tidyInterval    = time.Minute
	// longestDetails bounds the text of a note, since a refused file can have a mistake in each of its mappings.
	longestDetails = 4000
)

// History is safe for concurrent use.
type History struct {
	maxAge  time.Duration
	archive *archive // nil without a file

	// The queue needs no limit, since adding an event to the journal takes less time than making it, and never waits for the disk.
	arrivalsMu sync.Mutex // guards arrivals, and is held for nothing else
	arrivals   []*entry

	mu         sync.Mutex // guards the fields below; take it with lockJournal
	journal    journal
	tidyingDue bool
}

// New returns an empty history that lives in memory, and need not be closed.
func New() *History { return Open("", Settings{}, nil) }

// Open returns the history that is kept in a folder, which no other process may be using.
// With no folder it lives in memory. Trouble with the file is logged, and shows in [History.Troubles].
func Open(dir string, settings Settings, logger *slog.Logger) *History {
	h := &History{maxAge: cmp.Or(settings.MaxAge, defaultMaxAge), journal: newJournal(roomWithoutFile)}
	if dir != "" {
		h.journal.room = roomBeforeFile
		h.archive = newArchive(h, dir, int64(cmp.Or(settings.MaxMegabytes, DefaultMaxMegabytes))<<20, logger)
		h.archive.start()
	}
	return h
}

// Close saves what it can within a few seconds. Each ongoing event ends at this moment.
func (h *History) Close() {
	if h.archive != nil {
		h.archive.stop()
	}
}

// Troubles lists what is wrong with the file. It never waits for the disk.
func (h *History) Troubles() []gateway.Trouble {
	if h.archive == nil {
		return nil
	}
	return h.archive.health.troubles(time.Now())
}

// Record takes an event of the gateway, as gateway.Options.OnEvent. It never waits.
func (h *History) Record(e gateway.Event) {
	t := topic{kind: Kind(e.Kind), holder: holder{controller: e.Controller, mapping: e.Mapping}, state: string(e.Kind), problem: e.IsProblem()}
	if t.kind.Lasts() {
		t.state = e.State.String()
	}
	h.record(&entry{topic: t, time: e.Time, operands: e.Operands, subject: e.Subject, reason: sync.OnceValue(e.Reason)})
}

// Note records an event of the process itself, which is never left out as a repeat. Details may have several lines.
func (h *History) Note(kind Kind, details string) {
	reason := openings[kind]
	if len(details) > longestDetails {
		details = strings.ToValidUTF8(details[:longestDetails], "") + "…"
	}
	if details != "" {
		reason += ": " + details
	}
	t := topic{kind: kind, state: string(kind), problem: kind == ReloadRefused}
	h.record(&entry{topic: t, time: time.Now(), reason: func() string { return reason }})
	if kind == Reloaded {
		h.EndWhatIsGone()
	}
}

// NoteAnyCrash records a crash of the process before this one, unless its last event shows an orderly stop. It must be called before
// anything else is recorded.
func (h *History) NoteAnyCrash(ranUntil time.Time) {
	if last := h.Events(Query{Limit: 1}); len(last) == 1 && last[0].Kind != Stopped && last[0].Kind != Crashed {
		t := topic{kind: Crashed, state: string(Crashed), problem: true}
		h.record(&entry{topic: t, time: ranUntil, reason: func() string { return openings[Crashed] }})
	}
}

// warning is what the history keeps of a [gateway.Warning].
type warning struct {
	Controller string // empty if it concerns the whole gateway
	Subject    string // the same for each repeat, whatever its text; never empty
	Text       string
}

// noteWarning records that a warning began or ended.
func (h *History) noteWarning(kind Kind, w warning, at time.Time) {
	t := topic{kind: kind, holder: holder{controller: w.Controller, warning: w.Subject}, state: string(kind), problem: kind == WarningBegan}
	h.record(&entry{topic: t, time: at, reason: func() string { return w.Text }})
}

// EndWhatIsGone ends the ongoing states of the mappings and controllers that have been changed, removed or moved to another gateway.
func (h *History) EndWhatIsGone() {
	subjects := map[*entry]*gateway.Subject{}
	h.lockJournal()
	for _, e := range h.journal.current {
		if e.subject != nil {
			subjects[e] = e.subject
		}
	}
	h.mu.Unlock()
	now := time.Now()
	for e, subject := range subjects {
		if subject.IsGone() {
			h.lockJournal()
			if e.ongoing {
				h.journal.end(e, now)
			}
			h.mu.Unlock()
		}
	}
}

func (h *History) record(e *entry) {
	h.arrivalsMu.Lock()
	defer h.arrivalsMu.Unlock()
	if h.arrivals = append(h.arrivals, e); len(h.arrivals) == 1 {
		time.AfterFunc(journaledWithin, func() { h.lockJournal(); h.mu.Unlock() })
	}
}

// lockJournal takes h.mu, and moves the queued events into the journal. The caller unlocks h.mu.
func (h *History) lockJournal() {
	h.mu.Lock()
	h.arrivalsMu.Lock()
	arrivals := h.arrivals
	h.arrivals = nil
	h.arrivalsMu.Unlock()
	for _, e := range arrivals {
		h.journal.add(e)
	}
	if len(arrivals) > 0 {
		h.tidySoon()
	}
}

func (h *History) tidySoon() {
	if !h.tidyingDue {
		h.tidyingDue = true
		time.AfterFunc(tidyInterval, h.tidy)
	}
}

// tidy frees the memory of what is too old to matter.
func (h *History) tidy() {
	h.lockJournal()
	now := time.Now()
	h.journal.forgetEndedBefore(now.Add(-h.maxAge))
	h.tidyingDue = false
	if h.journal.repeats.forget(now) {
		h.tidySoon()
	}
	var reasons []func() string
	for _, e := range slices.Backward(h.journal.entries) {
		reasons = append(reasons, e.reason)
		if len(reasons) == roomWithoutFile {
			break
		}
	}
	h.mu.Unlock()
	// Until a reason has been put into words, it keeps the controller's whole tag list in memory. Calling it frees that.
	for _, reason := range reasons {
		reason()
	}
}
