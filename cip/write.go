package cip

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// Write writes values to tags of the batch: by name, with each tag's own type,
// and bits by Read-Modify-Write. Indexes must be distinct and ascending. The
// writes of one call reach the controller in no set order, and none is retried.
//
// Each Err becomes nil, a refusal, [logix.ErrNotSent] or [logix.ErrOutcomeUnknown].
// No request leaves after notAfter, unless that is zero; what is left is
// ErrNotSent, and Write returns nil. If ctx ends, requests in flight get another second.
//
// A write with ReadFirst follows a read of its tag by name, in the same packet
// or, on a target that takes one service at a time, in the request before.
func (b *Batch) Write(ctx context.Context, writes []logix.Write, notAfter time.Time) error {
	return b.write(ctx, b.client, writes, exchange{notAfter: notAfter})
}

// write sends over the connections of via, within the limits of x.
func (b *Batch) write(ctx context.Context, via *Client, writes []logix.Write, x exchange) error {
	for i := range writes {
		writes[i].Err, writes[i].Before = logix.ErrNotSent, logix.Reading{}
	}
	if err := b.client.checkUsable(b.project); err != nil {
		return err
	}
	b.PrepareWrites()
	if err := b.admit(writes); err != nil {
		return err
	}
	plan := b.writes
	plan.encode()
	w := writePass{Batch: b, outcomes: writes}
	x.messages, x.project, x.writes, x.inOrder, x.priority = plan.messages, b.project, true, plan.split, b.priority
	err := via.run(ctx, &x, func(i int, reply wire.Reply) error { return plan.unpack(i, reply, w.take) })
	for _, d := range plan.pending[:plan.services[plan.firstServices[x.sent]]] {
		if err != nil && errors.Is(writes[d.write].Err, logix.ErrNotSent) {
			writes[d.write].Err = logix.ErrOutcomeUnknown
		}
	}
	if err == nil || errors.Is(err, errTooLate) || w.needsLoadErr != nil && needsLoad(err) {
		return w.needsLoadErr
	}
	return err
}

// admit puts the writes that may be sent in the plan's pending list, and gives each of the others its error.
func (b *Batch) admit(writes []logix.Write) error {
	plan, previous := b.writes, -1
	plan.pending = slices.Grow(plan.pending[:0], len(writes))
	for i := range writes {
		w := &writes[i]
		if w.Index <= previous || w.Index >= len(b.tags) {
			return fmt.Errorf("write %d has index %d; indexes must ascend, from 0 to %d", i, w.Index, len(b.tags)-1)
		}
		previous = w.Index
		switch tag, at := &b.tags[w.Index], plan.positions[w.Index]; {
		case at < 0:
			w.Err = plan.problems[w.Index]
		case w.Value.Type() != plan.targets[at].valueType:
			w.Err = fmt.Errorf("%s has type %s and cannot take a value of type %s; convert the value first", tag.Path, tag.Type, w.Value.Type())
		default:
			plan.pending = append(plan.pending, pendingWrite{at, int32(i), w.Value, w.ReadFirst})
		}
	}
	return nil
}

// writePass takes the replies to one Write.
type writePass struct {
	*Batch
	outcomes     []logix.Write
	needsLoadErr error // a refusal that calls for Load, if there was one
}

func (w *writePass) take(service int, reply wire.Reply) error {
	plan := w.writes
	pending := plan.pending[plan.services[service]:plan.services[service+1]]
	if len(pending) == 0 {
		w.takeBefore(plan.pending[plan.services[service+1]:plan.services[service+2]], reply)
	}
	for _, d := range pending {
		outcome := &w.outcomes[d.write]
		switch {
		case reply.Status.General == wire.StatusOK:
			outcome.Err = nil
		case !isRefusal(reply.Status) || reply.Status.General == wire.StatusReplyTooLarge:
			outcome.Err = logix.ErrOutcomeUnknown // it may have been carried out before the reply was cut
		default:
			outcome.Err = explainRefusal("writing "+w.tags[outcome.Index].Path.String(), reply.Status, onTag)
			if needsLoad(outcome.Err) {
				w.needsLoadErr = w.project.noteError(outcome.Err)
			}
		}
	}
	return nil
}

// takeBefore takes the reply to the read that precedes these writes. A failed read sets only their
// Before, and leaves the outcome of the writes alone.
func (w *writePass) takeBefore(pending []pendingWrite, reply wire.Reply) {
	targets := w.writes.targets
	head, last := &targets[pending[0].target], &targets[pending[len(pending)-1].target]
	data, err := elementsOf(reply, w.tags[head.tag].Path, head.word, int(last.element-head.element)+1)
	for _, d := range pending {
		switch t, outcome := &targets[d.target], &w.outcomes[d.write]; {
		case !d.readFirst:
		case err != nil:
			outcome.Before.Err = err
		default:
			outcome.Before.Value = valueAt(data[int(t.element-head.element)*t.word.Size():], t.word, int(t.bit))
		}
	}
}
