package cip_test

import (
	"cmp"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/cip"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
)

var (
	theLease = cip.LeaseConfig{Serial: 0xC001, Originator: 77, Timeout: 2 * time.Second}
	ownerTag = logix.Path{Segments: []logix.Segment{{Name: "Owner"}}}
)

// pair is two clients of one controller, through two modules. The first holds the lease.
type pair struct {
	*rig
	lease *cip.Lease
	other *cip.Client
}

func withPair(t *testing.T, quirks sim.Quirks, test func(*testing.T, pair)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := inMemory(t, sim.Config{Quirks: quirks}, append(numbered(longName+" REAL", 400), "A DINT", "Owner DINT[8]", "Short DINT[4]", "Reals REAL[8]")...)
		other := r.connect(cip.Config{DialContext: r.plc.Dialer(1)}).client
		lease, err := r.connect(cip.Config{Connections: 2, Timeout: time.Second}).client.OpenLease(t.Context(), theLease)
		check(t, err)
		test(t, pair{r, lease, other})
	})
}

func (p pair) wantTaken(want bool) {
	p.Helper()
	synctest.Wait()
	lease, err := p.other.OpenLease(p.Context(), theLease)
	if equal(p, "taken", errors.Is(err, cip.ErrTaken), want); !want {
		check(p, err)
		lease.Close()
	}
}

// writeOn returns the outcome of one write over the lease, and the error of the call.
func (p pair) writeOn(batch *cip.Batch, value int32) (outcome, err error) {
	writes := writesOf(logix.Dint(value))
	err = batch.WriteOn(p.Context(), p.lease, writes, time.Time{})
	return writes[0].Err, err
}

func TestALeaseHasOneHolder(t *testing.T) {
	withPair(t, sim.Quirks{KeepOrphans: true}, func(t *testing.T, p pair) {
		opens := p.plc.Stats().ForwardOpens
		p.wantTaken(true)
		equal(t, "Forward Opens", p.plc.Stats().ForwardOpens-opens, 1)
		p.lease.Close()
		p.wantTaken(false)
		_, err := p.lease.ReadWords(t.Context(), ownerTag)
		wantIs(t, err, cip.ErrLeaseEnded)
		p.roundTrip("A")
	})
}

func TestADuplicateRuleThatFailsShows(t *testing.T) {
	for _, quirks := range []sim.Quirks{{AdmitDuplicates: true}, {DuplicatesPerModule: true}} {
		withPair(t, quirks, func(t *testing.T, p pair) {
			p.wantTaken(false)
			_, err := p.client.OpenLease(t.Context(), theLease)
			equal(t, "taken through the same module", errors.Is(err, cip.ErrTaken), quirks.DuplicatesPerModule)
			_, err = p.lease.ReadWords(t.Context(), ownerTag)
			check(t, err)
		})
	}
}

func TestASilentHolderLosesTheLeaseAndWritesNothing(t *testing.T) {
	withPair(t, sim.Quirks{}, func(t *testing.T, p pair) {
		batch := p.batch("A")
		p.lease.Allow(time.Now().Add(time.Hour))
		time.Sleep(theLease.Timeout - time.Millisecond)
		p.wantTaken(true)
		time.Sleep(time.Millisecond)
		p.wantTaken(false)
		_, err := p.writeOn(batch, 1)
		wantIs(t, err, cip.ErrLeaseEnded)
		outcome, err := p.writeOn(batch, 2)
		wantIs(t, err, cip.ErrLeaseEnded)
		wantIs(t, outcome, logix.ErrNotSent)
		p.wantStored("A", logix.Dint(0))
		p.wantReads(batch, "A")
	})
}

func TestALeaseInDoubtSendsNoForwardClose(t *testing.T) {
	for name, end := range map[string]func(pair){
		"aborted":       func(p pair) { p.lease.Abort() },
		"client closed": func(p pair) { p.client.Close() },
		"long silent":   func(pair) { time.Sleep(theLease.Timeout/2 + time.Millisecond) },
		"unanswered": func(p pair) {
			p.plc.OnRequest(onReads(sim.Fault{Action: sim.DropReply}))
			_, err := p.lease.ReadWords(p.Context(), ownerTag)
			wantIs(p, err, cip.ErrLeaseEnded)
			wantText(p, err, "did not answer")
			wantDetail(p, err, "Read Tag of Owner")
		},
	} {
		t.Run(name, func(t *testing.T) {
			withPair(t, sim.Quirks{KeepOrphans: true}, func(_ *testing.T, p pair) {
				end(p)
				p.lease.Close()
				p.wantTaken(true)
				time.Sleep(theLease.Timeout)
				p.wantTaken(false)
			})
		})
	}
}

