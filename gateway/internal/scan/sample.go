package scan

import (
	"cmp"
	"errors"
	"time"

	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Time is a reading of a clock that never goes back, and goes on while the computer
// sleeps. It is close to Unix time. Every reading is above zero; zero stands for never.
type Time = time.Duration

// Sample is a value, with its quality and the cause of that quality. Every operand and every result is a Sample.
type Sample struct {
	Value logix.Value
	Time  Time // when the oldest reading behind it was taken, or earlier
	Cause
	Quality Quality
}

// Quality says whether a sample may be used, in the words of OPC.
type Quality uint8

// A sample is never good by default: something must have shown it.
const (
	// Waiting is not known yet. It is not written, valid is false, and its readers wait.
	Waiting Quality = iota
	// Bad is known to be wrong. Dest is left alone or gets on_bad, valid is false,
	// and its readers are held.
	Bad
	// Uncertain is the best that there is, such as a total that has missed some time.
	// It is written, valid is false, and its readers go on and are uncertain too.
	Uncertain
	// Good is written, and valid is true once Dest holds the value. A rung that is false has no result, so its valid tag is false.
	Good
)

// Usable reports whether a rung may compute from the sample.
func (s *Sample) Usable() bool { return s.Quality >= Uncertain }

// Cause says why a sample is not good. It holds no text, so that a held mapping costs a cycle no allocation; see [Outcome.Reason].
type Cause struct {
	Err error
	// Writer is the mapping whose Dest is the operand at fault, and Root the one
	// in which the trouble began.
	Writer, Root *mapping.Mapping
	Operand      int16 // the one at fault, counted from 1 through plan.Operands
	State        terms.State
}

// attributeTo turns a mapping's own cause into the one that its readers are given.
func (c *Cause) attributeTo(m *mapping.Mapping) {
	c.Writer, c.Root, c.Operand = m, cmp.Or(c.Root, m), 0
}

func good(v logix.Value, at Time) Sample {
	return Sample{Value: v, Time: at, Quality: Good, Cause: Cause{State: terms.StateOK}}
}

// Unusable returns a sample with a cause and no value. It is bad, or waiting if the state says that the mapping could not be tried
// at all.
func Unusable(state terms.State, err error) Sample {
	s := Sample{Quality: Bad, Cause: Cause{State: state, Err: err}}
	if state.IsPending() {
		s.Quality = Waiting
	}
	return s
}

// Unbound returns the sample for a name that the plan could not use. The sample is waiting, and not bad, if the name is only missing
// because the tag list is still being read.
func Unbound(state terms.State, err error) Sample {
	if errors.Is(err, logix.ErrUnlisted) {
		state = terms.StateWaiting
	}
	return Unusable(state, err)
}

// IsSet reports whether there is a value.
func IsSet(v logix.Value) bool { return v.Type() != 0 }
