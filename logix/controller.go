package logix

import (
	"errors"
	"fmt"
)

// Identity describes a controller and the project in it. Its text comes from
// the controller: escape it before showing it.
type Identity struct {
	Model    string // such as 1756-L83E/B; empty if the target does not say
	Revision string // such as 33.11
	Serial   uint32
	Family   Family
	Project  string   // empty if the target does not say
	Warnings []string // what the target lacks, or what was assumed about it
}

// Mode is a controller's operating mode.
type Mode uint8

// The modes. A controller with a minor fault is still in ModeRun.
const (
	ModeUnknown  Mode = iota // the target cannot report its mode
	ModeRun                  // Run or Remote Run
	ModeProgram              // Program or Remote Program
	ModeTest                 // logic runs and outputs are off
	ModeFaulted              // a major fault
	ModeChanging             // between modes, or updating its firmware
)

// String returns the mode in lower case, such as run.
func (m Mode) String() string {
	names := [...]string{"unknown", "run", "program", "test", "faulted", "changing"}
	if int(m) >= len(names) {
		return names[ModeUnknown]
	}
	return names[m]
}

// Access is a tag's External Access.
type Access uint8

// The values of External Access, from the least to the most restrictive.
const (
	ReadWrite Access = iota
	ReadOnly
	NoAccess
)

// String returns the words that Studio 5000 uses.
func (a Access) String() string {
	switch a {
	case ReadWrite:
		return "Read/Write"
	case ReadOnly:
		return "Read Only"
	}
	return "None"
}

// Tag describes what a path names in a project.
type Tag struct {
	Path     Path
	Struct   string // the name of the structure's type
	Dims     []int  // set when the path names a whole array
	Bounds   []int  // the size of each of Path.Subscripts; nil if not known
	Type     Type   // 0 for a structure
	Access   Access
	Safety   bool // only an export shows Safety and Constant; a controller does not report them
	Constant bool
	Feed     Feed // set where the name does not show it: for a consumed tag, and for an alias of a fed tag
}

// TypeName returns the type as Studio 5000 shows it, such as REAL[10] or TIMER.
func (t Tag) TypeName() string {
	name := t.Struct
	if t.Type != 0 {
		name = t.Type.String()
	}
	return Path{Segments: []Segment{{Name: name, Index: t.Dims}}}.String()
}

// CheckReadable reports why the tag cannot be read from outside as one value.
func (t Tag) CheckReadable() error {
	switch {
	case t.Access == NoAccess:
		return fmt.Errorf("%s has External Access None; set it to Read Only or Read/Write in Studio 5000", t.Path)
	case len(t.Dims) == 1 && t.Type.IsNumber():
		return fmt.Errorf("%s is a whole array, %s; name one element, as in %[1]s[0], or in SUM and the like a range, as in %[1]s[0..%[3]d]", t.Path, t.TypeName(), t.Dims[0]-1)
	case len(t.Dims) > 0:
		return fmt.Errorf("%s is a whole array, %s; name one element, as in %s", t.Path, t.TypeName(),
			t.Path.String()+Path{Segments: []Segment{{Index: make([]int, len(t.Dims))}}}.String())
	case t.Type == 0 && t.Struct == "":
		return fmt.Errorf("%s has a data type that the controller does not describe; copy it to a DINT or REAL there", t.Path)
	case t.Type == 0:
		return fmt.Errorf("%s is a whole structure of type %s; name one of its members", t.Path, t.Struct)
	case t.Type.Size() == 0:
		return fmt.Errorf("%s has %s, which cptgw does not know; copy it to a DINT or REAL in the controller", t.Path, t.Type)
	}
	return nil
}

// CheckWritable reports why the tag cannot be written from outside as one value.
func (t Tag) CheckWritable() error {
	switch {
	case t.Safety:
		return fmt.Errorf("%s is a safety tag, which only safety logic may write; use a standard tag", t.Path)
	case t.Constant:
		return fmt.Errorf("%s is a constant; clear Constant in Studio 5000 or use another tag", t.Path)
	case t.Access != ReadWrite:
		return fmt.Errorf("%s has External Access %s; set it to Read/Write in Studio 5000", t.Path, t.Access)
	}
	return t.CheckReadable()
}

// Lookup is the answer for one path: its Tag, or why there is none.
type Lookup struct {
	Tag Tag
	Err error
	// Base is set if the path starts with an alias. It names the same memory
	// from its base tag, such as Tanks[3].Log[0] for TankLog[0].
	Base *Path
	// FaultBits tell when an input or a consumed tag is stale. An input keeps
	// its last value when its module is lost, so the value alone cannot tell.
	FaultBits []FaultBit
}

// FaultBit shows whether an input is bad. Usually Tag is a BOOL or a bit, and the input is bad while it is set.
// With AllOnes, Tag is an integer, and the input is bad while it is -1.
type FaultBit struct {
	Tag     Tag
	AllOnes bool
}

// Reading is the outcome of reading one tag.
type Reading struct {
	Value Value
	Err   error
}

// Write asks for one value to be written, and receives the outcome.
type Write struct {
	Index int // which tag of the batch
	Value Value
	Err   error // nil once the controller has accepted the value
	// ReadFirst asks for the tag to be read just before it is written, in the
	// same packet if the controller allows that.
	ReadFirst bool
	// Before receives that reading, and is zero if the tag was not read. A
	// refused read does not stop the write.
	Before Reading
}

// Errors that a driver wraps, so that callers can tell them with [errors.Is].
var (
	// ErrNoTag means that the scope exists and has no tag of that name. It is
	// not used for a missing program, member or element.
	ErrNoTag = errors.New("no such tag")
	// ErrUnlisted means that a name cannot be looked up until the tag list has been read again.
	// Its text is worded to follow the name.
	ErrUnlisted = errors.New("may be new or changed after an online edit; wait until the controller's tag list has been read again")
	// ErrProjectChanged means that names and types must be loaded again.
	ErrProjectChanged = errors.New("the project in the controller has changed")
	// ErrBusy means that the controller answers but cannot serve tags for now.
	ErrBusy = errors.New("the controller is busy with a download or is locked")
	// ErrNotSent marks a write that never left this computer.
	ErrNotSent = errors.New("the write was not sent")
	// ErrOutcomeUnknown marks a write that was sent and not answered.
	ErrOutcomeUnknown = errors.New("the write was sent but not answered, so its outcome is unknown")
)

// UnfinishedRead is the error of a read that was given up because it took too long. The connection is still good.
type UnfinishedRead struct{ Answered, Requests int }

func (e UnfinishedRead) Error() string {
	return fmt.Sprintf("the read was given up after %d of %d requests", e.Answered, e.Requests)
}
