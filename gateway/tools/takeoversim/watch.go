package takeoversim

import "time"

// Watch is all that the scans of a standby can do. Its methods block in simulated time.
type Watch struct {
	process *process
	thread  *thread
	last    *tenure // the one before it
}

// Over reports whether a tenure has begun.
func (w *Watch) Over() bool { return w.process.tenure != nil && w.process.tenure != w.last }

// HasOwner reports whether the gateway knows of another that writes.
func (w *Watch) HasOwner() bool {
	return w.process.machine.Status(w.process.time()).Owner.String() != ""
}

// Sleep is as [Tenure.Sleep].
func (w *Watch) Sleep(until time.Time) bool { return w.process.rest(w.thread, until, w.Over) }

// Read is as [Tenure.Read].
func (w *Watch) Read(serve func()) bool {
	return w.process.client != nil && w.process.read(w.thread, w.process.client, serve)
}
