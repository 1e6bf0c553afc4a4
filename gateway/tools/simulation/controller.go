package simulation

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"cptgw/logix"
)

const rightProject = "Line"

var (
	errRefused  = errors.New("the controller refused")
	errLinkDown = errors.New("no answer")
)

// controller is a model of a Logix controller.
type controller struct {
	cells   [tagCount + 1]cell // with the decoy
	mode    logix.Mode
	stops   []stop
	project string
	edition int  // goes up with each edit and download
	busy    bool // with a download
	reads   uint64

	editedAt, downloadedAt, rivalAt, lostAt time.Duration
	cause
}

// stop is a time out of Run.
type stop struct {
	from, to time.Duration
	seenAt   time.Duration // when a gateway last saw it; 0 for never
	watched  time.Duration // for how long that was without a break
}

const never = time.Duration(math.MaxInt64 / 2)

// cause tells until when something has given the gateway a cause for trouble.
type cause struct{ troubledUntil time.Duration }

func (c *cause) trouble(until time.Duration) { c.troubledUntil = max(c.troubledUntil, until) }

// cell is one tag.
type cell struct {
	value   logix.Value
	access  logix.Access
	missing bool

	refusesReadsUntil, refusesWritesUntil time.Duration
	overwrittenUntil                      time.Duration // another writer undoes each write
	cause

	past    []change      // of the tags that sums go by
	rises   int           // from 0 to any other value
	strays  int           // how often it was changed by anyone but a gateway,
	strayAt time.Duration // and when last
	isStray bool          // it still has that value
	// suspects are values that a gateway may take for no result: on_bad, and what a failed edge left.
	suspects   []float64
	author     // of the last write by a gateway
	hasHeldSum bool
}

type change struct {
	at    time.Duration
	value float64
}

var firstValues = [tagCount + 1]float64{level: 1000, speed: 7, input: 11, huge: 500, divisor: modulus, switch0: 1, decoy: 666}

func newController() *controller {
	c := &controller{mode: logix.ModeRun, project: rightProject}
	c.load(0)
	return c
}

// load gives the tags the values of a new project.
func (c *controller) load(now time.Duration) {
	for t := range tagCount + 1 {
		c.cells[t].store(valueOf(t.usualType(), firstValues[t]), now)
	}
}

func (c *controller) setRunning(running bool, now time.Duration) {
	switch was := c.mode == logix.ModeRun; {
	case running && !was:
		c.mode, c.stops[len(c.stops)-1].to = logix.ModeRun, now
	case was && !running:
		c.mode, c.stops = logix.ModeProgram, append(c.stops, stop{from: now, to: never})
	default:
		return
	}
	c.trouble(now)
}

// seeStop follows a read that has shown Program mode.
func (c *controller) seeStop(began, now time.Duration) {
	i := slices.IndexFunc(c.stops, func(s stop) bool { return s.to >= began })
	if i >= 0 && c.stops[i].from <= began {
		s := &c.stops[i]
		if now-s.seenAt <= time.Second+time.Millisecond && c.lostAt < s.seenAt {
			s.watched += now - s.seenAt
		}
		s.seenAt = now
	}
}

// set is a write by anyone but the gateway.
func (c *controller) set(t tag, number float64, now time.Duration) {
	c.cells[t].store(valueOf(c.cells[t].value.Type(), number), now)
}

func (c *cell) store(value logix.Value, now time.Duration) {
	if value == c.value {
		return
	}
	if c.value.Bits() == 0 && value.Bits() != 0 {
		c.rises++
	}
	if c.value, c.past = value, append(c.past, change{now, value.Float64()}); now > 0 {
		c.strays, c.strayAt, c.isStray = c.strays+1, max(now, c.strayAt+1), true
	}
}

func (c *cell) suspect(value float64) {
	if !slices.Contains(c.suspects, value) {
		c.suspects = append(c.suspects, value)
	}
}

// note adds a value that a rung may have given the tag.
func (c *cell) note(value float64, now time.Duration) { c.past = append(c.past, change{now, value}) }

// since yields the values that the tag has had from some time on.
func (c *cell) since(from time.Duration) func(yield func(float64) bool) {
	return func(yield func(float64) bool) {
		for _, each := range slices.Backward(c.past) {
			if !yield(each.value) || each.at < from {
				return
			}
		}
	}
}

