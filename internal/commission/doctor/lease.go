package doctor

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"cptgw/cip"
	"cptgw/gateway"
	"cptgw/internal/commission"
	"cptgw/logix"
)

const (
	// trialSerial is a connection serial number that no pair uses, so a trial cannot take or end a pair's lease.
	trialSerial = 0xC0F0
	// leastLeaseTimeout is the time-out of a pair's lease, unless the controller's timeout setting is longer.
	leastLeaseTimeout = 2 * time.Second
	// timeoutMargin is how long after the time-out a pair expects the controller to have dropped a lease.
	timeoutMargin = 500 * time.Millisecond

	noPair = "do not run a pair of gateways on this controller, and send us the zip from cptgw doctor --lease -o"
)

// trialLease returns a lease with fresh numbers, so that two doctors that run at once do not disturb each other.
func (e *examination) trialLease() cip.LeaseConfig {
	return cip.LeaseConfig{Serial: trialSerial, Originator: rand.Uint32(), Timeout: max(leastLeaseTimeout, e.Link.Timeout)}
}

// duplicateRule checks that the controller refuses the same connection a second time, when asked from
// another socket.
func (e *examination) duplicateRule(ctx context.Context) verdict {
	trial, other := e.trialLease(), e.trialLease()
	other.Timeout *= 2
	asker, err := e.client.OpenLease(ctx, other) // opened first, since with slow replies the trial lease could time out meanwhile
	if err != nil {
		return Failed.because("%v", err)
	}
	defer asker.Close()
	first, err := e.client.OpenLease(ctx, trial)
	if err != nil {
		return Failed.because("%v", err)
	}
	defer first.Close()
	switch taken, err := asker.Probe(ctx, trial); {
	case err != nil:
		return Failed.because("the same connection was refused a second time, and not as a duplicate: %v", err)
	case !taken:
		return Failed.because("the controller granted the same connection twice, so it cannot choose between two gateways; " + noPair)
	}
	return OK.because("the same connection was refused a second time; this was tried from one computer, through one Ethernet port")
}

// leaseTimeout falls silent on a connection and keeps its socket, as a paused gateway would.
func (e *examination) leaseTimeout(ctx context.Context) verdict {
	trial := e.trialLease()
	holder, err := e.client.OpenLease(ctx, trial)
	if err != nil {
		return Failed.because("%v", err)
	}
	defer holder.Close()
	if short := trial.Timeout / 2; !isServedAfter(ctx, holder, short) {
		return Failed.because("a connection with a time-out of %s was gone after %s of silence, so a pair would keep changing hands; check the network, or raise timeout", trial.Timeout, short)
	}
	long := trial.Timeout + timeoutMargin
	pause(ctx, long)
	// The successor must try before the holder sends again. An unanswered request closes the
	// holder's socket, and that could free the connection even if the time-out had not.
	successor, refusal := e.client.OpenLease(ctx, trial)
	if refusal == nil {
		defer successor.Close()
	}
	switch {
	case isServedAfter(ctx, holder, 0):
		return Failed.because("a connection with a time-out of %s was still served after %s of silence, so a paused gateway could write late; "+noPair, trial.Timeout, long)
	case errors.Is(refusal, cip.ErrTaken):
		return Failed.because("a connection with a time-out of %s was still held after %s of silence, so a standby could not take over in time; "+noPair, trial.Timeout, long)
	case refusal != nil:
		return Failed.because("%v", refusal)
	}
	return OK.because("after %s of silence, a connection with a time-out of %s was free again, and a late request on it was not served", long, trial.Timeout)
}

// takeoverTime gives the watchdog's preset for a pair.
func (e *examination) takeoverTime(ctx context.Context) verdict {
	reply, err := commission.OwnerReplyTime(ctx, e.client)
	if err != nil {
		return Failed.because("%v", err)
	}
	preset, works := gateway.PairWatchdog(e.Link.Timeout, reply)
	if !works {
		return Failed.because("replies take %s, which is too slow for a pair with a timeout of %s; check the network and the controller's load, or raise timeout", milliseconds(reply), e.Link.Timeout)
	}
	return OK.because("with replies of %s, a takeover needs a watchdog preset of %d ms; set GW_Silence.PRE to that, and add the time of a scan that takes over half a second", milliseconds(reply), preset.Milliseconds())
}

// isServedAfter reports whether a lease still answers after a time of silence. The tag that it reads
// need not exist, since a refusal is an answer too.
func isServedAfter(ctx context.Context, lease *cip.Lease, silence time.Duration) bool {
	pause(ctx, silence)
	_, err := lease.ReadWords(ctx, logix.Path{Segments: []logix.Segment{{Name: "GW_Owner"}}})
	return err == nil
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
