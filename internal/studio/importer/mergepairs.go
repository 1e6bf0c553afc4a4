package importer

import (
	"regexp"
	"strings"

	"cptgw/expr"
	"cptgw/mapping"
)

// matchKey holds what two mappings must share to be paired.
type matchKey struct {
	controller *mapping.Controller
	values     string
}

// pairMappings finds the existing mapping for each incoming one that has any. Several rungs can share a Dest,
// and the user may have changed the name, the formula or the Dest. So the closest matches are paired first.
func (m *merger) pairMappings() map[*mapping.Mapping]*mapping.Mapping {
	pairs, paired := map[*mapping.Mapping]*mapping.Mapping{}, map[*mapping.Mapping]bool{}
	for _, keys := range [][]string{{"dest", "expression", "enable"}, {"dest", "enable"}, {"dest", "expression"}, {"dest"}, {"name"}} {
		matchKeyOf := func(of *mapping.Mapping) matchKey {
			l := matchKey{controller: m.owners[of.Controller]}
			for _, key := range keys {
				l.values += m.normalizedSetting(of, key) + "\n"
			}
			return l
		}
		waiting := map[matchKey][]*mapping.Mapping{}
		for _, existing := range m.existing.Mappings {
			if !paired[existing] {
				l := matchKeyOf(existing)
				waiting[l] = append(waiting[l], existing)
			}
		}
		for _, incoming := range m.incoming.Mappings {
			if pairs[incoming] != nil || incoming.Dest == nil && keys[0] == "dest" {
				continue
			}
			if l := matchKeyOf(incoming); len(waiting[l]) > 0 {
				pairs[incoming], paired[waiting[l][0]], waiting[l] = waiting[l][0], true, waiting[l][1:]
			}
		}
	}
	return pairs
}

// fallbackTest matches the XIO that a hand-over puts before a CPT, so that the rung runs only while its mapping does not write.
var fallbackTest = regexp.MustCompile(`xio\(\w+_usable\)`)

// normalizedSetting returns a key's value in a form that is the same however it is spaced, cased or scoped.
func (m *merger) normalizedSetting(of *mapping.Mapping, key string) string {
	inFull := func(operand expr.Operand) string {
		name := operand.Path.Segments[0].Name
		// A sheet does not tell which tags a program has.
		if of.Program != "" && operand.Result() == "" && operand.Path.Program == "" && operand.Controller == "" && (m.project == nil || m.project.Declares(of.Program, name)) {
			return tagName(of.Program, name)
		}
		return ""
	}
	switch {
	case key == "dest" && of.Dest != nil:
		return normalized(of.Dest.Rewrite(inFull))
	case key == "expression":
		return normalized(of.Expression.Rewrite(inFull))
	case key == "enable" && of.Enable != nil:
		return fallbackTest.ReplaceAllString(normalized(of.Enable.Rewrite(inFull)), "")
	}
	return normalized(of.Setting(key))
}

// normalized returns text in lower case and without spaces, for comparing.
func normalized(value string) string { return strings.ToLower(strings.Join(strings.Fields(value), "")) }
