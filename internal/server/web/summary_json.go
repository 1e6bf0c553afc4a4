package web

import (
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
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
	Health      string           `json:"health"`
	Verdict     gateway.Verdict  `json:"verdict"`
	Warnings    []string         `json:"warnings"`
	ReloadError string           `json:"reload_error,omitempty"`
	Totals      totalsJSON       `json:"totals"`
	Controllers []controllerJSON `json:"controllers"`
	Matched     int              `json:"matched"`
}

type totalsJSON struct {
	Mappings      int            `json:"mappings"`
	Problems      int            `json:"problems"`
	Shadow        int            `json:"shadow"`
	States        map[string]int `json:"states"`
	Warned        int            `json:"warned"`
	Warnings      int            `json:"warnings"`
	Controllers   int            `json:"controllers"`
	Offline       int            `json:"offline"`
	Connecting    int            `json:"connecting"`
	Faulted       int            `json:"faulted,omitempty"`
	OtherProblems int            `json:"other_problems,omitempty"`
	Filling       int            `json:"filling,omitempty"`
	WarningKinds  map[string]int `json:"warning_kinds,omitempty"`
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

	Health            string `json:"health"`
	State             string `json:"state"`
	ConfiguredProject string `json:"configured_project,omitempty"`
}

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

func (a *api) summarize(l *list) summaryJSON {
	h, process := &l.health, &l.health.Process
	out := summaryJSON{
		Version: a.config.Version, Node: text.Printable(h.Node), Time: jsonTime(time.Now()), Matched: l.matched,
		File: text.Printable(process.File), Revision: process.Revision, LoadedAt: jsonTime(process.LoadedAt), StartedAt: jsonTime(process.StartedAt),
		NewListen: text.Printable(process.NewListen), Health: h.Verdict.Level().String(), Verdict: h.Verdict,
		Warnings: a.listWarnings(h), Totals: describeTotals(h), Controllers: []controllerJSON{},
	}
	if process.ReloadError != nil {
		out.ReloadError = abridge(process.ReloadError.Error())
	}
	for _, c := range h.MostUrgent(l.query.controllerLimit) {
		out.Controllers = append(out.Controllers, describeController(c))
	}
	return out
}

// abridge keeps a file with a mistake in each of its mappings from swelling every refresh of the page.
func abridge(problems string) string {
	const most = 16 << 10
	if len(problems) <= most {
		return problems
	}
	return text.Clip(problems, most) + "\n`cptgw check` lists every problem"
}

func describeTotals(h *gateway.Health) totalsJSON {
	t := &h.Totals
	out := totalsJSON{
		Mappings: t.Mappings, Problems: t.Problems, Shadow: t.Shadow, Warned: t.Warned, Warnings: t.Warnings, Filling: t.Filling,
		Controllers: len(h.Controllers), Offline: t.Offline, Connecting: t.Connecting, Faulted: t.Faulted, OtherProblems: t.OtherProblems,
		States: make(map[string]int, len(t.States)), WarningKinds: map[string]int{},
	}
	for state, count := range t.States {
		out.States[terms.State(state).String()] = count
	}
	for group, count := range h.CountWarnings() {
		out.WarningKinds[group.Kind.String()] += count
	}
	return out
}

func describeController(c *gateway.ControllerSummary) controllerJSON {
	out := controllerJSON{
		Name: c.Controller.Name, Address: c.Controller.Address, Path: c.Controller.Route.String(),
		Model: text.Printable(c.Identity.Model), Revision: text.Printable(c.Identity.Revision), Project: text.Printable(c.Identity.Project),
		Up: c.Up, Since: jsonTime(c.Since), Mode: c.Mode.String(), Writable: c.Writable, Reason: c.Reason,
		Warnings: textsOf(c.Warnings), Mappings: c.Mappings, Problems: c.Problems, Warned: c.Warned,
		Requests: c.Requests, Writes: writesJSON(c.Writes),
		Scans:    make([]scanJSON, len(c.Scans)),
		Services: c.Services, BytesSent: c.BytesSent, BytesReceived: c.BytesReceived,
		Owned: c.Ownership.Owned, Ownership: describeOwnership(&c.ControllerStatus),
		Health: c.Level().String(), State: c.State.String(), ConfiguredProject: c.Controller.Project,
	}
	if c.HasHeartbeat {
		out.Heartbeat = &heartbeatJSON{c.Controller.Heartbeat.String(), c.Beating, jsonTime(c.BeatAt)}
	}
	if c.Identity.Family != 0 {
		out.Family = c.Identity.Family.String()
	}
	for i, s := range c.Scans {
		out.Scans[i] = scanJSON{
			PeriodSeconds: s.Period.Seconds(), Mappings: s.Mappings, Completed: s.Completed, Failed: s.Failed, Overruns: s.Overruns,
			LastDurationSeconds: s.LastDuration.Seconds(), LastSuccess: jsonTime(s.LastSuccess),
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
		Role: "standby", Owner: text.Printable(o.Owner), Since: jsonTime(o.Since),
		StandbyReady: c.HasReadyStandby(), ConfigDiffers: o.ConfigDiffers, Takeovers: o.Takeovers,
	}
	switch {
	case o.Owned:
		out.Role = "owner"
	case c.IsElsewhere():
		out.Role = "none"
	}
	return out
}
