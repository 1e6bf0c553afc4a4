package desktest

import (
	"errors"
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
	qualityColumns []*qualityColumn
	suspects       []heading // unused columns with Quality or Status in their heading, which may be such columns too

	// 0 is bad in OPC DA, and good in OPC UA and some historians. Only another way of writing good shows that it is bad here.
	firstZero error // points at the first quality 0; nil if there is none
	hasGood   bool
}

// qualityColumn is the column of one input's quality.
type qualityColumn struct {
	heading
	input *input
	isBad bool // by its latest cell in this pass
	bad   int  // how many values it has made bad in this pass
}

var (
	qualityHeading = regexp.MustCompile(`(?i)^(?:(.+?)[ _.:/-]*[(\[]?quality[)\]]?|quality(?: of)?[ _.:/(\[-]+(.+?)\)?)$`)
	statusHeading  = regexp.MustCompile(`(?i)^(.+?)[ _.:/-]*[(\[]?status[)\]]?$`)
	suspectHeading = regexp.MustCompile(`(?i)quality|status`)
)

// nameIn returns the name that stands beside the word Quality or Status in a heading, or "".
func nameIn(form *regexp.Regexp, h heading) string {
	if match := form.FindStringSubmatch(h.text); match != nil {
		return strings.Join(match[1:], "")
	}
	return ""
}

// takeQualities finds the columns of qualities among the unused ones. The word Status does not make
// a column one, since Pump_Status is as often a tag of its own, whose 0 is no fault.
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
		name := strings.ToLower(nameIn(qualityHeading, h))
		if in := byName[name]; in != nil {
			r.qualityColumns = append(r.qualityColumns, &qualityColumn{heading: h, input: in})
			return true
		}
		if subject := name + strings.ToLower(nameIn(statusHeading, h)); suspectHeading.MatchString(h.text) && (!idle[subject] || byName[subject] != nil) {
			r.suspects = append(r.suspects, h)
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
	for _, c := range q.qualityColumns {
		c.isBad, c.bad = false, 0
	}
}

// applyQualities puts bad in the place of each value that is marked so. An empty quality keeps the last one.
func (t *test) applyQualities(row sheet.Record) error {
	for _, c := range t.qualityColumns {
		cell := row.Cells[c.column]
		if cell != "" {
			var isKnown bool
			if c.isBad, isKnown = readQuality(cell); !isKnown {
				return t.problem(row.Line, c.column, fmt.Errorf("%.60q is no quality that cptgw knows; write Good or Bad, or OPC's 192 or 0, or delete the column if it is not the quality of %s", cell, c.input.name))
			}
			t.hasGood = t.hasGood || !c.isBad
			if cell == "0" && t.firstZero == nil {
				t.firstZero = t.problem(row.Line, c.column, errAmbiguousZero)
			}
		}
		if c.isBad && cell+row.Cells[c.input.column] != "" {
			row.Cells[c.input.column] = "bad"
			c.bad++
		}
	}
	return nil
}

var errAmbiguousZero = errors.New("the quality 0 means bad in OPC DA and good in OPC UA, and no other quality in this table shows which is meant; " +
	"write the qualities as Good and Bad, or delete the column if every value is good")

// checkZeroQuality follows the first pass. It refuses a table in which 0 may be the quality of every good value.
func (q *qualities) checkZeroQuality() error {
	if q.hasGood {
		return nil
	}
	return q.firstZero
}

// checkSuspects refuses to leave out a column that proves to hold qualities, since bad values would then count as good.
func (t *test) checkSuspects(row sheet.Record) error {
	for _, h := range t.suspects {
		cell := strings.ToLower(row.Cells[h.column])
		isCode := cell == "192" && strings.Contains(strings.ToLower(h.text), "quality")
		if len(t.inputs) > 0 && (isCode || strings.HasPrefix(cell, "bad") || strings.HasPrefix(cell, "uncertain")) {
			return t.problem(row.Line, h.column, fmt.Errorf("the column %.60q has the quality %.60q, and would be left out; head it with the tag that it is about, as in %s Quality, or delete it",
				h.text, row.Cells[h.column], t.inputBefore(h).name))
		}
	}
	return nil
}

// inputBefore returns the nearest input to the left of a column, or else the first input.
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
	if marking := slices.DeleteFunc(slices.Clone(t.qualityColumns), func(c *qualityColumn) bool { return c.bad == 0 }); len(marking) > 0 {
		t.note("these were read as bad for their quality: " + listOf(marking, func(c *qualityColumn) string { return c.input.name + " in " + text.Count(c.bad, "row") }))
	}
}