func valueOf(t logix.Type, number float64) logix.Value {
	switch {
	case t == logix.REAL:
		return logix.Real(float32(number))
	case math.IsNaN(number):
		return logix.FromBits(t, 0)
	case t == logix.BOOL:
		return logix.Bool(number != 0)
	}
	return logix.Int(t, int64(number))
}

func (c *cell) isVisible() bool { return !c.missing && c.access != logix.NoAccess }
func (c *cell) isTrue() bool    { return !c.missing && c.value == logix.Bool(true) }

var tagsByKey = func() map[string]tag {
	tags := map[string]tag{keyOf(alias): aliased}
	for t := noTag + 1; t <= decoy; t++ {
		tags[keyOf(t.String())] = t
	}
	return tags
}()

func pathOf(text string) logix.Path { return must(logix.ParsePath(text)) }
func keyOf(text string) string      { return pathOf(text).Key() }

var aliasBase, faultPath = pathOf(aliased.String()), pathOf(inputFault.String())

// symbols is a controller's project, as one binding finds it.
type symbols struct {
	*controller
	hasDecoy   bool
	usesScoped bool // the binding has found that tag by its short name
}

// Lookup implements plan.Symbols.
func (s *symbols) Lookup(_ context.Context, paths []logix.Path) ([]logix.Lookup, error) {
	found := make([]logix.Lookup, len(paths))
	for i, path := range paths {
		found[i] = s.lookUp(path)
	}
	return found, nil
}

func (s *symbols) lookUp(path logix.Path) (found logix.Lookup) {
	t, name := tagsByKey[path.Key()], path.Segments[0].Name
	if name == switch1.String() && path.Program == "" {
		t = switch1
	}
	cell := &s.cells[t]
	switch {
	case t == noTag && name == "Valids" && path.Program == "":
		return logix.Lookup{Tag: logix.Tag{Path: path, Type: logix.DINT}}
	case t == noTag || t.isName() || !cell.isVisible() || t == decoy && !s.hasDecoy:
		return logix.Lookup{Err: logix.ErrNoTag}
	}
	switch found.Tag = (logix.Tag{Path: path, Type: cell.value.Type(), Access: cell.access}); {
	case t.isElement():
		found.Tag.Bounds = []int{elementCount}
	case t == switch1 && path.HasBit:
		found.Tag.Type = logix.BOOL
	case t == input:
		found.FaultBits = []logix.FaultBit{{Tag: logix.Tag{Path: faultPath, Type: logix.BOOL}}}
	case t == scoped:
		s.usesScoped = true
	case name == alias:
		found.Base = &aliasBase
	}
	return found
}

// check is what a driver finds after its reads.
func (c *controller) check(edition int) error {
	switch {
	case c.busy:
		return logix.ErrBusy
	case edition != c.edition:
		return logix.ErrProjectChanged
	}
	return nil
}

func (c *controller) read(t tag, now time.Duration) logix.Reading {
	cell := &c.cells[t]
	switch {
	case !cell.isVisible() || now < cell.refusesReadsUntil:
		return logix.Reading{Err: errRefused}
	case t == counter:
		cell.value = logix.Dint(int32(now / time.Millisecond))
	case t == wave:
		cell.value = logix.Dint(int32(waveAt(now)))
	case t == meter:
		cell.value = logix.Dint(int32(meterAt(now)))
	case t == flow:
		c.reads++
		cell.value = valueOf(cell.value.Type(), float64(c.reads*7919%modulus))
	case now < cell.overwrittenUntil:
		c.reads++
		c.set(t, float64(c.reads*7919%modulus), now)
	}
	return logix.Reading{Value: cell.value}
}

// write is by name, so it outlasts an edit if the type is the same.
func (c *controller) write(t tag, value logix.Value, now time.Duration) error {
	cell := &c.cells[t]
	if c.busy || cell.missing || cell.access != logix.ReadWrite || cell.value.Type() != value.Type() || now < cell.refusesWritesUntil {
		return errRefused
	}
	cell.value, cell.isStray = value, false
	return nil
}
