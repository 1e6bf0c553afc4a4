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
	edition int  // a download is under way
	busy    bool // counts reads, to give Flow and other writers a new value each time
	reads   uint64

	editedAt, downloadedAt, rivalAt, lostAt time.Duration
	disturbance
}

// stop is a time in which the controller was out of Run.
type stop struct {
	from, to time.Duration
	seenAt   time.Duration // when a gateway last saw it; 0 for never
	watched  time.Duration // for how long a gateway has seen it without a break
}

const never = time.Duration(math.MaxInt64 / 2)

// disturbance records until when a fault has disturbed a controller, a tag or a mapping. A mapping may be held for a
// limited time after a disturbance of something that it depends on.
type disturbance struct{ disturbedUntil time.Duration }

func (c *disturbance) disturb(until time.Duration) { c.disturbedUntil = max(c.disturbedUntil, until) }

// cell is one tag.
type cell struct {
	value   logix.Value
	access  logix.Access
	missing bool

	refusesReadsUntil, refusesWritesUntil time.Duration
	overwrittenUntil                      time.Duration // until then, another writer undoes each write
	disturbance

	past    []change      // its history, for the checks of sums and of results over time
	rises   int           // how often it went from 0 to another value
	strays  int           // how often anyone but a gateway has changed it
	strayAt time.Duration // when that last happened
	isStray bool          // it still holds that stray value
	// suspects are values that a gateway may rightly refuse to use: on_bad, and the value that a failed edge left behind.
	suspects   []float64
	author     // the gateway that last wrote it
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
	c.disturb(now)
}

// seeStop records that a read has shown a gateway Program mode.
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

// set is a write by anyone but a gateway.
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
	c.value, c.past = value, append(c.past, change{now, value.Float64()})
	if now > 0 {
		c.strays++
		c.strayAt = max(now, c.strayAt+1)
		c.isStray = true
	}
}

func (c *cell) suspect(value float64) {
	if !slices.Contains(c.suspects, value) {
		c.suspects = append(c.suspects, value)
	}
}

// note adds a value that a rung may have given the tag.
func (c *cell) note(value float64, now time.Duration) { c.past = append(c.past, change{now, value}) }

// since yields the values that the tag has had from some time on, newest first.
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
	usesScoped bool // the binding has looked up the program tag and found it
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
	found.Tag = logix.Tag{Path: path, Type: cell.value.Type(), Access: cell.access}
	switch {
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

// check returns the error that a driver would find after its reads, if the project has changed.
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
		cell.value = valueOf(cell.value.Type(), c.nextValue())
	case now < cell.overwrittenUntil:
		c.set(t, c.nextValue(), now)
	}
	return logix.Reading{Value: cell.value}
}

// nextValue returns a number that differs from one call to the next.
func (c *controller) nextValue() float64 {
	c.reads++
	return float64(c.reads * 7919 % modulus)
}

// write goes by the tag's name, so it still succeeds after an edit that leaves the type the same.
func (c *controller) write(t tag, value logix.Value, now time.Duration) error {
	cell := &c.cells[t]
	if c.busy || cell.missing || cell.access != logix.ReadWrite || cell.value.Type() != value.Type() || now < cell.refusesWritesUntil {
		return errRefused
	}
	cell.value, cell.isStray = value, false
	return nil
}
