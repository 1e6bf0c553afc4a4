package engine

import (
	"testing"
	"time"
)

func TestABucketIncludesItsUpperBound(t *testing.T) {
	var stats Stats
	for _, took := range []time.Duration{0, time.Millisecond, time.Millisecond + 1, time.Hour} {
		stats.observe(took)
	}
	if want := [len(BucketBounds) + 1]uint64{0: 2, 1: 1, len(BucketBounds): 1}; stats.Buckets != want {
		t.Errorf("the buckets are %v, want %v", stats.Buckets, want)
	}
}
