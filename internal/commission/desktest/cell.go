package desktest

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"cptgw/internal/studio/sheet"
	"cptgw/logix"
)

// word is what a cell holds if that is no decimal number.
type word uint8

const (
	unknownWord   word = iota
	badWord            // bad, by which a table makes a tag unreadable
	noReadingWord      // what a historian or a spreadsheet writes in place of a value
	truthWord          // true, off, yes and the like
	floatWord          // NaN or an infinity
	radixWord          // a number such as 16#FF
)

var (
	truths    = map[string]string{"true": "1", "on": "1", "yes": "1", "false": "0", "off": "0", "no": "0"}
	floats    = map[string]string{"nan": "NaN", "inf": "+Inf", "+inf": "+Inf", "-inf": "-Inf", "infinity": "+Inf", "+infinity": "+Inf", "-infinity": "-Inf"}
	radixForm = regexp.MustCompile(`^(2|8|16)#`)
	// noReading matches OPC's qualities, the system states and error codes of PI, the nulls of databases, and Excel's errors in any language.
	noReading = regexp.MustCompile(`^(bad[ _\pL].*|\(?null\)?|none|n/?a|\\n|\?+|-+|#[\pL¡¿/0_ ]+[!?]?|` +
		`\[-\d+\] *\pL.*|no good data.*|i/o timeout|no (data|sample|result|value)|comm(s|unication)? (fail|failure|error)|(calc|unit) (failed|down|off)|not connect(ed)?|` +
		`scan (off|timeout)|intf shut|shutdown|pt created|configure|out of serv(ice)?|(over|under) range|invalid data|arc off-line|error|failed)$`)
)

// readWord says what kind of word a cell holds. If the word stands for a value, it also returns that, as [logix.ParseValue] takes it.
func readWord(cell string) (_ word, value string) {
	switch lower := strings.ToLower(cell); {
	case lower == "bad":
		return badWord, ""
	case truths[lower] != "":
		return truthWord, truths[lower]
	case floats[lower] != "":
		return floatWord, floats[lower]
	case radixForm.MatchString(cell):
		return radixWord, cell
	case noReading.MatchString(lower):
		return noReadingWord, ""
	}
	return unknownWord, ""
}

// notANumber returns the error for an unknown word. otherwise says what the cell could hold besides a number.
func notANumber(cell, otherwise string) error {
	if strings.HasSuffix(cell, "%") {
		return fmt.Errorf("%.60q is a percentage, which could mean two numbers; format the cell as General, and type the one that the tag holds", cell)
	}
	return fmt.Errorf("%.60q is not a number; write one like 12.5, or %s", cell, otherwise)
}

// readInput returns what a cell that is not empty gives a tag.
func readInput(cell string, t logix.Type, numbers *sheet.Numbers) (logix.Reading, error) {
	number, err := numbers.Plain(cell)
	switch {
	case err == nil && t == logix.REAL: // a shortcut for nearly every cell of a historian's export
		if f, err := strconv.ParseFloat(number, 32); err == nil {
			return logix.Reading{Value: logix.Real(float32(f))}, nil
		}
	case err == nil && !t.IsFloat() && strings.ContainsAny(number, ".eE"):
		number, err = asInteger(number)
	case errors.Is(err, sheet.ErrNoNumber):
		var kind word
		// Only a float can be NaN. For another tag it is a historian's word for no reading.
		if kind, number = readWord(cell); kind == badWord || kind == noReadingWord || number == "NaN" && !t.IsFloat() {
			return logix.Reading{Err: errMarkedBad}, nil
		}
		err = nil
	}
	if err != nil {
		return logix.Reading{}, err
	}
	value, err := logix.ParseValue(t, number)
	return logix.Reading{Value: value}, err
}

// asInteger respells 10.0 or 1E+05, as historians and Excel write integers, and leaves any other number as it is.
func asInteger(number string) (string, error) {
	exact, ok := new(big.Rat).SetString(number)
	if !ok || !exact.IsInt() {
		return number, nil
	}
	const excelRoundsFrom = 12 // digits, in the General format
	digits := exact.Num().String()
	if len(digits) >= excelRoundsFrom && lastPlace(number) > 0 && strings.Contains(number, ".") {
		return "", fmt.Errorf("%s may have been rounded by Excel; format the column as Text, type all its digits and save", number)
	}
	return digits, nil
}
