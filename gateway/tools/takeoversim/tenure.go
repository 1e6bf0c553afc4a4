package takeoversim

import (
	"time"

	"cptgw/gateway/internal/lease"
)

// Plant is the controller's tags, and the scans that gateways run on them.
type Plant interface {
	// Start returns the scans of a gateway that has just started on a host, and has that clock.
	Start(host int, clock func() time.Time) Scans
	// Ladder is called now and then, and whenever the controller enters or leaves Run.
	Ladder(running bool)
	// Edit changes the configuration, which each gateway loads at its next start or reload.
	Edit()
	// Check returns the first promise that was broken. It is called after each episode.
	Check() error
}

// Scans is one gateway's side of a plant.
type Scans interface {
	// Run returns when the tenure has ended, or is finishing and the last write is answered.
	Run(*Tenure)
	// Follow is for the time between tenures. It may return at once, and must when the watch is over.
	Follow(*Watch)
	// Instruct fills in what the scans know of the lease's conditions.
	Instruct(*lease.Conditions)
	// Polled follows each read of the owner tag.
	Polled(running bool)
	Reload()
	// End follows the end of the process.
	End(inOrder bool)
}

// Tenure is all that a plant's scans can do. Its methods block in simulated time.
type Tenure struct {
	*tenure
	thread *thread
}

type tenure struct {
	process *process
	serial  int // among the tenures of all gateways
	line    *line
	client  *socket
	state   lease.Tenure
	overdue int // writes that wait for a renewal

	succession lease.Succession
	watched    bool
}

func (p *process) scan(t *thread, scans Scans) {
	var last *tenure
	for {
		watch := &Watch{p, t, last}
		scans.Follow(watch)
		t.await(p.time().Add(forever), watch.Over)
		last = p.tenure
		p.scanning++
		scans.Run(&Tenure{last, t})
		p.scanning--
		p.keeper.wake()
	}
}

// Succession returns what the gateway knows of the time before the tenure.
func (t *Tenure) Succession() lease.Succession { return t.succession }

// Watched reports whether nothing has kept the gateway from seeing when the owner before it stopped.
func (t *Tenure) Watched() bool { return t.watched }

// Lost reports whether no write can succeed any more.
func (t *Tenure) Lost() bool { return t.state.Number == 0 }

// Over reports whether the scans must end.
func (t *Tenure) Over() bool { return t.Lost() || t.state.Finishing }

// MustClear reports whether the scans must clear the valid tags before they
// end, because the tenure is finishing and no standby is ready.
func (t *Tenure) MustClear() bool { return t.state.MustClear }

// Sleep returns at a time on the gateway's clock, after a reload, or when the scans must end.
// It reports whether they may go on.
func (t *Tenure) Sleep(until time.Time) bool { return t.process.rest(t.thread, until, t.Over) }

func (p *process) rest(t *thread, until time.Time, isOver func() bool) bool {
	reloads := p.reloads
	t.await(until, func() bool { return isOver() || p.reloads != reloads })
	for p.world.now < p.hungUntil {
		t.sleep(p.hungUntil - p.world.now)
	}
	return !isOver()
}

// Read sends a request on an ordinary connection, and reports whether it was
// answered. serve runs when the controller carries it out.
func (t *Tenure) Read(serve func()) bool { return t.process.read(t.thread, t.client, serve) }

func (p *process) read(t *thread, client *socket, serve func()) bool {
	answered := t.exchange(client, nil, scanRead, serve)
	if !answered {
		p.keeper.wake()
	}
	return answered
}

// Write sends one packet on the lease line, unless the tenure ends or
// notAfter passes while it waits for the right to write. serve runs when the controller carries it out.
// The outcome is Succeeded, Refused if it was not sent, or Broken if unknown.
func (t *Tenure) Write(notAfter time.Time, serve func()) lease.Outcome {
	p := t.process
	limit := func() time.Time {
		if notAfter.Before(t.state.Until) {
			return notAfter
		}
		return t.state.Until
	}
	outcome := lease.Refused
	for outcome == lease.Refused && t.awaitPermit(notAfter) {
		outcome = p.request(t.thread, t.line, scanWrite, limit, func() {
			p.world.noteWrite(t.tenure)
			serve()
		})
	}
	if outcome == lease.Refused {
		p.world.report.Reached[WriteWithheld]++
	}
	return outcome
}

func (t *Tenure) awaitPermit(notAfter time.Time) bool {
	p := t.process
	isSettled := func() bool { return t.Lost() || !p.time().After(t.state.Until) }
	if !isSettled() {
		p.world.report.Reached[WriteWaited]++
		t.overdue++
		t.thread.await(notAfter, isSettled)
		t.overdue--
	}
	return isSettled() && !t.Lost() && !p.time().After(notAfter)
}
