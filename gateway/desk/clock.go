package desk

import (
	"cmp"
	"math"
	"slices"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/logix"
)

// Start begins a gateway that has no memory. Each scan has its first tick at that
// time, which must be after 1970. The tags are left as they are.
func (d *Desk) Start(at time.Time) {
	d.engine, d.runners, d.runnerOf, d.generation = engine.New(engine.Options{}), nil, map[*engine.Scan]*runner{}, 0
	d.start = engineTime(at)
	d.setTime(d.start)
	d.engine.List(d.config.Controllers)
	for _, c := range d.controllers {
		c.state = d.engine.Open(c.job.Controller, 0)
		c.state.Configure(c.job)
		if c.state.IsStandby() {
			c.state.Take(engine.Succession{})
		}
	}
	for _, c := range d.controllers {
		c.state.Identify(c.identity)
		c.state.Install(&c.binding)
		c.state.SetMode(logix.ModeRun)
	}
	d.takeNews()
}

func engineTime(t time.Time) engine.Time { return engine.Time(t.UnixNano()) }

func (d *Desk) setTime(now engine.Time) {
	d.now = now
	d.engine.SetTime(now)
}

// Advance runs the scans of the next instant at which any are due, and returns that instant.
// If none are due before the limit, it runs nothing and returns the limit.
func (d *Desk) Advance(limit time.Time) (now time.Time, ran bool) {
	next := d.nextWake()
	if next >= engineTime(limit) {
		return limit, false
	}
	d.runAt(next)
	return time.Unix(0, int64(next)), true
}

// Scan runs the scans of an instant up to which the desk has advanced. A long chain of mappings that
// wait for each other needs more extra cycles than the engine allows in one instant. So the clock
// runs on for those cycles, but stops short of the next tick of any scan, and of the limit.
func (d *Desk) Scan(at, limit time.Time) {
	d.runAt(engineTime(at))
	for {
		next := d.nextWake()
		if next > d.now+engine.CatchUpPace || next >= engineTime(limit) || slices.ContainsFunc(d.runners, func(r *runner) bool { return r.ticksAt(next - d.start) }) {
			return
		}
		d.runAt(next)
	}
}

func (d *Desk) nextWake() engine.Time {
	next := engine.Time(math.MaxInt64)
	for _, r := range d.runners {
		if r.isWoken {
			return d.now
		} else if r.sleepsUntil != 0 {
			next = min(next, r.sleepsUntil)
		}
	}
	return next
}

// runAt runs the scans until all of them sleep. Faster scans go first, as faster tasks usually do in a controller.
func (d *Desk) runAt(now engine.Time) {
	d.setTime(now)
	for again := true; again; {
		again = false
		for _, r := range d.runners {
			if r.isWoken || r.sleepsUntil != 0 && r.sleepsUntil <= now {
				d.run(r)
				again = true
			}
		}
	}
}

// takeNews wakes the scans that the engine asks for, and binds again each controller whose plan it wants changed.
func (d *Desk) takeNews() {
	woken, notices := d.engine.News()
	for _, scan := range woken {
		if d.runnerOf[scan] == nil {
			d.addRunner(scan)
		}
		d.runnerOf[scan].isWoken = true
	}
	var unbound []*controller
	for i := range notices {
		if notices[i].Kind == engine.WantsBinding {
			unbound = append(unbound, d.controllerOf(notices[i].Controller))
		}
	}
	for _, c := range unbound {
		c.state.Install(new(c.bind(c.state.BindRequest())))
	}
	if len(unbound) > 0 {
		d.takeNews()
	} else if d.generation != d.engine.Generation() {
		d.generation = d.engine.Generation()
		d.connectResults()
	}
}

func (d *Desk) controllerOf(state *engine.Controller) *controller {
	return d.controllers[slices.IndexFunc(d.controllers, func(c *controller) bool { return c.state == state })]
}

// addRunner makes a new list, since runAt may be walking the old one.
func (d *Desk) addRunner(scan *engine.Scan) {
	d.runnerOf[scan] = &runner{scan: scan, project: d.controllerOf(scan.Controller()).project}
	d.runners = append(slices.Clip(d.runners), d.runnerOf[scan])
	slices.SortStableFunc(d.runners, func(a, b *runner) int { return cmp.Compare(a.scan.Task.Period, b.scan.Task.Period) })
}

// connectResults points each Result to its rung in the engine's present scans.
func (d *Desk) connectResults() {
	for _, c := range d.controllers {
		for _, scan := range c.state.Scans {
			for i, record := range scan.Records {
				result := d.results[record.Mapping]
				result.runner, result.rung = d.runnerOf[scan], i
			}
		}
	}
}

// Work returns how many cycles the scans make in a length of time, and how many results those compute.
func (d *Desk) Work(span time.Duration) (cycles, results float64) {
	for _, c := range d.controllers {
		for _, task := range c.job.Tasks {
			ticks := float64(span/task.Period + 1)
			cycles, results = cycles+ticks, results+ticks*float64(len(task.Mappings))
		}
	}
	return cycles, results
}
