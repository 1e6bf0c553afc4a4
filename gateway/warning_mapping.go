package gateway

import (
	"cmp"
	"fmt"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/scan"
	"cptgw/internal/base/text"
)

// mappingWarnings says, for each kind of warning that a mapping can have, whether it stands.
type mappingWarnings [numberOfMappingWarningKinds]bool

func (w mappingWarnings) any() bool { return w != mappingWarnings{} }

// warningsOf returns a mapping's warnings, and when the first of them will end by itself. That time is 0 if none will.
func warningsOf(r *engine.Record, now engine.Time) (w mappingWarnings, firstEnd engine.Time) {
	if c := r.Comparison; c != nil {
		w[warnDiffered] = c.Differed > 0
		w[warnUndecided] = c.Differed == 0 && c.IsUndecided()
	}
	if now >= r.WarnedUntil() {
		return w, 0
	}
	warnAfter := func(kind WarningKind, happened engine.Time) {
		if end := happened + engine.WarningTime; happened != 0 && now < end {
			w[kind], firstEnd = true, earliest(firstEnd, end)
		}
	}
	warnAfter(warnOverwritten, r.OverwrittenAt)
	if r.Rounding != nil {
		warnAfter(warnRounding, r.Rounding.LostAt)
	}
	return w, firstEnd
}

// earliest takes 0 to mean never.
func earliest(a, b engine.Time) engine.Time { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// Warned reports whether the mapping has any warning.
func (m *MappingStatus) Warned() bool { return m.warnings.any() }

// Warnings returns the mapping's warnings.
func (m *MappingStatus) Warnings() (warnings []Warning) {
	for kind := range numberOfMappingWarningKinds {
		if m.warnings[kind] {
			warnings = append(warnings, Warning{Kind: kind, Controller: m.Mapping.Controller.Name, Text: m.describeWarning(kind)})
		}
	}
	return warnings
}

func (m *MappingStatus) describeWarning(kind WarningKind) string {
	switch kind {
	case warnDiffered:
		words := fmt.Sprintf("the result differed from the controller's in %d of %s%s",
			m.Differed, text.Count(m.Agreed+m.Differed+m.Unsettled, "scan"), withTime(", last at", m.DifferedAt))
		if scan.IsSet(m.Evidence.StrayTo) {
			words += "; " + m.DescribeStray()
		}
		return words
	case warnUndecided:
		return "the result was unequal to the controller's in " + text.Count(m.Unsettled, "scan") +
			", which may be timing or a wrong formula; compare the mapping with its rung"
	case warnOverwritten:
		return "something else has overwritten Dest " + text.Count(m.Overwritten, "time") + withTime(", last at", m.OverwrittenAt)
	default:
		return scan.DescribeLostStep(cmp.Or(m.Value, m.LastGood, m.Dest), m.lostStep)
	}
}

// DescribeStray words the change of Dest in [Evidence.StrayFrom] and [Evidence.StrayTo], for which no mapping acted.
func (m *MappingStatus) DescribeStray() string {
	when := "while the rung was false"
	if m.Mapping.Rising {
		when = "with no edge seen"
	}
	return fmt.Sprintf("Dest went from %s to %s %s, so the condition is wrong or too brief for the period, or other logic writes Dest",
		m.Evidence.StrayFrom, m.Evidence.StrayTo, when)
}
