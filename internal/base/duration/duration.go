// Package duration reads and spells lengths of time as people type them.
package duration

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"

	"cptgw/internal/base/text"
)

const day = 24 * time.Hour

var units = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond,
	"ms": time.Millisecond, "msec": time.Millisecond, "millisec": time.Millisecond, "millisecond": time.Millisecond,
	"s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hour": time.Hour,
	"d": day, "day": day,
	"w": 7 * day, "wk": 7 * day, "week": 7 * day,
}

var (
	term       = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)\s*(\pL+)(?:\.$|\s*)`)
	bareNumber = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)
	withComma  = regexp.MustCompile(`^[+-]?[\d.]*,\d`)
)

// Parse reads one or more numbers, each with a unit: 100ms, 1sec, 5 min, 1d, 1h 30m.
// Unlike [time.ParseDuration] it takes days, spaces and units that are spelt out, and it refuses a bare 0.
// The caller checks the range.
func Parse(written string) (time.Duration, error) {
	const longestText = 64
	written = strings.TrimSpace(written)
	switch {
	case len(written) > longestText:
		return 0, notADuration(text.Clip(written, longestText))
	case bareNumber.MatchString(written):
		return 0, fmt.Errorf("%s has no unit; write %[1]sms for milliseconds or %[1]ss for seconds", written)
	case withComma.MatchString(written):
		return 0, fmt.Errorf("%q has a comma; write a decimal point and no thousands separator, as in 0.5s or 1500ms", written)
	}
	rest, isNegative := strings.CutPrefix(strings.ToLower(written), "-")
	if !isNegative {
		rest = strings.TrimPrefix(rest, "+")
	}
	sum, ok := addTerms(rest)
	if !ok {
		return 0, notADuration(written)
	}
	if isNegative {
		sum.Neg(sum)
	}
	nanoseconds := new(big.Int).Quo(sum.Num(), sum.Denom())
	if !nanoseconds.IsInt64() {
		return 0, fmt.Errorf("%s is out of range; use a shorter time", written)
	}
	return time.Duration(nanoseconds.Int64()), nil
}

// addTerms returns the sum in nanoseconds. It computes with fractions, so that 0.1 min is exactly 6 s.
func addTerms(rest string) (sum *big.Rat, ok bool) {
	for sum = new(big.Rat); ; {
		match := term.FindStringSubmatch(rest)
		if match == nil {
			return nil, false
		}
		number, isNumber := new(big.Rat).SetString(match[1])
		unit, isUnit := unitNamed(match[2])
		if !isNumber || !isUnit {
			return nil, false
		}
		sum.Add(sum, number.Mul(number, big.NewRat(int64(unit), 1)))
		if rest = rest[len(match[0]):]; rest == "" {
			return sum, true
		}
	}
}

// unitNamed also takes the plural of a word, such as secs, but not that of a symbol, such as ds or mss.
func unitNamed(name string) (time.Duration, bool) {
	if singular := strings.TrimSuffix(name, "s"); units[name] == 0 && len(singular) > 1 && !strings.HasSuffix(singular, "s") {
		name = singular
	}
	return units[name], units[name] != 0
}

func notADuration(written string) error {
	return fmt.Errorf("%q is not a length of time; write a number and ms, s, min, h or d, as in 100ms or 1.5s", written)
}

// Format spells a length of time in seconds if they are whole, and else in milliseconds.
func Format(d time.Duration) string {
	if d%time.Second == 0 {
		return fmt.Sprintf("%ds", d/time.Second)
	}
	return strconv.FormatFloat(float64(d)/float64(time.Millisecond), 'f', -1, 64) + "ms"
}
