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
	Omitted  int       `json:"omitted,omitempty"` // further mappings that change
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
	// Settings are those that differ, but for Dest and the expression.
	Settings []Setting `json:"settings,omitempty"`
	// Indirectly means that its own keys are as they were, and a definition that it uses is not.
	Indirectly bool  `json:"indirectly,omitempty"`
	Stops      bool  `json:"stops,omitempty"`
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

// mostReasons bounds the reasons that are put into words, since each can take a search for a near miss.
const mostReasons = 200

// Preview runs the first few mappings that change, as they are and as they would be, on the same live values. It writes nothing.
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
		if row.Change == Changed {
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

// Diff compares two files line by line, in the unified form, whatever their encodings and line ends. It is printable.
func Diff(oldName string, old []byte, newName string, now []byte) string {
	lines := string(diff.Diff(oldName, []byte(Readable(old)), newName, []byte(Readable(now))))
	_, lines, _ = strings.Cut(lines, "\n") // the first is a command that nobody has typed
	return lines
}

// Readable returns a file as printable lines.
func Readable(file []byte) string {
	if decoded, err := text.Decode(bytes.NewReader(file)); err == nil {
		file, _ = io.ReadAll(decoded) // what cannot be decoded is left out
	}
	return text.PrintableLines(strings.TrimRight(strings.ReplaceAll(string(file), "\r\n", "\n"), "\n")) + "\n"
}
