package sim

import (
	"bytes"
	"cmp"
	"time"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const (
	unconnectedSize   = 504 // the most that an unconnected message holds
	minConnectionSize = 32
	firstConnectionID = 0xFF91_4001
	// firstRequestTimeout is the least that a new connection waits for its first request, as in OpENer.
	firstRequestTimeout = 10 * time.Second
)

// connection is a class 3 CIP connection.
type connection struct {
	endpoint
	link                   *link
	id, replyID            uint32
	requestSize, replySize int // with the sequence count

	timeout  time.Duration
	watchdog *time.Timer
	expires  time.Time

	busy      bool // a reply is yet to be sent
	sequence  uint16
	lastReply []byte
}

func connectionFailure(extended uint16) wire.Status {
	return wire.ExtendedStatus(wire.StatusConnectionFailure, extended)
}

// follow returns where a route ends.
func (c *Controller) follow(route logix.Route) (endpoint, wire.Status) {
	for i, hop := range route {
		switch {
		case i >= len(c.route) || hop.Port != c.route[i].Port:
			return endpoint{}, connectionFailure(wire.ExtBadPort)
		case hop.Address != "" && hop.Address != c.route[i].Address:
			return endpoint{}, connectionFailure(wire.ExtUnconnectedTimedOut)
		case hop != c.route[i]:
			return endpoint{}, connectionFailure(wire.ExtBadLink)
		}
	}
	atCPU := len(route) == len(c.route) || len(route) == 0 && c.device.ownsPort
	return endpoint{atModule: !atCPU}, success
}

// serveUnconnected appends the reply to an unconnected message.
func (c *Controller) serveUnconnected(buf []byte, l *link, message []byte) []byte {
	request, err := wire.ParseRequest(message)
	if err == nil && classOf(request.Path) == wire.ClassConnectionManager {
		switch request.Service {
		case wire.ServiceUnconnectedSend:
			return c.unconnectedSend(buf, l, request)
		case wire.ServiceForwardOpen, wire.ServiceLargeForwardOpen:
			return c.forwardOpen(l, request).Append(buf)
		case wire.ServiceForwardClose:
			return c.forwardClose(l, request).Append(buf)
		}
	}
	return c.deliver(buf, message, endpoint{atModule: !c.device.ownsPort, linkNumber: l.number})
}

func (c *Controller) deliver(buf, message []byte, at endpoint) []byte {
	if len(message) > unconnectedSize {
		c.violation("an unconnected request has %d bytes, and %d is the limit", len(message), unconnectedSize)
		return appendRefusal(buf, message, tooMuchData)
	}
	return c.serve(buf, message, at, len(buf)+c.replyRoom(unconnectedSize))
}

func (c *Controller) replyRoom(agreed int) int {
	return min(agreed, cmp.Or(c.quirks.MaxReplySize, agreed))
}

func appendRefusal(buf, message []byte, status wire.Status) []byte {
	request, _ := wire.ParseRequest(message)
	return wire.Reply{Service: request.Service, Status: status}.Append(buf)
}

func (c *Controller) unconnectedSend(buf []byte, l *link, request wire.Request) []byte {
	send, err := wire.ParseUnconnectedSend(request.Data)
	if err != nil {
		c.violation("an Unconnected Send is cut short")
		return wire.Reply{Service: request.Service, Status: notEnoughData}.Append(buf)
	}
	at, status := c.followPath(send.Route, nil)
	if status != success {
		return wire.Reply{Service: request.Service, Status: status, Data: []byte{byte(len(send.Route) / 2), 0}}.Append(buf)
	}
	at.linkNumber = l.number
	return c.deliver(buf, send.Message, at)
}

// followPath follows the route in a path, which must end with suffix and nothing else.
func (c *Controller) followPath(path, suffix []byte) (endpoint, wire.Status) {
	route, rest, err := wire.ParseRoute(path)
	if err != nil || !bytes.Equal(rest, suffix) {
		c.violation("the connection path % X is not a route and then % X", path, suffix)
		return endpoint{}, connectionFailure(wire.ExtBadSegment)
	}
	return c.follow(route)
}

func (c *Controller) forwardOpen(l *link, request wire.Request) wire.Reply {
	c.stats.ForwardOpens++
	reply := wire.Reply{Service: request.Service}
	open, err := wire.ParseForwardOpen(request)
	switch {
	case open.Large && (c.quirks.NoLargeForwardOpen || c.cpu.speed.SmallPackets || c.quirks.firmware() < firmwareLargeOpen):
		reply.Status = unsupported
		return reply
	case err != nil:
		c.violation("a Forward Open is cut short")
		reply.Status = notEnoughData
		return reply
	}
	at, status := c.followPath(open.Path, wire.AppendObject(nil, wire.ClassMessageRouter, 1))
	if reply.Status = cmp.Or(c.quirks.RefuseForwardOpen, status); reply.Status == success {
		reply.Status = c.admit(l, open)
	}
	if reply.Status != success {
		reply.Data = append(open.Triad.Append(nil), byte(len(open.Path)/2), 0)
		return reply
	}
	reply.Data = wire.Opened{
		RequestID: c.connect(l, open, at).id, ReplyID: open.Replies.ID, Triad: open.Triad,
		RequestInterval: open.Requests.RPI, ReplyInterval: open.Replies.RPI,
	}.Append(nil)
	return reply
}

// admit returns the status that refuses a Forward Open, or success.
func (c *Controller) admit(l *link, open wire.ForwardOpen) wire.Status {
	const extBadTransport = 0x0103
	allowed := cmp.Or(c.quirks.MaxConnectionSize, wire.LargeConnectionSize)
	switch {
	case open.Transport != wire.ExplicitTransport:
		c.violation("a Forward Open asks for transport 0x%02X", open.Transport)
		return connectionFailure(extBadTransport)
	case open.Requests.RPI == 0:
		c.violation("a Forward Open asks for an RPI of 0")
		return connectionFailure(wire.ExtBadRPI)
	case !c.quirks.AdmitDuplicates && c.byTriad(l, open.Triad) != nil:
		return connectionFailure(wire.ExtDuplicateConnection)
	case int(max(open.Requests.Size, open.Replies.Size)) > allowed || min(open.Requests.Size, open.Replies.Size) < minConnectionSize:
		status := connectionFailure(wire.ExtBadConnectionSize)
		if !c.quirks.HideAllowedSize {
			status.Words, status.Detail = 2, uint16(allowed)
		}
		return status
	case c.quirks.MaxConnections > 0 && len(c.connections) >= c.quirks.MaxConnections:
		return connectionFailure(wire.ExtOutOfConnections)
	}
	return success
}

func (c *Controller) connect(l *link, open wire.ForwardOpen, at endpoint) *connection {
	for _, other := range c.connections {
		if other.replyID == open.Replies.ID {
			c.violation("two connections have the T->O id 0x%08X", other.replyID)
		}
	}
	at.linkNumber, at.triad = l.number, open.Triad
	conn := &connection{
		endpoint: at, link: l, id: firstConnectionID + c.opened, replyID: open.Replies.ID,
		requestSize: int(open.Requests.Size), replySize: int(open.Replies.Size),
		timeout: cmp.Or(c.quirks.ConnectionTimeout, open.Timeout()),
	}
	c.opened++
	c.connections[conn.id] = conn
	conn.expires = time.Now().Add(cmp.Or(c.quirks.ConnectionTimeout, max(conn.timeout, firstRequestTimeout)))
	conn.watchdog = time.AfterFunc(conn.timeout, func() { c.locked(func() { c.expire(conn) }) })
	return conn
}

// expire ends a connection that was idle too long. Hardware closes the socket with its last connection.
func (c *Controller) expire(conn *connection) {
	if c.connections[conn.id] != conn {
		return
	}
	if left := time.Until(conn.expires); left > 0 {
		conn.watchdog.Reset(min(left, conn.timeout))
		return
	}
	c.stats.Timeouts++
	c.disconnect(conn)
	for _, other := range c.connections {
		if other.link == conn.link {
			return
		}
	}
	if !c.silent {
		c.cut(conn.link)
	}
}

// byTriad returns the connection that a triad means on a socket: that socket's own, or else the oldest.
func (c *Controller) byTriad(l *link, triad wire.Triad) (found *connection) {
	for _, conn := range c.connections {
		switch {
		case conn.triad != triad || c.quirks.DuplicatesPerModule && conn.link.module != l.module:
		case conn.link == l:
			return conn
		case found == nil || conn.id < found.id:
			found = conn
		}
	}
	return found
}

func (c *Controller) forwardClose(l *link, request wire.Request) wire.Reply {
	c.stats.ForwardCloses++
	closing, err := wire.ParseForwardClose(request.Data)
	if err != nil {
		c.violation("a Forward Close is cut short")
		return wire.Reply{Service: request.Service, Status: notEnoughData}
	}
	reply := wire.Reply{Service: request.Service, Data: append(closing.Triad.Append(nil), 0, 0)}
	if conn := c.byTriad(l, closing.Triad); conn != nil {
		c.disconnect(conn)
	} else {
		reply.Status = connectionFailure(wire.ExtConnectionNotFound)
	}
	return reply
}

func (c *Controller) disconnect(conn *connection) {
	conn.watchdog.Stop()
	delete(c.connections, conn.id)
}

func (c *Controller) forgetConnections() {
	for _, conn := range c.connections {
		c.disconnect(conn)
	}
}

// serveConnected serves a connected request, and returns its connection with the reply in lastReply.
// It returns nil if the request gets no reply.
func (c *Controller) serveConnected(l *link, packet wire.Packet, refusal wire.Status) *connection {
	conn := c.connections[packet.ConnectionID]
	switch {
	case conn == nil && packet.ConnectionID-firstConnectionID < c.opened:
		return nil // the connection was open once, so the client has made no mistake
	case conn == nil || conn.link != l:
		c.violation("connection 0x%08X was not opened on this socket", packet.ConnectionID)
		return nil
	case hasPassed(conn.expires): // on a busy computer the watchdog may be late
		c.expire(conn)
		return nil
	case conn.busy:
		c.violation("a request was sent before the previous one on its connection was answered")
		return nil
	}
	conn.expires = time.Now().Add(conn.timeout)
	if conn.lastReply != nil && packet.Sequence == conn.sequence {
		c.violation("sequence count %d was used twice in a row", packet.Sequence)
		return conn
	}
	if size := wire.SequenceSize + len(packet.Message); size > conn.requestSize {
		c.violation("a request of %d bytes was sent on a connection of %d", size, conn.requestSize)
		refusal = tooMuchData
	}
	conn.sequence = packet.Sequence
	if refusal != success {
		conn.lastReply = appendRefusal(conn.lastReply[:0], packet.Message, refusal)
	} else {
		conn.lastReply = c.serve(conn.lastReply[:0], packet.Message, conn.endpoint, c.replyRoom(conn.replySize)-wire.SequenceSize)
	}
	return conn
}
