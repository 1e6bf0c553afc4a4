package wire

import (
	"bytes"
	"math"
	"time"
)

// Connection sizes count the sequence count and the message.
const (
	LargeConnectionSize = 4002 // the most that Logix grants
	MaxSmallSize        = 511  // the most that the small Forward Open can ask for
)

// Fields of a Forward Open for explicit messaging.
const (
	// ExplicitFlags means point to point, low priority and variable size.
	ExplicitFlags = 0x4200
	// ExplicitTransport means a class 3 server, triggered by the application.
	ExplicitTransport = 0xA3
)

// Ticks is how long routers wait for an unconnected request: Count << Shift milliseconds.
type Ticks struct{ Shift, Count uint8 }

// TicksFor returns the longest Ticks within d, and at least a millisecond.
func TicksFor(d time.Duration) Ticks {
	const maxShift = 15
	count, shift := max(d.Milliseconds(), 1), uint8(0)
	for count > math.MaxUint8 && shift < maxShift {
		count, shift = count/2, shift+1
	}
	return Ticks{shift, uint8(min(count, math.MaxUint8))}
}

// Triad is the three numbers that identify a connection. A target refuses to open a second connection
// with the same triad.
type Triad struct {
	Serial           uint16
	Vendor           uint16
	OriginatorSerial uint32
}

// Append appends the triad.
func (t Triad) Append(buf []byte) []byte {
	return AppendUint32(AppendUint16(AppendUint16(buf, t.Serial), t.Vendor), t.OriginatorSerial)
}

func (r *Reader) triad() Triad { return Triad{r.Uint16(), r.Uint16(), r.Uint32()} }

// Flow is one direction of a connection.
type Flow struct {
	ID    uint32
	RPI   uint32 // in microseconds
	Flags uint16 // the upper bits of the parameters, placed as in the small form
	Size  uint16
}

// ForwardOpen is a Forward Open or Large Forward Open request.
type ForwardOpen struct {
	Large      bool
	Ticks      Ticks
	Triad      Triad
	Multiplier uint8
	Requests   Flow // originator to target (O->T); the target picks the ID
	Replies    Flow // target to originator (T->O)
	Transport  uint8
	Path       []byte // the route, then the message router
}

// Timeout returns how long the target keeps the connection without a request.
func (o ForwardOpen) Timeout() time.Duration {
	return time.Duration(o.Requests.RPI) * time.Microsecond * (4 << min(o.Multiplier, 7))
}

func appendManagerRequest(buf []byte, service Service, ticks Ticks) []byte {
	return append(AppendObject(append(buf, byte(service), 2), ClassConnectionManager, 1), ticks.Shift, ticks.Count)
}

// Append appends the whole request.
func (o ForwardOpen) Append(buf []byte) []byte {
	service := ServiceForwardOpen
	if o.Large {
		service = ServiceLargeForwardOpen
	}
	buf = AppendUint32(AppendUint32(appendManagerRequest(buf, service, o.Ticks), o.Requests.ID), o.Replies.ID)
	buf = append(o.Triad.Append(buf), o.Multiplier, 0, 0, 0)
	for _, flow := range [...]Flow{o.Requests, o.Replies} {
		buf = AppendUint32(buf, flow.RPI)
		if o.Large {
			buf = AppendUint16(AppendUint16(buf, flow.Size), flow.Flags)
		} else {
			buf = AppendUint16(buf, flow.Flags|flow.Size&MaxSmallSize)
		}
	}
	return append(append(buf, o.Transport, byte(len(o.Path)/2)), o.Path...)
}

