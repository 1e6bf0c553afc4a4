package doctor

import (
	"context"
	"slices"
	"time"

	"cptgw/internal/base/text"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

const (
	timedReads = 20
	// slowReply is the reply time above which a scan of a few requests cannot keep a period of 100 ms. It
	// is a rule of thumb.
	slowReply = 50 * time.Millisecond
)

func (e *examination) packetSize(context.Context) verdict {
	offered := e.client.Abilities()
	if offered.PacketSize <= wire.MaxSmallSize {
		return Warning.because("choose longer periods, or another Ethernet module")
	}
	return OK.because("%d bytes, on %s", offered.PacketSize, text.Count(offered.Connections, "connection"))
}

func (e *examination) mode(ctx context.Context) verdict {
	mode, err := e.client.NewBatch(nil).Read(ctx, nil)
	switch {
	case err != nil:
		return Failed.because("%v", err)
	case mode == logix.ModeUnknown:
		return Warning.because("with no mode to go by, the gateway writes only if family is set, and then in any mode")
	case mode != logix.ModeRun:
		return Warning.because("the mode is %s, so the gateway would not write; put the controller in Run", mode)
	}
	return OK.because("run")
}

func (e *examination) changeCheck(ctx context.Context) verdict {
	if !e.client.Abilities().ChangeCheck {
		return Warning.because("without the check, restart the gateway after each download or edit")
	}
	// A stamp that moved by itself would keep the gateway loading for ever.
	if _, err := e.client.NewBatch(nil).Read(ctx, nil); err != nil {
		return Failed.because("%v; if nobody is editing or downloading, report this as a fault in cptgw", err)
	}
	return OK.because("the controller tells when its project changes")
}

func (e *examination) batching(context.Context) verdict {
	if !e.client.Abilities().Batching {
		return Warning.because("choose longer periods, or put the tags in arrays")
	}
	return OK.because("many tags go in one request, as a Multiple Service Packet")
}

// replyTimes times the smallest read that a scan sends: one tag, with the project and the mode.
func (e *examination) replyTimes(ctx context.Context) verdict {
	tags, err := lookUp(ctx, e.client, e.sample.all())
	if err != nil {
		return Failed.because("%v", err)
	}
	batch, readings := e.client.NewBatch(tags[:min(len(tags), 1)]), make([]logix.Reading, 1)
	read, _ := batch.Traffic()
	if read.Requests == 0 {
		return Skipped.because("there is nothing to read; name some tags with --config")
	}
	times := make([]time.Duration, timedReads)
	for i := range times {
		began := time.Now()
		if _, err := batch.Read(ctx, readings); err != nil {
			return Failed.because("%v", err)
		}
		times[i] = time.Since(began) / time.Duration(read.Requests)
	}
	slices.Sort(times)
	usual, slowest := times[len(times)/2], times[len(times)-1]
	v := OK.because("%s as a rule, and %s at most, in %d reads", milliseconds(usual), milliseconds(slowest), len(times))
	switch {
	case slowest > e.Link.Timeout/2:
		return Warning.because("%s; that is near the timeout of %s, so raise timeout, and check the network and the controller's load", v.detail, e.Link.Timeout)
	case usual > slowReply:
		return Warning.because("%s; choose long periods and check the network, and on a 5370 or 5570 raise the system overhead time slice", v.detail)
	}
	return v
}
