package gateway

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestATurnEndsWithLeaveOrInTime(t *testing.T) {
	for isBusy, turn := range map[bool]time.Duration{false: shortestTurn, true: longestTurn} {
		synctest.Test(t, func(t *testing.T) {
			gate, began := bindLimiter{make(chan struct{}, 1), func() bool { return isBusy }}, time.Now()
			gate.enter(t.Context())()
			leaveLate := gate.enter(t.Context())
			if waited := time.Since(began); waited != 0 {
				t.Errorf("waited %s behind a controller that had left", waited)
			}
			leave := gate.enter(t.Context())
			if waited := time.Since(began); waited != turn {
				t.Errorf("waited %s behind a slow controller, want %s", waited, turn)
			}
			leaveLate()
			if synctest.Wait(); len(gate.turns) != 1 {
				t.Error("leaving late ended the turn of another")
			}
			leave()
		})
	}
}
