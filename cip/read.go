package cip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// maxReadAttempts lets a tag go through every readMethod within one Read.
const maxReadAttempts = int(byName) + 1

// Read fills into with a Reading for each tag, and returns the controller's
// mode. The project's change stamp and the mode are checked after every tag has
// been answered; an empty batch is that check alone. If the error is not nil,
// so is that of every Reading.
//
// The values are no snapshot: the controller's logic runs between services.
func (b *Batch) Read(ctx context.Context, into []logix.Reading) (logix.Mode, error) {
	return b.ReadBy(ctx, into, time.Time{})
}

// ReadBy is Read with a deadline. A read that takes several requests sends none after notAfter, and
// then returns a [logix.UnfinishedRead]. The zero time sets no deadline.
func (b *Batch) ReadBy(ctx context.Context, into []logix.Reading, notAfter time.Time) (mode logix.Mode, err error) {
	if len(into) < len(b.tags) {
		return mode, fmt.Errorf("a batch of %d tags cannot be read into %d readings", len(b.tags), len(into))
	}
	if err = b.client.checkUsable(b.project); err == nil {
		mode, err = b.read(ctx, into, notAfter)
		err = b.project.noteError(err)
	}
	if err != nil {
		for i := range b.tags {
			into[i] = logix.Reading{Err: err}
		}
		return logix.ModeUnknown, err
	}
	return mode, nil
}

// ReadRequests returns over how many requests a Read spreads the tags. The check may take two more.
func (b *Batch) ReadRequests() int {
	if b.PrepareReads(); b.reads == nil {
		return 0
	}
	count, _ := slices.BinarySearch(b.reads.firstServices, len(b.reads.spans))
	return count
}

func (b *Batch) read(ctx context.Context, into []logix.Reading, notAfter time.Time) (logix.Mode, error) {
	for attempt := 1; ; {
		if b.reads == nil || b.reads.crowded && b.project.guards.avoidsCrowdedPackets() {
			b.reads = planReads(b.project, b.tags, b.methods)
		}
		r := readPass{Batch: b, into: into}
		if err := r.run(ctx, notAfter); err != nil {
			return logix.ModeUnknown, err
		}
		if r.crowdedRefused {
			continue // this cannot loop for ever, since crowded packets are avoided after two failures
		}
		if len(r.refused) == 0 || attempt == maxReadAttempts {
			return r.mode, b.client.checkUsable(b.project)
		}
		b.fallBack(r.refused)
		attempt++
	}
}

// fallBack has the tags of refused services read by a plainer method from now on.
func (b *Batch) fallBack(refused []*span) {
	if b.methods == nil {
		b.methods = make([]readMethod, len(b.tags))
	}
	for _, s := range refused {
		for _, pick := range b.reads.picks[s.first:s.end] {
			b.methods[pick.tag] = s.fallback
		}
	}
	b.reads = nil
}

// readPass is one pass over a readPlan.
type readPass struct {
	*Batch
	into []logix.Reading

	mode         logix.Mode
	needsLoadErr error   // if set, the project must be loaded again, and no value of this pass counts
	partial      []int   // services whose replies were cut short
	refused      []*span // the refused services that have a plainer method to fall back to

	crowdedRefused bool // a crowded packet was refused, and the controller has never served one
}

func (r *readPass) run(ctx context.Context, notAfter time.Time) error {
	plan := r.reads
	for _, f := range plan.unreadable {
		r.into[f.tag] = logix.Reading{Err: f.err}
	}
	x := exchange{messages: plan.messages, fence: plan.fence, priority: r.priority}
	if len(plan.messages) > 1 {
		x.notAfter = notAfter
	}
	err := r.client.run(ctx, &x, r.takeMessage)
	if errors.Is(err, errTooLate) {
		return cmp.Or[error](r.needsLoadErr, logix.UnfinishedRead{Answered: x.answered, Requests: len(x.messages)})
	}
	// A target that cannot take so many services may also fall silent or hang up.
	if r.crowdedRefused || err != nil && plan.crowded && r.client.ended.Err() != nil && !errors.Is(err, errClosed) {
		r.project.guards.noteCrowdedFailure()
	}
	if err == nil && r.needsLoadErr == nil && len(r.partial) > 0 {
		err = r.rereadPartial(ctx)
	}
	if err != nil {
		return err
	}
	return r.needsLoadErr
}

func (r *readPass) takeMessage(i int, reply wire.Reply) error {
	crowded := r.reads.isCrowded(i)
	if crowded && isRefusal(reply.Status) && !r.project.guards.has(featureCrowdedPackets) {
		r.crowdedRefused = true
		return nil
	}
	err := r.reads.unpack(i, reply, r.take)
	if crowded && err == nil && !isRefusal(reply.Status) {
		r.project.guards.add(featureCrowdedPackets)
	}
	return err
}

