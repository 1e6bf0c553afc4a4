package sheet

import (
	"fmt"
	"iter"
	"regexp"
	"slices"

	"cptgw/internal/base/text"
)

// column says what a column holds.
type column struct {
	heading string
	key     string // empty if it holds no key
	unit    string // of a duration that is a bare number, as in "Period (ms)"
	label   string // the name of the one label that it holds, as in "Label: area"
	refused bool   // a problem has been reported for its heading
}

// headerSearchRows is how far down the header may be, below a title.
const headerSearchRows = 200

// separatorLine matches the first line with which a CSV file can tell Excel its separator, such as sep=;
var separatorLine = regexp.MustCompile(`(?i)^"?sep=([,;|\t])"?[,;\t]*\n`)

// separatorOf returns the separator with which some row looks most like a header. If no row does,
// it chooses as for a curve, so that a curve's table is recognised and the user is told to add --curve.
func (*reader) separatorOf(content string) rune {
	separator := bestSeparator(content, headerScore)
	if _, score := findHeader(records(content, separator)); score == 0 {
		return new(curveReader).separatorOf(content)
	}
	return separator
}

func bestSeparator(content string, scoreOf func([]string) int) (separator rune) {
	if match := separatorLine.FindStringSubmatch(content); match != nil {
		return rune(match[1][0])
	}
	best := -1
	for _, candidate := range "\t;,|" {
		if _, score := bestRow(records(content, candidate), scoreOf); score > best {
			best, separator = score, candidate
		}
	}
	return separator
}

// findHeader returns the row that looks most like a header. With a score of 0 there is none.
func findHeader(rows iter.Seq[record]) (header record, score int) { return bestRow(rows, headerScore) }

// bestRow returns the first of the rows near the top that has the highest score, if that is above 1.
func bestRow(rows iter.Seq[record], scoreOf func([]string) int) (header record, best int) {
	seen := 0
	for row := range rows {
		if score := scoreOf(row.fields); score > max(best, 1) {
			best, header = score, row
			header.fields = slices.Clone(row.fields)
		}
		if seen++; seen == headerSearchRows {
			break
		}
	}
	return header, best
}

// headerScore counts the distinct keys in a row, misspelt ones at half weight.
func headerScore(fields []string) int {
	weights := map[string]int{}
	for _, field := range fields[:min(len(fields), 100)] {
		if len(field) > 40 {
			continue
		}
		if key, _ := keyOf(field); key != "" {
			weights[key] = 2
		} else if key := misspeltKey(field); key != "" {
			weights[key] = max(weights[key], 1)
		}
	}
	score := weights["expression"] // counted twice, since it tells a header from a title best
	for _, weight := range weights {
		score += weight
	}
	return score
}

func (t *reader) columnWith(key string) int {
	return slices.IndexFunc(t.columns, func(c column) bool { return c.key == key })
}

// readHeader finds the key of each column, and reports whether the rows can be read.
func (t *reader) readHeader(header record) bool {
	t.noteStatusPage(header.fields)
	spelt := map[string]bool{} // the keys that have a column under their own name
	for _, heading := range header.fields {
		if key, _ := keyOf(heading); squeeze(heading) == squeeze(key) && !t.isStatus(heading) {
			spelt[key] = true
		}
	}
	for i, heading := range header.fields {
		c := column{heading: heading}
		switch key, unit := keyOf(heading); {
		case key == "labels":
			c.key, c.label = key, labelOf(heading)
		case t.isStatus(heading), key == "", spelt[key] && squeeze(heading) != squeeze(key): // beside a column Dest, a column Result is the user's own
		case key != "comment" && t.columnWith(key) >= 0:
			t.report(header.line, i+1, "columns %d and %d both hold %s; head the right one %[3]s, and rename or delete the other", t.columnWith(key)+1, i+1, key)
			c.refused = true
		default:
			c.key, c.unit = key, unit
		}
		t.columns = append(t.columns, c)
	}
	switch meant := t.settleOtherColumns(header.line); {
	case t.holdsChanges && t.columnWith("name") < 0 && t.columnWith("dest") < 0:
		t.report(header.line, 1, "there is no name column and no dest column; add one, to say which mapping each row is")
	case t.holdsChanges, t.columnWith("expression") >= 0:
		return true
	case !slices.Contains(meant, "expression"):
		t.report(header.line, 1, "there is no expression column; add one that holds each CPT's expression")
	}
	return false
}

// settleOtherColumns decides on the columns that hold no key. It leaves out the user's own, and refuses
// those that may be meant for cptgw. It returns the keys that the refused ones seem to mean.
func (t *reader) settleOtherColumns(line int) (meant []string) {
	var own []string
	hasOverTime := t.columnWith("over_time") >= 0 // without it, the headings Preset and "Bottles per case" are not meant for reset and per
	for i, c := range t.columns {
		if c.key != "" || c.refused || c.heading == "" || t.isStatus(c.heading) {
			continue
		}
		key := misspeltKey(c.heading)
		if needsOverTime(key) && !hasOverTime {
			key = ""
		}
		if inside := keyInside(c.heading, hasOverTime); key == "" && inside != "" && t.columnWith(inside) < 0 {
			key = inside
		}
		advice := unsupported[squeeze(c.heading)]
		if key != "" && advice == "" {
			advice, meant = "did you mean "+key+"? If it is a column of your own, give it a heading less like that", append(meant, key)
		}
		if advice == "" {
			own = append(own, fmt.Sprintf("%.40q", c.heading))
			continue
		}
		t.report(line, i+1, "unknown column %.60q; %s", c.heading, advice)
		t.columns[i].refused = true
	}
	if len(own) > 0 {
		t.note("columns that are no key of a mapping were left out: %s", text.List(own, maxListed))
	}
	return meant
}
