package project

import (
	"bufio"
	"strconv"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

// l5kReader has one method for each kind of block that matters. A block is
// KEYWORD name (attributes) ... END_KEYWORD; indentation means nothing.
type l5kReader struct {
	*scanner
	project *Project
}

func readL5K(p *Project, source *bufio.Reader) error {
	r := l5kReader{&scanner{source: source, line: 1, inside: "its header"}, p}
	word := r.word()
	if word == "IE_VER" {
		r.statement()
		word = r.word()
	}
	if word != "CONTROLLER" {
		r.unexpected(word, "CONTROLLER")
		return r.err
	}
	p.Whole, p.isL5K, p.identity.Project = true, true, r.word()
	attrs := r.attributes()
	p.setProcessor(attrs["processortype"], attrs["major"], "")
	r.block("CONTROLLER", p.identity.Project, r.section)
	return r.err
}

func (r l5kReader) section(keyword string) {
	switch keyword {
	case "DATATYPE":
		r.dataType()
	case "MODULE":
		r.module()
	case "ADD_ON_INSTRUCTION_DEFINITION":
		r.addOn()
	case "ENCODED_DATA":
		r.protectedAddOn()
	case "TAG":
		r.tags(&Program{})
	case "PROGRAM", "EQUIPMENT_PHASE":
		r.program(keyword)
	case "TASK":
		r.task()
	case "PARAMETER_CONNECTION":
		attrs := r.attributes()
		r.project.connections = append(r.project.connections, connection{[2]string{attrs["endpoint1"], attrs["endpoint2"]}})
		r.skipBlock(keyword)
	default:
		r.skipUnknown(keyword)
	}
}

// skipUnknown passes over a block that cptgw has no use for, and refuses a word that cannot start a block.
func (r l5kReader) skipUnknown(keyword string) {
	if keyword == "" || keyword != strings.ToUpper(keyword) || strings.HasPrefix(keyword, "END_") {
		r.unexpected(keyword, "the start of a block")
	}
	r.skipBlock(keyword)
}

// module finds the controller's slot. L5K does not name the types of module tags.
func (r l5kReader) module() {
	name, attrs := r.word(), r.attributes()
	if slot, err := strconv.ParseUint(attrs["slot"], 10, 8); err == nil && name == attrs["parent"] {
		r.project.Slot, r.project.HasSlot = uint8(slot), true
	}
	r.skipBlock("MODULE")
}

// declaration is "name : TYPE[dims] (attributes) := value;" or "name OF base (attributes);".
type declaration struct {
	memberDecl
	line  int
	attrs attributes
	value string
}

// declaration reads what follows a name.
func (r l5kReader) declaration(name string) declaration {
	d := declaration{line: r.line}
	d.name = name
	if name != "" && r.skipSpace() == ':' {
		r.next()
		d.typeName, d.dims = r.nameAndDims(name)
	} else if word := r.word(); name != "" && word == "OF" {
		d.aliasFor = r.until("(;")
	} else {
		r.unexpected(name, "a declaration such as Level : REAL")
	}
	d.attrs = r.attributes()
	d.access = parseAccess(d.attrs["externalaccess"])
	r.skipSpace()
	d.value, _ = strings.CutPrefix(r.statement(), ":=")
	return d
}

// nameAndDims reads NAME or NAME[dims]. The types of modules have colons in their names.
func (r l5kReader) nameAndDims(owner string) (name string, dims []int) {
	name = r.word()
	for !r.sees(":=") && r.take(":") {
		name += ":" + r.word()
		if len(name) > maxRungBytes {
			r.unexpected(name, "a name")
		}
	}
	if r.skipSpace() == '[' {
		r.next()
		var err error
		dims, err = parseDims(r.until("];"), owner, r.line)
		r.next()
		r.fail(err)
	}
	return name, dims
}

// dataType reads members "TYPE name[dim] (attributes);" and "BIT name host : bit (attributes);".
func (r l5kReader) dataType() {
	decl := r.project.types.declare(r.word(), catalog.UserDefined, r.line)
	r.attributes()
	r.block("DATATYPE", decl.Name, func(typeName string) {
		if r.take(":") { // the name of a module's type has colons in it
			rest, _ := r.nameAndDims(decl.Name)
			typeName += ":" + rest
		}
		member := memberDecl{typeName: typeName}
		if member.name, member.dims = r.nameAndDims(decl.Name); typeName == "" || member.name == "" {
			r.unexpected(typeName, "a member such as REAL Level")
		}
		if typeName == "BIT" {
			host, bit, _ := strings.Cut(r.until("(;"), ":")
			member.typeName, member.host = "BOOL", strings.TrimSpace(host)
			member.bit, _ = strconv.Atoi(strings.TrimSpace(bit))
		}
		attrs := r.attributes()
		member.hidden, member.access = isTrue(attrs["hidden"]), parseAccess(attrs["externalaccess"])
		r.statement()
		decl.members = append(decl.members, member)
	})
}

func (r l5kReader) tags(scope *Program) {
	r.attributes()
	r.block("TAG", "", func(name string) {
		d := r.declaration(name)
		tag := &tagDecl{line: d.line, typeName: d.typeName, aliasFor: d.aliasFor, usage: parseUsage(d.attrs["usage"])}
		tag.Field = catalog.Field{Name: name, Dims: d.dims, Access: d.access}
		tag.Program, tag.Safety, tag.Constant = scope.Name, scope.safety || d.attrs["class"] == "Safety", isTrue(d.attrs["constant"])
		if d.attrs["producer"] != "" {
			tag.Feed = logix.FromProducer
		}
		if r.project.noteMessage(name, d.attrs); r.project.keepValues {
			tag.data = &storedData{l5k: d.value}
			if knownMembers()[strings.ToUpper(d.typeName)] != nil {
				tag.data.settings = d.attrs
			}
		}
		r.project.addTag(tag)
	})
}

func (r l5kReader) addOn() {
	addOn := r.project.addAddOn(r.word(), false, r.line)
	r.attributes()
	r.block("ADD_ON_INSTRUCTION_DEFINITION", addOn.Name, func(keyword string) {
		if keyword == "PARAMETERS" || keyword == "LOCAL_TAGS" {
			r.parameters(keyword, addOn)
		} else if routine := r.routine(keyword, Routine{AddOn: addOn}); routine != nil {
			addOn.Routines = append(addOn.Routines, routine)
		}
	})
}

func (r l5kReader) protectedAddOn() {
	addOn := r.project.addAddOn(r.attributes()["name"], true, r.line)
	r.block("ENCODED_DATA", addOn.Name, func(word string) {
		if word == "PARAMETERS" {
			r.parameters(word, addOn)
		}
		r.skipItem(word)
	})
}

func (r l5kReader) parameters(keyword string, addOn *AddOn) {
	r.block(keyword, "", func(name string) {
		d := r.declaration(name)
		addOn.add(d.memberDecl, Parameter{name, parseUsage(d.attrs["usage"]), isTrue(d.attrs["required"]), isTrue(d.attrs["constant"])})
	})
}

func (r l5kReader) program(keyword string) {
	name, attrs := r.word(), r.attributes()
	if name == "" {
		r.unexpected("", "the name of a program")
	}
	program := &Program{
		Name: name, MainRoutine: attrs["main"], FaultRoutine: attrs["fault"],
		Phase:    keyword != "PROGRAM" || attrs["type"] == "EquipmentPhase",
		Disabled: isTrue(attrs["disableflag"]), safety: attrs["class"] == "Safety",
	}
	r.project.Programs = append(r.project.Programs, program)
	r.block(keyword, name, func(keyword string) {
		if keyword == "TAG" {
			r.tags(program)
		} else if routine := r.routine(keyword, Routine{Program: program}); routine != nil {
			program.Routines = append(program.Routines, routine)
		}
	})
}

func (r l5kReader) task() {
	name, attrs := r.word(), r.attributes()
	task := newTask(name, attrs["type"], attrs["rate"], isTrue(attrs["inhibittask"]))
	r.project.Tasks = append(r.project.Tasks, task)
	r.block("TASK", name, func(program string) {
		task.Programs = append(task.Programs, program)
		r.statement()
	})
}
