package daemon

import "testing"

func TestALargerHeapGetsLessRoom(t *testing.T) {
	for live, want := range map[uint64]int{0: 100, 20 << 20: 100, 48 << 20: 100, 75 << 20: 28, 96 << 20: 10, 8 << 30: 10} {
		if got := gcPercentFor(live); got != want {
			t.Errorf("with %d MiB live, GOGC is %d, want %d", live>>20, got, want)
		}
	}
}
