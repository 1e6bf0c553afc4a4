package web

import (
	"fmt"
	"slices"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/text"
	"cptgw/internal/commission"
)

// A warning is something that needs a person though no mapping is held. It is
// one printable line with its time in it, which the page turns into local time.

// mostListed is how many warnings of controllers, and of mappings, stand in the
// gateway's own list. The rest are counted.
const mostListed = 5

// A heartbeat has this long after connecting to beat for the first time.
const firstBeatWithin = 3 * time.Second

func mappingWarnings(m *gateway.MappingStatus) []string {
	warnings := []string{}
	if !m.Warned() {
		return warnings
	}
	if m.Differed > 0 {
		warnings = append(warnings, fmt.Sprintf("the result differed from the controller's in %d of %s%s",
			m.Differed, text.Count(m.Agreed+m.Differed+m.Unsettled, "scan"), timed(", last at", m.DifferedAt)))
	} else if m.Evidence.Undecided {
		warnings = append(warnings, "the result was unequal to the controller's in "+text.Count(m.Unsettled, "scan")+
			", which may be timing or a wrong formula; compare the mapping with its rung")
	}
	if m.Evidence.StrayTo.Type() != 0 {
		warnings = append(warnings, commission.DescribeStray(m))
	}
	if m.IsOverwritten() {
		warnings = append(warnings, "something else has overwritten Dest "+text.Count(m.Overwritten, "time")+timed(", last at", m.OverwrittenAt))
	}
	if rounding := m.RoundingWarning(); rounding != "" {
		warnings = append(warnings, rounding)
	}
	return warnings
}

const sameFileAdvice = "; both need the same file, so download the right one under Configuration, and upload or copy it to the gateway that lacks it"

func controllerWarnings(c *gateway.ControllerStatus) []string {
	warnings := append([]string{}, c.Warnings...)
	warnIf := func(condition bool, warning string) {
		if condition && !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	if c.HasHeartbeat && !c.Beating && c.Writable {
		from := latest(c.BeatAt, c.RivalAt, c.Since, c.Ownership.Since)
		warnIf(time.Since(from) > firstBeatWithin, "the heartbeat has stood still"+timed(" since", from)+", so ladder distrusts the results")
	}
	if o := &c.Ownership; o.Paired && !isElsewhere(c) {
		warnIf(o.Problem != "", o.Problem)
		warnIf((o.Owned || o.Owner != "") && !o.StandbyReady && !o.Ready, "no standby has been ready"+timed(" since", latest(o.StandbySince, o.Since)))
		warnIf(!o.Owned && o.Owner == "" && c.Writable, "no gateway owns the controller, so nothing is written"+timed("; standing by since", latest(o.Since, c.Since)))
		warnIf(o.ConfigDiffers, "the other gateway has had different mappings for this controller"+timed(" since", o.ConfigSince)+sameFileAdvice)
	}
	return warnings
}

// isElsewhere reports whether a cluster has given the controller to other gateways.
func isElsewhere(c *gateway.ControllerStatus) bool { return c.Ownership.Role == gateway.RoleNone }

// processWarnings are those of the gateway as a whole, but for orderWarnings.
func processWarnings(p Process, summary gateway.Summary) []string {
	warnings := []string{}
	warnIf := func(condition bool, warning string) {
		if condition {
			warnings = append(warnings, warning)
		}
	}
	hasWork := slices.ContainsFunc(summary.Controllers, func(c gateway.ControllerSummary) bool {
		return isElsewhere(&c.ControllerStatus) || slices.ContainsFunc(c.States, func(n gateway.StateCount) bool { return n.Mappings > 0 })
	})
	warnIf(!hasWork, "the configuration"+timed(" loaded at", p.LoadedAt)+" has no mappings, so nothing is computed")
	if p.FileError != nil {
		warnings = append(warnings, "the configuration file cannot be read, so a restart would fail ("+text.Printable(p.FileError.Error())+")"+
			timed("; it has not been the running one since", p.FileChangedAt))
	} else {
		warnIf(!p.FileChangedAt.IsZero(), "the configuration file has differed from the running one"+timed(" since", p.FileChangedAt)+
			"; reload it or undo the change, as a restart would load it")
	}
	warnIf(p.NewListen != "", "the configuration"+timed(" loaded at", p.LoadedAt)+" has changed listen to "+text.Printable(p.NewListen)+
		", which needs a restart; until then the gateway stays at its old address")
	warnIf(p.AuditDropped > 0, "the audit log has lost "+text.Count(p.AuditDropped, "line")+timed(", last at", p.AuditDroppedAt)+"; check its disk")
	warnIf(p.LogDropped > 0, "the log file has lost "+text.Count(p.LogDropped, "line")+timed(", last at", p.LogDroppedAt)+"; check its disk")
	for _, w := range p.Warnings {
		warnings = append(warnings, timed("since", w.Since)+", "+text.Printable(w.Text))
	}
	return warnings
}

// orderWarnings follow from a drain or a reload, which is an event already.
func orderWarnings(p Process, summary gateway.Summary) (warnings []string) {
	if summary.Drained {
		warnings = append(warnings, "this gateway has been drained"+timed(" since", p.DrainedAt)+" and takes nothing over; end that with `cptgw drain --undo`")
	}
	// Last, since the page shows the problems below the list.
	if p.ReloadError != nil {
		warnings = append(warnings, "a reload was refused"+timed(" at", p.ReloadFailedAt)+", and the old configuration keeps running")
	}
	return warnings
}

// listWarnings returns the gateway's own list, and how many warnings there are in all.
func (a *api) listWarnings(ofProcess []string, controllers []controllerJSON, warnedMappings int) (list []string, total int) {
	list = []string{}
	for i := range controllers {
		c := &controllers[i]
		warnings := c.Warnings
		// Without a held mapping to tell of it, it would pass for healthy.
		if c.isBarred() && c.Problems == 0 && c.Reason != "" {
			warnings = append([]string{c.Reason}, warnings...)
		}
		for _, warning := range warnings {
			if total++; total <= mostListed {
				list = append(list, text.Printable(c.Name)+": "+warning)
			}
		}
	}
	if total > mostListed {
		list = append(list, text.Count(total-mostListed, "more warning")+" of controllers")
	}
	if warnedMappings > 0 {
		listed := 0
		for m := range a.config.Gateway.Mappings(gateway.Filter{Warned: new(true)}) {
			for i, warning := range mappingWarnings(m) {
				if i > 0 { // the first is counted in warnedMappings
					total++
				}
				list = append(list, text.Printable(m.Mapping.Name)+": "+warning)
			}
			if listed++; listed == min(warnedMappings, mostListed) {
				break
			}
		}
		if listed < warnedMappings {
			list = append(list, text.Count(warnedMappings-listed, "more mapping")+" with a warning")
		}
	}
	return append(list, ofProcess...), total + warnedMappings + len(ofProcess)
}

// timed returns the words and the time, or nothing if the time is not known.
func timed(words string, t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return words + " " + t.UTC().Format(time.RFC3339)
}

func latest(times ...time.Time) time.Time { return slices.MaxFunc(times, time.Time.Compare) }
