package cip

import (
	"context"
	"errors"
	"slices"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

// No manual says how a controller shows an alias. pycomm3 takes a clear bit 26
// of symbol attribute 6 for one, and attribute 3 looks like the address of the
// data. A tag therefore counts as an alias only if it has that mark, its address lies in
// exactly one base tag, and the two read the same value. Otherwise it is an ordinary tag.

// Alias is a tag that the controller marks as an alias.
type Alias struct {
	Path logix.Path
	Base logix.Path // if Doubt is set, Base is empty or unconfirmed
	// Doubt is nil if the base is confirmed. Otherwise it says why not, and Lookup gives no Base for the tag.
	Doubt error
}

var (
	errNoAddress  = errors.New("it has no address")
	errNoneIsBase = errors.New("no tag is marked as a base tag")
	errDiffers    = errors.New("it does not read the same as what lies at its address")
	errUnsettled  = errors.New("it could not be compared with its base, since its value kept moving or the controller was busy")
	errWhichBit   = errors.New("the controller is not known to tell which bit it is")
)

// hasLikelyBase reports whether a base was found, confirmed or not. An unconfirmed base is good enough
// to find fault bits and to tell that the tag is an input, since a mistake there only holds a result.
// Lookup.Base needs a confirmed one, since taking two tags for one could write a wrong value.
func (a *Alias) hasLikelyBase() bool { return len(a.Base.Segments) > 0 }

// Aliases returns what is found for every tag that the controller marks as an alias.
func (c *Client) Aliases(ctx context.Context) (aliases []Alias, err error) {
	err = c.browse(ctx, func(p *project) error {
		if err := c.listAll(ctx, p); err != nil {
			return err
		}
		var marked []*catalog.Tag
		for tag := range p.Tags() {
			if tag.MarkedAlias {
				marked = append(marked, tag)
			}
		}
		if err := c.traceAliases(ctx, p, marked); err != nil {
			return err
		}
		for _, tag := range marked {
			aliases = append(aliases, *p.aliases[keyOf(tag)])
		}
		return nil
	})
	return aliases, err
}

type tagKey struct{ program, name string } // as the project spells them

func keyOf(tag *catalog.Tag) tagKey { return tagKey{tag.Program, tag.Name} }

// traceAliases makes sure that p.aliases has an entry for each of these marked tags.
func (c *Client) traceAliases(ctx context.Context, p *project, marked []*catalog.Tag) error {
	traced := map[tagKey]*Alias{}
	var trials []*trial
	for _, tag := range marked {
		if key := keyOf(tag); p.aliases[key] != nil || traced[key] != nil {
			continue
		}
		s := aliasTracer{client: c, project: p}
		alias := s.trace(ctx, tag)
		if traced[keyOf(tag)] = alias; alias.hasLikelyBase() {
			trials = append(trials, &trial{alias: alias, value: s.firstValue(ctx, wholeTag(tag))})
		}
		if s.linkErr != nil {
			return s.linkErr
		}
	}
	if err := c.confirmBases(ctx, p, trials); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for key, alias := range traced {
		p.aliases[key] = alias
	}
	return nil
}

// trace follows a marked tag's address to its likely base. It reads no values; confirmBases does that.
func (s *aliasTracer) trace(ctx context.Context, tag *catalog.Tag) *Alias {
	alias := &Alias{Path: wholeTag(tag).path}
	own := s.project.scopes[strings.ToLower(tag.Program)]
	listed, _ := own.search(tag.Name)
	address, want := listed.address, tag.Field
	want.Bit = listed.word.Bit()
	if address == 0 {
		alias.Doubt = errNoAddress
		return alias
	}
	// An alias can name a tag of its own scope, or of the controller's.
	scopes := slices.Compact([]*scope{s.project.scopes[""], own})
	if alias.Doubt = s.list(ctx, scopes); alias.Doubt != nil {
		return alias
	}
	holder, offset, err := s.baseTagAt(ctx, scopes, address)
	if alias.Doubt = err; err != nil {
		return alias
	}
	var found bool
	if alias.Base, found = s.find(ctx, wholeTag(holder), offset, &want); !found {
		alias.Base, alias.Doubt = logix.Path{}, errNoSuchPart
		return alias
	}
	// A controller that does not report bit positions would list every BOOL as bit 0. Comparing values
	// would not expose that, since two BOOLs often read the same, so the bit must have no neighbour.
	if want.Atomic == logix.BOOL && len(want.Dims) == 0 && !slices.ContainsFunc(scopes, func(in *scope) bool { return in.reportsBits }) {
		want.Bit = 1
		if _, hasNeighbor := s.find(ctx, wholeTag(holder), offset, &want); hasNeighbor {
			alias.Doubt = errWhichBit
		}
	}
	return alias
}

// list reads scopes to their ends, unless the controller turns out to mark every tag as an alias.
func (s *aliasTracer) list(ctx context.Context, scopes []*scope) error {
	const tooManyInARow = 1000
	p := s.project
	for _, in := range scopes {
		err := s.client.listUntil(ctx, p, in, func() bool { return !p.hasBaseTags && p.symbolCount >= tooManyInARow })
		if err != nil {
			s.linkErr = ignoreProgramRefusal(err)
			return err
		}
	}
	if !p.hasBaseTags || !scopes[0].done {
		return errNoneIsBase
	}
	return nil
}
