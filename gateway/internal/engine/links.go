package engine

import (
	"fmt"
	"slices"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
)

// published is how a scan is tied to others. They see only its sample, its Dests and its verdicts.
type published struct {
	sampledAt Time  // just before its slots were read; 0 if they must not be used
	sampleErr error // why not, if the controller is at fault

	imports []link  // for each of the plan's
	sources []*Scan // of other controllers, whose samples it uses

	readers       []*Scan // that wait for its cycle, or have a rung that is held for it
	awaited       map[*scan.Dest]scan.Quality
	sampleAwaited bool

	verdicts []scan.Verdict // by group; nil without circuits
	partners [][]partner    // by group, the other groups of its circuit; nil without circuits
}

// link is where an import comes from. Each field is nil until there is one.
type link struct {
	source *Scan
	shared *plan.Shared
}

// partner is a group that is part of a circuit.
type partner struct {
	scan  *Scan
	group int
}

// relink joins the controller's scans to those of the controllers that it reads or is read by.
func (c *Controller) relink() {
	affected := c.linked
	for _, member := range affected {
		member.linked = nil
	}
	for _, member := range append([]*Controller{c}, affected...) {
		if member.linked != nil {
			continue
		}
		linked, circuits := c.e.linkedTo(member), map[string][]partner{}
		for _, each := range linked {
			each.linked = linked
			for _, s := range each.Scans {
				s.linkImports()
				s.listPartners(circuits, each == c)
			}
		}
		for _, parts := range circuits {
			for _, p := range parts {
				p.scan.partners[p.group] = slices.DeleteFunc(slices.Clone(parts), func(other partner) bool { return other == p })
			}
		}
		member.shareTicks()
		member.updateFollowing()
	}
}

func (e *Engine) linkedTo(c *Controller) []*Controller {
	neighbours := map[*Controller][]*Controller{}
	for _, reader := range e.controllers {
		for _, name := range reader.Job.Remotes {
			if source := e.byName[name]; source != nil {
				neighbours[reader], neighbours[source] = append(neighbours[reader], source), append(neighbours[source], reader)
			}
		}
	}
	linked, found := []*Controller{c}, map[*Controller]bool{c: true}
	for i := 0; i < len(linked); i++ {
		for _, other := range neighbours[linked[i]] {
			if !found[other] {
				linked, found[other] = append(linked, other), true
			}
		}
	}
	return linked
}

// linkImports finds each import in its controller's plan, and asks for a new plan if that tells another type.
func (s *Scan) linkImports() {
	before := s.imports
	if s.imports, s.sources = nil, nil; s.plan == nil {
		return
	}
	fits := true
	for _, imported := range s.plan.Imports {
		var l link
		for _, source := range s.scansOf(imported.Controller) {
			if source.Task.Period != s.Task.Period || source.Task.IsPulse() {
				continue
			}
			if len(source.Task.Shared) > 0 {
				l.source = source
			}
			if !slices.Contains(s.sources, source) { // any part may write the tag
				s.sources = append(s.sources, source)
			}
		}
		if l.source != nil && l.source.plan != nil {
			l.shared = l.source.plan.Shared[imported.Key]
		}
		fits = fits && (l.shared == nil || l.shared.Err != nil || imported.Fits(l.shared))
		s.imports = append(s.imports, l)
	}
	if !fits {
		s.c.tell(Notice{Kind: WantsBinding})
	}
	if !slices.Equal(before, s.imports) && slices.ContainsFunc(s.Records, func(r *Record) bool { return r.State.Failing() }) {
		s.hurry() // the cause may have gone with the other's old plan
	}
}

func (s *Scan) scansOf(controller string) []*Scan {
	if other := s.c.e.byName[controller]; other != nil {
		return other.Scans
	}
	return nil
}

func (s *Scan) listPartners(circuits map[string][]partner, isNew bool) {
	if s.partners = nil; isNew {
		s.verdicts = nil
	}
	for i := 0; s.plan != nil && i < len(s.plan.Groups); i++ {
		name := s.plan.Groups[i].Circuit
		if name == "" {
			continue
		}
		if s.partners == nil {
			s.partners = make([][]partner, len(s.plan.Groups))
		}
		if s.verdicts == nil {
			s.verdicts = slices.Repeat([]scan.Verdict{{Trouble: scan.Awaiting}}, len(s.plan.Groups))
		}
		circuits[name] = append(circuits[name], partner{s, i})
	}
}

// shareTicks has scans that exchange samples tick together, with the one that started first.
func (c *Controller) shareTicks() {
	for changed := true; changed; {
		changed = false
		for _, member := range c.linked {
			for _, reader := range member.Scans {
				for _, source := range reader.sources {
					first := min(reader.origin, source.origin)
					if first == 0 {
						first = max(reader.origin, source.origin)
					}
					for _, s := range [...]*Scan{reader, source} {
						if s.origin != first {
							s.origin, changed = first, true
							s.hurry()
						}
					}
				}
			}
		}
	}
}

// freshSince is when another scan's sample must have been taken to count as one for this cycle.
func (s *Scan) freshSince() Time {
	clock := &s.cycle.clock
	return max(clock.Tick, clock.Began-min(s.Task.Period, plan.CheckInterval/2), clock.Confirmed)
}

func (s *Scan) hurrySources() {
	for _, source := range s.sources {
		if began := source.sampledAt; began < s.freshSince() && (source.cycle == nil || source.cycle.onlyChecks || s.cycle.clock.Confirmed != 0) {
			source.hurry()
		}
	}
}

