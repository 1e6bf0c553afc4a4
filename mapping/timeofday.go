package mapping

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// flattenTimes checks each time in a list under reset_at, and replaces the list with one text. See [entry.flatten].
func (e *entry) flattenTimes() {
	list := e.values[keyResetAt]
	if list == nil || list.Kind != yaml.SequenceNode {
		return
	}
	times := make([]string, len(list.Content))
	for i, n := range list.Content {
		times[i], _ = e.element(keyResetAt, n, func(written string) (string, error) {
			if !e.lacks(keyForEach) && placeholderPattern.MatchString(written) {
				return written, nil
			}
			_, err := e.parseResetAt(written)
			return written, err
		})
	}
	e.flatten(keyResetAt, strings.Join(times, ", "))
}

// parseTimes reads times of day with commas or semicolons between them, and sorts them.
func parseTimes(written string) (times []time.Duration, err error) {
	for part := range strings.SplitSeq(strings.ReplaceAll(written, ";", ","), ",") {
		at, ok := parseTimeOfDay(strings.TrimSpace(part))
		if !ok {
			return nil, fmt.Errorf("%s is not a time of day; write hours and minutes with a colon, as in '06:00' or '22:30:15', and several as ['06:00', '18:00']", quoted(strings.TrimSpace(part)))
		}
		i, isRepeat := slices.BinarySearch(times, at)
		if isRepeat {
			return nil, fmt.Errorf("%s is given twice; remove one, or write an afternoon time as in '18:00'", formatTimes(times[i:i+1]))
		}
		times = slices.Insert(times, i, at)
	}
	return times, nil
}

var timeOfDay = regexp.MustCompile(`^(?i)(\d\d?):([0-5]\d)(?::([0-5]\d))? *(?:([ap])\.?m\.?)?$`)

func parseTimeOfDay(written string) (at time.Duration, ok bool) {
	const day, noon = 24 * time.Hour, 12 * time.Hour
	match := timeOfDay.FindStringSubmatch(written)
	if match == nil {
		return 0, false
	}
	for i, unit := range []time.Duration{time.Hour, time.Minute, time.Second} {
		n, _ := strconv.Atoi(match[i+1]) // missing seconds give 0
		at += time.Duration(n) * unit
	}
	isOn12HourClock := at >= time.Hour && at < noon+time.Hour
	switch strings.ToLower(match[4]) {
	case "a":
		return at % noon, isOn12HourClock
	case "p":
		return at%noon + noon, isOn12HourClock
	}
	return at % day, at <= day // 24:00 is accepted as midnight
}

func formatTimes(times []time.Duration) string {
	spelled := make([]string, len(times))
	for i, at := range times {
		spelled[i] = strings.TrimSuffix(time.Time{}.Add(at).Format(time.TimeOnly), ":00")
	}
	return strings.Join(spelled, ", ")
}
