package project

import "strings"

var l5kLanguages = map[string]Language{"ROUTINE": Ladder, "ST_ROUTINE": StructuredText, "FBD_ROUTINE": FunctionBlock, "SFC_ROUTINE": Chart}

// routine reads a routine, which gets the Program or the AddOn of owner. It skips any other block, and then returns nil.
func (r l5kReader) routine(keyword string, owner Routine) *Routine {
	routine := &owner
	if keyword == "ENCODED_DATA" {
		attrs := r.attributes()
		routine.Name, routine.Language, routine.Protected = attrs["name"], Language(attrs["type"]), true
		r.skipBlock(keyword)
		return routine
	}
	if routine.Language = l5kLanguages[keyword]; routine.Language == "" {
		r.skipUnknown(keyword)
		return nil
	}
	routine.Name = r.word()
	r.attributes()
	switch routine.Language {
	case Ladder:
		r.rungs(routine)
	case FunctionBlock:
		r.sheets(routine)
	default:
		r.textLines(keyword, routine)
	}
	return routine
}

// rungs reads comments `RC: "text";` and rungs `N: text;`.
func (r l5kReader) rungs(routine *Routine) {
	comment := ""
	r.block("ROUTINE", routine.Name, func(kind string) {
		line := r.line
		if r.skipSpace(); kind == "" || !r.take(":") {
			r.unexpected(kind, "a rung such as N: XIC(Run)OTE(Motor);")
		}
		if text := r.statement(); kind == "RC" {
			comment = strings.TrimSpace(joinStrings(text))
		} else {
			r.fail(routine.addRung(Rung{Number: len(routine.Rungs), Line: line, Edit: kind, Text: text + ";", Comment: comment}))
			comment = ""
		}
	})
}

// textLines reads Structured Text, alone or in a chart. Each line of it starts with a quote.
func (r l5kReader) textLines(keyword string, routine *Routine) {
	var source strings.Builder
	r.block(keyword, routine.Name, func(word string) {
		if word == "" && r.take("'") {
			source.WriteString(r.restOfLine() + "\n")
		} else {
			r.skipItem(word)
		}
	})
	routine.addStructuredText(source.String(), routine.Language == Chart)
}

func (r l5kReader) sheets(routine *Routine) {
	into := newBlockSheet(routine, 0)
	add := func(name, attribute string) *Statement {
		attributes := r.attributes()
		return into.add(attributes["id"], name, attributes[attribute])
	}
	var call *Statement
	r.block("FBD_ROUTINE", routine.Name, func(word string) {
		switch {
		case word == "SHEET":
			into = newBlockSheet(routine, into.number+1)
		case word == "IREF":
			attributes := r.attributes()
			into.operands[attributes["id"]] = attributes["operand"]
		case word == "WIRE":
			attributes := r.attributes()
			into.wire(attributes["fromelementid"], attributes["fromparameter"], attributes["toelementid"])
		case word == "OREF":
			add(assignment, "operand")
		case word == "JSR":
			add(word, "routine")
		case strings.HasSuffix(word, "_BLOCK") && !strings.HasPrefix(word, "END_"):
			add(anyBlock, "operand")
		case word == "ADD_ON_INSTRUCTION":
			call = add(strings.ToUpper(r.word()), "operand")
			call.Pins = map[string]string{}
		case word == "FBD_PARAMETERS" && call != nil:
			call.Pins = r.attributes()
		default:
			r.skipItem(word)
		}
	})
}
