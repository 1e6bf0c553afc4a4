package takeoversim

import (
	"fmt"
	"time"

	"cptgw/gateway/internal/lease"
)

// counter is a plant that every world has, beside its caller's. Each scan adds
// one to a tag. The gaps are measured between these writes.
type counter struct {
	world *world
	value int
	err   error
}

const counterPeriod = 100 * time.Millisecond

func (c *counter) Ladder(bool)  {}
func (c *counter) Edit()        {}
func (c *counter) Check() error { return c.err }

func (c *counter) Start(_ int, now func() time.Time) Scans { return counterScans{c, now} }

type counterScans struct {
	*counter
	now func() time.Time
}

func (counterScans) Instruct(*lease.Conditions) {}
func (counterScans) Follow(*Watch)              {}
func (counterScans) Polled(bool)                {}
func (counterScans) Reload()                    {}
func (counterScans) End(bool)                   {}

func (c counterScans) Run(t *Tenure) {
	w := c.world
	for next := c.now(); t.Sleep(next); next = c.now().Add(counterPeriod) {
		var read int
		var running bool
		if !t.Read(func() { read, running = c.value, w.controller.running }) || !running {
			continue
		}
		t.Write(c.now().Add(forever), func() {
			if c.value != read {
				c.err = fmt.Errorf("a scan read %d, and replaced %d", read, c.value)
			}
			c.value, w.longestGap = read+1, max(w.longestGap, w.now-w.lastWrite)
			w.lastWrite, w.lastWriter = w.now, t.serial
		})
	}
}
