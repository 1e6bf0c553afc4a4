package web

import (
	"slices"
	"strings"

	"cptgw/gateway"
	"cptgw/gateway/terms"
)

// A filter finds what a row of the page shows. Part of that is fixed by the configuration,
// and is searched once. The rest goes with the mapping's state, and is searched at each request.

// stateWords are each state's name and the page's words for it. A test keeps them in step with page/words.js.
var stateWords = [terms.NumberOfStates]string{
	terms.StateWaiting:      "waiting",
	terms.StateOK:           "ok",
	terms.StateDisabled:     "disabled rung false",
	terms.StateDiffers:      "differs",
	terms.StateOffline:      "controller offline",
	terms.StateNotInRun:     "not_in_run",
	terms.StateWrongProject: "wrong_project",
	terms.StateConfigError:  "config_error does not fit the tags",
	terms.StateBadSource:    "bad_source",
	terms.StateFallback:     "using fallback",
	terms.StateMathFault:    "math_fault",
	terms.StateOutOfRange:   "out_of_range",
	terms.StateStale:        "stale too late",
	terms.StateWriteFailed:  "write_failed",
	terms.StateContested:    "contested",
	terms.StateStandby:      "standby",
	terms.StateIncomplete:   "incomplete",
}

// The page has these words for only some mappings of a state.
const (
	wordsAwaitingEdge = "awaiting an edge"
	wordsFilling      = "filling"
	wordsAgrees       = "agrees"
	wordsUnsettled    = "unsettled"
	wordsNotCompared  = "not compared"
	wordsDiffers      = "differs"
	wordsForNow       = "for now"
)

func finerWords(m *gateway.MappingStatus) string {
	switch {
	case m.Filling:
		return wordsFilling
	case m.State == terms.StateDisabled && m.Agreement == terms.Differs:
		return wordsDiffers
	case m.State == terms.StateDisabled && m.Mapping.Rising:
		return wordsAwaitingEdge
	case m.State != terms.StateOK || !m.Shadow:
		return ""
	case m.Agreement == terms.Agrees:
		return wordsAgrees
	case m.Evidence.InDoubt:
		return wordsUnsettled
	}
	return wordsNotCompared
}

// mostSearchedReasons bounds the work of a refresh, since putting one reason into words can take a search of the project.
// Reasons are searched in each state that has at most this many mappings, and warnings while at most this many mappings have one.
const mostSearchedReasons = 50

// searchedText says which of the changing words of a row a request searches.
type searchedText struct {
	reasons   [terms.NumberOfStates]bool
	warnings  bool
	hasShadow bool
}

func newSearchedText(controllers []gateway.ControllerSummary) (w searchedText) {
	var inState [terms.NumberOfStates]int
	warned := 0
	for i := range controllers {
		for state, n := range controllers[i].States {
			inState[state] += n.Mappings
			warned += n.Warned
			w.hasShadow = w.hasShadow || n.Shadow > 0
		}
	}
	for state, n := range inState {
		w.reasons[state] = gateway.IsProblem(terms.State(state)) && n <= mostSearchedReasons
	}
	w.warnings = warned <= mostSearchedReasons
	return w
}

// appendChanging adds the words of a row that can change while the configuration does not.
func (w *searchedText) appendChanging(text []byte, m *gateway.MappingStatus) []byte {
	text = appendFields(text, stateWords[m.State], finerWords(m))
	if w.reasons[m.State] {
		text = appendFields(text, m.Reason())
	}
	if !m.Warned() {
		return text
	}
	if m.State == terms.StateOK {
		text = appendFields(text, wordsForNow)
	}
	if w.warnings {
		text = appendFields(text, textsOf(m.Warnings())...)
	}
	return text
}

// mayHave reports whether appendChanging can give a word for some mapping of a group.
func (w *searchedText) mayHave(g group, word string) bool {
	mayBeWarned := g.warned == nil || *g.warned
	return mayBeWarned && w.warnings || slices.ContainsFunc(g.states, func(state terms.State) bool {
		has := func(texts ...string) bool {
			return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, word) })
		}
		switch {
		case w.reasons[state] || has(stateWords[state]):
			return true
		case state == terms.StateOK:
			return mayBeWarned && has(wordsForNow) || w.hasShadow && has(wordsAgrees, wordsUnsettled, wordsNotCompared)
		case state == terms.StateDisabled:
			return has(wordsAwaitingEdge) || w.hasShadow && has(wordsDiffers)
		}
		return state == terms.StateIncomplete && has(wordsFilling)
	})
}

// appendFixed adds the words of a row that only the configuration changes.
func appendFixed(text []byte, status *gateway.MappingStatus) []byte {
	m := status.Mapping
	text = appendFields(text, m.Name, m.Controller.Name, m.Program, destText(m), m.Expression.String(), enableText(m), m.Description, m.Unit)
	if status.Shadow {
		text = appendFields(text, "shadow")
	}
	if m.OverTime != nil {
		text = appendFields(text, m.Setting("over_time"), m.Setting("reset"), m.Setting("previous"))
	}
	for _, label := range m.Labels {
		text = appendFields(append(appendLower(text, label.Name), '='), label.Value)
	}
	return text
}

func appendFields(text []byte, fields ...string) []byte {
	for _, field := range fields {
		text = append(appendLower(text, field), ' ')
	}
	return text
}
