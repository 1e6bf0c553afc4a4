package desktest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/gateway"
	"cptgw/gateway/desk"
	"cptgw/logix"
	"cptgw/mapping"
)

// project stands in for one controller. It has the tags of its export, and makes up the others that are used.
type project struct {
	controller *mapping.Controller
	export     gateway.Project // without Symbols if there is none

	programs    []string        // those that its mappings name, in lower case
	programTags map[string]bool // the tags that a heading or a mapping spells with a program, by rootKey
	variables   []*variable
	byShape     map[string]*variable      // by shapeOf
	memory      map[string]*logix.Reading // by the key of the tag's path
	initial     []initialReading          // what each tag holds at the start
}

type initialReading struct {
	memory  *logix.Reading
	reading logix.Reading
}

func newProject(c *mapping.Controller, export gateway.Project) *project {
	return &project{controller: c, export: export, programTags: map[string]bool{}, byShape: map[string]*variable{}, memory: map[string]*logix.Reading{}}
}

// Identity has the configuration's family, or else the export's, or else 5580, as the command eval has.
func (p *project) Identity() logix.Identity {
	identity := p.export.Identity
	identity.Family = cmp.Or(p.controller.Family, identity.Family, logix.Family5580)
	return identity
}

// exported looks a path up in the export. Without an export, no tag is found.
func (p *project) exported(path logix.Path) logix.Lookup {
	if p.export.Symbols == nil {
		return logix.Lookup{Err: logix.ErrNoTag}
	}
	found, err := p.export.Symbols.Lookup(context.Background(), []logix.Path{path})
	if err != nil {
		return logix.Lookup{Err: err}
	}
	return found[0]
}

// isExported reports whether the export has the tag, though perhaps not that member or element.
func (p *project) isExported(path logix.Path) bool {
	return !errors.Is(p.exported(path).Err, logix.ErrNoTag)
}

func inProgram(program string, path logix.Path) logix.Path {
	path.Program = cmp.Or(path.Program, program)
	return path
}

func rootKey(path logix.Path) string {
	return strings.ToLower(path.Program + "." + path.Segments[0].Name)
}

// noteScope takes a path that names its program as the sign that the program has such a tag.
func (p *project) noteScope(path logix.Path) {
	if path.Program != "" {
		p.programTags[rootKey(path)] = true
	}
}

// scoped returns the path of the program's tag if the program has one of that name, as in Logix, and otherwise the path as it is.
func (p *project) scoped(program string, path logix.Path) logix.Path {
	if inner := inProgram(program, path); program != "" && (p.programTags[rootKey(inner)] || p.isExported(inner)) {
		return inner
	}
	return path
}

// baseOf returns the target of an alias, or else the path itself.
func baseOf(path logix.Path, found logix.Lookup) logix.Path {
	if found.Base != nil {
		return *found.Base
	}
	return path
}

// shapeOf returns a key that is the same for all elements of an array, and for all bits of an integer.
func shapeOf(path logix.Path) string {
	return path.WithoutBit().WithSubscripts(make([]int, len(path.Subscripts()))).Key()
}

func (p *project) placeOf(base logix.Path) place {
	shape := shapeOf(base)
	if p.byShape[shape] == nil {
		v := &variable{project: p, path: base.WithoutBit(), writers: map[string][]*use{}, named: map[string]bool{}, supplied: map[string]bool{}, highestBit: -1}
		if found := p.exported(v.path); !errors.Is(found.Err, logix.ErrNoTag) {
			v.typ, v.typeSource = found.Tag.Type, byExport
		}
		p.byShape[shape], p.variables = v, append(p.variables, v)
	}
	return place{p.byShape[shape], base}
}

// declare gives a use its place. If the tag is a module's input, it also adds the module's fault bits.
func (p *project) declare(u *use) {
	if program := strings.ToLower(cmp.Or(u.operand.Path.Program, u.program)); program != "" && !slices.Contains(p.programs, program) {
		p.programs = append(p.programs, program)
	}
	path := p.scoped(u.program, u.operand.Path)
	found := p.exported(path)
	u.place = p.placeOf(baseOf(path, found))
	u.isRefused = found.Err != nil && !errors.Is(found.Err, logix.ErrNoTag)
	u.variable.addUse(u)
	for _, fault := range found.FaultBits {
		at := p.placeOf(fault.Tag.Path)
		at.variable.noteNamed(at.base, u.operand.Indirect)
		at.variable.isFaultBit = true
	}
}

// find returns the places in use that a path names: the controller's tag, or else that of each program.
func (p *project) find(path logix.Path) (places []place) {
	for _, program := range append([]string{""}, p.programs...) {
		if program != "" && path.Program != "" {
			break
		}
		scoped := inProgram(program, path)
		base := baseOf(scoped, p.exported(scoped))
		if v := p.byShape[shapeOf(base)]; v != nil && v.isUsedAt(base) {
			base.Program = v.path.Program // in the configuration's spelling
			places = append(places, place{v, base})
			if program == "" {
				break
			}
		}
	}
	return places
}

// Lookup finds a tag in the export, or else among the made-up ones. The types must have been settled.
func (p *project) Lookup(path logix.Path) logix.Lookup {
	found := p.exported(path)
	if v := p.byShape[shapeOf(path)]; v != nil && errors.Is(found.Err, logix.ErrNoTag) {
		return v.describe(path)
	}
	return found
}

// Tag returns a tag's memory. The tag starts at 0 unless it is a source, which cannot be read until a column gives it a value.
func (p *project) Tag(path logix.Path) desk.Tag {
	base := baseOf(path, p.exported(path))
	whole := base.WithoutBit()
	if p.memory[whole.Key()] == nil {
		reading := logix.Reading{Value: logix.FromBits(p.Lookup(whole).Tag.Type, 0)}
		if v := p.byShape[shapeOf(base)]; v != nil && !v.startsAtZero(whole) {
			reading.Err = fmt.Errorf("the table has no column for %s; add one", whole)
		}
		p.memory[whole.Key()] = new(reading)
		p.initial = append(p.initial, initialReading{p.memory[whole.Key()], reading})
	}
	return desk.Tag{Whole: p.memory[whole.Key()], Bit: base.Bit, HasBit: base.HasBit}
}

// clear takes every tag back to the start.
func (p *project) clear() {
	for _, each := range p.initial {
		*each.memory = each.reading
	}
}

func (p *project) settleTypes() {
	for _, v := range p.variables {
		v.settleType()
	}
}

// unexported returns the tags that were made up though there is an export, each with its type.
func (p *project) unexported() (names []string) {
	for _, v := range p.variables {
		if v.typeSource != byExport && p.export.Symbols != nil {
			names = append(names, v.path.String()+":"+v.typ.String())
		}
	}
	return names
}

func (p *project) hasFamily() bool { return p.controller.Family != 0 || p.export.Identity.Family != 0 }
