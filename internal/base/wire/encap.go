package wire

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// Command is an encapsulation command.
type Command uint16

// The commands in use.
const (
	ListServices      Command = 0x04
	ListIdentity      Command = 0x63
	RegisterSession   Command = 0x65
	UnregisterSession Command = 0x66
	SendRRData        Command = 0x6F // carries an unconnected message
	SendUnitData      Command = 0x70 // carries a connected message
)

// Encapsulation status codes.
const (
	EncapBadCommand = 0x01
	EncapNoMemory   = 0x02
	EncapBadData    = 0x03
	EncapBadSession = 0x64
	EncapBadLength  = 0x65
	EncapBadVersion = 0x69
)

// Fixed numbers of the protocol.
const (
	Port            = 44818
	ProtocolVersion = 1
	HeaderSize      = 24
	// SequenceSize is the part of a connection's size that the sequence count takes.
	SequenceSize = 2
)

// Item types of the common packet format.
const (
	itemNullAddress      = 0x0000
	itemConnectedAddress = 0x00A1
	itemConnectedData    = 0x00B1
	itemUnconnectedData  = 0x00B2
)

// Header is the encapsulation header without its length.
type Header struct {
	Command Command
	Session uint32
	Status  uint32
	Context uint64 // chosen by the sender and echoed, except that controllers zero it in connected replies
}

// Frame is one encapsulation packet.
type Frame struct {
	Header
	Data []byte
}

func (h Header) append(buf []byte, length int) []byte {
	buf = AppendUint16(AppendUint16(buf, uint16(h.Command)), uint16(length))
	buf = AppendUint32(AppendUint32(buf, h.Session), h.Status)
	return AppendUint32(binary.LittleEndian.AppendUint64(buf, h.Context), 0)
}

// Append appends the frame.
func (f Frame) Append(buf []byte) []byte { return append(f.append(buf, len(f.Data)), f.Data...) }

// RegisterData returns the data of a RegisterSession request, and of its reply.
func RegisterData() []byte { return []byte{ProtocolVersion, 0, 0, 0} }

// ErrFrameTooLong means that a header announced more than the reader can hold.
var ErrFrameTooLong = errors.New("the frame is longer than any that was agreed")

// ReadFrame reads one frame, which must fit the buffer of r. Its Data is valid
// until r is next used. The error is io.EOF only between frames.
func ReadFrame(r *bufio.Reader) (Frame, error) {
	raw, err := r.Peek(HeaderSize)
	if err == nil {
		length := HeaderSize + int(binary.LittleEndian.Uint16(raw[2:]))
		if length > r.Size() {
			return Frame{}, ErrFrameTooLong
		}
		raw, err = r.Peek(length)
	}
	if errors.Is(err, io.EOF) && len(raw) > 0 {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return Frame{}, err
	}
	_, err = r.Discard(len(raw))
	return Frame{Data: raw[HeaderSize:len(raw):len(raw)], Header: Header{
		Command: Command(binary.LittleEndian.Uint16(raw)),
		Session: binary.LittleEndian.Uint32(raw[4:]),
		Status:  binary.LittleEndian.Uint32(raw[8:]),
		Context: binary.LittleEndian.Uint64(raw[12:]),
	}}, err
}

// Packet is the data of a SendRRData or SendUnitData frame: a CIP message in
// the common packet format.
type Packet struct {
	Timeout      uint16 // in seconds; 0 leaves timing to CIP
	Connected    bool
	ConnectionID uint32 // if Connected: O->T in a request, T->O in a reply
	Sequence     uint16 // if Connected
	Message      []byte
}

// AppendFrame appends a whole frame. It sets the header's Command to suit p.
func (p Packet) AppendFrame(buf []byte, header Header) []byte {
	const fixed = 4 + 2 + 2 + 4 + 4 // interface, timeout, item count, two item headers
	length := fixed + len(p.Message)
	header.Command = SendRRData
	if p.Connected {
		header.Command, length = SendUnitData, length+4+SequenceSize
	}
	buf = AppendUint16(AppendUint16(AppendUint32(header.append(buf, length), 0), p.Timeout), 2)
	if p.Connected {
		buf = AppendUint32(appendItemHeader(buf, itemConnectedAddress, 4), p.ConnectionID)
		buf = AppendUint16(appendItemHeader(buf, itemConnectedData, SequenceSize+len(p.Message)), p.Sequence)
	} else {
		buf = appendItemHeader(appendItemHeader(buf, itemNullAddress, 0), itemUnconnectedData, len(p.Message))
	}
	return append(buf, p.Message...)
}

func appendItemHeader(buf []byte, kind uint16, length int) []byte {
	return AppendUint16(AppendUint16(buf, kind), uint16(length))
}

// ParsePacket decodes the data of a SendRRData or SendUnitData frame. Items
// after the address and the data are ignored.
func ParsePacket(data []byte) (Packet, error) {
	r := NewReader(data)
	r.Uint32() // interface handle
	packet := Packet{Timeout: r.Uint16()}
	count := r.Uint16()
	addressKind, address := r.Uint16(), NewReader(r.Bytes(int(r.Uint16())))
	dataKind, body := r.Uint16(), NewReader(r.Bytes(int(r.Uint16())))
	switch {
	case r.Err() != nil || count < 2:
		return Packet{}, ErrShort
	case addressKind == itemConnectedAddress && dataKind == itemConnectedData:
		packet.Connected, packet.ConnectionID, packet.Sequence = true, address.Uint32(), body.Uint16()
	case addressKind != itemNullAddress || dataKind != itemUnconnectedData:
		return Packet{}, fmt.Errorf("items of types 0x%04X and 0x%04X do not carry a CIP message", addressKind, dataKind)
	}
	packet.Message = body.Rest()
	if address.Err() != nil || body.Err() != nil {
		return Packet{}, ErrShort
	}
	return packet, nil
}

// ParseReplyPacket is ParsePacket for a client. It also takes the connected
// replies of libplctag's ab_server 2.5, which writes its items six bytes early
// over the request. The sequence count is still in its proper place.
func ParseReplyPacket(data []byte) (Packet, error) {
	packet, err := ParsePacket(data)
	if err == nil {
		return packet, nil
	}
	r := NewReader(data)
	early := [...]uint16{r.Uint16(), r.Uint16(), r.Uint16()} == [...]uint16{2, itemConnectedAddress, 4}
	id, kind, length := r.Uint32(), r.Uint16(), int(r.Uint16())
	r.Bytes(6)
	if !early || kind != itemConnectedData || length != r.Len() || length < SequenceSize {
		return Packet{}, err
	}
	return Packet{Connected: true, ConnectionID: id, Sequence: r.Uint16(), Message: r.Rest()}, nil
}
