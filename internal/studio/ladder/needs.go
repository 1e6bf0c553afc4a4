package ladder

import (
	"errors"
	"slices"
	"strings"

	"cptgw/logix"
	"cptgw/mapping"
)

// need is one use of a tag that the configuration has the gateway write.
type need struct {
	role     Role
	mapping  *mapping.Mapping // nil for the heartbeat and the owner tag
	path     logix.Path
	indirect bool  // the path has a computed subscript
	dest     *need // for a valid or previous tag, the Dest of the same mapping

	exists   bool // the tag exists, even if the member or element does not
	unplaced bool // it cannot be told which tag is meant, so no rung may refer to it
}

func (n *need) name() string { return n.path.Segments[0].Name }

// mayBeLocal reports whether the gateway would look in a program before controller scope.
func (n *need) mayBeLocal() bool {
	return n.mapping != nil && n.mapping.Program != "" && n.path.Program == ""
}

// listNeeds returns every tag that the gateway writes in this controller,
// each with the scope in which it is or will be. The heartbeat is first.
func (p *planner) listNeeds(config *mapping.Config) []*need {
	c := p.target.Controller
	needs := []*need{{role: Heartbeat, path: pathTo("GW_Heartbeat")}}
	if c.Heartbeat != nil {
		needs[0].path = *c.Heartbeat
	} else {
		p.warn(needs[0], "the watchdog stays tripped until this controller has a heartbeat; add heartbeat: '%s'", needs[0].path)
	}
	if c.Owner != nil {
		needs = append(needs, &need{role: Owner, path: *c.Owner})
	}
	var valids []*need
	for _, m := range config.Mappings {
		if m.Controller != c || m.Dest == nil {
			continue
		}
		tag := m.DestOperand()
		dest := &need{role: Dest, mapping: m, path: tag.Path, indirect: tag.Indirect}
		if needs = append(needs, dest); m.OverTime != nil && m.OverTime.Previous != nil {
			needs = append(needs, &need{role: Previous, mapping: m, path: m.OverTime.Previous.DestOperand().Path, dest: dest})
		}
		if m.Valid != nil {
			valids = append(valids, &need{role: Valid, mapping: m, path: *m.Valid, dest: dest})
		}
	}
	p.place(needs)
	p.place(valids)
	return append(needs, valids...)
}

func pathTo(name string) logix.Path { return logix.Path{Segments: []logix.Segment{{Name: name}}} }

// resolve finds a tag as the gateway does: in the program first, then in controller scope.
func (p *planner) resolve(program string, path logix.Path) (logix.Path, logix.Lookup) {
	if program != "" && path.Program == "" {
		local := path
		local.Program = program
		if found := p.find(local); !errors.Is(found.Err, logix.ErrNoTag) {
			return local, found
		}
	}
	return path, p.find(path)
}

// place finds the scope of each need. A new tag goes in controller scope, where it can hide no
// other tag. If several programs want one name for different things, each gets a program tag.
func (p *planner) place(needs []*need) {
	firsts, wantedTwice := map[string]*need{}, map[string]bool{}
	for _, n := range needs {
		name := strings.ToLower(n.name())
		p.taken[name] = true
		path, found := p.resolve(n.program(), n.path)
		if n.exists = !errors.Is(found.Err, logix.ErrNoTag); n.exists {
			if n.path = path; found.Err != nil {
				p.warn(n, "%s is left out: %w", n.path, found.Err)
				n.unplaced = true
			}
		} else if first := firsts[name]; first == nil {
			firsts[name] = n
		} else if !n.sharesTagWith(first) {
			wantedTwice[name] = true
		}
	}
	for _, n := range needs {
		switch {
		case n.exists || !n.mayBeLocal() || !wantedTwice[strings.ToLower(n.name())]:
		case p.target.Symbols == nil:
			p.warn(n, "%s is left out: several scopes use this name, and only the project can tell which tag is meant; use the controller or --export", n.path)
			n.unplaced = true
		default:
			n.path.Program = n.mapping.Program
		}
	}
}

// program returns the scope in which the name is sought first.
func (n *need) program() string {
	if n.mayBeLocal() {
		return n.mapping.Program
	}
	return n.path.Program
}

// sharesTagWith reports whether two needs of one name mean the same
// tag: they are in the same program, or are the valid tags of one Dest.
func (n *need) sharesTagWith(o *need) bool {
	return strings.EqualFold(n.program(), o.program()) ||
		n.role == Valid && !n.dest.unplaced && n.dest.path.Key() == o.dest.path.Key()
}

// maxElements keeps an array of any type within the 2 MB that a tag can have.
const maxElements = 250_000

