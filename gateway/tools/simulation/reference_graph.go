package simulation

import (
	"slices"
	"time"
)

// list takes the mappings that are in force, and works out which depend on which.
func (r *reference) list(listed []listing) {
	before := r.mappings
	r.mappings = nil
	for _, s := range r.scans {
		s.mappings = nil
	}
	for _, each := range listed {
		m := &watched{}
		if i := slices.IndexFunc(before, func(m *watched) bool { return m.rung == each.rung }); i >= 0 {
			m = before[i]
		}
		m.listing, m.scan = each, r.scanOf(scanKey{each.controller, each.period, each.part})
		r.mappings, m.scan.mappings = append(r.mappings, m), append(m.scan.mappings, m)
	}
	r.listTallies()
	r.findCauses()
	for _, m := range r.mappings {
		m.findGroup()
	}
	for _, m := range r.mappings {
		r.noteContext(m)
	}
	r.listedAt = r.now()
	r.shareTicks()
	for controller := range r.controllers {
		r.freeDests(controller, before)
	}
	if r.isInCharge() {
		r.listSums()
	}
}

// shareTicks follows "Scans that read each other share their ticks, so a reload that links two can cost their differences a scan".
func (r *reference) shareTicks() {
	for _, m := range r.mappings {
		if len(r.controllers) > 1 && m.patience > 0 && r.isLinked(m.period) {
			m.trouble(r.now())
		}
	}
}

func (r *reference) isLinked(period time.Duration) bool {
	return slices.ContainsFunc(r.mappings, func(m *watched) bool {
		sources := m.sources()
		return m.period == period && slices.ContainsFunc(sources[:], func(o operand) bool { return o.tag != noTag && o.controller != m.controller })
	})
}

func (m *watched) reads(writer *watched) bool {
	sources := m.sources()
	return writer.writes() && slices.ContainsFunc(sources[:], writer.dest.mayBe)
}

// isTiedTo reports whether two rungs have one Dest, or are parts of one sum of differences.
func (m *watched) isTiedTo(other *watched) bool {
	isSummed := func(m *watched) bool { return m.meaning.measure == counts }
	return m.tally != nil && m.tally == other.tally || m.writes() && other.writes() && (m.dest.mayBe(other.dest) || m.idiom == other.idiom && (isSummed(m) || isSummed(other)))
}

func (r *reference) findCauses() {
	for _, m := range r.mappings {
		m.writers = slices.DeleteFunc(slices.Clone(r.mappings), func(other *watched) bool { return !m.reads(other) })
	}
	for _, m := range r.mappings {
		m.causes = []*watched{m}
		for i := 0; i < len(m.causes); i++ {
			for _, other := range r.mappings {
				if (slices.Contains(m.causes[i].writers, other) || m.causes[i].isTiedTo(other)) && !slices.Contains(m.causes, other) {
					m.causes = append(m.causes, other)
				}
			}
		}
	}
}

// findGroup errs towards a loop: it takes any two subscripts to meet.
func (m *watched) findGroup() {
	m.group = slices.DeleteFunc(slices.Clone(m.causes), func(other *watched) bool { return !slices.Contains(other.causes, m) })
	isMember := func(other *watched) bool { return slices.Contains(m.group, other) }
	if !slices.ContainsFunc(m.group, func(member *watched) bool { return slices.ContainsFunc(member.writers, isMember) }) {
		m.group = nil
	}
}

// noteContext excuses a mapping for a reload only if that has changed something that it depends on.
func (r *reference) noteContext(m *watched) {
	var context []rung
	var patience time.Duration
	for _, other := range r.mappings {
		if !slices.Contains(m.causes, other) {
			continue
		}
		context = append(context, other.rung)
		// "A difference waits for its two scans [...]. A group that has run in this period waits for the next."
		if other.group != nil || other.readsLaterRung() {
			patience += 2 * other.period
		}
	}
	if !slices.Equal(context, m.context) {
		m.trouble(r.now() + m.patience) // for what it was held before
		r.views[m.controller].reloadedAt = r.now()
		r.countTraits(m)
		r.countNames(m)
	}
	m.context, m.patience = context, patience
}

func (m *watched) readsLaterRung() bool {
	later := m.scan.mappings[slices.Index(m.scan.mappings, m):]
	return slices.ContainsFunc(m.writers, func(w *watched) bool { return slices.Contains(later, w) })
}

// freeDests makes ordinary tags of those that have lost a writer, or have none.
func (r *reference) freeDests(controller int, before []*watched) {
	var written, freed tagSet
	for _, m := range r.mappings {
		if m.controller == controller && m.writes() {
			written |= m.dest.tags()
		}
	}
	for _, m := range before {
		if m.controller == controller && m.writes() && !slices.Contains(r.mappings, m) {
			freed |= m.dest.tags()
			r.views[controller].reloadedAt = r.now()
		}
	}
	v := &r.views[controller]
	for t := range valid0 {
		switch w := &v.worth[t]; {
		case !written.has(t):
			r.setWorth(controller, t, worth{isOrdinary: true, isUnwritten: true})
			v.lastGood[t] = results{}
		case w.isUnwritten:
			r.setWorth(controller, t, worth{isOrdinary: v.wasListed})
		case freed.has(t):
			w.isOrdinary, v.lastGood[t] = true, results{}
		}
	}
	if v.wasListed = v.isActive; v.wasListed {
		r.knowledge[controller].unfit &= written
	}
}
