package takeoversim

import (
	"fmt"
	"time"

	"cptgw/gateway/internal/lease"
)

// counter is a workload that every world has, beside its caller's. Each scan adds
// one to a tag, so a late write shows as a wrong count. The gaps are measured between these writes.
type counter struct {
	world *world
	value int
	err   error
}

const counterPeriod = 100 * time.Millisecond

func (c *counter) runLadder(bool) {}
func (c *counter) editConfig()    {}
func (c *counter) check() error   { return c.err }

func (c *counter) start(_ int, now func() time.Time) scans { return counterScans{c, now} }

type counterScans struct {
	*counter
	now func() time.Time
}

func (counterScans) instruct(*lease.Conditions) {}
func (counterScans) standBy(*asStandby)         {}
func (counterScans) polled(bool)                {}
func (counterScans) reload()                    {}
func (counterScans) end(bool)                   {}

func (c counterScans) run(t *asOwner) {
	w := c.world
	for next := c.now(); t.sleep(next); next = c.now().Add(counterPeriod) {
		var read int
		var running bool
		if !t.read(func() { read, running = c.value, w.controller.running }) || !running {
			continue
		}
		t.write(c.now().Add(forever), func() {
			if c.value != read {
				c.err = fmt.Errorf("a scan read %d, and replaced %d", read, c.value)
			}
			c.value, w.longestGap = read+1, max(w.longestGap, w.now-w.lastWrite)
			w.lastWrite, w.lastWriter = w.now, t.number
		})
	}
}