func TestEachPacketOnALeaseNeedsPermission(t *testing.T) {
	withPair(t, sim.Quirks{}, func(t *testing.T, p pair) {
		outcome, err := p.writeOn(p.batch("A"), 1)
		check(t, err)
		wantIs(t, outcome, logix.ErrNotSent)

		batch, writes, written := p.batch(numbered(longName, 400)...), reals(400), 0
		p.plc.OnWrite(func(write sim.Write) {
			if write.Triad.Serial == theLease.Serial && write.Triad.OriginatorSerial == theLease.Originator {
				written++
			}
		})
		p.plc.SetLatency(100 * time.Millisecond)
		p.lease.Allow(time.Now().Add(150 * time.Millisecond))
		stats := p.during(func() { check(t, batch.WriteOn(t.Context(), p.lease, writes, time.Now().Add(time.Second))) })
		equal(t, "requests", stats.Requests, 2)
		equal(t, "writes on the lease", written, stats.WriteServices)
		check(t, writes[written-1].Err)
		wantIs(t, writes[written].Err, logix.ErrNotSent)
	})
}

func TestAWriteWaitsForAnOverdueRenewal(t *testing.T) {
	withPair(t, sim.Quirks{}, func(t *testing.T, p pair) {
		batch := p.batch("A")
		for _, c := range []struct {
			renewal time.Time
			want    error
		}{{time.Now().Add(time.Hour), nil}, {time.Time{}, logix.ErrNotSent}} {
			start := time.Now()
			p.lease.Allow(start.Add(-1))
			time.AfterFunc(300*time.Millisecond, func() { p.lease.Allow(c.renewal) })
			outcome, err := p.writeOn(batch, 1)
			check(t, err)
			equal(t, "outcome", outcome, c.want)
			equal(t, "the wait", time.Since(start), 300*time.Millisecond)
		}
	})
}

func TestAPermitThatRunsOutBehindAnotherRequestHoldsAWriteBack(t *testing.T) {
	withPair(t, sim.Quirks{}, func(t *testing.T, p pair) {
		batch, writes := p.batch("A"), writesOf(logix.Dint(1))
		p.plc.SetLatency(200 * time.Millisecond)
		p.lease.Allow(time.Now().Add(100 * time.Millisecond))
		go func() { _, _ = p.lease.ReadWords(t.Context(), ownerTag) }()
		synctest.Wait()
		check(t, batch.WriteOn(t.Context(), p.lease, writes, time.Now().Add(time.Second)))
		wantIs(t, writes[0].Err, logix.ErrNotSent)
	})
}

func TestARenewalGetsInBetweenPacketsAndPastTheLimit(t *testing.T) {
	withPair(t, sim.Quirks{}, func(t *testing.T, p pair) {
		p.lease.Close()
		batch, done := p.connect(cip.Config{MaxRequestsPerSecond: 2}).batch(numbered(longName, 400)...), make(chan error, 1)
		lease, err := p.client.OpenLease(t.Context(), theLease)
		check(t, err)
		p.plc.SetLatency(100 * time.Millisecond)
		lease.Allow(time.Now().Add(time.Hour))
		time.Sleep(time.Second)
		start := time.Now()
		go func() { done <- batch.WriteOn(t.Context(), lease, reals(400), time.Time{}) }()
		synctest.Wait()
		check(t, lease.WriteWords(t.Context(), ownerTag, [8]int32{1}, time.Time{}))
		equal(t, "the renewal took", time.Since(start), 200*time.Millisecond)
		check(t, <-done)
		equal(t, "the batch took", time.Since(start), 1600*time.Millisecond)
	})
}

func TestWordsRefuseAnAliasOfAnInput(t *testing.T) {
	r := connected(t, sim.Quirks{}, "module AB:Card:I:0 Words:DINT[8]", "Local:1:I AB:Card:I:0", "Owner alias Local:1:I.Words")
	r.lookup("Owner")
	words, err := r.client.ReadWords(t.Context(), ownerTag)
	check(t, err)
	wantText(t, words.Err, "Owner holds a module's input")
}

