package mapping

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Windows and the scratch image have no zones of their own

	"cptgw/internal/base/text"
)

func (l *loader) readZone() {
	l.config.Zone = readKey(&l.top, keyTimeZone, time.Local, parseZone)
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

// findZone looks a zone up in any letter case. It does so by trying the usual capitals, so an unusual name such as
// Europe/Isle_of_Man must be spelt exactly.
func findZone(name string) *time.Location {
	titled := zoneWord.ReplaceAllStringFunc(strings.ToLower(name), func(word string) string { return strings.ToUpper(word[:1]) + word[1:] })
	for _, spelling := range []string{name, titled, strings.ToUpper(name)} {
		if zone, err := time.LoadLocation(spelling); err == nil {
			return zone
		}
	}
	return nil
}

// zoneSynonyms are never accepted, since an abbreviation can mean several zones. They serve only for "did you mean".
var zoneSynonyms = map[string]string{
	"est": "America/New_York", "edt": "America/New_York", "eastern": "America/New_York",
	"cst": "America/Chicago", "cdt": "America/Chicago", "central": "America/Chicago",
	"mst": "America/Denver", "mdt": "America/Denver", "mountain": "America/Denver",
	"pst": "America/Los_Angeles", "pdt": "America/Los_Angeles", "pacific": "America/Los_Angeles",
	"cest": "Europe/Berlin", "w._europe": "Europe/Berlin", "bst": "Europe/London", "ist": "Asia/Kolkata", "india": "Asia/Kolkata",
	"china": "Asia/Shanghai", "beijing": "Asia/Shanghai", "jst": "Asia/Tokyo", "aest": "Australia/Sydney",
}

// commonCities are searched for a misspelt city, because Go cannot list its zones.
var commonCities = strings.Fields(`Amsterdam Auckland Bangkok Berlin Bogota Brisbane Brussels Buenos_Aires Cairo Chicago Copenhagen Denver Detroit
	Dubai Dublin Edmonton Helsinki Istanbul Jakarta Johannesburg Kolkata Lisbon London Los_Angeles Madrid Melbourne Mexico_City New_York Oslo Paris
	Perth Phoenix Prague Riyadh Rome Santiago Sao_Paulo Seoul Shanghai Singapore Stockholm Sydney Tokyo Toronto Vancouver Vienna Warsaw Zurich`)

// nearestZone suggests a zone from the city alone, so it also corrects a region that is wrong or missing.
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
