package sim

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/text"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// project is a catalog laid out in memory.
type project struct {
	name       string
	downloads  int
	checksum   uint32 // goes into the change stamp, so that the stamp differs when another simulator takes this one's place
	memory     []byte
	controller *scope
	programs   map[string]*scope // by lower-case symbol, such as program:main
	templates  map[uint16]*template
	problem    error // what could not be served

	freeAddress uint32 // the first address beyond every tag that the project has had

	recorded            map[*catalog.Struct]typeNumbers // the types whose layout is given
	laidOut             map[*catalog.Struct]*template
	userTypes, ownTypes int // how many ids have been given out from the range for users' types, and from the controller's own
}

// scope holds the symbols of the controller or of one program.
type scope struct {
	program string
	byName  map[string]*symbol // tags, in lower case
	listed  []*symbol          // tags and programs, by instance
	ids     []uint32           // the instance ids of listed, in a slice of their own for a faster search
}

type symbol struct {
	field
	instance                           uint32
	address                            uint32  // the address in the tag list; an online edit keeps it, though it may change offset
	root                               *symbol // the tag that an alias lies in
	isProgram, alias, safety, constant bool
}

func emptyProject(name string, downloads int) *project {
	return &project{
		name: name, downloads: downloads, controller: &scope{byName: map[string]*symbol{}},
		programs: map[string]*scope{}, templates: map[uint16]*template{}, laidOut: map[*catalog.Struct]*template{},
	}
}

func newProject(name string, tags *catalog.Catalog, downloads int) *project {
	p := emptyProject(name, downloads)
	if tags != nil {
		p.fill(tags)
	}
	return p
}

func (p *project) fill(tags *catalog.Catalog) {
	for program := range tags.Programs() {
		entry := &symbol{field: field{name: wire.ProgramPrefix + program}, isProgram: true}
		p.controller.listed = append(p.controller.listed, entry)
		p.programs[strings.ToLower(entry.name)] = &scope{program: program, byName: map[string]*symbol{}}
	}
	var aliases []*catalog.Tag
	size := 0
	for tag := range tags.Tags() {
		if tag.AliasFor != nil {
			aliases = append(aliases, tag)
			continue
		}
		s := &symbol{field: p.field(&tag.Field), instance: tag.Instance, safety: tag.Safety, constant: tag.Constant}
		s.offset, s.address = size, uint32(size)
		size += s.size()
		p.scope(tag.Program).add(s)
	}
	p.memory, p.freeAddress = make([]byte, size), uint32(size)
	p.checksum = crc32.ChecksumIEEE(fmt.Appendf(nil, "%s %d %d", p.name, size, len(p.controller.listed)))
	for _, tag := range aliases {
		p.addAlias(tag)
	}
}

func (p *project) addAlias(tag *catalog.Tag) {
	root, base, err := p.locate(*tag.AliasFor)
	if err != nil {
		p.problem = fmt.Errorf("the alias %s has no base: %w", text.Printable(tag.Name), err)
		return
	}
	base.name, base.access = tag.Name, max(tag.Access, base.access)
	p.scope(tag.Program).add(&symbol{field: base, root: root, alias: true, safety: tag.Safety || root.safety, constant: tag.Constant || root.constant})
}

// checkFits5570 names a tag whose type a 5370 or 5570 lacks (1756-RM006K, page 545).
func (p *project) checkFits5570() error {
	for _, s := range p.scopes() {
		for _, tag := range s.listed {
			if atomic := tag.newerType(); atomic != 0 {
				path := logix.Path{Program: s.program, Segments: []logix.Segment{{Name: tag.name}}}
				return fmt.Errorf("%s uses the type %s, which a 5370 or 5570 does not have; change the type, or simulate a 5580", text.Printable(path.String()), atomic)
			}
		}
	}
	return nil
}

// newerType returns a type in f that came with the 5380 and 5580, or 0.
// Predefined and module-defined types are taken as they are.
func (f *field) newerType() logix.Type {
	if f.atomic.IsNumber() && f.atomic != logix.LINT && !logix.Family5570.Computes(f.atomic) {
		return f.atomic
	}
	if f.template != nil && !f.template.predefined {
		return f.template.newerType
	}
	return 0
}

