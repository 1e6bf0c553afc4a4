package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cptgw/internal/base/text"
)

var (
	tagExport    = regexp.MustCompile(`(?m)^"?TYPE\W+SCOPE\W+NAME\W+DESCRIPTION\W+DATATYPE\W+SPECIFIER`)
	ignitionJSON = regexp.MustCompile(`^\s*\{(?s:.*)"tagType"\s*:`)
	studioExport = regexp.MustCompile(`(?m)<RSLogix5000Content|^IE_VER :=|^CONTROLLER \w+ *\(`)
)

// ErrExport is the error of [ReadChanges] for an L5X or L5K file.
var ErrExport = errors.New("this is a Studio 5000 export, and not a sheet")

const scadaAdvice = "this is a tag export from %s, which lists what SCADA reads and has no CPT expressions; " +
	"import the controller's project as L5X, or a sheet of your own with the columns dest and expression"

// refuseOtherKinds recognises the files that people mistake for a table of mappings, and says what they are.
func refuseOtherKinds(content string) error {
	hasLine := func(start string) bool {
		return strings.HasPrefix(content, start) || strings.Contains(content, "\n"+start)
	}
	switch start := content[:min(len(content), 4096)]; {
	case tagExport.MatchString(start):
		return errors.New("this is Studio 5000's export of tags and comments, which has no rungs; use File > Save As with the type L5X, and import that")
	case ignitionJSON.MatchString(start):
		return fmt.Errorf(scadaAdvice, "Ignition")
	case hasLine("controllers:") && hasLine("mappings:"):
		return errors.New("this is already a configuration; give it to cptgw check or cptgw run with --config")
	}
	return nil
}

// scadaProductOf returns the product whose tag export has this header, or "".
func scadaProductOf(header []string) string {
	switch {
	case hasHeadings(header, "TagType", "Path", "Name"): // its Expression column is in a language of its own
		return "Ignition"
	case hasHeadings(header, "Record Type", "Name", "Enabled"): // its Advanced Tags, whose expressions are not CPTs either
		return "Kepware"
	case slices.ContainsFunc(header, func(heading string) bool { key, _ := keyOf(heading); return key == "expression" }):
		return "" // the user has begun to make a sheet of it
	case hasHeadings(header, "Tag Name", "Respect Data Type"), hasHeadings(header, "Tag Name", "Client Access"):
		return "Kepware"
	}
	return ""
}

func hasHeadings(header []string, wanted ...string) bool {
	for _, name := range wanted {
		if !slices.ContainsFunc(header, func(heading string) bool { return squeeze(heading) == squeeze(name) }) {
			return false
		}
	}
	return true
}

// fileOrder is the column of the status page's CSV that numbers the mappings as the configuration lists them.
const fileOrder = "file_order"

// noteStatusPage recognises the CSV of cptgw's own status page, and says what it cannot bring back.
func (t *reader) noteStatusPage(header []string) {
	if !hasHeadings(header, "shadow", "state", "last_good_value") {
		return
	}
	t.statusColumns = []string{"value", "shadow", "state", "since", "reason", "warnings", "last_good_value", "last_good_time"}
	if !hasHeadings(header, "configured_type") {
		t.note("this is the status page's CSV from an earlier release, which lacks period, trigger, valid, the limits, the on_ keys " +
			"and the order of the mappings; copy them from the gateway's own configuration")
		return
	}
	t.statusColumns = append(t.statusColumns, "type", fileOrder) // here type is the type of the result, and configured_type holds the key
	if !t.holdsChanges {
		t.note("this is the status page's CSV, which has no modes and no settings of controllers; copy heartbeat, owner and project from the gateway's own configuration")
	}
}

// isStatus reports whether a column of the status page tells how a mapping was doing, and not what it is.
func (t *reader) isStatus(heading string) bool {
	return t.statusColumns != nil && hasHeadings(t.statusColumns, heading)
}

// restoreOrder puts the rows of the status page in the order in which their mappings ran.
// A row that the user has added stays after the one above it.
func (t *reader) restoreOrder(header []string, records iter.Seq[record]) {
	column := slices.Index(header, fileOrder)
	if column < 0 || !t.isStatus(fileOrder) {
		return
	}
	ranks, rank := map[int]int{}, 0 // by line
	for record := range records {
		if column < len(record.fields) {
			if given, err := strconv.Atoi(record.fields[column]); err == nil {
				rank = given
			}
		}
		ranks[record.line] = rank
	}
	slices.SortStableFunc(t.Rows, func(a, b Row) int { return cmp.Compare(ranks[a.Line], ranks[b.Line]) })
}

// withoutGuards removes from each line the apostrophes that [text.Cell] has added.
func withoutGuards(field string) string {
	lines := strings.Split(field, "\n")
	for i, line := range lines {
		if plain := strings.ReplaceAll(strings.TrimPrefix(line, "'"), ";'", ";"); text.Cell(plain) == line {
			lines[i] = plain
		}
	}
	return strings.Join(lines, "\n")
}
