package engine

import (
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
)

// following is how much a standby reads and computes. It never writes.
type following uint8

const (
	followsNothing following = iota
	followsTallies           // what its results over time rest on, so that they are whole when it takes over
	followsAll               // another controller's rungs need its tags
)

// SetHasOwner tells a standby whether another gateway writes to the controller.
func (c *Controller) SetHasOwner(hasOwner bool) {
	if hasOwner != c.hasOwner && c.Following() {
		c.interrupt()
	}
	c.hasOwner = hasOwner
}

// Following reports whether this gateway scans a controller to which it does not write.
func (c *Controller) Following() bool { return c.following != followsNothing }

// ServesWriter reports whether this gateway follows the controller for the sake of one to which it writes.
func (c *Controller) ServesWriter() bool { return c.Following() && c.isReadByWriter }

func (s *Scan) follows() bool {
	return s.c.following == followsAll || s.c.following == followsTallies && s.plan.Followed != nil
}

func (c *Controller) hasTallies() bool {
	return c.plan != nil && !c.e.Options.Once && slices.ContainsFunc(c.plan.Scans, func(p *plan.Scan) bool { return len(p.Tallies) > 0 })
}

// updateFollowing has a standby read and compute only while a writer needs its tags, or for its results over time.
func (c *Controller) updateFollowing() {
	needed := map[*Controller]bool{}
	var need func(*Controller)
	need = func(reader *Controller) {
		for _, name := range reader.Job.Remotes {
			if source := c.e.byName[name]; source != nil && !needed[source] {
				needed[source] = true
				need(source)
			}
		}
	}
	for _, member := range c.linked {
		if !member.closed && member.right != standby {
			need(member)
		}
	}
	for _, member := range c.linked {
		member.isReadByWriter = needed[member]
	}
	for _, member := range c.linked {
		if !member.closed && member.hasTallies() && member.plan.FollowsImports {
			need(member)
		}
	}
	for _, member := range c.linked {
		follows := followsNothing
		switch {
		case member.right != standby || member.closed:
		case needed[member]:
			follows = followsAll
		case member.hasTallies():
			follows = followsTallies
		}
		if follows != member.following {
			member.following = follows
			member.interrupt()
		}
	}
}

// follow is the commit of a standby, which computes only to learn which of the owner's Dests are held. It moves no loop, and lets
// readers use the values that the owner has written.
func (s *Scan) follow() {
	cy := s.cycle
	for i := range cy.result.Dests {
		d := &cy.result.Dests[i]
		valid := s.plan.Rungs[d.Driver].Valid
		switch {
		case d.Action != scan.Store || s.plan.IsResult(d.Slot):
		case !s.c.hasOwner:
			cy.result.FailWrite(s.plan, d, terms.StateWaiting, errNoOwner)
		case valid != plan.NoSlot && s.tags[valid].Value != isTrue:
			cy.result.FailWrite(s.plan, d, terms.StateWaiting, errOwnerDoubts)
		}
	}
	cy.result.LeaveGroupsAlone()
	scan.Commit(s.plan, &s.memory, &cy.clock, &cy.result)
	for i := range cy.result.Dests {
		if d := &cy.result.Dests[i]; d.Action == scan.Store && !s.plan.IsResult(d.Slot) {
			s.memory.Dests[d.Slot].Ordinary = d.Usable()
		}
	}
}
