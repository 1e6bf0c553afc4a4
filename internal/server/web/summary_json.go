package web

import (
	"cmp"
	"math"
	"slices"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// The JSON names in this package are a promise to users: docs/http.md lists them.
// Add to them, and never rename one. A tag's value is always a string, so that
// 64-bit integers and NaN survive, and is left out when there is none.

// summaryJSON is /api/v1/status without its mappings.
type summaryJSON struct {
	Version     string           `json:"version"`
	Time        time.Time        `json:"time"`
	Node        string           `json:"node,omitempty"`
	File        string           `json:"file,omitempty"`
	Revision    int              `json:"revision,omitempty"`
	LoadedAt    time.Time        `json:"loaded_at,omitzero"`
	StartedAt   time.Time        `json:"started_at,omitzero"`
	NewListen   string           `json:"new_listen,omitempty"`
	Warnings    []string         `json:"warnings"`
	ReloadError string           `json:"reload_error,omitempty"`
	Totals      totalsJSON       `json:"totals"`
	Controllers []controllerJSON `json:"controllers"`
	Matched     int              `json:"matched"`
}

type totalsJSON struct {
	Mappings    int            `json:"mappings"`
	Problems    int            `json:"problems"`
	Shadow      int            `json:"shadow"`
	States      map[string]int `json:"states"`
	Warned      int            `json:"warned"`
	Warnings    int            `json:"warnings"`
	Controllers int            `json:"controllers"`
	Offline     int            `json:"offline"`
	Connecting  int            `json:"connecting"`
	Faulted     int            `json:"faulted,omitempty"`
	// OtherProblems leaves out the mappings that wait, and those of controllers that are offline or faulted.
	OtherProblems int `json:"other_problems,omitempty"`
	Filling       int `json:"filling,omitempty"`
}

type controllerJSON struct {
	Name          string         `json:"name"`
	Address       string         `json:"address"`
	Path          string         `json:"path"`
	Model         string         `json:"model,omitempty"`
	Revision      string         `json:"revision,omitempty"`
	Family        string         `json:"family,omitempty"`
	Project       string         `json:"project,omitempty"`
	Up            bool           `json:"up"`
	Since         time.Time      `json:"since,omitzero"`
	Mode          string         `json:"mode"`
	Writable      bool           `json:"writable"`
	Reason        string         `json:"reason,omitempty"`
	Warnings      []string       `json:"warnings"`
	Mappings      int            `json:"mappings"`
	Problems      int            `json:"problems"`
	Requests      uint64         `json:"requests"`
	Writes        writesJSON     `json:"writes"`
	Scans         []scanJSON     `json:"scans"`
	Warned        int            `json:"warned"`
	Services      uint64         `json:"services"`
	BytesSent     uint64         `json:"bytes_sent"`
	BytesReceived uint64         `json:"bytes_received"`
	Owned         bool           `json:"owned"`
	Ownership     *ownershipJSON `json:"ownership,omitempty"`
	Heartbeat     *heartbeatJSON `json:"heartbeat,omitempty"`

	State             string `json:"state"`
	ConfiguredProject string `json:"configured_project,omitempty"`
}

// isBarred reports whether the controller answers and is not written, for more than a wait that ends by itself.
func (c *controllerJSON) isBarred() bool {
	return c.Up && !c.Writable && c.State != terms.StateWaiting.String()
}

func (c *controllerJSON) isFaulted() bool { return c.Up && c.Mode == logix.ModeFaulted.String() }

type writesJSON struct {
	Accepted uint64 `json:"accepted"`
	Refused  uint64 `json:"refused"`
	Unknown  uint64 `json:"unknown"`
	Dropped  uint64 `json:"dropped"`
}

type scanJSON struct {
	PeriodSeconds       float64   `json:"period_seconds"`
	Mappings            int       `json:"mappings"`
	Completed           uint64    `json:"completed"`
	Failed              uint64    `json:"failed"`
	Overruns            uint64    `json:"overruns"`
	LastDurationSeconds float64   `json:"last_duration_seconds"`
	LastSuccess         time.Time `json:"last_success,omitzero"`
}

type heartbeatJSON struct {
	Tag      string    `json:"tag"`
	Beating  bool      `json:"beating"`
	LastBeat time.Time `json:"last_beat,omitzero"`
}

type ownershipJSON struct {
	Role          string    `json:"role"`
	Owner         string    `json:"owner,omitempty"`
	Since         time.Time `json:"since,omitzero"`
	StandbyReady  bool      `json:"standby_ready"`
	ConfigDiffers bool      `json:"config_differs"`
	Takeovers     uint64    `json:"takeovers"`
}

const roleNone = "none"

// tally counts the mappings, in all and for each controller.
func tally(summary gateway.Summary) (totalsJSON, []controllerJSON) {
	totals := totalsJSON{Controllers: len(summary.Controllers), States: map[string]int{}}
	inState := make([]int, len(everyMapping.states))
	controllers := make([]controllerJSON, len(summary.Controllers))
	for i := range controllers {
		c, out := &summary.Controllers[i], &controllers[i]
		*out = describeController(&c.ControllerStatus)
		for state, n := range c.States {
			inState[state] += n.Mappings
			out.Mappings += n.Mappings
			out.Warned += n.Warned
			totals.Shadow += n.Shadow
			if isProblem(terms.State(state)) {
				out.Problems += n.Mappings
			}
		}
		out.Problems -= c.Filling.Mappings
		totals.Filling += c.Filling.Mappings
		totals.Mappings += out.Mappings
		totals.Problems += out.Problems
		totals.Warned += out.Warned
		switch {
		case isElsewhere(&c.ControllerStatus):
		case out.isFaulted():
			totals.Faulted++
		case c.Up:
			totals.OtherProblems += out.Problems - c.States[terms.StateWaiting].Mappings
		case c.Since.IsZero():
			totals.Connecting++
		default:
			totals.Offline++
		}
	}
	for _, state := range everyMapping.states {
		totals.States[state.String()] = inState[state]
	}
	return totals, controllers
}

func describeController(c *gateway.ControllerStatus) controllerJSON {
	out := controllerJSON{
		Name: c.Controller.Name, Address: c.Controller.Address, Path: c.Controller.Route.String(),
		Model: text.Printable(c.Identity.Model), Revision: text.Printable(c.Identity.Revision), Project: text.Printable(c.Identity.Project),
		Up: c.Up, Since: stamp(c.Since), Mode: c.Mode.String(), Writable: c.Writable, Reason: c.Reason,
		Warnings: controllerWarnings(c), Requests: c.Requests, Writes: writesJSON(c.Writes),
		Scans:    make([]scanJSON, len(c.Scans)),
		Services: c.Services, BytesSent: c.BytesSent, BytesReceived: c.BytesReceived,
		Owned: c.Ownership.Owned, Ownership: describeOwnership(c),
		State: c.State.String(), ConfiguredProject: c.Controller.Project,
	}
	if c.HasHeartbeat {
		out.Heartbeat = &heartbeatJSON{c.Controller.Heartbeat.String(), c.Beating, stamp(c.BeatAt)}
	}
	if c.Identity.Family != 0 {
		out.Family = c.Identity.Family.String()
	}
	for i, s := range c.Scans {
		out.Scans[i] = scanJSON{
			PeriodSeconds: s.Period.Seconds(), Mappings: s.Mappings, Completed: s.Completed, Failed: s.Failed, Overruns: s.Overruns,
			LastDurationSeconds: s.LastDuration.Seconds(), LastSuccess: stamp(s.LastSuccess),
		}
	}
	return out
}

func describeOwnership(c *gateway.ControllerStatus) *ownershipJSON {
	o := &c.Ownership
	if !o.Paired {
		return nil
	}
	out := &ownershipJSON{
		Role: "standby", Owner: text.Printable(o.Owner), Since: stamp(o.Since),
		StandbyReady: o.Ready, ConfigDiffers: o.ConfigDiffers, Takeovers: o.Takeovers,
	}
	switch {
	case o.Owned:
		out.Role, out.StandbyReady = "owner", o.StandbyReady
	case isElsewhere(c):
		out.Role = roleNone
	}
	return out
}

// mostUrgent keeps the order of the file if there is room for all.
func mostUrgent(controllers []controllerJSON, limit int) []controllerJSON {
	if len(controllers) <= limit {
		return controllers
	}
	urgency := func(c *controllerJSON) int {
		if c.Ownership != nil && c.Ownership.Role == roleNone {
			return math.MaxInt
		}
		return slices.Index([]bool{!c.Up || c.isFaulted(), c.isBarred(), c.Problems > 0, c.Warned+len(c.Warnings) > 0, true}, true)
	}
	slices.SortStableFunc(controllers, func(a, b controllerJSON) int { return cmp.Compare(urgency(&a), urgency(&b)) })
	return controllers[:limit]
}
