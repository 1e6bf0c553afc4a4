package catalog

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cptgw/logix"
)

const (
	connectionStatus = "CONNECTION_STATUS"
	dintBits         = 32
)

var (
	inputTag    = regexp.MustCompile(`(?i):S?I\d*$`)       // Local:1:I, Meter:I1, Guard:2:SI
	rackModule  = regexp.MustCompile(`(?i)^(.+):(\d+):I$`) // its adapter and slot
	channelData = regexp.MustCompile(`(?i)^(Ch\d+)Data$`)  // its channel
	// A mapping must be able to read these while the module is lost. The name
	// has to end so: GroundFaultCurrent is a measurement.
	statusMember = regexp.MustCompile(`(?i)(Fault|Faults|Faulted|Status)$|^(RunMode|Uncertain)$|^SlotStatusBits`)
)

// FaultBits returns the signs that a value is stale because its module, its
// channel or its producer is lost. The value must be named from its base tag,
// if that is known. Resolve is called only for inputs and consumed tags.
//
// Some signs are left out, since they are also set beside healthy inputs:
// another channel's fault, a fault word that is merely not zero, Status, RunMode
// and a drive's Faulted.
func FaultBits(value Resolved, resolve func(logix.Path) (Resolved, error)) []logix.FaultBit {
	if value.Root.Program != "" {
		return nil
	}
	s := signs{resolve: resolve}
	switch name := value.Root.Name; {
	case !strings.Contains(name, ":"):
		s.ofConsumed(&value)
	case !inputTag.MatchString(name), isStatus(value.Path):
	case value.Root.Struct == nil:
		s.ofRackModule(name)
	default:
		s.ofChannel(&value)
		s.ofModule(&value)
	}
	return s.found
}

func isStatus(path logix.Path) bool {
	return slices.ContainsFunc(path.Segments[1:], func(s logix.Segment) bool { return statusMember.MatchString(s.Name) })
}

// signs collects the fault bits of one value.
type signs struct {
	resolve func(logix.Path) (Resolved, error)
	found   []logix.FaultBit
}

// ofConsumed adds ConnectionFaulted for a member of a consumed tag, as in Rockwell's answer 60813. A controller does not say which
// tags are consumed, but the bit stays clear in a produced tag, so it is safe to read for both.
func (s *signs) ofConsumed(value *Resolved) {
	if len(value.Steps) < 2 || len(value.Root.Dims) > 0 {
		return
	}
	first := connectionMember(value.Root.Struct)
	if first == nil || first == value.Steps[1].Field {
		return
	}
	status, err := s.resolve(below(value, 0, first.Name))
	if err == nil && strings.EqualFold(status.Struct, connectionStatus) {
		s.addBool(&status, 1, "ConnectionFaulted")
	}
}

// connectionMember returns the first member of a type, if it may be a
// CONNECTION_STATUS. It spares a client the reading of types that cannot be one.
func connectionMember(of *Struct) *Field {
	const room = 8 // it takes four bytes, and the next member may be aligned to eight
	if len(of.Members) < 2 || of.Members[1].Offset > room {
		return nil
	}
	first := &of.Members[0]
	if first.Struct == nil || len(first.Dims) > 0 {
		return nil
	}
	if isRead := len(first.Struct.Members) > 0; isRead && !strings.EqualFold(first.Struct.Name, connectionStatus) {
		return nil
	}
	return first
}

// ofChannel adds the fault of the value's own channel (1756-UM009, 5000-UM005).
func (s *signs) ofChannel(value *Resolved) {
	parent := len(value.Steps) - 2
	if parent < 0 {
		return
	}
	member := value.Steps[parent+1].Field
	if match := channelData.FindStringSubmatch(member.Name); match != nil {
		s.addBool(value, parent, match[1]+"Fault")
		return
	}
	// A flag such as Ch00.OpenWire tells why the channel is faulted, so it must stay readable during the fault.
	isFlag := member.Atomic == logix.BOOL && !strings.HasPrefix(strings.ToLower(member.Name), "data")
	if parent > 0 && isNumbered(value.Path.Segments[parent]) && !isFlag {
		s.addBool(value, parent, "Fault")
		s.addBool(value, parent, "ChanFault")
	}
}

