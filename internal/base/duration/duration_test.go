package duration_test

import (
	"strings"
	"testing"
	"time"

	"cptgw/internal/base/duration"
)

func TestParse(t *testing.T) {
	for written, want := range map[string]time.Duration{
		"100ms": 100 * time.Millisecond, "500msec": 500 * time.Millisecond, "250 Milliseconds": 250 * time.Millisecond,
		"1sec": time.Second, " 2 SECS ": 2 * time.Second, "1 sec.": time.Second, ".5s": 500 * time.Millisecond, "1.s": time.Second,
		"5 min": 5 * time.Minute, "0.1 min": 6 * time.Second, "010m": 10 * time.Minute, "1m30s": 90 * time.Second, "1m.5s": 60500 * time.Millisecond,
		"8 hours": 8 * time.Hour, "2hrs": 2 * time.Hour, "1 h 30 min": 90 * time.Minute,
		"1d": 24 * time.Hour, "1.5 days": 36 * time.Hour, "1 week": 168 * time.Hour,
		"20000µs": 20 * time.Millisecond, "+1s": time.Second, "-1s": -time.Second, "0s": 0,
	} {
		if got, err := duration.Parse(written); got != want || err != nil {
			t.Errorf("Parse(%q) = %v, %v; want %v", written, got, err, want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	const unreadable = "is not a length of time"
	for written, want := range map[string]string{
		"100": "write 100ms for milliseconds", "0,5 s": "has a comma", "1,000ms": "has a comma", "999999 days": "out of range",
		"": unreadable, "fast": unreadable, "s": unreadable, "1 month": unreadable, "1ds": unreadable, "1mss": unreadable,
		"1m30": unreadable, "1 000 ms": unreadable, "1s-1s": unreadable, "-+1s": unreadable, strings.Repeat("1s", 99): unreadable,
	} {
		if got, err := duration.Parse(written); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%q) = %v, %v; want an error with %q", written, got, err, want)
		}
	}
}
