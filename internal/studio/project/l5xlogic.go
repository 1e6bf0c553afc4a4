package project

import (
	"slices"
	"strconv"
	"strings"
)

// routines reads a list of routines. Each gets the Program or the AddOn of owner.
func (r l5xReader) routines(owner Routine) []*Routine {
	var routines []*Routine
	r.children(func(e element) {
		routine := owner
		routine.Name, routine.Language, routine.Protected = e.attr("Name"), Language(e.attr("Type")), e.name == "EncodedData"
		if routine.Protected || e.name == "Routine" {
			routines = append(routines, &routine)
			r.children(func(content element) { r.content(content, &routine) })
		}
	})
	return routines
}

func (r l5xReader) content(e element, routine *Routine) {
	switch e.name {
	case "RLLContent":
		routine.Language = Ladder // a rung export does not say
		r.each("Rung", func(e element) { r.rung(e, routine) })
		routine.Rungs = slices.Clone(routine.Rungs) // frees the spare capacity, which adds up in a large export
	case "STContent":
		routine.addStructuredText(r.lines(), false)
	case "FBDContent":
		r.each("Sheet", func(e element) {
			number, _ := strconv.Atoi(e.attr("Number"))
			into := newBlockSheet(routine, number)
			r.children(func(e element) { r.block(e, into) })
		})
	case "SFCContent":
		r.chart(routine)
	}
}

func (r l5xReader) rung(e element, routine *Routine) {
	number, err := strconv.ParseUint(e.attr("Number"), 10, 31)
	if err != nil {
		number = uint64(len(routine.Rungs))
	}
	rung := Rung{Number: int(number), Line: e.line, Edit: e.attr("Type")}
	r.children(func(part element) {
		switch part.name {
		case "Comment":
			rung.Comment = r.text()
		case "Text":
			rung.Text = r.text()
		}
	})
	r.fail(routine.addRung(rung))
}

func (r l5xReader) lines() string {
	var source strings.Builder
	r.each("Line", func(element) {
		source.WriteString(r.text())
		source.WriteByte('\n')
	})
	return source.String()
}

// chart finds the Structured Text of actions and transitions, at any depth.
func (r l5xReader) chart(routine *Routine) {
	r.children(func(e element) {
		if e.name == "STContent" {
			routine.addStructuredText(r.lines(), true)
		} else {
			r.chart(routine)
		}
	})
}

func (r l5xReader) block(e element, into *blockSheet) {
	switch id := e.attr("ID"); e.name {
	case "IRef":
		into.operands[id] = e.attr("Operand")
	case "Wire":
		into.wire(e.attr("FromID"), e.attr("FromParam"), e.attr("ToID"))
	case "ORef":
		into.add(id, assignment, e.attr("Operand"))
	case "Block":
		into.add(id, anyBlock, e.attr("Operand"))
	case "JSR":
		into.add(id, "JSR", e.attr("Routine"))
	case "AddOnInstruction":
		pins := map[string]string{}
		r.each("InOutParameter", func(pin element) { pins[strings.ToLower(pin.attr("Name"))] = pin.attr("Argument") })
		into.add(id, strings.ToUpper(e.attr("Name")), e.attr("Operand")).Pins = pins
	}
}
