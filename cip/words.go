package cip

import (
	"context"
	"errors"
	"fmt"
	"time"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const wordCount, wordSize = 8, 4

// Words is the first eight elements of a DINT array, such as the tag that says
// who holds a lease, with the state of the controller just after they were read.
type Words struct {
	Values [wordCount]int32
	Err    error // about the tag alone

	Mode    logix.Mode // ModeChanging if the controller did not tell it this time
	Serial  uint32     // of the CPU; 0 if it did not tell
	Changed bool       // the project must be loaded again

	// Together is true if the read of the words and a change to them go in one request.
	Together bool
	// ChangeErr is nil if the controller confirmed the change, or if none was asked for. Otherwise it says why not.
	ChangeErr error
}

// ReadWords reads a DINT array by name, in one request with the mode and the change stamp where the
// target allows. It needs no Lookup, works during a Load, and does not count against
// MaxRequestsPerSecond. Its error is about the connection.
//
// It refuses a module's input, in Words.Err. It refuses an alias of an input too, if the tag has been looked up.
func (c *Client) ReadWords(ctx context.Context, tag logix.Path) (Words, error) {
	return c.readWords(ctx, c, tag, nil, time.Time{})
}

// ReadWords is [Client.ReadWords] over the lease.
func (l *Lease) ReadWords(ctx context.Context, tag logix.Path) (Words, error) {
	return l.readWords(ctx, tag, nil, time.Time{})
}

// SwapWords is [Lease.ReadWords] followed by [Lease.WriteWords]. It writes whatever the read finds: it
// is no compare-and-swap.
func (l *Lease) SwapWords(ctx context.Context, tag logix.Path, values [wordCount]int32, notAfter time.Time) (Words, error) {
	return l.readWords(ctx, tag, func(path []byte) []byte { return writeWords(path, values) }, notAfter)
}

// ClearBits is [Lease.ReadWords], and then clears bits of the first word by Read-Modify-Write.
func (l *Lease) ClearBits(ctx context.Context, tag logix.Path, bits uint32) (Words, error) {
	return l.readWords(ctx, tag, func(path []byte) []byte {
		if len(tag.Segments[len(tag.Segments)-1].Index) == 0 {
			path = wire.AppendLogical(path, wire.ElementSegment, 0)
		}
		return wire.AppendModify(nil, path, wordSize, 0, uint64(bits))
	}, time.Time{})
}

func (l *Lease) readWords(ctx context.Context, tag logix.Path, change func(path []byte) []byte, notAfter time.Time) (Words, error) {
	words, err := l.client.readWords(ctx, l.line, tag, change, notAfter)
	return words, l.explain(err)
}

// readWords reads the words over the connections of via. If change is not nil, the request that it
// returns is sent right after the read.
func (c *Client) readWords(ctx context.Context, via *Client, tag logix.Path, change func(path []byte) []byte, notAfter time.Time) (Words, error) {
	p := c.project.Load()
	words := Words{Mode: logix.ModeChanging, Changed: true}
	if p == nil {
		p = newProject(c.size)
		p.stale.Store(true)
	} else if p.identitySize == 0 {
		words.Mode = logix.ModeUnknown
	}
	path, err := c.wordsPath(tag)
	if err != nil {
		words.Err = err
		return words, nil // the error is about the tag, and not the connection
	}
	plan := &readPlan{spans: make([]span, 1)}
	plan.reset(&p.abilities)
	plan.add(wire.AppendRead(nil, path, wordCount), wire.ReplyHeaderSize+wire.DataType{Atomic: logix.DINT}.Size()+wordCount*wordSize)
	if change != nil {
		plan.spans, words.ChangeErr = make([]span, 2), logix.ErrNotSent
		plan.add(change(path), wire.ReplyHeaderSize)
	}
	words.Together = p.batching && len(plan.messages) == 0
	plan.addCheck(&p.abilities)
	x := exchange{messages: plan.messages, fence: plan.fence, notAfter: notAfter, writes: change != nil, priority: urgent}
	take := func(service int, reply wire.Reply) (err error) {
		switch service {
		case plan.stamp:
			err = p.checkStamp(reply)
		case plan.identity:
			err = words.takeIdentity(p, reply)
		case 0:
			words.Err = words.takeValues(p, tag, reply)
		default:
			words.ChangeErr = writeRefusal(tag, reply.Status)
			x.notAfter = time.Time{} // the deadline is for the change; a check in a later request must still be sent
		}
		if needsLoad(p.noteError(err)) {
			return nil
		}
		return err
	}
	err = via.run(ctx, &x, func(i int, reply wire.Reply) error { return plan.unpack(i, reply, take) })
	if errors.Is(err, errTooLate) {
		words.Err = logix.ErrNotSent
	} else if err != nil {
		return Words{Mode: logix.ModeChanging}, err
	}
	words.Changed = p.stale.Load()
	return words, nil
}

func (c *Client) wordsPath(tag logix.Path) ([]byte, error) {
	const room = wire.MultipleRequestSize + wire.MultipleEntrySize + 3*2 + wordCount*wordSize // around the path in a write
	path := wire.AppendTagPath(nil, tag, 0)
	if len(tag.Segments) == 0 || tag.HasBit || len(path) > min(wire.MaxPathSize, c.size-room) {
		return nil, fmt.Errorf("%q does not name an array; use a tag of type DINT[%d]", tag, wordCount)
	}
	return path, nil
}

func (w *Words) takeIdentity(p *project, reply wire.Reply) error {
	mode, err := p.checkMode(reply)
	if err == nil {
		id, _ := wire.ParseIdentity(reply.Data) // a reply cut short after the mode leaves the serial 0
		w.Mode, w.Serial = mode, id.Serial
	}
	return err
}

func (w *Words) takeValues(p *project, tag logix.Path, reply wire.Reply) error {
	if reply.Status.General != wire.StatusOK {
		return explainRefusal(fmt.Sprintf("reading %d elements of %s", wordCount, tag), reply.Status, onTag)
	}
	// Only an earlier Lookup can have shown that the tag is an alias of an input.
	known, _ := p.lookUpKnown(tag)
	if words := (logix.Tag{Path: tag, Feed: known.Tag.Feed}); words.IsFed() { // a module overwrites this tag, so it cannot say who holds a lease
		return words.CheckKeepsValue()
	}
	kind, data, _ := wire.ParseTagData(reply.Data) // a short reply has no type
	if kind.Atomic != logix.DINT || len(data) < wordCount*wordSize {
		return fmt.Errorf("%s reads as %d bytes of %s; make it a DINT[%d]", tag, len(data), typeName(kind), wordCount)
	}
	r := wire.NewReader(data)
	for i := range w.Values {
		w.Values[i] = int32(r.Uint32())
	}
	return nil
}

// WriteWords writes the first eight elements of a DINT array by name, in one service. [Lease.Allow]
// does not limit it. It returns [logix.ErrNotSent] if the request could not be sent by notAfter,
// unless that is zero.
func (l *Lease) WriteWords(ctx context.Context, tag logix.Path, values [wordCount]int32, notAfter time.Time) error {
	path, err := l.client.wordsPath(tag)
	if err != nil {
		return err
	}
	var status wire.Status
	x := exchange{messages: [][]byte{writeWords(path, values)}, notAfter: notAfter, writes: true, priority: urgent}
	err = l.run(ctx, &x, func(_ int, reply wire.Reply) error {
		status = reply.Status
		return nil
	})
	switch {
	case errors.Is(err, errTooLate):
		return logix.ErrNotSent
	case err == nil:
		return writeRefusal(tag, status)
	}
	return err
}

func writeWords(path []byte, values [wordCount]int32) []byte {
	request := wire.AppendWrite(nil, path, logix.DINT, wordCount)
	for _, value := range values {
		request = wire.AppendUint32(request, uint32(value))
	}
	return request
}

func writeRefusal(tag logix.Path, status wire.Status) error {
	if status.General == wire.StatusOK {
		return nil
	}
	return explainRefusal("writing "+tag.String(), status, onTag)
}
