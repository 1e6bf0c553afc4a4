package gateway

import (
	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
)

// mappingIndex caches what would otherwise take a pass over all mappings for each request.
type mappingIndex struct {
	lists       uint64 // how often the list of controllers has changed
	generation  uint64 // of the list of mappings from which the maps were made
	byName      map[string]mappingPlace
	censuses    map[*engine.Scan]*census
	differences map[*engine.Record]difference
}

type mappingPlace struct {
	scan *engine.Scan
	rung int
}

// census is the counts of one scan's mappings.
type census struct {
	changes  uint64      // the scan's Changes when it was counted
	expires  engine.Time // when the first warning ends by itself; 0 for never
	counts   [terms.NumberOfStates]StateCount
	filling  StateCount
	warnings [numberOfMappingWarningKinds]int
}

// difference is the evaluation that began a run of differences in shadow, with its description.
type difference struct {
	of     *scan.Evaluation
	detail *Detail
}

func (x *mappingIndex) listChanged() { x.lists++ }

// generation returns a number that changes whenever the list of mappings does.
// It empties the index if that is out of date. It needs the lock.
func (g *Gateway) generation() uint64 {
	x, generation := &g.index, g.engine.Generation()+g.index.lists
	if x.generation != generation {
		*x = mappingIndex{lists: x.lists, generation: generation, censuses: map[*engine.Scan]*census{}, differences: map[*engine.Record]difference{}}
	}
	return generation
}

// census counts a scan's mappings, unless nothing has changed since the last count. It needs the lock.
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
		if r.Mapping.Closes != nil { // this is the hidden mapping that writes a previous tag
			continue
		}
		one := StateCount{Mappings: 1}
		if r.Shadow {
			one.Shadow = 1
		}
		if warnings, firstEnd := warningsOf(r, now); warnings.any() {
			one.Warned, one.warnedShadow, c.expires = 1, one.Shadow, earliest(c.expires, firstEnd)
			for kind, stands := range warnings {
				if stands {
					c.warnings[kind]++
				}
			}
		}
		c.counts[r.State].add(one)
		if r.IsFilling() {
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
		x.differences[r] = difference{of, describeEvaluation(r.Mapping, of)}
	}
	return x.differences[r].detail
}

// find looks a mapping up by its name. It needs the lock.
func (g *Gateway) find(name string) (mappingPlace, bool) {
	g.generation()
	if g.index.byName == nil {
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
