// Package saved describes what a gateway must remember across a restart to keep
// its promises. The engine fills these types in, and a [Store] keeps them.
package saved

import (
	"time"

	"cptgw/logix"
)

// Store keeps a gateway's memory. One call at a time may use it.
type Store interface {
	// Save stores all of the changes or none, and returns once they would
	// outlive a power cut. It keeps no reference to them, and changes none.
	Save(changes []Change) error
}

// Memory is what a store held when the gateway started.
type Memory struct {
	Controllers []Controller
	// RanUntil is a time after which the process before this one surely wrote
	// nothing, even if its last saves failed. It is zero if there was none.
	RanUntil time.Time
	// Damaged means that there was a memory, and that it could not be read.
	Damaged bool
}

// Change replaces a controller's own fields, and those of its lists that Lists names.
type Change struct {
	Controller
	Lists Lists
}

// Lists is a set of the lists in a [Controller].
type Lists uint8

// Each is named after its field.
const (
	ProgramTags Lists = 1 << iota
	Valids
	Dests
	Tallies
)

// Controller is the memory of one controller.
type Controller struct {
	ID        int64  // above 0; it outlives a change of name or address
	Name      string // in the configuration
	Address   string // with the route
	Project   string // the one that is pinned; empty for none
	Heartbeat int32  // as last written; 0 for never
	Tenure    uint64 // marks this gateway's last claim of the owner tag; 0 for none
	Damaged   bool   // its sums have yet to be told that the memory was damaged

	ProgramTags []string // the keys of the program tags that names have led to
	Valids      []Valid
	Dests       []Dest  // by key
	Tallies     []Tally // likewise
}

// Valid is a valid tag that may be true.
type Valid struct {
	Tag   string   // as the project spells it, with its program
	Dests []string // the keys of the Dests that it speaks for
}

// Dest is a Dest that is in a loop, or that holds a value which is no good result.
type Dest struct {
	Key    string
	Stored logix.Value // what it was last known to hold
	Sent   logix.Value // a write that may have arrived since
	Unfit  logix.Value // a value that is no result, such as on_bad, if the tag may hold one

	// The other fields are zero for a Dest that is in no loop.
	Value    logix.Value   // the loop's last good value
	Tick     int64         // the last that is accounted for, in nanoseconds of Unix time
	Doubt    time.Duration // for how long before Tick nobody knows whether it ran
	Period   time.Duration
	HasRun   bool
	GoesOn   bool     // the gateway was still at work on it, so it may have run further ticks
	Stopped  bool     // the controller was out of Run at Tick
	Rejected bool     // the last result was out of range
	Gap      *Gap     // nil unless the sum is incomplete
	Low      []string // the conditions of its rising triggers that were false at Tick
}

// Gap says why a sum is incomplete.
type Gap struct {
	Kind    GapKind
	Missing time.Duration // in all; 0 if that is not known
	At      int64         // when it was last added to, in nanoseconds of Unix time
	Mapping string        // the name of the mapping in which it arose
}

// GapKind is stored as its number, so a new kind goes at the end.
type GapKind uint8

// The kinds.
const (
	TimeMissed     GapKind = iota // more time than could be made up
	EventMissed                   // an edge or a reset was seen, and could not be acted on
	UncertainInput                // the sum took in a value that was not good
	SecondWriter                  // someone else kept writing Dest
	NotVouchedFor                 // the gateway before this one did not leave it valid
	MemoryDamaged                 // the data folder could not be read
	ResetUnwatched                // nobody watched the reset condition of a result over time
	FormulaChanged                // the history mixes the values of two formulas
	ClockSetBack                  // the computer's clock was set back while the gateway was down
	JoinedLate                    // a standby has not seen all of the result; this is no gap until it takes over
	TakenOverLate                 // a standby that had joined late has taken over
	StartUnknown                  // Dest held nothing to go on from
	WrongRollover                 // a counter fell by more than rollover
	CounterSlipped                // a counter fell in a way that is neither a restart from 0 nor a wrap
	MemoryOutdated                // a gateway has run that the data folder does not know of
)
