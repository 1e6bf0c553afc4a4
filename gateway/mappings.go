package gateway

import (
	"iter"
	"slices"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// MappingStatus describes one mapping.
type MappingStatus struct {
	Mapping   *mapping.Mapping
	Shadow    bool // by its own mode, or the whole gateway's
	State     terms.State
	Agreement terms.Agreement
	Since     time.Time   // when the state began
	Value     logix.Value // the result; no value unless it is good or incomplete
	Dest      logix.Value // as last read or written; no value if not known
	Stored    bool        // Dest is known to have the last scan's result, or on_bad
	// Filling is true for an incomplete window and for its readers, while the only cause is a window that is not yet full.
	Filling bool
	// Difference shows how the latest run of differences in shadow began.
	Difference *Detail
	MappingCounts

	LastGood      logix.Value // no value until there has been a good result
	LastGoodAt    time.Time
	OverwrittenAt time.Time // when Dest was last found changed by someone else
	DifferedAt    time.Time // when it last differed in shadow
	Evidence      Evidence
	Watched       time.Duration // for how long it has been scanned in shadow, with all its tags read

	scan     *engine.Scan
	outcome  scan.Outcome
	warnings mappingWarnings
	lostStep float64          // the last step that a sum lost to rounding
	blocked  string           // why a standby cannot become the owner
	fault    *scan.Evaluation // the operands of a math fault, or of a result out of range
}

// MappingCounts go up from when the mapping was configured as it is.
type MappingCounts struct {
	Evaluations uint64
	Overflows   uint64
	Overwritten uint64
	// Comparisons in shadow. One is unsettled if the values were unequal,
	// and that could yet be a matter of timing.
	Agreed, Differed, Unsettled uint64
}

// Reason explains the state in one printable line. It is empty for terms.StateOK.
func (m *MappingStatus) Reason() string {
	if m.blocked != "" {
		return m.blocked
	}
	return m.outcome.Reason(m.Mapping, m.Dest, m.fault)
}

// NeedsMoreScans reports whether all that the mapping lacks is time, as a rate does after one sample, or a window that is filling.
func (m *MappingStatus) NeedsMoreScans() bool {
	return m.Filling || m.State == terms.StateWaiting && m.outcome.AwaitsNextTick()
}

// Target is equal for the mappings of one scan that act on one tag, however they spell it.
type Target struct {
	scan *engine.Scan
	slot plan.Slot
}

// ShadowTarget returns the Dest that a mapping in shadow would have written or held in its last scan.
func (m *MappingStatus) ShadowTarget() (_ Target, acted bool) {
	o := &m.outcome
	return Target{m.scan, o.Dest}, m.Shadow && o.Action != scan.Idle && scan.IsSet(m.Dest) // a scan that does not run knows no Dest
}

// Filter chooses mappings. The zero Filter chooses all.
type Filter struct {
	Controller string        // its name; empty for all
	States     []terms.State // empty for all
	Shadow     bool          // only those in shadow
	Warned     *bool         // only those for which Warned gives this
	Filling    *bool         // of the incomplete ones, only those for which Filling is this
	Offset     int           // how many of the chosen to pass over
}

func (f *Filter) admits(state terms.State, filling, shadow, warned bool) bool {
	return (len(f.States) == 0 || slices.Contains(f.States, state)) && (shadow || !f.Shadow) && (f.Warned == nil || *f.Warned == warned) &&
		(f.Filling == nil || state != terms.StateIncomplete || *f.Filling == filling)
}

// Chooses reports whether a mapping is of a kind that the filter chooses, whatever its controller.
func (f *Filter) Chooses(m *MappingStatus) bool {
	return f.admits(m.State, m.Filling, m.Shadow, m.Warned())
}

// Count returns how many of a controller's mappings are of a kind that the filter chooses.
func (f *Filter) Count(c *ControllerSummary) int { return f.count(c.States, c.Filling) }

func (f *Filter) count(states []StateCount, filling StateCount) int {
	// The filling ones are also among the incomplete, where they are counted as not filling.
	count := f.countIn(filling, terms.StateIncomplete, true) - f.countIn(filling, terms.StateIncomplete, false)
	for state, c := range states {
		count += f.countIn(c, terms.State(state), false)
	}
	return count
}

func (f *Filter) countIn(c StateCount, state terms.State, filling bool) (count int) {
	kinds := [2][2]int{{c.Mappings - c.Shadow - c.Warned + c.WarnedShadow, c.Warned - c.WarnedShadow}, {c.Shadow - c.WarnedShadow, c.WarnedShadow}}
	for shadow, byWarning := range kinds {
		for warned, n := range byWarning {
			if n > 0 && f.admits(state, filling, shadow == 1, warned == 1) {
				count += n
			}
		}
	}
	return count
}

// Mappings yields the chosen mappings in the order of [Status]. Each is good only
// until the next. It copies a few at a time, so that it holds up no scan.
func (g *Gateway) Mappings(f Filter) iter.Seq[*MappingStatus] {
	return func(yield func(*MappingStatus) bool) {
		scans, skip, reloading := g.chooseScans(&f)
		seen := map[string]bool{} // halfway through a reload, two controllers may have a mapping of one name
		page := make([]MappingStatus, 0, 128)
		for _, chosen := range scans {
			for next := 0; next < len(chosen.records); {
				g.mu.Lock()
				page = page[:0]
				now := g.clock.now()
				for end := min(next+4096, len(chosen.records)); next < end && len(page) < cap(page); next++ {
					r := chosen.records[next]
					if warnings, _ := warningsOf(r, now); r.Mapping.Closes == nil && f.admits(r.State, r.IsFilling(), r.Shadow, warnings.any()) {
						if skip--; skip < 0 {
							page = append(page, g.mappingStatus(chosen.scan, next, r, now))
							page[len(page)-1].Mapping = chosen.mappings[next] // a reload may have renamed it since
						}
					}
				}
				g.mu.Unlock()
				for i := range page {
					name := page[i].Mapping.Name
					if !seen[name] && !yield(&page[i]) {
						return
					}
					if reloading {
						seen[name] = true
					}
				}
			}
		}
	}
}

type chosenScan struct {
	scan     *engine.Scan
	records  []*engine.Record
	mappings []*mapping.Mapping
}

// chooseScans passes over whole scans where their counts allow.
func (g *Gateway) chooseScans(f *Filter) (scans []chosenScan, skip int, reloading bool) {
	g.lock()
	defer g.unlock()
	skip = f.Offset
	for _, l := range g.links {
		if l.controller == nil || f.Controller != "" && f.Controller != l.config.Name {
			continue
		}
		for _, scan := range l.controller.Scans {
			c := g.census(scan)
			if count := f.count(c.counts[:], c.filling); count > skip || count > 0 && scans != nil {
				scans = append(scans, chosenScan{scan, scan.Records, scan.Task.Mappings})
			} else if scans == nil {
				skip -= count
			}
		}
	}
	return scans, skip, g.reloading
}

// mappingStatus needs the lock.
func (g *Gateway) mappingStatus(scan *engine.Scan, rung int, r *engine.Record, now engine.Time) MappingStatus {
	status := MappingStatus{
		Mapping: r.Mapping, Shadow: r.Shadow, State: r.State, Since: g.clock.calendar(r.Since), Dest: r.Dest, Stored: r.Stored,
		MappingCounts: MappingCounts{Evaluations: r.Evaluations, Overflows: r.Overflows, Overwritten: r.Overwritten},
		LastGood:      r.LastGood, LastGoodAt: g.clock.calendar(r.LastGoodAt), OverwrittenAt: g.clock.calendar(r.OverwrittenAt), scan: scan, outcome: r.Outcome(),
	}
	if r.State == terms.StateOK || r.State == terms.StateDiffers || r.State == terms.StateIncomplete {
		status.Value, status.Filling = status.outcome.Value, r.IsFilling()
	} else if (r.State == terms.StateMathFault || r.State == terms.StateOutOfRange) && rung < len(scan.Records) && scan.Records[rung] == r {
		status.fault = scan.Evaluation(rung)
	} else if l := g.linkOf[scan.Controller()]; r.State == terms.StateStandby && l != nil && l.owner.status.Blocked {
		status.blocked = l.owner.status.Problem
	}
	status.warnings, _ = warningsOf(r, now)
	if r.Rounding != nil {
		status.lostStep = r.Rounding.Step
	}
	if c := r.Comparison; c != nil {
		status.Agreement, status.DifferedAt = c.Agreement, g.clock.calendar(c.DifferedAt)
		status.Agreed, status.Differed, status.Unsettled = c.Agreed, c.Differed, c.Unsettled
		status.Evidence, status.Watched = evidenceOf(c), c.Watched(now)
		status.Difference = g.index.difference(r)
	}
	return status
}

// mappingIndex keeps what would take a walk of all mappings to work out again.
type mappingIndex struct {
	lists       uint64 // how often the list of controllers has changed
	generation  uint64 // for which the maps hold
	byName      map[string]mappingPlace
	censuses    map[*engine.Scan]*census
	differences map[*engine.Record]difference
}

type mappingPlace struct {
	scan *engine.Scan
	rung int
}

type census struct {
	changes  uint64      // of the scan, when it was counted
	expires  engine.Time // when a warning may begin or end; 0 for never
	counts   [terms.NumberOfStates]StateCount
	filling  StateCount
	warnings [numberOfMappingWarningKinds]int
}

type difference struct {
	of     *scan.Evaluation
	detail *Detail
}

func (x *mappingIndex) listChanged() { x.lists++ }

// generation also empties an index that is out of date. It needs the lock.
func (g *Gateway) generation() uint64 {
	x, generation := &g.index, g.engine.Generation()+g.index.lists
	if x.generation != generation {
		*x = mappingIndex{lists: x.lists, generation: generation, censuses: map[*engine.Scan]*census{}, differences: map[*engine.Record]difference{}}
	}
	return generation
}

// census counts a scan's mappings by state. It needs the lock.
func (g *Gateway) census(scan *engine.Scan) *census {
	g.generation()
	c, now := g.index.censuses[scan], g.clock.now()
	if c == nil {
		c = &census{}
		g.index.censuses[scan] = c
	} else if c.changes == scan.Changes && (c.expires == 0 || now < c.expires) {
		return c
	}
	*c = census{changes: scan.Changes}
	for _, r := range scan.Records {
		if r.Mapping.Closes != nil { // its own mapping speaks for a previous tag
			continue
		}
		one := StateCount{Mappings: 1}
		if r.Shadow {
			one.Shadow = 1
		}
		if warnings, firstEnd := warningsOf(r, now); warnings.any() {
			one.Warned, one.WarnedShadow, c.expires = 1, one.Shadow, earliest(c.expires, firstEnd)
			for kind, stands := range warnings {
				if stands {
					c.warnings[kind]++
				}
			}
		}
		if c.counts[r.State].add(one); r.IsFilling() {
			c.filling.add(one)
		}
	}
	return c
}

func (x *mappingIndex) difference(r *engine.Record) *Detail {
	of := r.Comparison.Difference
	if of == nil {
		return nil
	}
	if x.differences[r].of != of {
		x.differences[r] = difference{of, describe(r.Mapping, of)}
	}
	return x.differences[r].detail
}

// find needs the lock.
func (g *Gateway) find(name string) (mappingPlace, bool) {
	if g.generation(); g.index.byName == nil {
		g.index.byName = map[string]mappingPlace{}
		for _, l := range g.linkOf {
			for _, scan := range l.controller.Scans {
				for i, r := range scan.Records {
					if r.Mapping.Closes == nil {
						g.index.byName[r.Mapping.Name] = mappingPlace{scan, i}
					}
				}
			}
		}
	}
	place, found := g.index.byName[name]
	return place, found
}

func (g *Gateway) hasMapping(name string) bool {
	g.lock()
	defer g.unlock()
	_, found := g.find(name)
	return found
}

// Mapping returns the status of one mapping.
func (g *Gateway) Mapping(name string) (MappingStatus, bool) {
	g.lock()
	defer g.unlock()
	place, found := g.find(name)
	if !found {
		return MappingStatus{}, false
	}
	return g.mappingStatus(place.scan, place.rung, place.scan.Records[place.rung], g.clock.now()), true
}
