package project

import (
	"slices"
	"strconv"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

// Logix allows a tag 2 MB and a controller some tens. These leave room, and
// keep a simulator of the project within memory.
const (
	maxTagBytes     = 16 << 20
	maxProjectBytes = 256 << 20
)

// typeDecl is a structured type as the export declares it.
type typeDecl struct {
	catalog.Struct
	line    int
	members []memberDecl
	ordered bool              // members is complete and in storage order, so L5K data can be read
	partial bool              // the export does not describe it, so it may have more members
	aliases map[string]string // an Add-On's alias parameters: the base, by lower-case name

	linking bool  // link is at work on it, so meeting it again means that it contains itself
	bytes   int64 // roughly; 0 until linked
	depth   int   // how many levels of structures it has inside
	locals  bool  // it, or a type inside it, has local tags
}

type memberDecl struct {
	name, typeName string
	dims           []int
	access         logix.Access
	hidden         bool
	host           string // the member that holds this BOOL, as bit number bit
	bit            int
	aliasFor       string
	local          bool // an Add-On's local tag

	typ dataType // once linked
}

// dataType is atomic or a structure.
type dataType struct {
	atomic logix.Type
	decl   *typeDecl
}

func (t dataType) field(name string, dims []int, access logix.Access) catalog.Field {
	field := catalog.Field{Name: name, Atomic: t.atomic, Dims: dims, Access: access}
	if t.decl != nil {
		field.Struct = &t.decl.Struct
	}
	return field
}

func (t dataType) hasLocals() bool { return t.decl != nil && t.decl.locals }

// bytes returns roughly the size of an array of t, or more than maxTagBytes.
func (t dataType) bytes(dims []int) int64 {
	size := int64(t.atomic.Size())
	if t.decl != nil {
		size = t.decl.bytes
	}
	for _, length := range dims {
		size = min(size*int64(length), maxTagBytes+1)
	}
	return size
}

// typeSet holds types by lower-case name.
type typeSet struct {
	declared map[string]*typeDecl
	learnt   map[string]*typeDecl // predefined and module-defined types, which an export shows only in the Decorated data of their tags
}

func newTypeSet() typeSet {
	return typeSet{declared: map[string]*typeDecl{}, learnt: map[string]*typeDecl{}}
}

func (s *typeSet) declare(name string, kind catalog.Kind, line int) *typeDecl {
	decl := &typeDecl{Struct: catalog.Struct{Name: name, Kind: kind}, line: line, ordered: true}
	s.declared[strings.ToLower(name)] = decl
	return decl
}

func (s *typeSet) declareAddOn(name string, protected bool, line int) *typeDecl {
	decl := s.declare(name, catalog.AddOn, line)
	decl.ordered = !protected // the export does not list the local tags of a protected one
	return decl
}

// learn returns a type to be filled in, or nil if the name has been seen.
func (s *typeSet) learn(name string, line int) *typeDecl {
	key := strings.ToLower(name)
	if s.declared[key] != nil || s.learnt[key] != nil {
		return nil
	}
	s.learnt[key] = &typeDecl{Struct: catalog.Struct{Name: name, Kind: catalog.Predefined}, line: line}
	return s.learnt[key]
}

// resolve returns the linked type of that name. A type that the export does
// not describe is a structure that is known in part, or not at all.
func (s *typeSet) resolve(name string, line, depth int) (dataType, error) {
	key := strings.ToLower(name)
	decl := s.declared[key] // before the atomic types, because older projects name their own types Time or DT
	if decl == nil {
		if atomic, err := logix.ParseType(name); err == nil {
			return dataType{atomic: atomic}, nil
		}
		if decl = s.declarePredefined(name); decl == nil {
			if undescribed := s.learn(name, line); undescribed != nil {
				undescribed.fillIn()
			}
			decl = s.learnt[key]
		}
	}
	return dataType{decl: decl}, s.link(decl, depth)
}

func (s *typeSet) link(decl *typeDecl, depth int) error {
	switch {
	case decl.linking:
		return errorAt(decl.line, "the data type %s contains itself, which Logix does not allow; %s", decl.Name, exportAgain)
	case depth+decl.depth > maxNesting:
		return errorAt(decl.line, "the data type %s is nested more than %d deep; %s", decl.Name, maxNesting, exportAgain)
	case decl.bytes > 0:
		return nil
	}
	decl.linking = true
	var bytes int64
	for i := range decl.members {
		member := &decl.members[i]
		if member.aliasFor != "" {
			continue
		}
		var err error
		if member.typ, err = s.resolve(member.typeName, decl.line, depth+1); err != nil {
			return err
		}
		decl.locals = decl.locals || member.local || member.typ.hasLocals()
		if inner := member.typ.decl; inner != nil {
			decl.depth = max(decl.depth, inner.depth+1)
		}
		if bytes += member.typ.bytes(member.dims); bytes > maxTagBytes {
			return tooLarge(decl.line, "the data type "+decl.Name)
		}
		if !member.hidden {
			decl.Members = append(decl.Members, member.typ.field(member.name, member.dims, member.access))
		}
	}
	decl.linking, decl.bytes = false, max(bytes, 4)
	decl.linkAliases()
	return nil
}

func tooLarge(line int, what string) error {
	return errorAt(line, "%s would take more than 16 MiB, and Logix allows 2 MB; check its dimensions, or %s", what, exportAgain)
}

// linkAliases makes members of an Add-On's alias parameters, which have the
// type of a local tag or of a part of one.
func (decl *typeDecl) linkAliases() {
	for _, member := range decl.members {
		if member.aliasFor == "" {
			continue
		}
		if base, ok := decl.part(member.aliasFor); ok && base.Type != 0 {
			if decl.aliases == nil {
				decl.aliases = map[string]string{}
			}
			decl.aliases[strings.ToLower(member.name)] = member.aliasFor
			decl.Members = append(decl.Members, catalog.Field{Name: member.name, Atomic: base.Type, Access: member.access})
		}
	}
}

// part describes a member of the type, or a part of one.
func (decl *typeDecl) part(name string) (logix.Tag, bool) {
	path, err := logix.ParsePath("instance." + name)
	if err != nil {
		return logix.Tag{}, false
	}
	var one catalog.Catalog
	one.Add(&catalog.Tag{Field: catalog.Field{Name: "instance", Struct: &decl.Struct}})
	found, err := one.Resolve(path, nil)
	return found.Tag, err == nil
}

// chooseSpellings gives an alias parameter and its base one name, so that the
// gateway sees one tag.
func (a *AddOn) chooseSpellings() {
	a.spellings = map[string]string{}
	for _, member := range a.decl.members {
		base, isAlias := a.decl.aliases[strings.ToLower(member.name)]
		if !isAlias {
			continue
		}
		if tag, _ := a.decl.part(base); tag.Access != logix.NoAccess {
			a.spellings[strings.ToLower(member.name)] = base
		} else if member.access != logix.NoAccess {
			a.spellings[strings.ToLower(base)] = member.name
		}
	}
}

// parseDims reads "10", "2 3" or "2,3". No text, or 0, means no array.
func parseDims(text, owner string, line int) ([]int, error) {
	var dims []int
	for field := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r <= ' ' }) {
		length, err := strconv.ParseUint(field, 10, 31)
		if err != nil || len(dims) == 3 {
			return nil, errorAt(line, "%s has the dimensions %q, where Logix takes one to three sizes that fit its memory; %s", owner, text, exportAgain)
		}
		dims = append(dims, int(length))
	}
	if dims = slices.DeleteFunc(dims, func(length int) bool { return length == 0 }); len(dims) == 0 {
		return nil, nil
	}
	return dims, nil
}

// parseAccess reads External Access. Before version 18 there is none, and
// everything can be read and written.
func parseAccess(text string) logix.Access {
	switch strings.ToLower(strings.ReplaceAll(text, " ", "")) {
	case "", "read/write":
		return logix.ReadWrite
	case "readonly":
		return logix.ReadOnly
	}
	return logix.NoAccess
}

// isTrue reads a yes-or-no attribute of L5X or L5K.
func isTrue(text string) bool {
	return text == "1" || strings.EqualFold(text, "true") || strings.EqualFold(text, "yes")
}
