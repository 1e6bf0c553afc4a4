package timeline

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"cptgw/internal/studio/sheet"
	"cptgw/tools/testkit"
)

var berlin = testkit.Must(time.LoadLocation("Europe/Berlin"))

// read takes a column with | between its cells.
func read(column string) (instants []time.Time, notes []string, _ error) {
	s, cells := &Survey{Zone: berlin, Numbers: &sheet.Numbers{}}, strings.Split(column, "|")
	for _, cell := range cells {
		if err := s.Observe(cell); err != nil {
			return nil, nil, err
		}
	}
	r, err := s.Reader()
	if err != nil {
		return nil, nil, err
	}
	for _, cell := range cells {
		at, err := r.Next(cell)
		if err != nil {
			return nil, nil, err
		}
		instants = append(instants, at)
	}
	return instants, r.Notes(), nil
}

func TestSpellingsOfOneInstant(t *testing.T) {
	want := time.Date(2024, 1, 31, 18, 5, 0, 0, berlin)
	for _, cell := range []string{
		"2024-01-31 18:05", "2024-01-31T18:05:00", "2024-01-31 18:05:00.0000000", "2024-01-31 18:05:00,000", "2024/1/31 18:05:00:000",
		"2024-01-31T17:05:00Z", "2024-01-31 17:05 UTC", "2024-01-31T12:05:00-05:00", "2024-01-31 22:35:00 +0530", "2024-01-31 18:05:00+01", "20240131T170500Z",
		"1/31/2024 6:05:00 PM", "1/31/24 6:05pm", "31/01/2024 18:05", "31.01.2024 18:05:00", "31.1.24, 18:05", "31-01-2024 18:05",
		"31-Jan-24 18:05:00", "31 January 2024 18:05", "Wed, Jan 31st, 2024 6:05 p.m.", "2024-JAN-31 18:05",
		"1706720700", "1706720700000", "1.7067207E+09", "45322.7534722222",
	} {
		if got, _, err := read(cell); err != nil || !got[0].Equal(want) {
			t.Errorf("%s gives %v, %v", cell, got, err)
		}
	}
}

func TestColumns(t *testing.T) {
	for _, c := range []struct{ column, want, note string }{
		{"0|0,5|21600|7h", "05-05 00:00:00+02|05-05 00:00:00.5+02|05-05 06:00:00+02|05-05 07:00:00+02", ""},
		{"45322", "05-05 12:35:22+02", "was taken for seconds"},
		{"45322|45322.04166667", "01-31 00:00:00+01|01-31 01:00:00+01", "as Excel stores it"},
		{"12:00 AM|12:00 PM|22:00|06:00|30:00:01", "05-05 00:00:00+02|05-05 12:00:00+02|05-05 22:00:00+02|05-06 06:00:00+02|05-07 06:00:01+02", ""},
		{"12/01/2024 23:00|13/01/2024", "01-12 23:00:00+01|01-13 00:00:00+01", ""},
		{"01/12/2024 24:00|01/13/2024 01:00", "01-13 00:00:00+01|01-13 01:00:00+01", ""},
		{"01/01/2024 06:00", "01-01 06:00:00+01", ""},
		{"01.02.2024", "02-01 00:00:00+01", ""},
		{"2024-03-31 01:59|2024-03-31 03:00", "03-31 01:59:00+01|03-31 03:00:00+02", ""},
		{"2024-10-27 02:00|2024-10-27 02:30|2024-10-27 02:00|2024-10-27 02:30|2024-10-27 03:00",
			"10-27 02:00:00+02|10-27 02:30:00+02|10-27 02:00:00+01|10-27 02:30:00+01|10-27 03:00:00+01", ""},
		{"2024-10-27 01:00|2024-10-27 02:00|2024-10-27 02:00", "10-27 01:00:00+02|10-27 02:00:00+02|10-27 02:00:00+01", ""},
		{"2024-10-27 02:00|2024-10-27 02:01|2024-10-27 02:01", "10-27 02:00:00+02|10-27 02:01:00+02|10-27 02:01:00+02", "comes twice in Europe/Berlin"},
	} {
		instants, notes, err := read(c.column)
		var got []string
		for _, at := range instants {
			got = append(got, at.In(berlin).Format("01-02 15:04:05.999-07"))
		}
		if err != nil || strings.Join(got, "|") != c.want || (c.note == "") != (notes == nil) || !strings.Contains(strings.Join(notes, ""), c.note) {
			t.Errorf("%s gives %q, %q, %v", c.column, got, notes, err)
		}
	}
}

func TestRefusedColumns(t *testing.T) {
	for column, want := range map[string]string{
		"01/02/2024 06:00|02/02/2024 06:00": "time:DMY or time:MDY",
		"1/2/2024 6:00 AM":                  "day or the month first",
		"13/01/2024|01/14/2024":             "has the day first",
		"24-01-31 06:00":                    "four digits",
		"2024-02-30":                        "not in the calendar",
		"2024-03-31 02:30":                  "does not exist in Europe/Berlin",
		"2024-10-27 02:30|2024-10-27 02:20|2024-10-27 02:10": "oldest first",
		"10:00|09:00":          "oldest first",
		"2024-01-31 25:00":     "no time of day",
		"13:00 PM":             "no time of day",
		"06:00Z":               "has an offset and no date",
		"05:23.4":              "only minutes and seconds",
		"2024-01-31 06:00 EST": "no time that cptgw knows",
		"0|2024-01-31":         "write all times in one way",
		"1969-07-20":           "between 1971 and 2200",
		"0|1e300":              "between 1971 and 2200",
		"20240131060000":       "between 1971 and 2200",
	} {
		if _, _, err := read(column); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want an error with %q, got %v", column, want, err)
		}
	}
}

func FuzzColumn(f *testing.F) {
	for _, column := range []string{"0|1,5|2h", "1/31/24 6:05pm|31-Jan-25 18:05:00.5+01:00", "2024-10-27 02:30|20241027T021000", "23:00|01:00", "45322.7534722222|5"} {
		f.Add(column)
	}
	f.Fuzz(func(t *testing.T, column string) {
		if strings.Contains("|"+column+"|", "||") {
			t.Skip("a cell is never empty")
		}
		instants, _, _ := read(column)
		for i, at := range instants {
			if at.Before(earliest) || at.After(latest) || i > 0 && at.Before(instants[i-1]) {
				t.Errorf("row %d of %v is out of order or range", i, instants)
			}
		}
	})
}
