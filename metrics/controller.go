package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

var modes = [...]logix.Mode{
	logix.ModeUnknown, logix.ModeRun, logix.ModeProgram, logix.ModeTest, logix.ModeFaulted, logix.ModeChanging,
}

// controllerStates are those that gateway.ControllerStatus.State can have.
var controllerStates = [...]terms.State{
	terms.StateOK, terms.StateWaiting, terms.StateOffline, terms.StateNotInRun, terms.StateWrongProject, terms.StateConfigError, terms.StateContested,
	terms.StateWriteFailed,
}

func collectController(out chan<- prometheus.Metric, name string, c *gateway.ControllerStatus) {
	out <- controllerUp.flag(c.Up, name)
	out <- controllerWritable.flag(c.Writable, name)
	for _, state := range controllerStates {
		out <- controllerState.flag(state == c.State, name, state.String())
	}
	for _, mode := range modes {
		out <- controllerMode.flag(mode == c.Mode, name, mode.String())
	}
	if id := c.Identity; id.Family != 0 || id.Model != "" {
		out <- controllerInfo.flag(true, name,
			text.Printable(id.Model), text.Printable(id.Revision), id.Family.String(), text.Printable(id.Project))
	}
	out <- connectionFailures.count(c.ConnectionFailures, name)
	out <- projectChanges.count(c.ProjectChanges, name)
	out <- requests.count(c.Requests, name)
	out <- services.count(c.Services, name)
	out <- trafficBytes.count(c.BytesSent, name, "sent")
	out <- trafficBytes.count(c.BytesReceived, name, "received")
	out <- writes.count(c.Writes.Accepted+c.Writes.Refused+c.Writes.Unknown, name)
	out <- writeFailures.count(c.Writes.Refused, name, terms.WriteRefused.String())
	out <- writeFailures.count(c.Writes.Unknown, name, terms.WriteUnknown.String())
	out <- writesDropped.count(c.Writes.Dropped, name)
	out <- destOverwritten.count(c.Overwritten, name)
	out <- overflows.count(c.Overflows, name)
	out <- shadowDifferences.count(c.Differed, name)
	out <- heartbeatConflicts.count(c.HeartbeatConflicts, name)
	if c.HasHeartbeat {
		out <- heartbeatOK.flag(c.Beating, name)
	}
}

func collectOwnership(out chan<- prometheus.Metric, name string, c *gateway.ControllerStatus) {
	o := &c.Ownership
	out <- controllerOwned.flag(o.Owned, name)
	out <- takeovers.count(o.Takeovers, name)
	if !o.Paired {
		return
	}
	out <- standbyReady.flag(c.HasReadyStandby(), name)
	out <- configDiffers.flag(o.ConfigDiffers, name)
	out <- ownershipProblem.flag(o.Problem != "", name)
	if o.Owner != "" {
		out <- ownerInfo.flag(true, name, text.Printable(o.Owner))
	}
}

func collectScan(out chan<- prometheus.Metric, controller string, s gateway.ScanStatus) {
	period := s.Period.String()
	out <- scanPeriod.sample(s.Period.Seconds(), controller, period)
	out <- scans.count(s.Completed+s.Failed, controller, period)
	out <- scanFailures.count(s.Failed, controller, period)
	out <- scanOverruns.count(s.Overruns, controller, period)
	if !s.LastSuccess.IsZero() {
		out <- scanLastSuccess.timestamp(s.LastSuccess, controller, period)
	}
	buckets := make(map[float64]uint64, len(s.Histogram))
	for _, b := range s.Histogram {
		buckets[b.UpTo.Seconds()] = b.Count
	}
	out <- prometheus.MustNewConstHistogram(scanDuration.desc, s.Completed, s.Duration.Seconds(), buckets, controller, period)
}
