package plan

import (
	"hash/fnv"
	"slices"
	"strings"

	"cptgw/gateway/saved"
	"cptgw/mapping"
)

// tracer makes a fingerprint of the formulas that give a result over time its input, at any depth. A changed fingerprint
// tells the engine that a reload has changed the input's formula. The tracer goes by the text of the configuration, since
// it must see across controllers.
type tracer struct {
	writers map[string][]*mapping.Mapping // the mappings that write each spelling of a tag
	traced  map[*mapping.Mapping]saved.Lineage
}

func findLineages(config *mapping.Config, jobs map[string]*Job) {
	if !slices.ContainsFunc(config.Mappings, func(m *mapping.Mapping) bool { return m.OverTime != nil }) {
		return
	}
	t := tracer{map[string][]*mapping.Mapping{}, map[*mapping.Mapping]saved.Lineage{}}
	for _, m := range config.Mappings {
		// A total goes on smoothly through a change of its formula, so its readers see no step.
		if (m.Dest != nil && !m.Shadow || m.IsNamed) && (m.OverTime == nil || !m.OverTime.Aggregate.Accumulates()) {
			for _, key := range spellings(m, drivenOperand(m)) {
				t.writers[key] = append(t.writers[key], m)
			}
		}
	}
	for _, m := range config.Mappings {
		if job := jobs[strings.ToLower(m.Controller.Name)]; m.OverTime != nil {
			if job.lineages == nil {
				job.lineages = map[*mapping.Mapping]saved.Lineage{}
			}
			lineage := t.trace(m)
			if reset := m.OverTime.Reset; reset != nil {
				lineage.Reset = fingerprint(m.Program+" "+reset.String(), reset.Definitions())
			}
			job.lineages[m] = lineage
		}
	}
}

// trace returns a mapping's lineage. Near covers the formulas whose changes reach the mapping in the same tick, and Far
// those whose changes may reach it later.
func (t *tracer) trace(m *mapping.Mapping) saved.Lineage {
	if known, isTraced := t.traced[m]; isTraced {
		return known
	}
	t.traced[m] = saved.Lineage{} // ends the recursion in a loop
	l := saved.Lineage{Near: fingerprint(m.Program+" "+m.Expression.String(), m.Expression.Definitions())}
	for _, operand := range operandsByText(m)[3] {
		for _, key := range spellings(m, operand) {
			for _, writer := range t.writers[key] {
				if theirs := t.trace(writer); isInStep(writer, m) {
					l.Near, l.Far = combine(l.Near, theirs.Near), combine(l.Far, theirs.Far)
				} else {
					l.Far = combine(combine(l.Far, theirs.Near), theirs.Far)
				}
			}
		}
	}
	t.traced[m] = l
	return l
}

// isInStep reports whether a reader gets a writer's result of the same tick.
func isInStep(writer, reader *mapping.Mapping) bool {
	return writer.Controller == reader.Controller && writer.Period == reader.Period && writer.Index < reader.Index && writer.Enable == nil
}

// combine adds one fingerprint to another. Adding 0 changes nothing.
func combine(sum, other uint64) uint64 {
	const prime = 1099511628211 // the 64-bit prime of FNV
	if other == 0 {
		return sum
	}
	return sum*prime + other
}

// fingerprint hashes a text, ignoring spacing and letter case. Fingerprints are kept in the data folder, so this must not
// change between releases.
func fingerprint(text string, definitions uint64) uint64 {
	hash := fnv.New64a()
	hash.Write([]byte(strings.ToLower(strings.Join(strings.Fields(text), ""))))
	return hash.Sum64() ^ definitions
}
