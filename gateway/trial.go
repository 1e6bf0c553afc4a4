package gateway

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"cptgw/expr"
	"cptgw/gateway/desk"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Trial runs configurations for one scan on the controllers' live values. It reads each tag only once, so that all its runs see the
// same values. Results go into copies of the tags, and a Trial has no way to write to a controller.
type Trial struct {
	g         *Gateway
	snapshots map[string]*snapshot // by address and route
}

// TrialResult is what one scan made of a mapping.
type TrialResult struct {
	State   terms.State
	Value   logix.Value // zero if the mapping is held or disabled
	IsInput bool        // the mapping has over_time, and Value is that of its expression
	Reason  func() string
}

// NewTrial returns a trial that has read nothing yet. Only one goroutine may use it.
func (g *Gateway) NewTrial() *Trial { return &Trial{g, map[string]*snapshot{}} }

// mostTrialRounds bounds a trial. After each round it reads the tags that the round lacked, such as the elements to which computed
// subscripts have led, and runs again.
const mostTrialRounds = 6

// Run returns the results of some mappings of a configuration. The mappings that feed them run too.
func (t *Trial) Run(config *mapping.Config, wanted []*mapping.Mapping) map[*mapping.Mapping]TrialResult {
	results := map[*mapping.Mapping]TrialResult{}
	if len(wanted) == 0 {
		return results
	}
	part, copies, projects := partFor(config, wanted), map[*mapping.Controller]*tagCopies{}, map[*mapping.Controller]desk.Project{}
	for _, c := range part.Controllers {
		key := strings.ToLower(c.Address) + " " + c.Route.String()
		if t.snapshots[key] == nil {
			t.snapshots[key] = &snapshot{readings: map[string]logix.Reading{}, unread: map[string]logix.Tag{}}
			t.snapshots[key].project, t.snapshots[key].err = t.g.liveProjectOf(c)
		}
		copies[c] = &tagCopies{snapshot: t.snapshots[key], controller: c}
		projects[c] = copies[c]
	}
	d, now := desk.AsItIs(part, projects), time.Now()
	for round, isWhole := 0, false; !isWhole && round < mostTrialRounds; round++ {
		for _, c := range copies {
			c.memory = map[string]*logix.Reading{}
		}
		d.Start(now)
		d.Scan(now, now.Add(time.Minute))
		isWhole = true
		for _, c := range copies {
			isWhole = !c.readLacking() && isWhole
		}
	}
	for _, m := range wanted {
		if err := copies[m.Controller].err; err != nil {
			results[m] = TrialResult{State: terms.StateOffline, Reason: err.Error}
		} else {
			results[m] = trialResultOf(d.Result(m))
		}
	}
	return results
}

func trialResultOf(r *desk.Result) TrialResult {
	result := TrialResult{State: r.State(), Reason: r.Reason}
	if r.Mapping.OverTime != nil { // a result over a single sample says nothing, so the sample itself is shown
		if explanation := r.Explain(); explanation != nil && result.State != terms.StateMathFault {
			return TrialResult{State: terms.StateOK, Value: explanation.Result.Value, IsInput: true, Reason: func() string { return "" }}
		}
	}
	if result.State != terms.StateDisabled {
		result.Value = r.Value()
	}
	return result
}