// declare adds a missing tag to the plan. If the plan already has the tag,
// as an array that several mappings write, that is made large enough.
func (p *planner) declare(n *need) {
	if n.exists || n.unplaced {
		return
	}
	if obstacle := obstacleTo(n); obstacle != "" {
		if p.target.Symbols != nil { // if the project is not known, the tag probably exists
			p.warn(n, "%s is missing, and is left out: %s; create it in Studio 5000", n.name(), obstacle)
		} else {
			p.warn(n, "%s is taken to exist, and is left out: %s", n.name(), obstacle)
		}
		return
	}
	wanted := p.tagFor(n)
	if n.role.getsResult() && !logix.Family5570.Computes(wanted.Type) {
		switch p.target.family() {
		case logix.Family5570:
			p.warn(n, "%s is left out: CPT does not take %s on a 5370 or 5570; set type to DINT or REAL", n.name(), wanted.Type)
			return
		case 0:
			p.warn(n, "%s has type %s, which CPT does not take on a 5370 or 5570; set the controller's family, to have that checked", n.name(), wanted.Type)
		}
	}
	if t := p.tags[wanted.Path().Key()]; t == nil {
		p.add(p.routine(wanted.Program), wanted)
	} else if !t.absorb(wanted) {
		p.warn(n, "this needs %s to be a %s, and another line needs a %s; use two tags", t.Name, wanted.TypeName(), t.TypeName())
	}
}

// obstacleTo says why the configuration does not tell enough to create a tag, or returns "".
func obstacleTo(n *need) string {
	switch {
	case strings.Contains(n.name(), ":"):
		return "it belongs to a module"
	case len(n.path.Segments) > 1:
		return "it is a structure, whose data type is not known"
	case n.indirect:
		return "its subscript is computed, so its size is not known"
	case n.role == Valid && !n.path.HasBit && len(n.path.Subscripts()) > 1:
		return "a BOOL array can have only one dimension"
	case !fits(dimsFor(n.path)):
		return "it is too large an array"
	}
	return ""
}

// dimsFor returns the smallest dimensions that hold the element of a path.
func dimsFor(path logix.Path) []int {
	dims := slices.Clone(path.Segments[0].Index)
	for i := range dims {
		dims[i] = min(dims[i], maxElements) + 1
	}
	return dims
}

func fits(dims []int) bool {
	elements := int64(1)
	for _, size := range dims {
		elements *= int64(size)
	}
	return elements <= maxElements
}

func (p *planner) tagFor(n *need) *Tag {
	const ownerWords, wordBits = 8, 32
	t := &Tag{Program: n.path.Program, Name: n.name(), Role: n.role, Type: logix.DINT, Dims: dimsFor(n.path)}
	switch n.role {
	case Heartbeat:
		t.description = "Counted up by the gateway"
	case Owner:
		t.Dims, t.description = []int{ownerWords}, "Which gateway may write. Used by the gateways alone"
	case Dest:
		t.Type, t.TypeSource = p.destType(n.mapping)
		t.description = describeDest(n)
	case Previous:
		t.Type, t.TypeSource = p.previousType(n)
		t.description = "Closing values, kept by the gateway"
		if len(t.Dims) == 0 {
			t.description = "What " + n.mapping.Dest.String() + " held at its last reset"
		}
	default:
		t.description = "Set and cleared by the gateway alone"
		switch {
		case n.path.HasBit && n.path.Bit >= wordBits:
			t.Type = logix.LINT
		case n.path.HasBit:
		case len(t.Dims) == 1: // a BOOL array has whole words
			t.Type, t.Dims[0] = logix.BOOL, (t.Dims[0]+wordBits-1)/wordBits*wordBits
		default:
			t.Type = logix.BOOL
		}
	}
	return t
}

// absorb widens t so that it also serves o, another use of the same name. It returns false if no one tag can serve both.
func (t *Tag) absorb(o *Tag) bool {
	if len(t.Dims) != len(o.Dims) || (t.Type == logix.BOOL) != (o.Type == logix.BOOL) {
		return false
	}
	dims := slices.Clone(t.Dims)
	for i := range dims {
		dims[i] = max(dims[i], o.Dims[i])
	}
	isStated := func(t *Tag) bool { return t.Role != Valid && t.TypeSource == "" }
	switch {
	case !fits(dims), isStated(t) && isStated(o) && t.Type != o.Type, o.Role == Valid && t.Type.IsFloat():
		return false
	case isStated(o), !isStated(t) && isWider(o.Type, t.Type):
		t.Type, t.TypeSource = o.Type, o.TypeSource
	}
	t.Dims = dims
	return true
}

func describeDest(n *need) string {
	m := n.mapping
	if m.Description == "" || len(n.path.Subscripts()) > 0 { // an array serves several mappings
		return "Computed by the gateway"
	}
	if m.Unit != "" {
		return m.Description + " (" + m.Unit + ")"
	}
	return m.Description
}
