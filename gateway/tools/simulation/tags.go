package simulation

import (
	"fmt"
	"math/bits"

	"cptgw/logix"
)

// tag numbers the tags, which are the same in every controller.
type tag uint8

const (
	noTag      tag = iota
	flow           // has a new value at each read
	counter        // goes up by one in each millisecond
	level          // ladder sets this tag and the following sources now and then
	speed          // small, so that totals of it do not overflow
	input          // small too; it is a channel of an input module
	inputFault     // the fault bit of that channel
	huge           // at times large enough to overflow when it is scaled
	divisor        // holds modulus, or 0 during a fault
	index          // the subscript of the array
	switch0        // a BOOL
	switch1        // one bit of a SINT
	wave           // a triangle wave; see signal.go
	meter          // a counter that rolls over
	dest0
	name0        = dest0 + destCount // results that are read as $Name
	element0     = name0 + nameCount
	idiom0       = element0 + elementCount // each idiom has Dests of its own
	valid0       = idiom0 + idiomCount*idiomSize
	heartbeatTag = valid0 + validCount + idiomCount*idiomSize
	tagCount     = heartbeatTag + 1

	destCount, elementCount, validCount = 5, 3, 8
	idiomCount, idiomSize               = 3, 5
	nameCount                           = 2
	maxControllers                      = 3

	aliased = dest0     // also has an alias
	scoped  = dest0 + 1 // is a program tag, and a controller tag may have its name
	decoy   = tagCount  // the controller tag that has the name of scoped; a gateway must never use it by mistake
)

// The results of a mix lie between -modulus and modulus, where a REAL is exact. So the reference needs no rounding rules,
// and someone else's value is seldom right by chance.
const (
	modulus   = 9973
	threshold = 4000   // a rung condition on a number is true above this
	alarm     = -20000 // an on_bad value that no mapping can have as its result
	switchBit = 2

	program, alias = "Main", "Nickname"
)

func (t tag) isName() bool    { return t >= name0 && t < element0 }
func (t tag) isElement() bool { return t >= element0 && t < idiom0 }
func (t tag) isOfIdiom() bool { return t >= idiom0 && t < valid0 }
func (t tag) isValid() bool   { return t >= valid0 && t < heartbeatTag }

// isNarrow reports whether the tag is the one INT among the Dests of an idiom.
func (t tag) isNarrow() bool { return t.isOfIdiom() && (t-idiom0)%idiomSize == idiomSize-1 }

func (t tag) String() string {
	switch {
	case t < dest0:
		return [...]string{"", "Flow", "Counter", "Level", "Speed", "Input", "InputFault", "Huge", "Divisor", "Index", "Switch", "Switches", "Wave", "Meter"}[t]
	case t == scoped:
		return "Program:" + program + ".D1"
	case t == decoy:
		return "D1"
	case t < element0:
		return fmt.Sprint("D", int(t-dest0))
	case t < idiom0:
		return fmt.Sprintf("List[%d]", t-element0)
	case t < valid0:
		return fmt.Sprintf("%c%d", 'X'+(t-idiom0)/idiomSize, (t-idiom0)%idiomSize)
	case t < heartbeatTag && t%2 == 0:
		return fmt.Sprint("Valid", int(t-valid0))
	case t < heartbeatTag:
		return fmt.Sprint("Valids.", int(t-valid0))
	}
	return "Beat"
}

func (t tag) usualType() logix.Type {
	switch {
	case t.isValid() || t == switch0 || t == inputFault:
		return logix.BOOL
	case t == switch1 || t == index:
		return logix.SINT
	case t.isNarrow() || t == input:
		return logix.INT
	}
	return logix.DINT
}

// enables reports whether a value makes a rung condition on the tag true.
func (t tag) enables(value float64) bool {
	switch t {
	case switch0:
		return value != 0
	case switch1:
		return int(value)>>switchBit&1 != 0
	}
	return value > threshold
}

// tagSet has a bit for each tag.
type tagSet uint64

const wholeArray = tagSet(1<<elementCount-1) << element0

func (s tagSet) has(t tag) bool { return s>>t&1 != 0 }
func (t tag) set() tagSet       { return 1 << t &^ 1 }

func (s tagSet) each(yield func(tag) bool) {
	for s != 0 && yield(tag(bits.TrailingZeros64(uint64(s)))) {
		s &= s - 1
	}
}

// operand is a tag of some controller. The zero operand means that there is none.
type operand struct {
	controller int
	tag        tag
	indexed    bool // List[Index], with the Index of the mapping's own controller
}

// tags returns those that the operand could name.
func (o operand) tags() tagSet {
	if o.indexed {
		return wholeArray
	}
	return o.tag.set()
}

// mayBe reports whether two operands could name the same tag.
func (o operand) mayBe(other operand) bool {
	return o.controller == other.controller && o.tags()&other.tags() != 0
}
