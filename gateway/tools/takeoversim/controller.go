package takeoversim

import (
	"slices"
	"strings"
	"time"

	"cptgw/gateway/internal/lease"
)

// traits are ways in which a real controller might behave. None has been ruled out on hardware.
type traits struct {
	keepsOrphans    bool // a connection outlives its socket, until it times out
	rulePerModule   bool // a repeated triad is refused only by the Ethernet module that has it
	noRule          bool // a repeated triad is never refused
	closesForOthers bool // a Forward Close ends the triad's connection, whoever opened it
	timesOutLate    bool // a connection times out only after lateTimeout
}

const (
	lateTimeout  = 15 * time.Second
	firstTimeout = 10 * time.Second // of a connection that has had no request yet
)

func (t traits) String() string {
	var names []string
	for i, has := range []bool{t.keepsOrphans, t.rulePerModule, t.noRule, t.closesForOthers, t.timesOutLate} {
		if has {
			names = append(names, []string{"keeps orphans", "rule per module", "no rule", "closes for others", "late time-out"}[i])
		}
	}
	return "[" + strings.Join(names, ", ") + "]"
}

// controller is the part of a controller that the lease deals with.
type controller struct {
	*schedule
	traits
	serial   uint32
	restarts int // each restart ends every socket
	project  int // counts online edits
	running  bool

	ownerTag, previous lease.Words // previous is what the tag held before its last write
	connections        []*connection
}

type triad struct {
	conn   lease.Conn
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

// knows reports whether the Ethernet module at the end of s has conn, and finds that it has the triad t.
func (c *controller) knows(s *socket, t triad, conn *connection) bool {
	return conn.triad == t && (!c.rulePerModule || conn.socket.host.module == s.host.module)
}

// forwardOpen returns nil for a repeated triad.
func (c *controller) forwardOpen(s *socket, t triad, timeout time.Duration) *connection {
	c.expire()
	if !c.noRule && slices.ContainsFunc(c.connections, func(conn *connection) bool { return c.knows(s, t, conn) }) {
		return nil
	}
	if c.timesOutLate {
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
		closes := c.knows(s, t, conn) && (conn.socket == s || c.closesForOthers)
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
	if !c.keepsOrphans {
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
