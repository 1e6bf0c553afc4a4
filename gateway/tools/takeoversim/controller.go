package takeoversim

import (
	"slices"
	"strings"
	"time"

	"cptgw/gateway/internal/lease"
)

// Traits are the ways in which a real controller may behave, as far as nobody has tried them.
type Traits struct {
	KeepsOrphans   bool // a connection outlives its socket, until it times out
	RulePerModule  bool // a repeated triad is refused only by the Ethernet module that has it
	NoRule         bool // a repeated triad is never refused
	ClosesForOther bool // a Forward Close ends the triad's connection, whoever opened it
	LateTimeout    bool // a connection times out only after lateTimeout
}

const (
	lateTimeout  = 15 * time.Second
	firstTimeout = 10 * time.Second // of a connection that has had no request yet
)

func (t Traits) String() string {
	var names []string
	for i, has := range []bool{t.KeepsOrphans, t.RulePerModule, t.NoRule, t.ClosesForOther, t.LateTimeout} {
		if has {
			names = append(names, []string{"keeps orphans", "rule per module", "no rule", "closes for others", "late time-out"}[i])
		}
	}
	return "[" + strings.Join(names, ", ") + "]"
}

// controller is the part of a controller that the lease deals with.
type controller struct {
	*schedule
	Traits
	serial   uint32
	restarts int // each ends every socket
	project  int // counts online edits
	running  bool

	ownerTag, previous lease.Words
	connections        []*connection
}

type triad struct {
	line   lease.Line
	serial uint32
}

type connection struct {
	triad   triad
	socket  *socket
	timeout time.Duration
	expires time.Duration
}

func (c *controller) expire() {
	c.connections = slices.DeleteFunc(c.connections, func(conn *connection) bool { return c.now > conn.expires })
}

// knows reports whether the module behind s takes conn for a connection with that triad.
func (c *controller) knows(s *socket, t triad, conn *connection) bool {
	return conn.triad == t && (!c.RulePerModule || conn.socket.host.module == s.host.module)
}

// forwardOpen returns nil for a repeated triad.
func (c *controller) forwardOpen(s *socket, t triad, timeout time.Duration) *connection {
	c.expire()
	if !c.NoRule && slices.ContainsFunc(c.connections, func(conn *connection) bool { return c.knows(s, t, conn) }) {
		return nil
	}
	if c.LateTimeout {
		timeout = lateTimeout
	}
	conn := &connection{t, s, timeout, c.now + max(timeout, firstTimeout)}
	c.connections = append(c.connections, conn)
	return conn
}

// forwardClose reports whether it ended a connection of another socket.
func (c *controller) forwardClose(s *socket, t triad) (hitOther bool) {
	c.expire()
	c.connections = slices.DeleteFunc(c.connections, func(conn *connection) bool {
		closes := c.knows(s, t, conn) && (conn.socket == s || c.ClosesForOther)
		hitOther = hitOther || closes && conn.socket != s
		return closes
	})
	return hitOther
}

// accepts reports whether a request on conn is served, which keeps conn alive.
func (c *controller) accepts(conn *connection) bool {
	c.expire()
	if !slices.Contains(c.connections, conn) {
		return false
	}
	conn.expires = c.now + conn.timeout
	return true
}

func (c *controller) socketClosed(s *socket) {
	if !c.KeepsOrphans {
		c.connections = slices.DeleteFunc(c.connections, func(conn *connection) bool { return conn.socket == s })
	}
}

// switchOver hands control to a partner CPU, which may lack the last write of the owner tag.
func (c *controller) switchOver(losesWrite bool) {
	c.serial++
	c.restarts++
	c.connections = nil
	if losesWrite {
		c.ownerTag = c.previous
	}
}
