package simulation

import (
	"time"

	"cptgw/logix"
)

// ending tells apart the faults that are undone when their time is up.
type ending struct {
	kind       kind
	controller int
	tag        tag
}

// during calls set with true now, and with false once the last such fault is over.
func (w *world) during(e *event, set func(on bool)) {
	key := ending{e.kind, e.controller, e.tag}
	w.endings[key]++
	set(true)
	w.after(e.lasts, func() {
		if w.endings[key]--; w.endings[key] == 0 {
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
	case crash, restart:
		w.restart(e)
	case leaseLost:
		w.loseLease(e)
	case programMode:
		c.trouble(until)
		w.during(e, func(on bool) {
			if c.mode = logix.ModeRun; on {
				c.mode = logix.ModeProgram
			}
		})
	case download, wrongProject:
		w.download(e)
	case onlineEdit:
		w.edit(e, func(tag, *cell) {})
	case typeChanged:
		w.edit(e, func(_ tag, cell *cell) {
			if to, ok := map[logix.Type]logix.Type{logix.DINT: logix.REAL, logix.REAL: logix.DINT}[cell.value.Type()]; ok {
				cell.value, cell.strayAt = valueOf(to, cell.value.Float64()), w.time
			}
		})
	case typeUnfit, readOnly, noAccess, tagMissing:
		w.during(e, func(on bool) { w.edit(e, func(t tag, cell *cell) { cell.spoil(e.kind, t, on, w.time, until) }) })
	case zeroDivisor:
		w.during(e, func(on bool) { c.set(divisor, map[bool]float64{false: modulus}[on], w.time) })
	case badSubscript:
		w.during(e, func(on bool) { c.set(index, map[bool]float64{true: elementCount}[on], w.time) })
	case rival:
		w.rival(e.controller, until)
	case ladder, readRefused, writeRefused, strayWrite, strayValid, otherWriter:
		w.touch(e)
	default:
		if w.file = w.file.edited(e); w.process != nil {
			w.process.reload(w.file)
		}
	}
}

// edit is an online edit of a tag, or of the whole array.
func (w *world) edit(e *event, change func(tag, *cell)) {
	c := w.controllers[e.controller]
	c.edition++
	c.trouble(w.time)
	for _, until := range c.stalledUntil { // that scan may be the one to notice the edit
		c.trouble(until)
	}
	for t := range tagCount {
		if t == e.tag || t.isElement() && e.tag.isElement() {
			change(t, &c.cells[t])
		}
	}
}

// spoil makes a tag unfit, or fit again.
func (c *cell) spoil(k kind, t tag, on bool, now, until time.Duration) {
	c.troubledUntil = max(c.troubledUntil, until)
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
		typ = map[logix.Type]logix.Type{logix.BOOL: logix.DINT, logix.DINT: logix.BOOL}[typ]
	}
	c.value, c.strayAt = valueOf(typ, map[tag]float64{divisor: modulus}[t]), now
}

// download brings either fresh tags, or those of a project that was saved while the gateway ran.
func (w *world) download(e *event) {
	c, saved := w.controllers[e.controller], w.controllers[e.controller].cells
	c.trouble(w.time + e.lasts)
	w.during(e, func(on bool) {
		c.edition++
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
	end := func() {
		w.process = nil
		w.after(e.lasts, w.start)
	}
	switch {
	case p == nil:
	case e.kind == crash:
		end()
	default:
		p.stop(end)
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
		p.after(e.delay, func() { p.call(l.controller.Shed) })
		p.after(e.lasts, func() {
			if l.ending {
				return
			}
			if p.take(l, e.seed%2 == 0); l.controller.IsShed() {
				p.bind(l)
			}
		})
	})
}

// rival moves the heartbeat, and clears the valid tags when it stops, as a second gateway would.
func (w *world) rival(controller int, until time.Duration) {
	c := w.controllers[controller]
	if w.time < until {
		c.set(beat, c.cells[beat].value.Float64()+100, w.time)
		w.after(min(time.Second, until-w.time), func() { w.rival(controller, until) })
		return
	}
	w.tracef("== end of rival")
	for t := valid0; t < beat; t++ {
		c.set(t, 0, w.time)
	}
	if w.process != nil {
		w.process.reference.rivalLeft(controller)
	}
}
