package commission

import (
	"fmt"
	"strconv"
	"strings"

	"cptgw/gateway"
	"cptgw/internal/text"
)

// Verdict says how a mapping's results compared with the controller's Dest.
type Verdict string

// The verdicts, as verify prints them.
const (
	Agrees       Verdict = "agrees"
	Differs      Verdict = "differs"
	NeverEnabled Verdict = "never enabled"
	Unsettled    Verdict = "unsettled"
	NotCompared  Verdict = "not compared"
	Failed       Verdict = "failed"
)

func verdictOn(m *gateway.MappingStatus) (v Verdict, why string) {
	comparisons := m.Agreed + m.Differed + m.Unsettled
	switch {
	case m.Differed > 0:
		return Differs, fmt.Sprintf("in %d of %s", m.Differed, text.Count(comparisons, "scan"))
	case m.Agreed > 0 && m.Unsettled > 0:
		return Agrees, fmt.Sprintf("in %d of %s; in the others a value was moving", m.Agreed, text.Count(comparisons, "scan"))
	case m.Agreed > 0:
		return Agrees, "in " + text.Count(comparisons, "scan")
	case m.Unsettled == 1:
		return Unsettled, "unequal, but compared only once, and a difference takes two scans; verify for longer"
	case m.Unsettled > 0:
		return Unsettled, "never equal, but never still for two scans; verify for longer, or while the values are steady"
	case m.Evaluations == 0 && m.State.Failing():
		return Failed, m.Reason()
	case m.Evaluations == 0 && m.Mapping.Enable != nil:
		what := " was never true"
		if m.Mapping.Rising {
			what = " never went from false to true"
		}
		return NeverEnabled, text.OneLine(m.Mapping.Enable.String()) + what
	}
	return NotCompared, whyNotCompared(m)
}

func whyNotCompared(m *gateway.MappingStatus) string {
	switch {
	case m.Mapping.Dest == nil:
		return "it has no Dest"
	case m.Mapping.Rising && readsItsDest(m.Mapping):
		return "it counts edges in its Dest, and ladder has already counted one when it is seen"
	case m.State.Failing():
		return m.Reason()
	case m.Dest.Type() == 0:
		return "Dest could not be read"
	}
	return "a later mapping shares the Dest, and ladder leaves only the last result there"
}

// Finding is all that verify says of one mapping, and a line of its JSON. Its text is printable.
type Finding struct {
	Mapping    string  `json:"mapping"`
	Controller string  `json:"controller"`
	Dest       string  `json:"dest,omitempty"`
	Verdict    Verdict `json:"verdict"`
	Reason     string  `json:"reason,omitempty"`
	Agreed     string  `json:"agreed"`
	Differed   string  `json:"differed"`
	Unsettled  string  `json:"unsettled"`
	Evidence
	Result    string            `json:"result,omitempty"` // these four are of a difference
	DestValue string            `json:"dest_value,omitempty"`
	Operands  map[string]string `json:"operands,omitempty"`
	Steps     []Step            `json:"steps,omitempty"`

	Status *gateway.MappingStatus `json:"-"`
}

func (j Judge) finding(m *gateway.MappingStatus) Finding {
	f := Finding{
		Mapping: text.Printable(m.Mapping.Name), Controller: text.Printable(m.Mapping.Controller.Name), Evidence: j.Evidence(m), Status: m,
		Agreed: strconv.FormatUint(m.Agreed, 10), Differed: strconv.FormatUint(m.Differed, 10), Unsettled: strconv.FormatUint(m.Unsettled, 10),
	}
	if m.Mapping.Dest != nil {
		f.Dest = text.Printable(m.Mapping.Dest.String())
	}
	f.Verdict, f.Reason = verdictOn(m)
	if d := m.Difference; d != nil {
		f.Result, f.DestValue = d.Explanation.Result.Value.String(), d.Dest.String()
		f.Steps, f.Operands = Steps(d.Explanation), map[string]string{}
		for _, operand := range d.Operands {
			f.Operands[text.Printable(operand.Text)] = operand.Value.String()
		}
	}
	return f
}

// Detail is the reason for the verdict, and for an agreement how much it shows.
func (f Finding) Detail() string {
	switch {
	case f.Proven:
		return f.Reason + "; proven: " + f.Summary()
	case f.Verdict == Agrees:
		return f.Reason + "; not proven: " + f.NotProven
	}
	return f.Reason
}

// Tally counts mappings by verdict, and those that are proven.
type Tally struct {
	Verdicts map[Verdict]int
	Proven   int
}

// TallyOf is quick enough to show progress with.
func TallyOf(status gateway.Status) Tally {
	t, judge := Tally{Verdicts: map[Verdict]int{}}, NewJudge(status.Controllers)
	for i := range status.Mappings {
		m := &status.Mappings[i]
		v, _ := verdictOn(m)
		t.Verdicts[v]++
		if judge.whyNotProven(m) == "" {
			t.Proven++
		}
	}
	return t
}

// String gives, for example, "6 agree, 0 differ, 1 never enabled; 4 proven".
func (t Tally) String() string {
	parts := []string{fmt.Sprintf("%d agree, %d differ", t.Verdicts[Agrees], t.Verdicts[Differs])}
	for _, v := range []Verdict{NeverEnabled, Unsettled, NotCompared, Failed} {
		if t.Verdicts[v] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", t.Verdicts[v], v))
		}
	}
	return fmt.Sprintf("%s; %d proven", strings.Join(parts, ", "), t.Proven)
}