// partFor returns a configuration with only the wanted mappings and those that may feed them, so that a small change reads few tags.
// It matches tags by the first name of their paths, which may keep too many mappings but never too few.
func partFor(config *mapping.Config, wanted []*mapping.Mapping) *mapping.Config {
	type root struct{ controller, name string }
	rootOf := func(m *mapping.Mapping, operand expr.Operand) root {
		return root{strings.ToLower(cmp.Or(operand.Controller, m.Controller.Name)), strings.ToLower(operand.Path.Segments[0].Name)}
	}
	writers := map[root][]*mapping.Mapping{}
	for m := range mapping.WithPrevious(config.Mappings) {
		if m.Dest != nil {
			key := rootOf(m, m.DestOperand())
			writers[key] = append(writers[key], cmp.Or(m.Closes, m))
		}
	}
	kept, controllers := map[*mapping.Mapping]bool{}, map[string]bool{}
	for pending := slices.Clone(wanted); len(pending) > 0; pending = pending[1:] {
		m := pending[0]
		if kept[m] {
			continue
		}
		kept[m], controllers[strings.ToLower(m.Controller.Name)] = true, true
		for _, operand := range plan.Operands(m) {
			if named := m.Named(operand); named != nil {
				pending = append(pending, named)
				continue
			}
			key := rootOf(m, operand)
			pending, controllers[key.controller] = append(pending, writers[key]...), true
			delete(writers, key)
		}
	}
	part := *config
	part.Controllers = slices.DeleteFunc(slices.Clone(config.Controllers), func(c *mapping.Controller) bool { return !controllers[strings.ToLower(c.Name)] })
	part.Mappings = slices.DeleteFunc(slices.Clone(config.Mappings), func(m *mapping.Mapping) bool { return !kept[m] })
	return &part
}

// snapshot is what a trial has read of one controller.
type snapshot struct {
	project  liveProject
	err      error                    // why the controller cannot be read
	readings map[string]logix.Reading // by the key of the base tag
	unread   map[string]logix.Tag     // the tags that a round has lacked
}

// readLacking reads the tags that the last round lacked, and reports whether there were any.
func (s *snapshot) readLacking() bool {
	if len(s.unread) == 0 || s.err != nil {
		return false
	}
	keys := slices.Sorted(maps.Keys(s.unread))
	tags, readings := make([]logix.Tag, len(keys)), make([]logix.Reading, len(keys))
	for i, key := range keys {
		tags[i] = s.unread[key]
	}
	_, s.err = s.project.driver.NewBatch(tags).ReadBy(s.project.ctx, readings, time.Time{})
	for i, key := range keys {
		if s.err != nil {
			readings[i].Err = s.err
		}
		if readings[i].Err != nil {
			readings[i].Value = logix.FromBits(tags[i].Type, 0) // the desk needs the tag's type even so
		}
		s.readings[key] = readings[i]
	}
	clear(s.unread)
	return true
}

// tagCopies is a [desk.Project] whose tags start as a snapshot has them.
type tagCopies struct {
	*snapshot
	controller *mapping.Controller
	memory     map[string]*logix.Reading
}

func (c *tagCopies) Identity() logix.Identity {
	identity := c.project.identity
	identity.Family = cmp.Or(c.controller.Family, identity.Family, logix.Family5580)
	return identity
}

func (c *tagCopies) Lookup(path logix.Path) logix.Lookup {
	if c.err == nil {
		var found []logix.Lookup
		if found, c.err = c.project.driver.Lookup(c.project.ctx, []logix.Path{path}); c.err == nil {
			return found[0]
		}
	}
	return logix.Lookup{Err: c.err}
}

// Tag returns the copy of a tag. A tag that has not been read yet is 0 in this round, and is read before the next.
func (c *tagCopies) Tag(path logix.Path) desk.Tag {
	whole := path.WithoutBit()
	found := c.Lookup(whole)
	key := cmp.Or(found.Base, &whole).Key()
	if c.memory[key] == nil {
		reading, isRead := c.readings[key]
		if !isRead {
			reading = logix.Reading{Value: logix.FromBits(cmp.Or(found.Tag.Type, logix.DINT), 0), Err: found.Err}
			// The heartbeat is never read, and stays 0. Otherwise the engine would wait to see whether another gateway moves it.
			if beat := c.controller.Heartbeat; found.Err == nil && (beat == nil || beat.Key() != whole.Key()) {
				c.unread[key] = found.Tag
			}
		}
		c.memory[key] = &reading
	}
	return desk.Tag{Whole: c.memory[key], Bit: path.Bit, HasBit: path.HasBit}
}
