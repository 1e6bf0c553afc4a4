package commission

import (
	"fmt"
	"strconv"
	"strings"

	"cptgw/gateway"
	"cptgw/internal/base/text"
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

// verdictOn returns a mapping's verdict, with words that continue it, such as "in 12 scans".
func verdictOn(m *gateway.MappingStatus) (v Verdict, why string) {
	all := text.Count(m.Agreed+m.Differed+m.Unsettled, "scan")
	switch e := &m.Evidence; {
	case e.StrayTo.Type() != 0:
		return Differs, fmt.Sprintf("in %d of %s; %s", m.Differed, all, m.DescribeStray())
	case m.Differed > 0:
		return Differs, fmt.Sprintf("in %d of %s", m.Differed, all)
	case e.InDoubt, m.Agreed == 0 && m.Unsettled > 0:
		return Unsettled, fmt.Sprintf("unequal in %d of %s, which may be timing or a wrong formula; %s", m.Unsettled, all, remedyForDoubt(m))
	case e.Inexact:
		return Agrees, fmt.Sprintf("in %d of %s, as closely as the moving values show", m.Agreed, all)
	case m.Agreed > 0 && m.Unsettled > 0:
		return Agrees, fmt.Sprintf("in %d of %s; in the others a value was moving", m.Agreed, all)
	case m.Agreed > 0:
		return Agrees, "in " + all
	case m.Evaluations == 0 && m.State.Failing():
		return Failed, m.Reason()
	case m.Evaluations == 0 && m.Mapping.Enable != nil && m.Mapping.OverTime == nil:
		what := " was never true"
		if m.Mapping.Rising {
			what = " never went from false to true"
		}
		return NeverEnabled, text.OneLine(m.Mapping.Enable.String()) + what
	}
	return NotCompared, whyNotCompared(m)
}

func remedyForDoubt(m *gateway.MappingStatus) string {
	if m.Evidence.Undecided {
		return "compare it with the rung, and see that period is no shorter than the rung's task"
	}
	return "verify for longer"
}

func whyNotCompared(m *gateway.MappingStatus) string {
	switch {
	case m.Mapping.Dest == nil:
		return "it has no Dest"
	case m.Mapping.OverTime != nil:
		why := "it has over_time, and no block in the controller takes the same samples; prove it with cptgw test"
		if m.Mapping.Shadow {
			why += ", and then set mode: write"
		}
		return why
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
	Watched    string  `json:"watched_seconds"`
	Evidence
	Result    string            `json:"result,omitempty"` // this field and the next three are set only for a difference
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
	f.Watched = strconv.FormatFloat(m.Watched.Seconds(), 'f', 1, 64)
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
		return f.Reason + "; proven: " + f.Summary() + f.HeldNote()
	case f.Verdict == Agrees:
		return f.Reason + "; not proven: " + f.NotProven
	}
	return f.Reason
}

// HeldNote returns the words to add to a proof if the gateway would have held some results, or else "".
func (f Finding) HeldNote() string {
	if f.HeldBy == "" {
		return ""
	}
	return "; " + f.HeldBy + " would have held some results"
}

// Tally counts mappings by verdict, and those that are proven.
type Tally struct {
	Verdicts map[Verdict]int
	Proven   int
}

// tallyOf counts the verdicts without building a Finding for each, so it is quick enough to show progress with.
func tallyOf(status gateway.Status) Tally {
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
