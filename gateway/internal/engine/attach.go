package engine

import (
	"slices"
	"strings"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/saved"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// array is an array that mappings write through computed subscripts. It is not ordinary while one of those mappings has not computed
// its subscripts.
type array struct {
	dest
	// member is nil unless those mappings are in a group. It is then one of their rungs, and a sum if there is one.
	member *plan.Rung
}

// attach gives the scans their plans, and the slots their memory.
func (c *Controller) attach(binding *plan.Binding) {
	for _, d := range c.memory.dests {
		d.owner, d.isRead, d.Fallbacks, d.total = nil, false, nil, nil
	}
	if binding != nil {
		c.memory.dropTallies(c.e.now)
	}
	arrays := map[string]*array{}
	for i, s := range c.Scans {
		if binding == nil {
			s.setPlan(nil, nil)
		} else {
			s.setPlan(binding.Plan.Scans[i], arrays)
			s.claimDests()
		}
	}
	if binding == nil {
		return
	}
	for i, s := range c.Scans {
		s.findDests(binding.Slots[i])
	}
	for _, d := range c.memory.dests {
		if d.owner == nil {
			isRead := d.isRead
			d.disown()
			d.isRead = isRead
		}
	}
}

func (s *Scan) setPlan(p *plan.Scan, arrays map[string]*array) {
	before, readings := s.plan, s.tags
	s.bound = bound{plan: p, arrays: arrays, refusals: map[plan.Slot]refusal{}, isRestoring: true}
	if p == nil {
		return
	}
	s.described = append(p.Tags, p.Results...) //nolint:gocritic // Tags has no spare capacity
	slots := len(s.described)
	s.tags, s.memory.Values = make([]scan.Reading, slots), make([]logix.Value, len(p.Inputs))
	s.dests, s.memory.Dests, s.memory.Rungs = make([]*dest, slots), make([]*scan.Dest, slots), make([]*scan.Rung, len(p.Rungs))
	s.memory.Whole = &s.pace.parts[0].memory
	s.tooOld, s.silence = tooOld(p.MaxAge()), silence(p.MaxAge())
	if before == nil {
		return
	}
	// Other controllers go on using the old readings until this plan's first cycle renews them.
	for key, shared := range p.Shared {
		if old := before.Shared[key]; old != nil && old.Tag.Type == shared.Tag.Type && len(old.Slots) == len(shared.Slots) && shared.Guards == nil {
			for i, at := range shared.Slots {
				s.tags[at] = readings[old.Slots[i]]
			}
		}
	}
}

// claimDests makes the scan the owner of the tags that it writes.
func (s *Scan) claimDests() {
	p, m := s.plan, s.c.memory
	for i := range p.Rungs {
		r, memory := &p.Rungs[i], &s.Records[i].memory
		before := memory.Dest
		if s.memory.Rungs[i], memory.Dest, memory.Array = memory, nil, nil; r.Is(plan.OverTime) {
			s.tallies = append(s.tallies, s.claimTally(r, s.Records[i]))
			memory.Tally = &s.tallies[r.Tally].Tally
		}
		if !r.Drives() || r.Key == "" {
			continue
		}
		d := m.destAt(r.Key)
		if r.Accumulates() && r.Err == nil {
			d.total = s.tallies[r.Tally]
		}
		if d.owner == nil {
			s.claim(d, r)
		}
		if memory.Dest = &d.Dest; r.Dest != plan.NoSlot {
			d.Fallbacks = withFallback(d.Fallbacks, r, s.described[r.Dest].Type)
			if memory.Last.State.IsPending() && memory.Last.Action == scan.Hold { // the mapping has not run yet, so its readers wait
				d.Ordinary, d.Driver, d.Result = false, memory, firstResultOf(r)
			} else if before != memory.Dest && d.Driver == nil && d.Ordinary { // its name has led to another tag until now
				d.Ordinary, d.Result = false, firstResultOf(r)
			}
			if r.Rising && r.Group != plan.None {
				s.triggers = append(s.triggers, int32(i))
			}
		}
		if r.Array != nil {
			memory.Array = &s.claimArray(r, s.Records[i]).Dest
		} else if r.Dest == plan.NoSlot {
			d.Ordinary, d.Result = false, firstResultOf(r) // no cycle renews the result of a Dest that the project lacks
		}
	}
}

func firstResultOf(r *plan.Rung) scan.Sample {
	return scan.Sample{Cause: scan.Cause{Writer: r.Mapping, Root: r.Mapping}}
}

func (m *memory) destAt(key string) *dest {
	d := m.dests[key]
	if d == nil {
		d = &dest{Dest: scan.Dest{Key: key, Ordinary: true}}
		m.dests[key], m.byKey = d, nil
	}
	return d
}

func (s *Scan) claim(d *dest, r *plan.Rung) {
	if d.owner = s; r.Dest != plan.NoSlot {
		s.memory.Driven = append(s.memory.Driven, &d.Dest)
	}
	switch {
	case r.Group != plan.None:
		s.joinLoop(d, r)
		if r.Array != nil && d.Loop.Restored != 0 { // with computed subscripts, no single tag can show whether the loop ran after it was saved
			d.Loop.RanUntil(d.Loop.Restored)
			d.Loop.Restored = 0
		}
	case s.c.plan.Complete && d.Loop != nil:
		d.Loop, s.c.memory.dirty = nil, s.c.memory.dirty|saved.Dests
	}
}

func (s *Scan) joinLoop(d *dest, r *plan.Rung) {
	if d.Loop == nil {
		d.Loop = &scan.Loop{}
		d.Forget() // its readers must not take a stranger's value for a reset before the loop has run
	}
	l := d.Loop
	l.Group = &s.plan.Groups[r.Group]
	l.SetPeriod(s.plan.Period, s.c.e.now)
	if l.Carried, l.Sum = r.Is(plan.Carried), nil; r.Is(plan.SumDest) {
		l.Sum = r
	}
	s.lastLoopTick = max(s.lastLoopTick, l.Tick)
}

func (s *Scan) claimArray(r *plan.Rung, record *Record) *array {
	key := s.c.plan.Arrays.OfDest(r.Array)
	a := s.arrays[key]
	if a == nil {
		a = &array{dest: dest{Dest: scan.Dest{Key: key, Ordinary: true}, owner: s}}
		s.arrays[key], s.memory.Driven = a, append(s.memory.Driven, &a.Dest)
	}
	a.Fallbacks = withFallback(a.Fallbacks, r, r.Array.Tag.Type)
	if r.Group != plan.None && (a.member == nil || r.Is(plan.SumDest) || r.Is(plan.Carried) && !a.member.Is(plan.SumDest)) {
		a.member = r
	}
	switch last := &record.memory.Last; {
	case last.Action == scan.Idle:
	case len(record.memory.Element) == 0 || last.State.IsPending() || last.State == terms.StateConfigError:
		a.Ordinary, a.Result = false, firstResultOf(r)
	default: // its last element keeps its quality until the scan has shown whether it still acts on it
		_, base := r.Array.Element(record.memory.Element)
		if d := s.c.memory.dests[base.Key()]; d == nil || d.Ordinary { // a plan in between has lacked the array
			a.Ordinary, a.Result = false, firstResultOf(r)
		} else if d.owner == nil {
			s.adoptElement(d, a)
			s.memory.Driven = append(s.memory.Driven, &d.Dest)
		}
	}
	return a
}

// withFallback adds a rung's on_bad value to a list, unless it is zero. Every new tag holds zero, so that is no sign of on_bad.
func withFallback(fallbacks []logix.Value, r *plan.Rung, typ logix.Type) []logix.Value {
	f := r.Limits.Fallback
	if !scan.IsSet(f) && r.Mapping.OnBad != "" { // a refused rung may have no limits
		f, _ = logix.ParseValue(typ, r.Mapping.OnBad)
	}
	if f.Bits() != 0 && !slices.Contains(fallbacks, f) {
		return append(slices.Clip(fallbacks), f)
	}
	return fallbacks
}

// findDests links each slot to the memory of its tag, if the gateway writes it or has left on_bad in it.
func (s *Scan) findDests(slots []plan.Identity) {
	if len(s.arrays) > 0 {
		s.memory.Arrays = make([]*scan.Dest, len(slots))
	}
	if s.plan.HasElements {
		s.slotByKey, s.elements = make(map[string]plan.Slot, len(slots)), map[string]plan.Slot{}
	}
	for at, identity := range slots {
		s.findDest(plan.Slot(at), identity)
	}
	for _, d := range s.c.memory.dests {
		if d.owner == nil && d.Loop != nil && len(s.arrays) > 0 {
			s.adoptRememberedElement(d)
		}
		// A subscript may lead to an element that holds on_bad.
		d.isRead = d.isRead || s.plan.HasElements && scan.IsSet(d.Unfit) && strings.Contains(d.Key, "[")
	}
}

// adoptRememberedElement keeps the memory of a sum's element while the subscripts lead elsewhere.
func (s *Scan) adoptRememberedElement(d *dest) {
	if path, err := logix.ParsePath(d.Key); err == nil {
		if a := s.arrays[s.c.plan.Arrays.Of(path)]; a != nil && a.member != nil {
			d.disown()
			s.adoptElement(d, a)
		}
	}
}

func (s *Scan) findDest(at plan.Slot, identity plan.Identity) {
	if s.slotByKey != nil {
		s.slotByKey[identity.Key] = at
	}
	d := s.c.memory.dests[identity.Key]
	if a := s.arrays[identity.Array]; a != nil {
		if s.memory.Arrays[at], d = &a.Dest, s.c.memory.destAt(identity.Key); d.owner == nil {
			d.disown()
			s.adoptElement(d, a)
		} else if a.member != nil && d.Loop == nil {
			a.owner.joinLoop(d, a.member)
		}
	}
	if d == nil || d.owner == nil && !scan.IsSet(d.Unfit) && (d.Loop == nil || d.Loop.Gap == nil) {
		return
	}
	if d.Retype(s.described[at].Type); d.owner == nil {
		d.isRead = true
	}
	if s.dests[at], s.memory.Dests[at] = d, &d.Dest; d.Contested && d.owner == s && d.takesPresets() {
		s.contested = append(s.contested, at)
	}
}

func (s *Scan) adoptElement(d *dest, a *array) {
	if d.owner, d.Fallbacks = a.owner, a.Fallbacks; a.member != nil {
		a.owner.joinLoop(d, a.member)
	} else if s.c.plan.Complete {
		d.Loop = nil
	}
}

// maxElements is how many elements a scan may give slots to before it asks for a new plan, which frees them.
const maxElements = 8192

// addElement gives a slot to an element that computed subscripts have led to.
func (s *Scan) addElement(element scan.Element) plan.Slot {
	tag, base := element.Array.Element(element.Subscripts)
	identity := plan.Identity{Key: base.Key(), Array: s.c.plan.Arrays.Of(base)}
	at, known := s.slotByKey[identity.Key]
	if !known {
		at = plan.Slot(len(s.tags))
		s.described, s.tags = append(s.described, tag), append(s.tags, scan.Reading{})
		if s.dests, s.memory.Dests = append(s.dests, nil), append(s.memory.Dests, nil); s.memory.Arrays != nil {
			s.memory.Arrays = append(s.memory.Arrays, nil)
		}
		s.findDest(at, identity)
		if p := s.plan; len(s.tags) == len(p.Tags)+maxElements+len(p.Inputs)+len(p.Rungs) {
			s.c.tell(Notice{Kind: WantsBinding})
		}
	}
	s.elements[string(scan.ElementKey(nil, element.Array, element.Subscripts))] = at
	return at
}

// awaitFirstResults has the readers of the scan's Dests wait for its next cycle.
func (s *Scan) awaitFirstResults() {
	for _, d := range s.memory.Driven {
		d.Forget()
	}
	for i, rung := range s.memory.Rungs {
		for _, d := range [...]*scan.Dest{rung.Dest, rung.Array} {
			if r := &s.plan.Rungs[i]; d != nil && d.Ordinary && (d == rung.Array || r.Dest != plan.NoSlot) {
				d.Ordinary, d.Result, s.memory.Driven = false, firstResultOf(r), append(s.memory.Driven, d)
			}
		}
	}
}

func newGap(s *Scan, group *plan.Group, kind saved.GapKind) *scan.Gap {
	return scan.NewGap(s.plan, group, kind, 0, s.c.e.now)
}
