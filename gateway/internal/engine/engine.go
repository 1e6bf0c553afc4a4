package engine

import (
	"slices"
	"strings"
	"time"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/logix"
	"cptgw/mapping"
)

// Time is the engine's clock.
type Time = scan.Time

// Options say what kind of run it is.
type Options struct {
	Shadow bool // no mapping writes, and nor does the heartbeat
	Verify bool // in shadow, each rung reads the controller's value of an earlier rung's Dest
	Once   bool // there is only the first tick
	Saves  bool // the caller keeps what [Engine.Unsaved] returns
}

// Engine holds all that a gateway knows. One call at a time may use it or its
// controllers and scans. After each, the caller takes [Engine.News].
type Engine struct {
	Options Options // they may change until the first plan is installed

	now         Time
	skew        time.Duration
	listed      []*mapping.Controller // in the configuration
	controllers []*Controller
	byName      map[string]*Controller // in lower case
	generation  uint64
	idleCycles  []*cycle
	hold        hold

	memories []*memory
	ranUntil Time // the latest time at which the previous process may have run
	damaged  bool // the data folder that it left could not be read

	woken   []*Scan
	notices []Notice
}

// New returns an engine with no controllers.
func New(options Options) *Engine {
	return &Engine{Options: options, byName: map[string]*Controller{}}
}

// SetTime tells the time of the calls that follow. It must not go back.
func (e *Engine) SetTime(now Time) { e.now = now }

// SetSkew tells what must be added to the engine's time to give Unix time. It changes when the computer's clock is set.
func (e *Engine) SetSkew(skew time.Duration) { e.skew = skew }

// Generation changes whenever the list of mappings does.
func (e *Engine) Generation() uint64 { return e.generation }

// News returns the scans that the caller must step at once, and the notices for the log and the history. The next call of the engine
// reuses both lists.
func (e *Engine) News() (woken []*Scan, notices []Notice) {
	woken, notices = e.woken, e.notices
	for _, s := range woken {
		s.woken = false
	}
	if e.woken, e.notices = woken[:0], notices[:0]; cap(notices) > 1024 {
		e.notices = nil // the room for a burst is not kept
	}
	return woken, notices
}

// List tells the controllers of a configuration, in its order, before the new ones are opened.
func (e *Engine) List(controllers []*mapping.Controller) {
	e.damaged = e.damaged && e.listed == nil // a controller that a reload adds has lost nothing
	e.listed = controllers
	for _, m := range e.memories {
		isRenamed := slices.ContainsFunc(controllers, func(c *mapping.Controller) bool { return addressOf(c) == m.Address })
		if m.user == nil && !e.isListed(m.Name) && !isRenamed {
			m.sweep(e.now, false)
		}
	}
}

func (e *Engine) placeOf(name string) int {
	return slices.IndexFunc(e.listed, func(c *mapping.Controller) bool { return strings.EqualFold(c.Name, name) })
}

func (e *Engine) isListed(name string) bool { return e.placeOf(name) >= 0 }

// Open adds a controller, with no job yet. Phase, from 0 to 1, staggers its ticks.
func (e *Engine) Open(config *mapping.Controller, phase float64) *Controller {
	c := &Controller{Config: config, Job: noJob, e: e, phase: phase, layout: layout{plan.Layout{}, map[time.Duration]Time{}}}
	if c.memory = e.recall(c); config.Owner != nil && !e.Options.Shadow {
		c.right = standby
	}
	c.beat.left, c.beat.slack = c.memory.Heartbeat, savedBeatSlack
	e.controllers, e.byName[strings.ToLower(config.Name)] = append(e.controllers, c), c
	return c
}

// Tidy removes a closed controller and its mappings from the engine.
func (c *Controller) Tidy() {
	e := c.e
	if name := strings.ToLower(c.Config.Name); e.byName[name] == c { // else a reload has given it to another
		delete(e.byName, name)
	}
	if c.memory.user == nil {
		c.memory.sweep(e.now, false)
	}
	for _, s := range c.Scans {
		s.retire()
	}
	c.Job, c.Scans, c.plan = noJob, nil, nil
	e.controllers = slices.DeleteFunc(e.controllers, func(other *Controller) bool { return other == c })
	e.generation++
	c.relink()
	e.findTwins()
}

// NoticeKind says what a [Notice] tells of.
type NoticeKind uint8

// Beside each kind are the fields that it sets, apart from Controller.
const (
	GateChanged    NoticeKind = iota // none; the mode is known for the first time, or the mode or the gate has changed
	MappingChanged                   // Mapping, Outcome, Found, Evaluation
	Overwritten                      // Mapping, Outcome, Tag, Left, Found
	StepLost                         // Mapping, Outcome, Step
	Closed                           // Mapping, Closing
	Preset                           // Mapping, Left, Found
	RivalSeen                        // Tag, Left, Found
	Refused                          // Tag, Err: the write of a valid tag or the heartbeat
	ValidStuck                       // Err
	ScanLate                         // Period, and Err, which is nil once it is in time again
	WritesDropped                    // Period, Count, Err
	WantsBinding                     // none; a new plan is needed, as this one has too many elements, lacks a type or a valid tag, or needs another layout
)

// Notice is something to tell people. It holds values and no text, so that no scan spends time on wording.
type Notice struct {
	Kind        NoticeKind
	Controller  *Controller
	Mapping     *mapping.Mapping
	Outcome     scan.Outcome
	Evaluation  *scan.Evaluation
	Closing     *Closing
	Tag         logix.Path
	Left, Found logix.Value
	Step        float64
	Period      time.Duration
	Count       int
	Err         error
}

func (c *Controller) tell(n Notice) {
	n.Controller = c
	c.e.notices = append(c.e.notices, n)
}
