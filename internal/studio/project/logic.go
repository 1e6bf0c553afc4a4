package project

import (
	"fmt"
	"iter"
	"strconv"
	"strings"
	"time"
)

// Task runs programs in order.
type Task struct {
	Name      string
	Type      string        // continuous, periodic or event
	Rate      time.Duration // of a periodic task
	Inhibited bool
	Programs  []string
}

func newTask(name, kind, milliseconds string, inhibited bool) *Task {
	const longestRate = 2_000_000 // milliseconds, as in Studio 5000
	task := &Task{Name: name, Type: strings.ToLower(kind), Inhibited: inhibited}
	if rate, err := strconv.ParseFloat(milliseconds, 64); err == nil && task.Type == "periodic" && rate > 0 && rate <= longestRate {
		task.Rate = time.Duration(rate*1000+0.5) * time.Microsecond
	}
	return task
}

// Program is a program or an equipment phase.
type Program struct {
	Name         string
	MainRoutine  string
	FaultRoutine string
	Phase        bool // its routines run by state, with no JSR
	Disabled     bool
	Partial      bool // the export holds only some of its routines or rungs
	Routines     []*Routine

	safety bool
}

// AddOn is the definition of an Add-On Instruction.
type AddOn struct {
	Name       string
	Protected  bool
	Parameters []Parameter
	Routines   []*Routine

	decl      *typeDecl
	spellings map[string]string // see Member
	writes    *useIndex
}

// Parameter is one parameter of an Add-On Instruction.
type Parameter struct {
	Name     string
	Usage    Usage
	required bool
	constant bool
}

// Usage is the direction of a parameter.
type Usage uint8

// The directions. An InOut parameter is a reference to its argument, and is not a member of the instance.
const (
	Local Usage = iota
	Input
	Output
	InOut
)

func parseUsage(name string) Usage {
	return map[string]Usage{"input": Input, "output": Output, "inout": InOut}[strings.ToLower(name)]
}

// Arguments yields the parameters that a call connects, each with its
// argument. The call's first operand, the instance, is not among them.
func (a *AddOn) Arguments(call Instruction) iter.Seq2[Parameter, string] {
	return func(yield func(Parameter, string) bool) {
		next := 1
		for _, parameter := range a.Parameters {
			var argument string
			switch {
			case call.Pins != nil:
				argument = call.Pins[strings.ToLower(parameter.Name)]
			case parameter.required || parameter.Usage == InOut:
				argument = call.Operand(next)
				next++
			}
			if argument != "" && !yield(parameter, argument) {
				return
			}
		}
	}
}

// Member returns the name under which a parameter or local tag is reached in an instance. An alias
// parameter and its base both get the same name: the one of the two that External Access lets cptgw reach.
func (a *AddOn) Member(name string) string {
	if spelling, ok := a.spellings[strings.ToLower(name)]; ok {
		return spelling
	}
	return name
}

// Language is a routine's type, as L5X spells it.
type Language string

// The four languages.
const (
	Ladder         Language = "RLL"
	StructuredText Language = "ST"
	FunctionBlock  Language = "FBD"
	Chart          Language = "SFC"
)

// Routine belongs to a Program or to an AddOn.
type Routine struct {
	Name       string
	Program    *Program
	AddOn      *AddOn
	Language   Language
	Protected  bool        // the export holds it only in encoded form
	Rungs      []Rung      // of a ladder routine
	Statements []Statement // of a routine in any other language

	callees map[string]*Routine // by lower-case name; filled in with the index of writes
	callers []*Site             // filled in with the index of writes
}

// Rung is one ladder rung.
type Rung struct {
	Number  int
	Line    int    // in the export
	Edit    string // the rung type, such as I or rN, while an online edit is not assembled
	Text    string
	Comment string // kept only beside a CPT
}

// Statement is a call or an assignment outside ladder.
type Statement struct {
	Instruction
	Number      int  // the line of Structured Text, or the sheet
	Conditional bool // inside IF, CASE, a loop or a step
	Repeated    bool // inside a loop
	// conditions has the condition of each IF or CASE around the statement, the outermost first.
	// One is "" in a branch with no simple condition: ELSIF, ELSE, or a CASE label with several values.
	conditions []string
}

// String returns a name such as Filler/Main.
func (r *Routine) String() string {
	if r.AddOn != nil {
		return r.AddOn.Name + "/" + r.Name
	}
	return r.Program.Name + "/" + r.Name
}

// Location names a rung, line or sheet, as in "Filler/Main rung 3".
func (r *Routine) Location(number int) string {
	unit := "rung"
	switch r.Language {
	case StructuredText:
		unit = "line"
	case FunctionBlock:
		unit = "sheet"
	case Chart:
		return r.String()
	}
	return fmt.Sprintf("%s %s %d", r, unit, number)
}

// Instructions yields every instruction with the number of its rung, line or sheet.
func (r *Routine) Instructions() iter.Seq2[int, Instruction] {
	return func(yield func(int, Instruction) bool) {
		for _, rung := range r.Rungs {
			for instruction := range rung.Instructions() {
				if !yield(rung.Number, instruction) {
					return
				}
			}
		}
		for _, statement := range r.Statements {
			if !yield(statement.Number, statement.Instruction) {
				return
			}
		}
	}
}

func (r *Routine) addRung(rung Rung) error {
	if len(rung.Text) > maxKeptRungBytes {
		return errorAt(rung.Line, "%s has %d bytes, and the limit for a rung is 16 KiB; split the rung", r.Location(rung.Number), len(rung.Text))
	}
	rung.Text = strings.TrimSpace(strings.ReplaceAll(rung.Text, "\u00a0", " "))
	if rung.Edit == "N" {
		rung.Edit = ""
	}
	if !strings.Contains(strings.ToUpper(rung.Text), "CPT") {
		rung.Comment = ""
	}
	r.Rungs = append(r.Rungs, rung)
	return nil
}

func (p *Project) addAddOn(name string, protected bool, line int) *AddOn {
	addOn := &AddOn{Name: name, Protected: protected, decl: p.types.declareAddOn(name, protected, line)}
	p.AddOns = append(p.AddOns, addOn)
	p.addOns[strings.ToLower(name)] = addOn
	return addOn
}

// add declares a parameter or a local tag.
func (a *AddOn) add(member memberDecl, parameter Parameter) {
	if parameter.Usage != Local {
		a.Parameters = append(a.Parameters, parameter)
	}
	if parameter.Usage != InOut {
		member.local = parameter.Usage == Local
		a.decl.members = append(a.decl.members, member)
	}
}
