package engine

import (
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Record is what the engine remembers and shows of a mapping. It outlives plans,
// and reloads that leave the mapping as it was. Callers only read it.
type Record struct {
	Mapping *mapping.Mapping
	Since   Time        // when the state began
	Dest    logix.Value // as last read or written

	LastGood                            logix.Value
	LastGoodAt, OverwrittenAt           Time
	Evaluations, Overflows, Overwritten uint64
	Comparison                          *Comparison // nil until it is compared in shadow
	Rounding                            *Rounding   // nil unless it is a sum that has run

	memory   scan.Rung
	tally    *tally       // nil without over_time
	override *scan.Sample // shown in place of the outcome's state, as when the scan does not run or is too slow; else nil
	// former holds the inputs behind an outcome from before the present plan. They are only for display.
	former []logix.Value

	State      terms.State
	Stored     bool // Dest is known to have the outcome's value
	Shadow     bool
	told       terms.State // in the last notice
	wasFilling bool        // the last incomplete outcome was only a window that was not full
}

// IsFilling reports whether the mapping is incomplete only for a window that is not full yet.
func (r *Record) IsFilling() bool { return r.wasFilling && r.State == terms.StateIncomplete }

// Outcome returns what came of the mapping's last cycle, or why it has none.
func (r *Record) Outcome() scan.Outcome {
	if r.isIdle() {
		return scan.Outcome{Sample: *r.override}
	}
	o := r.memory.Last
	if r.override != nil {
		o.Cause = r.override.Cause
	}
	return o
}

func (r *Record) isIdle() bool { return r.override != nil && !r.override.Usable() }

// WarnedUntil returns when the warning about an overwrite or a lost step ends, or 0 if there was none.
func (r *Record) WarnedUntil() Time {
	latest := r.OverwrittenAt
	if r.Rounding != nil {
		latest = max(latest, r.Rounding.LostAt)
	}
	if latest == 0 {
		return 0
	}
	return latest + WarningTime
}

// Evaluation returns a copy of the values that the rung of a record last used.
func (s *Scan) Evaluation(rung int) *scan.Evaluation {
	record, e := s.Records[rung], &scan.Evaluation{}
	if s.plan != nil && !record.isIdle() && !record.State.IsPending() {
		e = scan.Describe(s.plan, rung, &record.memory.Last, s.memory.Values, record.former)
	}
	if e.Dest = record.Dest; record.memory.Tally != nil {
		e.Tally = new(*record.memory.Tally)
	}
	return e
}

// keepInputs saves each rung's inputs for display before a new plan is put in force. That plan has no values for a rung until it
// computes the rung.
func (s *Scan) keepInputs() {
	if s.plan == nil {
		return
	}
	for i, record := range s.Records {
		if record.former != nil {
			record.former = slices.Clone(record.former) // lets go of the rest of that plan's values
			continue
		}
		first, end := s.plan.Rungs[i].Inputs()
		record.former = s.memory.Values[first:end]
	}
}

var notScanned = &scan.Sample{}

// recordsFor gives each mapping, by task, the record of an equal one in
// force, or a new one.
func (c *Controller) recordsFor(tasks []*plan.Task) [][]*Record {
	left := make([][]*Record, len(c.Scans))
	for i, s := range c.Scans {
		left[i] = s.Records
	}
	records := make([][]*Record, len(tasks))
	for i, task := range tasks {
		records[i] = make([]*Record, len(task.Mappings))
		if j := slices.IndexFunc(c.Scans, func(s *Scan) bool { return s.serves(task) }); j >= 0 {
			left[j] = keepEnds(records[i], task.Mappings, left[j])
		}
	}
	spare := spareRecords{}
	for _, r := range slices.Concat(left...) {
		key := textsOf(r.Mapping)
		spare[key] = append(spare[key], r)
	}
	for i, task := range tasks {
		for j, m := range task.Mappings {
			r := &records[i][j]
			if *r == nil {
				*r = spare.take(m)
			}
			if *r == nil {
				*r = &Record{Shadow: m.Shadow || c.e.Options.Shadow, Since: c.e.now, told: terms.StateOK, override: notScanned}
			}
			(*r).Mapping = m
		}
	}
	return records
}

// keepEnds reuses the old records for the unchanged mappings at the start and the end of a list, and returns the records that are
// left. It is far quicker than a search, which matters since all scans wait during a swap.
func keepEnds(into []*Record, mappings []*mapping.Mapping, old []*Record) (rest []*Record) {
	first, last := 0, len(mappings)-1
	for ; first <= last && len(old) > 0 && old[0].suits(mappings[first]); first++ {
		into[first], old = old[0], old[1:]
	}
	for ; first <= last && len(old) > 0 && old[len(old)-1].suits(mappings[last]); last-- {
		into[last], old = old[len(old)-1], old[:len(old)-1]
	}
	return old
}

// suits reports whether a mapping is the record's own. A name, a description, a label or a review changes no result.
func (r *Record) suits(m *mapping.Mapping) bool {
	if r.Mapping == m {
		return true
	}
	same := *m
	same.Name, same.Description, same.Unit, same.Controller = r.Mapping.Name, r.Mapping.Description, r.Mapping.Unit, r.Mapping.Controller
	same.Review, same.Labels = r.Mapping.Review, r.Mapping.Labels
	return same.Equal(r.Mapping) && (m.Closes == nil) == (r.Mapping.Closes == nil)
}

type spareRecords map[texts][]*Record

// texts are equal for mappings that may suit one record.
type texts struct{ dest, expression string }

func textsOf(m *mapping.Mapping) texts {
	if m.Dest == nil {
		return texts{"", m.Expression.String()}
	}
	return texts{m.Dest.String(), m.Expression.String()}
}

// take returns nil if no record suits the mapping.
func (spare spareRecords) take(m *mapping.Mapping) *Record {
	key := textsOf(m)
	alike := spare[key]
	for i, r := range alike {
		if r.suits(m) {
			alike[i], spare[key] = alike[0], alike[1:]
			return r
		}
	}
	return nil
}
