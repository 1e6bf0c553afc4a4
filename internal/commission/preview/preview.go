// Package preview tells what a change of the configuration would do: which mappings it touches,
// whether they still fit the controllers' projects, and what they would give on live values.
package preview

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/rogpeppe/go-internal/diff"

	"cptgw/gateway"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// Preview is what the commands print and the page shows. All its text is printable.
type Preview struct {
	Summary  []string  `json:"summary"`
	Mappings []Mapping `json:"mappings"`
	Omitted  int       `json:"omitted,omitempty"` // how many further mappings change
	// Refusal says why the change would be refused, and Problems what is wrong with it.
	Refusal  string   `json:"refusal,omitempty"`
	Problems []string `json:"problems,omitempty"`
	Notes    []string `json:"notes,omitempty"`
}

// Mapping is one that a change touches.
type Mapping struct {
	Name       string `json:"name"`
	Controller string `json:"controller"`
	Change     Change `json:"change"`
	// Settings are the keys that differ, other than dest and expression.
	Settings []Setting `json:"settings,omitempty"`
	// Indirectly means that the mapping's own keys are unchanged, but a constant, function, curve or named result that it uses has
	// changed.
	Indirectly bool  `json:"indirectly,omitempty"`
	Stops      bool  `json:"stops,omitempty"` // a name or a type would no longer fit the project
	Old        *Side `json:"old,omitempty"`
	New        *Side `json:"new,omitempty"`
}

// Setting is a key with its two values. One that is not set is empty.
type Setting struct {
	Key string `json:"key"`
	Old string `json:"old"`
	New string `json:"new"`
}

// Side is a mapping before or after the change, with what one scan makes of it.
type Side struct {
	Dest       string `json:"dest,omitempty"`
	Expression string `json:"expression"`
	Shadow     bool   `json:"shadow"`
	State      string `json:"state"`
	Value      string `json:"value,omitempty"`
	// IsInput means that the mapping has over_time, and Value is that of its expression.
	IsInput bool   `json:"is_input,omitempty"`
	Reason  string `json:"reason,omitempty"`
}

// mostReasons bounds how many reasons are put into words, since each can take a search of the project for a similar name.
const mostReasons = 200

// Preview runs the mappings that change, as they are and as they would be, on the same live values. It takes at most so many of
// them, and writes nothing.
func (f *Fit) Preview(g *gateway.Gateway, most int) *Preview {
	p := &Preview{Summary: f.Summary(), Mappings: []Mapping{}, Notes: f.Notes()}
	problems := f.Warnings()
	if stop := f.Stop(); stop != nil {
		p.Refusal, problems = stop.Headline(), append(stop.Problems, problems...)
	}
	for _, problem := range problems {
		p.Problems = append(p.Problems, problem.Error())
	}
	shown := f.mappings[:min(len(f.mappings), most)]
	p.Omitted = len(f.mappings) - len(shown)
	var olds, news []*mapping.Mapping
	for _, each := range shown {
		olds, news = append(olds, each.old), append(news, each.new)
	}
	isNil := func(m *mapping.Mapping) bool { return m == nil }
	trial := g.NewTrial()
	oldResults, newResults := trial.Run(f.before, slices.DeleteFunc(olds, isNil)), trial.Run(f.after, slices.DeleteFunc(news, isNil))
	stops, reasons := map[*mapping.Mapping]bool{}, 0
	for _, m := range f.stopped {
		stops[m] = true
	}
	sideOf := func(m *mapping.Mapping, result gateway.TrialResult) *Side {
		if m == nil {
			return nil
		}
		side := &Side{
			Dest: text.Printable(m.Setting("dest")), Expression: text.OneLine(m.Setting("expression")), Shadow: m.Shadow && m.Dest != nil,
			State: result.State.String(), Value: result.Value.String(), IsInput: result.IsInput,
		}
		if reasons < mostReasons {
			if side.Reason = result.Reason(); side.Reason != "" {
				reasons++
			}
		}
		return side
	}
	for _, each := range shown {
		row := Mapping{
			Name: text.Printable(each.latest().Name), Controller: text.Printable(each.latest().Controller.Name), Change: each.change(),
			Stops: stops[each.new], Old: sideOf(each.old, oldResults[each.old]), New: sideOf(each.new, newResults[each.new]),
		}
		if row.Change == changed {
			row.Settings = differingSettings(each.old, each.new)
			row.Indirectly = row.Settings == nil && row.Old.Dest == row.New.Dest && row.Old.Expression == row.New.Expression
		}
		p.Mappings = append(p.Mappings, row)
	}
	return p
}

func differingSettings(old, now *mapping.Mapping) (settings []Setting) {
	for _, key := range old.Keys() {
		if was, is := old.Setting(key), now.Setting(key); was != is && key != "dest" && key != "expression" {
			settings = append(settings, Setting{key, text.OneLine(was), text.OneLine(is)})
		}
	}
	return settings
}

// Diff compares two files line by line, whatever their encodings and line ends. It returns a printable unified diff.
func Diff(oldName string, old []byte, newName string, now []byte) string {
	lines := string(diff.Diff(oldName, []byte(Readable(old)), newName, []byte(Readable(now))))
	_, lines, _ = strings.Cut(lines, "\n") // the first line is a diff command, which nobody has typed
	return lines
}

// Readable returns a file as printable lines.
func Readable(file []byte) string {
	if decoded, err := text.Decode(bytes.NewReader(file)); err == nil {
		file, _ = io.ReadAll(decoded) // what cannot be decoded is left out
	}
	return text.PrintableLines(strings.TrimRight(strings.ReplaceAll(string(file), "\r\n", "\n"), "\n")) + "\n"
}
