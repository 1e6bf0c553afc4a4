package history

import (
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
)

// RecordWarning implements [gateway.History].
func (h *History) RecordWarning(w gateway.Warning, began time.Time) {
	h.noteWarning(WarningBegan, warning{Controller: w.Controller, Subject: w.ID(), Text: w.Text}, began)
}

// RecordWarningEnd implements [gateway.History].
func (h *History) RecordWarningEnd(w gateway.Warning, ended time.Time) {
	h.noteWarning(WarningEnded, warning{Controller: w.Controller, Subject: w.ID(), Text: w.Text}, ended)
}

// Level says how grave the event was. No event is good, since what was well once says nothing about the present.
func (e *Event) Level() gateway.Level {
	if !e.Problem {
		return gateway.LevelIdle
	}
	if e.Kind == Crashed {
		return gateway.LevelFault
	}
	for _, state := range terms.States() {
		if state.String() == e.State {
			return gateway.LevelOf(state)
		}
	}
	return gateway.LevelWarning
}
