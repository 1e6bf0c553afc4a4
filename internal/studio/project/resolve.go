package project

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

// AdviceOnMissing says how to get a tag that the export lacks, given the kind of export that it is.
func (p *Project) AdviceOnMissing() string {
	switch {
	case !p.Whole:
		return "export the whole controller as L5X"
	case p.isL5K:
		return "an L5K leaves out the types of modules, so save the project as L5X"
	}
	return "copy its value to a tag of your own in the controller, and use that"
}

// resolve follows a path. If a member is missing from a type that the export describes only
// in part, the error says so, and does not suggest that the name is misspelt.
func (p *Project) resolve(path logix.Path) (catalog.Resolved, error) {
	found, err := p.catalog.Resolve(path, nil)
	if err == nil || len(path.Segments) == 0 {
		return found, err
	}
	root := p.catalog.Find(path.Program, path.Segments[0].Name)
	if root == nil {
		return found, err
	}
	parent := root.Struct
	for _, segment := range path.Segments[1:] {
		if parent == nil {
			break
		}
		i := slices.IndexFunc(parent.Members, func(member catalog.Field) bool { return strings.EqualFold(member.Name, segment.Name) })
		if i >= 0 {
			parent = parent.Members[i].Struct
			continue
		}
		if decl := p.types.learnt[strings.ToLower(parent.Name)]; len(parent.Members) == 0 || decl != nil && decl.partial {
			err = fmt.Errorf("the type of %s is not known: the export does not list the members of %s, which cptgw knows %s; %s",
				path, parent.Name, extentKnown(parent), p.adviceOnMember())
		}
		break
	}
	return found, err
}

func extentKnown(undescribed *catalog.Struct) string {
	if len(undescribed.Members) == 0 {
		return "nothing of"
	}
	return "only in part"
}

func (p *Project) adviceOnMember() string {
	const copyIt = "copy the member to a tag of your own in the controller"
	switch {
	case !p.Whole:
		return p.AdviceOnMissing() + ", or " + copyIt
	case p.isL5K:
		return "save the project as L5X, which lists more types, or " + copyIt
	}
	return copyIt + ", or write the mapping by hand and check it against the controller"
}

// TypeIn returns the atomic type of a tag as a routine names it, or 0 if that is not known.
func (p *Project) TypeIn(routine *Routine, path logix.Path) logix.Type {
	if routine.AddOn != nil {
		tag, _ := routine.AddOn.decl.part(path.String())
		return tag.Type
	}
	if path.Program == "" && p.Declares(routine.Program.Name, path.Segments[0].Name) {
		path.Program = routine.Program.Name
	}
	tag, _ := p.Tag(path)
	return tag.Type
}
