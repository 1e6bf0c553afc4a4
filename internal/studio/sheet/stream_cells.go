package sheet

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// sheetReader turns the XML of one worksheet into rows of text, as a CSV file would have them.
type sheetReader struct {
	book    *book
	part    *zip.File
	decoder *xml.Decoder
	unread  io.LimitedReader // limits the XML of one row, and so the memory that one token can take

	row  record
	cell storedCell

	headerLine int
	mergedDown string // the first merged range that has several rows and ends below the header
}

type storedCell struct {
	column               int    // from 1
	kind                 string // the attribute t: s for a shared text, b for a truth value, n or nothing for a number
	style                int
	value                []byte
	hasFormula, hasValue bool
}

// maxRowXML has room for every column of a sheet.
const maxRowXML = 8 << 20

func (b *book) readSheet(part *zip.File) *sheetReader { return &sheetReader{book: b, part: part} }

// share returns how much of the worksheet has been read, from 0 to 1.
func (r *sheetReader) share() float64 {
	return float64(r.decoder.InputOffset()) / float64(r.part.UncompressedSize64)
}

// rows yields the rows that have a cell, and ends at the first error.
func (r *sheetReader) rows(yield func(record) bool) {
	source, err := r.part.Open()
	if err != nil {
		yield(record{err: errNoWorkbook})
		return
	}
	defer source.Close()
	r.unread.R = source
	r.decoder = xml.NewDecoder(&r.unread)
	for {
		isLast, err := r.readRow()
		if err != nil {
			yield(record{err: err})
		}
		if err != nil || isLast || len(r.row.fields) > 0 && !yield(r.row) {
			return
		}
	}
}

func (r *sheetReader) readRow() (isPastLast bool, _ error) {
	r.unread.N, r.row.fields, r.cell.column = maxRowXML, r.row.fields[:0], 0
	inValue := false
	for {
		token, err := r.decoder.RawToken()
		if err != nil {
			return false, errNoWorkbook
		}
		switch token := token.(type) {
		case xml.StartElement:
			inValue = token.Name.Local == "v" || token.Name.Local == "t"
			r.cell.hasValue = r.cell.hasValue || inValue
			r.begin(token)
		case xml.CharData:
			if inValue {
				r.cell.value = append(r.cell.value, token...)
			}
		case xml.EndElement:
			switch inValue = false; token.Name.Local {
			case "c":
				if err := r.endCell(); err != nil {
					return false, err
				}
			case "row":
				return false, nil
			case "worksheet":
				if _, err := io.Copy(io.Discard, &r.unread); err != nil { // the checksum is tested at the end
					return false, errNoWorkbook
				}
				return true, nil
			}
		}
	}
}

func (r *sheetReader) begin(element xml.StartElement) {
	switch element.Name.Local {
	case "row":
		number, _ := strconv.Atoi(attribute(element, "r")) // it may be left out
		r.row.line = max(r.row.line+1, number)
	case "c":
		r.cell = storedCell{column: max(r.cell.column+1, columnNumber(element)), kind: attribute(element, "t"), value: r.cell.value[:0]}
		if style := attribute(element, "s"); style != "" {
			r.cell.style, _ = strconv.Atoi(style)
		}
	case "f":
		r.cell.hasFormula = true
	case "mergeCell":
		first, last, _ := strings.Cut(attribute(element, "ref"), ":")
		_, top, _ := excelize.SplitCellName(first)
		if _, bottom, _ := excelize.SplitCellName(last); bottom > max(top, r.headerLine) && r.mergedDown == "" {
			r.mergedDown = attribute(element, "ref")
		}
	}
}

func (r *sheetReader) endCell() error {
	c, value := &r.cell, string(r.cell.value)
	r.book.spareText += textPerCell
	switch {
	case c.column > excelize.MaxColumns || c.column <= len(r.row.fields):
		return errNoWorkbook
	case c.hasFormula && value == "" && (!c.hasValue || c.kind != "str"):
		name, _ := excelize.CoordinatesToCellName(c.column, r.row.line)
		return errors.New("the workbook does not hold the result of the formula in " + name + "; open it in Excel and save it")
	case value == "":
		return nil
	case c.kind == "s":
		var err error
		if value, err = r.book.sharedText(value); err != nil {
			return err
		}
	case c.kind == "b":
		value = strings.ToUpper(strconv.FormatBool(value == "1"))
	case c.kind == "" || c.kind == "n":
		var format numberFormat
		if c.style >= 0 && c.style < len(r.book.formats) {
			format = r.book.formats[c.style]
		}
		value = format.spell(value, r.book.from1904)
	}
	r.row.fields = append(append(r.row.fields, make([]string, c.column-1-len(r.row.fields))...), tidy(value))
	return nil
}

// numberFormat is what a cell's format tells of the number that was typed into it.
type numberFormat struct {
	style    cellStyle
	decimals int // how many the cell shows, even if they are 0
}

var fixedDecimals = regexp.MustCompile(`^[^.;]*\.(0{1,15})(?:[^0eE][^eE]*)?$`)

func decimalsShown(code string) int {
	if match := fixedDecimals.FindStringSubmatch(formatText.ReplaceAllString(code, "")); match != nil {
		return len(match[1])
	}
	return 0
}

// spell gives all the digits that Excel keeps, and any further zeros that the cell shows.
func (f numberFormat) spell(stored string, from1904 bool) string {
	number, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil || math.IsNaN(number):
		return stored
	case f.style == showsDate && number >= 0 && number < 1e6:
		return spellDate(number, from1904)
	case f.style == showsPercent:
		return strconv.FormatFloat(100*number, 'G', excelDigits, 64) + "%"
	}
	spelt := strconv.FormatFloat(number, 'G', excelDigits, 64)
	if whole, fraction, _ := strings.Cut(spelt, "."); len(fraction) < f.decimals && !strings.Contains(spelt, "E") {
		return whole + "." + fraction + strings.Repeat("0", f.decimals-len(fraction))
	}
	return spelt
}

// spellDate spells a number of days that Excel shows as a date or a time. A value
// below a year is taken for a time of day, or for a length of time such as 30:00:00.
func spellDate(days float64, from1904 bool) string {
	if days < 366 {
		ms := int64(math.Round(days * millisecondsADay))
		return fmt.Sprintf("%02d:%02d:%02d.%03d", ms/3_600_000, ms/60_000%60, ms/1000%60, ms%1000)
	} else if from1904 {
		days += 1462 // from Excel's usual day 0 to 1 January 1904
	}
	return strings.TrimSuffix(SerialDate(days).Format("2006-01-02 15:04:05.999"), " 00:00:00")
}

const millisecondsADay = 24 * 3_600_000

// SerialDate returns, as if in UTC, the date and time that Excel stores as a number of days. It keeps milliseconds.
func SerialDate(days float64) time.Time {
	const unixEpoch = 25569 // 1 January 1970, in Excel's days
	return time.UnixMilli(int64(math.Round((days - unixEpoch) * millisecondsADay))).UTC()
}
