package review

import (
	"fmt"
	"slices"

	"cptgw/internal/studio/project"
)

// brokenChain finds an operand that ladder makes from another mapping's result, beside a second operand that
// comes from the same tags. Ladder gets that result only after the gateway's scan, so the first operand
// would be a period older than the second. For example, if both CPTs are imported, Mins is older than Ref:
//
//	CPT(Whole,Ref / 60)MOV(Whole,Mins)CPT(Secs,Ref - Mins * 60)
func (s *subject) brokenChain() string {
	for _, late := range s.operands {
		if late.Overlaps(s.dest) || !slices.ContainsFunc(s.writers(late), func(w execution) bool { return !s.isMapped(w.Site) }) {
			continue
		}
		others := slices.DeleteFunc(slices.Clone(s.operands), func(p project.Place) bool { return p.Overlaps(late) || p.Overlaps(s.dest) })
		if len(others) == 0 {
			continue
		}
		_, met := s.upstream([]project.Place{late}, func(w *execution) bool { return !s.isMapped(w.Site) })
		feeders := slices.DeleteFunc(met, func(w *execution) bool { return !s.isMapped(w.Site) || s.isOwn(w.Site) })
		if len(feeders) == 0 {
			continue
		}
		fresh, _ := s.upstream(others, func(w *execution) bool { return s.isMapped(w.Site) })
		for _, w := range feeders {
			origins, _ := s.upstream([]project.Place{w.written}, nil)
			if slices.ContainsFunc(fresh, func(p project.Place) bool { return overlapsAny(p, origins) }) {
				return fmt.Sprintf("Ladder makes %s from the result of %s, so it would be a period older than the other operands. "+
					"Make the rungs between the two into CPTs and import them too, or leave one of the two in the controller.", s.spelling(late), w.describe())
			}
		}
	}
	return ""
}

// upstream follows tags back to the tags that ladder makes them from in every scan. It returns all of those tags, and
// the writers that it met on the way. It follows a writer further only if passes accepts it; a nil passes accepts all.
func (s *subject) upstream(from []project.Place, passes func(*execution) bool) (tags []project.Place, met []*execution) {
	const maxTags, maxMet = 32, 64
	tags = slices.Clone(from)
	for next := 0; next < len(tags) && next < maxTags; next++ {
		writers := s.writers(tags[next])
		for i := 0; i < len(writers) && len(met) < maxMet; i++ {
			w := &writers[i]
			if !s.project.Stores(w.Instruction) || w.hasOneShot() {
				continue
			}
			if met = append(met, w); s.isOwn(w.Site) || passes != nil && !passes(w) {
				continue
			}
			for _, source := range s.sources(w) {
				if !slices.ContainsFunc(tags, func(p project.Place) bool { return slices.Equal(p, source) }) {
					tags = append(tags, source)
				}
			}
		}
	}
	return tags, met
}
