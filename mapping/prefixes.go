package mapping

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
)

func (l *loader) failMapping(m *Mapping, k key, format string, args ...any) {
	l.reportIn(m.places, k, fmt.Errorf(format, args...))
}

// bindControllers finds the mapping's own controller, and checks each controller that its tags name with a name::
// prefix.
func (l *loader) bindControllers(d pendingMapping) {
	if l.controllersInDoubt || l.stopped {
		return
	}
	switch {
	case d.controller != "":
		if d.Controller = l.controllers[strings.ToLower(d.controller)]; d.Controller == nil {
			l.failMapping(d.Mapping, keyController, "%s", l.explainNoController(d.controller))
		}
	case len(l.config.Controllers) == 1:
		d.Controller = l.config.Controllers[0]
	case !d.inDoubt:
		l.failMapping(d.Mapping, keyNone, "there are several controllers, so a mapping must name its own, as in controller: %s", l.config.Controllers[0].Name)
	}
	if d.Dest != nil {
		l.checkOwnTag(d.Mapping, keyDest, tagOf(d.Dest).Controller)
	}
	if previous := d.previous(); previous != nil {
		l.checkOwnTag(d.Mapping, keyPrevious, tagOf(previous.Dest).Controller)
	}
	for k, formula := range d.formulas {
		l.checkPrefixes(d.Mapping, k, formula.String(), sources(k, formula))
	}
	l.checkOwnTag(d.Mapping, keyValid, d.validController)
}

// checkOwnTag refuses a written tag whose prefix names another controller than the mapping's.
func (l *loader) checkOwnTag(m *Mapping, k key, prefix string) {
	if prefix != "" && m.Controller != nil && !strings.EqualFold(prefix, m.Controller.Name) {
		l.failMapping(m, k, "%s is always a tag of the mapping's own controller, %s; remove %s:: and choose the controller with the controller key",
			k, m.Controller.Name, abridged(prefix))
	}
}

// checkPrefixes reports each unknown controller among the operands' prefixes, once.
func (l *loader) checkPrefixes(m *Mapping, k key, source string, operands []expr.Operand) {
	var unknown []string
	for _, operand := range operands {
		name := strings.ToLower(operand.Controller)
		if name == "" || l.controllers[name] != nil || slices.Contains(unknown, name) || l.stopped {
			continue
		}
		unknown = append(unknown, name)
		l.failMapping(m, k, "%s: %w", k, &expr.Error{Source: source, Offset: operand.Offset, Message: l.explainNoController(operand.Controller)})
	}
}

func (l *loader) explainNoController(name string) string {
	if nearest := text.Nearest(name, maps.Keys(l.controllers)); nearest != "" {
		return fmt.Sprintf("no controller is named %s; did you mean %s?", abridged(name), l.controllers[nearest].Name)
	}
	var names []string
	for _, c := range l.config.Controllers[:min(len(l.config.Controllers), 20)] {
		names = append(names, c.Name)
	}
	return fmt.Sprintf("no controller is named %s; add it to controllers, or use one of %s", abridged(name), abridged(strings.Join(names, ", ")))
}
