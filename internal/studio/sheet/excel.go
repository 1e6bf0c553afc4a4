package sheet

import (
	"fmt"
	"regexp"
	"strings"
)

var (
	// Excel translates its errors (#NOM?, #WERT!, #¡VALOR!), and LibreOffice has Err:508.
	excelError = regexp.MustCompile(`^(#[¡¿]?[\p{Lu}/0_ ]+[!?]|#N/[AD]|#NV|#{3,}|Err:\d{3})$`)
	// Excel reads 1/2 or 3-4 as a date, and saves it as 02-Jan, which would pass for a subtraction.
	excelDate = regexp.MustCompile(`^(\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)(-\d+)?|\d\d?/\d\d?/20\d\d)$`)
)

const formatAsText = "format the column as Text, type the value again and save"

// isProse reports whether a key's value is for people only.
func isProse(key string) bool {
	return key == "description" || key == "unit" || key == "review" || key == "comment"
}

// isName reports whether a key's value is a name that the user chose, which may look like a number or like TRUE.
func isName(key string) bool { return key == "name" || key == "labels" }

func isExcelError(field string) bool {
	return (field[0] == '#' || field[0] == 'E') && excelError.MatchString(field)
}

// restore returns what the user typed into a cell that is not empty, or an error if Excel has destroyed that.
func restore(key, field string) (string, error) {
	switch {
	case isProse(key):
		return field, nil
	case isExcelError(field):
		return "", fmt.Errorf("Excel took this %s for a formula or could not show it, and saved %.60s in its place; %s", key, field, formatAsText) //nolint:staticcheck // a name
	case key == "expression" && isDigit(field[0]) && excelDate.MatchString(field):
		return "", fmt.Errorf("this expression is the date %s, which Excel makes of text such as 1/2; %s", field, formatAsText)
	}
	value := withoutTextMarks(field)
	isTrue := strings.EqualFold(value, "TRUE")
	switch {
	case isName(key) || !isTrue && !strings.EqualFold(value, "FALSE"):
		return value, nil
	case key != "enable":
		return "", fmt.Errorf("%s cannot be %s; if Excel worked that out from a formula, %s", key, value, formatAsText)
	case isTrue:
		return "", nil
	}
	return "AFI()", nil // ladder's "always false"
}

// withoutTextMarks removes the = that Excel puts before -A+B, and the leading
// apostrophe or ="..." with which people keep Excel from reading a formula.
func withoutTextMarks(field string) string {
	switch {
	case len(field) >= 3 && strings.HasPrefix(field, `="`) && strings.HasSuffix(field, `"`):
		field = field[2 : len(field)-1]
	case field[0] == '\'' && strings.Count(field, "'")%2 == 1:
		field = field[1:]
	}
	if len(field) > 1 {
		field = strings.TrimPrefix(field, "=")
	}
	return strings.TrimSpace(field)
}
