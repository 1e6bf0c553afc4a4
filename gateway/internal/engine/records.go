package engine

import (
	"slices"

	"cptgw/mapping"
)

// recordsFor gives each mapping of a job, by task, the record of an equal one in
// force, or a new one.
func (c *Controller) recordsFor(job *Job) [][]*Record {
	raised := c.raisedValids()
	left := make([][]*Record, len(c.Scans))
	for i, s := range c.Scans {
		left[i] = s.Records
	}
	records := make([][]*Record, len(job.Tasks))
	for i, task := range job.Tasks {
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
	for i, task := range job.Tasks {
		for j, m := range task.Mappings {
			r := &records[i][j]
			if *r == nil {
				*r = spare.take(m)
			}
			if *r == nil {
				*r = &Record{Shadow: m.Shadow || c.e.Options.Shadow, Since: c.e.now, told: OK, trouble: unscanned, validRaised: raised[validName(m)]}
			}
			(*r).Mapping = m
		}
	}
	return records
}

// raisedValids returns the valid tags that may be true, by validName. It keeps
// those of dropped mappings, since a mapping may come back before its tag is cleared.
func (c *Controller) raisedValids() map[string]bool {
	raised := c.formerRaised
	c.formerRaised = map[string]bool{}
	for _, s := range c.Scans {
		for _, r := range s.Records {
			if r.validRaised {
				raised[validName(r.Mapping)] = true
			}
		}
	}
	for _, m := range c.former {
		c.formerRaised[validName(m)] = raised[validName(m)]
	}
	return raised
}

func (s *Scan) serves(task *Task) bool {
	return s.Task.Period == task.Period && s.Task.IsPulse() == task.IsPulse()
}

// keepEnds places the old records that come before the first change and after the
// last, and returns the rest. All scans wait for a swap, and this is far quicker than a search.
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

// suits reports whether a mapping is the record's own. A name or a description changes no result.
func (r *Record) suits(m *mapping.Mapping) bool {
	if r.Mapping == m {
		return true
	}
	same := *m
	same.Name, same.Description, same.Unit, same.Controller = r.Mapping.Name, r.Mapping.Description, r.Mapping.Unit, r.Mapping.Controller
	return same.Equal(r.Mapping)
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