// ParseForwardOpen decodes a request of either size.
func ParseForwardOpen(request Request) (ForwardOpen, error) {
	r := NewReader(request.Data)
	o := ForwardOpen{Large: request.Service == ServiceLargeForwardOpen, Ticks: Ticks{r.Uint8(), r.Uint8()}}
	o.Requests.ID, o.Replies.ID, o.Triad, o.Multiplier = r.Uint32(), r.Uint32(), r.triad(), r.Uint8()
	r.Bytes(3)
	for _, flow := range [...]*Flow{&o.Requests, &o.Replies} {
		flow.RPI, flow.Size = r.Uint32(), r.Uint16()
		if o.Large {
			flow.Flags = r.Uint16()
		} else {
			flow.Flags, flow.Size = flow.Size&^MaxSmallSize, flow.Size&MaxSmallSize
		}
	}
	o.Transport, o.Path = r.Uint8(), r.Bytes(2*int(r.Uint8()))
	return o, r.Err()
}

// Opened is the data of the reply that grants a connection.
type Opened struct {
	RequestID, ReplyID             uint32 // O->T and T->O
	Triad                          Triad
	RequestInterval, ReplyInterval uint32 // in microseconds
}

// Append appends the reply's data.
func (o Opened) Append(buf []byte) []byte {
	buf = o.Triad.Append(AppendUint32(AppendUint32(buf, o.RequestID), o.ReplyID))
	return append(AppendUint32(AppendUint32(buf, o.RequestInterval), o.ReplyInterval), 0, 0)
}

// ParseOpened decodes the reply's data.
func ParseOpened(data []byte) (Opened, error) {
	r := NewReader(data)
	opened := Opened{r.Uint32(), r.Uint32(), r.triad(), r.Uint32(), r.Uint32()}
	return opened, r.Err()
}

// ForwardClose is a Forward Close request.
type ForwardClose struct {
	Ticks Ticks
	Triad Triad
	Path  []byte // as in the Forward Open
}

// Append appends the whole request.
func (c ForwardClose) Append(buf []byte) []byte {
	buf = c.Triad.Append(appendManagerRequest(buf, ServiceForwardClose, c.Ticks))
	return append(append(buf, byte(len(c.Path)/2), 0), c.Path...)
}

// ParseForwardClose decodes the data of the request.
func ParseForwardClose(data []byte) (ForwardClose, error) {
	r := NewReader(data)
	request := ForwardClose{Ticks{r.Uint8(), r.Uint8()}, r.triad(), r.sizedPath()}
	return request, r.Err()
}

// sizedPath consumes a count of words, a reserved byte and a path.
func (r *Reader) sizedPath() []byte {
	words, _ := r.Uint8(), r.Uint8()
	return r.Bytes(2 * int(words))
}

// UnconnectedSend carries one request along a route. On success the reply is
// that of the inner request, with no wrapper.
type UnconnectedSend struct {
	Ticks   Ticks
	Message []byte
	Route   []byte
}

// Append appends the whole request.
func (u UnconnectedSend) Append(buf []byte) []byte {
	buf = AppendUint16(appendManagerRequest(buf, ServiceUnconnectedSend, u.Ticks), uint16(len(u.Message)))
	return append(append(appendPadded(buf, u.Message), byte(len(u.Route)/2), 0), u.Route...)
}

// ParseUnconnectedSend decodes the data of the request.
func ParseUnconnectedSend(data []byte) (UnconnectedSend, error) {
	r := NewReader(data)
	request := UnconnectedSend{Ticks{r.Uint8(), r.Uint8()}, r.padded(int(r.Uint16())), r.sizedPath()}
	return request, r.Err()
}

// Unwrap returns the request inside an Unconnected Send, and any other request as it is.
func Unwrap(message []byte) (inner []byte, routed bool) {
	// Read Fragmented has the same service code, and another path.
	request, _ := ParseRequest(message)
	if request.Service != ServiceUnconnectedSend || !bytes.HasPrefix(request.Path, []byte{byte(ClassSegment), byte(ClassConnectionManager)}) {
		return message, false
	}
	send, err := ParseUnconnectedSend(request.Data)
	if err != nil {
		return message, false
	}
	return send.Message, true
}
