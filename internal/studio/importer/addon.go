package importer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/project"
)

// If each Add-On Instruction calls the next one twice, the work doubles at every level. These limits bound that.
const (
	maxStepsPerCall = 10_000
	maxAttempts     = 2 * maxMappings
)

var (
	errTooWide     = fmt.Errorf("one call expands to more than %d instructions, or the Add-On Instruction calls itself; leave it in the controller", maxStepsPerCall)
	errTooMany     = fmt.Errorf("the export expands to more than %d Add-On instructions; export its programs one at a time", maxAttempts)
	errOneShotCall = errors.New("it has a one-shot (ONS) that keeps its state while the call's rung is false, which trigger: rising does not; call the Add-On Instruction unconditionally")
)

// definition is an Add-On Instruction that has a CPT, or that calls another which has one.
type definition struct {
	steps   []addOnStep       // its CPTs, and its calls of other definitions
	size    int               // how many steps one call expands to, at most maxStepsPerCall+1; 0 until measured
	refused *skippedInstances // the calls for which none of its steps was imported
}

// addOnStep is a step of a definition, with what became of it for all the instances.
type addOnStep struct {
	step
	mappings int
	skipped  skippedInstances
}

// argument is the tag that an InOut parameter stands for, or why it is not known.
type argument struct {
	tag string
	err error
}

func (x *exportImport) leadsToCPT(in project.Instruction) bool {
	return in.Name == "CPT" || x.addOns[x.project.AddOn(in.Name)] != nil
}

// readDefinitions finds the Add-On Instructions that lead to a CPT, and the steps of each.
func (x *exportImport) readDefinitions() {
	callers := map[*project.AddOn][]*project.AddOn{} // by the callee; the key nil has those that hold a CPT themselves
	for _, addOn := range x.project.AddOns {
		for _, routine := range addOn.Routines {
			for _, in := range routine.Instructions() {
				if in.Name == "CPT" {
					callers[nil] = append(callers[nil], addOn)
				} else if callee := x.project.AddOn(in.Name); callee != nil {
					callers[callee] = append(callers[callee], addOn)
				}
			}
		}
	}
	for queue := callers[nil]; len(queue) > 0; queue = queue[1:] {
		if x.addOns[queue[0]] == nil {
			x.addOns[queue[0]] = &definition{refused: &skippedInstances{}}
			queue = append(queue, callers[queue[0]]...)
		}
	}
	for addOn, d := range x.addOns {
		for _, routine := range addOn.Routines {
			x.walk(routine, x.leadsToCPT, func(s step) {
				if !strings.EqualFold(routine.Name, "Logic") {
					s.when.problem = "it is in the " + routine.Name + " routine, which does not run on a true rung; leave it in the controller"
				}
				d.steps = append(d.steps, addOnStep{step: s})
			})
		}
	}
}

// callee returns the definition that a step calls, or nil for a CPT.
func (x *exportImport) callee(s step) *definition {
	if s.Name == "CPT" {
		return nil
	}
	return x.addOns[x.project.AddOn(s.Name)]
}

// measure returns how many steps one call expands to, or maxStepsPerCall+1 if they are too many.
func (x *exportImport) measure(d *definition) int {
	if d.size == 0 {
		d.size = maxStepsPerCall + 1 // an Add-On that calls itself meets this value, and so is too large
		size := len(d.steps)
		for _, s := range d.steps {
			if inner := x.callee(s.step); inner != nil {
				size = min(size+x.measure(inner), maxStepsPerCall+1)
			}
		}
		d.size = size
	}
	return d.size
}

// expand imports the CPTs of one call.
func (x *exportImport) expand(outer *frame, call step) {
	d := x.callee(call)
	f, err := x.enter(outer, call)
	if call.routine != nil {
		x.called[x.baseShape(f.instance)] = true
	}
	switch {
	case err != nil:
	case x.measure(d) > maxStepsPerCall:
		err = errTooWide
	case x.attempts > maxAttempts:
		err = errTooMany
	}
	if err != nil {
		d.refused.add(f.instance, err)
		return
	}
	for i := range d.steps {
		x.attempts++
		if s := &d.steps[i]; s.Name != "CPT" {
			x.expand(f, s.step)
		} else if err := x.addMapping(f, s.step); err != nil {
			s.skipped.add(f.instance, err)
		} else {
			s.mappings++
		}
	}
}

// enter returns the frame inside a call of an Add-On Instruction. The frame has the instance's name even if there is an error.
func (x *exportImport) enter(outer *frame, call step) (*frame, error) {
	f := &frame{
		program: outer.program, timing: outer.timing, doubts: outer.doubts, calls: outer.calls, call: outer.siteOf(call),
		changeDoubts: firstDoubts(outer.changeDoubts, changedTests(call)), notes: slices.Concat(outer.notes, noteOnJump(call)),
		addOn: x.project.AddOn(call.Name), instance: call.Operand(0), arguments: map[string]argument{},
	}
	s := speller{exportImport: x, frame: outer}
	instance, err := s.tag(call.Operand(0))
	if err != nil {
		return f, err
	}
	f.instance = instance.String()
	if call.routine != nil {
		f.calledAt = cmp.Or(outer.calledAt, call.location())
	} else {
		f.call.Operands = []string{f.instance} // the export has no such call, so only the full name tells the instance's scope
	}
	if f.when, err = s.condition(call.when); err != nil {
		return f, fmt.Errorf("at its call in %s, %w", call.location(), err)
	}
	for parameter, operand := range f.addOn.Arguments(call.Instruction) {
		if parameter.Usage == project.InOut {
			var tag *expr.Expression
			var a argument
			if tag, a.err = s.tag(operand); a.err == nil {
				a.tag = tag.String()
			}
			f.arguments[strings.ToLower(parameter.Name)] = a
		}
	}
	return f, nil
}

// recordDefinitions makes one entry for each CPT in an Add-On Instruction, however many instances it has.
func (x *exportImport) recordDefinitions() {
	refused := map[*definition]*skippedInstances{}
	for _, addOn := range x.project.AddOns {
		if d := x.addOns[addOn]; d != nil && len(d.refused.groups) > 0 {
			x.chargeRefusedCalls(d.refused, d, refused, map[*definition]bool{})
		}
	}
	for _, addOn := range x.project.AddOns {
		d := x.addOns[addOn]
		if d == nil {
			continue
		}
		for _, s := range d.steps {
			if s.Name == "CPT" {
				s.skipped.merge(refused[d])
				x.result.record(s.entry(x.project.Whole))
			}
		}
	}
}

// chargeRefusedCalls charges the refused calls of a definition to it and to every
// definition that it calls, since their CPTs were left out too.
func (x *exportImport) chargeRefusedCalls(calls *skippedInstances, d *definition, into map[*definition]*skippedInstances, seen map[*definition]bool) {
	if d == nil || seen[d] {
		return
	}
	seen[d] = true
	if into[d] == nil {
		into[d] = &skippedInstances{}
	}
	into[d].merge(calls)
	for _, s := range d.steps {
		x.chargeRefusedCalls(calls, x.callee(s.step), into, seen)
	}
}

func (s addOnStep) entry(isWholeController bool) Entry {
	entry := newEntry("aoi", s.step)
	entry.Mappings = s.mappings
	if entry.Reason = s.skipped.String(); entry.Reason == "" && s.mappings == 0 {
		advice := "; export a program that calls it, or the whole controller"
		if isWholeController {
			advice = ", so there is nothing to compute"
		}
		entry.Reason = "the export has no instance of " + s.routine.AddOn.Name + advice
	}
	entry.Reason = text.Printable(entry.Reason)
	return entry
}
