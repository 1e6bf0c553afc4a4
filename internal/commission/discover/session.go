package discover

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"time"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// Link says how to talk to a device. Only Timeout is needed.
type Link struct {
	Timeout time.Duration // for each request
	Dial    func(ctx context.Context, network, address string) (net.Conn, error)
	Logger  *slog.Logger

	pace func(context.Context) error // waits for the turn of a connection attempt or a request
}

// Session asks devices who they are. It opens no CIP connection, so it uses up none of a controller's,
// and never tries to connect to an I/O module.
type Session struct {
	link    Link
	address string
	socket  net.Conn
	in      *bufio.Reader
	handle  uint32
	broken  bool // a request failed, and its late reply could be taken for the answer to the next one
}

// ErrUnreachable means that nothing took the TCP connection.
var ErrUnreachable = errors.New("cannot reach")

// Refusal is the CIP status of a request that was answered and not served.
type Refusal struct{ wire.Status }

func (r Refusal) Error() string { return "refused with CIP status " + r.String() }

// Connect opens the TCP connection to a host:port. Call Register next.
func (l Link) Connect(ctx context.Context, address string) (*Session, error) {
	if l.Dial == nil {
		l.Dial = new(net.Dialer).DialContext
	}
	if l.Logger == nil {
		l.Logger = slog.New(slog.DiscardHandler)
	}
	if l.pace == nil {
		l.pace = context.Context.Err
	}
	if err := l.pace(ctx); err != nil {
		return nil, err
	}
	dialing, cancel := context.WithTimeout(ctx, l.Timeout)
	defer cancel()
	socket, err := l.Dial(dialing, "tcp", address)
	l.Logger.Debug("connect", "address", address, "error", err)
	if err != nil {
		return nil, fmt.Errorf("%w %s (%w)", ErrUnreachable, address, l.cause(err))
	}
	return &Session{link: l, address: address, socket: socket, in: bufio.NewReader(socket)}, nil
}

func (l Link) open(ctx context.Context, address string) (*Session, error) {
	s, err := l.Connect(ctx, address)
	if err != nil {
		return nil, err
	}
	if err := s.Register(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// cause returns the reason why a socket failed, without Go's port numbers and system call names.
func (l Link) cause(err error) error {
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return fmt.Errorf("no answer within %s", l.Timeout)
	}
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		return call.Err
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the device closed the connection")
	}
	return err
}

// Register starts the EtherNet/IP session.
func (s *Session) Register(ctx context.Context) error {
	request := wire.Frame{Header: wire.Header{Command: wire.RegisterSession}, Data: wire.RegisterData()}
	reply, err := s.exchange(ctx, "Register Session", wire.RegisterSession, request.Append(nil))
	s.handle = reply.Session
	return err
}

// Close ends the session and closes the socket.
func (s *Session) Close() {
	if s.handle != 0 && !s.broken && s.socket.SetWriteDeadline(time.Now().Add(s.link.Timeout)) == nil {
		// Closing the socket ends the session too.
		_, _ = s.socket.Write(wire.Frame{Header: wire.Header{Command: wire.UnregisterSession, Session: s.handle}}.Append(nil))
	}
	s.socket.Close()
}

func (s *Session) exchange(ctx context.Context, name string, command wire.Command, request []byte) (reply wire.Frame, err error) {
	if err := s.link.pace(ctx); err != nil {
		return reply, err
	}
	defer context.AfterFunc(ctx, func() { s.socket.Close() })()
	began := time.Now()
	if err = s.socket.SetDeadline(began.Add(s.link.Timeout)); err == nil {
		_, err = s.socket.Write(request)
	}
	if err == nil {
		reply, err = wire.ReadFrame(s.in)
	}
	switch {
	case errors.Is(err, wire.ErrFrameTooLong) || err == nil && reply.Command != command:
		err = errors.New("the reply is not EtherNet/IP")
	case err == nil && reply.Status == wire.EncapNoMemory:
		err = errors.New("the device has no room for another session")
	case err == nil && reply.Status != 0:
		err = fmt.Errorf("refused with encapsulation status 0x%02X", reply.Status)
	}
	s.link.Logger.Debug("request", "address", s.address, "request", name, "took", time.Since(began), "error", err)
	if err != nil {
		s.broken = true
		return wire.Frame{}, fmt.Errorf("%s: %w", s.address, s.link.cause(err))
	}
	return reply, nil
}

// getAll reads instance 1 of a class at the end of a route. The data is valid until the next request.
func (s *Session) getAll(ctx context.Context, route logix.Route, class wire.Class) ([]byte, error) {
	message := wire.AppendGetAll(nil, class)
	if len(route) > 0 {
		// The module's wait is shorter than the timeout, so that it can report an empty slot in time.
		ticks := wire.TicksFor(s.link.Timeout / 4 * 3)
		message = wire.UnconnectedSend{Ticks: ticks, Message: message, Route: wire.AppendRoute(nil, route)}.Append(nil)
	}
	frame, err := s.exchange(ctx, wire.Describe(message), wire.SendRRData, wire.Packet{Message: message}.AppendFrame(nil, wire.Header{Session: s.handle}))
	if err != nil {
		return nil, err
	}
	var reply wire.Reply
	packet, err := wire.ParseReplyPacket(frame.Data)
	if err == nil {
		reply, err = wire.ParseReply(packet.Message)
	}
	if err == nil && reply.Status.General != wire.StatusOK {
		err = Refusal{reply.Status}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.address, err)
	}
	return reply.Data, nil
}
