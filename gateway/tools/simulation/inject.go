package simulation

import (
	"errors"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/logix"
)

// faultKey identifies a fault that is undone when its time is up.
type faultKey struct {
	kind       eventKind
	controller int
	tag        tag
}

// whileInForce calls set(true) now, and set(false) once this fault and all overlapping faults of its kind are over.
func (w *world) whileInForce(e *event, set func(on bool)) {
	key := faultKey{e.kind, e.controller, e.tag}
	w.inForce[key]++
	set(true)
	w.after(e.lasts, func() {
		w.inForce[key]--
		if w.inForce[key] == 0 {
			w.tracef("== end of %s", kindNames[e.kind])
			set(false)
		}
	})
}

// inject makes an event happen.
func (w *world) inject(e *event) {
	w.recordEvent(e)
	c, until := w.controllers[e.controller], w.time+e.lasts
	switch e.kind {
	case linkDown, requestsLost, repliesLost, repliesLate, requestsLate, scanStalls, lookupsSlow:
		n := &w.networks[e.controller]
		n.faults[e.kind].until, n.faults[e.kind].delay = until, e.delay
		if e.kind == scanStalls {
			n.stalledPeriod = e.rung.period
		} else if e.kind <= repliesLost {
			c.disturb(until)
		}
	case pause:
		w.pausedUntil = max(w.pausedUntil, until)
		for _, c := range w.controllers {
			c.disturb(until)
		}
	case clockSet:
		var running *Gateway
		if w.process != nil {
			running = w.process.Gateway
		}
		w.setClock(&w.folder, e.delay, running)
	case crash, restart, folderLost, folderDamaged, clockSetWhileDown:
		w.restart(e)
	case diskFull:
		w.folder.fullUntil = max(w.folder.fullUntil, until+e.lasts)
	case auditBehind:
		w.holdResults(e)
	case leaseLost:
		w.loseLease(e)
	case programMode:
		c.disturb(until)
		w.whileInForce(e, func(on bool) { c.setRunning(!on, w.time) })
	case download, wrongProject:
		w.download(e)
	case onlineEdit:
		w.edit(e, func(tag, *cell) {})
	case typeChanged:
		w.edit(e, func(_ tag, cell *cell) {
			if to, ok := map[logix.Type]logix.Type{logix.DINT: logix.REAL, logix.REAL: logix.DINT}[cell.value.Type()]; ok {
				cell.store(valueOf(to, cell.value.Float64()), w.time)
			}
		})
	case typeUnfit, readOnly, noAccess, tagMissing:
		w.whileInForce(e, func(on bool) {
			w.edit(e, func(t tag, cell *cell) { cell.setUnusable(e.kind, t, on, w.time, until) })
			if e.kind == typeUnfit && e.tag.isOfIdiom() {
				w.forgetSums(e.controller) // a tag that became a BOOL has lost its total
			}
		})
	case zeroDivisor:
		w.setFor(e, divisor, 0)
	case badSubscript:
		w.setFor(e, index, elementCount)
	case overflow:
		w.setFor(e, huge, e.value)
	case inputFails:
		w.setFor(e, inputFault, 1)
	case rival:
		w.rival(e.controller, until)
	case ladderSets, readRefused, writeRefused, strayWrite, strayValid, otherWriter:
		w.applyToTag(e)
	default:
		w.isRephased = w.isRephased || e.kind == changePeriod
		w.file = w.file.edited(e)
		if w.process != nil {
			w.process.reload(w.file)
		}
	}
}

// setFor gives a source a harmful value for as long as the event lasts.
func (w *world) setFor(e *event, t tag, value float64) {
	c := w.controllers[e.controller]
	c.cells[t].disturb(w.time + e.lasts)
	w.whileInForce(e, func(on bool) {
		c.set(t, value, w.time)
		if !on {
			c.set(t, firstValues[t], w.time)
		}
	})
}

