package simulation

import (
	"slices"
	"time"

	"cptgw/gateway/saved"
)

// These are the times of packages gateway and datafolder.
const (
	saveInterval = 500 * time.Millisecond
	stampLead    = time.Second // by how much RanUntil may be late after a crash
)

// Folder is a model of a data folder. The zero Folder is empty.
type Folder struct {
	Host string // names its gateway in a trace, where there are several

	memory     saved.Memory
	fullUntil  time.Duration
	clockError time.Duration // of its computer
	wasDamaged bool

	knowledge        [maxControllers]knowledge // as of the last save
	tallies          []*tally                  // likewise
	savedAt, endedAt time.Duration
	ending           ending // of the gateway that last used it
}

// ending is how a gateway ended, for its successor's promises.
type ending uint8

const (
	withoutTrace ending = iota // or there was none
	stopped
	crashed
	unsaved // its last saves failed
	damaged
)

func (f *Folder) wipe(leavesDamage bool) {
	ranUntil := f.memory.RanUntil
	if *f = (Folder{Host: f.Host, fullUntil: f.fullUntil, clockError: f.clockError, wasDamaged: leavesDamage}); leavesDamage {
		f.memory, f.ending = saved.Memory{Damaged: true, RanUntil: ranUntil}, damaged
	}
}

func (f *Folder) store(changes []saved.Change) {
	f.memory.Damaged = f.memory.Damaged && len(changes) == 0
	for _, change := range changes {
		i := slices.IndexFunc(f.memory.Controllers, func(c saved.Controller) bool { return c.ID == change.ID })
		if i < 0 {
			i, f.memory.Controllers = len(f.memory.Controllers), append(f.memory.Controllers, saved.Controller{})
		}
		next, old := change.Controller, &f.memory.Controllers[i]
		next.ProgramTags = replaced(old.ProgramTags, change.ProgramTags, change.Lists&saved.ProgramTags)
		next.Valids = replaced(old.Valids, change.Valids, change.Lists&saved.Valids)
		next.Dests = replaced(old.Dests, change.Dests, change.Lists&saved.Dests)
		next.Tallies = replaced(old.Tallies, change.Tallies, change.Lists&saved.Tallies)
		*old = next
	}
}

func replaced[T any](old, changed []T, named saved.Lists) []T {
	if named == 0 {
		return old
	}
	return append(old[:0], changed...)
}

// skew turns the gateway's time into the calendar's.
func (g *Gateway) skew() time.Duration { return time.Duration(g.reference.wall()) - g.clock() }

func (g *Gateway) restore() {
	g.engine.SetTime(g.clock())
	g.engine.SetSkew(g.skew())
	g.engine.Restore(g.folder.memory)
	g.saveAt = g.clock() + saveInterval
}

// saveIfDue comes before each call of the engine. That does not change between calls, so it
// is as if the save had been made on time.
func (g *Gateway) saveIfDue() {
	if now := g.clock(); now >= g.saveAt {
		g.save()
		g.saveAt += (now - g.saveAt).Truncate(saveInterval) + saveInterval
	}
}

func (g *Gateway) save() {
	g.engine.SetSkew(g.skew())
	f, changes := g.folder, g.engine.Unsaved()
	if g.saveFailed = g.plant.now() < f.fullUntil; g.saveFailed {
		g.engine.NotSaved(changes)
		return
	}
	f.store(changes)
	f.savedAt, f.knowledge, f.tallies = g.plant.now(), g.reference.knowledge, cloneTallies(g.reference.tallies)
}

// setClock sets that of a folder's computer, on which a gateway may be running.
func (p *Plant) setClock(f *Folder, by time.Duration, g *Gateway) {
	if g != nil {
		g.saveIfDue()
	}
	f.clockError, p.clockSetAt = f.clockError+by, p.now()
	for i := 0; g != nil && i < len(g.reference.tallies); i++ {
		g.reference.tallies[i].noteClock(f.clockError)
	}
}

// End ends the process. If that is in order, its scans have ended before.
func (g *Gateway) End(inOrder bool) {
	f, ranUntil := g.folder, g.plant.now()
	f.endedAt = ranUntil
	if g.saveIfDue(); inOrder {
		g.save()
		f.ending = stopped
	} else {
		f.ending, ranUntil = crashed, ranUntil+g.plant.dice.upTo(stampLead)
	}
	if f.memory.RanUntil = time.Unix(0, int64(g.plant.epoch.add(ranUntil+f.clockError))); g.saveFailed {
		f.ending = unsaved
	}
	for _, r := range g.runners {
		g.endCycle(r, false)
	}
}
