package simulation

import (
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/logix"
)

// NewPlant returns one controller and a configuration for it, for the simulation of pairs. now returns the true time.
// drift is the fraction by which a gateway's clock may run fast or slow.
func NewPlant(seed uint64, now func() time.Duration, drift float64, report *Report) *Plant {
	d := newDice(seed)
	c := d.config(1, seed, 8*time.Minute)
	c.controllers[0].heartbeat = true
	c.slowDown()
	p := newPlant(c, now, report)
	p.drift, p.dice, p.isPaired = drift, d, true
	return p
}

// slowDown lengthens short periods. They cost many cycles, and the cases with one gateway cover them.
func (c *config) slowDown() {
	for i := range c.rungs {
		c.rungs[i].period = max(c.rungs[i].period, 250*time.Millisecond)
	}
}

// String returns the configuration.
func (p *Plant) String() string { return p.file.String() }

// Stir makes one random event happen: ladder changes a source, a tag refuses requests, or someone else writes a Dest.
func (p *Plant) Stir() {
	e := p.dice.event(pick(p.dice, ladderSets, ladderSets, ladderSets, ladderSets, ladderSets, readRefused, writeRefused, strayWrite), p.file)
	p.recordEvent(&e)
	p.applyToTag(&e)
}

// Edit changes the file, which each gateway loads at its next start or [Gateway.Reload].
func (p *Plant) Edit() {
	e := p.dice.event(pick(p.dice, addMapping, addMapping, dropMapping, changeMapping, moveMapping, changePeriod, renameMappings), p.file)
	p.recordEvent(&e)
	p.file = p.file.edited(&e).clone()
	p.file.slowDown()
	p.file.edition++
}

// SetRunning puts the controller in Run or in Program.
func (p *Plant) SetRunning(running bool) { p.controllers[0].setRunning(running, p.now()) }

// Spoil sometimes loses or damages a data folder. No gateway may be using the folder.
func (p *Plant) Spoil(folder *Folder) {
	if k := pick(p.dice, folderLost, folderDamaged); p.dice.chance(10) {
		p.recordEvent(&event{kind: k})
		folder.wipe(k == folderDamaged)
	}
}

// Start returns a gateway that is connected to the controller, and stands by. Its clock must be above zero.
func (p *Plant) Start(clock func() time.Duration, folder *Folder) *Gateway {
	if p.file.hasOverTime && p.dice.chance(40) {
		p.setClock(folder, pick(p.dice, 0, p.dice.upTo(4*time.Second)-2*time.Second, p.dice.upTo(50*time.Second)-25*time.Second)-folder.clockError, nil)
	}
	g := p.newGateway(clock, folder, false)
	jobs, listed := g.arrange(p.file)
	g.call(func() { g.engine.List(listed) })
	g.reference.suspend(g.open(0, p.file.controllers[0], jobs[0]).index)
	g.Connect()
	return g
}

var ownerTag = pathOf("Owner")

// Connect begins a session, unless one is going on. An exchange that fails ends it.
func (g *Gateway) Connect() {
	l := g.links[0]
	if !l.isConnected() {
		g.load(l)
		l.wantsPlan = true
	}
	for l.wantsPlan {
		g.install(l, g.bindRequest(l))
	}
}

// Reload has the gateway load the latest file.
func (g *Gateway) Reload() {
	jobs, listed := g.arrange(g.plant.file)
	g.configure(g.links[0], jobs[0])
	g.call(func() { g.engine.List(listed) })
	if l := g.links[0]; l.wantsPlan && l.isConnected() {
		g.Connect()
	}
}

// Digest is equal for gateways that have loaded the same file.
func (g *Gateway) Digest() uint32 { return uint32(g.file.edition) }

// UpToDate reports whether the gateway's valid tags and sums are current.
func (g *Gateway) UpToDate() (is bool) {
	g.call(func() { is = g.links[0].controller.UpToDate() })
	return is
}

// LastTenure returns the mark of the gateway's last claim, which may be from before a restart.
func (g *Gateway) LastTenure() uint64 { return g.links[0].controller.LastTenure() }

// Polled passes on the mode that a read of the owner tag has shown.
func (g *Gateway) Polled(running bool) {
	mode := logix.ModeProgram
	if running {
		mode = logix.ModeRun
	}
	if !g.links[0].isConnected() && !g.links[0].controller.IsStandby() {
		return // its tenure is about to end
	}
	g.Connect()
	if l := g.links[0]; !running || l.controller.Mode != mode {
		if !running {
			g.plant.controllers[0].seeStop(g.plant.now()-time.Millisecond, g.plant.now())
		}
		g.call(func() { l.controller.SetMode(mode) })
	}
}

// Take gives the gateway the right to write. watched means that nothing kept the gateway from seeing when the previous
// owner stopped.
func (g *Gateway) Take(s engine.Succession, watched bool) {
	g.reference.takeOver(s.Follows, s.Blank, watched)
	g.take(g.links[0], s)
}

// MayFollow reports whether the gateway may send requests while it stands by.
func (g *Gateway) MayFollow() bool { return g.file.hasOverTime }

// SetHasOwner tells a standby whether another gateway writes.
func (g *Gateway) SetHasOwner(has bool) { g.call(func() { g.links[0].controller.SetHasOwner(has) }) }

// StandBy takes the right to write away.
func (g *Gateway) StandBy() { g.standBy(g.links[0]) }

// Finish lets the cycles under way end. It begins no new cycle, except one that clears the valid tags.
func (g *Gateway) Finish(clearValid bool) { g.finish(g.links[0], clearValid) }

// Disturb tells the reference of a disturbance that it cannot see for itself: a slow or failed exchange, or a late
// wake-up.
func (g *Gateway) Disturb() { g.plant.controllers[0].disturb(g.plant.now()) }
