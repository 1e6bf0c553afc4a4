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

// repeatWarning is how often the log repeats its warning about a tag that someone else keeps writing.
const repeatWarning = 10 * time.Minute

// linkState is what a link knows of its controller beyond the engine. The gateway's lock guards it.
type linkState struct {
	identity     logix.Identity
	up           bool        // the last exchange was completed
	since        time.Time   // when up last changed
	scanning     time.Time   // when the session first read the controller's mode; zero before that
	gate         engine.Gate // whether writing was allowed, and why not, as last logged
	heartbeatErr error       // why the heartbeat tag could not be bound

	connectionFailures, projectChanges uint64

	loggedFailure string // so that each further attempt is only logged for debugging
	rivalLoggedAt time.Time
	eventState    terms.State // the state in the last event
}

func (s *linkState) setUp(up bool) {
	if s.up != up || s.since.IsZero() {
		s.up, s.since = up, time.Now()
	}
}

// report puts work off until the lock is released. It needs the lock.
func (l *link) report(work func()) { l.g.afterUnlock = append(l.g.afterUnlock, work) }

func (l *link) noteIdentity(s *session, identity logix.Identity) {
	l.g.lock()
	logged := l.state.identity.Warnings
	l.session, l.state.identity = s, identity
	l.controller.Identify(identity)
	l.g.unlock()
	for _, warning := range identity.Warnings {
		if !slices.Contains(logged, warning) {
			l.log.Warn(text.Printable(warning))
		}
	}
}

// noteFailure ends a session, or an attempt at one, and returns how long the session was scanning.
func (l *link) noteFailure(err error) (served time.Duration) {
	l.g.lock()
	defer l.g.unlock()
	known := &l.state
	if !known.scanning.IsZero() {
		served, known.scanning = time.Since(known.scanning), time.Time{}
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
		known.projectChanges++
		l.tell(Event{Kind: EventProject, State: known.eventState, reason: err.Error})
	case errors.Is(err, logix.ErrBusy):
		message = "controller is busy"
	default:
		known.connectionFailures++
	}
	if known.loggedFailure == message {
		log = l.log.Debug
	}
	known.loggedFailure = message
	known.setUp(needsLoad(err))
	l.noteState()
	l.report(func() { log(message, reasonAndDetail(err)...) })
	return served
}

// reasonAndDetail returns the attributes of a log line: the reason that the page shows, and the protocol's status codes.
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
	if state == l.state.eventState {
		return
	}
	if state == terms.StateStandby {
		cause = l.takeStandbyReason()
	}
	event := Event{Kind: EventController, State: state, Subject: &Subject{g: l.g, controller: c}}
	l.state.eventState = state
	if cause != nil {
		event.reason = cause.Error
	}
	l.tell(event)
}

// notice logs a notice of the engine, and makes an event of it. It copies the notice,
// since the engine reuses its list. It needs the lock.
func (l *link) notice(notice *engine.Notice) {
	n, known := *notice, &l.state
	switch n.Kind {
	case engine.GateChanged:
		l.noteGate()
	case engine.MappingChanged, engine.Overwritten, engine.StepLost, engine.Closed, engine.Preset:
		l.g.log.add(l.log, n)
		l.tellOfMapping(&n)
	case engine.RivalSeen:
		if known.rivalLoggedAt.IsZero() || time.Since(known.rivalLoggedAt) > repeatWarning {
			known.rivalLoggedAt = time.Now()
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
		l.tell(Event{Kind: EventDropped, State: known.eventState, reason: reason})
		l.report(func() {
			l.log.Warn("writes were dropped", "period", n.Period.String(), "count", n.Count, "reason", n.Err.Error())
		})
	case engine.WantsBinding:
		signal(l.rebind)
	}
}

// noteGate follows a change in whether the controller may be written. It needs the lock.
func (l *link) noteGate() {
	known, c := &l.state, l.controller
	if !c.Connected() { // the session has ended since
		return
	}
	identity, mode, gate, before, isFirst := known.identity, c.Mode, c.Gate, known.gate, known.scanning.IsZero()
	known.gate = gate
	if !isFirst && gate.Equal(before) {
		return
	}
	known.loggedFailure = ""
	if isFirst {
		known.scanning = time.Now()
	}
	known.setUp(true)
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
