package project

import (
	"io"
	"strconv"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

// l5xReader has one method for each kind of element that matters.
type l5xReader struct {
	*xmlReader
	project *Project
}

func readL5X(p *Project, source io.Reader, limiter *limiter) error {
	r := l5xReader{newXMLReader(source, limiter), p}
	found := false
	r.children(func(root element) {
		switch {
		case root.name != "RSLogix5000Content":
			r.fail(errorAt(root.line, "this XML file starts with <%s>, so it is no Studio 5000 export; in Studio 5000 use File > Save As with the type L5X", root.name))
		case found:
			r.fail(errorAt(root.line, "a second export starts here; keep each export in a file of its own"))
		}
		found = true
		target := root.attr("TargetType")
		p.Whole = target == "Controller" || target == ""
		r.each("Controller", r.controller)
	})
	if r.err == nil && !found {
		return cutShort(r.line(), "its first lines")
	}
	return r.err
}

func (r l5xReader) controller(e element) {
	r.project.identity.Project = e.attr("Name")
	r.project.setProcessor(e.attr("ProcessorType"), e.attr("MajorRev"), e.attr("MinorRev"))
	r.children(func(section element) {
		switch section.name {
		case "DataTypes":
			r.each("DataType", r.dataType)
		case "Modules":
			r.each("Module", r.module)
		case "AddOnInstructionDefinitions":
			r.children(r.addOn)
		case "Tags":
			r.each("Tag", func(e element) { r.tag(e, &Program{}) })
		case "Programs":
			r.each("Program", r.program)
		case "Tasks":
			r.each("Task", r.task)
		case "ParameterConnections":
			r.each("ParameterConnection", func(e element) {
				r.project.connections = append(r.project.connections, connection{[2]string{e.attr("EndPoint1"), e.attr("EndPoint2")}})
			})
		}
	})
}

func (r l5xReader) dims(e element) []int {
	text := e.attr("Dimensions")
	if text == "" {
		text = e.attr("Dimension")
	}
	dims, err := parseDims(text, e.attr("Name"), e.line)
	r.fail(err)
	return dims
}

func (r l5xReader) member(e element) memberDecl {
	member := memberDecl{
		name: e.attr("Name"), typeName: e.attr("DataType"), dims: r.dims(e), aliasFor: e.attr("AliasFor"),
		access: parseAccess(e.attr("ExternalAccess")), hidden: isTrue(e.attr("Hidden")),
	}
	if strings.EqualFold(member.typeName, "BIT") {
		member.typeName, member.host = "BOOL", e.attr("Target")
		member.bit, _ = strconv.Atoi(e.attr("BitNumber"))
	}
	return member
}

func (r l5xReader) dataType(e element) {
	if e.attr("Use") == "Reference" { // a name and nothing else
		return
	}
	kind := catalog.UserDefined
	if class := e.attr("Class"); class != "" && class != "User" {
		kind = catalog.Predefined
	}
	decl := r.project.types.declare(e.attr("Name"), kind, e.line)
	r.each("Members", func(element) {
		r.each("Member", func(e element) { decl.members = append(decl.members, r.member(e)) })
	})
}

func (r l5xReader) addOn(e element) {
	protected := e.name == "EncodedData"
	if !protected && e.name != "AddOnInstructionDefinition" || e.attr("Use") == "Reference" {
		return
	}
	addOn := r.project.addAddOn(e.attr("Name"), protected, e.line)
	r.children(func(section element) {
		switch section.name {
		case "Parameters", "LocalTags":
			r.children(func(e element) {
				member := r.member(e)
				addOn.add(member, Parameter{member.name, parseUsage(e.attr("Usage")), isTrue(e.attr("Required")), isTrue(e.attr("Constant"))})
				r.data(false) // the default values are not kept, but they show the members of predefined types
			})
		case "Routines":
			addOn.Routines = append(addOn.Routines, r.routines(Routine{AddOn: addOn})...)
		}
	})
}

func (r l5xReader) tag(e element, scope *Program) {
	tag := &tagDecl{line: e.line, typeName: e.attr("DataType"), aliasFor: e.attr("AliasFor"), usage: parseUsage(e.attr("Usage"))}
	if tag.typeName == "" && tag.aliasFor == "" && scope.Name == "" { // a partial export names such a tag and does not describe it
		return
	}
	tag.Field = catalog.Field{Name: e.attr("Name"), Dims: r.dims(e), Access: parseAccess(e.attr("ExternalAccess"))}
	tag.Program, tag.Safety, tag.Constant = scope.Name, scope.safety || e.attr("Class") == "Safety", isTrue(e.attr("Constant"))
	if e.attr("TagType") == "Consumed" {
		tag.Feed = logix.FromProducer
	}
	data, _ := r.data(r.project.keepValues || tag.typeName == "MESSAGE")
	if data != nil {
		r.project.noteMessage(tag.Name, data.settings)
	}
	if r.project.keepValues {
		tag.data = data
	}
	r.project.addTag(tag)
}

func (r l5xReader) program(e element) {
	program := &Program{
		Name: e.attr("Name"), MainRoutine: e.attr("MainRoutineName"), FaultRoutine: e.attr("FaultRoutineName"),
		Phase: e.attr("Type") == "EquipmentPhase", Disabled: isTrue(e.attr("Disabled")),
		safety: e.attr("Class") == "Safety", Partial: e.attr("Use") == "Context",
	}
	if program.Name == "" {
		r.fail(errorAt(e.line, "this program has no name; %s", exportAgain))
	}
	r.project.Programs = append(r.project.Programs, program)
	r.children(func(section element) {
		switch section.name {
		case "Tags":
			r.each("Tag", func(e element) { r.tag(e, program) })
		case "Routines":
			program.Routines = append(program.Routines, r.routines(Routine{Program: program})...)
		}
	})
}

func (r l5xReader) task(e element) {
	task := newTask(e.attr("Name"), e.attr("Type"), e.attr("Rate"), isTrue(e.attr("InhibitTask")))
	r.project.Tasks = append(r.project.Tasks, task)
	r.each("ScheduledPrograms", func(element) {
		r.each("ScheduledProgram", func(e element) { task.Programs = append(task.Programs, e.attr("Name")) })
	})
}
