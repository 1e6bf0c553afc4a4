package keeper_test

import (
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"cptgw/gateway/internal/lease"
	"cptgw/gateway/internal/lease/keeper"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

func isRenewal(r sim.Request) bool {
	return r.Writes > 0 && strings.Contains(string(r.Message), "node1")
}

func TestALongPermitIsTakenFromTheTimeOutAndKnownToTheSuccessor(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		var lineTimeout atomic.Int64
		var renewed atomic.Pointer[time.Time]
		p.OnRequest(func(r sim.Request) sim.Fault {
			if now := time.Now(); isRenewal(r) {
				renewed.Store(&now)
			} else if r.Service == wire.ServiceLargeForwardOpen {
				if open := testkit.Must(wire.ParseForwardOpen(testkit.Must(wire.ParseRequest(r.Message)))); lease.Conn(open.Triad.Serial) == lease.LeaseConn {
					lineTimeout.CompareAndSwap(0, int64(open.Timeout()))
				}
			}
			return sim.Fault{}
		})
		p.timeout = 5 * time.Second
		p.SetLatency(600 * time.Millisecond)
		a := p.start(1, 0, lease.Pair)
		time.Sleep(4 * startUp)
		p.SetLatency(0)
		b := p.start(2, 0, lease.Pair)
		time.Sleep(startUp)

		a.stalled.Store(true)
		time.Sleep(time.Second)
		var lastWrite time.Time
		for a.write(a.tenure.Load()) == nil {
			lastWrite = time.Now()
			time.Sleep(10 * time.Millisecond)
		}
		permit := lastWrite.Sub(*renewed.Load())
		if sum := permit + time.Duration(lineTimeout.Load()); permit < 1900*time.Millisecond || sum > p.timeout+time.Second {
			t.Errorf("writes left for %v after a renewal, and could arrive for %v", permit, sum)
		}
		time.Sleep(2 * startUp)
		if ended := b.tenure.Load().Succession.Ended; ended.Before(lastWrite) {
			t.Errorf("the successor takes the last write for %v earlier than it was", lastWrite.Sub(ended))
		}
	})
}

// meddle has another gateway's record appear in the owner tag just before node 1's next write of it.
func (p *plant) meddle() {
	var done atomic.Bool
	p.OnRequest(func(r sim.Request) sim.Fault {
		if isRenewal(r) && !done.Swap(true) {
			testkit.Must(0, p.Set("GW_Owner[1]", logix.Dint(7)))
			testkit.Must(0, p.Set("GW_Owner[3]", logix.Dint(0x4757_0200)))
		}
		return sim.Fault{}
	})
}

func TestASlowClaimThatReplacesARivalsDoesNotCount(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		p.SetLatency(300 * time.Millisecond)
		p.meddle()
		a := p.start(1, 0, lease.Pair)
		for a.Status().Problem == "" && a.tenure.Load() == nil {
			time.Sleep(period)
		}
		if status := a.Status(); !strings.Contains(status.Problem, "did not count") {
			t.Errorf("the status is %+v", status)
		}
	})
}

func TestASlowRenewalThatReplacesAnotherRecordEndsTheTenure(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		p.SetLatency(300 * time.Millisecond)
		a := p.start(1, 0, lease.Pair)
		time.Sleep(2 * startUp)
		p.meddle()
		time.Sleep(time.Second)
		if status := a.Status(); status.Owned || !strings.Contains(status.Problem, "something else wrote") {
			t.Errorf("the status is %+v", status)
		}
	})
}

func TestASlowOwnerThatWritesNothingKeepsItsConnection(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		p.SetLatency(500 * time.Millisecond)
		p.isQuiet.Store(true)
		a := p.start(1, 0, lease.Pair)
		time.Sleep(5 * startUp)
		if number, timeouts := a.tenure.Load().Number(), p.Stats().Timeouts; number != 1 || timeouts > 0 {
			t.Errorf("the holder is in tenure %d, and %d connections timed out", number, timeouts)
		}
	})
}

// A write that is unanswered may yet arrive, and a release would let the standby start before it.
func TestNoReleaseFollowsAnUnansweredWrite(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		p.SetLatency(100 * time.Millisecond)
		a := p.start(1, 0, lease.Pair)
		time.Sleep(2 * startUp)
		p.OnRequest(func(r sim.Request) (fault sim.Fault) {
			select {
			case <-a.tenure.Load().Over():
				if strings.Contains(string(r.Message), "Writer") {
					fault.Action = sim.CutBeforeReply
				}
			default:
			}
			return fault
		})
		a.writesLast.Store(true)
		a.stop()
		if flags := testkit.Must(p.Get("GW_Owner[3]")); flags.Int64()&1 != 0 {
			t.Error("the owner tag was released")
		}
	})
}

// With plain reads, the stamp and the mode follow a claim in requests of their own.
func TestASlowStandbyThatIsReadyCanClaimWithPlainReads(t *testing.T) {
	inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
		p.timeout, p.isPlain = 5*time.Second, true
		p.SetLatency(300 * time.Millisecond)
		a := p.start(1, 0, lease.Pair)
		time.Sleep(4 * startUp)
		a.expect(t, keeper.Status{Owned: true, Owner: "node1"})
	})
}

func TestAHolderWhoseRepliesOutlastItsPermitGivesUp(t *testing.T) {
	for latency := 1050 * time.Millisecond; latency < 1400*time.Millisecond; latency += 50 * time.Millisecond {
		t.Run(latency.String(), func(t *testing.T) {
			inPlant(t, sim.Quirks{}, func(t *testing.T, p *plant) {
				p.SetLatency(50 * time.Millisecond)
				a := p.start(1, 0, lease.Pair)
				time.Sleep(startUp)
				p.SetLatency(latency)
				time.Sleep(startUp)
				if a.Status().Owned {
					t.Error("it keeps a lease under which it cannot write")
				}
			})
		})
	}
}

func TestALongerTimeOutIsAdvisedOnlyWhereItHelps(t *testing.T) {
	for want, c := range map[string]struct {
		quirks  sim.Quirks
		latency time.Duration
	}{
		"over 600ms; check the network and the controller's load, or raise timeout on both gateways": {latency: 700 * time.Millisecond},
		"over 400ms; check the network and the controller's load":                                    {sim.Quirks{NoBatching: true}, 150 * time.Millisecond},
	} {
		inPlant(t, c.quirks, func(t *testing.T, p *plant) {
			p.SetLatency(c.latency)
			a := p.start(1, 0, lease.Pair)
			time.Sleep(2 * startUp)
			if problem := a.Status().Problem; !strings.HasSuffix(problem, want) {
				t.Errorf("the problem is %q, want %q", problem, want)
			}
		})
	}
}
