package sim

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"net"
	"strings"
	"sync/atomic"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// device is the CPU and its state.
type device struct {
	identity    wire.Identity // without revision and status
	ownsPort    bool          // false behind an Ethernet module
	mode        logix.Mode
	minorFault  bool
	downloading bool
}

// Parts of the identity's status word.
const (
	statusNoMode     = 0x0030 // "no I/O connections", all that some targets say
	statusFaulted    = 0x0050
	statusRun        = 0x0060
	statusProgram    = 0x0070
	statusMinorFault = 0x0100
	statusMajorFault = 0x0400
	statusKeyRemote  = 0x3000
	statusChanging   = 0x4000
	statusTest       = 0x8000
)

var modeWords = map[logix.Mode]uint16{
	logix.ModeRun: statusRun, logix.ModeProgram: statusProgram, logix.ModeTest: statusRun | statusTest,
	logix.ModeFaulted: statusFaulted | statusMajorFault, logix.ModeChanging: statusProgram | statusChanging,
}

var productCodes = map[string]uint16{
	"1756-L61": 54, "1769-L24ER": 149,
	"1756-L71": 92, "1756-L72": 93, "1756-L73": 94, "1756-L74": 95, "1756-L75": 96,
	"1756-L81E": 164, "1756-L82E": 165, "1756-L83E": 166, "1756-L84E": 167, "1756-L85E": 168,
}

// ethernetModule answers where a route ends short of the CPU.
var ethernetModule = wire.Identity{
	Vendor: wire.VendorRockwell, DeviceType: 0x0C, ProductCode: 166, Major: 11, Minor: 2,
	Status: statusNoMode, Serial: 0x00E2_0001, Name: "1756-EN2T/D",
}

// The gateway takes two controllers with the same model, project and serial number for one CPU.
// Serial numbers therefore count up within a process, from a random start.
var (
	firstSerial  = rand.Uint32N(1 << 31)
	serialsGiven atomic.Uint32
)

func newSerial() uint32 { return firstSerial + serialsGiven.Add(1) }

// newDevice takes a 1756-L83E, or a 1756-L73 for the 5570 rules, unless config names a model. A model
// that is not in productCodes gets the code of that default. No source gives the code of a 5590.
func newDevice(config Config) device {
	model, code := "1756-L83E/B", productCodes["1756-L83E"]
	if config.Family == logix.Family5570 {
		model, code = "1756-L73/B LOGIX5573", productCodes["1756-L73"]
	}
	model = cmp.Or(config.Model, model)
	model = model[:min(len(model), 255)]
	number, _, _ := strings.Cut(model, "/")
	needsModule := strings.HasPrefix(model, "1756-L6") || strings.HasPrefix(model, "1756-L7") || len(config.Route) > 1
	return device{
		mode:     logix.ModeRun,
		ownsPort: !needsModule || config.Route != nil && len(config.Route) == 0,
		identity: wire.Identity{
			Vendor: cmp.Or(config.Vendor, wire.VendorRockwell), DeviceType: wire.DeviceController, ProductCode: cmp.Or(productCodes[number], code),
			Serial: cmp.Or(config.Serial, newSerial()), Name: model,
		},
	}
}

func (d *device) status() uint16 {
	word, known := modeWords[d.mode]
	switch {
	case d.downloading:
		word = statusProgram
	case !known:
		return statusNoMode
	case d.minorFault:
		word |= statusMinorFault
	}
	return word | statusKeyRemote
}

func (c *Controller) identity(atModule bool) wire.Identity {
	if atModule {
		return ethernetModule
	}
	id := c.device.identity
	id.Major, id.Minor, id.Status = c.quirks.firmware(), 11, c.device.status()
	if c.quirks.NoMode {
		id.Status = statusNoMode
	}
	return id
}

func (c *Controller) serveIdentity(x *call, rest []wire.Segment) wire.Status {
	id := c.identity(x.atModule)
	switch {
	case c.quirks.NoIdentity && !x.atModule, c.quirks.NoConnectedIdentity && x.triad != (wire.Triad{}):
	case x.Service == wire.GetAttributesAll:
		x.reply = id.Append(x.reply)
		return success
	case x.Service == wire.GetAttributeSingle && len(rest) == 1 && rest[0].Kind == wire.AttributeSegment:
		all := id.Append(nil)
		ends := []int{0, 2, 4, 6, 8, 10, 14, len(all)} // of attributes 1 to 7
		n := rest[0].Number
		if n == 0 || n >= uint32(len(ends)) {
			return wire.Status{General: wire.StatusAttributeUnsupported}
		}
		x.reply = append(x.reply, all[ends[n-1]:ends[n]]...)
		return success
	}
	return unsupported
}

func (c *Controller) serveProjectName(x *call) wire.Status {
	if c.quirks.NoProjectName || x.Service != wire.GetAttributesAll {
		return unsupported
	}
	x.reply = append(wire.AppendUint16(x.reply, uint16(len(c.project.name))), c.project.name...)
	x.reply = append(x.reply, make([]byte, 14)...) // hardware sends more attributes, which are not documented
	return success
}

// serveStamp answers for the attributes that change with the project (1756-PM020, page 60).
func (c *Controller) serveStamp(x *call) wire.Status {
	switch {
	case c.quirks.NoChangeStamp:
		return unsupported
	case c.device.downloading:
		return unknownObject
	case c.quirks.Locked:
		return wire.Status{General: wire.StatusDeviceState}
	}
	stamp := []attribute{
		{1, 2, c.edits + 1}, {2, 2, 1},
		{3, 4, c.project.checksum + c.edits}, {4, 4, c.project.checksum + uint32(c.project.downloads)}, {10, 4, ^c.project.checksum},
	}
	switch x.Service {
	case wire.GetAttributeList:
		return c.serveAttributes(x, stamp)
	case wire.GetAttributesAll:
		for _, a := range stamp {
			x.reply = a.append(x.reply)
		}
		return success
	}
	return unsupported
}

// appendListIdentity describes the owner of the port. Like hardware, it does not tell the mode.
func (c *Controller) appendListIdentity(buf []byte, local net.Addr) []byte {
	const identityItem, internet, operational = 0x0C, 2, 3
	var address [16]byte // a sockaddr_in, which is big-endian
	address[1] = internet
	if tcp, ok := local.(*net.TCPAddr); ok {
		binary.BigEndian.PutUint16(address[2:], uint16(tcp.Port))
		copy(address[4:], tcp.IP.To4())
	}
	id := c.identity(!c.device.ownsPort)
	id.Status = statusNoMode
	item := append(id.Append(append(wire.AppendUint16(nil, wire.ProtocolVersion), address[:]...)), operational)
	return appendOnlyItem(buf, identityItem, item)
}

func appendListServices(buf []byte) []byte {
	const servicesItem, overTCPAndUDP = 0x0100, 0x0120
	item := wire.AppendUint16(wire.AppendUint16(nil, wire.ProtocolVersion), overTCPAndUDP)
	return appendOnlyItem(buf, servicesItem, append(item, "Communications\x00\x00"...))
}

func appendOnlyItem(buf []byte, kind uint16, item []byte) []byte {
	return append(wire.AppendUint16(wire.AppendUint16(wire.AppendUint16(buf, 1), kind), uint16(len(item))), item...)
}
