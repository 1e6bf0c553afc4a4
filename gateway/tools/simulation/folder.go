package simulation

import (
	"slices"
	"time"

	"cptgw/gateway/saved"
)

// These times copy those of packages gateway and datafolder.
const (
	saveInterval = 500 * time.Millisecond
	stampLead    = time.Second // after a crash, RanUntil may be late by up to this
)

// Folder is a model of a data folder. The zero Folder is empty.
type Folder struct {
	Host string // names its gateway in a trace, where there are several

	memory      saved.Memory
	fullUntil   time.Duration
	clockError  time.Duration // how far its computer's clock is ahead of the true date
	wasWiped    bool          // it has been lost or damaged
	mayLackARun bool          // it was wiped, or its last saves failed, before the present process started

	knowledge        [maxControllers]knowledge // as of the last save
	tallies          []*tally                  // also as of the last save
	savedAt, endedAt time.Duration
	ending           ending // how the gateway that last used the folder ended
}

// ending is how a gateway ended, which decides what can be asked of the next one.
type ending uint8

const (
	withoutTrace ending = iota // the folder is lost, or no gateway has used it
	stopped
	crashed
	unsaved // its last saves failed
	damaged
)

func (f *Folder) wipe(leavesDamage bool) {
	ranUntil := f.memory.RanUntil
	*f = Folder{Host: f.Host, fullUntil: f.fullUntil, clockError: f.clockError, wasWiped: true, mayLackARun: true}
	if leavesDamage {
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

// skew returns what must be added to the gateway's clock to get the computer's date.
func (g *Gateway) skew() time.Duration { return time.Duration(g.reference.wall()) - g.clock() }

func (g *Gateway) restore() {
	g.engine.SetTime(g.clock())
	g.engine.SetSkew(g.skew())
	g.engine.Restore(g.folder.memory)
	g.saveAt = g.clock() + saveInterval
}

// saveIfDue runs before each call of the engine. The engine does not change between calls, so a late save here equals a
// save that was made on time.
func (g *Gateway) saveIfDue() {
	if now := g.clock(); now >= g.saveAt {
		g.save()
		g.saveAt += (now - g.saveAt).Truncate(saveInterval) + saveInterval
	}
}

func (g *Gateway) save() {
	g.engine.SetSkew(g.skew())
	f, changes := g.folder, g.engine.Unsaved()
	g.saveFailed = g.plant.now() < f.fullUntil
	if g.saveFailed {
		g.engine.NotSaved(changes)
		return
	}
	f.store(changes)
	f.savedAt, f.knowledge, f.tallies = g.plant.now(), g.reference.knowledge, cloneTallies(g.reference.tallies)
}

// setClock moves the clock of a folder's computer. g is the gateway that runs there, or nil.
func (p *Plant) setClock(f *Folder, by time.Duration, g *Gateway) {
	if g != nil {
		g.saveIfDue()
	}
	f.clockError, p.clockSetAt = f.clockError+by, p.now()
	for i := 0; g != nil && i < len(g.reference.tallies); i++ {
		g.reference.tallies[i].noteClock(f.clockError)
	}
}

// End ends the process. For an orderly stop, the caller has let its scans finish first.
func (g *Gateway) End(inOrder bool) {
	f, ranUntil := g.folder, g.plant.now()
	f.endedAt = ranUntil
	g.saveIfDue()
	if inOrder {
		g.save()
		f.ending = stopped
	} else {
		f.ending, ranUntil = crashed, ranUntil+g.plant.dice.upTo(stampLead)
	}
	f.memory.RanUntil = time.Unix(0, int64(g.plant.epoch.add(ranUntil+f.clockError)))
	if g.saveFailed {
		f.ending = unsaved
	}
	if len(f.memory.Controllers) == 0 && !f.memory.Damaged { // nothing was ever saved, which is as if the folder had been lost
		f.ending, f.wasWiped = withoutTrace, true
	}
	f.mayLackARun = f.ending == withoutTrace || f.ending == unsaved
	for _, r := range g.runners {
		g.endCycle(r, false)
	}
}
