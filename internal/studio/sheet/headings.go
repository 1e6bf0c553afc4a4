package sheet

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
)

// keys are all that a column can hold, in the order of a Row's cells.
var keys = []string{
	"name", "controller", "program", "dest", "type", "expression", "enable", "trigger", "period",
	"mode", "on_bad", "on_fault", "on_overflow", "on_io_fault", "max_gap", "on_gap",
	"min", "max", "deadband", "valid", "over_time", "per", "window", "cutoff", "rollover", "reset", "reset_at", "previous",
	"description", "unit", "labels", "review", "comment",
}

// needsOverTime reports whether a key means nothing without over_time.
func needsOverTime(key string) bool {
	at := slices.Index(keys, key)
	return slices.Index(keys, "over_time") < at && at <= slices.Index(keys, "previous")
}

// headings gives the key for each heading that is accepted. Look a heading up with squeeze.
var headings = func() map[string]string {
	all := map[string]string{
		"destination": "dest", "desttag": "dest", "destinationtag": "dest", "tag": "dest", "target": "dest", "output": "dest", "result": "dest",
		"expr": "expression", "formula": "expression", "cpt": "expression", "equation": "expression",
		"condition": "enable", "rung": "enable", "rate": "period", "interval": "period",
		"minimum": "min", "maximum": "max", "datatype": "type", "configuredtype": "type", "plc": "controller", "scope": "program", "units": "unit",
		"overflow": "on_overflow", "iofault": "on_io_fault", "inputfault": "on_io_fault", "oninputfault": "on_io_fault", "maximumgap": "max_gap",
		"aggregate": "over_time", "timebase": "per", "lowcutoff": "cutoff", "resettime": "reset_at", "resettimes": "reset_at", "resetcondition": "reset", "previoustag": "previous",
		"comments": "comment", "note": "comment", "notes": "comment", "remark": "comment", "remarks": "comment",
	}
	for _, key := range keys {
		all[squeeze(key)] = key
	}
	return all
}()

var sortedHeadings = slices.Sorted(maps.Keys(headings))

const ofAController = "that describes a controller, not a mapping: delete the column, and use --address, --slot and --family or edit the configuration afterwards"

// unsupported has advice for the headings of settings that cptgw has, but that a sheet cannot give.
var unsupported = map[string]string{
	"address": ofAController, "ip": ofAController, "ipaddress": ofAController, "slot": ofAController, "path": ofAController, "family": ofAController,
	"foreach": "a sheet has a row for each mapping: fill the rows down, or write the block in the configuration",
}

var (
	wordBreaks  = strings.NewReplacer("_", "", "-", "", " ", "", "\n", "", "i/o", "io", "max.", "max")
	unitHeading = regexp.MustCompile(`^(period|rate|interval|maxgap|maximumgap|window)(?:in)?[(\[]?(ms|msec|milliseconds|s|secs?|seconds|mins?|minutes|h|hours)[)\]]?$`)
	plural      = regexp.MustCompile(`(?i)(period|rate|interval|gap|window)s$`)
)

// isDuration reports whether a key's value is a number with a unit of time.
func isDuration(key string) bool {
	return key == "period" || key == "max_gap" || key == "per" || key == "window"
}

// squeeze makes headings comparable: it drops their letter case, the breaks between their words, and a closing colon or star.
func squeeze(heading string) string {
	return wordBreaks.Replace(strings.ToLower(strings.TrimRight(heading, ":*")))
}

// keyOf returns the key that a heading stands for, or "". A duration's heading may give a unit.
func keyOf(heading string) (key, unit string) {
	if labelOf(heading) != "" {
		return "labels", ""
	}
	name := squeeze(heading)
	// Periods and Rates are plurals, not seconds.
	if match := unitHeading.FindStringSubmatch(name); match != nil && !plural.MatchString(heading) {
		return headings[match[1]], match[2]
	}
	return headings[name], ""
}

// misspeltKey returns the key that a heading is one or two typing mistakes away from, or "".
// It is stricter than text.Nearest, which would take Line for min and Date for name.
func misspeltKey(heading string) string {
	const short = 5
	name := squeeze(heading)
	if _, isHeading := headings[name]; isHeading || len(name) > 20 {
		return ""
	}
	for _, known := range sortedHeadings {
		key := headings[known]
		if len(known) <= short && known != squeeze(key) || key == "comment" || key == "labels" {
			continue
		}
		if distance := levenshtein.ComputeDistance(name, known); distance == 1 || distance == 2 && (len(known) > short+1 || sameLetters(name, known)) {
			return key
		}
	}
	return ""
}

func sameLetters(a, b string) bool {
	return slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b))))
}

// keyInside returns the key that a heading such as "Max (bar)" or "Rung condition"
// has in its words, if leaving that key out would change what is written.
func keyInside(heading string, hasOverTime bool) string {
	words := strings.FieldsFunc(strings.ReplaceAll(strings.ToLower(heading), "i/o", "io"), func(r rune) bool { return !unicode.IsLetter(r) })
	joined := "_" + strings.Join(words, "_") + "_"
	for _, key := range keys { // first, so that "Max gap (ticks)" is not taken for max
		if strings.Contains(key, "_") && strings.Contains(joined, "_"+key+"_") {
			return key
		}
	}
	for _, word := range words {
		isOwnName := word == headings[word] || slices.Contains(strings.Fields("destination formula condition minimum maximum"), word)
		if key := headings[word]; isOwnName && (hasOverTime || !needsOverTime(key)) && !slices.Contains(strings.Fields("name type description unit labels review comment"), key) {
			return key
		}
	}
	return ""
}
