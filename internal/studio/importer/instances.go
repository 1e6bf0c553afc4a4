package importer

import (
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/studio/project"
	"cptgw/logix"
)

// importUncalledInstances expands the Add-On instances that no logic in the export calls. Their
// call may be in another program or in a protected routine. Their mappings test the instance's
// EnableIn, which keeps the rung condition of the last call and stays false if there is no call.
func (x *exportImport) importUncalledInstances(programs []scheduledProgram) {
	if len(x.addOns) == 0 {
		return
	}
	timings := map[string]timing{"": {period: defaultPeriod, why: "a default: the export has no call"}}
	for _, program := range programs {
		timings[program.Name] = program.timing
	}
	search := instanceSearch{exportImport: x, holds: map[*catalog.Struct]bool{}}
	for tag := range x.project.Catalog().Tags() {
		if tag.AliasFor != nil || !search.holdsInstance(tag.Struct) {
			continue
		}
		search.frame = &frame{program: tag.Program, timing: timings[tag.Program], doubts: []string{
			"The export has no call of this instance, so enable tests its EnableIn, which keeps its last state if nothing calls it. " +
				"Export the logic that calls it and import again, or check that this runs in every scan.",
		}}
		search.field("", &tag.Field)
	}
}

// instanceSearch looks through tags, members and elements for instances of the Add-On Instructions that lead to a CPT.
type instanceSearch struct {
	*exportImport
	frame *frame
	holds map[*catalog.Struct]bool
}

func (s *instanceSearch) holdsInstance(t *catalog.Struct) bool {
	if t == nil {
		return false
	}
	if t.Kind == catalog.AddOn { // instances among its local tags are reached through its calls
		return s.addOns[s.project.AddOn(t.Name)] != nil
	}
	holds, known := s.holds[t]
	for i := 0; !known && !holds && i < len(t.Members); i++ {
		holds = s.holdsInstance(t.Members[i].Struct)
	}
	s.holds[t] = holds
	return holds
}

// field expands every instance inside a tag or a member.
func (s *instanceSearch) field(parent string, field *catalog.Field) {
	if !s.holdsInstance(field.Struct) {
		return
	}
	for element := range field.Elements() {
		name := parent + logix.Path{Segments: []logix.Segment{{Name: field.Name, Index: catalog.Subscripts(element, field.Dims)}}}.String()
		if field.Struct.Kind != catalog.AddOn {
			for i := range field.Struct.Members {
				s.field(name+".", &field.Struct.Members[i])
			}
		} else if !s.instance(name, field.Struct.Name) {
			return
		}
		if s.attempts++; s.attempts > maxAttempts+maxNamedInstances {
			return
		}
	}
}

// instance expands one instance. If the export calls that instance or another element of the same
// array, it does nothing and returns false: the elements that have no call are taken for spares.
func (s *instanceSearch) instance(name, addOn string) bool {
	if s.called[shapeOf(tagName(s.frame.program, name))] {
		return false
	}
	call := step{when: condition{text: "XIC(" + name + ".EnableIn)"}}
	call.Instruction = project.Instruction{Name: strings.ToUpper(addOn), Operands: []string{name}}
	s.expand(s.frame, call)
	return true
}

// baseShape is like shapeOf, but first replaces an alias at the start of the tag with its base.
func (x *exportImport) baseShape(tag string) string {
	shape := shapeOf(tag)
	if path, err := logix.ParsePath(shape); err == nil {
		if root := x.project.Catalog().Find(path.Program, path.Segments[0].Name); root != nil && root.AliasFor != nil {
			return shapeOf(root.AliasFor.String()) + shape[len(tagName(root.Program, root.Name)):]
		}
	}
	return shape
}

// shapeOf returns a tag in lower case without its subscripts.
func shapeOf(tag string) string {
	depth := 0
	return strings.Map(func(r rune) rune {
		switch r {
		case '[':
			depth++
		case ']':
			depth--
			return -1
		}
		if depth > 0 {
			return -1
		}
		return r
	}, strings.ToLower(tag))
}
