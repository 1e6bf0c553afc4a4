package gateway

import (
	"fmt"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// EventKind says what an [Event] is about. Later releases may add kinds.
type EventKind string

// When a controller goes down or comes back, that is one event. Its mappings get none for it.
const (
	EventController  EventKind = "controller"  // a controller has a new State
	EventMapping     EventKind = "mapping"     // a mapping has a new State, which includes a rung condition that went false
	EventProject     EventKind = "project"     // a download or an online edit
	EventTakeover    EventKind = "takeover"    // this gateway has become the one that writes
	EventOverwritten EventKind = "overwritten" // someone else changed a Dest
	EventRounding    EventKind = "rounding"    // a sum has lost a step to rounding
	EventPreset      EventKind = "preset"      // a total over time goes on from someone else's value
	EventClosed      EventKind = "closed"      // a result over time was reset, and has its closing value
	EventDropped     EventKind = "dropped"     // writes could not be sent in time
)

// Event is something that happened, for a history.
type Event struct {
	Time       time.Time
	Kind       EventKind
	Controller string
	Mapping    string // empty if it concerns the whole controller
	State      terms.State
	Filling    bool      // as in [MappingStatus]
	Operands   []Operand // of reset, the rung condition and the expression, as far as they were read
	Subject    *Subject  // of an EventController or an EventMapping; else nil

	reason func() string
}

// Subject is the controller or the mapping that has come into a state.
type Subject struct {
	g          *Gateway
	controller *engine.Controller
	mapping    *mapping.Mapping // nil for the controller itself; guarded by the gateway's lock
}

// IsGone reports whether a reload has changed or removed the subject, or a cluster has moved it
// to other gateways. Either ends the subject's state without an event. Do not call it from Options.OnEvent.
func (s *Subject) IsGone() bool {
	s.g.lock()
	defer s.g.unlock()
	if isOpen := s.g.linkOf[s.controller] != nil; !isOpen || s.mapping == nil {
		return !isOpen
	}
	place, found := s.g.find(s.mapping.Name)
	if !found {
		return true
	}
	// These keys alter no result, so a mapping keeps its state when a reload changes only them.
	current, was := place.scan.Records[place.rung].Mapping, *s.mapping
	was.Description, was.Unit, was.Review, was.Labels = current.Description, current.Unit, current.Review, current.Labels
	if !was.Equal(current) {
		return true
	}
	s.mapping = current // lets go of the old configuration
	return false
}

// IsProblem reports whether the event tells of something that went wrong.
func (e *Event) IsProblem() bool {
	switch e.Kind {
	case EventMapping, EventController:
		return IsProblem(e.State) && !e.Filling
	case EventClosed:
		return e.State == terms.StateIncomplete
	case EventProject, EventTakeover, EventPreset:
		return false
	}
	return true
}

// Reason explains the event in one printable line. It may search a whole project for
// a name like a missing tag's, so do not call it from Options.OnEvent.
func (e *Event) Reason() string {
	if e.reason == nil {
		return ""
	}
	return text.Printable(e.reason())
}

// tell passes an event on once the lock, which the caller holds, is released.
func (l *link) tell(event Event) {
	if onEvent := l.g.options.OnEvent; onEvent != nil {
		event.Time, event.Controller = time.Now(), l.config.Name
		l.report(func() { onEvent(event) })
	}
}

func (l *link) tellOfMapping(n *engine.Notice) {
	if l.g.options.OnEvent == nil {
		return
	}
	m := n.Mapping
	event := Event{Kind: EventMapping, Mapping: m.Name, State: n.Outcome.State}
	switch n.Kind {
	case engine.StepLost:
		event.Kind = EventRounding
		event.reason = func() string { return scan.DescribeLostStep(n.Outcome.Value, n.Step) }
	case engine.Overwritten:
		event.Kind = EventOverwritten
		event.reason = func() string { return fmt.Sprintf("someone else changed %s from %s to %s", n.Tag, n.Left, n.Found) }
	case engine.Preset:
		event.Kind = EventPreset
		event.reason = func() string {
			return fmt.Sprintf("the total was %s, and goes on from %s, which someone else or a download has put in Dest", n.Left, n.Found)
		}
	case engine.Closed:
		closing := l.g.describeClosing(n.Closing)
		event.Kind, event.State = EventClosed, terms.StateOK
		if closing.Missing != "" {
			event.State = terms.StateIncomplete
		}
		event.reason = func() string { return describeClosed(m, closing) }
	default:
		event.Subject = &Subject{l.g, l.controller, m}
		event.Operands, event.Filling = operandsOf(n), n.Outcome.IsFilling()
		event.reason = func() string { return n.Outcome.Reason(m, n.Found, n.Evaluation) }
	}
	l.tell(event)
}

// operandsOf returns the operands of reset, the rung condition and the expression, as far as they were read.
func operandsOf(n *engine.Notice) (operands []Operand) {
	if n.Evaluation.Reset != nil {
		operands = pairOperands(n.Mapping.OverTime.Reset.Operands(), n.Evaluation.Reset)
	}
	if n.Mapping.Enable != nil {
		operands = append(operands, pairOperands(n.Mapping.Enable.Operands(), n.Evaluation.Condition)...)
	}
	return append(operands, pairOperands(n.Mapping.Expression.Operands(), n.Evaluation.Operands)...)
}
