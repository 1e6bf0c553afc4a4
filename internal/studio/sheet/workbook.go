package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"cptgw/internal/base/text"
)

// excelFile is a workbook that is held in memory.
type excelFile struct {
	*excelize.File
	textBytes int // in the cells of all the sheets that have been opened
}

// worksheet is one sheet of an excelFile.
type worksheet struct {
	file    *excelFile
	name    string
	rows    []record          // those that are not empty, with the values as stored
	formats map[int]cellStyle // by style number
	asTyped []string          // the names of the cells whose formula was read in place of its result
}

// countText adds the text of a cell. A workbook stores a text once, however many cells have it, so the size of the file does not limit this.
func (f *excelFile) countText(cell string) error {
	if f.textBytes += len(cell); f.textBytes > maxCellText {
		return fmt.Errorf("the cells of the workbook hold more than the limit of %d MiB of text; shorten the texts that many rows repeat, split the sheet, or name one sheet with --sheet", maxCellText>>20)
	}
	return nil
}

// readWorkbook reads the sheet of that name, or else the one that the subject chooses.
func (t *reader) readWorkbook(content []byte, wanted string, s subject) (err error) {
	if err := checkArchive(content); err != nil {
		return err
	}
	defer func() {
		if recover() != nil { // excelize trusts indexes that it finds in the file
			err = errNoWorkbook
		}
	}()
	file, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: maxUnpackedBytes, UnzipXMLSizeLimit: maxUnpackedBytes})
	if err != nil {
		return errNoWorkbook
	}
	defer file.Close()
	if t.worksheet, err = findSheet(&excelFile{File: file}, wanted, s); err != nil {
		return err
	}
	if len(file.GetSheetList()) > 1 {
		t.Name += "[" + t.worksheet.name + "]"
	}
	if err := t.worksheet.fillMerged(); err != nil {
		return err
	}
	s.read(slices.Values(t.worksheet.rows))
	if cells := t.worksheet.asTyped; len(cells) > 0 {
		t.note("cells that Excel took for formulas were read as typed: %s; compare their tags with yours, since Excel shortens a name such as TK01 to TK1", text.List(cells, maxListed))
	}
	return nil
}

func findSheet(file *excelFile, wanted string, s subject) (*worksheet, error) {
	names := file.GetSheetList()
	if len(names) == 0 {
		return nil, errNoWorkbook
	}
	if wanted != "" {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
		if i < 0 {
			return nil, fmt.Errorf("there is no sheet %.60q; the workbook has %s", wanted, text.List(names, maxListed))
		}
		return openSheet(file, names[i])
	}
	return s.chooseSheet(file, names)
}

// chooseSheet takes the first visible sheet that has a table of mappings.
func (t *reader) chooseSheet(file *excelFile, names []string) (*worksheet, error) {
	var chosen *worksheet
	var tables []string
	best := -1
	for _, name := range names {
		sheet, err := openSheet(file, name)
		if err != nil {
			return nil, err
		}
		// This is the score of a header with an expression and one more key. A sheet with less is taken only if none reaches it.
		const tableScore = 6
		_, score := findHeader(slices.Values(sheet.rows))
		if score = min(score, tableScore); score == tableScore {
			tables = append(tables, name)
		}
		if visible, _ := file.GetSheetVisible(name); !visible {
			score = 0
		}
		if score > best {
			chosen, best = sheet, score
		}
	}
	if others := slices.DeleteFunc(tables, func(name string) bool { return name == chosen.name }); len(others) > 0 {
		t.note("only the sheet %s was read, and not %s; to add another, import again with --sheet NAME --merge", chosen.name, text.List(others, maxListed))
	}
	return chosen, nil
}

func openSheet(file *excelFile, name string) (*worksheet, error) {
	sheet := &worksheet{file: file, name: name, formats: map[int]cellStyle{}}
	rows, err := file.Rows(name)
	if err != nil {
		return nil, errNoWorkbook
	}
	defer rows.Close()
	for line := 1; rows.Next(); line++ {
		fields, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, errNoWorkbook
		}
		for i := range fields {
			if err := file.countText(fields[i]); err != nil {
				return nil, err
			}
			fields[i] = tidy(fields[i])
		}
		if len(fields) > 0 {
			sheet.rows = append(sheet.rows, record{line: line, fields: fields})
		}
	}
	if rows.Error() != nil {
		return nil, errNoWorkbook
	}
	return sheet, nil
}

// fillMerged copies a cell that is merged downwards into each of its rows. Users merge one condition over several rows.
func (w *worksheet) fillMerged() error {
	ranges, err := w.file.GetMergeCells(w.name, true)
	if err != nil {
		return errNoWorkbook
	}
	for _, merged := range ranges {
		column, top, _ := excelize.CellNameToCoordinates(merged.GetStartAxis())
		_, bottom, _ := excelize.CellNameToCoordinates(merged.GetEndAxis())
		first, found := slices.BinarySearchFunc(w.rows, top, func(row record, line int) int { return row.line - line })
		if !found || column < 1 || len(w.rows[first].fields) < column {
			continue
		}
		for i := first + 1; i < len(w.rows) && w.rows[i].line <= bottom; i++ {
			row := &w.rows[i]
			row.fields = append(row.fields, make([]string, max(column-len(row.fields), 0))...)
			row.fields[column-1] = w.rows[first].fields[column-1]
			if err := w.file.countText(row.fields[column-1]); err != nil {
				return err
			}
		}
	}
	return nil
}

