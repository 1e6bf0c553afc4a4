package mapping

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // Windows and the scratch image have no zones of their own

	"go.yaml.in/yaml/v3"

	"cptgw/internal/base/text"
)

// flattenTimes makes one text of a list under reset_at.
func (e *entry) flattenTimes() {
	list := e.values[keyResetAt]
	if list == nil || list.Kind != yaml.SequenceNode {
		return
	}
	times := make([]string, len(list.Content))
	for i, n := range list.Content {
		times[i], _ = e.element(keyResetAt, n, func(written string) (string, error) {
			if !e.lacks(keyForEach) && placeholder.MatchString(written) {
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
			return nil, fmt.Errorf("%s is given twice; remove one, or write an afternoon time as in '18:00'", spellTimes(times[i:i+1]))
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
		n, _ := strconv.Atoi(match[i+1]) // no seconds are 0
		at += time.Duration(n) * unit
	}
	isOnDial := at >= time.Hour && at < noon+time.Hour
	switch strings.ToLower(match[4]) {
	case "a":
		return at % noon, isOnDial
	case "p":
		return at%noon + noon, isOnDial
	}
	return at % day, at <= day // a shift ends at 24:00
}

func spellTimes(times []time.Duration) string {
	spelled := make([]string, len(times))
	for i, at := range times {
		spelled[i] = strings.TrimSuffix(time.Time{}.Add(at).Format(time.TimeOnly), ":00")
	}
	return strings.Join(spelled, ", ")
}

func (l *loader) readZone() {
	l.config.Zone = parsed(&l.top, keyTimeZone, time.Local, parseZone)
	if name := l.config.Zone.String(); name == "EST" || name == "MST" {
		l.warnAt(l.top.values[keyTimeZone], "the zone %s has no daylight saving time; if the plant's clocks change, use %s", name, zoneSynonyms[strings.ToLower(name)])
	}
}

func parseZone(written string) (*time.Location, error) {
	if zone := findZone(written); zone != nil {
		return zone, nil
	}
	if meant := nearestZone(written); meant != "" {
		return nil, fmt.Errorf("no time zone is named %s; did you mean %s?", quoted(written), meant)
	}
	return nil, fmt.Errorf("no time zone is named %s; use an IANA name, which is a region and a large city, such as America/Chicago, Europe/Berlin or Asia/Shanghai, or UTC", quoted(written))
}

var zoneWord = regexp.MustCompile(`[a-z]+`)

// findZone ignores letter case, as far as a name follows the usual pattern.
func findZone(name string) *time.Location {
	titled := zoneWord.ReplaceAllStringFunc(strings.ToLower(name), func(word string) string { return strings.ToUpper(word[:1]) + word[1:] })
	for _, spelling := range []string{name, titled, strings.ToUpper(name)} {
		if zone, err := time.LoadLocation(spelling); err == nil {
			return zone
		}
	}
	return nil
}

// zoneSynonyms are only ever suggested, since an abbreviation can mean several zones.
var zoneSynonyms = map[string]string{
	"est": "America/New_York", "edt": "America/New_York", "eastern": "America/New_York",
	"cst": "America/Chicago", "cdt": "America/Chicago", "central": "America/Chicago",
	"mst": "America/Denver", "mdt": "America/Denver", "mountain": "America/Denver",
	"pst": "America/Los_Angeles", "pdt": "America/Los_Angeles", "pacific": "America/Los_Angeles",
	"cest": "Europe/Berlin", "w._europe": "Europe/Berlin", "bst": "Europe/London", "ist": "Asia/Kolkata", "india": "Asia/Kolkata",
	"china": "Asia/Shanghai", "beijing": "Asia/Shanghai", "jst": "Asia/Tokyo", "aest": "Australia/Sydney",
}

// Go cannot list its zones, so a misspelt city is looked for among these.
var commonCities = strings.Fields(`Amsterdam Auckland Bangkok Berlin Bogota Brisbane Brussels Buenos_Aires Cairo Chicago Copenhagen Denver Detroit
	Dubai Dublin Edmonton Helsinki Istanbul Jakarta Johannesburg Kolkata Lisbon London Los_Angeles Madrid Melbourne Mexico_City New_York Oslo Paris
	Perth Phoenix Prague Riyadh Rome Santiago Sao_Paulo Seoul Shanghai Singapore Stockholm Sydney Tokyo Toronto Vancouver Vienna Warsaw Zurich`)

// nearestZone goes by the city, so it mends a region that is wrong or missing.
func nearestZone(written string) string {
	city := strings.Join(strings.Fields(strings.ToLower(written[strings.LastIndexAny(written, `/\`)+1:])), "_")
	if meant := zoneSynonyms[strings.TrimSuffix(strings.TrimSuffix(city, "_time"), "_standard")]; meant != "" {
		return meant
	}
	for _, guess := range []string{city, text.Nearest(city, slices.Values(commonCities))} {
		for _, region := range []string{"America", "Europe", "Asia", "Africa", "Australia", "Pacific", "Atlantic", "Indian"} {
			if zone := findZone(region + "/" + guess); zone != nil {
				return zone.String()
			}
		}
	}
	return ""
}
