package bench

import (
	"testing"

	"cptgw/gateway"
	"cptgw/gateway/terms"
)

// BenchmarkBind times a gateway from its start through its first scan, against a
// controller with 50,000 tags. Those that it needs are the last in the list.
func BenchmarkBind(b *testing.B) {
	w := Standard(Scalars)
	w.OtherTags = 50_000 - len(w.Tags)*w.Mappings
	config := parse(b, w.Config(startApart(b, w)))
	var requests uint64
	for b.Loop() {
		status, err := gateway.New(config, gateway.Options{}).RunOnce(b.Context())
		if check(b, err); status.Mappings[0].State != terms.StateOK {
			b.Fatal(status.Mappings[0].Reason())
		}
		requests = status.Controllers[0].Requests
	}
	b.ReportMetric(float64(requests), "requests")
}
