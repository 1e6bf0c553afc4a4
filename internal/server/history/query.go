package history

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
	"strings"
	"time"
)

// Query chooses events. Its zero value chooses all.
type Query struct {
	Controller, Mapping string // in any letter case
	// MappingOn names the controller of Mapping. If it is set, the events of that controller as a whole are chosen too, since they
	// can hold the mapping without naming it.
	MappingOn    string
	OnlyProblems bool
	// Words must each be in the controller, mapping, state, kind or reason, in any letter case.
	Words []string
	// From and To choose the events of which any part lies between them. Either may be zero.
	From, To time.Time
	Before   uint64 // chooses lower numbers; 0 for any
	Limit    int    // 0 for none
}

// isSearch reports whether no index leads to the chosen events.
func (q *Query) isSearch() bool { return len(q.Words) > 0 || !q.From.IsZero() || !q.To.IsZero() }

// admits applies the conditions that need only an event's topic.
func (q *Query) admits(t *topic) bool {
	return (!q.OnlyProblems || t.problem) &&
		(q.Controller == "" || strings.EqualFold(q.Controller, t.controller)) &&
		(q.Mapping == "" || strings.EqualFold(q.Mapping, t.mapping) ||
			q.MappingOn != "" && t.mapping == "" && strings.EqualFold(q.MappingOn, t.controller))
}

// finds applies the conditions on time and words.
func (q *Query) finds(e *Event) bool {
	if e.Time.Add(e.Duration).Before(q.From) || !q.To.IsZero() && e.Time.Truncate(time.Millisecond).After(q.To) {
		return false
	}
	if len(q.Words) == 0 {
		return true
	}
	text := strings.ToLower(strings.Join([]string{e.Controller, e.Mapping, e.State, string(e.Kind), e.Reason}, " "))
	return !slices.ContainsFunc(q.Words, func(word string) bool { return !strings.Contains(text, strings.ToLower(word)) })
}

// largestPage bounds the memory of a query.
const largestPage = 500

// page holds every candidate whose number is from floor up to, but not including, ceiling. The journal and each index of the file
// add at most size entries. One that may have more raises the floor, so that the page has no holes.
type page struct {
	floor, ceiling uint64
	size           int
	entries        []entry
}

// add takes a source's candidates, newest first.
func (p *page) add(found []entry) {
	if p.entries = append(p.entries, found...); len(found) == p.size {
		p.floor = max(p.floor, found[p.size-1].number)
	}
}

// Events returns the chosen events, newest first.
func (h *History) Events(q Query) []Event { return slices.Collect(h.Find(context.Background(), q)) }

// Find gives the chosen events, newest first, until ctx ends. It holds no lock while its caller runs.
// If the file cannot be read it gives those in memory, and [History.Troubles] says so.
func (h *History) Find(ctx context.Context, q Query) iter.Seq[Event] {
	return func(yield func(Event) bool) {
		left, size := cmp.Or(q.Limit, math.MaxInt), largestPage
		if !q.isSearch() {
			size = min(size, left)
		}
		for ceiling := min(cmp.Or(q.Before, math.MaxInt64), math.MaxInt64); ceiling > 0 && ctx.Err() == nil; {
			p := h.page(&q, ceiling, size)
			now := time.Now()
			for i := 0; i < len(p.entries) && ctx.Err() == nil; i++ {
				if e := p.entries[i].describe(now); q.finds(&e) {
					if left--; !yield(e) || left == 0 {
						return
					}
				}
			}
			ceiling = p.floor
		}
	}
}

// page reads memory first and the file second. An entry that moves to the file meanwhile is then found twice, and never missed.
func (h *History) page(q *Query, ceiling uint64, size int) page {
	p := page{ceiling: ceiling, size: size}
	h.lockJournal()
	p.add(h.journal.find(q, &p))
	h.mu.Unlock()
	if h.archive != nil {
		p = h.archive.fill(q, p)
	}
	slices.SortStableFunc(p.entries, func(a, b entry) int { return cmp.Compare(b.number, a.number) })
	p.entries = slices.CompactFunc(p.entries, func(a, b entry) bool { return a.number == b.number })
	p.entries = slices.DeleteFunc(p.entries, func(e entry) bool { return e.number < p.floor || e.isReplaced || !q.admits(&e.topic) })
	return p
}

func (j *journal) find(q *Query, p *page) (found []entry) {
	end, _ := slices.BinarySearchFunc(j.entries, p.ceiling, func(e *entry, number uint64) int { return cmp.Compare(e.number, number) })
	for i := end - 1; i >= 0 && len(found) < p.size; i-- {
		if e := j.entries[i]; !e.isReplaced && q.admits(&e.topic) {
			found = append(found, *e)
		}
	}
	return found
}
