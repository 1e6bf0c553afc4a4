package desktest

import (
	"strings"
	"testing"
	"time"
)

func TestASpanHasNoIdleZeros(t *testing.T) {
	for span, want := range map[time.Duration]string{
		0: "0s", 40 * time.Second: "40s", 130 * time.Second: "2m10s", 10 * time.Minute: "10m", 90 * time.Minute: "1h30m", 16 * time.Hour: "16h",
	} {
		if got := (&Report{isTimed: true, span: span, Checked: 1}).Summary(); !strings.HasSuffix(got, " over "+want+".") {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAResultOverTimeNeedsTimes(t *testing.T) {
	runTrials(t, []trial{{
		name: "a total", mappings: "dest: Out, expression: In, over_time: total, per: 1s", table: "In,expect Out\n5,5",
		failures: "2:2: Out: expected 5, got 0", says: "the table has no time column",
	}})
}
