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
		m := &watchedMapping{}
		if i := slices.IndexFunc(before, func(m *watchedMapping) bool { return m.rung == each.rung }); i >= 0 {
			m = before[i]
		}
		m.listing, m.scan = each, r.scanOf(scanKey{each.controller, each.period, each.part})
		r.mappings, m.scan.mappings = append(r.mappings, m), append(m.scan.mappings, m)
	}
	r.listTallies()
	r.findDependencies()
	for _, m := range r.mappings {
		m.findGroup()
	}
	for _, m := range r.mappings {
		r.noteDependencies(m)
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

// shareTicks allows for scans that read each other sharing their ticks: a reload that links two scans can cost their
// differences one scan.
func (r *reference) shareTicks() {
	for _, m := range r.mappings {
		if len(r.controllers) > 1 && m.extraRecovery > 0 && r.isLinked(m.period) {
			m.disturb(r.now())
		}
	}
}

// isLinked reports whether any mapping of a period reads another controller.
func (r *reference) isLinked(period time.Duration) bool {
	return slices.ContainsFunc(r.mappings, func(m *watchedMapping) bool {
		sources := m.sources()
		return m.period == period && slices.ContainsFunc(sources[:], func(o operand) bool { return o.tag != noTag && o.controller != m.controller })
	})
}

func (m *watchedMapping) reads(writer *watchedMapping) bool {
	sources := m.sources()
	return writer.writes() && slices.ContainsFunc(sources[:], writer.dest.mayBe)
}

// isTiedTo reports whether two rungs have one Dest, or are parts of one sum of differences.
func (m *watchedMapping) isTiedTo(other *watchedMapping) bool {
	isSummed := func(m *watchedMapping) bool { return m.meaning.measure == counts }
	return m.tally != nil && m.tally == other.tally || m.writes() && other.writes() && (m.dest.mayBe(other.dest) || m.idiom == other.idiom && (isSummed(m) || isSummed(other)))
}

func (r *reference) findDependencies() {
	for _, m := range r.mappings {
		m.writers = slices.DeleteFunc(slices.Clone(r.mappings), func(other *watchedMapping) bool { return !m.reads(other) })
	}
	for _, m := range r.mappings {
		m.dependencies = []*watchedMapping{m}
		for i := 0; i < len(m.dependencies); i++ {
			for _, other := range r.mappings {
				if (slices.Contains(m.dependencies[i].writers, other) || m.dependencies[i].isTiedTo(other)) && !slices.Contains(m.dependencies, other) {
					m.dependencies = append(m.dependencies, other)
				}
			}
		}
	}
}

// findGroup finds the mapping's loop. It errs towards finding one, since it assumes that any two subscripts can be equal.
func (m *watchedMapping) findGroup() {
	m.group = slices.DeleteFunc(slices.Clone(m.dependencies), func(other *watchedMapping) bool { return !slices.Contains(other.dependencies, m) })
	isMember := func(other *watchedMapping) bool { return slices.Contains(m.group, other) }
	if !slices.ContainsFunc(m.group, func(member *watchedMapping) bool { return slices.ContainsFunc(member.writers, isMember) }) {
		m.group = nil
	}
}

// noteDependencies lets a reload disturb a mapping only if the reload has changed something that the mapping depends on.
func (r *reference) noteDependencies(m *watchedMapping) {
	var context []rung
	var patience time.Duration
	for _, other := range r.mappings {
		if !slices.Contains(m.dependencies, other) {
			continue
		}
		context = append(context, other.rung)
		// A difference waits for two scans, and a group that has run in this period waits for the next period.
		if other.group != nil || other.readsLaterRung() {
			patience += 2 * other.period
		}
	}
	if !slices.Equal(context, m.dependencyRungs) {
		m.disturb(r.now() + m.extraRecovery) // it may still be recovering under the old file
		r.views[m.controller].reloadedAt = r.now()
		r.countTraits(m)
		r.countNames(m)
	}
	m.dependencyRungs, m.extraRecovery = context, patience
}

func (m *watchedMapping) readsLaterRung() bool {
	later := m.scan.mappings[slices.Index(m.scan.mappings, m):]
	return slices.ContainsFunc(m.writers, func(w *watchedMapping) bool { return slices.Contains(later, w) })
}

// freeDests turns each Dest that has lost a writer, or has none, into an ordinary tag.
func (r *reference) freeDests(controller int, before []*watchedMapping) {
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
		switch w := &v.published[t]; {
		case !written.has(t):
			r.setPublished(controller, t, published{isOrdinary: true, isUnwritten: true})
			v.lastGood[t] = results{}
		case w.isUnwritten:
			r.setPublished(controller, t, published{isOrdinary: v.wasListed})
		case freed.has(t):
			w.isOrdinary, v.lastGood[t] = true, results{}
		}
	}
	v.wasListed = v.isActive
	if v.wasListed {
		r.knowledge[controller].unfit &= written
	}
}
