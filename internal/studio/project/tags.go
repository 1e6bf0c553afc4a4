package project

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// tagDecl is a tag as the export declares it. Linking fills in its type.
type tagDecl struct {
	catalog.Tag
	line     int
	typeName string
	aliasFor string
	usage    Usage // of a program parameter
	data     *storedData

	linked bool
	broken error // why an alias cannot be used
}

type scopedName struct{ program, name string } // in lower case

// connection joins a program parameter to a tag or another parameter.
type connection struct{ ends [2]string }

// addTag keeps the first of two tags with one name.
func (p *Project) addTag(tag *tagDecl) {
	if key := (scopedName{strings.ToLower(tag.Program), strings.ToLower(tag.Name)}); p.tagsByName[key] == nil {
		p.tagsByName[key] = tag
		p.tags = append(p.tags, tag)
	}
}

func (p *Project) find(program, name string) *tagDecl {
	return p.tagsByName[scopedName{strings.ToLower(program), strings.ToLower(name)}]
}

// visible returns the tag that a name means inside a program.
func (p *Project) visible(program, name string) *tagDecl {
	if tag := p.find(program, name); tag != nil {
		return tag
	}
	return p.find("", name)
}

func (t *tagDecl) path() logix.Path {
	return logix.Path{Program: t.Program, Segments: []logix.Segment{{Name: t.Name}}}
}

// link gives the tags their types and the aliases their bases, and fills the catalog.
func (p *Project) link() error {
	for _, addOn := range p.AddOns {
		if err := p.types.link(addOn.decl, 0); err != nil {
			return err
		}
		addOn.chooseSpellings()
	}
	for _, program := range p.Programs {
		p.catalog.AddProgram(program.Name)
	}
	p.connectInOuts()
	if err := p.linkBaseTags(); err != nil {
		return err
	}
	for _, tag := range p.tags {
		p.linkAlias(tag, 0)
	}
	return nil
}

func (p *Project) linkBaseTags() error {
	var total int64
	var unread []*tagDecl
	for _, tag := range p.tags {
		if tag.aliasFor != "" || tag.usage == InOut {
			continue
		}
		typ, err := p.types.resolve(tag.typeName, tag.line, 0)
		if err != nil {
			return err
		}
		bytes := typ.bytes(tag.Dims)
		if bytes > maxTagBytes {
			return tooLarge(tag.line, "the tag "+tag.Name)
		}
		if total += bytes; total > maxProjectBytes {
			return errorAt(tag.line, "the tags up to %s would take more than 256 MiB, which no controller has; check their dimensions, or %s", tag.Name, exportAgain)
		}
		tag.Field, tag.linked = typ.field(tag.Name, tag.Dims, tag.Access), true
		p.catalog.Add(&tag.Tag)
		if tag.data != nil && !tag.data.decode(typ, tag.Dims) {
			unread = append(unread, tag)
		}
	}
	if len(unread) > 0 {
		p.warn("some stored values of %d tags could not be read, and count as 0; the first is %s at line %d",
			len(unread), text.Printable(unread[0].path().String()), unread[0].line)
	}
	return nil
}

// connectInOuts turns each InOut program parameter into an alias of what it is connected to.
func (p *Project) connectInOuts() {
	for _, c := range p.connections {
		for i, end := range c.ends {
			if tag := p.parameter(end); tag != nil && tag.usage == InOut {
				tag.aliasFor = c.ends[1-i]
			}
		}
	}
}

// parameter returns the program tag at one end of a connection, or nil if that end is in controller scope.
func (p *Project) parameter(end string) *tagDecl {
	path, err := logix.ParsePath(end)
	if err != nil || path.Program == "" {
		return nil
	}
	return p.find(path.Program, path.Segments[0].Name)
}

// receiver returns the end that a connection copies to, or "".
func (p *Project) receiver(c connection) string {
	for i, end := range c.ends {
		switch tag := p.parameter(end); {
		case tag == nil:
		case tag.usage == Input:
			return end
		case tag.usage == Output:
			return c.ends[1-i]
		}
	}
	return ""
}

var errAliasLoop = errors.New("the aliases lead round in a circle; " + exportAgain)

func (p *Project) linkAlias(tag *tagDecl, depth int) {
	if tag.linked {
		return
	}
	name := text.Printable(tag.path().String())
	if tag.aliasFor == "" {
		tag.linked, tag.broken = true, fmt.Errorf("%s is an InOut parameter whose connection is not in the export; %s", name, p.AdviceOnMissing())
		return
	}
	tag.linked, tag.broken = true, errAliasLoop // what the tag finds if it comes back to itself
	base, err := p.aliasBase(tag, depth)
	if err != nil {
		if cause := errors.Unwrap(err); cause != nil { // a chain gives its last cause, not every link
			err = cause
		}
		tag.broken = fmt.Errorf("%s is an alias for %s: %w", name, text.Printable(tag.aliasFor), err)
		return
	}
	last := base.Steps[len(base.Steps)-1].Field
	tag.Atomic, tag.Struct, tag.Dims, tag.Access = base.Type, last.Struct, base.Dims, max(tag.Access, base.Access)
	tag.Safety, tag.Constant = tag.Safety || base.Safety, tag.Constant || base.Constant
	tag.AliasFor, tag.broken = &base.Path, nil
	if tag.usage == InOut {
		tag.Access = logix.NoAccess // a reference, which only its program can follow
	}
	p.catalog.Add(&tag.Tag)
}

// aliasBase follows an alias, and any further aliases, to its base tag. Even if that fails, it records whether a
// module or a producer writes the alias (its Feed), since an L5K names the tags of modules and does not describe them.
func (p *Project) aliasBase(alias *tagDecl, depth int) (catalog.Resolved, error) {
	path, err := logix.ParsePath(alias.aliasFor)
	if err != nil {
		return catalog.Resolved{}, err
	}
	alias.Feed = path.Feed()
	name := path.Segments[0].Name
	next := p.find(path.Program, name)
	if own := p.find(alias.Program, name); path.Program == "" && own != nil && own != alias && alias.usage != InOut {
		next = own
	}
	switch {
	case next == nil:
		return catalog.Resolved{}, fmt.Errorf("%s is not in the export; %s", name, p.AdviceOnMissing())
	case depth > maxNesting:
		return catalog.Resolved{}, fmt.Errorf("the chain of aliases is longer than %d; point it at the base tag", maxNesting)
	}
	p.linkAlias(next, depth+1)
	if alias.Feed = cmp.Or(alias.Feed, next.Feed); next.broken != nil {
		return catalog.Resolved{}, next.broken
	}
	path.Program = next.Program
	found, err := p.resolve(path)
	if err != nil || next.AliasFor == nil {
		return found, err
	}
	return p.resolve(catalog.Rebase(path, *next.AliasFor))
}
