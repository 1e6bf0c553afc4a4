package sim

import (
	"bufio"
	"errors"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"time"

	"cptgw/internal/base/wire"
)

// maxFrame leaves room for a request well over any connection size, so that it can be refused.
const maxFrame = 16 << 10

// network is the state of the controller's port.
type network struct {
	links       map[*link]struct{}
	connections map[uint32]*connection // by O->T id
	opened      uint32                 // connections so far
	latency     time.Duration

	refusing, silent, closed bool
}

func newNetwork() network {
	return network{links: map[*link]struct{}{}, connections: map[uint32]*connection{}}
}

// link is a TCP connection. The controller's lock guards session, mute and isCut.
type link struct {
	socket  net.Conn
	number  int
	module  int
	gone    chan struct{} // closed when cut
	sending sync.Mutex    // keeps a whole frame from following half a frame, which could not happen over TCP
	session uint32
	mute    bool // half a frame was sent, so nothing can follow
	isCut   bool
}

// outgoing is what is to be sent in one write.
type outgoing struct {
	frames      []byte
	connections []*connection // they count as busy until it is sent
	action      Action
}

func (c *Controller) accept() {
	for {
		socket, err := c.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // out of file descriptors, which may pass
			time.Sleep(50 * time.Millisecond)
		default:
			c.attach(socket, 0)
		}
	}
}

// attach serves a socket. It returns nil, and closes the socket, if the controller takes none now.
func (c *Controller) attach(socket net.Conn, module int) *link {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stats.Accepts++
	if c.refusing || c.closed {
		socket.Close()
		return nil
	}
	l := &link{socket: socket, number: c.stats.Accepts, module: module, gone: make(chan struct{})}
	c.links[l] = struct{}{}
	c.running.Go(func() { c.run(l) })
	return l
}

func (c *Controller) cutLinks() {
	for l := range c.links {
		c.cut(l)
	}
}

func (c *Controller) cut(l *link) {
	if l.isCut {
		return
	}
	l.isCut = true
	close(l.gone)
	l.socket.Close()
	delete(c.links, l)
	if l.session != 0 {
		c.stats.Sessions--
	}
	for _, conn := range c.connections {
		if conn.link == l && !c.quirks.KeepOrphans {
			c.disconnect(conn)
		}
	}
}

// run serves a socket. It holds replies back while more whole requests are buffered. That saves
// writes, and exposes a client that sends again before it has its reply.
func (c *Controller) run(l *link) {
	reader := bufio.NewReaderSize(l.socket, maxFrame)
	var ready outgoing
	for {
		frame, err := wire.ReadFrame(reader)
		if err != nil {
			c.locked(func() {
				if errors.Is(err, wire.ErrFrameTooLong) {
					c.violation("a frame is longer than %d bytes", maxFrame)
				}
				c.cut(l)
			})
			return
		}
		c.handle(l, frame, &ready)
		if len(ready.frames) > 0 && !holdsFrame(reader) {
			c.send(l, ready)
			ready = outgoing{frames: ready.frames[:0], connections: ready.connections[:0]}
		}
	}
}

func holdsFrame(reader *bufio.Reader) bool {
	buffered, _ := reader.Peek(reader.Buffered())
	r := wire.NewReader(buffered)
	r.Uint16() // command
	return len(buffered) >= wire.HeaderSize+int(r.Uint16())
}

// handle serves one frame. A prompt reply joins ready; any other is sent by a goroutine of its own.
func (c *Controller) handle(l *link, frame wire.Frame, ready *outgoing) {
	fault := c.receive(l, frame)
	if fault.Action != DropRequest && fault.Action != CutBeforeRequest {
		fault.Delay += c.awaitCPU(l, frame)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if fault.Action == CutBeforeRequest {
		c.cut(l)
	}
	if fault.Action == DropRequest || l.isCut {
		return
	}
	start := len(ready.frames)
	frames, conn := c.answer(ready.frames, l, frame, fault.Refuse)
	if len(frames) == start || fault.Action == DropReply {
		return
	}
	if c.recording != nil {
		c.recording.add(l.number, false, frames[start:])
	}
	if fault.Delay += c.latency; c.quirks.Jitter > 0 {
		fault.Delay += rand.N(c.quirks.Jitter)
	}
	out := ready
	if fault.Action == Answer && fault.Delay <= 0 && fault.Hold == nil {
		ready.frames = frames
	} else {
		late := &outgoing{frames: slices.Clone(frames[start:]), action: fault.Action}
		ready.frames, out = frames[:start], late
		defer c.sendLater(l, late, fault)
	}
	if conn != nil {
		conn.busy, out.connections = true, append(out.connections, conn)
	}
}

// receive counts and records a frame, and asks the hook what is to become of it.
func (c *Controller) receive(l *link, frame wire.Frame) Fault {
	c.mu.Lock()
	hook, ignores := c.onRequest, c.silent || l.mute || l.isCut
	if isRequest(frame) {
		c.stats.Requests++
	}
	if c.recording != nil {
		c.recording.add(l.number, true, frame.Append(nil))
	}
	c.mu.Unlock()
	if ignores {
		return Fault{Action: DropRequest}
	}
	if isRequest(frame) && hook != nil {
		if packet, err := wire.ParsePacket(frame.Data); err == nil {
			return hook(describe(l.number, packet))
		}
	}
	return Fault{}
}

func (c *Controller) sendLater(l *link, out *outgoing, fault Fault) {
	timer := time.NewTimer(fault.Delay)
	c.running.Go(func() {
		defer timer.Stop()
		if fault.Hold != nil {
			select {
			case <-fault.Hold:
			case <-l.gone:
			}
		}
		select {
		case <-timer.C:
			c.send(l, *out)
		case <-l.gone:
		}
	})
}

func (c *Controller) send(l *link, out outgoing) {
	l.sending.Lock()
	defer l.sending.Unlock()
	c.mu.Lock()
	for _, conn := range out.connections {
		conn.busy = false
	}
	quiet := l.mute || c.silent || out.action == CutBeforeReply
	if out.action == HalfReply || out.action == HalfReplyThenCut {
		out.frames, l.mute = out.frames[:len(out.frames)/2], true
	}
	c.mu.Unlock()
	var err error
	if !quiet {
		_, err = l.socket.Write(out.frames)
	}
	if err != nil || out.action == CutBeforeReply || out.action == HalfReplyThenCut {
		c.locked(func() { c.cut(l) })
	}
}
