package desktest

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"cptgw/expr"
	"cptgw/gateway/terms"
	"cptgw/internal/base/duration"
	"cptgw/internal/base/text"
	"cptgw/internal/commission"
	"cptgw/logix"
)

const mostFailures = 10 // the most that a report shows

// Report is the outcome of a test.
type Report struct {
	Rows            int
	Checked, Failed int
	Failures        []*Check // the first mostFailures of them

	isTimed       bool
	span          time.Duration
	failedColumns []string
}

// Check is one expectation with what was found, as JSON has it. Its text is printable.
type Check struct {
	Kind     string            `json:"kind"`
	File     string            `json:"file"`
	Line     int               `json:"line"`
	Column   int               `json:"column"`
	Time     string            `json:"time,omitempty"`
	Name     string            `json:"name"`
	Mapping  string            `json:"mapping,omitempty"`
	Expected string            `json:"expected"`
	Value    string            `json:"value,omitempty"`
	Type     string            `json:"type,omitempty"`
	State    string            `json:"state,omitempty"`
	Passed   bool              `json:"passed"`
	Reason   string            `json:"reason,omitempty"`
	Hint     string            `json:"hint,omitempty"`
	Steps    []commission.Step `json:"steps,omitempty"`

	row         string // the row's inputs, as quoteInputs gives them
	explanation *expr.Explanation
}

// describe words one expectation and what was found. Only a failure gets its reason and its steps.
func (r *replayer) describe(current *row, e *expectation, w wanted, found finding, passed bool) *Check {
	c := &Check{
		Kind: "expectation", File: text.Printable(r.table.Name), Line: current.line, Column: e.column + 1, Time: text.Printable(r.timeOf(current.cells)),
		Name: text.Printable(e.name), Expected: w.value, Value: found.value.String(), Passed: passed,
	}
	if w.kind == wantsState {
		c.Expected = w.state.String()
	}
	if found.value.Type() != 0 {
		c.Type = found.value.Type().String()
	}
	if len(e.results) > 0 {
		c.State = found.state.String()
	}
	if found.result == nil {
		return c
	}
	c.Mapping = text.Printable(found.result.Mapping.Name)
	if passed {
		return c
	}
	c.Reason, c.explanation = found.result.Reason(), found.result.Explain()
	if c.explanation != nil {
		c.Steps = commission.Steps(c.explanation)
	}
	c.Hint = r.hint(current, w, found)
	return c
}

// hint names a likely cause of a failure that is in the table, and not in the formula.
func (r *replayer) hint(current *row, w wanted, found finding) string {
	if m := found.result.Mapping; !r.isTimed() && (m.OverTime != nil || m.Closes != nil) {
		return "the mapping has over_time, and the table has no time column, so each row is one scan from a fresh start; add a column headed time, in seconds or with dates"
	}
	period := found.result.Mapping.Period
	if early := current.time.Sub(r.start) % period; r.isTimed() && early != 0 {
		return fmt.Sprintf("the mapping runs every %s, so its last scan was %s before this row took effect; expect the result in a later row", duration.Format(period), early)
	}
	if nearest, err := logix.ParseValue(logix.REAL, w.value); err == nil && nearest == found.value {
		return "a REAL keeps about 7 digits, and none is nearer to " + w.value + "; expect fewer digits"
	}
	return ""
}

// quoteInputs returns the first cells of a row that set a tag.
func (r *replayer) quoteInputs(current *row) string {
	inputs := slices.DeleteFunc(slices.Clone(r.inputs), func(in *input) bool { return current.cells[in.column] == "" })
	return text.Printable(listOf(inputs, func(in *input) string { return in.name + " = " + text.Clip(current.cells[in.column], 40) }))
}

// String lays a failure out for a terminal, with no newline at the end.
func (c *Check) String() string {
	found := c.Value
	switch _, wantsState := statesByName[c.Expected]; {
	case c.Value == "":
		found = c.State
	case wantsState, c.State != "" && c.State != terms.StateOK.String():
		found += " (" + c.State + ")"
	}
	first := fmt.Sprintf("%s:%d:%d: %s: expected %s, got %s", c.File, c.Line, c.Column, c.Name, c.Expected, found)
	lines := []string{first}
	for _, part := range [...]struct{ label, text string }{{"Time: ", c.Time}, {"Row: ", c.row}, {"Mapping: ", c.Mapping}, {"Reason: ", c.Reason}, {"Hint: ", c.Hint}} {
		if part.text != "" && part.text != c.Name {
			lines = append(lines, part.label+part.text)
		}
	}
	if c.explanation != nil {
		lines = append(lines, strings.Split(c.explanation.String(), "\n")...)
	}
	return strings.Join(lines, "\n    ")
}

// Summary says how the test went, in a printable line or two.
func (r *Report) Summary() string {
	scope := text.Count(r.Rows, "case")
	if r.isTimed {
		scope = text.Count(r.Rows, "row") + " over " + spellSpan(r.span)
	}
	switch {
	case r.Checked == 0:
		return "Ran " + scope + ". The table expects nothing, so nothing was checked."
	case r.Failed == 0:
		return fmt.Sprintf("Passed: %s in %s.", text.Count(r.Checked, "expectation"), scope)
	}
	summary := fmt.Sprintf("Failed: %d of %s in %s.", r.Failed, text.Count(r.Checked, "expectation"), scope)
	if r.Failed > len(r.Failures) {
		summary += fmt.Sprintf("\nOnly the first %d are shown, and --json lists all. They are of %s.", len(r.Failures), text.Printable(text.List(r.failedColumns, mostListed)))
	}
	return summary
}

// spellSpan leaves out the zeros at the end, as in 16h for 16h0m0s.
func spellSpan(span time.Duration) string {
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(span.String())
}
