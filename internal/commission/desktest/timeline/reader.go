package timeline

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"cptgw/internal/studio/sheet"
)

// Reader gives the rows their instants, in one pass.
type Reader struct {
	zone    *time.Location
	numbers *sheet.Numbers
	kind    kind
	order   Order
	unit    time.Duration

	last         time.Time
	lastCell     string
	step         time.Duration // the time between the last two rows
	days         int           // the midnights that times of day have passed
	repeatedHour string        // a time in the hour that comes twice in autumn; cleared when a row falls in that hour's second round
	notes        []string
}

// The engine counts nanoseconds from 1970 in 64 bits.
var earliest, latest = time.Date(1971, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)

var errOutOfRange = errors.New("is not between 1971 and 2200; correct it")

// Midnight returns the start of the day on which a table without dates is run. Hardly any zone changes its clocks in the months after it.
func Midnight(zone *time.Location) time.Time { return time.Date(2025, time.May, 5, 0, 0, 0, 0, zone) }

// Next returns the instant of the next row, which is never before the last.
func (r *Reader) Next(cell string) (time.Time, error) {
	at, err := r.instant(cell)
	switch {
	case err != nil:
	case at.Before(earliest) || at.After(latest):
		err = errOutOfRange
	case at.Before(r.last):
		err = fmt.Errorf("is earlier than %.60q in the row before; sort the rows by time, with the oldest first", r.lastCell)
	default:
		if !r.last.IsZero() {
			r.step = at.Sub(r.last)
		}
		r.last, r.lastCell = at, cell
		return at, nil
	}
	return at, fmt.Errorf("the time %.60q %w", cell, err)
}

func (r *Reader) instant(cell string) (time.Time, error) {
	if r.kind != calendar && r.kind != timeOfDay {
		return r.instantOfNumber(cell)
	}
	st, err := parseStamp(cell)
	if err != nil {
		return time.Time{}, err
	} else if r.kind == timeOfDay {
		return r.onSomeDay(st.clock), nil
	}
	wall, err := st.wallTime(r.order)
	if err != nil || st.hasOffset {
		return wall.Add(-st.offset), err
	}
	return r.inZone(wall, cell)
}

func (r *Reader) instantOfNumber(cell string) (time.Time, error) {
	plain, err := r.numbers.Plain(cell)
	if errors.Is(err, sheet.ErrNoNumber) {
		length, err := time.ParseDuration(cell)
		if err != nil || r.kind != elapsed {
			return time.Time{}, errNoStamp
		}
		return Midnight(r.zone).Add(length), nil
	} else if err != nil {
		return time.Time{}, fmt.Errorf("is not clear: %w", err)
	}
	number, _ := strconv.ParseFloat(plain, 64) // one that is too large is infinite
	if r.kind == serialDate && math.Abs(number) < 1e6 {
		return r.inZone(sheet.SerialDate(number), cell)
	}
	// Whole microseconds leave out the noise of a sum such as 0.1 + 0.2, which would move a row past its scan.
	micros := math.Round(number * float64(r.unit/time.Microsecond))
	if r.kind == serialDate || math.Abs(micros) > float64(latest.UnixMicro()) {
		return time.Time{}, errOutOfRange
	} else if r.kind == elapsed {
		micros += float64(Midnight(r.zone).UnixMicro())
	}
	return time.UnixMicro(int64(micros)), nil
}

// onSomeDay places a time of day. A time that is half a day or more before the last row's is on the next day.
func (r *Reader) onSomeDay(clock time.Duration) time.Time {
	at := Midnight(r.zone).AddDate(0, 0, r.days).Add(clock)
	if back := r.last.Sub(at); back >= day/2 && back < day {
		r.days++
		return at.Add(day)
	}
	return at
}

// inZone finds the instant at which the zone's clocks show a time. Near a change of the clocks there
// are two candidates, one with the offset from before the change and one with that from after it.
func (r *Reader) inZone(wall time.Time, cell string) (time.Time, error) {
	offsetAt := func(t time.Time) time.Duration {
		_, seconds := t.In(r.zone).Zone()
		return time.Duration(seconds) * time.Second
	}
	before, after := offsetAt(wall.Add(-day)), offsetAt(wall.Add(day))
	first, second := wall.Add(-before), wall.Add(-after)
	switch isFirst, isSecond := offsetAt(first) == before, offsetAt(second) == after; {
	case !isFirst && !isSecond:
		return first, fmt.Errorf("does not exist in %s, where the clocks went forward; set time_zone to the zone of the table, or give each time its offset, such as Z", r.zoneName())
	case !isSecond || before == after:
		return first, nil
	case !isFirst:
		return second, nil
	// The time comes twice. It is in the second round if the first would go backwards, or if hourly rows repeat it.
	case first.Before(r.last) || first.Equal(r.last) && (r.step == 0 || r.step >= second.Sub(first)):
		r.repeatedHour = ""
		return second, nil
	}
	r.repeatedHour = cell
	return first, nil
}

func (r *Reader) zoneName() string {
	if r.zone == time.Local {
		return "this computer's time zone"
	}
	return r.zone.String()
}

func (r *Reader) note(note string) { r.notes = append(r.notes, note) }

// Notes tells what had to be assumed about the rows so far.
func (r *Reader) Notes() []string {
	if r.repeatedHour == "" {
		return r.notes
	}
	return append(slices.Clip(r.notes), fmt.Sprintf("%s comes twice in %s, and was taken for the first; give the times their offset if that is wrong", r.repeatedHour, r.zoneName()))
}

// Spell returns an instant as a spreadsheet reads it: in the table's own units, or else as the zone's clocks show it.
func (r *Reader) Spell(at time.Time) string {
	switch r.kind {
	case elapsed:
		return strconv.FormatFloat(float64(at.Sub(Midnight(r.zone)))/float64(r.unit), 'f', -1, 64)
	case timeOfDay:
		return at.In(r.zone).Format("15:04:05.999999")
	}
	return at.In(r.zone).Format("2006-01-02 15:04:05.999999")
}
