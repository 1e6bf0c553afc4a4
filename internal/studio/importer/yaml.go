package importer

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/logix"
	"cptgw/mapping"
)

const (
	defaultController = "plc"
	simulatorHost     = "127.0.0.1"
	simulatorPort     = 44818
	maxCommentBytes   = 4000
	commentWidth      = 100
	maxListBytes      = 2 << 20 // of the list of CPTs that were not imported
)

// yamlText builds YAML by hand, to control its layout and comments. All text from
// an export or a sheet must go through [mapping.Quote] or the comment method.
type yamlText struct{ strings.Builder }

func (y *yamlText) blankLine() { y.WriteByte('\n') }

// item starts an entry of a list.
func (y *yamlText) item(key, value string) { y.WriteString("  - " + key + ": " + value + "\n") }

// key continues an entry. The remark may be empty.
func (y *yamlText) key(key, value, remark string) {
	y.WriteString("    " + key + ": " + value)
	if remark != "" {
		y.WriteString("  # " + text.Printable(abridge(remark)))
	}
	y.blankLine()
}

var plainKey = regexp.MustCompile(`^\w+$`)

// labels continues the labels of an entry, given a line "name: value" for each.
func (y *yamlText) labels(lines string) {
	for line := range strings.SplitSeq(lines, "\n") {
		name, value, _ := strings.Cut(line, ": ")
		if !plainKey.MatchString(name) {
			name = mapping.Quote(name)
		}
		y.key("  "+name, mapping.Quote(value), "")
	}
}

// comment writes each line that is not blank as a comment. [text.Printable]
// escapes the other characters that YAML takes for the end of a line.
func (y *yamlText) comment(indent int, lines string) {
	for line := range strings.FieldsFuncSeq(lines, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if line = strings.TrimRight(strings.ReplaceAll(line, "\t", " "), " "); line != "" {
			y.WriteString(strings.Repeat(" ", indent) + "# " + text.Printable(line) + "\n")
		}
	}
}

// paragraph writes a comment that is wrapped, with later lines indented.
func (y *yamlText) paragraph(indent int, first, words string) {
	for _, line := range text.Wrap(first, text.Clip(words, maxCommentBytes), commentWidth-indent-len("# ")) {
		y.comment(indent, line)
	}
}

func (y *yamlText) note(indent int, note string) { y.paragraph(indent, "Note: ", note) }

// controller is an entry of the controllers list.
type controller struct {
	name    string
	address string // empty if the user must fill it in
	project string
	family  logix.Family
	slot    *uint8      // nil if not known
	route   logix.Route // if set, it is used in place of slot
}

// write adds the controller's entry. A controller without an address gets
// a loopback port of its own, so that nothing reaches a plant by accident.
func (c controller) write(y *yamlText, position int) {
	y.item("name", mapping.Quote(c.name))
	switch {
	case c.address != "":
		y.key("address", mapping.Quote(c.address), "")
	case position == 0:
		y.key("address", mapping.Quote(simulatorHost), "where cptgw sim listens; change it to the controller's address")
	default:
		y.key("address", mapping.Quote(fmt.Sprintf("%s:%d", simulatorHost, simulatorPort+position)), "change it to the controller's address")
	}
	switch {
	case c.route != nil:
		y.key("path", mapping.Quote(c.route.String()), "")
	case c.slot == nil:
		y.key("slot", "0", "a default; change it if the CPU is in another slot")
	default:
		y.key("slot", strconv.Itoa(int(*c.slot)), "")
	}
	y.key("family", c.family.String(), "")
	if c.project != "" {
		y.key("project", mapping.Quote(c.project), "write only while this project is loaded")
	}
}

// head returns all of a configuration that comes before its first mapping.
func head(file, steps string, controllers ...controller) string {
	var y yamlText
	y.comment(0, "Written by cptgw import from "+text.Printable(filepath.Base(file))+".")
	y.WriteString("#\n")
	y.comment(0, steps)
	y.WriteString("\nversion: 1\n\ncontrollers:\n")
	for i, c := range controllers {
		c.write(&y, i)
	}
	return y.String() + "\nmappings:"
}

const noSteps = "Nothing was imported, so there is nothing to run."

const exportSteps = `The controller still runs these rungs, so every mapping is in shadow: computed and compared,
never written. Next, with FILE for this file and EXPORT for the export:
  cptgw check --config FILE --export EXPORT   checks it at your desk
  cptgw sim --export EXPORT                   stands in for the controller
  cptgw verify --config FILE                  compares each result with the controller's own
  cptgw run --config FILE                     runs the gateway
cptgw promote lets the mappings write that verify has proven and that have no review key. Leave each
CPT in the controller until then, and follow the order in docs/handover.md, so that Dest always has a writer.`

const sheetSteps = `A mapping in shadow is computed and compared, never written. Next, with FILE for this file:
  cptgw check --config FILE                   lists what is wrong or missing
  cptgw promote --config FILE --new "*"       lets them write, if no rung computes their Dests
  cptgw ladder --config FILE -o Gateway.L5X   makes the missing tags, for Studio 5000
  cptgw run --config FILE --once --shadow     shows each result, and writes nothing
  cptgw run --config FILE                     runs the gateway
If a rung computes a Dest today, follow docs/handover.md instead.`

// tail returns the comment that ends a configuration. It lists what was
// not imported, and the protected logic that could not be searched.
func tail(r *Result, protected []string) string {
	var y yamlText
	for _, omission := range r.Omissions {
		y.WriteString("#\n")
		for _, entry := range omission.First {
			y.comment(0, entry.String())
		}
		if more := omission.Count - len(omission.First); more > 0 {
			y.comment(0, fmt.Sprintf("and %d more", more))
		}
		y.paragraph(0, "  Why: ", omission.Reason)
	}
	for _, note := range protected {
		y.WriteString("#\n")
		y.paragraph(0, "Protected: ", note)
	}
	if r.Unlisted > 0 {
		y.WriteString("#\n")
		y.comment(0, fmt.Sprintf("And %d more for other reasons. cptgw import --json lists every CPT.", r.Unlisted))
	}
	if y.Len() == 0 {
		return ""
	}
	return "\n# Not imported:\n" + y.String()
}
