package daemon

import (
	"runtime/debug"
	"testing"
)

func expectGCPercent(t *testing.T, when string, want int) {
	t.Helper()
	if got := debug.SetGCPercent(want); got != want {
		t.Errorf("%s, GOGC is %d, want %d", when, got, want)
	}
}

func TestTheHeapHasRoomUntilTheLastReloadEnds(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	defer keepHeapLean()()
	expectGCPercent(t, "at the start", leanGCPercent)
	endFirst, endSecond := makeRoomForReload(), makeRoomForReload()
	endFirst()
	expectGCPercent(t, "with one reload left", reloadGCPercent)
	endSecond()
	expectGCPercent(t, "after the reloads", leanGCPercent)
}

func TestTheUsersOwnTuningWins(t *testing.T) {
	const own = 70
	defer debug.SetGCPercent(debug.SetGCPercent(own))
	for _, variable := range []string{"GOGC", "GOMEMLIMIT"} {
		t.Run(variable, func(t *testing.T) {
			t.Setenv(variable, "70")
			defer keepHeapLean()()
			makeRoomForReload()()
			expectGCPercent(t, "with "+variable, own)
		})
	}
}
