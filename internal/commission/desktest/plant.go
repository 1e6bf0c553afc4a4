package desktest

import (
	"cmp"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/gateway"
	"cptgw/gateway/desk"
	"cptgw/logix"
	"cptgw/mapping"
)

// plant is the tags that a configuration uses, on all its controllers.
type plant struct {
	projects []*project          // in the order of the file
	byName   map[string]*project // by the controller's name in lower case
	names    map[string]bool     // the tags' names in lower case, without program, members or subscripts
	uses     []*use
}

// role is what a configuration does with a tag.
type role uint8

const (
	asSource role = iota
	asDest        // a previous tag counts as a Dest
	asValid
	asHeartbeat
)

// use is one place at which the configuration names a tag.
type use struct {
	number  int // in the order of the file
	role    role
	mapping *mapping.Mapping // nil for the heartbeat
	operand expr.Operand
	project *project
	program string // the scope that is searched first

	// [plant.resolve] sets these two.
	place
	isRefused bool // the export has the tag but no such member or element, which binding will report
}

// place is the memory that a name leads to.
type place struct {
	variable *variable
	base     logix.Path // the path with its program, and with any alias replaced by its target
}

// tagID is the same for all spellings of a path.
type tagID struct {
	project *project
	key     string
}

func (at place) id() tagID { return tagID{at.variable.project, at.base.Key()} }

func newPlant(config *mapping.Config, exports map[string]gateway.Project) *plant {
	p := &plant{byName: map[string]*project{}, names: map[string]bool{}}
	for _, c := range config.Controllers {
		project := newProject(c, exports[c.Name])
		p.projects, p.byName[strings.ToLower(c.Name)] = append(p.projects, project), project
		if c.Heartbeat != nil {
			p.add(&use{role: asHeartbeat, operand: operandAt(*c.Heartbeat), project: project})
		}
	}
	for m := range mapping.WithPrevious(config.Mappings) {
		for _, operand := range desk.Operands(m) {
			if operand.Result() == "" {
				p.addUse(asSource, m, operand)
			}
		}
		if m.Dest != nil {
			p.addUse(asDest, m, m.DestOperand())
		}
		if m.Valid != nil {
			p.addUse(asValid, m, operandAt(*m.Valid))
		}
	}
	return p
}

func operandAt(path logix.Path) expr.Operand { return expr.Operand{Text: path.String(), Path: path} }

func (p *plant) addUse(r role, m *mapping.Mapping, operand expr.Operand) {
	u := &use{role: r, mapping: m, operand: operand, project: p.byName[strings.ToLower(cmp.Or(operand.Controller, m.Controller.Name))]}
	if u.project.controller == m.Controller {
		u.program = m.Program
	}
	p.add(u)
}

func (p *plant) add(u *use) {
	u.number = len(p.uses)
	p.uses, p.names[strings.ToLower(u.operand.Path.Segments[0].Name)] = append(p.uses, u), true
}

// knowsName reports whether a path may lead to a tag of the configuration.
func (p *plant) knowsName(path logix.Path) bool {
	return p.names[strings.ToLower(path.Segments[0].Name)] || slices.ContainsFunc(p.projects, func(each *project) bool { return each.isExported(path) })
}

// resolve gives each use its place. A tag counts as a program's if any heading or mapping spells it with that program.
func (p *plant) resolve(headings []heading) {
	for _, h := range headings {
		for _, project := range p.projectsOf(h.tag) {
			project.noteScope(h.tag.Path)
		}
	}
	for _, u := range p.uses {
		u.project.noteScope(u.operand.Path)
	}
	p.separateWriters()
	for _, u := range p.uses {
		u.project.declare(u)
	}
}

// separateWriters gives two programs that write a tag of the same name a tag each, if no export has
// that tag. Any other such tag is the controller's. The command ladder creates new tags by the same rule.
func (p *plant) separateWriters() {
	firstScope := map[tagID]string{}
	for _, u := range p.uses {
		path := u.operand.Path
		if u.role == asSource || path.Program != "" || u.project.isExported(path) {
			continue
		}
		name := tagID{u.project, path.Key()}
		if first, isKnown := firstScope[name]; !isKnown {
			firstScope[name] = u.program
		} else if !strings.EqualFold(first, u.program) {
			u.project.noteScope(inProgram(first, path))
			u.project.noteScope(inProgram(u.program, path))
		}
	}
}

// projectsOf returns the projects that a heading's tag may be in.
func (p *plant) projectsOf(tag expr.Operand) []*project {
	switch named := p.byName[strings.ToLower(tag.Controller)]; {
	case tag.Text == "" || tag.Controller != "" && named == nil:
		return nil
	case named != nil:
		return []*project{named}
	}
	return p.projects
}

// find returns every place in use that a heading could mean.
func (p *plant) find(tag expr.Operand) (places []place) {
	for _, project := range p.projectsOf(tag) {
		places = append(places, project.find(tag.Path)...)
	}
	return places
}

// spell returns a heading that means the place and no other.
func (p *plant) spell(at place) string {
	if len(p.projects) > 1 {
		return at.variable.project.controller.Name + "::" + at.base.String()
	}
	return at.base.String()
}

func (p *plant) hasGuessedTypes() bool {
	return slices.ContainsFunc(p.uses, func(u *use) bool { return u.variable.typeSource == "" })
}

// exampleHeader returns a header for a message, made from the first mapping that reads a tag.
func (p *plant) exampleHeader() string {
	i := slices.IndexFunc(p.uses, func(u *use) bool { return u.role == asSource && !u.operand.Indirect })
	if i < 0 {
		return "time,Flow,expect Total"
	}
	return "time," + p.uses[i].operand.Text + ",expect " + p.uses[i].mapping.Name
}
