package takeoversim

import (
	"time"

	"cptgw/gateway/internal/lease"
)

// fault is something that happens to a gateway or to the controller.
type fault uint8

// The order matters. The faults up to scansHang cost the owner its lease, those from silentController
// on stop the controller itself, and all but tagZeroed also strike alone, so that their gap is measured.
const (
	orderlyStop fault = iota
	drain
	crash
	powerLoss
	pulledCable
	pause
	scansHang
	standbyCrash
	onlineEdit
	reload
	newRanking
	silentController
	programMode
	switchover
	tagZeroed
	faultCount
)

// outage is the least time for which a fault that strikes alone lasts.
const outage = 6 * time.Second

// strike starts a fault on h, or on the controller, that ends after d.
func (w *world) strike(f fault, h *host, d time.Duration) {
	c, p := &w.controller, h.process
	if p == nil {
		return
	}
	w.report.faults[f]++
	switch f {
	case orderlyStop:
		p.stopping, p.conditions.Drained = true, true
	case drain:
		p.conditions.Drained = true
		w.after(d, func() { p.conditions.Drained = p.stopping })
	case crash, standbyCrash, powerLoss:
		p.end(f != powerLoss)
	case pulledCable:
		h.cutUntil = max(h.cutUntil, w.now+d)
	case pause:
		p.pausedUntil = max(p.pausedUntil, w.now+d)
	case scansHang:
		p.hungUntil = max(p.hungUntil, w.now+d)
	case onlineEdit:
		c.project++
	case reload:
		for _, load := range w.workloads {
			load.editConfig()
		}
		for _, member := range w.hosts { // each gets the file in its own time
			w.after(w.upTo(d), func() { w.reload(member) })
		}
	case newRanking:
		w.first = h
		for _, member := range w.hosts { // each learns of it in its own time
			w.after(w.upTo(time.Second), func() { w.assignRole(member) })
		}
	case silentController:
		w.silentUntil = max(w.silentUntil, w.now+d)
	case programMode:
		w.setRunning(false)
		w.after(d, func() { w.setRunning(true) })
	case switchover:
		w.silentUntil = max(w.silentUntil, w.now+d)
		c.switchOver(w.chance(0.5))
	case tagZeroed:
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
	for _, load := range w.workloads {
		load.runLadder(running)
	}
}

func (w *world) runLadder() {
	w.setRunning(w.controller.running)
	w.after(w.upTo(6*time.Second), w.runLadder)
}

func (w *world) role(h *host) lease.Role {
	switch {
	case !w.isCluster:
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

// revive starts a gateway on a host that has none.
func (w *world) revive(h *host) {
	if h.process == nil {
		w.start(h, w.role(h))
	}
}
