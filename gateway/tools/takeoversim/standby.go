package takeoversim

import "time"

// asStandby is all that a workload's scans can do between tenures. Its methods block in simulated time.
type asStandby struct {
	process *process
	thread  *thread
	last    *tenure // the gateway's tenure before this time, or nil
}

// isOver reports whether a tenure has begun.
func (w *asStandby) isOver() bool { return w.process.tenure != nil && w.process.tenure != w.last }

// hasOwner reports whether the gateway knows of another that writes.
func (w *asStandby) hasOwner() bool {
	return w.process.machine.Status(w.process.time()).Owner.String() != ""
}

// sleep is as [asOwner.sleep].
func (w *asStandby) sleep(until time.Time) bool {
	return w.process.sleepScans(w.thread, until, w.isOver)
}

// read is as [asOwner.read].
func (w *asStandby) read(serve func()) bool {
	return w.process.client != nil && w.process.read(w.thread, w.process.client, serve)
}
