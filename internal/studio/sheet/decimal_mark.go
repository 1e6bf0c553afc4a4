package sheet

import (
	"errors"
	"fmt"
	"strings"
)

// Numbers learns from the cells of a table whether its decimal mark is a point or a comma.
type Numbers struct {
	separator          rune // of the table's cells
	hasPoint, hasComma bool // it is the decimal mark of some number that can be read in only one way
}

// Form is what a cell shows of a number, before the rest of its table is known.
type Form uint8

// The forms.
const (
	NoNumber Form = iota
	Whole
	Fractional // it has a decimal mark or an exponent
	TwoFaced   // such as 1,234, whose mark may separate thousands or decimals
)

// ErrNoNumber is the error of [Numbers.Plain] for a cell of the form NoNumber.
var ErrNoNumber = errors.New("not a number")

func (s *Numbers) saw(mark string) {
	s.hasPoint, s.hasComma = s.hasPoint || mark == ".", s.hasComma || mark == ","
}

// provenMark returns the table's decimal mark, or "" if there is no telling.
func (s *Numbers) provenMark() string {
	switch {
	case s.hasComma && !s.hasPoint:
		return ","
	case !s.hasComma && (s.hasPoint || s.separator != ';'): // semicolons come with decimal commas
		return "."
	}
	return ""
}

// Observe returns the form of a cell, and learns the decimal mark from it if it shows one.
func (s *Numbers) Observe(cell string) Form {
	form, mark := simpleForm(cell)
	if form == NoNumber {
		n, _ := splitNumber(&Cell{Value: cell})
		switch _, isNumber := n.plain(); {
		case !isNumber:
		case n.isAmbiguous():
			form = TwoFaced
		case n.decimalMark() == "" && n.exponent == "":
			form = Whole
		default:
			form, mark = Fractional, n.decimalMark()
		}
	}
	if form == Fractional {
		s.saw(mark)
	}
	return form
}

// Plain spells a number with a decimal point and no grouping, and keeps its
// trailing zeros. Every cell of the table must have been observed.
func (s *Numbers) Plain(cell string) (string, error) {
	switch form, mark := simpleForm(cell); {
	case form == NoNumber, form == TwoFaced && mark != s.provenMark():
	case mark == ",":
		return strings.Replace(cell, ",", ".", 1), nil
	default:
		return cell, nil
	}
	n, _ := splitNumber(&Cell{Value: cell})
	switch value, isNumber := n.plain(); {
	case !isNumber:
		return "", ErrNoNumber
	case !n.isAmbiguous(), n.decimalMark() == s.provenMark():
		return n.sign + value, nil
	}
	thousands := n.sign + groupMarks.Replace(n.digits)
	if s.hasPoint != s.hasComma { // the other mark is the decimal one
		return thousands, nil
	}
	return "", fmt.Errorf("%s has a mark that could separate thousands or decimals; write %s for thousands, or %s for decimals", cell, thousands, n.sign+n.digits+"0")
}

// simpleForm is the fast path for nearly every cell of a long table. It knows only digits, with an optional minus
// and one point or comma. It returns NoNumber for anything else, and the caller then tries the regular expressions.
func simpleForm(cell string) (_ Form, mark string) {
	digits, at := strings.TrimPrefix(cell, "-"), -1
	for i := range len(digits) {
		if c := digits[i]; (c == '.' || c == ',') && at < 0 {
			at = i
		} else if !isDigit(c) {
			return NoNumber, ""
		}
	}
	switch {
	case at == len(digits)-1: // no digits, or none after the mark
		return NoNumber, ""
	case at < 0:
		return Whole, ""
	case 1 <= at && at <= 3 && digits[0] != '0' && len(digits) == at+4:
		return TwoFaced, digits[at : at+1]
	}
	return Fractional, digits[at : at+1]
}
