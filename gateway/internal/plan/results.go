package plan

import (
	"errors"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// A result that mappings read as $Name is a Dest that lives in the gateway. It has a name, a slot and a place in the graph
// like any other Dest. It is only left out of the requests to the controller.

func resultKey(name string) string { return "$" + strings.ToLower(name) }

// IsResultKey reports whether a key is that of a $Name, and not of a tag.
func IsResultKey(key string) bool { return strings.HasPrefix(key, "$") }

func (j *Job) noteResult(m *mapping.Mapping) {
	if !m.IsNamed {
		return
	}
	if j.results == nil {
		j.results = map[string]*mapping.Mapping{}
	}
	j.results[resultKey(m.Name)] = m
}

// drivenOperand returns a mapping's Dest, or else its $Name.
func drivenOperand(m *mapping.Mapping) expr.Operand {
	if m.Dest != nil {
		return m.DestOperand()
	}
	return expr.Operand{Text: "$" + m.Name, Path: logix.Path{Segments: []logix.Segment{{Name: "$" + m.Name}}}}
}

func (t *nameTable) addOperand(program string, operand *expr.Operand) *name {
	if result := operand.Result(); result != "" {
		return t.addResult(t.job.results[resultKey(result)])
	}
	return t.add(program, operand.Path)
}

// addResult returns the name of a mapping's result. The name is not added to those that are looked up in the project.
func (t *nameTable) addResult(m *mapping.Mapping) *name {
	key := resultKey(m.Name)
	if t.byText[key] == nil {
		path := drivenOperand(m).Path
		t.byText[key] = &name{Lookup: logix.Lookup{Tag: logix.Tag{Path: path, Type: m.Type}}, path: path, key: key, isResult: true}
	}
	return t.byText[key]
}

// reserveResult returns a provisional slot, below NoSlot. The slots of results come after those of all tags, so they are
// not known yet.
func (p *planner) reserveResult(n *name) Slot {
	at, known := p.slots[n.key]
	if !known {
		p.results = append(p.results, n)
		at = NoSlot - Slot(len(p.results))
		p.slots[n.key] = at
	}
	return at
}

// placeResults replaces the provisional slots of results by their real ones.
func (p *planner) placeResults() {
	if p.results == nil {
		return
	}
	place := func(at *Slot) {
		if *at < NoSlot {
			*at = Slot(len(p.Tags)) + NoSlot - *at - 1
		}
	}
	for _, n := range p.results {
		p.Results, p.identities = append(p.Results, n.Tag), append(p.identities, Identity{Key: n.key})
	}
	for i := range p.Inputs {
		place(&p.Inputs[i].Slot)
	}
	for i := range p.Rungs {
		place(&p.Rungs[i].Dest)
	}
	for _, shared := range p.Shared {
		for i := range shared.Slots {
			place(&shared.Slots[i])
		}
	}
}

var errLoopInName = errors.New("a loop or a sum needs this result from the scan before, and only a tag can keep that through a restart; " +
	"give the mapping a dest, or move it above its readers, with their controller and period and no enable, or use over_time")

// refuseLoopsWithoutTags refuses a $Name that a loop carries from one tick to the next. Such a loop would have no value to
// start from.
func (g *graph) refuseLoopsWithoutTags() {
	for _, r := range g.rungs {
		if r.IsNamed && r.Is(Carried) && !r.Is(OverTime) {
			r.scan.refuse(r.Rung, "name", errLoopInName)
		}
	}
}
