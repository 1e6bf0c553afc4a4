//go:build !race

package world_test

import (
	"errors"
	"fmt"
	"os"
	"time"

	"cptgw/gateway/internal/lease"
	"cptgw/gateway/internal/lease/world"
	"cptgw/gateway/internal/simulation"
	"cptgw/logix"
)

// promised is a plant whose scans are the real engine's, on a generated
// configuration. Package simulation holds them to the six promises.
type promised struct{ *simulation.Plant }

func realScans(seed uint64, report *simulation.Report) func(func() time.Duration) world.Plant {
	return func(now func() time.Duration) world.Plant {
		plant := simulation.NewPlant(seed, func() time.Duration { return time.Second + now() }, world.MaxDrift, report)
		if *trace {
			plant.Trace = os.Stdout
		}
		return promised{plant}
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

func (p promised) Start(now func() time.Time) world.Scans {
	s := &scans{plant: p.Plant, now: now, zero: now().Add(-time.Second)}
	s.Gateway = p.Plant.Start(func() time.Duration { return now().Sub(s.zero) })
	return s.run
}

// scans does for the engine what gateway/owner_lease.go does.
type scans struct {
	*simulation.Gateway
	plant *simulation.Plant
	now   func() time.Time
	zero  time.Time // of the engine's clock
}

// prompt is the longest wait that gives the engine no excuse.
const prompt = 50 * time.Millisecond

var errUnanswered = errors.New("no answer")

func (s *scans) run(t *world.Tenure) {
	s.tracef("== a tenure begins; follows another: %t", t.Follows())
	defer s.tracef("== the tenure ends")
	s.Connect()
	s.Take(t.Follows())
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
	s.StandBy()
	for x, _ := s.Next(); x != nil; x, _ = s.Next() {
		s.carry(t, x)
	}
}

func (s *scans) tracef(format string, args ...any) {
	if s.plant.Trace != nil {
		fmt.Fprintf(s.plant.Trace, "%14s"+format+"\n", append([]any{""}, args...)...)
	}
}

func (s *scans) sleep(t *world.Tenure, until time.Duration) {
	wake := s.now().Add(time.Second) // so that an engine that sleeps for ever is noticed
	if asked := s.zero.Add(until); until != 0 && asked.Before(wake) {
		wake = asked
	}
	if t.Sleep(wake); s.now().Sub(wake) > prompt {
		s.Disturb()
	}
}

func (s *scans) carry(t *world.Tenure, x *simulation.Exchange) {
	began := s.now()
	var err error
	switch {
	case !x.Leave():
		err = logix.ErrNotSent
	case x.IsWrite:
		err = map[lease.Outcome]error{lease.Refused: logix.ErrNotSent, lease.Broken: errUnanswered}[t.Write(s.zero.Add(x.NotAfter), x.Serve)]
	case !t.Read(x.Serve):
		err = errUnanswered
	}
	if err != nil || s.now().Sub(began) > prompt {
		s.Disturb()
	}
	x.End(err)
}