// edit is an online edit of a tag, or of the whole array.
func (w *world) edit(e *event, change func(tag, *cell)) {
	c := w.controllers[e.controller]
	c.edition++
	c.disturb(w.time)
	c.editedAt = w.time
	for t := range tagCount {
		if t == e.tag || t.isElement() && e.tag.isElement() {
			change(t, &c.cells[t])
		}
	}
}

// setUnusable starts or ends a fault that makes a tag unusable.
func (c *cell) setUnusable(k eventKind, t tag, on bool, now, until time.Duration) {
	c.disturb(until)
	switch k {
	case readOnly, noAccess:
		c.access = logix.ReadWrite
		if on {
			c.access = map[eventKind]logix.Access{readOnly: logix.ReadOnly, noAccess: logix.NoAccess}[k]
		}
		return
	case tagMissing:
		c.missing = on
	}
	typ := t.usualType()
	if k == typeUnfit && on {
		typ = logix.BOOL
		if t.usualType() == logix.BOOL {
			typ = logix.DINT
		}
	}
	c.store(valueOf(typ, firstValues[t]), now)
}

// download loads a project. Depending on the event's seed, the Dests get initial values or the values that they had when
// the download began.
func (w *world) download(e *event) {
	c, saved := w.controllers[e.controller], w.controllers[e.controller].cells
	c.disturb(w.time + e.lasts)
	w.whileInForce(e, func(on bool) {
		c.edition++
		w.forgetSums(e.controller)
		c.downloadedAt, c.editedAt = w.time, w.time
		c.load(w.time)
		if e.kind == download {
			c.busy = on
		} else if c.project = rightProject; on {
			c.project = "Other"
		}
		for t := dest0; t < tagCount && e.seed%2 == 0; t++ {
			c.set(t, saved[t].value.Float64(), w.time)
		}
	})
}

func (w *world) restart(e *event) {
	p := w.process
	end := func(inOrder bool) {
		p.End(inOrder)
		w.process = nil
		switch e.kind {
		case folderLost, folderDamaged:
			w.folder.wipe(e.kind == folderDamaged)
		case clockSetWhileDown:
			w.setClock(&w.folder, e.delay, nil)
		}
		w.after(e.lasts, w.start)
	}
	switch {
	case p == nil:
	case e.kind == crash || e.kind != restart && e.seed%2 == 0:
		end(false)
	default:
		p.stop(func() { end(true) })
	}
}

// loseLease has the gateway stand by for a while. No other gateway writes meanwhile; the simulation of pairs covers that.
func (w *world) loseLease(e *event) {
	p := w.process
	if p == nil {
		return
	}
	p.after(0, func() {
		l := p.links[e.controller]
		if l == nil || l.ending || l.controller.IsStandby() {
			return
		}
		p.standBy(l)
		p.after(e.lasts, func() {
			if !l.ending {
				p.take(l, engine.Succession{})
			}
		})
	})
}

// holdResults acts as an audit log that is behind. A process that starts meanwhile has no waiting lines, and is not held.
func (w *world) holdResults(e *event) {
	for _, c := range w.controllers {
		c.disturb(w.time + e.lasts)
	}
	w.whileInForce(e, func(on bool) {
		var reason error
		if on {
			reason = errors.New("the audit log is behind")
		}
		if p := w.process; p != nil {
			p.after(0, func() { p.call(func() { p.engine.Hold(reason) }) })
		}
	})
}

// rival moves the heartbeat as a second gateway would.
func (w *world) rival(controller int, until time.Duration) {
	c := w.controllers[controller]
	if w.time < until {
		c.disturb(w.time + heartbeatStillTime)
		c.set(heartbeatTag, c.cells[heartbeatTag].value.Float64()+100, w.time)
		c.rivalAt = c.cells[heartbeatTag].strayAt
		w.after(min(time.Second, until-w.time), func() { w.rival(controller, until) })
	}
}
