package simulation

import (
	"errors"
	"fmt"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/logix"
)

// Exchange is one request and its reply.
type Exchange struct {
	IsWrite  bool
	NotAfter time.Duration // the request must not leave after this time on the gateway's clock; 0 for no limit

	gateway *Gateway
	runner  *runner
	session *session
	cycle   *cycle
	done    bool

	tags     []tag // the tags to read
	readings []reading
	answer   engine.Answer

	orders []engine.Order
	writes []*write
}

func (g *Gateway) newExchange(r *runner, request engine.Request) *Exchange {
	if r.plan != request.Plan {
		r.plan, r.tags = request.Plan, nil
	}
	for _, t := range request.Tags[len(r.tags):] {
		r.tags = append(r.tags, tagsByKey[t.Path.Key()])
	}
	x := &Exchange{IsWrite: request.Kind == engine.Write, NotAfter: request.Until, gateway: g, runner: r, session: r.session, cycle: r.cycle, orders: request.Orders}
	x.tags = r.tags[:request.Count:request.Count]
	for _, at := range request.Slots {
		x.tags = append(x.tags, r.tags[at])
	}
	for _, order := range request.Orders {
		w := &write{tag: r.tags[order.Slot], value: order.New, readsFirst: order.ReadFirst}
		x.writes = append(x.writes, w)
		g.reference.ordered(x.cycle, w)
	}
	return x
}

// Leave reports whether the request may be sent now. If not, the caller ends it with logix.ErrNotSent.
func (x *Exchange) Leave() bool {
	if x.NotAfter != 0 && x.gateway.clock() > x.NotAfter {
		return false
	}
	if x.IsWrite {
		x.gateway.reference.left(x.cycle)
	}
	return true
}

// Serve has the controller carry out the request. That may happen after the gateway has given up on it.
func (x *Exchange) Serve() {
	p := x.gateway.plant
	c, now := p.controllers[x.cycle.controller], p.now()
	for _, w := range x.writes {
		if w.readsFirst {
			w.before = c.read(w.tag, now).Value
		}
		replaced := c.readingOf(w.tag, c.cells[w.tag].value, now)
		w.err = c.write(w.tag, w.value, now)
		if p.Trace != nil {
			x.gateway.reference.tracef("%v writes %v = %v %v", x.cycle, w.tag, w.value, refusal(w.err))
		}
		if w.err == nil {
			c.cells[w.tag].author = x.gateway.reference.authorOf(x.cycle, w)
			x.gateway.reference.arrived(x.cycle, w, replaced)
		}
	}
	if x.IsWrite {
		return
	}
	x.answer = engine.Answer{Readings: make([]logix.Reading, len(x.tags)), Mode: c.mode, Err: c.check(x.session.edition)}
	x.answer.Requests = len(x.tags) // one request for each tag, so that a slow scan is divided into parts
	x.readings = make([]reading, len(x.tags))
	for i, t := range x.tags {
		x.answer.Readings[i] = c.read(t, now)
		x.readings[i] = c.readingOf(t, x.answer.Readings[i].Value, now)
	}
	if p.Trace != nil {
		text := ""
		for i, t := range x.tags {
			text += fmt.Sprintf(" %v=%v%s", t, x.answer.Readings[i].Value, refusal(x.answer.Readings[i].Err))
		}
		x.gateway.reference.tracef("%v reads%s, in %v %s", x.cycle, text, c.mode, refusal(x.answer.Err))
	}
}

func refusal(err error) string {
	if err == nil {
		return ""
	}
	return "(" + err.Error() + ")"
}

// End gives the gateway the reply. logix.ErrNotSent means that the request did not leave, and logix.ErrOutcomeUnknown that
// a write got no reply. Any other error also ends the session.
func (x *Exchange) End(err error) {
	g, r := x.gateway, x.runner
	x.done, r.out = true, nil
	outcome := err
	if errors.Is(err, logix.ErrNotSent) || errors.Is(err, logix.ErrOutcomeUnknown) {
		err = nil
	} else if err != nil {
		outcome = logix.ErrOutcomeUnknown
	}
	for i, w := range x.writes {
		x.orders[i].Err = outcome
		if outcome == nil {
			x.orders[i].Err, x.orders[i].Before = w.err, w.before
		}
		g.reference.answered(x.cycle, w, x.orders[i].Err)
	}
	answer := x.answer
	if err != nil {
		answer = engine.Answer{Err: err}
	}
	switch {
	case !x.IsWrite && errors.Is(outcome, logix.ErrNotSent):
		answer = engine.Answer{Requests: len(x.tags), Err: logix.UnfinishedRead{Requests: len(x.tags)}}
	case x.session.failure != nil:
	case answer.Err != nil:
		x.session.failure = answer.Err
		g.reference.tracef("%v fails: %v", x.cycle, answer.Err)
		g.plant.controllers[r.link.index].disturb(g.plant.now())
	case !x.IsWrite && !r.scan.IsCutOff():
		g.reference.read(x.cycle, x.tags, x.readings, answer.Mode == logix.ModeRun, x.session.project == rightProject)
	}
	r.link.countWrites(x)
	g.step(r, answer)
	g.checkReporting(r.link)
}
