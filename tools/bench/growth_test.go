package bench

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
)

// BenchmarkTrouble times scans in which many mappings are held, at two sizes. Ten
// times the size should cost about ten times the time.
func BenchmarkTrouble(b *testing.B) {
	// Each mapping reads the one before, the first reads a missing tag, and a slower scan reads them all.
	heldChain := func(size int) (file string) {
		var lines strings.Builder
		for i := range size {
			source := fmt.Sprintf("Link[%d]", i-1)
			if i == 0 {
				source = "Gone"
			}
			fmt.Fprintf(&lines, "  - {dest: 'Link[%d]', expression: '%s + 1', period: 500ms}\n", i, source)
			fmt.Fprintf(&lines, "  - {dest: 'Copy[%d]', expression: 'Link[%[1]d]', period: 1s}\n", i)
		}
		return lines.String()
	}
	missingTags := func(size int) (file string) {
		var lines strings.Builder
		for i := range size {
			source := fmt.Sprintf("Other_Tag_%07d", i)
			if i%10 == 0 {
				source += "x"
			}
			fmt.Fprintf(&lines, "  - {dest: 'Link[%d]', expression: %s, period: 500ms}\n", i, source)
		}
		return lines.String()
	}
	for _, c := range []struct {
		name     string
		mappings func(int) string
		held     int // how many mappings are held for every ten of the size
	}{{"held chain", heldChain, 20}, {"missing tags", missingTags, 1}} {
		b.Run(c.name, func(b *testing.B) {
			var first, steady [2]time.Duration
			for b.Loop() {
				for i, size := range []int{5_000, 50_000} {
					toFirst, each := timeTrouble(b, size, c.mappings(size), size/10*c.held)
					first[i], steady[i] = first[i]+toFirst, steady[i]+each
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(first[1].Seconds()*1000/float64(b.N), "ms-to-start")
			b.ReportMetric(float64(first[1])/float64(first[0]), "growth-of-start")
			b.ReportMetric(steady[1].Seconds()*1000/float64(b.N), "ms-a-scan")
			b.ReportMetric(float64(steady[1])/float64(steady[0]), "growth-of-scan")
		})
	}
}

// timeTrouble returns the time from the start through the first scans, and that of one scan of each period.
func timeTrouble(b *testing.B, size int, mappings string, held int) (first, steady time.Duration) {
	w := Workload{Shape: Shape{Tags: []string{fmt.Sprintf("Link DINT[%d]", size), fmt.Sprintf("Copy DINT[%d]", size)}}, Controllers: 1, OtherTags: size}
	config := parse(b, w.Config(startApart(b, w))+mappings)
	runtime.GC() // of what parsing left
	began := time.Now()
	r := run(b, config)
	defer r.stop()
	eventually(b, "the mappings are held", func() bool { return r.Summary().Controllers[0].States[terms.StateBadSource].Mappings == held })
	first = time.Since(began)
	before := r.Summary().Controllers[0].Scans
	time.Sleep(5 * time.Second)
	for i, after := range r.Summary().Controllers[0].Scans {
		steady += (after.Duration - before[i].Duration) / time.Duration(after.Completed-before[i].Completed)
	}
	return first, steady
}

// BenchmarkReload counts the scans that 100,000 mappings miss while a reload changes one of them.
func BenchmarkReload(b *testing.B) {
	for _, controllers := range []int{200, 1} {
		b.Run(fmt.Sprint("controllers=", controllers), func(b *testing.B) {
			w := Workload{Shape: Scalars.Still(), Controllers: controllers, Mappings: 100_000 / controllers, Period: time.Second}
			file := w.Config(startApart(b, w))
			r := run(b, parse(b, file))
			r.expectAll(b, terms.StateOK)
			var missed int64
			var took time.Duration
			longestPause := watchPauses(r.Gateway)
			for round := 1; b.Loop(); round++ {
				before := markScans(r.Gateway)
				began := time.Now()
				check(b, r.Reload(parse(b, strings.Replace(file, "6.25", fmt.Sprint(round, ".5"), 1))))
				took += time.Since(began)
				var most int64
				for i, after := range markScans(r.Gateway) {
					periods := int64(after.at.Sub(before[i].at).Round(w.Period) / w.Period)
					most = max(most, periods-int64(after.evaluations-before[i].evaluations))
				}
				missed += most
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(took.Seconds()/float64(b.N), "s-to-parse-and-reload")
			b.ReportMetric(float64(missed), "scans-missed")
			b.ReportMetric(longestPause().Seconds()*1000, "ms-longest-pause")
		})
	}
}

// mark is a mapping's latest evaluation.
type mark struct {
	at          time.Time
	evaluations uint64
}

// markScans waits until the scans keep to their ticks, so that whole periods lie
// between two marks. It leaves out the first mapping, which the reload changes.
func markScans(g *gateway.Gateway) (marks []mark) {
	time.Sleep(3 * time.Second)
	for m := range g.Mappings(gateway.Filter{Offset: 1}) {
		marks = append(marks, mark{m.LastGoodAt, m.Evaluations})
	}
	return marks
}

// watchPauses times how long the gateway keeps callers waiting, and its scans with them.
func watchPauses(g *gateway.Gateway) (stop func() (longest time.Duration)) {
	var longest time.Duration
	stopped := make(chan struct{})
	go func() {
		for {
			select {
			case <-stopped:
				return
			case <-time.After(time.Millisecond):
				asked := time.Now()
				g.Drained()
				longest = max(longest, time.Since(asked))
			}
		}
	}()
	return func() time.Duration {
		stopped <- struct{}{}
		return longest
	}
}
