package sim

import (
	"time"

	"cptgw/internal/base/wire"
)

// Request is a CIP message that has arrived and is not yet served.
type Request struct {
	Link      int // numbers the TCP connections from 1
	Connected bool
	Service   wire.Service // that of the inner request, for an Unconnected Send
	Class     wire.Class   // 0 for a tag
	Reads     int          // the tag reads in it
	Writes    int          // the tag writes in it
	Stamp     bool         // it asks for the change stamp
	Message   []byte       // valid only during the call
}

// Fault says what goes wrong with one request. The zero Fault is nothing.
type Fault struct {
	Action Action
	Refuse wire.Status     // if not zero, the request is not carried out and gets this status
	Delay  time.Duration   // the reply is this much later
	Hold   <-chan struct{} // the reply waits until this is closed
}

// Action is the fate of a request and its reply.
type Action uint8

// The actions. From DropReply on, the request is carried out first, so a write takes effect.
const (
	Answer           Action = iota
	DropRequest             // nothing happens
	CutBeforeRequest        // the socket is closed
	DropReply               // no reply is sent
	CutBeforeReply          // the socket is closed
	HalfReply               // half of the frame is sent, and nothing more on that socket
	HalfReplyThenCut        // half of the frame is sent, and the socket is closed
)

// OnRequest sets a hook that runs before each CIP message is served; nil
// removes it. The hook may call any method but Close. It runs on the socket's
// own goroutine, so calls for different sockets overlap.
func (c *Controller) OnRequest(hook func(Request) Fault) { c.locked(func() { c.onRequest = hook }) }

// CutLinks closes every socket. New ones are accepted.
func (c *Controller) CutLinks() { c.locked(c.cutLinks) }

// SetRefusing makes the controller close each new socket at once. It keeps its
// port, which another process could otherwise take.
func (c *Controller) SetRefusing(on bool) { c.locked(func() { c.refusing = on }) }

// SetSilent makes the controller discard all that arrives, and close nothing.
func (c *Controller) SetSilent(on bool) { c.locked(func() { c.silent = on }) }

// ForgetConnections drops every CIP connection and leaves the sockets open.
// Requests on the old connections get no reply.
func (c *Controller) ForgetConnections() { c.locked(c.forgetConnections) }

// Restart closes every socket and forgets all sessions and connections. Tags keep their values.
func (c *Controller) Restart() {
	c.locked(func() {
		c.cutLinks()
		c.forgetConnections()
	})
}

// describe summarizes a message for the OnRequest hook. It leaves out what cannot be parsed.
func describe(link int, packet wire.Packet) Request {
	summary := Request{Link: link, Connected: packet.Connected, Message: packet.Message}
	message, _ := wire.Unwrap(packet.Message)
	request, _ := wire.ParseRequest(message)
	summary.Service, summary.Class = request.Service, summary.count(request)
	if request.Service == wire.MultipleService {
		entries, _ := wire.ParseMultiple(request.Data)
		for i := range entries.Len() {
			entry, _ := wire.ParseRequest(entries.Entry(i))
			summary.count(entry)
		}
	}
	return summary
}

// count adds one service to the summary, and returns its class.
func (r *Request) count(request wire.Request) wire.Class {
	class := classOf(request.Path)
	switch {
	case request.Service == wire.GetInstanceAttributeList:
		return wire.ClassSymbol
	case class != 0 && class != wire.ClassSymbol:
		r.Stamp = r.Stamp || class == wire.ClassController
		return class
	case isRead(request.Service):
		r.Reads++
	case isWrite(request.Service):
		r.Writes++
	}
	return 0
}

func classOf(path []byte) wire.Class {
	if len(path) < 2 || wire.SegmentKind(path[0]) != wire.ClassSegment {
		return 0
	}
	return wire.Class(path[1])
}
