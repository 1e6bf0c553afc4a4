// Package timeline turns the time column of a table into instants.
//
// A cell alone may not say what it means: 01/02/2024 is two dates, and 02:30 comes twice
// on a night in autumn. So a [Survey] first sees the whole column, and a [Reader] then takes the rows in order.
package timeline

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"cptgw/internal/studio/sheet"
)

const day = 24 * time.Hour

// Order says whether the day or the month comes first in a date such as 01/02/2024.
type Order uint8

// The zero Order is not known.
const (
	DayFirst Order = iota + 1
	MonthFirst
)

// kind is how the cells of a column give their time.
type kind uint8

const (
	elapsed   kind = iota + 1 // as a number of units
	timeOfDay                 // with no date
	calendar
	unixTime   // as a number of units
	serialDate // as Excel's number of days
)

func (k kind) String() string {
	return [...]string{elapsed: "a number", timeOfDay: "a time of day alone", calendar: "a date"}[k]
}

// Survey learns how a column is to be read. Set the exported fields, and then observe each cell.
type Survey struct {
	Zone    *time.Location // of the times that have no offset
	Numbers *sheet.Numbers // of the whole table
	Order   Order          // if the heading gives it
	Unit    time.Duration  // of a number, if the heading gives it

	kind           kind
	first          string // the first cell
	firstAmbiguous string // the first cell whose day and month could be swapped
	hasSlashes     bool   // that cell separates its numbers with anything but dots
	hasMicros      bool   // a number has more decimals than milliseconds need
}

// Observe takes in a cell that is not empty.
func (s *Survey) Observe(cell string) error {
	found := elapsed
	if s.Numbers.Observe(cell) != sheet.NoNumber {
		mark := strings.LastIndexAny(cell, ".,")
		s.hasMicros = s.hasMicros || mark >= 0 && len(cell)-mark > len(".000")
	} else if _, err := time.ParseDuration(cell); err != nil {
		st, err := parseStamp(cell)
		if err != nil {
			return fmt.Errorf("%.60q %w", cell, err)
		}
		found = timeOfDay
		if st.hasDate {
			found = calendar
			s.observeOrder(&st, cell)
		}
	}
	if s.kind == 0 {
		s.kind, s.first = found, cell
	} else if found != s.kind {
		return fmt.Errorf("%.60q is %s, and the first row has %s; write all times in one way", cell, found, s.kind)
	}
	return nil
}

func (s *Survey) observeOrder(st *stamp, cell string) {
	switch {
	case !st.isOrderUnknown || s.Order != 0 || st.month == st.day:
	case st.month > 12:
		s.Order = DayFirst
	case st.day > 12:
		s.Order = MonthFirst
	case s.firstAmbiguous == "":
		s.firstAmbiguous, s.hasSlashes = cell, !st.hasDots
	}
}

// Reader returns a reader for one pass over the rows. All the rows must have been observed.
func (s *Survey) Reader() (*Reader, error) {
	r := &Reader{zone: s.Zone, numbers: s.Numbers, kind: s.kind, order: s.Order, unit: s.Unit}
	switch {
	case r.order != 0:
	case s.hasSlashes:
		return nil, fmt.Errorf("%.60q could have the day or the month first, and no other row settles that; "+
			"head this column time:DMY or time:MDY, or write the dates as 2024-01-31", s.firstAmbiguous)
	default: // dates with dots have the day first
		r.order = DayFirst
	}
	if r.kind == elapsed {
		s.chooseNumberKind(r)
	}
	return r, nil
}

// chooseNumberKind decides from the size of the first number whether the column holds elapsed time, Unix
// time or Excel's dates. No test starts years after 0, so Unix time is safe to assume. An Excel date
// could be a plausible number of seconds, so it is assumed only with many decimals, and with a note.
func (s *Survey) chooseNumberKind(r *Reader) {
	plain, err := s.Numbers.Plain(s.first)
	first, parseErr := strconv.ParseFloat(plain, 64)
	const excel2000, excel2050 = 36526, 54789
	isSerial := s.Unit == 0 && first >= excel2000 && first < excel2050
	if r.unit == 0 {
		r.unit = time.Second
	}
	switch {
	case errors.Join(err, parseErr) != nil: // the reader tells of it
	case first >= 1e11 && (s.Unit == 0 || s.Unit == time.Millisecond):
		r.kind, r.unit = unixTime, time.Millisecond
	case first >= 1e8 && r.unit == time.Second:
		r.kind = unixTime
	case isSerial && s.hasMicros:
		r.kind = serialDate
		r.note(fmt.Sprintf("%s was taken for a date as Excel stores it; if the times are seconds, head the column time (s)", s.first))
	case isSerial && int(first)%60 != 0:
		r.note(fmt.Sprintf("%s was taken for seconds; if it is a date as Excel stores it, format the column as a date and time", s.first))
	}
}
