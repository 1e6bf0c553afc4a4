package sheet

import (
	"fmt"
	"iter"
	"math/big"
	"regexp"
	"strings"
)

var (
	numberForm = regexp.MustCompile(`^([+-]?)([\d.,][\d.,' ]*?)([eE][+-]?\d{1,3})? *?( ?\pL*)$`)
	// 1,234 and 1.234 are a little over one in some countries and over a thousand in others.
	ambiguous = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	grouped   = regexp.MustCompile(`^[1-9]\d{0,2}((,\d{3})+|(\.\d{3})+|('\d{3})+|( \d{3})+)$`)
	// The General format keeps six digits of a number that has twelve or more.
	rounded = regexp.MustCompile(`^\d\.\d{5}E\+1[1-9]$`)

	typography = strings.NewReplacer("−", "-", "’", "'")
	groupMarks = strings.NewReplacer(",", "", ".", "", "'", "", " ", "")
)

// number is a cell taken apart: -1.234,5E+03 or 0,5 s.
type number struct {
	sign, digits, exponent, unit string
}

func splitNumber(cell *Cell) (n number, ok bool) {
	match := numberForm.FindStringSubmatch(typography.Replace(cell.Value))
	if match == nil || match[4] != "" && !isDuration(cell.Key) {
		return number{}, false
	}
	return number{sign: match[1], digits: match[2], exponent: match[3], unit: match[4]}, true
}

func (n number) isAmbiguous() bool { return n.exponent == "" && ambiguous.MatchString(n.digits) }

// asFraction respells an ambiguous number so that it can only be a fraction: 1,000 as 1, and 1,234 as 1,2340.
func (n number) asFraction() string {
	if short := strings.TrimRight(n.digits, "0"); short != n.digits {
		return strings.TrimRight(short, ".,")
	}
	return n.digits + "0"
}

// decimalMark returns the point or comma that starts the fraction, or "".
func (n number) decimalMark() string {
	if i := strings.LastIndexAny(n.digits, ".,"); i >= 0 && strings.Count(n.digits, n.digits[i:i+1]) == 1 {
		return n.digits[i : i+1]
	}
	return ""
}

// plain returns the number with a decimal point and no grouping.
func (n number) plain() (string, bool) {
	whole, fraction := n.digits, ""
	if mark := n.decimalMark(); mark != "" {
		whole, fraction, _ = strings.Cut(n.digits, mark)
	}
	if grouped.MatchString(whole) {
		whole = groupMarks.Replace(whole)
	}
	if digits := whole + fraction; digits == "" || groupMarks.Replace(digits) != digits {
		return "", false
	}
	if fraction != "" {
		whole += "." + fraction
	}
	return whole + n.exponent, true
}

// numberCells yields the cells that must hold a number, each with its line.
func numberCells(rows []Row) iter.Seq2[int, *Cell] {
	return func(yield func(int, *Cell) bool) {
		for _, row := range rows {
			for i := range row.Cells {
				switch cell := &row.Cells[i]; cell.Key {
				case "min", "max", "deadband", "on_bad", "period", "max_gap", "per", "window", "cutoff", "rollover":
					if !yield(row.Line, cell) {
						return
					}
				}
			}
		}
	}
}

// settleNumbers rewrites numbers as a configuration spells them. A number such
// as 1,234 is taken as a fraction only where the rest of the file proves that.
func (t *reader) settleNumbers(rows []Row) {
	marks := Numbers{separator: t.separator}
	for _, cell := range numberCells(rows) {
		if n, ok := splitNumber(cell); ok && !n.isAmbiguous() {
			marks.saw(n.decimalMark())
		}
	}
	for line, cell := range numberCells(rows) {
		if err := settleNumber(cell, marks.provenMark()); err != nil {
			t.report(line, cell.Column, "%v", err)
		}
	}
}

func settleNumber(cell *Cell, provenMark string) error {
	n, isNumber := splitNumber(cell)
	value, isPlain := n.plain()
	switch {
	case !isNumber && (isDuration(cell.Key) || isWordOrRadix(cell)):
		return nil
	case !isPlain:
		return fmt.Errorf("%s %.60q is not a number; write it like 1234.5 and format the column as General or Text", cell.Key, cell.Value)
	case n.isAmbiguous() && n.decimalMark() != provenMark:
		advice := fmt.Sprintf("write %s for thousands, or %s for decimals", n.sign+groupMarks.Replace(n.digits)+n.unit, n.sign+n.asFraction()+n.unit)
		if isDuration(cell.Key) && n.unit == "" {
			advice += ", with a unit such as ms or s"
		}
		return fmt.Errorf("%s %s has a mark that could separate thousands or decimals; %s", cell.Key, cell.Value, advice)
	case rounded.MatchString(value):
		return fmt.Errorf("%s %s has been rounded to six digits by Excel; format the column as Text, type the number again and save", cell.Key, cell.Value)
	}
	if n.exponent != "" && len(value) < 40 { // an integer Dest takes 100000 as on_bad, and not 1E+05
		if exact, ok := new(big.Rat).SetString(value); ok && exact.IsInt() && exact.Num().IsUint64() {
			value = exact.Num().String()
		} else if ok && isDuration(cell.Key) { // a duration cannot have an exponent
			places, _ := exact.FloatPrec()
			value = exact.FloatString(places)
		}
	}
	cell.Value = n.sign + value + n.unit
	return nil
}

// isWordOrRadix reports whether a cell is a number such as 16#FF, or a word such as hold in on_bad.
func isWordOrRadix(cell *Cell) bool {
	return strings.Contains(cell.Value, "#") || cell.Key == "on_bad" && !strings.ContainsAny(cell.Value, "0123456789")
}
