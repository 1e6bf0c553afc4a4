package web

import (
	"cptgw/gateway"
	"cptgw/internal/base/text"
)

// mostListed is how many warnings of controllers, and how many mappings with warnings, are listed under the headline.
const mostListed = 5

// listWarnings returns the lines under the page's headline. It counts the warnings for which there is no room.
func (a *api) listWarnings(h *gateway.Health) []string {
	lines := []string{}
	for _, w := range h.ControllerWarnings[:min(len(h.ControllerWarnings), mostListed)] {
		lines = append(lines, text.Printable(w.Controller)+": "+w.Text)
	}
	if more := len(h.ControllerWarnings) - mostListed; more > 0 {
		lines = append(lines, text.Count(more, "more warning")+" of controllers")
	}
	lines = append(lines, a.listMappingWarnings(h.Totals.Warned)...)
	return append(lines, textsOf(h.ProcessWarnings)...)
}

func (a *api) listMappingWarnings(warned int) (lines []string) {
	if warned == 0 {
		return nil
	}
	listed := 0
	for m := range a.config.Gateway.Mappings(gateway.Filter{Warned: new(true)}) {
		for _, w := range m.Warnings() {
			lines = append(lines, text.Printable(m.Mapping.Name)+": "+w.Text)
		}
		if listed++; listed == min(warned, mostListed) {
			break
		}
	}
	if listed < warned {
		lines = append(lines, text.Count(warned-listed, "more mapping")+" with a warning")
	}
	return lines
}

// textsOf never returns nil, which JSON would give as null.
func textsOf(warnings []gateway.Warning) []string {
	texts := make([]string, len(warnings))
	for i, w := range warnings {
		texts[i] = w.Text
	}
	return texts
}
