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
	if err := b.client.usable(b.project); err != nil {
		return err
	}
	b.PrepareWrites()
	if err := b.admit(writes); err != nil {
		return err
	}
	plan := b.writes
	plan.encode()
	w := writing{Batch: b, outcomes: writes}
	x.messages, x.project, x.writes, x.inOrder, x.priority = plan.messages, b.project, true, plan.split, b.priority
	err := via.run(ctx, &x, func(i int, reply wire.Reply) error { return plan.unpack(i, reply, w.take) })
	for _, d := range plan.due[:plan.services[plan.firsts[x.sent]]] {
		if err != nil && errors.Is(writes[d.write].Err, logix.ErrNotSent) {
			writes[d.write].Err = logix.ErrOutcomeUnknown
		}
	}
	if err == nil || errors.Is(err, errTooLate) || w.verdict != nil && needsLoad(err) {
		return w.verdict
	}
	return err
}

// admit makes due the writes that may be sent, and refuses the others.
func (b *Batch) admit(writes []logix.Write) error {
	plan, previous := b.writes, -1
	plan.due = slices.Grow(plan.due[:0], len(writes))
	for i := range writes {
		w := &writes[i]
		if w.Index <= previous || w.Index >= len(b.tags) {
			return fmt.Errorf("write %d has index %d; indexes must ascend, from 0 to %d", i, w.Index, len(b.tags)-1)
		}
		previous = w.Index
		switch tag, position := &b.tags[w.Index], plan.positions[w.Index]; {
		case position < 0:
			w.Err = plan.problems[w.Index]
		case w.Value.Type() != plan.targets[position].takes:
			w.Err = fmt.Errorf("%s has type %s and cannot take a value of type %s; convert the value first", tag.Path, tag.Type, w.Value.Type())
		default:
			plan.due = append(plan.due, due{position, int32(i), w.Value, w.ReadFirst})
		}
	}
	return nil
}

// writing takes the replies to one Write.
type writing struct {
	*Batch
	outcomes []logix.Write
	verdict  error // the refusal that calls for Load
}

func (w *writing) take(service int, reply wire.Reply) error {
	plan := w.writes
	dues := plan.due[plan.services[service]:plan.services[service+1]]
	if len(dues) == 0 {
		w.takeBefore(plan.due[plan.services[service+1]:plan.services[service+2]], reply)
	}
	for _, d := range dues {
		outcome := &w.outcomes[d.write]
		switch {
		case reply.Status.General == wire.StatusOK:
			outcome.Err = nil
		case !isRefusal(reply.Status) || reply.Status.General == wire.StatusReplyTooLarge:
			outcome.Err = logix.ErrOutcomeUnknown // it may have been carried out before the reply was cut
		default:
			outcome.Err = refusal("writing "+w.tags[outcome.Index].Path.String(), reply.Status, onTag)
			if needsLoad(outcome.Err) {
				w.verdict = w.project.note(outcome.Err)
			}
		}
	}
	return nil
}

// takeBefore takes the reply to the read that precedes the write of dues.
// What is wrong with it concerns those readings alone.
func (w *writing) takeBefore(dues []due, reply wire.Reply) {
	targets := w.writes.targets
	head, last := &targets[dues[0].target], &targets[dues[len(dues)-1].target]
	data, err := elementsOf(reply, w.tags[head.tag].Path, head.word, int(last.element-head.element)+1)
	for _, d := range dues {
		switch t, outcome := &targets[d.target], &w.outcomes[d.write]; {
		case !d.readFirst:
		case err != nil:
			outcome.Before.Err = err
		default:
			outcome.Before.Value = valueAt(data[int(t.element-head.element)*t.word.Size():], t.word, int(t.bit))
		}
	}
}
