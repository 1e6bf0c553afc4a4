package simulation

import (
	"errors"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/logix"
)

// fault tells apart the faults that are undone when their time is up.
type fault struct {
	kind       kind
	controller int
	tag        tag
}

// during calls set with true now, and with false once the last such fault is over.
func (w *world) during(e *event, set func(on bool)) {
	key := fault{e.kind, e.controller, e.tag}
	w.inForce[key]++
	set(true)
	w.after(e.lasts, func() {
		if w.inForce[key]--; w.inForce[key] == 0 {
			w.tracef("== end of %s", kindNames[e.kind])
			set(false)
		}
	})
}

func (w *world) strike(e *event) {
	w.note(e)
	c, until := w.controllers[e.controller], w.time+e.lasts
	switch e.kind {
	case linkDown, requestsLost, repliesLost, repliesLate, requestsLate, scanStalls, lookupsSlow:
		n := &w.networks[e.controller]
		if n.faults[e.kind].until, n.faults[e.kind].delay = until, e.delay; e.kind == scanStalls {
			n.stalledPeriod = e.rung.period
		} else if e.kind <= repliesLost {
			c.trouble(until)
		}
	case pause:
		w.pausedUntil = max(w.pausedUntil, until)
		for _, c := range w.controllers {
			c.trouble(until)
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
		c.trouble(until)
		w.during(e, func(on bool) { c.setRunning(!on, w.time) })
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
		w.during(e, func(on bool) {
			if w.edit(e, func(t tag, cell *cell) { cell.spoil(e.kind, t, on, w.time, until) }); e.kind == typeUnfit && e.tag.isOfIdiom() {
				w.forgetSums(e.controller) // a BOOL keeps no total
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
	case ladder, readRefused, writeRefused, strayWrite, strayValid, otherWriter:
		w.touch(e)
	default:
		w.isRephased = w.isRephased || e.kind == changePeriod
		if w.file = w.file.edited(e); w.process != nil {
			w.process.reload(w.file)
		}
	}
}

// setFor gives a source a value that is a cause for trouble, for a while.
func (w *world) setFor(e *event, t tag, value float64) {
	c := w.controllers[e.controller]
	c.cells[t].trouble(w.time + e.lasts)
	w.during(e, func(on bool) {
		if c.set(t, value, w.time); !on {
			c.set(t, firstValues[t], w.time)
		}
	})
}

// edit is an online edit of a tag, or of the whole array.
func (w *world) edit(e *event, change func(tag, *cell)) {
	c := w.controllers[e.controller]
	c.edition++
	c.trouble(w.time)
	c.editedAt = w.time
	for t := range tagCount {
		if t == e.tag || t.isElement() && e.tag.isElement() {
			change(t, &c.cells[t])
		}
	}
}

// spoil makes a tag unfit, or fit again.
func (c *cell) spoil(k kind, t tag, on bool, now, until time.Duration) {
	c.trouble(until)
	switch k {
	case readOnly, noAccess:
		if c.access = logix.ReadWrite; on {
			c.access = map[kind]logix.Access{readOnly: logix.ReadOnly, noAccess: logix.NoAccess}[k]
		}
		return
	case tagMissing:
		c.missing = on
	}
	typ := t.usualType()
	if k == typeUnfit && on {
		typ = map[bool]logix.Type{true: logix.DINT, false: logix.BOOL}[typ == logix.BOOL]
	}
	c.store(valueOf(typ, firstValues[t]), now)
}

// download brings either fresh tags, or those of a project that was saved while the gateway ran.
func (w *world) download(e *event) {
	c, saved := w.controllers[e.controller], w.controllers[e.controller].cells
	c.trouble(w.time + e.lasts)
	w.during(e, func(on bool) {
		c.edition++
		w.forgetSums(e.controller)
		c.downloadedAt, c.editedAt = w.time, w.time
		if c.load(w.time); e.kind == download {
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

// loseLease has the gateway stand by for a while. No other gateway writes here; package lease/world has those.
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

// holdResults is for an audit log that is behind. A new process begins with no lines that wait.
func (w *world) holdResults(e *event) {
	for _, c := range w.controllers {
		c.trouble(w.time + e.lasts)
	}
	w.during(e, func(on bool) {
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
		c.trouble(w.time + stillTime)
		c.set(beat, c.cells[beat].value.Float64()+100, w.time)
		c.rivalAt = c.cells[beat].strayAt
		w.after(min(time.Second, until-w.time), func() { w.rival(controller, until) })
	}
}
