package cip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

var errNoList = errors.New("the target does not list its tags; name the tags that you need")

// Lookup returns an answer for each path, spelled as in the project. It reads only as much of the tag
// list, and only the data types, that the paths need. To find the base of an alias, it reads the whole
// list of the alias's scope and of the controller's. The error that it returns is never about one tag:
// it is about the connection, or it calls for Load.
//
// With [Config.OnRevised], an answer after an online edit may be the one from before the edit, or
// [logix.ErrUnlisted].
func (c *Client) Lookup(ctx context.Context, paths []logix.Path) ([]logix.Lookup, error) {
	if in := c.lockInterim(); in != nil {
		defer in.mu.Unlock()
		return in.lookUp(ctx, paths)
	}
	answers := make([]logix.Lookup, len(paths))
	err := c.browse(ctx, func(p *project) error {
		if p.learnsTypes() {
			return c.lookUpByReading(ctx, p, paths, answers)
		}
		err := c.lookUp(ctx, p, paths, answers)
		if err == nil {
			p.markUsed(answers...)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return answers, nil
}

func (c *Client) lookUp(ctx context.Context, p *project, paths []logix.Path, answers []logix.Lookup) error {
	var (
		linkErr error
		marked  []*catalog.Tag
		waiting []int // for each tag in marked, the index of its answer
	)
	resolve := func(path logix.Path) (catalog.Resolved, error) {
		if linkErr != nil {
			return catalog.Resolved{}, linkErr
		}
		var found resolved
		found, linkErr = c.resolve(ctx, p, path)
		return found.Resolved, cmp.Or(linkErr, found.err)
	}
	for i, path := range paths {
		found, err := resolve(path)
		switch answers[i] = (logix.Lookup{Tag: found.Tag, Err: err}); {
		case err != nil:
		case found.Root.MarkedAlias:
			marked, waiting = append(marked, found.Root), append(waiting, i)
		default:
			answers[i].FaultBits = catalog.FaultBits(found, resolve)
		}
	}
	if linkErr != nil || len(marked) == 0 {
		return linkErr
	}
	if err := c.traceAliases(ctx, p, marked); err != nil {
		return err
	}
	for n, i := range waiting {
		p.aliases[keyOf(marked[n])].complete(&answers[i], resolve)
	}
	return linkErr
}

// complete fills in the answer for a path that starts with the alias: its base, what feeds that base,
// and its fault bits.
func (a *Alias) complete(answer *logix.Lookup, resolve func(logix.Path) (catalog.Resolved, error)) {
	path := answer.Tag.Path
	if a.hasLikelyBase() {
		path = catalog.Rebase(path, a.Base)
		answer.Tag.Feed = path.Feed()
	}
	if a.Doubt == nil {
		answer.Base = &path
	}
	if found, err := resolve(path); err == nil {
		answer.FaultBits = catalog.FaultBits(found, resolve)
	}
}

type resolved struct {
	catalog.Resolved
	err       error     // about the path
	structure *template // if the path names one
}

func (c *Client) resolve(ctx context.Context, p *project, path logix.Path) (resolved, error) {
	if err := c.listFor(ctx, p, path); err != nil {
		return resolved{err: err}, ignoreProgramRefusal(err)
	}
	var linkErr error
	found, err := catalog.Resolve(p, path, func(s *catalog.Struct) error {
		if linkErr = c.loadTemplate(ctx, p, p.layouts[s]); linkErr != nil {
			return linkErr
		}
		return p.layouts[s].err
	})
	if err != nil {
		return resolved{err: &lockedError{p, err}}, linkErr
	}
	answer := resolved{Resolved: found, structure: p.layouts[found.Steps[len(found.Steps)-1].Field.Struct]}
	if answer.structure != nil {
		linkErr = c.loadTemplate(ctx, p, answer.structure)
		answer.Struct = answer.structure.Name
	}
	return answer, linkErr
}

// lockedError wraps an error whose Error method searches the project for a similar name. It holds the
// project's lock meanwhile, since another goroutine may be adding tags.
type lockedError struct {
	project *project
	err     error
}

func (e *lockedError) Error() string {
	e.project.mu.RLock()
	defer e.project.mu.RUnlock()
	return e.err.Error()
}

func (e *lockedError) Is(target error) bool { return errors.Is(e.err, target) }

// List returns every tag of the controller and of its programs.
func (c *Client) List(ctx context.Context) (tags []logix.Tag, err error) {
	err = c.browse(ctx, func(p *project) error {
		if err := c.listAll(ctx, p); err != nil {
			return err
		}
		var paths []logix.Path
		for tag := range p.Tags() {
			paths = append(paths, logix.Path{Program: tag.Program, Segments: []logix.Segment{{Name: tag.Name}}})
		}
		tags, err = c.resolveAll(ctx, p, paths)
		return err
	})
	if err != nil {
		return nil, err
	}
	return tags, nil
}

// Members returns the members of the structure that path names.
func (c *Client) Members(ctx context.Context, path logix.Path) (members []logix.Tag, err error) {
	err = c.browse(ctx, func(p *project) error {
		if p.attributes == nil {
			return errNoList
		}
		parent, err := c.resolve(ctx, p, path)
		switch tag := parent.Tag; {
		case err != nil || parent.err != nil:
			return cmp.Or(err, parent.err)
		case parent.structure == nil && tag.Type == 0:
			return tag.CheckReadable()
		case parent.structure == nil || len(tag.Dims) > 0:
			return fmt.Errorf("%s (%s) has no members; name a structure, or one element of an array of them", tag.Path, tag.TypeName())
		case parent.structure.err != nil:
			return fmt.Errorf("the data type of %s could not be read: %w", tag.Path, parent.structure.err)
		}
		var paths []logix.Path
		for _, member := range parent.structure.Members {
			if !member.Hidden {
				paths = append(paths, logix.Path{Program: path.Program, Segments: append(slices.Clip(path.Segments), logix.Segment{Name: member.Name})})
			}
		}
		members, err = c.resolveAll(ctx, p, paths)
		return err
	})
	if err != nil {
		return nil, err
	}
	return members, nil
}

// resolveAll resolves paths that came from the catalog itself.
func (c *Client) resolveAll(ctx context.Context, p *project, paths []logix.Path) ([]logix.Tag, error) {
	tags := make([]logix.Tag, len(paths))
	for i, path := range paths {
		found, err := c.resolve(ctx, p, path)
		if err := cmp.Or(err, found.err); err != nil {
			return nil, err
		}
		tags[i] = found.Tag
	}
	return tags, nil
}
