package trace

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"cptgw/internal/base/wire"
)

const maxPayload = 32 << 10 // well within an IP packet

// DialFunc opens a connection, as [net.Dialer.DialContext] does.
type DialFunc = func(ctx context.Context, network, address string) (net.Conn, error)

// Dial opens a connection and records it. A failed attempt is recorded too,
// with its reason as the packet's comment.
func (r *Recorder) Dial(ctx context.Context, network, address string) (net.Conn, error) {
	began := time.Now()
	socket, err := r.options.Dial(ctx, network, address)
	c := &conn{Conn: socket, recorder: r}
	if err != nil {
		var remote net.Addr
		if failed, ok := errors.AsType[*net.OpError](err); ok {
			remote = failed.Addr
		}
		c.setEnds(nil, remote)
		c.record(client, segment{at: began, flags: syn, comment: err.Error()})
		return nil, err
	}
	c.setEnds(socket.LocalAddr(), socket.RemoteAddr())
	c.record(client, segment{at: began, flags: syn, comment: "to " + address})
	c.record(server, segment{at: time.Now(), flags: syn | ack})
	c.record(client, segment{at: time.Now(), flags: ack})
	return c, nil
}

type side uint8

const (
	client side = iota
	server
)

// conn is a socket with the state of its made-up TCP stream.
type conn struct {
	net.Conn
	recorder *Recorder

	mu       sync.Mutex
	ends     [2]netip.AddrPort // indexed by side, like next and finished
	next     [2]uint32         // sequence numbers
	finished [2]bool           // that side has sent FIN or RST
	aborting bool              // Close will reset the connection
}

// setEnds chooses the addresses and the first sequence numbers that the trace shows. Either address may be nil.
func (c *conn) setEnds(local, remote net.Addr) {
	addressOf := func(end net.Addr, otherwise netip.Addr) netip.AddrPort {
		if tcp, ok := end.(*net.TCPAddr); ok && tcp.AddrPort().IsValid() {
			return netip.AddrPortFrom(tcp.AddrPort().Addr().Unmap(), tcp.AddrPort().Port())
		}
		return netip.AddrPortFrom(otherwise, 0)
	}
	controller, unknown := addressOf(remote, netip.IPv4Unspecified()).Addr(), netip.IPv4Unspecified()
	if controller.Is6() {
		unknown = netip.IPv6Unspecified()
	}
	// Wireshark knows EtherNet/IP by its port alone.
	c.ends = [2]netip.AddrPort{client: addressOf(local, unknown), server: netip.AddrPortFrom(controller, wire.Port)}
	c.next = [2]uint32{rand.Uint32(), rand.Uint32()} // tells apart two streams between the same ports
}

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	now := time.Now()
	c.recordData(server, now, p[:n])
	c.recordFailure(now, err)
	return n, err
}

func (c *conn) Write(p []byte) (int, error) {
	began := time.Now()
	n, err := c.Conn.Write(p)
	c.recordData(client, began, p[:n])
	c.recordFailure(time.Now(), err)
	return n, err
}

// SetLinger lets the client reset the connection, so that the kernel does not
// go on trying to deliver a write that has been given up.
func (c *conn) SetLinger(seconds int) error {
	tcp, ok := c.Conn.(interface{ SetLinger(int) error })
	if !ok {
		return errors.ErrUnsupported
	}
	c.mu.Lock()
	c.aborting = seconds == 0
	c.mu.Unlock()
	return tcp.SetLinger(seconds)
}

func (c *conn) Close() error {
	last := segment{at: time.Now(), flags: fin | ack}
	c.mu.Lock()
	if c.aborting {
		last.flags = rst | ack
	}
	c.mu.Unlock()
	c.record(client, last)
	return c.Conn.Close()
}

func (c *conn) recordData(from side, at time.Time, data []byte) {
	if c.recorder.ended.Load() {
		return
	}
	for payload := range slices.Chunk(data, maxPayload) {
		c.record(from, segment{at: at, flags: psh | ack, payload: slices.Clone(payload)})
	}
}

func (c *conn) recordFailure(at time.Time, err error) {
	switch {
	case err == nil || errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, net.ErrClosed):
	case errors.Is(err, io.EOF):
		c.record(server, segment{at: at, flags: fin | ack})
	default:
		c.record(server, segment{at: at, flags: rst | ack, comment: err.Error()})
	}
}

// record numbers a segment before it is queued, so that one that is left out leaves a gap.
func (c *conn) record(from side, s segment) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.finished[from] || c.recorder.ended.Load() {
		return
	}
	to := 1 - from
	s.from, s.to, s.sequence = c.ends[from], c.ends[to], c.next[from]
	if s.flags&ack != 0 {
		s.acknowledged = c.next[to]
	}
	c.next[from] += uint32(len(s.payload))
	if s.flags&(syn|fin) != 0 {
		c.next[from]++
	}
	c.finished[from] = s.flags&(fin|rst) != 0
	c.recorder.add(s)
}
