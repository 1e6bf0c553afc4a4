package engine

import (
	"slices"
	"strings"
	"time"

	"cptgw/logix"
	"cptgw/mapping"
)

// Time is a reading of a monotonic clock. Every reading is above zero; zero stands for never.
type Time = time.Duration

// Options say what kind of run it is.
type Options struct {
	Shadow bool // no mapping writes, and nor does the heartbeat
	Verify bool // in shadow, each rung reads the controller's value of an earlier rung's Dest
	Once   bool // there is only the first tick
}

// Engine holds all that a gateway knows. One call at a time may use it or its
// controllers and scans. After each, the caller takes [Engine.News].
type Engine struct {
	Options Options // they may change until the first plan is installed

	now         Time
	controllers []*Controller
	byName      map[string]*Controller // in lower case
	generation  uint64
	idleCycles  []*cycle

	woken   []*Scan
	notices []Notice
}

// New returns an engine with no controllers.
func New(options Options) *Engine {
	return &Engine{Options: options, byName: map[string]*Controller{}}
}

// SetTime tells the time of the calls that follow. It must not go back.
func (e *Engine) SetTime(now Time) { e.now = now }

// Generation changes whenever the list of mappings does.
func (e *Engine) Generation() uint64 { return e.generation }

// News returns the scans that are new or must not sleep on, and what there is
// to tell people. The lists are good until the next call of the engine.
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

// Open adds a controller, with no job yet. It has the memory of a closed one at
// the same address, if there is one. Phase, from 0 to 1, staggers its ticks.
func (e *Engine) Open(config *mapping.Controller, phase float64) *Controller {
	c := &Controller{e: e, tags: map[string]*tag{}, formerRaised: map[string]bool{}, Job: &Job{}}
	if i := slices.IndexFunc(e.controllers, func(old *Controller) bool {
		return old.closed && strings.EqualFold(old.Config.Address, config.Address) && slices.Equal(old.Config.Route, config.Route)
	}); i >= 0 {
		c = e.controllers[i]
		c.giveUpName()
	} else {
		e.controllers = append(e.controllers, c)
	}
	c.Config, c.phase, c.closed, c.wanted, c.Counts, c.Fault = config, phase, false, nil, Counts{}, nil
	c.right, c.Mode, c.Gate = writer, logix.ModeUnknown, Gate{}
	if config.Owner != nil && !e.Options.Shadow {
		c.right = standby
	}
	e.byName[strings.ToLower(config.Name)] = c
	return c
}

// Tidy lets go of the plans and mappings of a controller that is still closed. What
// it keeps is what stops a total from adding twice, or on_bad from passing as data.
func (c *Controller) Tidy() {
	if !c.closed {
		return
	}
	c.giveUpName()
	c.adopt(&Job{}, nil)
	c.e.controllers = slices.DeleteFunc(c.e.controllers, func(c *Controller) bool { return c.closed && len(c.tags) == 0 && c.tookOver == 0 })
}

// giveUpName leaves the name alone if a reload has given it to another controller.
func (c *Controller) giveUpName() {
	if name := strings.ToLower(c.Config.Name); c.e.byName[name] == c {
		delete(c.e.byName, name)
	}
}

// NoticeKind says what a [Notice] tells of.
type NoticeKind uint8

// Beside each kind are the fields that it sets, apart from Controller.
const (
	ModeSeen       NoticeKind = iota // the first mode of a session, or another one
	MappingChanged                   // Mapping, Outcome, Found, Evaluation
	Overwritten                      // Mapping, Tag, Left, Found
	RivalSeen                        // Tag, Left, Found
	Refused                          // Tag, Err: the write of a valid tag or the heartbeat
	ValidStuck                       // Err
	ScanLate                         // Period, and Err, which is nil once it is in time again
	WantsBinding                     // none: a scan has met too many elements, or the plan lacks a valid tag that must be cleared
)

// Notice is something to tell people. It holds the makings of a message, so that
// no scan spends its time on words.
type Notice struct {
	Kind        NoticeKind
	Controller  *Controller
	Mapping     *mapping.Mapping
	Outcome     Outcome
	Evaluation  *Evaluation
	Tag         logix.Path
	Left, Found logix.Value
	Period      time.Duration
	Err         error
}

func (c *Controller) tell(n Notice) {
	n.Controller = c
	c.e.notices = append(c.e.notices, n)
}
