package desktest

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/sheet"
)

// qualities are a historian's columns that say whether the values in another can be trusted.
type qualities struct {
	judges []*judge
	strays []heading // they may be such columns, and name no tag that way
}

// judge is the column of one input's quality.
type judge struct {
	heading
	of    *input
	isBad bool // by its latest cell in this pass
	bad   int  // cells in this pass
}

var (
	qualityHeading = regexp.MustCompile(`(?i)^(?:(.+?)[ _.:/-]*[(\[]?quality[)\]]?|quality(?: of)?[ _.:/(\[-]+(.+?)\)?)$`)
	statusHeading  = regexp.MustCompile(`(?i)^(.+?)[ _.:/-]*[(\[]?status[)\]]?$`)
	strayHeading   = regexp.MustCompile(`(?i)quality|status`)
)

// judged returns the name that stands beside the word in a heading, or "".
func judged(form *regexp.Regexp, h heading) string {
	if match := form.FindStringSubmatch(h.text); match != nil {
		return strings.Join(match[1:], "")
	}
	return ""
}

// takeQualities finds them among the unused columns. Status is not enough, since Pump_Status is as often a tag whose 0 is no fault.
func (r *headerReader) takeQualities() {
	byName := map[string]*input{}
	for _, in := range r.inputs {
		byName[strings.ToLower(in.name)] = in
	}
	idle := map[string]bool{} // the columns that set nothing, whose quality does not matter
	for _, h := range r.unused {
		idle[strings.ToLower(h.name)] = true
	}
	for _, e := range r.expectations {
		idle[strings.ToLower(e.name)] = true
	}
	r.unused = slices.DeleteFunc(r.unused, func(h heading) bool {
		name := strings.ToLower(judged(qualityHeading, h))
		if in := byName[name]; in != nil {
			r.judges = append(r.judges, &judge{heading: h, of: in})
			return true
		}
		if owner := name + strings.ToLower(judged(statusHeading, h)); strayHeading.MatchString(h.text) && (!idle[owner] || byName[owner] != nil) {
			r.strays = append(r.strays, h)
		}
		return false
	})
}

// readQuality knows the words of OPC, and the codes of OPC DA. It takes uncertain for bad, as the gateway has nothing between.
func readQuality(cell string) (isBad, isKnown bool) {
	const firstBadReason, lastUncertain, good, lastGood = 4, 95, 192, 219
	if code, err := strconv.Atoi(cell); err == nil {
		isBad = code == 0 || firstBadReason <= code && code <= lastUncertain
		return isBad, isBad || good <= code && code <= lastGood
	}
	lower := strings.ToLower(cell)
	if strings.HasPrefix(lower, "good") {
		return false, true
	}
	kind, _ := readWord(cell)
	isBad = kind == noReadingWord || strings.HasPrefix(lower, "bad") || strings.HasPrefix(lower, "uncertain")
	return isBad, isBad
}

func (q *qualities) startPass() {
	for _, j := range q.judges {
		j.isBad, j.bad = false, 0
	}
}

// applyQualities puts bad in the place of each value that is marked so. An empty quality keeps the last one.
func (t *test) applyQualities(row sheet.Record) error {
	for _, j := range t.judges {
		cell := row.Cells[j.column]
		if cell != "" {
			var isKnown bool
			if j.isBad, isKnown = readQuality(cell); !isKnown {
				return t.problem(row.Line, j.column, fmt.Errorf("%.60q is no quality that cptgw knows; write Good or Bad, or OPC's 192 or 0, or delete the column if it is not the quality of %s", cell, j.of.name))
			}
		}
		if j.isBad && cell+row.Cells[j.of.column] != "" {
			row.Cells[j.of.column] = "bad"
			j.bad++
		}
	}
	return nil
}

// checkStrays refuses to leave out a column that proves to hold qualities, since bad values would then count as good.
func (t *test) checkStrays(row sheet.Record) error {
	for _, h := range t.strays {
		cell := strings.ToLower(row.Cells[h.column])
		isCode := cell == "192" && strings.Contains(strings.ToLower(h.text), "quality")
		if len(t.inputs) > 0 && (isCode || strings.HasPrefix(cell, "bad") || strings.HasPrefix(cell, "uncertain")) {
			return t.problem(row.Line, h.column, fmt.Errorf("the column %.60q has the quality %.60q, and would be left out; head it with the tag that it is about, as in %s Quality, or delete it",
				h.text, row.Cells[h.column], t.inputBefore(h).name))
		}
	}
	return nil
}

// inputBefore returns the nearest to the left of a column, or else the first.
func (c *columns) inputBefore(h heading) *input {
	nearest := c.inputs[0]
	for _, in := range c.inputs {
		if nearest.column < in.column && in.column < h.column {
			nearest = in
		}
	}
	return nearest
}

func (t *test) noteQualities() {
	if marking := slices.DeleteFunc(slices.Clone(t.judges), func(j *judge) bool { return j.bad == 0 }); len(marking) > 0 {
		t.note("these were read as bad for their quality: " + listOf(marking, func(j *judge) string { return j.of.name + " in " + text.Count(j.bad, "row") }))
	}
}
