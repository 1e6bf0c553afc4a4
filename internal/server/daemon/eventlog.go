package daemon

import (
	"regexp"
	"strings"
)

// EventLog turns each line of the gateway's log into an event of that line's level.
type EventLog struct{ Info, Warning, Error func(string) error }

// The first match is the right one: in both formats the level is the second field, before any text of the user's.
var logLevelPattern = regexp.MustCompile(`level(?:=|":")(\w+)`)

func (l EventLog) Write(lines []byte) (n int, err error) {
	for line := range strings.Lines(string(lines)) {
		report := l.Info
		if level := logLevelPattern.FindStringSubmatch(line); level != nil {
			switch level[1] {
			case "WARN":
				report = l.Warning
			case "ERROR":
				report = l.Error
			}
		}
		if err := report(eventText(line)); err != nil {
			return n, err
		}
		n += len(line)
	}
	return n, nil
}

// eventText shortens a message, since Windows refuses an event that is longer than 31,839 characters.
func eventText(message string) string {
	const limit = 30_000
	if len(message) > limit {
		message = strings.ToValidUTF8(message[:limit], "") + " [cut short]"
	}
	return strings.TrimSpace(message)
}