// isNumbered tells a channel, such as Ch00, Pt00 or In[0], from other structures.
func isNumbered(segment logix.Segment) bool {
	return len(segment.Index) > 0 || strings.TrimRight(segment.Name, "0123456789") != segment.Name
}

// ofModule adds the signs that the connection to the value's module is lost.
func (s *signs) ofModule(value *Resolved) {
	parent := len(value.Steps) - 2
	if parent < 0 {
		return
	}
	s.addBool(value, 0, "ConnectionFaulted")
	member, index := value.Steps[parent+1].Field, value.Path.Segments[parent+1].Index
	isData := strings.EqualFold(member.Name, "Data")
	if isData && parent == 0 && len(index) == 1 {
		s.addSlot(value, index[0])
	}
	// A digital module has a fault bit for each point (1756-UM058).
	if isData && len(member.Dims) == 0 && value.Path.HasBit && s.addBit(value, parent, "Fault", value.Path.Bit) {
		return
	}
	// In a 1756 rack each element of Slot is a module, with a Fault of its own.
	if parent == 0 || !strings.EqualFold(value.Steps[1].Field.Name, "Slot") || !s.addAllOnes(value, 1) {
		s.addAllOnes(value, 0)
	}
}

// ofRackModule adds the slot's bit for a tag such as Rack:3:I that is a bare integer. Such a tag is always an alias for
// Rack:I.Data[3], whether or not the controller shows that.
func (s *signs) ofRackModule(name string) {
	match := rackModule.FindStringSubmatch(name)
	if match == nil {
		return
	}
	slot, err := strconv.Atoi(match[2])
	if err != nil {
		return
	}
	if rack, err := s.resolve(logix.Path{Segments: []logix.Segment{{Name: match[1] + ":I"}}}); err == nil {
		s.addSlot(&rack, slot)
	}
}

// addSlot adds an adapter's bit for one slot of a POINT or FLEX rack (1734-UM014).
func (s *signs) addSlot(rack *Resolved, slot int) {
	switch {
	case s.addBit(rack, 0, "SlotStatusBits", slot):
	case slot == 0: // a POINT adapter itself, whose bit is always set
	case slot < dintBits:
		s.addBit(rack, 0, "SlotStatusBits0_31", slot)
	default:
		s.addBit(rack, 0, "SlotStatusBits32_63", slot-dintBits)
	}
}

func (s *signs) addBool(value *Resolved, parent int, name string) {
	if tag, ok := s.member(value, parent, name, logix.BOOL); ok {
		s.found = append(s.found, logix.FaultBit{Tag: tag})
	}
}

func (s *signs) addBit(value *Resolved, parent int, name string, bit int) bool {
	tag, ok := s.member(value, parent, name, logix.DINT)
	if ok = ok && bit < dintBits; ok {
		tag.Path.Bit, tag.Path.HasBit, tag.Type = bit, true, logix.BOOL
		s.found = append(s.found, logix.FaultBit{Tag: tag})
	}
	return ok
}

func (s *signs) addAllOnes(value *Resolved, parent int) bool {
	tag, ok := s.member(value, parent, "Fault", logix.DINT)
	if ok {
		s.found = append(s.found, logix.FaultBit{Tag: tag, AllOnes: true})
	}
	return ok
}

// member returns a member of the structure at one step of a value's path, if it has that type and can be read.
func (s *signs) member(value *Resolved, parent int, name string, want logix.Type) (logix.Tag, bool) {
	// Resolve would search for a near miss to each name that is not there.
	in := value.Steps[parent].Field.Struct
	if in == nil || !slices.ContainsFunc(in.Members, func(m Field) bool { return strings.EqualFold(m.Name, name) }) {
		return logix.Tag{}, false
	}
	found, err := s.resolve(below(value, parent, name))
	return found.Tag, err == nil && found.Type == want && found.CheckReadable() == nil
}

func below(value *Resolved, parent int, name string) logix.Path {
	return logix.Path{Segments: append(slices.Clip(value.Path.Segments[:parent+1]), logix.Segment{Name: name})}
}
