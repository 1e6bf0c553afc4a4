package mapping

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// resultUse is one place where a mapping reads a result as $Name.
type resultUse struct {
	key     key
	source  string
	operand expr.Operand
}

// resultUses yields the results that m reads.
func (m *Mapping) resultUses(yield func(resultUse) bool) {
	for k, f := range m.formulas {
		if !strings.Contains(f.String(), "$") { // much quicker than listing the operands
			continue
		}
		for _, operand := range f.Operands() {
			if operand.Result() != "" && !yield(resultUse{k, f.String(), operand}) {
				return
			}
		}
	}
}

func (l *loader) failResultUse(m *Mapping, r resultUse, format string, args ...any) {
	l.failMapping(m, r.key, "%s: %w", r.key, &expr.Error{Source: r.source, Offset: r.operand.Offset, Message: fmt.Sprintf(format, args...)})
}

// bindResults finds the mapping that each $Name refers to. It does nothing if the file has other mistakes, since one
// of those could hide a name.
func (l *loader) bindResults() {
	if len(l.problems) > 0 {
		return
	}
	named, all := map[string]*Mapping{}, slices.Concat(l.baseMappings, l.config.Mappings)
	for _, m := range all {
		if m.Dest == nil {
			named[strings.ToLower(m.Name)] = m
		}
	}
	known := &dollarNames{constants: map[string]string{}, results: named}
	for _, constant := range l.config.Library.ConstantNames() {
		known.constants[strings.ToLower(constant)] = constant
		if m := named[strings.ToLower(constant)]; m != nil {
			l.failMapping(m, keyName, "$%s would be both this mapping's result and the constant %s; rename one of them", m.Name, constant)
		}
	}
	for _, m := range l.config.Mappings {
		if len(known.constants)+len(named) > 0 {
			m.names = known
		}
		for r := range m.resultUses {
			switch source := m.Named(r.operand); {
			case l.stopped:
				return
			case source == nil:
				l.failResultUse(m, r, "%s", l.explainNoResult(m, r.operand.Result(), all))
			case source != m && l.isInThisFile(source):
				source.IsNamed = true
			}
		}
	}
	l.checkCircles()
}

// isInThisFile reports whether m is from the file being read, and not from the configuration that [Config.ParseAddition] adds
// to.
func (l *loader) isInThisFile(m *Mapping) bool {
	return m.Index < len(l.config.Mappings) && l.config.Mappings[m.Index] == m
}

func (l *loader) explainNoResult(reader *Mapping, name string, all []*Mapping) string {
	const mostSearches = 20 // a suggestion searches every name, so only the first problems get one
	unknown := "no constant and no mapping is named " + abridged(name)
	if len(l.problems) >= mostSearches {
		return unknown + "; define it under constants, or give a mapping without dest that name"
	}
	if i := slices.IndexFunc(all, func(m *Mapping) bool { return strings.EqualFold(m.Name, name) }); i >= 0 {
		return fmt.Sprintf("the mapping %s has a Dest, and $ is for one that has none; use its Dest tag, %s", all[i].Name, abridged(destSeenFrom(reader, all[i])))
	}
	names := l.config.Library.ConstantNames()
	for _, m := range all {
		if m.Dest == nil {
			names = append(names, m.Name)
		}
	}
	switch nearest := text.Nearest(name, slices.Values(names)); {
	case nearest == "":
		return unknown + "; define it under constants, give a mapping without dest that name, or remove the $ if it is a tag"
	case logix.CheckName(nearest) != nil:
		return fmt.Sprintf("%s; to use the result of %s, rename that mapping with only letters, digits and underscores", unknown, nearest)
	default:
		return fmt.Sprintf("%s; did you mean $%s?", unknown, nearest)
	}
}

// destSeenFrom returns the writer's Dest as the reader would have to spell it.
func destSeenFrom(reader, writer *Mapping) string {
	if tagOf(writer.Dest).Controller == "" && !sameName(reader.Controller, writer.Controller) {
		return writer.Controller.Name + "::" + writer.Dest.String()
	}
	return writer.Dest.String()
}

// checkCircles refuses a result that depends on itself. Unlike a Dest, a result has no tag that could give it a first
// value.
func (l *loader) checkCircles() {
	const finished = -1
	var (
		path  []*Mapping
		place = map[*Mapping]int{} // each mapping's place in path, from 1; or finished
		visit func(*Mapping)
	)
	visit = func(m *Mapping) {
		path = append(path, m)
		place[m] = len(path)
		for r := range m.resultUses {
			switch source := m.Named(r.operand); {
			case source == nil, !l.isInThisFile(source), place[source] == finished, l.stopped:
			case source == m && m.OverTime != nil && r.key != keyExpression: // enable and reset may test the result so far
			case place[source] == 0:
				visit(source)
			default:
				l.failResultUse(m, r, "%s; a result cannot rest on itself, so give one of these a dest and read that tag, or build on earlier values with over_time",
					describeCircle(path[place[source]-1:]))
			}
		}
		path, place[m] = path[:len(path)-1], finished
	}
	for _, m := range l.config.Mappings {
		if m.Dest == nil && place[m] == 0 {
			visit(m)
		}
	}
}

// describeCircle describes a circle of results for a message. It starts from the last mapping, which reads the first.
func describeCircle(circle []*Mapping) string {
	const most = 10
	last := circle[len(circle)-1]
	spelled := last.Name + " reads "
	for _, m := range circle[:min(len(circle)-1, most)] {
		spelled += "$" + m.Name + ", which reads "
	}
	if len(circle)-1 > most {
		spelled += "others, and the last of those reads "
	}
	return spelled + "$" + last.Name
}

// readsSameResults reports whether each result that m reads has the same type and controller for o. The two mappings
// must have the same texts.
func (m *Mapping) readsSameResults(o *Mapping) bool {
	for r := range m.resultUses {
		if !bothOrNeither(m.Named(r.operand), o.Named(r.operand), func(a, b *Mapping) bool { return a.Type == b.Type && sameName(a.Controller, b.Controller) }) {
			return false
		}
	}
	return true
}
