package desktest

import (
	"errors"
	"slices"

	"cptgw/gateway/desk"
	"cptgw/logix"
)

// input is a column that sets a tag.
type input struct {
	heading
	place
	isPreset bool // the gateway writes the tag too
	filled   int  // how many of its cells are not empty

	tag         desk.Tag
	sameInteger []*input      // the columns that set the same integer or its bits, this one among them
	last        logix.Reading // what its latest cell gave
}

var (
	errNoValueYet = errors.New("its column has had no value yet; fill in the first row")
	errMarkedBad  = errors.New("the table has it as bad")
)

// connectInputs finds each column's tag at the desk. The types must have been settled.
func (c *columns) connectInputs() {
	isBit := func(in *input) bool { return in.base.HasBit }
	bits := slices.DeleteFunc(slices.Clone(c.inputs), func(in *input) bool { return !isBit(in) })
	c.inputs = append(slices.DeleteFunc(c.inputs, isBit), bits...)
	byInteger := map[*logix.Reading][]*input{}
	for _, in := range c.inputs {
		in.tag = in.variable.project.Tag(in.base)
		// A bit has a value from the start if its integer has a column too.
		if earlier := byInteger[in.tag.Whole]; !in.variable.startsAtZero(in.base) && (len(earlier) == 0 || isBit(earlier[0])) {
			in.last.Err = errNoValueYet
		}
		byInteger[in.tag.Whole] = append(byInteger[in.tag.Whole], in)
	}
	for _, in := range c.inputs {
		in.sameInteger = byInteger[in.tag.Whole]
	}
}

// set writes one cell to the tag. An integer is read whole, so one bad bit makes all of it unreadable.
func (in *input) set(reading logix.Reading) {
	in.last = reading
	if reading.Value.Type() != 0 {
		in.tag.Write(reading.Value)
	}
	in.tag.Whole.Err = nil
	for _, other := range in.sameInteger {
		if other.last.Err != nil {
			in.tag.Whole.Err = other.last.Err
		}
	}
}

// restart sets the tag again after all tags were cleared for a new case. A source keeps its last value, and a preset is forgotten.
func (in *input) restart() {
	if in.isPreset {
		in.last = logix.Reading{}
	}
	in.set(in.last)
}
