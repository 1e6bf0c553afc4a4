package duration

import (
	"fmt"
	"time"
)

// Roughly spells a time that is only measured or predicted, with two or three digits.
func Roughly(d time.Duration) string {
	step := 10 * time.Microsecond
	for d >= 200*step {
		step *= 10
	}
	if d = d.Round(step); d >= time.Second {
		return fmt.Sprintf("%gs", float64(d.Milliseconds())/1000)
	}
	return fmt.Sprintf("%gms", float64(d.Microseconds())/1000)
}
