package gateway

import (
	"slices"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
)

// rivalWarningTime is how long the warning stands after someone else last moved the heartbeat.
const rivalWarningTime = time.Minute

const rivalWarning = "someone else moves the heartbeat; a second gateway may be running with this configuration"

func (c *ControllerStatus) newWarning(kind WarningKind, subject, words string) Warning {
	return Warning{Kind: kind, Controller: c.Controller.Name, Text: text.Printable(words), subject: subject}
}

func (c *ControllerStatus) warn(kind WarningKind, subject, words string) {
	c.Warnings = append(c.Warnings, c.newWarning(kind, subject, words))
}

// warnOfScans adds the warnings that only the engine knows of. It needs the lock.
func (l *link) warnOfScans(s *ControllerStatus) {
	for _, err := range l.controller.Stuck() {
		s.warn(warnValidStuck, err.Error(), l.stuckWarning(err))
	}
	if l.controller.ServesWriter() {
		s.warn(warnSplitOwnership, "", "this gateway reads the controller for one that it writes to, while another gateway writes to this one; "+
			"it may learn late of a held result here; drain one gateway for a moment to bring the two together")
	}
	for _, scan := range l.controller.Scans {
		if err := scan.TooSlow(); err != nil && scan.Task.Part <= 0 { // the parts of a scan share one warning
			s.warn(warnScanTooSlow, scan.Task.Period.String(), err.Error())
		}
	}
}

func (l *link) stuckWarning(err error) string {
	if l.config.Heartbeat == nil {
		return text.Printable(err.Error())
	}
	return text.Printable("the heartbeat has stopped: " + err.Error())
}

// warnOfHeartbeat takes the reason why the heartbeat tag could not be bound, which may be nil.
func (c *ControllerStatus) warnOfHeartbeat(now time.Time, bindErr error, inShadow bool) {
	if bindErr != nil && c.State != terms.StateWrongProject {
		c.warn(warnHeartbeatUnusable, "", "the heartbeat cannot be written: "+bindErr.Error())
	}
	// A gateway in shadow expects another to move the heartbeat, and the state contested says the same more loudly.
	if now.Sub(c.RivalAt) < rivalWarningTime && !inShadow && c.State != terms.StateContested {
		c.warn(warnHeartbeatRival, "", rivalWarning+withTime("; last seen at", c.RivalAt))
	}
	if !c.HasHeartbeat || c.Beating || !c.Writable {
		return
	}
	// A gateway that has only just connected, taken over or outlasted a rival gets time for its first beat.
	if since := latest(c.BeatAt, c.RivalAt, c.Since, c.Ownership.Since); now.Sub(since) > engine.WatchdogTime {
		c.warn(warnHeartbeatStill, "", "the heartbeat has stood still"+withTime(" since", since)+", so ladder distrusts the results")
	}
}

func (c *ControllerStatus) warnOfOwnership() {
	o := &c.Ownership
	if !o.Paired || c.IsElsewhere() {
		return
	}
	if o.Problem != "" {
		c.warn(warnOwnershipProblem, "", o.Problem)
	}
	hasOwner := o.Owned || o.Owner != ""
	if hasOwner && !c.HasReadyStandby() {
		c.warn(warnNoStandby, "", "no standby has been ready"+withTime(" since", latest(o.StandbySince, o.Since)))
	}
	if !hasOwner && c.Writable {
		c.warn(warnNoOwner, "", "no gateway owns the controller, so nothing is written"+withTime("; standing by since", latest(o.Since, c.Since)))
	}
	if o.ConfigDiffers {
		c.warn(warnConfigDiffers, "", "the other gateway has had different mappings for this controller"+withTime(" since", o.ConfigSince)+
			"; both need the same file, so download the right one under Configuration, and upload or copy it to the gateway that lacks it")
	}
}

// HasReadyStandby reports whether this gateway owns the controller and has seen a ready standby, or is a ready standby itself.
func (c *ControllerStatus) HasReadyStandby() bool {
	if c.Ownership.Owned {
		return c.Ownership.StandbyReady
	}
	return c.Ownership.Ready
}

func latest(times ...time.Time) time.Time { return slices.MaxFunc(times, time.Time.Compare) }
