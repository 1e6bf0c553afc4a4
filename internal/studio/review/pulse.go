package review

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/studio/project"
)

// deepestChain is through how many bits a pulse is followed.
const deepestChain = 6

var coils = strings.Fields("OTE OSR OSF")

// shortCondition finds a condition that is true for one ladder scan, which a gateway seldom sees.
func (s *subject) shortCondition() string {
	for _, t := range s.enable {
		if cause := s.cutShort(t, s.tests, deepestChain); cause != nil {
			return fmt.Sprintf("%s is true for only one ladder scan, because of %s, so the gateway would miss it most of the time. "+
				"Have ladder hold a bit and the operands for longer than the period, or leave this rung in the controller.", t.text, cause.describe())
		}
	}
	for _, t := range s.rungs {
		if !t.isOneShot() || len(t.tags) == 0 {
			continue
		}
		for _, w := range s.writers(t.tags[0]) {
			if w.Routine != s.Routine || w.Number != s.Number {
				return fmt.Sprintf("The bit of %s is also written by %s, so it does not fire on each edge as trigger: rising does. Give the ONS a bit of its own.", t.text, w.describe())
			}
		}
	}
	return ""
}

// isMomentary reports whether a run acts for one scan at a time.
func (s *subject) isMomentary(r *run) bool {
	return slices.ContainsFunc(r.tests, func(t test) bool { return t.isOneShot() || s.cutShort(t, r.tests, deepestChain) != nil })
}

// cutShort returns the instruction because of which a test is true for only a scan, while those beside it are true.
func (s *subject) cutShort(t test, beside []test, depth int) *run {
	if depth == 0 {
		return nil
	}
	for _, tag := range t.tags {
		writers := s.writers(tag)
		for i := range writers {
			w := &writers[i]
			if s.ends(w, t, beside) {
				return w
			}
			if t.asks("XIC", tag) {
				if cause := s.pulses(w, tag, depth); cause != nil {
					return cause
				}
			}
		}
	}
	return nil
}

// ends reports whether a writer changes what a test has found, as soon as that is true: XIC(Request)OTU(Request).
func (s *subject) ends(w *run, t test, beside []test) bool {
	switch {
	case s.isMapped(w.Site) || !w.follows(beside, []test{t}):
		return false
	case w.Name == "OTU":
		return t.name == "XIC"
	case w.Name == "OTL":
		return t.name == "XIO"
	}
	return (w.Name == "RES" || s.project.Stores(w.Instruction) && s.project.AddOn(w.Name) == nil) && t.isAmong(w.needs())
}

// pulses returns the instruction because of which a writer sets a bit for only a scan.
func (s *subject) pulses(w *run, bit project.Place, depth int) *run {
	switch {
	case w.Name == "OSR", w.Name == "OSF":
		if s.project.Place(w.Site, w.Operand(1)).Overlaps(bit) {
			return w
		}
	case w.Name == "OSRI", w.Name == "OSFI", w.Name == "BLOCK":
		if bit[len(bit)-1] == "outputbit" {
			return w
		}
	case s.drives(w, bit) && slices.ContainsFunc(w.tests, func(t test) bool { return s.isCutBy(t, bit, deepestChain) }):
		return w
	case w.Name == "OTE":
		return s.pulseBefore(w, bit, depth)
	case s.project.Stores(w.Instruction):
		sources := s.sources(w)
		if _, renewer := s.lastScanAmong(w, sources); renewer != nil {
			return w
		}
		if len(sources) == 1 { // a copy, such as a parameter of an Add-On Instruction
			return s.cutShort(test{name: "XIC", tags: sources}, nil, depth-1)
		}
	}
	return nil
}

func (s *subject) pulseBefore(coil *run, bit project.Place, depth int) *run {
	if slices.ContainsFunc(coil.rungs, func(t test) bool { return t.asks("XIC", bit) }) {
		return nil // it seals itself in
	}
	if _, renewer := s.lastScanAmong(coil, tagsOf(coil.rungs)); renewer != nil || slices.ContainsFunc(coil.rungs, test.isOneShot) {
		return coil
	}
	for _, t := range coil.rungs {
		if cause := s.cutShort(t, coil.tests, depth-1); cause != nil {
			return cause
		}
	}
	return nil
}

// drives reports whether a bit is true only while a run's rung is.
func (*subject) drives(w *run, bit project.Place) bool {
	return w.Name == "OTE" || w.Name == "TON" && bit[len(bit)-1] == "dn"
}

// isCutBy reports whether a test turns false once a bit is true, as that of a timer which restarts itself does.
func (s *subject) isCutBy(t test, bit project.Place, depth int) bool {
	if t.asks("XIO", bit) {
		return true
	}
	if depth == 0 || t.name != "XIC" && t.name != "XIO" || len(t.tags) == 0 {
		return false
	}
	return slices.ContainsFunc(s.writers(t.tags[0]), func(w run) bool {
		if t.name == "XIO" {
			return w.Name == "OTE" && len(w.rungs) == 1 && w.rungs[0].asks("XIC", bit)
		}
		return s.drives(&w, t.tags[0]) && slices.ContainsFunc(w.tests, func(t test) bool { return s.isCutBy(t, bit, depth-1) })
	})
}