// typed returns the text that the user meant by a cell with that stored value. Excel takes an expression such as
// -A+B or =FT101*2 for a formula of its own. Such a cell gives the formula's text, and not Excel's result.
func (w *worksheet) typed(key string, line, column int, stored string) (string, error) {
	cell, _ := excelize.CoordinatesToCellName(column, line) // cannot fail for a cell that has been read
	formula, formulaErr := w.file.GetCellFormula(w.name, cell)
	kind, kindErr := w.file.GetCellType(w.name, cell)
	if formulaErr != nil || kindErr != nil {
		return "", errors.New("this cell is damaged; type it again and save")
	}
	number, numberErr := strconv.ParseFloat(stored, 64)
	switch buildsText := strings.ContainsAny(formula, `"&`); {
	case buildsText && stored == "" && kind != excelize.CellTypeFormula:
		return "", errors.New("the workbook does not hold the result of this formula; open it in Excel and save it")
	case formula == "", buildsText:
	case stored == "", isExcelError(stored), holdsTags(key) && numberErr == nil:
		w.asTyped = append(w.asTyped, cell)
		return tidy(functionPrefixes.Replace(formula)), w.file.countText(formula) // one formula can be filled down over many rows
	}
	switch {
	case kind == excelize.CellTypeBool:
		return strings.ToUpper(strconv.FormatBool(stored == "1")), nil
	case kind == excelize.CellTypeDate:
		return "", errDate(key)
	case numberErr != nil, kind == excelize.CellTypeSharedString, kind == excelize.CellTypeInlineString, kind == excelize.CellTypeFormula:
		return stored, nil
	}
	return w.number(key, cell, number)
}

// functionPrefixes removes the prefixes that Excel stores, and does not show, before names that it does not know.
var functionPrefixes = strings.NewReplacer("_xlfn.", "", "_xludf.", "", "_xlpm.", "")

func holdsTags(key string) bool {
	return key == "expression" || key == "dest" || key == "enable" || key == "valid" || key == "reset" || key == "previous"
}

func errDate(key string) error {
	return fmt.Errorf("this %s is a date or a time, which Excel makes of text such as 1/2; %s", key, formatAsText)
}

// number spells a number in full, whatever its cell shows, unless the format gives it another meaning.
func (w *worksheet) number(key, cell string, number float64) (string, error) {
	switch style := w.styleOf(cell); {
	case isName(key), isProse(key), isDuration(key) && style == showsUnit:
		shown, err := w.file.GetCellValue(w.name, cell)
		return tidy(shown), err
	case style == showsDate && key == "reset_at" && 0 <= number && number <= 1: // Excel keeps a time as a part of a day
		return time.Time{}.Add(time.Duration(number * float64(24*time.Hour))).Round(time.Second).Format(time.TimeOnly), nil
	case style == showsDate:
		return "", errDate(key)
	case style == showsPercent:
		return "", fmt.Errorf("this %s is a percentage, which could mean %.6g or %.6g; format the cell as General and type the one that you mean", key, number, 100*number)
	case math.Abs(number) >= 1e15 && math.Abs(number) < 2e19 && len(strings.Trim(strconv.FormatFloat(math.Abs(number), 'f', -1, 64), "0")) >= excelDigits-1:
		return "", fmt.Errorf("this %s has been rounded to %d digits by Excel; %s", key, excelDigits, formatAsText)
	}
	return strconv.FormatFloat(number, 'G', excelDigits, 64), nil
}

// excelDigits is how many significant digits Excel keeps of a number.
const excelDigits = 15

// cellStyle is what a number format makes of a number.
type cellStyle uint8

const (
	showsNumber cellStyle = iota
	showsDate
	showsPercent
	showsUnit
)

// formatText matches the parts of a number format that are shown as they are, or not at all.
var formatText = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:General)`)

func (w *worksheet) styleOf(cell string) cellStyle {
	id, _ := w.file.GetCellStyle(w.name, cell)
	if _, known := w.formats[id]; !known {
		w.formats[id] = showsNumber
		if style, err := w.file.GetStyle(id); err == nil {
			w.formats[id] = classify(style)
		}
	}
	return w.formats[id]
}

// classify knows a built-in format by its number (ECMA-376, numFmt), and a custom format by its codes.
func classify(style *excelize.Style) cellStyle {
	custom := ""
	if style.CustomNumFmt != nil {
		custom = *style.CustomNumFmt
	}
	switch id, codes := style.NumFmt, formatText.ReplaceAllString(custom, ""); {
	case id == 9, id == 10, strings.Contains(codes, "%"):
		return showsPercent
	case 14 <= id && id <= 22, 27 <= id && id <= 36, 45 <= id && id <= 47, 50 <= id && id <= 58, strings.ContainsAny(codes, "dmyhsDMYHS"):
		return showsDate
	case strings.ContainsAny(custom, `"\`):
		return showsUnit
	}
	return showsNumber
}
