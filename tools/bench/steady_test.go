package bench

import (
	"testing"

	"cptgw/gateway/terms"
)

// BenchmarkSteadyScans runs b.N scans, so that a tool that counts instructions can take the difference
// of two runs. The simulator is in another process. It also reports the heap that a mapping keeps.
func BenchmarkSteadyScans(b *testing.B) {
	w := Standard(Scalars)
	w.Period *= 2 // for such a tool to keep up
	file, before := w.Config(startApart(b, w)), expressionHeap()
	r := run(b, parse(b, file))
	r.expectAll(b, terms.StateOK)
	r.awaitScans(b, 2)
	kept, first, allocated := expressionHeap()-before, r.scan().Completed, allocations()
	scans := float64(r.awaitScans(b, uint64(b.N)).Completed - first)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(scans, "scans")
	b.ReportMetric(float64(allocations()-allocated)/scans, "allocs/scan")
	b.ReportMetric(kept/float64(w.Mappings), "kept-B/mapping")
}
