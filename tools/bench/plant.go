package bench

import (
	"errors"
	"slices"
	"sync"
	"time"

	"cptgw/internal/sim"
	"cptgw/logix"
)

// Plant is the simulated controllers of a workload.
type Plant []*Controller

// Controller is a simulator that counts the requests of each scan. Its workload must have only one period.
type Controller struct {
	*sim.Controller
	moving []logix.Path

	mu      sync.Mutex
	scans   []Scan
	checked bool // the last scan has asked for the change stamp, which ends its reads
}

// Scan is what a controller saw of one scan.
type Scan struct {
	Began         time.Time
	Requests      int
	Reads, Writes int // tag services
}

// Start serves the workload's controllers on loopback.
func (w Workload) Start() (Plant, error) { return w.start(sim.Start) }

// StartInMemory is Start without sockets, for use on a fake clock. Each controller has its own DialContext.
func (w Workload) StartInMemory() (Plant, error) { return w.start(sim.New) }

func (w Workload) start(serve func(sim.Config) (*sim.Controller, error)) (Plant, error) {
	var plant Plant
	for i := range w.Controllers {
		c, err := w.newController(i, serve)
		if err != nil {
			return nil, errors.Join(err, plant.Close())
		}
		c.OnRequest(c.observe)
		plant = append(plant, c)
	}
	return plant, nil
}

// newController starts one controller with sim.Start, or with sim.New for one without a socket. Its sources do not move
// until observe is installed.
func (w Workload) newController(number int, start func(sim.Config) (*sim.Controller, error)) (*Controller, error) {
	c := &Controller{checked: true}
	if w.Moving != "" {
		for _, text := range w.numbered(w.Moving, number) {
			path, err := logix.ParsePath(text)
			if err != nil {
				return nil, err
			}
			c.moving = append(c.moving, path)
		}
	}
	tags, err := sim.Declare(w.declarations(number)...)
	if err != nil {
		return nil, err
	}
	if c.Controller, err = start(sim.Config{Tags: tags, Speed: w.Speed}); err != nil {
		return nil, err
	}
	return c, nil
}

// Addresses returns where each controller listens.
func (p Plant) Addresses() []string {
	addresses := make([]string, len(p))
	for i, c := range p {
		addresses[i] = c.Addr()
	}
	return addresses
}

// Close stops every controller.
func (p Plant) Close() (err error) {
	for _, c := range p {
		err = errors.Join(err, c.Close())
	}
	return err
}

// observe counts a request, and moves the sources just before a scan's first read.
func (c *Controller) observe(r sim.Request) sim.Fault {
	c.mu.Lock()
	defer c.mu.Unlock()
	if r.Reads > 0 && c.checked {
		c.scans, c.checked = append(c.scans, Scan{Began: time.Now()}), false
		if err := c.move(logix.Real(float32(len(c.scans)))); err != nil {
			// Fail loudly, or a Shape with a wrong Moving tag would be measured as a still one.
			return sim.Fault{Action: sim.CutBeforeRequest}
		}
	}
	c.checked = c.checked || r.Stamp
	if len(c.scans) > 0 {
		s := &c.scans[len(c.scans)-1]
		s.Requests, s.Reads, s.Writes = s.Requests+1, s.Reads+r.Reads, s.Writes+r.Writes
	}
	return sim.Fault{}
}

func (c *Controller) move(value logix.Value) (err error) {
	c.Update(func(tx *sim.Tx) {
		for _, path := range c.moving {
			err = errors.Join(err, tx.SetPath(path, value))
		}
	})
	return err
}

// Scans returns the scans that have ended, which are all but the latest.
func (c *Controller) Scans() []Scan {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.scans[:max(len(c.scans)-1, 0)])
}
