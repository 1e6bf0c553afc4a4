package daemon

import (
	"os"
	"runtime/debug"
	"sync"
)

// These say by how many percent the heap may grow between collections, as GOGC does.
const (
	defaultGCPercent = 100
	// Go's default would double the memory of a large gateway. Most scans make no garbage, so collecting early costs little.
	// A scan of thousands of mappings that reads its Dests back in turns does make some; docs/performance.md has the cost.
	leanGCPercent = 10
	// A reload makes much garbage, and collecting that too often would make scans overrun.
	reloadGCPercent = 35
)

// reloads counts those under way in the whole process, since the process has one heap.
var reloads struct {
	sync.Mutex
	underWay int
}

// keepHeapLean makes the collector run early, until stop is called.
func keepHeapLean() (stop func()) {
	setGCPercent(leanGCPercent)
	return func() { setGCPercent(defaultGCPercent) }
}

// makeRoomForReload gives the heap more room until done is called.
func makeRoomForReload() (done func()) {
	countReloads(+1)
	return func() { countReloads(-1) }
}

func countReloads(change int) {
	reloads.Lock()
	defer reloads.Unlock()
	if reloads.underWay += change; reloads.underWay > 0 {
		setGCPercent(reloadGCPercent)
	} else {
		setGCPercent(leanGCPercent)
	}
}

// setGCPercent leaves the collector alone if the user has tuned it.
func setGCPercent(percent int) {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(percent)
	}
}
