package history

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/logix"
)

var benchEvents = flag.Int("events", 400_000, "how many events BenchmarkQueries saves; the default fills the default size")

func BenchmarkQueries(b *testing.B) {
	n := openNight(b, b.TempDir(), Settings{})
	n.Close() // the benchmark does the saving
	began := time.Now()
	operands := []gateway.Operand{{Text: "Tank.Level", Value: logix.Real(1.5)}, {Text: "Tank.Span", Value: logix.Real(0)}}
	at := func(i int) time.Time { return began.Add(time.Duration(i-*benchEvents) * 5 * time.Second) }
	for i := range *benchEvents {
		m, isFault := i%10_000, i/10_000%2 == 0
		n.record(&entry{
			topic: topic{holder{fmt.Sprint("line", m%20), fmt.Sprintf("TK%05d_Litres", m), ""}, "mapping", map[bool]string{true: "math_fault", false: "ok"}[isFault], isFault},
			time:  at(i), operands: operands, reason: func() string { return map[bool]string{true: "the divisor Tank.Span is 0"}[isFault] },
		})
		if (i+1)%10_000 == 0 {
			_, err := n.archive.saveRound(round{until: time.Now().Add(time.Hour)})
			check(b, err)
		}
	}
	b.Cleanup(n.archive.closeFile)
	b.Logf("saved %d events in %v; the folder has %d MB", *benchEvents, time.Since(began), n.size()>>20)
	for _, c := range []struct {
		name string
		Query
	}{
		{"newest", Query{Limit: 16}},
		{"problems", Query{Limit: 16, OnlyProblems: true}},
		{"controller", Query{Limit: 16, Controller: "line7"}},
		{"mapping", Query{Limit: 30, Mapping: "TK00007_Litres", MappingOn: "line7"}},
		{"quiet mapping", Query{Limit: 30, Mapping: "quiet", MappingOn: "line7"}},
		{"common word", Query{Limit: 16, Words: []string{"divisor"}}},
		{"absent word", Query{Limit: 16, Words: []string{"absent"}}},
		{"long ago", Query{Limit: 16, From: at(1000), To: at(2000)}},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				n.Events(c.Query)
			}
		})
	}
}

// BenchmarkRecord includes the filing, which a scan does not wait for.
func BenchmarkRecord(b *testing.B) {
	n := openNight(b, "", Settings{})
	for i := 0; b.Loop(); i++ {
		n.enter("m", [...]string{"ok", "stale"}[i%2])
		if i%1000 == 0 {
			n.Events(Query{Limit: 1})
		}
	}
}
