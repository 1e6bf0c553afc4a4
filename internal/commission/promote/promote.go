// Package promote turns proven mappings from shadow to write, and back, in the
// user's own file. It decides what changes, and package edit changes it.
package promote

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/edit"
	"cptgw/mapping"
)

// ErrNoMapping is wrapped by the error for a name that the file lacks.
var ErrNoMapping = errors.New("no mapping")

// Request says what to change.
type Request struct {
	Names     []string // none for every mapping; a * stands for any text
	New       bool     // the named mappings have no rung to agree with, so they need no evidence
	Undo      bool     // from write to shadow, which needs no evidence
	Evidence  Evidence
	Valid     bool   // give each mapping that is promoted, or is named and writes already, a valid tag
	Heartbeat string // the heartbeat tag to give the controllers of those mappings, where they have none; may be empty
}

// Outcome is what becomes of one mapping, and a line of promote --json. Its text is printable.
type Outcome struct {
	Mapping string `json:"mapping"`
	Mode    string `json:"mode"` // after the change
	Changed bool   `json:"changed"`
	Reason  string `json:"reason,omitempty"` // why its mode was not changed as asked
	Valid   string `json:"valid,omitempty"`  // after the change

	GainsValid bool `json:"-"`
}

// Plan is a change that has been worked out and checked, but not saved.
type Plan struct {
	Outcomes []Outcome // of the mappings asked for that have a Dest, in file order
	Lines    []edit.Line
	// AddsTags is set if the file now names tags that the controller may lack.
	AddsTags bool

	file *edit.File
}

// Save writes the file whole or not at all. It returns the backup's name, or "" if nothing changes.
func (p *Plan) Save() (backup string, err error) { return p.file.Save() }

// Prepare works out what a request does to a configuration file.
func Prepare(file string, request Request) (*Plan, error) {
	f, err := edit.Open(file)
	if err != nil {
		return nil, err
	}
	before := f.Config
	asked, err := choose(before, request.Names)
	if err != nil {
		return nil, err
	}
	s := selectMappings(before, asked, request)
	plan := &Plan{file: f}
	if plan.Lines, err = rewrite(f, s, request); err != nil {
		return nil, err
	}
	for i, m := range f.Config.Mappings {
		if !asked[i] {
			continue
		}
		outcome := Outcome{Mapping: text.Printable(m.Name), Mode: modeName(m.Shadow), Changed: s.changesMode[i], Reason: s.reasons[i]}
		if m.Valid != nil {
			outcome.Valid = m.Valid.String()
		}
		old := before.Mappings[i]
		outcome.GainsValid = old.Valid == nil && m.Valid != nil
		plan.AddsTags = plan.AddsTags || outcome.GainsValid || old.Controller.Heartbeat == nil && m.Controller.Heartbeat != nil
		plan.Outcomes = append(plan.Outcomes, outcome)
	}
	return plan, nil
}

// rewrite changes the modes of the selected mappings, and adds the tags that were asked for.
func rewrite(f *edit.File, s selection, request Request) ([]edit.Line, error) {
	before := f.Config
	for i, m := range before.Mappings {
		if s.changesMode[i] {
			f.Set(m, "mode", modeName(request.Undo))
		}
		if s.isPromoted(i) && request.Heartbeat != "" && m.Controller.Heartbeat == nil {
			f.Set(m.Controller, "heartbeat", request.Heartbeat)
		}
	}
	if request.Valid {
		addValidTags(f, s)
	}
	change, err := f.Apply()
	if err != nil {
		return nil, err
	}
	return change.Lines, checkValidTags(before, f.Config)
}

// choose marks the mappings that are named, or with no names all that have a Dest.
func choose(config *mapping.Config, names []string) ([]bool, error) {
	asked, numbers := make([]bool, len(config.Mappings)), map[string]int{}
	for i, m := range config.Mappings {
		asked[i], numbers[strings.ToLower(m.Name)] = len(names) == 0 && m.Dest != nil, i
	}
	for _, name := range names {
		i, found := numbers[strings.ToLower(name)]
		switch {
		case !found && strings.Contains(name, "*"):
			if !markMatches(config, name, asked) {
				return nil, fmt.Errorf("%s has no mapping with a Dest whose name matches %s; cptgw check --list shows the names", config.File, name)
			}
			continue
		case !found:
			return nil, fmt.Errorf("%s has %w named %s; %s", config.File, ErrNoMapping, name, suggest(config, name, numbers))
		case config.Mappings[i].Dest == nil:
			return nil, fmt.Errorf("%s has no Dest, so it is only exported and has no mode; leave it out", name)
		}
		asked[i] = true
	}
	return asked, nil
}

// markMatches marks the mappings with a Dest whose names match a pattern, in which * stands for any text.
func markMatches(config *mapping.Config, pattern string, asked []bool) (found bool) {
	matcher, err := regexp.Compile("(?i)^" + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*") + "$")
	if err != nil {
		return false
	}
	for i, m := range config.Mappings {
		if m.Dest != nil && matcher.MatchString(m.Name) {
			asked[i], found = true, true
		}
	}
	return found
}

// suggest returns advice for a name that no mapping has. The user may have typed its Dest, or misspelt it.
func suggest(config *mapping.Config, name string, numbers map[string]int) string {
	i := slices.IndexFunc(config.Mappings, func(m *mapping.Mapping) bool {
		return m.Dest != nil && strings.EqualFold(m.DestOperand().Text, name)
	})
	if nearest := text.Nearest(name, maps.Keys(numbers)); i < 0 && nearest != "" {
		i = numbers[nearest]
	}
	if i < 0 {
		return "use the names that verify lists"
	}
	return "did you mean " + config.Mappings[i].Name + "?"
}

func modeName(shadow bool) string {
	if shadow {
		return "shadow"
	}
	return "write"
}
