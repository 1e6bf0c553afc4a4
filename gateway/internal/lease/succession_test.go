package lease

import (
	"testing"
	"time"
)

func TestAStandbyFollowsATenureThatOutlastsItsCounter(t *testing.T) {
	const day = 24 * time.Hour
	m, start := New("standby", 1), time.Now()
	record := Record{instance: 2, timeout: MinTimeout, markable: true}
	for age := time.Duration(0); age < 1000*day; age += day {
		now := start.Add(age)
		for range 4 {
			now = now.Add(renewInterval)
			record.counter = uint32(now.Sub(start)/renewInterval) & counterMask
			m.Next(now, Conditions{})
			m.Done(now, Result{Words: record.words(), Running: true})
		}
		if unseen := now.Sub(m.successionTo(record, now).Active); unseen > renewInterval || !m.Status(now).OtherWrites {
			t.Fatalf("on day %d the owner was last seen to write %v ago, and the status is %+v", age/day, unseen, m.Status(now))
		}
	}
}
