package sim

import (
	"time"

	"cptgw/internal/base/wire"
)

// Quirks make the controller an older, smaller or odder target. The zero
// Quirks is a healthy controller with current firmware.
type Quirks struct {
	// Firmware is the major revision; 33 by default. Below 32 predefined types
	// are named in the old form and templates have no trailer. Below 21 there is no
	// instance addressing, below 20 no Large Forward Open, and below 18 no External Access.
	Firmware uint8

	NoIdentity           bool // the CPU's Identity object is refused
	NoConnectedIdentity  bool // it is refused only over a connection
	NoMode               bool // the status word tells no mode
	NoProjectName        bool
	NoSymbolList         bool // the tag list and the templates are refused
	BareSymbolList       bool // the list has names and types whatever is asked, as that of gologix does
	NoChangeStamp        bool // the change stamp is refused as unsupported
	NoBatching           bool // no Multiple Service Packet
	NoLargeForwardOpen   bool
	NoInstanceAddressing bool
	NoClassList          bool // the Message Router refuses Get Attributes All
	Locked               bool // CPU Lock is on, so the change stamp is refused with 0x10

	InstancesCountBits bool // by instance, the index of a BOOL array counts bits, as one report from hardware has it
	InstancesOffByOne  bool // an instance id names the next tag, so that only reads by name are right
	TagsOnlyInPackets  bool // a Multiple Service Packet that holds anything else is refused with 0x08
	MaxServices        int  // a Multiple Service Packet with more services is refused with 0x02; 0 for no limit

	// No manual says what the list tells of an alias. By default it has the address
	// of its base's byte, the bit of that byte in its type, and no mark of a base tag.
	NoBaseTagMarks bool              // every tag looks like an alias
	NoBitPositions bool              // every BOOL is listed as bit 0
	Addresses      map[string]uint32 // by tag name, an address to list in place of the true one

	MaxConnectionSize int         // larger sizes get 0x01/0x0109 and this size; 4002 by default
	HideAllowedSize   bool        // 0x01/0x0109 comes without the size
	RefuseForwardOpen wire.Status // if not zero, the answer to every Forward Open
	MaxReplySize      int         // replies fill up at this size, whatever was agreed

	MaxSessions    int  // 0 for no limit
	MaxConnections int  // 0 for no limit
	KeepOrphans    bool // connections outlive their socket until they time out
	// ConnectionTimeout takes the place of the timeout that a Forward Open asks for.
	// A long one is a controller that does not honour a short time-out.
	ConnectionTimeout time.Duration

	// By default a Forward Open that repeats a triad gets 0x01/0x0100, and a
	// Forward Close from any socket ends the connection that has its triad.
	AdmitDuplicates     bool // a triad may be repeated
	DuplicatesPerModule bool // each module of [Controller.Dialer] knows only its own triads

	Jitter          time.Duration // each reply is delayed by up to this much more
	SymbolsPerPage  int           // 0 for as many as fit
	SparseInstances bool          // ids have gaps and pass 65535; read at Start and Download
	BrokenTemplate  string        // the data type whose template is refused with 0x05
}

// SetQuirks replaces the quirks from the next request on.
func (c *Controller) SetQuirks(quirks Quirks) { c.locked(func() { c.quirks = quirks }) }

// The firmware revisions that brought a feature.
const (
	firmwareExternalAccess = 18
	firmwareLargeOpen      = 20
	firmwareInstances      = 21
	firmwareNewTypeNames   = 32
	defaultFirmware        = 33
)

func (q *Quirks) firmware() uint8 {
	if q.Firmware == 0 {
		return defaultFirmware
	}
	return q.Firmware
}
