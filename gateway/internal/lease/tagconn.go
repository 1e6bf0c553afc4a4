package lease

import "time"

// tagConn is what a gateway knows of its tag connection. No scan uses that
// connection, so its replies show how quick the network and the controller are.
type tagConn struct {
	open              bool
	tries             backoff
	used              time.Time
	swapsInOneRequest bool
	hasReplied        bool
	replies           [3]time.Duration // how long the latest ones took, newest first
}

func (c *tagConn) isTimed() bool { return c.open && c.hasReplied }

// replyTime is the median, so that one late reply changes nothing.
func (c *tagConn) replyTime() time.Duration {
	x, y, z := c.replies[0], c.replies[1], c.replies[2]
	return max(min(x, y), min(max(x, y), z))
}

// noteTagConn follows each step that has used the tag connection or its socket.
func (m *Machine) noteTagConn(now time.Time, r Result) {
	switch c, took := &m.tagConn, now.Sub(m.stepBegan); {
	case m.step.Action == Open && r.Outcome == Succeeded:
		c.open, c.used = true, m.stepBegan
		m.clear(ConnRefused)
	case m.step.Action == Open:
		m.raise(ConnRefused, r.Err)
	case r.Outcome == Broken:
		*c = tagConn{tries: c.tries}
		m.justPolled = false
	case m.step.Action == Probe: // it only borrows the socket
	case c.hasReplied:
		c.used, c.swapsInOneRequest, c.replies = m.stepBegan, r.Together, [...]time.Duration{took, c.replies[0], c.replies[1]}
	default:
		*c = tagConn{open: true, used: m.stepBegan, swapsInOneRequest: r.Together, hasReplied: true, replies: [...]time.Duration{took, took, took}}
	}
}

// isQuick reports whether requests cost so little that a few more a second do not matter.
func (m *Machine) isQuick() bool { return m.tagConn.replyTime() <= quickReply }

// isSlow reports whether a read and then a write would not fit claimWindow.
func (m *Machine) isSlow() bool { return m.tagConn.replyTime() > claimWindow/2 }

// isTooSlow reports whether a claim, or the tenure after it, could be expected to fail.
func (m *Machine) isTooSlow() bool { return m.tagConn.replyTime() > m.SlowestRead() }

// SlowestRead returns how long a read of the owner tag may take, in however many requests.
func (m *Machine) SlowestRead() time.Duration {
	if !m.tagConn.swapsInOneRequest {
		return claimWindow
	}
	return SlowestReply(m.timeout)
}