func TestWords(t *testing.T) {
	withPair(t, sim.Quirks{}, func(t *testing.T, p pair) {
		values := [8]int32{1, -2, 3, 4, 5, 6, 7, 8}
		check(t, p.lease.WriteWords(t.Context(), ownerTag, values, time.Time{}))
		wantIs(t, p.lease.WriteWords(t.Context(), ownerTag, [8]int32{}, time.Now().Add(-1)), logix.ErrNotSent)
		wantText(t, p.lease.WriteWords(t.Context(), paths(t, "Missing")[0], values, time.Time{}), "writing Missing")
		p.plc.SetSerial(9)
		want := cip.Words{Values: values, Mode: logix.ModeRun, Serial: 9, Together: true}
		wantWords := func() {
			t.Helper()
			words, err := p.other.ReadWords(t.Context(), ownerTag)
			check(t, err)
			equal(t, "words", words, want)
			equal(t, "requests", p.during(func() { words, err = p.lease.ReadWords(t.Context(), ownerTag) }).Requests, 1)
			check(t, err)
			equal(t, "words on the lease", words, want)
		}
		wantWords()
		for name, says := range map[string]string{"Missing": "does not know", "Short": "past the end", "Reals": "make it a DINT[8]", "A.1": "does not name an array"} {
			words, err := p.lease.ReadWords(t.Context(), paths(t, name)[0])
			check(t, err)
			wantText(t, words.Err, name, says)
		}

		batch := p.batch("A")
		p.plc.Edit(declare(t, "A DINT", "Owner DINT[8]"))
		want.Changed = true
		wantWords()
		p.wantNothingWritten(batch)
		check(t, p.lease.WriteWords(t.Context(), ownerTag, values, time.Time{}))
	})
}

func TestProbeLeavesTheOtherLeaseAsItWas(t *testing.T) {
	withPair(t, sim.Quirks{}, func(t *testing.T, p pair) {
		second := cip.LeaseConfig{Serial: 0xC002, Originator: 77, Timeout: time.Minute}
		for _, want := range []bool{false, true} {
			taken, err := p.lease.Probe(t.Context(), second)
			check(t, err)
			equal(t, "taken", taken, want)
			_, err = p.other.OpenLease(t.Context(), second)
			equal(t, "taken for another", errors.Is(err, cip.ErrTaken), want)
		}
		p.plc.SetQuirks(sim.Quirks{RefuseForwardOpen: wire.ExtendedStatus(wire.StatusConnectionFailure, wire.ExtOutOfConnections)})
		_, err := p.lease.Probe(t.Context(), second)
		wantText(t, err, "out of connections")
		p.plc.SetQuirks(sim.Quirks{KeepOrphans: true})
		p.lease.Close()
		p.wantTaken(false)
	})
}

func TestAProbeThatIsGrantedLateSendsNoForwardClose(t *testing.T) {
	withPair(t, sim.Quirks{}, func(t *testing.T, p pair) {
		p.plc.SetLatency(600 * time.Millisecond)
		before := p.plc.Stats().ForwardCloses
		_, err := p.lease.Probe(t.Context(), cip.LeaseConfig{Serial: 0xC002, Originator: 77, Timeout: time.Second})
		wantIs(t, err, cip.ErrLeaseEnded)
		equal(t, "Forward Closes", p.plc.Stats().ForwardCloses, before)
	})
}

func TestAChangeOfWordsReturnsWhatItFound(t *testing.T) {
	for _, quirks := range []sim.Quirks{{}, {NoBatching: true}} {
		withPair(t, quirks, func(t *testing.T, p pair) {
			want := func(words cip.Words, err error) cip.Words {
				t.Helper()
				check(t, cmp.Or(err, words.Err, words.ChangeErr))
				equal(t, "together", words.Together, !quirks.NoBatching)
				return words
			}
			equal(t, "before a swap", want(p.lease.SwapWords(t.Context(), ownerTag, [8]int32{7, 7}, time.Time{})).Values, [8]int32{})
			equal(t, "before the clearing", want(p.lease.ClearBits(t.Context(), ownerTag, 2)).Values, [8]int32{7, 7})
			words, err := p.lease.SwapWords(t.Context(), ownerTag, [8]int32{}, time.Now().Add(-1))
			check(t, err)
			wantIs(t, words.ChangeErr, logix.ErrNotSent)
			equal(t, "at the end", want(p.lease.ReadWords(t.Context(), ownerTag)).Values, [8]int32{5, 7})
		})
	}
}
