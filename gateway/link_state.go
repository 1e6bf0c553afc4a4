package gateway

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// repeatWarning is how often the log tells again of a tag that others keep writing.
const repeatWarning = 10 * time.Minute

// linkState is what a link knows of its controller beyond the engine. The gateway's lock guards it.
type linkState struct {
	identity     logix.Identity
	up           bool        // the last exchange was completed
	since        time.Time   // when up last changed
	scanning     time.Time   // when the session first told its mode; zero before
	gate         engine.Gate // as the log last told
	heartbeatErr error

	connectionFailures, projectChanges uint64

	logged        string // the failure that the log has told of
	rivalLoggedAt time.Time
	told          terms.State // in the last event
}

func (h *linkState) setUp(up bool) {
	if h.up != up || h.since.IsZero() {
		h.up, h.since = up, time.Now()
	}
}

// report has work done once the lock, which the caller holds, is released.
func (l *link) report(work func()) { l.g.reports = append(l.g.reports, work) }

func (l *link) noteIdentity(s *session, identity logix.Identity) {
	l.g.lock()
	known := l.state.identity.Warnings
	l.session, l.state.identity = s, identity
	l.controller.Identify(identity)
	l.g.unlock()
	for _, warning := range identity.Warnings {
		if !slices.Contains(known, warning) {
			l.log.Warn(text.Printable(warning))
		}
	}
}

// noteFailure ends a session, or an attempt at one, and returns for how long it served.
func (l *link) noteFailure(err error) (served time.Duration) {
	l.g.lock()
	defer l.g.unlock()
	h := &l.state
	if !h.scanning.IsZero() {
		served, h.scanning = time.Since(h.scanning), time.Time{}
	}
	if l.session != nil {
		l.session.fail(err)
	}
	l.controller.Lose(err)
	l.unbound()
	message, log := "controller is down", l.log.Warn
	switch {
	case errors.Is(err, logix.ErrProjectChanged):
		message = "project changed; binding again"
		h.projectChanges++
		l.tell(Event{Kind: EventProject, State: h.told, reason: err.Error})
	case errors.Is(err, logix.ErrBusy):
		message = "controller is busy"
	default:
		h.connectionFailures++
	}
	if h.logged == message {
		log = l.log.Debug
	}
	h.logged = message
	h.setUp(needsLoad(err))
	l.noteState()
	l.report(func() { log(message, reasonAndDetail(err)...) })
	return served
}

// reasonAndDetail gives the log what the page says of err, and the protocol's side of it.
func reasonAndDetail(err error) []any {
	attributes := []any{"reason", text.Printable(err.Error())}
	if detail := logix.Detail(err); detail != "" {
		attributes = append(attributes, "detail", text.Printable(detail))
	}
	return attributes
}

// noteState makes an event of a change in the controller's state. It needs the lock.
func (l *link) noteState() {
	c := l.controller
	state, cause := terms.StateOK, c.Fault
	switch {
	case errors.Is(cause, logix.ErrProjectChanged), cause == nil && !c.Connected():
		return
	case cause != nil:
		state = terms.StateOffline
	case !c.Gate.Open() && c.Gate.State == terms.StateWaiting:
		return
	case !c.Gate.Open():
		state, cause = c.Gate.State, c.Gate.Err
	case c.IsStandby():
		state = terms.StateStandby
	}
	if state == l.state.told {
		return
	}
	if state == terms.StateStandby {
		cause = l.takeStandbyReason()
	}
	event := Event{Kind: EventController, State: state, Subject: &Subject{g: l.g, controller: c}}
	if l.state.told = state; cause != nil {
		event.reason = cause.Error
	}
	l.tell(event)
}

// notice acts on a notice of the engine, which is not its to keep. It needs the lock.
func (l *link) notice(notice *engine.Notice) {
	n, h := *notice, &l.state
	switch n.Kind {
	case engine.GateChanged:
		l.noteMode()
	case engine.MappingChanged, engine.Overwritten, engine.StepLost, engine.Closed, engine.Preset:
		l.g.log.add(l.log, n)
		l.tellOfMapping(&n)
	case engine.RivalSeen:
		if h.rivalLoggedAt.IsZero() || time.Since(h.rivalLoggedAt) > repeatWarning {
			h.rivalLoggedAt = time.Now()
			l.report(func() {
				l.log.Warn(rivalWarning, "tag", n.Tag.String(), "left", n.Left.String(), "found", n.Found.String())
			})
		}
	case engine.Refused:
		l.report(func() {
			l.log.Warn("a write was refused", "tag", n.Tag.String(), "reason", text.Printable(n.Err.Error()))
		})
	case engine.ValidStuck:
		l.report(func() { l.log.Warn(l.stuckWarning(n.Err)) })
	case engine.ScanLate:
		if n.Err != nil {
			l.report(func() { l.log.Warn("scan is too slow", "period", n.Period.String(), "reason", n.Err.Error()) })
		} else {
			l.report(func() { l.log.Info("scan is in time again", "period", n.Period.String()) })
		}
	case engine.WritesDropped:
		reason := func() string {
			return fmt.Sprintf("%s of the scan of every %s: %v", text.Count(n.Count, "write"), n.Period, n.Err)
		}
		l.tell(Event{Kind: EventDropped, State: h.told, reason: reason})
		l.report(func() {
			l.log.Warn("writes were dropped", "period", n.Period.String(), "count", n.Count, "reason", n.Err.Error())
		})
	case engine.WantsBinding:
		signal(l.rebind)
	}
}

func (l *link) noteMode() {
	h, c := &l.state, l.controller
	if !c.Connected() { // the session has ended since
		return
	}
	identity, mode, gate, before, isFirst := h.identity, c.Mode, c.Gate, h.gate, h.scanning.IsZero()
	if h.gate = gate; !isFirst && gate.Equal(before) {
		return
	}
	if h.logged = ""; isFirst {
		h.scanning = time.Now()
	}
	h.setUp(true)
	l.noteState()
	l.report(func() {
		if isFirst {
			l.log.Info("controller is up", "model", identity.Model, "revision", identity.Revision,
				"family", identity.Family.String(), "project", identity.Project, "mode", mode.String())
		}
		switch {
		case !gate.Open() && gate.State == terms.StateWaiting:
			l.log.Info(gate.Err.Error())
		case !gate.Open():
			l.log.Warn("writing has stopped", "reason", text.Printable(gate.Err.Error()))
		case !isFirst && before.State == terms.StateNotInRun:
			l.log.Info("controller is in Run again")
		case !isFirst:
			l.log.Info("writing goes on")
		}
	})
}
