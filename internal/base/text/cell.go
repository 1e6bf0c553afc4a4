package text

import (
	"regexp"
	"strings"
)

// formulaStart matches the signs with which Excel starts a formula, in their full-width forms too.
const formulaStart = `[\s"]*[-=+@＝＋－＠]`

var (
	// Where the list separator is a semicolon, Excel starts a cell at each one.
	formulaAfterSemicolon = regexp.MustCompile(`;(` + formulaStart + `)`)
	// changedByExcel matches what Excel would take for a formula, an error, a number, a date or a truth value.
	changedByExcel = regexp.MustCompile(`(?i)^(` + formulaStart + `|[#']|[^\pL]*\d[^\pL]*(e[+-]?\d+|[ap]m)?$|(true|false)$|` +
		`[\d\s/.,-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\pL*[\d\s/.,-]*$)`)
	// Excel has no infinity, and keeps only 15 digits of a number.
	spoiltAsNumber = regexp.MustCompile(`Inf|\d{16}$`)
)

// Cell returns text for a CSV file. It puts an apostrophe in front of text that
// Excel would otherwise run as a formula, or turn into a number or a date.
func Cell(s string) string {
	s = formulaAfterSemicolon.ReplaceAllString(s, ";'$1")
	if changedByExcel.MatchString(s) {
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