// scope returns a program's scope, or nil. The empty name is the controller.
func (p *project) scope(program string) *scope {
	if program == "" {
		return p.controller
	}
	return lookUp(p.programs, wire.ProgramPrefix+program)
}

func (p *project) scopes() []*scope {
	all := []*scope{p.controller}
	for _, s := range p.programs {
		all = append(all, s)
	}
	return all
}

func (s *scope) add(tag *symbol) {
	s.byName[strings.ToLower(tag.name)] = tag
	s.listed = append(s.listed, tag)
}

// lookUp finds a name in any letter case, without allocating.
func lookUp[T any, Name string | []byte](byName map[string]*T, name Name) *T {
	var buf [64]byte
	key := append(buf[:0], name...)
	for i, c := range key {
		if 'A' <= c && c <= 'Z' {
			key[i] = c + 'a' - 'A'
		}
	}
	return byName[string(key)]
}

// assignInstances gives out instance ids. Each download rotates the tags' ids by one place, so that an
// id from before the download names a neighbouring tag. That is the worst case for a client.
func (p *project) assignInstances(sparse bool) {
	for _, s := range p.scopes() {
		first, step := 1, 1
		if sparse {
			const spacing = 7
			first, step = max(1, 1<<16-spacing*(len(s.listed)/2)), spacing
		}
		programs := len(s.listed) - len(s.byName)
		for i, entry := range s.listed {
			if !entry.isProgram {
				i = programs + (i-programs+p.downloads)%len(s.byName)
			}
			entry.instance = uint32(first + i*step)
		}
		s.index()
	}
}

func (s *scope) index() {
	slices.SortFunc(s.listed, func(a, b *symbol) int { return cmp.Compare(a.instance, b.instance) })
	s.ids = make([]uint32, len(s.listed))
	for i, entry := range s.listed {
		s.ids[i] = entry.instance
	}
}

// inherit takes instance ids, addresses and values from the project before an edit.
func (p *project) inherit(old *project) {
	p.freeAddress = old.freeAddress
	for _, s := range p.scopes() {
		before := cmp.Or(old.scope(s.program), &scope{})
		var last uint32
		if n := len(before.ids); n > 0 {
			last = before.ids[n-1]
		}
		for _, entry := range s.listed {
			was := before.namesake(entry)
			if was == nil {
				last++
				entry.instance = last
			} else {
				entry.instance = was.instance
			}
			if !entry.alias && !entry.isProgram {
				p.inheritData(entry, old, was)
			}
		}
		s.index()
	}
}

// namesake returns this scope's tag or program that has the same name as other, or nil.
func (s *scope) namesake(other *symbol) *symbol {
	if !other.isProgram {
		return lookUp(s.byName, other.name)
	}
	if i := slices.IndexFunc(s.listed, func(entry *symbol) bool { return entry.isProgram && strings.EqualFold(entry.name, other.name) }); i >= 0 {
		return s.listed[i]
	}
	return nil
}

// inheritData carries a base tag's value over an edit. The tag keeps its address unless it is new or has grown.
func (p *project) inheritData(tag *symbol, old *project, was *symbol) {
	if was != nil {
		p.carry(tag.field, old, was.field)
	}
	if was != nil && !was.alias && was.size() >= tag.size() {
		tag.address = was.address
	} else {
		tag.address, p.freeAddress = p.freeAddress, p.freeAddress+uint32(tag.size())
	}
}

// carry copies those parts of a value whose names and types are unchanged.
func (p *project) carry(to field, old *project, from field) {
	switch {
	case to.atomic != from.atomic || len(to.dims) != len(from.dims):
	case to.atomic == logix.BOOL && !to.isBoolArray():
		p.store(&to, old.load(&from))
	case to.template == nil:
		copy(p.memory[to.offset:][:to.size()], old.memory[from.offset:][:from.size()])
	default:
		for i := range min(to.elements(), from.elements()) {
			for name, member := range to.template.byName {
				if was := from.template.byName[name]; was != nil {
					p.carry(to.element(i).member(member), old, from.element(i).member(was))
				}
			}
		}
	}
}
