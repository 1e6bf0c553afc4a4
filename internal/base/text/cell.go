package text

import (
	"regexp"
	"strings"
)

const formulaStart = `[\s"]*[-=+@＝＋－＠]`

var (
	// Where the list separator is a semicolon, Excel starts a cell at each one.
	formulaAfterSemicolon = regexp.MustCompile(`;(` + formulaStart + `)`)
	// What Excel would take for a formula, an error, a number, a date or a truth value.
	convertible = regexp.MustCompile(`(?i)^(` + formulaStart + `|[#']|[^\pL]*\d[^\pL]*(e[+-]?\d+|[ap]m)?$|(true|false)$|` +
		`[\d\s/.,-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\pL*[\d\s/.,-]*$)`)
	// Excel keeps 15 digits.
	spoiltAsNumber = regexp.MustCompile(`Inf|\d{16}$`)
)

// Cell returns text for a CSV file, with an apostrophe in front of what Excel
// would run as a formula, or not leave as it is.
func Cell(s string) string {
	s = formulaAfterSemicolon.ReplaceAllString(s, ";'$1")
	if convertible.MatchString(s) {
		return "'" + s
	}
	return s
}

// NumberCell makes text of a number that Excel cannot hold: an infinity, or an
// integer of more than 15 digits.
func NumberCell(number string) string {
	if !strings.Contains(number, ".") && spoiltAsNumber.MatchString(number) {
		return "'" + number
	}
	return number
}
