package mapping

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
)

func (l *loader) failMapping(m *Mapping, k key, format string, args ...any) {
	l.reportIn(m.places, k, fmt.Errorf(format, args...))
}

// bindControllers finds the mapping's controller, and those that its tags name.
func (l *loader) bindControllers(d draft) {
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

func (l *loader) checkOwnTag(m *Mapping, k key, prefix string) {
	if prefix != "" && m.Controller != nil && !strings.EqualFold(prefix, m.Controller.Name) {
		l.failMapping(m, k, "%s is always a tag of the mapping's own controller, %s; remove %s:: and choose the controller with the controller key",
			k, m.Controller.Name, abridged(prefix))
	}
}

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

// assignNames checks the names that were given, and makes the others from Dest.
func (l *loader) assignNames() {
	named := make(map[string]*Mapping, len(l.drafts))
	var unnamed []*Mapping
	for _, m := range l.config.Mappings {
		if m.Name == "" {
			unnamed = append(unnamed, m)
		} else if first := named[strings.ToLower(m.Name)]; first != nil {
			l.failMapping(m, keyName, "the mapping on line %d is also named %s; give each its own name", first.places.line(keyNone), first.Name)
		} else {
			named[strings.ToLower(m.Name)] = m
		}
	}
	if len(l.problems) > 0 {
		return
	}
	nameFromDest(unnamed)
	repeats := map[string]int{}
	for _, m := range unnamed {
		base, folded := m.Name, strings.ToLower(m.Name)
		for named[strings.ToLower(m.Name)] != nil {
			repeats[folded]++
			m.Name = base + "#" + strconv.Itoa(repeats[folded]+1)
		}
		named[strings.ToLower(m.Name)] = m
	}
}

// nameFromDest adds the controller only where several have a Dest of one name.
func nameFromDest(mappings []*Mapping) {
	soleOwner := make(map[string]*Controller, len(mappings)) // nil if there are several
	for _, m := range mappings {
		tag := tagOf(m.Dest)
		m.Name = strings.Join(strings.Fields(strings.TrimPrefix(tag.Text, tag.Controller+"::")), " ")
		if m.Program != "" && tag.Path.Program == "" {
			m.Name = m.Program + "/" + m.Name
		}
		folded := strings.ToLower(m.Name)
		if owner, seen := soleOwner[folded]; !seen {
			soleOwner[folded] = m.Controller
		} else if owner != m.Controller {
			soleOwner[folded] = nil
		}
	}
	for _, m := range mappings {
		if soleOwner[strings.ToLower(m.Name)] == nil {
			m.Name = m.Controller.Name + "::" + m.Name
		}
	}
}
