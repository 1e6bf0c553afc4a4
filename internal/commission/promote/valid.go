package promote

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"cptgw/internal/commission"
	"cptgw/internal/studio/edit"
	"cptgw/mapping"
)

// The prefix keeps a new tag from being one that the plant already uses, such as Pump_OK.
const (
	validPrefix, validSuffix = "GW_", "_OK"
	// A name has 40 characters at most, and ladder makes a second one that ends in _Usable.
	maxStem = 40 - len(validPrefix) - len("_Usable")
)

// output identifies what one valid tag stands for. Mappings that have the same Dest and period share a valid tag.
type output struct {
	dest   commission.Tag
	period time.Duration
}

// addValidTags gives a valid tag to each promoted mapping that has none.
func addValidTags(f *edit.File, s selection) {
	config := f.Config
	taken := map[string]bool{} // controller::name in lower case
	key := func(m *mapping.Mapping, name string) string { return strings.ToLower(m.Controller.Name + "::" + name) }
	for _, m := range config.Mappings {
		if m.Valid != nil {
			taken[key(m, m.Valid.Segments[0].Name)] = true
		}
	}
	dests, names := destsOf(config.Mappings), map[output]string{}
	for i, m := range config.Mappings {
		if !s.isPromoted(i) || m.Valid != nil {
			continue
		}
		if m.Item() != "" {
			f.Set(m, "valid", validPrefix+blockStem(m)+validSuffix)
			continue
		}
		o := output{dests[i], m.Period}
		for n := 1; names[o] == ""; n++ {
			if name := validName(m, n); !taken[key(m, name)] {
				names[o], taken[key(m, name)] = name, true
			}
		}
		f.Set(m, "valid", names[o])
	}
}

var separators = regexp.MustCompile(`[^A-Za-z0-9{}]+`)

// stem turns a tag's path into words joined by underscores.
func stem(s string) string { return strings.Trim(separators.ReplaceAllString(s, "_"), "_") }

// validName makes the nth choice of a name: GW_Line_Yield_OK for Line.Yield, then GW_Line_Yield_2_OK.
func validName(m *mapping.Mapping, n int) string {
	name := stem(strings.TrimPrefix(m.DestOperand().Text, m.DestOperand().Controller+"::"))
	if m.Program != "" && m.DestOperand().Path.Program == "" {
		name = stem(m.Program) + "_" + name
	}
	name = strings.TrimPrefix(name, "Program_")
	if n > 1 {
		name += "_" + strconv.Itoa(n)
	}
	return validPrefix + abbreviate(name, maxStem) + validSuffix
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

// blockStem keeps the placeholders of a for_each block, so that each item gets a tag of its own.
func blockStem(m *mapping.Mapping) (template string) {
	written, at := m.Template("program")+"_"+m.Template("dest"), 0
	for _, found := range placeholder.FindAllStringIndex(written, -1) {
		template += separators.ReplaceAllString(written[at:found[0]], "_") + written[found[0]:found[1]]
		at = found[1]
	}
	return strings.Trim(template+separators.ReplaceAllString(written[at:], "_"), "_")
}

// checkValidTags refuses a new valid tag that is not a plain name, or that two
// Dests would share. Either can come of the placeholders of a for_each block.
func checkValidTags(before, after *mapping.Config) error {
	type tag struct{ controller, path string }
	var (
		dests  = destsOf(after.Mappings)
		destOf = map[tag]commission.Tag{}
		shared = map[tag]bool{}
	)
	for i, m := range after.Mappings {
		if m.Valid != nil {
			t := tag{m.Controller.Name, m.Valid.Key()}
			dest, known := destOf[t]
			destOf[t], shared[t] = dests[i], shared[t] || known && dest != dests[i]
		}
	}
	for i, m := range after.Mappings {
		if old := before.Mappings[i]; old.Valid == nil && m.Valid != nil && (shared[tag{m.Controller.Name, m.Valid.Key()}] || !isName(m.Valid.String())) {
			return mapping.Problems{old.Problem("", errors.New("nothing was changed: no name for a valid tag can be made from this Dest; add valid to this entry yourself"))}
		}
	}
	return nil
}

func isName(tag string) bool { return !strings.ContainsAny(tag, ".[:") }