func (r *readPass) take(service int, reply wire.Reply) error {
	if reply.Status.General == wire.StatusPartial || reply.Status.General == wire.StatusReplyTooLarge {
		r.partial = append(r.partial, service)
		return nil
	}
	return r.takeWhole(service, reply)
}

func (r *readPass) takeWhole(service int, reply wire.Reply) (err error) {
	switch service {
	case r.reads.stamp:
		err = r.project.checkStamp(reply)
	case r.reads.identity:
		r.mode, err = r.project.checkMode(reply)
	default:
		err = r.takeSpan(&r.reads.spans[service], reply)
	}
	// The remaining replies are still taken, so that one Load is enough for all tags whose types mismatch.
	if err != nil && needsLoad(err) {
		r.needsLoadErr, err = r.project.noteError(err), nil
	}
	return err
}

func (r *readPass) takeSpan(s *span, reply wire.Reply) error {
	picks := r.reads.picks[s.first:s.end]
	if reply.Status.General != wire.StatusOK {
		kept := r.reads.refusals[s]
		if kept.status != reply.Status {
			kept = keptRefusal{reply.Status, explainRefusal("reading "+r.tags[picks[0].tag].Path.String(), reply.Status, onTag)}
			r.reads.refusals[s] = kept
			if reply.Status.General == wire.StatusPathSegment && r.project.interim.Load() != nil {
				r.project.changedTags.Store(rootOf(r.tags[picks[0].tag].Path), true) // the tag was deleted, so a later tag of that name is a new one
			}
		}
		// A transient refusal, or a refusal of the whole packet, is no reason to fall back to a plainer method.
		return r.reject(s, kept.err, !isTransient(reply.Status) && reply.Service != wire.MultipleService)
	}
	kind, data, err := wire.ParseTagData(reply.Data)
	switch {
	case err != nil:
		return fmt.Errorf("reading %s: %w", r.tags[picks[0].tag].Path, malformed(err))
	case kind != s.kind:
		return r.reject(s, r.project.explainMismatch(r.tags[picks[0].tag].Path, s.kind, kind), true)
	case len(data) < int(s.size) || kind.Atomic == 0 && len(data) != int(s.size):
		return r.reject(s, fmt.Errorf("reading %s: the controller sent %d bytes where %d belong; check that it is a Logix controller", r.tags[picks[0].tag].Path, len(data), s.size), true)
	}
	for _, pick := range picks {
		r.into[pick.tag] = logix.Reading{Value: valueAt(data[pick.offset:], pick.word, int(pick.bit))}
	}
	return nil
}

// reject gives an error to the tags of a span. If the error calls for Load, it concerns all tags, and
// is returned instead.
func (r *readPass) reject(s *span, err error, tryPlainer bool) error {
	if needsLoad(err) {
		return err
	}
	for _, pick := range r.reads.picks[s.first:s.end] {
		r.into[pick.tag] = logix.Reading{Err: err}
	}
	if tryPlainer && s.fallback != anyShortcut {
		r.refused = append(r.refused, s)
	}
	return nil
}

// rereadPartial reads again what was cut short, and then repeats the check, which must come last.
func (r *readPass) rereadPartial(ctx context.Context) error {
	plan := r.reads
	again := slices.DeleteFunc(r.partial, func(service int) bool { return service >= len(plan.spans) })
	for _, service := range append(again, plan.stamp, plan.identity) {
		var reply wire.Reply
		var err error
		switch {
		case service < 0:
			continue
		case service < len(plan.spans) && plan.spans[service].kind.Atomic != 0:
			reply, err = r.client.readFragments(ctx, plan.request(service), &plan.spans[service])
		default: // a structure is never pieced together, since a piece may end inside a member
			reply, err = r.client.call(ctx, plan.request(service))
		}
		if err != nil {
			return err
		}
		if err := r.takeWhole(service, reply); err != nil {
			return r.client.fail(withRequest(plan.request(service), err))
		}
	}
	return nil
}

// readFragments repeats a Read Tag request as Read Fragmented, and joins the fragments into one reply.
// An element that a fragment cuts in two is read again, so that no value mixes bytes from two moments.
func (c *Client) readFragments(ctx context.Context, readTag []byte, s *span) (wire.Reply, error) {
	request, _ := wire.ParseRequest(readTag) // the plan encoded it, so it is valid
	size := s.kind.Atomic.Size()
	whole := s.kind.Append(nil)
	for offset := 0; ; {
		reply, err := c.call(ctx, wire.AppendReadFragmented(nil, request.Path, int(s.size)/size, offset))
		if err != nil || isRefusal(reply.Status) {
			return reply, err
		}
		kind, data, err := wire.ParseTagData(reply.Data)
		if err != nil || kind != s.kind {
			return wire.Reply{Data: reply.Data}, nil
		}
		data = data[:len(data)/size*size]
		whole, offset = append(whole, data...), offset+len(data)
		if reply.Status.General == wire.StatusOK || len(data) == 0 || offset >= int(s.size) {
			return wire.Reply{Data: whole}, nil
		}
	}
}