// awaitSources has the cycle wait briefly for the scans of the controllers that it reads.
func (s *Scan) awaitSources() (until Time, waits bool) {
	cy, now := s.cycle, s.c.e.now
	if cy.awaits != nil && cy.clock.Confirmed == 0 {
		cy.clock.ImportedAt = now
	}
	cy.awaits = nil
	until = max(cy.clock.Began, cy.clock.Confirmed) + min(s.Task.Period/2, s.plan.MaxAge()/4, plan.CheckInterval)
	if !s.c.e.Options.Once {
		until = min(until, cy.clock.Tick+s.Task.Period) // a catch-up must not make the next tick late
	}
	for _, source := range s.sources {
		isDone := source.cycle == nil && source.sampledAt >= s.freshSince()
		if due := source.nextTurn(source.nextDue()); !isDone && !cy.onlyChecks && now < until && (source.cycle != nil || due != 0 && due < until) && !source.waitsFor(s) {
			cy.awaits = source
			source.addReader(s)
			return until, true
		}
	}
	return 0, false
}

// waitsFor reports whether the scan waits for other, directly or through further scans. Other must then not wait for this one.
func (s *Scan) waitsFor(other *Scan) bool {
	for waiter := s; waiter != nil && waiter.cycle != nil; waiter = waiter.cycle.awaits {
		if waiter == other {
			return true
		}
	}
	return false
}

// silence is the error for an import that is too old. Its value is the age limit.
type silence time.Duration

func (e silence) Error() string {
	return fmt.Sprintf("its controller has given no values for more than %s; check that controller's state and scan time", time.Duration(e))
}

// importSamples returns what the other controllers' scans have published.
func (s *Scan) importSamples() []scan.Imported {
	cy := s.cycle
	cy.imported = cy.imported[:0]
	for i, imported := range s.plan.Imports {
		l := s.imports[i]
		for element := range imported.Count() {
			var sample scan.Imported
			switch source := l.source; {
			case source != nil && source.sampleErr != nil:
				sample.Sample = s.lacksSample(source, terms.StateBadSource, source.sampleErr)
			case l.shared != nil && l.shared.Err != nil:
				sample.Sample = scan.Unbound(terms.StateBadSource, l.shared.Err)
			case l.shared == nil || source.sampledAt == 0 || !imported.Fits(l.shared):
				sample.Sample = s.lacksSample(source, terms.StateWaiting, scan.ErrNoSample)
			case s.c.e.now > source.sampledAt+s.plan.MaxAge():
				sample.Sample = s.lacksSample(source, terms.StateBadSource, s.silence)
			default:
				sample = s.importFrom(source, l.shared, element)
			}
			cy.imported = append(cy.imported, sample)
		}
	}
	return cy.imported
}

func (s *Scan) lacksSample(source *Scan, state terms.State, err error) scan.Sample {
	if source != nil {
		source.sampleAwaited = true
		source.addReader(s)
	}
	return scan.Unusable(state, err)
}

func (s *Scan) importFrom(source *Scan, shared *plan.Shared, element int) (imported scan.Imported) {
	at := shared.Slots[element]
	reading, d := &source.tags[at], source.memory.Dests[at]
	switch {
	case reading.Err != nil:
		return scan.Imported{Sample: scan.Unusable(terms.StateBadSource, reading.Err)}
	case source.plan.IsResult(at):
		imported = scan.Imported{Sample: d.Sample(d.Stored, source.sampledAt, s.c.e.now), Dest: d}
	case !scan.IsSet(reading.Value):
		return scan.Imported{Sample: s.lacksSample(source, terms.StateWaiting, scan.ErrNoSample)}
	case source.memory.Arrays != nil && source.memory.Arrays[at] != nil && !source.memory.Arrays[at].Ordinary:
		imported = scan.Imported{Sample: source.memory.Arrays[at].Result, Dest: source.memory.Arrays[at]}
	case d != nil:
		imported = scan.Imported{Sample: d.Sample(reading.Value, source.sampledAt, s.c.e.now), Dest: d}
	default:
		imported.Sample = scan.Sample{Value: reading.Value, Quality: scan.Good}
	}
	imported.Time = source.sampledAt
	for i := 0; shared.Guards != nil && i < len(shared.Guards[element]) && imported.Fault == nil; i++ {
		guard := &shared.Guards[element][i]
		if imported.Fault = source.tags[guard.Slot].Err; imported.Fault == nil && guard.Trips(source.tags[guard.Slot].Value) {
			imported.Fault = guard.Err
		}
	}
	return imported
}

func (s *Scan) partnerVerdicts() []scan.Verdict {
	if s.partners == nil {
		return nil
	}
	cy := s.cycle
	cy.partners = cy.partners[:0]
	for _, parts := range s.partners {
		var worst scan.Verdict
		for _, p := range parts {
			worst = worst.Worse(p.scan.verdicts[p.group])
		}
		cy.partners = append(cy.partners, worst)
	}
	return cy.partners
}

// publishVerdict has the other parts of a circuit catch up when this one's trouble changes.
func (s *Scan) publishVerdict(group int, verdict scan.Verdict) {
	if s.verdicts[group].Trouble != verdict.Trouble {
		for _, p := range s.partners[group] {
			p.scan.hurry()
		}
	}
	s.verdicts[group] = verdict
}

// offerSample lets other controllers' rungs use the slots that have just been read.
func (s *Scan) offerSample() {
	if s.c.Gate.spoilsSamples() {
		s.sampledAt, s.sampleErr = 0, s.c.Gate.Err
	} else {
		s.sampledAt, s.sampleErr = s.cycle.clock.Began, nil
	}
}

// withdraw stops other controllers from using the scan's readings, because its controller has failed or is closed.
func (s *Scan) withdraw(err error) {
	s.sampledAt, s.sampleErr = 0, err
	s.wakeReaders(true)
}
