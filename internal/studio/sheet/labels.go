package sheet

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

var (
	labelHeading = regexp.MustCompile(`(?i)^labels?(?: *[:.] *(.+)| *\((.+)\))$`)
	labelPair    = regexp.MustCompile(`^\s*([^\s=:]+)\s*[=:]\s*(.*)`)
	nextLabel    = regexp.MustCompile(`[;,]\s*(\w+\s*[=:])`)
)

// labelOf returns the name in a heading such as "Label: area", or "".
func labelOf(heading string) string {
	match := labelHeading.FindStringSubmatch(heading)
	if match == nil {
		return ""
	}
	return strings.TrimSpace(cmp.Or(match[1], match[2]))
}

// labelsIn spells the labels of a cell as [Cell.Value] has them.
func (t *reader) labelsIn(c column, field string) (string, error) {
	if t.statusColumns != nil {
		field = withoutGuards(field)
	}
	field, err := restore(c.key, field)
	switch {
	case err != nil || field == "":
		return "", err
	case c.label != "":
		return c.label + ": " + strings.ReplaceAll(field, "\n", " "), nil
	case t.statusColumns != nil:
		field += "\n" // it has a line for each label, even if there is only one
	}
	labels, err := ReadLabels(field)
	if err != nil {
		return "", fmt.Errorf("%w, or give each label a column with a heading such as Label: area", err)
	}
	return labels, nil
}

// ReadLabels takes labels on a line each, or on one line as in area=North; line=2.
// It returns a line "name: value" for each.
func ReadLabels(cell string) (string, error) {
	if !strings.Contains(cell, "\n") {
		cell = nextLabel.ReplaceAllString(strings.TrimSuffix(cell, ";"), "\n$1")
	}
	var labels []string
	for line := range strings.FieldsFuncSeq(cell, func(r rune) bool { return r == '\n' || r == '\r' }) {
		pair := labelPair.FindStringSubmatch(line)
		if pair == nil {
			return "", fmt.Errorf("%.60q is not a label with a name; write area=North; line=2", line)
		}
		labels = append(labels, pair[1]+": "+strings.TrimSpace(pair[2]))
	}
	return strings.Join(labels, "\n"), nil
}

// SpellLabels is the reverse of [ReadLabels]. It puts the labels on one line, unless a value would then be taken for two labels.
func SpellLabels(labels string) string {
	var pairs []string
	for line := range strings.SplitSeq(labels, "\n") {
		pairs = append(pairs, strings.Replace(line, ": ", "=", 1))
	}
	cell := strings.Join(pairs, "; ")
	if read, _ := ReadLabels(cell); read != labels {
		return strings.Join(pairs, "\n") + "\n"
	}
	return cell
}
