package takeoversim

import (
	"time"

	"cptgw/gateway/internal/lease"
)

// Fault is something that befalls a gateway or the controller.
type Fault uint8

// The faults. Those up to Switchover also strike alone, so that their gap can be measured.
const (
	Stop Fault = iota
	Drain
	Crash
	PowerLoss
	Cable
	Pause
	ScansHang
	StandbyCrash
	OnlineEdit
	Reload
	Rerank
	Silence
	ProgramMode
	Switchover
	TagZeroed
	faultCount
)

// outage is the least time for which a fault that strikes alone lasts.
const outage = 6 * time.Second

// strike starts a fault on h, or on the controller, that ends after d.
func (w *world) strike(fault Fault, h *host, d time.Duration) {
	c, p := &w.controller, h.process
	if p == nil {
		return
	}
	w.report.Faults[fault]++
	switch fault {
	case Stop:
		p.stopping, p.conditions.Drained = true, true
	case Drain:
		p.conditions.Drained = true
		w.after(d, func() { p.conditions.Drained = p.stopping })
	case Crash, StandbyCrash, PowerLoss:
		p.end(fault != PowerLoss)
	case Cable:
		h.cutUntil = max(h.cutUntil, w.now+d)
	case Pause:
		p.pausedUntil = max(p.pausedUntil, w.now+d)
	case ScansHang:
		p.hungUntil = max(p.hungUntil, w.now+d)
	case OnlineEdit:
		c.project++
	case Reload:
		for _, plant := range w.plants {
			plant.Edit()
		}
		for _, member := range w.hosts { // each gets the file in its own time
			w.after(w.upTo(d), func() { w.reload(member) })
		}
	case Rerank:
		w.first = h
		for _, member := range w.hosts { // each learns of it in its own time
			w.after(w.upTo(time.Second), func() { w.assignRole(member) })
		}
	case Silence:
		w.silentUntil = max(w.silentUntil, w.now+d)
	case ProgramMode:
		w.setRunning(false)
		w.after(d, func() { w.setRunning(true) })
	case Switchover:
		w.silentUntil = max(w.silentUntil, w.now+d)
		c.switchOver(w.chance(0.5))
	case TagZeroed:
		c.ownerTag = lease.Words{}
		w.zeroings++
	}
	p.keeper.wake()
	w.after(d, func() { w.revive(h) })
}

func (w *world) reload(h *host) {
	if p := h.process; p != nil && w.now < p.pausedUntil {
		w.after(p.pausedUntil-w.now, func() { w.reload(h) })
	} else if p != nil {
		p.reload()
	}
}

func (w *world) setRunning(running bool) {
	w.controller.running = running
	for _, plant := range w.plants {
		plant.Ladder(running)
	}
}

func (w *world) runLadder() {
	w.setRunning(w.controller.running)
	w.after(w.upTo(6*time.Second), w.runLadder)
}

func (w *world) role(h *host) lease.Role {
	switch {
	case !w.Cluster:
		return lease.Pair
	case h == w.first:
		return lease.First
	}
	return lease.Second
}

func (w *world) assignRole(h *host) {
	if h.process != nil {
		h.process.conditions.Role = w.role(h)
	}
}

func (w *world) revive(h *host) {
	if h.process == nil {
		w.start(h, w.role(h))
	}
}
