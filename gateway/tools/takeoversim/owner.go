package takeoversim

import (
	"time"

	"cptgw/gateway/internal/lease"
)

// asOwner is all that a workload's scans can do in a tenure. Its methods block in simulated time.
type asOwner struct {
	*tenure
	thread *thread
}

type tenure struct {
	process *process
	number  int // among the tenures of all gateways
	conn    *clientConn
	client  *socket
	state   lease.Tenure
	overdue int // how many writes wait for a renewal

	succession  lease.Succession
	wasObserved bool // nothing kept the gateway from seeing when the owner before it stopped
}

// isLost reports whether no write can succeed any more.
func (t *asOwner) isLost() bool { return t.state.Number == 0 }

// isOver reports whether the scans must end.
func (t *asOwner) isOver() bool { return t.isLost() || t.state.Finishing }

// mustClear reports whether the scans must clear the valid tags before they
// end, because the tenure is finishing and no standby is ready.
func (t *asOwner) mustClear() bool { return t.state.MustClear }

// sleep returns at a time on the gateway's clock, after a reload, or when the scans must end.
// It reports whether they may go on.
func (t *asOwner) sleep(until time.Time) bool { return t.process.sleepScans(t.thread, until, t.isOver) }

// sleepScans sleeps as [asOwner.sleep] says, and then for as long as the scans are made to hang.
func (p *process) sleepScans(t *thread, until time.Time, isOver func() bool) bool {
	reloads := p.reloads
	t.await(until, func() bool { return isOver() || p.reloads != reloads })
	for p.world.now < p.hungUntil {
		t.sleep(p.hungUntil - p.world.now)
	}
	return !isOver()
}

// read sends a request on an ordinary connection, and reports whether it was
// answered. serve runs when the controller carries it out.
func (t *asOwner) read(serve func()) bool { return t.process.read(t.thread, t.client, serve) }

func (p *process) read(t *thread, client *socket, serve func()) bool {
	answered := t.exchange(client, nil, scanRead, serve)
	if !answered {
		p.keeper.wake()
	}
	return answered
}

// write sends one packet on the lease connection, unless the tenure ends or
// notAfter passes while it waits for the right to write. serve runs when the controller carries it out.
// The outcome is Succeeded, Refused if it was not sent, or Broken if unknown.
func (t *asOwner) write(notAfter time.Time, serve func()) lease.Outcome {
	p := t.process
	limit := func() time.Time {
		if notAfter.Before(t.state.Until) {
			return notAfter
		}
		return t.state.Until
	}
	outcome := lease.Refused
	for outcome == lease.Refused && t.awaitPermit(notAfter) {
		outcome = p.request(t.thread, t.conn, scanWrite, limit, func() {
			p.world.noteWrite(t.tenure)
			serve()
		})
	}
	if outcome == lease.Refused {
		p.world.report.reached[writeWithheld]++
	}
	return outcome
}

func (t *asOwner) awaitPermit(notAfter time.Time) bool {
	p := t.process
	isSettled := func() bool { return t.isLost() || !p.time().After(t.state.Until) }
	if !isSettled() {
		p.world.report.reached[writeWaited]++
		t.overdue++
		t.thread.await(notAfter, isSettled)
		t.overdue--
	}
	return isSettled() && !t.isLost() && !p.time().After(notAfter)
}
