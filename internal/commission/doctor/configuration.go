package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"cptgw/cip"
	"cptgw/expr"
	"cptgw/internal/base/address"
	"cptgw/internal/base/text"
	"cptgw/logix"
	"cptgw/mapping"
)

// Choose returns the controller of a configuration that an address stands for. If the configuration
// has only one, any address stands for it, since that may be a copy of the controller on a bench.
func Choose(config *mapping.Config, target address.Target) (*mapping.Controller, error) {
	if len(config.Controllers) == 1 {
		return config.Controllers[0], nil
	}
	var matches []*mapping.Controller
	var known []string
	for _, c := range config.Controllers {
		if strings.EqualFold(c.Address, target.HostPort) && (target.Route == nil || slices.Equal(c.Route, target.Route)) {
			matches = append(matches, c)
		}
		known = append(known, fmt.Sprintf("%s at %s,%s", c.Name, address.Target{HostPort: c.Address}.Short(), c.Route))
	}
	if len(matches) != 1 {
		return nil, fmt.Errorf("%s has %s at %s; give the name of one, or its address and slot: %s", config.File, text.Count(len(matches), "controller"), target.Short(), firstFew(known))
	}
	return matches[0], nil
}

// use is one mention of a tag in a configuration.
type use struct {
	path    logix.Path
	program string // the scope that is searched first
	written bool
	scan    scanKey
}

// scanKey names the scan that reads a tag. Which shortcuts apply depends on what is read together.
type scanKey struct {
	controller *mapping.Controller
	period     time.Duration
}

// usesOf returns every mention of a controller's tags. A computed subscript counts as 0.
func usesOf(config *mapping.Config, c *mapping.Controller) (uses []use) {
	if c.Heartbeat != nil {
		uses = append(uses, use{path: *c.Heartbeat, written: true})
	}
	for m := range mapping.WithPrevious(config.Mappings) {
		add := func(operand expr.Operand, written bool) {
			u := use{path: operand.Path, written: written && !m.Shadow, scan: scanKey{m.Controller, m.Period}}
			if m.Controller == c && operand.Controller == "" {
				u.program = m.Program
			} else if !strings.EqualFold(operand.Controller, c.Name) {
				return
			}
			uses = append(uses, u)
		}
		for operand := range m.Sources() {
			if operand.Result() == "" {
				add(operand, false)
			}
		}
		if m.Dest != nil {
			add(m.DestOperand(), true)
		}
		if m.Valid != nil {
			add(expr.Operand{Path: *m.Valid}, true)
		}
	}
	return uses
}

// resolve looks each use up in its program, and then in the controller's scope.
func resolve(ctx context.Context, client *cip.Client, uses []use) ([]logix.Lookup, error) {
	paths := make([]logix.Path, len(uses))
	for i, u := range uses {
		if paths[i] = u.path; u.path.Program == "" {
			paths[i].Program = u.program
		}
	}
	found, err := client.Lookup(ctx, paths)
	if err != nil {
		return nil, err
	}
	for i, u := range uses {
		if errors.Is(found[i].Err, logix.ErrNoTag) {
			paths[i] = u.path
		}
	}
	return client.Lookup(ctx, paths)
}

// scansOf returns the tags that each scan reads, without those that the project lacks.
func scansOf(ctx context.Context, client *cip.Client, uses []use) (scans [][]logix.Path, err error) {
	found, err := resolve(ctx, client, uses)
	numbers := map[scanKey]int{}
	for i, lookup := range found {
		if lookup.Err != nil {
			continue
		}
		number, known := numbers[uses[i].scan]
		if !known {
			number, numbers[uses[i].scan], scans = len(scans), len(scans), append(scans, nil)
		}
		scans[number] = append(scans[number], lookup.Tag.Path)
	}
	return scans, err
}

func (e *examination) configuration(ctx context.Context) verdict {
	uses := usesOf(e.Config, e.Controller)
	found, err := resolve(ctx, e.client, uses)
	if err != nil {
		return Failed.because("%v", err)
	}
	var faults []string
	if wanted := e.Controller.Project; e.Controller.NamesProject() && !strings.EqualFold(wanted, e.identity.Project) {
		faults = append(faults, fmt.Sprintf("the controller has project %q, not %q, so nothing would be written", e.identity.Project, wanted))
	}
	reported, named := map[string]bool{}, map[string]bool{}
	for i, lookup := range found {
		err := lookup.Err
		if err == nil && uses[i].written {
			err = lookup.Tag.CheckKeepsValue()
		} else if err == nil {
			err = lookup.Tag.CheckReadable()
		}
		if key := uses[i].program + " " + uses[i].path.Key(); err != nil && !reported[key] {
			reported[key], faults = true, append(faults, err.Error())
		} else if err == nil {
			named[lookup.Tag.Path.Key()] = true
		}
		if err == nil && len(e.sample.whole) == 0 { // on a target with no tag list, this gives replyTimes a tag to read
			e.sample.whole = []logix.Path{lookup.Tag.Path}
		}
	}
	if len(faults) > 0 {
		return Failed.because("%s; cptgw check lists each with its line", firstFew(faults))
	}
	return OK.because("%s has all %s that the configuration names; cptgw check also checks the expressions", e.Controller.Name, text.Count(len(named), "tag"))
}
