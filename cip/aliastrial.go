package cip

import (
	"cmp"
	"context"
	"slices"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// trialRounds is how many times an alias and its base are compared before they count as different.
// They are read by two services, and ladder or a module can change the value in between.
const trialRounds = 5

// The two sides of a trial.
const (
	byAlias = iota
	byBase
)

// trial compares one value of an alias with the same value of its likely base.
type trial struct {
	alias  *Alias
	value  logix.Path // the value to compare, by a path that starts with the alias
	places [2]place   // of that value, by side

	readings  [2]logix.Reading // the latest, by side
	unsettled bool             // a difference proves nothing, because the value changed between rounds or the controller was busy
}

// confirmBases sets Doubt for each alias that never reads the same as its likely base.
func (c *Client) confirmBases(ctx context.Context, p *project, trials []*trial) error {
	trials = slices.DeleteFunc(trials, func(t *trial) bool {
		err := t.locate(p)
		if err != nil {
			t.alias.Base, t.alias.Doubt = logix.Path{}, err
		}
		return err != nil
	})
	for round := 0; round < trialRounds && len(trials) > 0; round++ {
		if err := c.readPairs(ctx, p, trials); err != nil {
			return err
		}
		trials = slices.DeleteFunc(trials, func(t *trial) bool {
			return t.readings[byAlias].Err == nil && t.readings[byAlias] == t.readings[byBase]
		})
	}
	for _, t := range trials {
		if t.unsettled {
			t.alias.Doubt = errUnsettled
		} else {
			t.alias.Base, t.alias.Doubt = logix.Path{}, cmp.Or(t.readings[byAlias].Err, t.readings[byBase].Err, errDiffers)
		}
	}
	return nil
}

func (t *trial) locate(p *project) error {
	for i, path := range []logix.Path{t.value, catalog.Rebase(t.value, t.alias.Base)} {
		found, err := catalog.Resolve(p, path, nil)
		if err != nil {
			return &lockedError{p, err}
		}
		if t.places[i], err = p.locate(found.Tag); err != nil {
			return err
		}
	}
	return nil
}

// readPairs reads each alias and then its base by name, with nothing between them.
func (c *Client) readPairs(ctx context.Context, p *project, trials []*trial) error {
	var k packer
	k.reset(&p.abilities)
	for _, t := range trials {
		for _, at := range t.places {
			k.add(wire.AppendRead(nil, wire.AppendTagPath(nil, at.path, 0), 1), readReplySize(at.word, 1))
		}
	}
	k.flush()
	p.unchecked = true
	return c.run(ctx, &exchange{messages: k.messages}, func(i int, reply wire.Reply) error {
		return k.unpack(i, reply, func(service int, reply wire.Reply) error { return trials[service/2].take(service%2, reply) })
	})
}

func (t *trial) take(side int, reply wire.Reply) error {
	at, last := t.places[side], t.readings[side]
	data, err := elementsOf(reply, at.path, at.word, 1)
	if err != nil {
		t.readings[side], t.unsettled = logix.Reading{Err: err}, t.unsettled || isTransient(reply.Status)
		if needsLoad(err) {
			return err
		}
		return nil
	}
	t.readings[side] = logix.Reading{Value: valueAt(data, at.word, at.bit)}
	if wasRead := last.Value.Type() != 0; wasRead && side == byAlias && last != t.readings[side] {
		t.unsettled = true
	}
	return nil
}
