package wire

import (
	"errors"
	"fmt"
)

const (
	replyFlag = 0x80
	// ReplyHeaderSize is the size of a reply with no extended status and no data.
	ReplyHeaderSize = 4
	// MaxPathSize is the longest path that a request can carry.
	MaxPathSize = 2 * 255
)

// Request is a message router request (1756-PM020, page 17).
type Request struct {
	Service Service
	Path    []byte // whole words, at most MaxPathSize bytes
	Data    []byte
}

// Append appends the request. More data may be appended after it.
func (q Request) Append(buf []byte) []byte {
	return append(append(append(buf, byte(q.Service), byte(len(q.Path)/2)), q.Path...), q.Data...)
}

// ParseRequest decodes a request.
func ParseRequest(message []byte) (Request, error) {
	r := NewReader(message)
	request := Request{Service: Service(r.Uint8()), Path: r.Bytes(2 * int(r.Uint8())), Data: r.Rest()}
	return request, r.Err()
}

// Status is the outcome of a service. The zero Status is success.
type Status struct {
	General  uint8
	Words    uint8 // how many of Extended and Detail are present
	Extended uint16
	Detail   uint16 // the second extended word; any after it are dropped
}

// ExtendedStatus returns a status with one extended word.
func ExtendedStatus(general uint8, extended uint16) Status {
	return Status{General: general, Words: 1, Extended: extended}
}

// Is reports whether s has both codes.
func (s Status) Is(general uint8, extended uint16) bool {
	return s.General == general && s.Extended == extended
}

// String returns the codes, such as 0x01/0x0312.
func (s Status) String() string {
	if s.Words == 0 {
		return fmt.Sprintf("0x%02X", s.General)
	}
	return fmt.Sprintf("0x%02X/0x%04X", s.General, s.Extended)
}

// Reply is a message router reply (1756-PM020, page 18).
type Reply struct {
	Service Service // that of the request, without the reply flag
	Status  Status
	Data    []byte
}

// Append appends the reply. More data may be appended after it.
func (p Reply) Append(buf []byte) []byte {
	words := min(p.Status.Words, 2)
	buf = append(buf, byte(p.Service)|replyFlag, 0, p.Status.General, words)
	if words > 0 {
		buf = AppendUint16(buf, p.Status.Extended)
	}
	if words > 1 {
		buf = AppendUint16(buf, p.Status.Detail)
	}
	return append(buf, p.Data...)
}

var errNotReply = errors.New("the message is a request where a reply belongs")

// ParseReply decodes a reply.
func ParseReply(message []byte) (Reply, error) {
	switch {
	case len(message) < ReplyHeaderSize:
		return Reply{}, ErrShort
	case message[0]&replyFlag == 0:
		return Reply{}, errNotReply
	}
	reply := Reply{Service: Service(message[0] &^ replyFlag), Status: Status{General: message[2]}, Data: message[ReplyHeaderSize:]}
	words := message[3]
	if words == 0 {
		return reply, nil
	}
	r := NewReader(reply.Data)
	extended := NewReader(r.Bytes(2 * int(words)))
	reply.Status.Words, reply.Status.Extended, reply.Status.Detail = min(words, 2), extended.Uint16(), extended.Uint16()
	reply.Data = r.Rest()
	return reply, r.Err()
}
