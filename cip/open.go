package cip

import (
	"bufio"
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const (
	smallSize       = 504 // a 1756-ENET/B refuses more than 508
	leastCommonSize = 500 // the smallest that a Logix controller is known to insist on
	minimumSize     = 128 // holds the longest request about the project
	frameRoom       = 128 // for the headers around a message

	// The controller drops the connection after rpi × (4 << multiplier), 64 s, of silence.
	rpi        = 2 * time.Second
	multiplier = 3

	// originatorVendor is not a registered vendor id. It only keeps our triads apart from those of other clients.
	originatorVendor = 0xC97A
	maxOpenAttempts  = 8
)

// open makes a connection of at most size bytes.
func open(ctx context.Context, config *Config, size int) (*conn, error) {
	cn, err := openSession(ctx, config)
	if err != nil {
		return nil, err
	}
	if err := cn.negotiate(ctx, size); err != nil {
		cn.hangUp()
		return nil, err
	}
	return cn, nil
}

func openSession(ctx context.Context, config *Config) (*conn, error) {
	dialing, cancel := context.WithTimeout(ctx, config.Timeout)
	socket, err := config.DialContext(dialing, "tcp", config.Address)
	cancel()
	if err != nil {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, config.explainDial(err)
	}
	cn := &conn{config: config, socket: socket, in: bufio.NewReaderSize(socket, wire.LargeConnectionSize+frameRoom)}
	if err := cn.register(ctx); err != nil {
		cn.abort()
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, logix.WithDetail(err, "Register Session")
	}
	return cn, nil
}

func (cn *conn) register(ctx context.Context) error {
	cn.out = wire.Frame{Header: wire.Header{Command: wire.RegisterSession}, Data: wire.RegisterData()}.Append(cn.out[:0])
	if err := cn.flush(time.Now().Add(cn.config.Timeout)); err != nil {
		return err
	}
	frame, err := cn.readFrame(ctx)
	if err == nil && frame.Command != wire.RegisterSession {
		err = malformed(fmt.Errorf("RegisterSession was answered with command 0x%04X", frame.Command))
	}
	cn.session = frame.Session
	return err
}

// negotiate sends Forward Opens until one is granted or no other is worth trying.
func (cn *conn) negotiate(ctx context.Context, size int) (err error) {
	var status, previous wire.Status
	for attempt := 0; attempt < maxOpenAttempts && size >= minimumSize; attempt++ {
		// Fresh numbers each time: an earlier connection, of this process or another, may still be alive.
		triad := wire.Triad{Serial: uint16(rand.Uint32()), Vendor: originatorVendor, OriginatorSerial: rand.Uint32()}
		if status, err = cn.connect(ctx, cn.forwardOpen(triad, size, rpi, multiplier)); err != nil || status.General == wire.StatusOK {
			if err == nil && size > wire.MaxSmallSize {
				cn.config.Guards.add(featureLargePackets)
			}
			return err
		}
		// A status that is not about the size must come twice before the size is lowered. A controller
		// that has granted large packets before and is only busy now gets no smaller request.
		next := nextSize(size, status)
		switch aboutSize := status.General == wire.StatusServiceUnsupported || status.Is(wire.StatusConnectionFailure, wire.ExtBadConnectionSize); {
		case status != previous && !aboutSize && (next > 0 || isTransient(status)):
		case isTransient(status) && cn.config.Guards.has(featureLargePackets):
			size = 0
		default:
			size = next
		}
		previous = status
	}
	return withRequest(cn.request, explainRefusal("connecting to "+cn.config.target(), status, onRoute))
}

// connect sends one Forward Open, and returns its status.
func (cn *conn) connect(ctx context.Context, request wire.ForwardOpen) (wire.Status, error) {
	now := time.Now()
	reply, err := cn.ask(ctx, request.Append(nil), now.Add(cn.config.Timeout))
	if err != nil || reply.Status.General != wire.StatusOK {
		return reply.Status, err
	}
	opened, err := wire.ParseOpened(reply.Data)
	if err != nil {
		return reply.Status, withRequest(cn.request, malformed(err))
	}
	cn.triad, cn.requestID, cn.replyID = request.Triad, opened.RequestID, opened.ReplyID
	cn.size, cn.openedAt = int(request.Requests.Size), now
	return reply.Status, nil
}

// nextSize returns the size to ask for after a refusal, or 0 to give up.
func nextSize(size int, status wire.Status) int {
	if status.General == wire.StatusConnectionFailure {
		switch status.Extended {
		case wire.ExtDuplicateConnection:
			return size
		case wire.ExtBadConnectionSize:
			if allowed := int(status.Detail); minimumSize <= allowed && allowed < size {
				return allowed
			}
			if size == smallSize {
				return leastCommonSize
			}
		case wire.ExtOutOfConnections, wire.ExtOutOfAppConnections, wire.ExtUnconnectedTimedOut, wire.ExtBadPort, wire.ExtBadLink:
			return 0
		}
	}
	// Old modules refuse the Large Forward Open with all manner of codes.
	if size > wire.MaxSmallSize {
		return smallSize
	}
	return 0
}

func (cn *conn) forwardOpen(triad wire.Triad, size int, interval time.Duration, multiplier uint8) wire.ForwardOpen {
	requests := wire.Flow{RPI: uint32(interval.Microseconds()), Flags: wire.ExplicitFlags, Size: uint16(size)}
	replies := requests
	replies.ID = rand.Uint32() | 1
	return wire.ForwardOpen{
		Large: size > wire.MaxSmallSize, Ticks: cn.config.ticks(), Triad: triad, Multiplier: multiplier,
		Requests: requests, Replies: replies, Transport: wire.ExplicitTransport, Path: cn.path(),
	}
}

// ticks is how long modules on the route wait. It is shorter than the timeout, so that a module can
// report a dead route before the client gives up with no cause to show.
func (config *Config) ticks() wire.Ticks { return wire.TicksFor(config.Timeout / 4 * 3) }

// routed returns a request for the end of the route that needs no connection.
func (config *Config) routed(request []byte) []byte {
	return wire.UnconnectedSend{Ticks: config.ticks(), Message: request, Route: wire.AppendRoute(nil, config.Route)}.Append(nil)
}

func (cn *conn) path() []byte {
	return wire.AppendObject(wire.AppendRoute(nil, cn.config.Route), wire.ClassMessageRouter, 1)
}

// ask exchanges an unconnected message.
func (cn *conn) ask(ctx context.Context, message []byte, deadline time.Time) (reply wire.Reply, err error) {
	if err = cn.sendPacket(wire.Packet{Message: message}, deadline); err == nil {
		reply, err = cn.receive(ctx)
	}
	if err != nil {
		cn.abort()
	}
	return reply, err
}

// forwardClose ignores the status: a refusal means that the connection is gone already.
func (cn *conn) forwardClose(triad wire.Triad, deadline time.Time) error {
	if cn.aborted.Load() {
		return errClosed
	}
	_, err := cn.ask(context.Background(), wire.ForwardClose{Ticks: cn.config.ticks(), Triad: triad, Path: cn.path()}.Append(nil), deadline)
	return err
}

// hangUp ends the session, which takes no reply, and closes the socket.
func (cn *conn) hangUp() {
	cn.out = wire.Frame{Header: wire.Header{Command: wire.UnregisterSession, Session: cn.session}}.Append(cn.out[:0])
	_ = cn.flush(time.Now().Add(pollInterval)) // closing the socket ends the session too
	cn.socket.Close()
}
