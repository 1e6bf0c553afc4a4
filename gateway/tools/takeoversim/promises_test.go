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

// promised is a plant whose scans are the real engine's, on a generated
// configuration. Package simulation holds them to the six promises.
type promised struct {
	*simulation.Plant
	folders *[3]simulation.Folder // by host
}

func realScans(seed uint64, report *simulation.Report) func(func() time.Duration) Plant {
	return func(now func() time.Duration) Plant {
		plant := simulation.NewPlant(seed, func() time.Duration { return time.Second + now() }, MaxDrift, report)
		if *trace {
			plant.Trace = os.Stdout
		}
		return promised{plant, &[3]simulation.Folder{{Host: "A: "}, {Host: "B: "}, {Host: "C: "}}}
	}
}

func (p promised) Ladder(running bool) {
	p.SetRunning(running)
	p.Stir()
}

func (p promised) Check() error {
	if err := p.Plant.Check(); err != nil {
		return fmt.Errorf("%w\n%v", err, p.Plant)
	}
	return nil
}

func (p promised) Start(host int, now func() time.Time) Scans {
	s := &scans{plant: p.Plant, now: now, zero: now().Add(-age)}
	p.Spoil(&p.folders[host])
	s.Gateway = p.Plant.Start(func() time.Duration { return now().Sub(s.zero) }, &p.folders[host])
	return s
}

// scans does for the engine what gateway/owner_lease.go does.
type scans struct {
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

func (s *scans) Instruct(c *lease.Conditions) {
	c.Digest, c.LastMark, c.Behind = s.Digest(), s.LastTenure(), !s.UpToDate()
}

// at turns a time into the engine's.
func (s *scans) at(t time.Time) time.Duration {
	if t.IsZero() {
		return 0
	}
	return t.Sub(s.zero)
}

func (s *scans) Run(t *Tenure) {
	from := t.Succession()
	succession := engine.Succession{Follows: from.Follows, Blank: from.Blank, Active: s.at(from.Active), Ended: s.at(from.Ended), Tenure: from.Mark}
	s.tracef("== a tenure begins: follows %t, blank %t, active %v and ended %v before",
		from.Follows, from.Blank, s.at(s.now())-succession.Active, s.now().Sub(from.Ended))
	defer s.tracef("== the tenure ends")
	s.Connect()
	s.Take(succession, t.Watched())
	for finishing := false; !t.Lost(); {
		if t.Over() && !finishing {
			s.Finish(t.MustClear())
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
	if s.StandBy(); s.MayFollow() { // its requests never end, so Follow carries them
		return
	}
	for x, _ := s.Next(); x != nil; x, _ = s.Next() {
		s.carry(t, x)
	}
}

// Follow carries the reads with which a standby keeps up its results over time.
func (s *scans) Follow(w *Watch) {
	for s.MayFollow() && !w.Over() {
		s.SetHasOwner(w.HasOwner())
		if x, until := s.Next(); x != nil {
			s.carry(w, x)
		} else {
			s.sleep(w, until)
		}
	}
}

// network is a tenure or a watch.
type network interface {
	Sleep(until time.Time) bool
	Read(serve func()) bool
}

func (s *scans) tracef(format string, args ...any) {
	if s.plant.Trace != nil {
		fmt.Fprintf(s.plant.Trace, "%14s"+format+"\n", append([]any{""}, args...)...)
	}
}

func (s *scans) sleep(t network, until time.Duration) {
	wake := s.now().Add(time.Second) // so that an engine that sleeps for ever is noticed
	if asked := s.zero.Add(until); until != 0 && asked.Before(wake) {
		wake = asked
	}
	if t.Sleep(wake); s.now().Sub(wake) > prompt {
		s.Disturb()
	}
}

func (s *scans) carry(t network, x *simulation.Exchange) {
	began := s.now()
	var err error
	switch tenure, mayWrite := t.(*Tenure); {
	case x.IsWrite && !mayWrite, !x.Leave():
		err = logix.ErrNotSent
	case x.IsWrite:
		err = map[lease.Outcome]error{lease.Refused: logix.ErrNotSent, lease.Broken: errUnanswered}[tenure.Write(s.zero.Add(x.NotAfter), x.Serve)]
	case !t.Read(x.Serve):
		err = errUnanswered
	}
	if err != nil || s.now().Sub(began) > prompt {
		s.Disturb()
	}
	x.End(err)
}
