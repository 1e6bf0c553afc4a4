//go:build !race

package takeoversim

import (
	"errors"
	"fmt"
	"os"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/lease"
	"cptgw/gateway/tools/simulation"
	"cptgw/logix"
)

// engineWorkload has the real engine for its scans, on a generated
// configuration. Package simulation holds them to the six promises.
type engineWorkload struct {
	*simulation.Plant
	folders *[3]simulation.Folder // by host
}

func newEngineWorkload(seed uint64, report *simulation.Report) func(func() time.Duration) workload {
	return func(now func() time.Duration) workload {
		plant := simulation.NewPlant(seed, func() time.Duration { return time.Second + now() }, maxDrift, report)
		if *trace {
			plant.Trace = os.Stdout
		}
		return engineWorkload{plant, &[3]simulation.Folder{{Host: "A: "}, {Host: "B: "}, {Host: "C: "}}}
	}
}

func (p engineWorkload) runLadder(running bool) {
	p.SetRunning(running)
	p.Stir()
}

func (p engineWorkload) editConfig() { p.Edit() }

func (p engineWorkload) check() error {
	if err := p.Check(); err != nil {
		return fmt.Errorf("%w\n%v", err, p.Plant)
	}
	return nil
}

func (p engineWorkload) start(host int, now func() time.Time) scans {
	s := &engineScans{plant: p.Plant, now: now, zero: now().Add(-age)}
	p.Spoil(&p.folders[host])
	s.Gateway = p.Start(func() time.Duration { return now().Sub(s.zero) }, &p.folders[host])
	return s
}

// engineScans does for the engine what gateway/owner_lease.go does.
type engineScans struct {
	*simulation.Gateway
	plant *simulation.Plant
	now   func() time.Time
	zero  time.Time // of the engine's clock
}

// age is what the engine's clock shows at the start. The ticks in a data folder must come after its zero.
const age = 100 * time.Hour

// prompt is the longest wait that gives the engine no excuse.
const prompt = 50 * time.Millisecond

var errUnanswered = errors.New("no answer")

func (s *engineScans) polled(running bool) { s.Polled(running) }
func (s *engineScans) reload()             { s.Reload() }
func (s *engineScans) end(inOrder bool)    { s.End(inOrder) }

func (s *engineScans) instruct(c *lease.Conditions) {
	c.Digest, c.LastTenureID, c.Behind = s.Digest(), s.LastTenure(), !s.UpToDate()
}

// at turns a time into the engine's.
func (s *engineScans) at(t time.Time) time.Duration {
	if t.IsZero() {
		return 0
	}
	return t.Sub(s.zero)
}

func (s *engineScans) run(t *asOwner) {
	from := t.succession
	succession := engine.Succession{Follows: from.Follows, Blank: from.Blank, Active: s.at(from.Active), Ended: s.at(from.Ended), Tenure: from.TenureID}
	s.tracef("== a tenure begins: follows %t, blank %t, active %v and ended %v before",
		from.Follows, from.Blank, s.at(s.now())-succession.Active, s.now().Sub(from.Ended))
	defer s.tracef("== the tenure ends")
	s.Connect()
	s.Take(succession, t.wasObserved)
	for finishing := false; !t.isLost(); {
		if t.isOver() && !finishing {
			s.Finish(t.mustClear())
			finishing = true
		}
		if x, until := s.Next(); x != nil {
			s.carry(t, x)
		} else if finishing {
			break
		} else {
			s.sleep(t, until)
		}
	}
	if s.StandBy(); s.MayFollow() { // its requests never end, so standBy carries them
		return
	}
	for x, _ := s.Next(); x != nil; x, _ = s.Next() {
		s.carry(t, x)
	}
}

// standBy carries the reads with which a standby keeps up its results over time.
func (s *engineScans) standBy(w *asStandby) {
	for s.MayFollow() && !w.isOver() {
		s.SetHasOwner(w.hasOwner())
		if x, until := s.Next(); x != nil {
			s.carry(w, x)
		} else {
			s.sleep(w, until)
		}
	}
}

// network is an asOwner or an asStandby.
type network interface {
	sleep(until time.Time) bool
	read(serve func()) bool
}

func (s *engineScans) tracef(format string, args ...any) {
	if s.plant.Trace != nil {
		fmt.Fprintf(s.plant.Trace, "%14s"+format+"\n", append([]any{""}, args...)...)
	}
}

func (s *engineScans) sleep(t network, until time.Duration) {
	wake := s.now().Add(time.Second) // so that an engine that sleeps for ever is noticed
	if asked := s.zero.Add(until); until != 0 && asked.Before(wake) {
		wake = asked
	}
	if t.sleep(wake); s.now().Sub(wake) > prompt {
		s.Disturb()
	}
}

func (s *engineScans) carry(t network, x *simulation.Exchange) {
	began := s.now()
	var err error
	switch tenure, mayWrite := t.(*asOwner); {
	case x.IsWrite && !mayWrite, !x.Leave():
		err = logix.ErrNotSent
	case x.IsWrite:
		err = map[lease.Outcome]error{lease.Refused: logix.ErrNotSent, lease.Broken: errUnanswered}[tenure.write(s.zero.Add(x.NotAfter), x.Serve)]
	case !t.read(x.Serve):
		err = errUnanswered
	}
	if err != nil || s.now().Sub(began) > prompt {
		s.Disturb()
	}
	x.End(err)
}
