package plan

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// purpose is why the gateway writes a tag.
type purpose uint8

const (
	forDest purpose = iota
	forValid
	forHeartbeat
)

// String returns the key in the configuration.
func (p purpose) String() string { return [...]string{"dest", "valid", "heartbeat"}[p] }

// claim is the intent to write one tag for one purpose. Claims are compared here because the configuration's text cannot
// show every clash: a name in a program may turn out to be a controller tag.
type claim struct {
	purpose purpose
	name    *name
	task    *Task
	mapping *mapping.Mapping // nil for the heartbeat
	indexed *expr.Operand    // Dest, if it has computed subscripts
	clash   *claim           // another claim that fights over the tag; nil if there is none
	inOwner bool             // the tag is part of the controller's owner tag
}

// claims are all the writes that a job intends.
type claims struct {
	byPurpose map[claimKey]*claim
	fixed     map[string]*claim   // by key, the fixed Dests and the heartbeat; filled only if Request.Raised has tags
	indexed   map[string][]*claim // by shape, the Dests with computed subscripts
	valids    map[string]bool     // by key
}

type claimKey struct {
	mapping *mapping.Mapping
	purpose purpose
}

func (b *binder) collectClaims(names []taskNames, heartbeat *name) {
	b.claims = claims{make(map[claimKey]*claim, b.Job.mappingCount()), map[string]*claim{}, map[string][]*claim{}, map[string]bool{}}
	var ownerPrefix string
	if owner := b.Job.Controller.Owner; owner != nil {
		ownerPrefix = owner.Key() + "["
	}
	var resolved []*claim
	stake := func(c *claim) {
		b.byPurpose[claimKey{c.mapping, c.purpose}] = c
		if c.name.Err != nil {
			return
		}
		resolved, c.inOwner = append(resolved, c), ownerPrefix != "" && strings.HasPrefix(c.name.key, ownerPrefix)
		switch {
		case c.purpose == forValid:
			b.valids[c.name.key] = true
		case c.indexed != nil:
			b.indexed[c.shape()] = append(b.indexed[c.shape()], c)
		case len(b.Raised) > 0:
			b.fixed[c.name.key] = c
		}
	}
	for i, t := range b.Job.Tasks {
		for j, m := range t.Mappings {
			if !b.writes(m) {
				continue
			}
			rung := &names[i].rungs[j]
			stake(&claim{purpose: forDest, name: rung.dest, task: t, mapping: m, indexed: rung.indexed})
			if rung.valid != nil {
				stake(&claim{purpose: forValid, name: rung.valid, task: t, mapping: m})
			}
		}
	}
	if heartbeat != nil {
		stake(&claim{purpose: forHeartbeat, name: heartbeat})
	}
	findClashes(resolved)
}

// covers reports whether the job writes a tag, or the integer that holds it.
func (all *claims) covers(n *name) bool {
	asked := &claim{name: n}
	return all.valids[n.key] || all.fixed[n.whole().key] != nil || slices.ContainsFunc(all.indexed[asked.shape()], asked.overlaps)
}

// findClashes marks the claims that would fight over a tag. Both claims lose, because the gateway cannot know which of
// them is the mistake.
func findClashes(claims []*claim) {
	// Only one claim of each kind is compared, so that thousands of mappings may share a tag at little cost.
	firstOf := make(map[claimKind]*claim, len(claims))
	var distinct []*claim
	for _, c := range claims {
		if kind := c.kind(); firstOf[kind] == nil {
			firstOf[kind], distinct = c, append(distinct, c)
		}
	}
	compareFixed(distinct)
	compareIndexed(distinct)
	for _, c := range claims {
		c.clash = firstOf[c.kind()].clash
	}
}

// claimKind is equal for claims that clash with the same other claims.
type claimKind struct {
	task    *Task
	purpose purpose
	key     string
}

func (c *claim) kind() claimKind {
	kind := claimKind{c.task, c.purpose, c.name.key}
	if c.indexed != nil {
		kind.key += fmt.Sprint(computedSubscripts(*c.indexed))
	}
	return kind
}

func compareFixed(claims []*claim) {
	byTag := make(map[string][]*claim, len(claims))
	for _, c := range claims {
		key := c.name.whole().key
		for _, other := range byTag[key] {
			c.compare(other)
		}
		byTag[key] = append(byTag[key], c)
	}
}

func compareIndexed(claims []*claim) {
	indexed := map[string][]*claim{}
	for _, c := range claims {
		if c.indexed != nil {
			indexed[c.shape()] = append(indexed[c.shape()], c)
		}
	}
	if len(indexed) == 0 {
		return
	}
	for _, c := range claims {
		for _, other := range indexed[c.shape()] {
			c.compare(other)
		}
	}
}

func (c *claim) compare(other *claim) {
	if (c.task != other.task || c.purpose != other.purpose) && c.overlaps(other) {
		c.clash, other.clash = other, c
	}
}

func (c *claim) shape() string { return shapeOf(c.name.base()) }

// overlaps reports whether two claims of the same shape may name the same element and bit.
func (c *claim) overlaps(other *claim) bool {
	a, b := c.name.base(), other.name.base()
	if a.HasBit && b.HasBit && a.Bit != b.Bit {
		return false
	}
	theirs := b.Subscripts()
	for i, subscript := range a.Subscripts() {
		if subscript != theirs[i] && !c.computes(i) && !other.computes(i) {
			return false
		}
	}
	return true
}

func (c *claim) computes(subscript int) bool {
	// The base of an alias may have further subscripts in front.
	return c.indexed != nil && c.indexed.Computed(subscript-len(c.name.base().Subscripts())+len(c.indexed.Path.Subscripts()))
}

// check returns why the tag cannot serve the claim, or nil if it can.
func (c *claim) check() error {
	if c.purpose == forValid && c.name.outerErr != nil {
		return c.name.outerErr // suggest the controller's scope, in which cptgw ladder makes valid tags
	} else if c.name.Err != nil {
		return c.name.Err
	}
	tag := c.name.Tag
	if err := tag.CheckKeepsValue(); err != nil {
		return err
	}
	switch {
	case c.purpose == forValid && tag.Type != logix.BOOL:
		return fmt.Errorf("%s has type %s; valid needs a BOOL or a bit", tag.Path, tag.Type)
	case c.purpose == forHeartbeat && tag.Type != logix.DINT:
		return fmt.Errorf("%s has type %s; heartbeat needs a DINT", tag.Path, tag.Type)
	case c.inOwner:
		return fmt.Errorf("%s is in the owner tag, which only the gateways' lease may write; choose another tag", tag.Path)
	case c.clash == nil:
		return nil
	case c.clash.mapping == nil:
		return fmt.Errorf("%s is also the controller's heartbeat; give each its own tag", tag.Path)
	case c.clash.purpose != c.purpose:
		return fmt.Errorf("%s is also written through the %s of mapping %s; give each its own tag", tag.Path, c.clash.purpose, c.clash.mapping.Name)
	}
	return fmt.Errorf("%s is also written by mapping %s, every %s; give both the same period, or each its own tag",
		tag.Path, c.clash.mapping.Name, c.clash.task.Period)
}
