package gateway

import (
	"cmp"
	"slices"

	"cptgw/gateway/terms"
	"cptgw/logix"
)

// Level says how well a mapping, a controller or the whole gateway is doing. The status page gives each level a colour.
type Level uint8

// The levels, from best to worst.
const (
	LevelGood    Level = iota // it works, and nothing needs a person
	LevelIdle                 // it has no result to show, and that needs no person either
	LevelWarning              // a person should look at it
	LevelFault                // it does not work
	NumberOfLevels
)

// String returns the name used in metrics and JSON.
func (l Level) String() string { return [...]string{"good", "idle", "warning", "fault"}[l] }

// LevelOf returns the level that a state has by itself.
func LevelOf(state terms.State) Level {
	switch state {
	case terms.StateOK:
		return LevelGood
	case terms.StateWaiting, terms.StateDisabled, terms.StateStandby:
		return LevelIdle
	case terms.StateDiffers, terms.StateNotInRun, terms.StateFallback, terms.StateOutOfRange, terms.StateStale, terms.StateIncomplete:
		return LevelWarning
	}
	return LevelFault
}

// IsProblem reports whether a mapping in this state counts as a problem. The one exception
// is a mapping that is incomplete only because a window is filling, since that ends by itself.
func IsProblem(state terms.State) bool { return state.Failing() || state == terms.StateDiffers }

// IsProblem reports whether the mapping lacks a valid result that it should have, or differs in shadow.
func (m *MappingStatus) IsProblem() bool { return IsProblem(m.State) && !m.Filling }

// Level judges the mapping by its state, its warnings and its comparison in shadow.
func (m *MappingStatus) Level() Level {
	switch {
	case m.IsProblem():
		return LevelOf(m.State)
	case m.Warned(): // one that differs in shadow while its rung is false has a warning too
		return LevelWarning
	case m.Filling, m.Shadow && m.Agreement != terms.Agrees:
		return LevelIdle
	}
	return LevelOf(m.State)
}

// MappingsByUrgency returns filters that choose every mapping once, with the most urgent mappings first.
// A mapping's own trouble comes before its controller's, or one lost controller would bury it.
func MappingsByUrgency() []Filter {
	var ownTrouble, controllerTrouble, noTrouble []terms.State
	for _, state := range terms.States() {
		switch {
		case !IsProblem(state):
			noTrouble = append(noTrouble, state)
		case state.IsPending():
			controllerTrouble = append(controllerTrouble, state)
		case state.Held():
			ownTrouble = append(ownTrouble, state)
		}
	}
	noTrouble = append(noTrouble, terms.StateIncomplete) // of which the filters below take only those that are filling
	return []Filter{
		{States: ownTrouble},
		{States: []terms.State{terms.StateIncomplete, terms.StateDiffers}, Filling: new(false)},
		{States: noTrouble, Filling: new(true), Warned: new(true)},
		{States: controllerTrouble},
		{States: noTrouble, Filling: new(true), Warned: new(false)},
	}
}

// IsElsewhere reports whether a cluster has given the controller to other gateways.
func (c *ControllerStatus) IsElsewhere() bool { return c.Ownership.Role == RoleNone }

// isConnecting reports whether the first attempt to reach the controller has yet to end.
func (c *ControllerStatus) isConnecting() bool { return !c.Up && c.Since.IsZero() }

func (c *ControllerStatus) hasMajorFault() bool { return c.Up && c.Mode == logix.ModeFaulted }

// isBarred reports whether the controller answers and may not be written, for more than a wait that ends by itself.
func (c *ControllerStatus) isBarred() bool {
	return c.Up && !c.Writable && c.State != terms.StateWaiting
}

func (c *ControllerSummary) hasWarnings() bool { return c.Warned > 0 || len(c.Warnings) > 0 }

// Level judges the controller by its state, its warnings and its mappings.
func (c *ControllerSummary) Level() Level {
	switch {
	case c.IsElsewhere(), c.isConnecting():
		return LevelIdle
	case !c.Up, c.hasMajorFault():
		return LevelFault
	case c.State == terms.StateOffline: // it answers, so it is only busy with a download or an edit
		return LevelWarning
	case c.State == terms.StateOK && (c.Problems > 0 || c.hasWarnings()):
		return LevelWarning
	}
	return LevelOf(c.State)
}

// urgency is lowest for the controllers that most need a person.
func (c *ControllerSummary) urgency() int {
	switch {
	case c.IsElsewhere():
		return 5
	case !c.Up, c.hasMajorFault():
		return 0
	case c.isBarred():
		return 1
	case c.Problems > 0:
		return 2
	case c.hasWarnings():
		return 3
	}
	return 4
}

// MostUrgent returns up to limit controllers, with those that most need a person first.
// If there is room for all, they stay in the order of the configuration.
func (s *Summary) MostUrgent(limit int) []*ControllerSummary {
	controllers := make([]*ControllerSummary, len(s.Controllers))
	for i := range controllers {
		controllers[i] = &s.Controllers[i]
	}
	if len(controllers) <= limit {
		return controllers
	}
	slices.SortStableFunc(controllers, func(a, b *ControllerSummary) int { return cmp.Compare(a.urgency(), b.urgency()) })
	return controllers[:limit]
}
