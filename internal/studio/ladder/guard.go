package ladder

import (
	"slices"
	"strings"

	"cptgw/internal/studio/project"
	"cptgw/mapping"
)

// IsUsableBit reports whether an operand is one of the bits by which the
// project's watchdog says that the gateway is writing a Dest.
func IsUsableBit(p *project.Project, operand string) bool {
	if !strings.HasSuffix(strings.ToLower(operand), strings.ToLower(usableEnding)) {
		return false
	}
	for write := range p.WritesTo(p.Place(nil, operand), nil) {
		if write.Routine != nil && strings.HasPrefix(strings.ToUpper(write.Routine.Name), "GW_") {
			return true
		}
	}
	return false
}

// IsFallback reports whether a CPT is behind an XIO of the mapping's own
// _Usable bit, so that it runs only while the gateway does not write.
func IsFallback(p *project.Project, m *mapping.Mapping, cpt *project.Site) bool {
	if m.Valid == nil {
		return false
	}
	valid := *m.Valid
	if valid.Program == "" && p.Declares(m.Program, valid.Segments[0].Name) {
		valid.Program = m.Program
	}
	cpt = cpt.Outermost()
	rung, _ := cpt.Rung()
	series, err := rung.Split()
	bit := usableName(valid)
	return err == nil && IsUsableBit(p, bit) && isBehindXIO(series, cpt.Offset, bit, false)
}

// isBehindXIO reports whether XIO(bit) is in series before the instruction
// at offset. passed means that such an XIO comes before this series.
func isBehindXIO(series project.Series, offset int, bit string, passed bool) bool {
	for _, element := range series {
		switch {
		case element.Legs != nil:
			if slices.ContainsFunc(element.Legs, func(leg project.Series) bool { return isBehindXIO(leg, offset, bit, passed) }) {
				return true
			}
		case element.Offset == offset:
			return passed
		case element.Name == "XIO" && strings.EqualFold(element.Operand(0), bit):
			passed = true
		}
	}
	return false
}
