package engine

import (
	"testing"

	"cptgw/mapping"
)

func TestARecordOutlivesItsReviewButNotItsMode(t *testing.T) {
	record := &Record{Mapping: &mapping.Mapping{Shadow: true, Review: []string{"Why"}}}
	if !record.suits(&mapping.Mapping{Shadow: true}) || record.suits(&mapping.Mapping{}) {
		t.Error("a reload must keep the comparisons of a mapping whose review is removed, and only while it stays in shadow")
	}
}
