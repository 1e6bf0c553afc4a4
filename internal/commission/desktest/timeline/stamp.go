package timeline

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// stamp is a date, a time of day or both, taken apart.
type stamp struct {
	hasDate        bool
	year           int
	month, day     int  // if isOrderUnknown, month has the first number and day the second
	isOrderUnknown bool // the cell alone does not say which is the day and which the month
	hasDots        bool // as in 31.01.2024

	clock     time.Duration // since midnight
	hasOffset bool
	offset    time.Duration // from UTC
}

var (
	clockForm = regexp.MustCompile(`(?i)^(\d{1,5}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9})\d*|:(\d{3}))?)? *(?:([ap])\.? ?m\.?)? *(z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?$`)
	// ISO 8601 without its separators, as in 20240131T060000Z.
	compactForm = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)[T _](\d\d)(\d\d)(\d\d)(.*)$`)
	// Excel shows a time with a fraction as mm:ss.0, and saves only that in a CSV file.
	minutesOnly = regexp.MustCompile(`^\d\d:\d\d[.,]\d$`)

	errNoStamp = errors.New("is no time that cptgw knows; write seconds, or a date and time such as 2024-01-31 06:00:00")
)

// parseStamp takes a cell apart. Its errors are worded to follow the cell's text in a sentence.
func parseStamp(cell string) (s stamp, err error) {
	if t, err := time.Parse(time.DateTime, cell); err == nil { // the commonest form is spared the regular expressions
		return stamp{hasDate: true, year: t.Year(), month: int(t.Month()), day: t.Day(), clock: t.Sub(t.Truncate(day))}, nil
	}
	date, clock := cell, ""
	if colon := strings.IndexByte(cell, ':'); colon >= 0 {
		date = strings.TrimRight(cell[:colon], "0123456789")
		clock = cell[len(date):]
	} else if compactForm.MatchString(cell) {
		return parseStamp(compactForm.ReplaceAllString(cell, "$1-$2-$3 $4:$5:$6$7"))
	}
	s.hasDate = date != ""
	if s.hasDate {
		err = s.parseDate(strings.TrimSuffix(date, "T"))
	}
	switch {
	case err != nil || clock == "":
	case minutesOnly.MatchString(cell):
		err = errors.New("has only minutes and seconds, as Excel saves a time with a fraction; format the column as yyyy-mm-dd hh:mm:ss.000 and save again")
	default:
		err = s.parseClock(clock)
	}
	return s, err
}

func (s *stamp) parseClock(clock string) error {
	match := clockForm.FindStringSubmatch(clock)
	if match == nil {
		return errNoStamp
	}
	number := func(group int) time.Duration {
		n, _ := strconv.Atoi(match[group]) // a group that is left out is 0
		return time.Duration(n)
	}
	hour, minute, second, half := number(1), number(2), number(3), strings.ToLower(match[6])
	isClock := minute < 60 && second < 60 && (half == "" || hour <= 12)
	if half != "" {
		hour %= 12
	}
	if half == "p" {
		hour += 12
	}
	match[4] = (match[4] + match[5] + "000000000")[:9]
	s.clock = hour*time.Hour + minute*time.Minute + second*time.Second + number(4)
	s.hasOffset, s.offset = match[7]+match[8] != "", number(9)*time.Hour+number(10)*time.Minute
	if match[8] == "-" {
		s.offset = -s.offset
	}
	switch {
	case !isClock || s.hasDate && s.clock > day || s.offset.Abs() > 14*time.Hour:
		return errors.New("is no time of day; correct it")
	case s.hasOffset && !s.hasDate:
		return errors.New("has an offset and no date; add the date")
	}
	return nil
}

func (s *stamp) parseDate(date string) error {
	var numbers []string
	for _, field := range strings.FieldsFunc(strings.ToLower(date), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		if digits := strings.TrimRight(field, "stndrh"); isDigits(digits) { // 1st and 2nd too
			numbers = append(numbers, digits)
		} else if month := numberOfName(field, months); month != 0 && s.month == 0 {
			s.month = month
		} else if numberOfName(field, weekdays) == 0 && field != "at" {
			return errNoStamp
		}
	}
	if len(numbers) == 1 && len(numbers[0]) == len("20240131") {
		numbers = []string{numbers[0][:4], numbers[0][4:6], numbers[0][6:]}
	}
	return s.placeNumbers(numbers, date)
}

// placeNumbers decides which of a date's numbers is the year, the month and the day.
func (s *stamp) placeNumbers(numbers []string, date string) error {
	into := []*int{&s.month, &s.day, &s.year}
	switch isYearFirst := len(numbers) > 0 && len(numbers[0]) == 4; {
	case s.month != 0 && isYearFirst:
		into = []*int{&s.year, &s.day}
	case s.month != 0:
		into = into[1:]
	case isYearFirst:
		into = []*int{&s.year, &s.month, &s.day}
	default:
		s.isOrderUnknown, s.hasDots = true, strings.Contains(date, ".")
	}
	if len(numbers) != len(into) {
		return errNoStamp
	}
	for i, number := range numbers {
		*into[i], _ = strconv.Atoi(number) // one that is too large is no date
	}
	switch year := numbers[slices.Index(into, &s.year)]; {
	case len(year) == 4:
	case len(year) != 2:
		return errNoStamp
	case s.isOrderUnknown && strings.Contains(date, "-"):
		return errors.New("could have its year first or last; write the year with four digits")
	case s.year < 70:
		s.year += 2000
	default:
		s.year += 1900
	}
	return nil
}

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// numberOfName returns the place, from 1, of the name that begins with the word, or else 0. The word needs three letters or more.
func numberOfName(word string, names []string) int {
	return 1 + slices.IndexFunc(names, func(name string) bool { return len(word) >= 3 && strings.HasPrefix(name, word) })
}

func isDigits(word string) bool { return word != "" && strings.TrimLeft(word, "0123456789") == "" }

// wallTime returns what a clock on the wall shows, as if in UTC.
func (s *stamp) wallTime(order Order) (time.Time, error) {
	month, day := s.month, s.day
	if s.isOrderUnknown && order == DayFirst {
		month, day = day, month
	}
	date := time.Date(s.year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	switch {
	case int(date.Month()) == month && date.Day() == day:
		return date.Add(s.clock), nil
	case s.isOrderUnknown:
		return date, fmt.Errorf("is no date in a table that has the %s first; correct it", [...]string{DayFirst: "day", MonthFirst: "month"}[order])
	}
	return date, errors.New("is not in the calendar; correct it")
}

// Join gives a time of day the date that another column has for it. Any other time is complete by itself.
func Join(date, clock string) string {
	if date != "" && (clock == "" || clockForm.MatchString(clock)) {
		date, _, _ = strings.Cut(date, " 00:00") // as a database spells a day
		return strings.TrimSpace(date + " " + clock)
	}
	return clock
}

// IsStamp reports whether a cell holds a date or a time of day.
func IsStamp(cell string) bool {
	_, err := parseStamp(cell)
	return cell != "" && err == nil
}
