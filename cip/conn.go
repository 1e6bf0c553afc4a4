package cip

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"time"

	"cptgw/internal/base/wire"
)

// pollInterval is how often a wait for a reply checks whether its context has ended. Polling costs
// nothing while replies are prompt, whereas context.AfterFunc would allocate for each request.
const pollInterval = 100 * time.Millisecond

// conn is one socket with its session and its CIP connection. One goroutine holds it at a time, from a
// request until the reply. Other goroutines may call only abort and usedAt.
type conn struct {
	config  *Config
	socket  net.Conn
	in      *bufio.Reader
	out     []byte
	session uint32

	triad              wire.Triad
	requestID, replyID uint32
	size               int
	openedAt           time.Time
	usedAfter          atomic.Int64 // the time.Duration from openedAt to the last connected request

	// The request in flight.
	turn      turn
	sequence  uint16
	request   []byte // the CIP message, which is the tail of out
	connected bool   // it went over the CIP connection, and not as an unconnected message
	sentAt    time.Time
	deadline  time.Time

	aborted  atomic.Bool
	released atomic.Bool // another session has sent its Forward Close
}

// send sends a message over the CIP connection. An Unconnected Send carries its own route, and goes unconnected.
func (cn *conn) send(message []byte, now time.Time) error {
	if _, routed := wire.Unwrap(message); routed {
		return cn.sendPacket(wire.Packet{Message: message}, now.Add(cn.config.Timeout))
	}
	cn.sequence++
	cn.usedAfter.Store(int64(now.Sub(cn.openedAt)))
	packet := wire.Packet{Connected: true, ConnectionID: cn.requestID, Sequence: cn.sequence, Message: message}
	return cn.sendPacket(packet, now.Add(cn.config.Timeout))
}

// usedAt returns when the last connected request was sent. The controller counts its time-out from there.
func (cn *conn) usedAt() time.Time { return cn.openedAt.Add(time.Duration(cn.usedAfter.Load())) }

func (cn *conn) sendPacket(packet wire.Packet, deadline time.Time) error {
	cn.out = packet.AppendFrame(cn.out[:0], wire.Header{Session: cn.session})
	cn.request, cn.connected, cn.sentAt = cn.out[len(cn.out)-len(packet.Message):], packet.Connected, time.Now()
	return withRequest(cn.request, cn.flush(deadline))
}

func (cn *conn) flush(deadline time.Time) error {
	cn.deadline = deadline
	err := cn.socket.SetWriteDeadline(deadline)
	if err == nil {
		_, err = cn.socket.Write(cn.out)
	}
	return cn.config.explainLink(err)
}

// receive waits for the reply to the request in flight, and skips any other. The reply's data is valid
// until cn is next used. If ctx ends first, receive can be called again for the same reply.
func (cn *conn) receive(ctx context.Context) (reply wire.Reply, err error) {
	message, err := cn.await(ctx)
	if err != nil && errors.Is(err, ctx.Err()) {
		return reply, err
	}
	if err == nil {
		asked, _ := wire.Unwrap(cn.request)
		reply, err = parseReply(message, wire.Service(asked[0]))
	}
	cn.account(reply, len(message), err)
	return reply, withRequest(cn.request, err)
}

func (cn *conn) await(ctx context.Context) (message []byte, err error) {
	for {
		frame, err := cn.readFrame(ctx)
		if err != nil {
			return nil, err
		}
		if frame.Command != wire.SendUnitData && frame.Command != wire.SendRRData {
			continue
		}
		packet, err := wire.ParseReplyPacket(frame.Data)
		if err != nil {
			return nil, malformed(err)
		}
		if packet.Connected == cn.connected && (!cn.connected || packet.ConnectionID == cn.replyID && packet.Sequence == cn.sequence) {
			return packet.Message, nil
		}
	}
}

func parseReply(message []byte, asked wire.Service) (wire.Reply, error) {
	reply, err := wire.ParseReply(message)
	// A module on the route may refuse the request under another service code.
	if err == nil && reply.Service != asked && !isRefusal(reply.Status) {
		err = fmt.Errorf("service 0x%02X was answered as 0x%02X", asked, reply.Service)
	}
	if err != nil {
		return wire.Reply{}, malformed(err)
	}
	return reply, nil
}

func (cn *conn) readFrame(ctx context.Context) (wire.Frame, error) {
	for {
		wait := min(time.Until(cn.deadline), pollInterval)
		if err := cn.socket.SetReadDeadline(time.Now().Add(wait)); err != nil {
			return wire.Frame{}, cn.config.explainLink(err)
		}
		frame, err := wire.ReadFrame(cn.in)
		switch {
		case err == nil && frame.Status != 0:
			return frame, cn.config.explainEncapsulation(frame.Status)
		case !errors.Is(err, os.ErrDeadlineExceeded) || wait < pollInterval:
			return frame, cn.config.explainLink(err)
		case ctx.Err() != nil:
			return frame, ctx.Err()
		}
	}
}

// abort resets the socket. An orderly close would let the kernel go on trying
// to deliver an unanswered write, long after its value was current.
func (cn *conn) abort() {
	if cn.aborted.Swap(true) {
		return
	}
	if tcp, ok := cn.socket.(interface{ SetLinger(seconds int) error }); ok {
		_ = tcp.SetLinger(0) // fails only on a socket that is already gone
	}
	cn.socket.Close()
}
