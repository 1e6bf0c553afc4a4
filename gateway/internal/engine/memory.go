package engine

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"cptgw/gateway/internal/scan"
	"cptgw/gateway/saved"
	"cptgw/logix"
	"cptgw/mapping"
)

// memory is what the gateway remembers of one controller. It outlives plans,
// connections and the controller's entry and, once saved, the process.
type memory struct {
	saved.Controller // its lists are nil, since the maps below hold them

	user        *Controller // nil while no open controller has it
	programTags map[string]bool
	valids      map[string]*validTag // by key
	dests       map[string]*dest     // by key
	tallies     map[string]*tally    // by plan.Rung.TallyKey
	sweepAt     Time                 // 0 unless it has loops or tallies that no mapping runs
	isRestored  bool                 // it comes from the data folder
	hasWritten  bool                 // the controller has accepted a write of this process
	mustSave    bool                 // no write may leave before the next save

	isDirty bool         // its own fields must be saved
	dirty   saved.Lists  // the lists that must be saved
	byKey   []*dest      // the dests, sorted; nil after that map has changed
	spare   []saved.Dest // a buffer for saving

	talliesByKey []*tally // the same two for the tallies
	spareTallies []saved.Tally
}

// dest is a tag that the gateway writes, or has written.
type dest struct {
	scan.Dest
	owner   *Scan // nil if no scan writes it any more
	contest *contest
	total   *tally // nil unless it is the Dest of a total over time
	// recheckAt is the earliest time at which a reader that finds a stranger's value may wake the owner again.
	recheckAt Time
	judgedIn  uint32 // the tenure in which its loop was last taken over; see [Scan.judgeInherited]
	watched   bool   // any change from now on is an overwrite; see [Scan.isWatched]
	isRead    bool   // by some scan of the plan in force
	// lowInDoubt means that the tag has changed since Loop.Low was noted, so a later edge may have been acted on.
	lowInDoubt bool
	// isSavedRunning means that the last save shows the loop as running, so a restart would allow for later ticks.
	isSavedRunning bool
}

// droppedLoopTime is for how long, beyond its period, a loop is remembered after its mapping has been removed. If the mapping comes
// back within that time, it neither counts twice nor hides the gap.
const droppedLoopTime = 10 * time.Minute

func newMemory(of saved.Controller) *memory {
	of.ProgramTags, of.Valids, of.Dests, of.Tallies = nil, nil, nil, nil
	return &memory{Controller: of, valids: map[string]*validTag{}, dests: map[string]*dest{}, tallies: map[string]*tally{}}
}

func addressOf(c *mapping.Controller) string {
	return strings.ToLower(fmt.Sprint(c.Address, " ", c.Route))
}

// recall returns the memory of a controller: that of its name, or else of its address.
func (e *Engine) recall(c *Controller) *memory {
	name, address := c.Config.Name, addressOf(c.Config)
	i := slices.IndexFunc(e.memories, func(m *memory) bool { return m.user == nil && strings.EqualFold(m.Name, name) })
	if i < 0 {
		i = slices.IndexFunc(e.memories, func(m *memory) bool { return m.user == nil && m.Address == address && !e.isListed(m.Name) })
	}
	if i < 0 {
		var lastID int64
		for _, m := range e.memories {
			lastID = max(lastID, m.ID)
		}
		i, e.memories = len(e.memories), append(e.memories, newMemory(saved.Controller{ID: lastID + 1, Damaged: e.damaged}))
	}
	m := e.memories[i]
	m.user, m.Name, m.Address, m.isDirty = c, name, address, true
	return m
}

// release detaches the memory from a controller that has been closed.
func (m *memory) release(c *Controller) {
	c.noteLowConditions()
	m.user, m.dirty = nil, m.dirty|saved.Dests
	m.forgetValids(func(v *validTag) bool { return !v.mayBeTrue })
	m.dropTallies(c.e.now)
	for _, d := range m.dests {
		d.disown()
	}
}

// takesPresets reports whether someone else's value in the tag is one to go on from.
func (d *dest) takesPresets() bool { return d.total != nil || d.Loop != nil && d.Loop.Carried }

func (d *dest) disown() {
	d.owner, d.isRead, d.watched, d.Fallbacks, d.Driver, d.total = nil, false, false, nil, nil, nil
	if d.Ordinary, d.Result, d.ScannedAt = true, (scan.Sample{}), 0; d.Loop != nil {
		d.Loop.Group, d.Loop.Sum = nil, nil
	}
}

// sweep forgets the Dests that no mapping writes any more. It keeps one that a reader must not take for good data, and a loop whose
// mapping may come back. KeepsMore is for a plan that lacks some tags, and so cannot show which Dests are still in use.
func (m *memory) sweep(now Time, keepsMore bool) {
	count := len(m.dests)
	if m.sweepAt = 0; !keepsMore {
		m.sweepAt = m.sweepTallies(now)
	}
	maps.DeleteFunc(m.dests, func(_ string, d *dest) bool {
		if d.owner != nil || d.isRead || keepsMore && scan.IsSet(d.Unfit) {
			return false
		}
		if d.Loop == nil || !d.Loop.HasRun {
			return true
		}
		if keepsMore {
			return false
		}
		until := d.Loop.Tick + d.Loop.Period + droppedLoopTime
		m.sweepAt = max(m.sweepAt, until)
		return now >= until
	})
	if m.sweepAt <= now {
		m.sweepAt = 0
	}
	if len(m.dests) < count {
		m.byKey, m.dirty = nil, m.dirty|saved.Dests
	}
	if len(m.dests) < count/2 {
		m.dests, m.spare = maps.Collect(maps.All(m.dests)), nil // a map never shrinks
	}
}

func (m *memory) eachLoop(visit func(*scan.Loop)) {
	for _, d := range m.dests {
		if d.Loop != nil {
			visit(d.Loop)
			m.dirty |= saved.Dests
		}
	}
}

// forgetValues drops what is known of the tags' values, after another gateway has written them.
func (m *memory) forgetValues() {
	for _, d := range m.dests {
		d.Stored, d.Sent, d.Unfit, d.Displaced = logix.Value{}, logix.Value{}, logix.Value{}, logix.Value{}
		d.Replaced = logix.Value{}
		d.contest, d.Contested, d.watched = nil, false, false
		d.judgedIn = 0 // the tenures are counted from 0 again when a reload opens the controller anew
		if l := d.Loop; l != nil {
			*l = scan.Loop{Period: l.Period, Group: l.Group, Sum: l.Sum, Carried: l.Carried}
		}
	}
	for _, v := range m.valids {
		v.mayBeTrue = true
	}
	m.Damaged, m.isDirty, m.dirty = false, true, m.dirty|saved.Dests
}
