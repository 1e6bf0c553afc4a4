package main

import (
	"context"
	"fmt"
	"io"
	"slices"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/internal/server/daemon"
	"cptgw/mapping"
)

type onceLine struct {
	Mapping    string `json:"mapping"`
	Controller string `json:"controller"`
	Dest       string `json:"dest,omitempty"`
	Value      string `json:"value,omitempty"`
	Type       string `json:"type,omitempty"`
	State      string `json:"state"`
	Shadow     bool   `json:"shadow"`
	Reason     string `json:"reason,omitempty"`
}

// runOnce is run --once: it scans every mapping once, and prints the results.
func runOnce(ctx context.Context, d *daemon.Daemon, out io.Writer, asJSON bool) error {
	status, err := d.Gateway.RunOnce(ctx)
	if err != nil {
		return err
	}
	var (
		lines []onceLine
		held  int
	)
	hasOtherGateway := map[string]bool{} // by the controller's name: another gateway moves its heartbeat
	for _, c := range status.Controllers {
		hasOtherGateway[c.Controller.Name] = c.State == terms.StateContested
	}
	for _, m := range inFileOrder(d.Config(), status.Mappings) {
		line := onceLine{
			Mapping: text.Printable(m.Mapping.Name), Controller: text.Printable(m.Mapping.Controller.Name), Dest: destOf(m.Mapping),
			Value: m.Value.String(), State: m.State.String(), Shadow: m.Shadow, Reason: m.Reason(),
		}
		if line.Value != "" {
			line.Type = m.Value.Type().String()
		}
		if m.State.Failing() && !m.NeedsMoreScans() {
			held++
		} else if m.Shadow && m.Unsettled > 0 {
			line.Reason = "the controller has " + m.Dest.String()
		}
		isControllerWide := concernsController(m.State) || m.State == terms.StateContested && hasOtherGateway[m.Mapping.Controller.Name]
		if isControllerWide && !asJSON {
			line.Reason = "" // the log has given the reason once, for the whole controller
		}
		lines = append(lines, line)
	}
	if err := printOnce(out, lines, asJSON); err != nil || held == 0 {
		return err
	}
	return fmt.Errorf("%d of %s had no good result", held, text.Count(len(lines), "mapping"))
}

func printOnce(out io.Writer, lines []onceLine, asJSON bool) error {
	if asJSON {
		return printJSONLines(out, lines)
	}
	t := newTable(out, "MAPPING", "DEST", "RESULT", "STATE")
	for _, line := range lines {
		state := line.State
		if line.Shadow && line.Dest != "" {
			state += " (shadow)"
		}
		if line.Reason != "" {
			state += ": " + line.Reason
		}
		t.row(line.Mapping, line.Dest, line.Value, state)
	}
	return t.Flush()
}

// concernsController reports whether all mappings of a controller share the state and its reason.
func concernsController(state terms.State) bool {
	return state == terms.StateOffline || state == terms.StateNotInRun || state == terms.StateWrongProject
}

func destOf(m *mapping.Mapping) string {
	if m.Dest == nil {
		return ""
	}
	return text.Printable(m.Dest.String())
}

func inFileOrder(config *mapping.Config, statuses []gateway.MappingStatus) []gateway.MappingStatus {
	place := make(map[*mapping.Mapping]int, len(config.Mappings))
	for i, m := range config.Mappings {
		place[m] = i
	}
	slices.SortFunc(statuses, func(a, b gateway.MappingStatus) int { return place[a.Mapping] - place[b.Mapping] })
	return statuses
}
