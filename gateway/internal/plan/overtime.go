package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/mapping"
)

func (p *planner) bindTally(r *Rung, number int32) {
	switch m := r.Mapping; {
	case m.OverTime != nil:
		r.Role, r.Tally, p.Tallies = OverTime, int32(len(p.Tallies)), append(p.Tallies, number)
	case m.Closes != nil:
		r.Role, r.Tally = Closes, int32(len(p.Tallies)-1)
	}
}

// TallyKey returns the key under which the history of a rung with over_time is kept. The history belongs to the Dest if
// the rung writes one, and otherwise to the mapping's name.
func (r *Rung) TallyKey() string {
	switch {
	case r.Writes():
		return r.Key
	case r.HasDest:
		return "shadow " + strings.ToLower(r.Mapping.Name)
	}
	return resultKey(r.Mapping.Name)
}

// isOwnResult reports whether an operand of enable or reset is the result of its own mapping, where that mapping has
// over_time.
func isOwnResult(m *mapping.Mapping, names *rungNames, s source) bool {
	return m.OverTime != nil && s.name != nil && names.dest != nil && s.name.whole().key == names.dest.key &&
		!s.Indirect && s.name.Err == nil && !slices.Contains(names.formula, s)
}

var (
	errOverTimeInLoop = errors.New("the result feeds back into its own expression, enable or reset by way of other mappings, and over_time cannot be in a loop; " +
		"enable and reset may test the result itself")
	errOverTimeInArray = errors.New("another mapping writes this array with a computed subscript, and a result over time needs a tag of its own")
)

// settleOverTime runs after findGroups. It refuses the mistakes with over_time that only the project can show, and finds
// the rungs that a standby must run.
func (g *graph) settleOverTime() (followsImports bool) {
	var results []int32
	for i, r := range g.rungs {
		if r.Earlier != None {
			g.refuseSharing(r, g.rungs[r.first+r.Earlier])
			g.refuseSharing(g.rungs[r.first+r.Earlier], r)
		}
		switch {
		case !r.Is(OverTime | Closes):
			continue
		case r.Group != None:
			r.scan.refuse(r.Rung, "over_time", errOverTimeInLoop)
		case r.Writes() && r.Dest != NoSlot && r.scan.identities[r.Dest].Array != "":
			r.scan.refuse(r.Rung, "dest", errOverTimeInArray)
		}
		results = append(results, resultOf(int32(i)))
	}
	if results == nil {
		return false
	}
	isFollowed := reach(g.nodes(), g.edges(everyRead), results)
	for i, r := range g.rungs {
		// A missing previous tag stops its mapping, as a missing valid tag does, so that no closing value is lost unseen.
		if r.Is(Closes) && g.rungs[i-1].Err == nil {
			g.rungs[i-1].Err = r.Err
		}
		r.IsFollowed = isFollowed[resultOf(int32(i))]
		if r.IsFollowed {
			followsImports = r.scan.follow(r.Rung) || followsImports
		}
	}
	for _, r := range g.rungs {
		if r.Rung == &r.scan.Rungs[0] { // once for each scan
			slices.Sort(r.scan.Followed)
			r.scan.Followed = slices.Compact(r.scan.Followed)
		}
	}
	return followsImports
}

func (g *graph) refuseSharing(r, other rungAt) {
	if r.Is(OverTime|Closes) || other.Is(OverTime|Closes) {
		r.scan.refuse(r.Rung, "dest", fmt.Errorf("mapping %s writes the same tag, and a result over time needs one of its own; to clear a total, use reset", other.Mapping.Name))
	}
}

// follow adds the tags that a standby needs to run a rung.
func (p *Scan) follow(r *Rung) (hasImports bool) {
	if p.Followed == nil {
		p.Followed = []Slot{}
	}
	add := func(at Slot) {
		if at != NoSlot && !p.IsResult(at) {
			p.Followed = append(p.Followed, at)
		}
	}
	for input, end := r.Inputs(); input < end; input++ {
		in := &p.Inputs[input]
		add(in.Slot)
		hasImports = hasImports || in.Special != nil && in.Special.Import != nil
		for i := 0; in.Special != nil && i < len(in.Special.Guards); i++ {
			add(in.Special.Guards[i].Slot)
		}
	}
	add(r.Dest)
	add(r.Valid)
	return hasImports
}
