package keeper

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/lease"
	"cptgw/logix"
)

// run is the state of one call of Keeper.Run.
type run struct {
	*Keeper
	Session
	conns     map[lease.Conn]*cip.Lease
	releasing bool // Release has been closed
	// isLastTenure says that a tenure has begun since Release was closed. It limits a stop to one try at taking the lease back.
	isLastTenure bool
	tenure       *Tenure // nil without the lease
	scanning     sync.WaitGroup
}

func (r *run) currentConditions() lease.Conditions {
	select {
	case <-r.Release:
		r.releasing, r.Release = true, nil
	default:
	}
	stalled, behind := !r.config.Progressing(), r.config.Behind()
	r.mu.Lock()
	defer r.mu.Unlock()
	conditions := r.conditions
	conditions.Behind = behind
	if conn := r.conns[lease.LeaseConn]; conn != nil {
		conditions.LeaseConnUsed = conn.UsedAt()
	}
	conditions.Stalled = stalled
	if r.releasing {
		_, takesBack := r.awaitsSuccessor()
		conditions.Drained = !takesBack
	}
	return conditions
}

func (r *run) awaitsSuccessor() (awaits, isOverdue bool) {
	if r.isLastTenure {
		return false, false
	}
	return r.machine.AwaitsSuccessor(time.Now())
}

func (r *run) wait(ctx context.Context, until time.Time) {
	timer := time.NewTimer(time.Until(until))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-r.wake:
	case <-r.Release:
	case <-ctx.Done():
	}
}

func (r *run) perform(ctx context.Context, step lease.Step) lease.Result {
	conn := r.conns[step.Conn]
	triad := cip.LeaseConfig{Serial: uint16(step.Conn), Originator: step.Serial, Timeout: step.Timeout}
	switch step.Action {
	case lease.Read, lease.Mark, lease.Swap:
		return r.read(ctx, step)
	case lease.Write:
		return resultOf(conn.WriteWords(ctx, r.Owner, step.Words, step.Until))
	case lease.Open:
		if step.Conn == lease.TagConn {
			triad.Originator = rand.Uint32()
		}
		opened, err := r.Client.OpenLease(ctx, triad)
		if err == nil {
			r.conns[step.Conn] = opened
		}
		return resultOf(err)
	case lease.Probe:
		taken, err := r.conns[lease.TagConn].Probe(ctx, triad)
		if taken {
			err = cip.ErrTaken
		}
		return resultOf(err)
	case lease.Close:
		conn.Close()
	default:
		conn.Abort()
	}
	return lease.Result{}
}

func resultOf(err error) lease.Result {
	var refusal *cip.StatusError
	switch {
	case err == nil:
		return lease.Result{}
	case errors.Is(err, cip.ErrTaken):
		return lease.Result{Outcome: lease.Taken}
	case !errors.Is(err, cip.ErrLeaseEnded) && (errors.Is(err, logix.ErrNotSent) || errors.As(err, &refusal)):
		return lease.Result{Outcome: lease.Refused, Err: err}
	}
	return lease.Result{Outcome: lease.Broken, Err: err}
}

func (r *run) readWords(ctx context.Context, step lease.Step) (cip.Words, error) {
	switch conn := r.conns[step.Conn]; {
	case step.Conn == lease.Ordinary:
		return r.Client.ReadWords(ctx, r.Owner)
	case step.Action == lease.Mark:
		return conn.ClearBits(ctx, r.Owner, step.Bits)
	case step.Action == lease.Swap:
		return conn.SwapWords(ctx, r.Owner, step.Words, step.Until)
	default:
		return conn.ReadWords(ctx, r.Owner)
	}
}

// read performs a step that reads the owner tag.
func (r *run) read(ctx context.Context, step lease.Step) lease.Result {
	binding := r.bindingNumber()
	words, err := r.readWords(ctx, step)
	if err != nil {
		return lease.Result{Outcome: lease.Broken, Err: err}
	}
	// A read that overlaps the loading of a project always finds the project changed, so it does not count.
	changed := words.Changed && binding != 0 && binding == r.bindingNumber()
	result := lease.Result{
		Words: words.Values, Err: words.Err, Changed: words.Changed, Serial: words.Serial, Together: words.Together,
		Running: r.config.Polled(words.Mode, changed),
	}
	if step.Action == lease.Mark {
		result.MarkErr = words.ChangeErr
	} else {
		result.Err = cmp.Or(result.Err, words.ChangeErr)
	}
	if modeRefused := words.Mode == logix.ModeChanging && words.Serial == 0; modeRefused || result.Err != nil {
		result.Outcome = lease.Refused
	}
	return result
}

// publish passes the machine's tenure on to the scans, and its status to the gateway.
func (r *run) publish() {
	r.followTenure()
	r.setStatus(r.describe(r.machine.Status(time.Now())))
}

// followTenure ends, begins or prolongs the scans' tenure, so that it matches the machine's.
func (r *run) followTenure() {
	state := r.machine.Tenure()
	if r.tenure != nil && r.tenure.number != state.Number {
		r.tenure.conn.Allow(time.Time{})
		r.tenure.cancelHeld()
		r.tenure.finish(lease.Tenure{}, whyEnded(r.machine.LastEnd()))
		r.tenure = nil
	}
	if state.Number != 0 {
		r.conns[lease.LeaseConn].Allow(state.Until)
		if r.tenure == nil {
			r.beginTenure(state)
		}
		if state.Finishing {
			r.tenure.finish(state, whyEnded(lease.HandedOver))
		}
	}
}

func (r *run) setStatus(after Status) {
	r.mu.Lock()
	before := r.status
	r.status = after
	r.mu.Unlock()
	if after != before {
		r.config.Changed(before, after)
	}
}

func (r *run) beginTenure(state lease.Tenure) {
	tenure := &Tenure{
		Succession: state.Succession, Began: whyBegun(r.machine.Predecessor()),
		number: state.Number, conn: r.conns[lease.LeaseConn], over: make(chan struct{}),
	}
	tenure.held, tenure.cancelHeld = context.WithCancel(context.Background())
	r.tenure, r.isLastTenure = tenure, r.releasing
	r.set(func(c *lease.Conditions) { c.Writing = true })
	r.scanning.Go(func() {
		r.config.Scan(tenure)
		r.set(func(c *lease.Conditions) { c.Writing = false })
	})
}

func (r *run) end() {
	for _, conn := range r.conns {
		conn.Abort()
	}
	r.machine.Disconnect()
	r.followTenure()
	r.setStatus(Status{Takeovers: r.Status().Takeovers}) // a problem is dropped, since nothing could show its end without a connection
	r.scanning.Wait()
}
