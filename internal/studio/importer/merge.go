package importer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/edit"
	"cptgw/mapping"
)

// Merge says what an import did to an existing configuration. Its text is printable.
type Merge struct {
	Added        []string     // the names of mappings
	Same         int          // how many mappings the file already had, with no difference
	Changes      []Difference // the cells that an update has taken
	Changed      int          // how many mappings an update has changed
	Differences  []Difference // that are left as the file has them
	OnlyInFile   []string     // the names of the mappings that the import lacks
	CommentedOut []string     // the Dests of mappings that were not added, because the user has commented them out
	Reviews      []Review
}

// Difference is a key that the import would have written otherwise.
type Difference struct {
	Name               string // of the mapping or controller
	Line               int    // in the merged file
	Key                string
	Existing, Imported string // empty if the key is not set
}

// Review has the doubts that the export raises about an existing mapping, and that its review key lacked.
type Review struct {
	Name    string
	Line    int // in the merged file
	Reasons []string
	Writes  bool // it is not in shadow, so the reasons could not be added
}

// merger is the state of one merge.
type merger struct {
	*Result
	file          *edit.File
	existing      *mapping.Config                             // the file, before the merge
	incoming      *mapping.Config                             // the import, as a configuration of its own
	incomingLines []string                                    // the YAML of the import
	owners        map[*mapping.Controller]*mapping.Controller // the file's controller, for each controller of the file or the import
}

// MergeIntoFile adds to a configuration the mappings that it lacks. Each is added in shadow,
// after the mapping that it follows in the import. An existing mapping gains only reasons for
// review. controller names the file's controller that the mappings are for, and may be empty.
//
// If output does not exist yet, this is [ImportToFile]. With [Options.Curves], it adds or
// replaces those curves instead. With [Options.Update], it calls [Update] and saves the file.
func MergeIntoFile(ctx context.Context, file, output, controller string, options Options) (*Result, error) {
	options.allInShadow = true // otherwise a mapping that the user has deleted could come back writing
	switch exists, err := checkOutput(file, output); {
	case err != nil:
		return nil, err
	case !exists && options.Update && len(options.Curves) == 0:
		return nil, fmt.Errorf("there is no file %s to update; check its name and folder, or leave out --update to make it", text.Printable(output))
	case !exists:
		result, err := ImportToFile(ctx, file, output, false, options)
		if err == nil {
			result.noteShadowed(len(result.shadowed))
		}
		return result, err
	}
	open := edit.Open
	if len(options.Curves) > 0 { // the file may not load yet, because its mappings call these curves
		open = edit.OpenDraft
	}
	f, err := open(output)
	if _, isFaulty := errors.AsType[mapping.Problems](err); isFaulty {
		return nil, fmt.Errorf("nothing was merged, since %s must be mended first:\n%w", text.Printable(output), err)
	} else if err != nil {
		return nil, err
	}
	if len(options.Curves) > 0 {
		return mergeCurves(ctx, file, f, options)
	}
	if options.Update {
		return updateFile(ctx, file, f, controller, options)
	}
	m := &merger{file: f, existing: f.Config}
	options.into = *f.Config
	var yaml bytes.Buffer
	if m.Result, err = Import(ctx, file, &yaml, options); err != nil {
		return nil, err
	}
	m.Merge, m.incomingLines = &Merge{}, strings.Split(yaml.String(), "\n")
	if m.incoming, err = m.existing.ParseAddition(file, &yaml); err != nil {
		return nil, err
	}
	if err := m.pairControllers(controller, options); err != nil {
		return nil, err
	}
	pairs := m.pairMappings()
	if err := m.addMissing(pairs); err != nil {
		return nil, err
	}
	added, err := f.Apply()
	if err != nil {
		return nil, fmt.Errorf("%w\nMend that, or import to another file and copy the mappings over by hand", err)
	}
	reviewed, err := m.addReviews()
	if err != nil {
		return nil, err
	}
	m.report(pairs, func(existing *mapping.Mapping) *mapping.Mapping { return reviewed.Now[added.Now[existing]] }, options)
	backup, err := f.Save()
	m.Backup = text.Printable(backup)
	return m.Result, err
}

func (r *Result) noteShadowed(rows int) {
	if rows > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("the sheet sets %s to write, but --merge adds every row in shadow; look at the results, and then use cptgw promote", text.Count(rows, "new row")))
	}
}

// pairControllers finds each controller of the import in the file. It adds none,
// since a second controller would change what the file's mappings mean.
func (m *merger) pairControllers(chosen string, options Options) error {
	m.owners = map[*mapping.Controller]*mapping.Controller{}
	var names []string
	for _, existing := range m.existing.Controllers {
		m.owners[existing], names = existing, append(names, existing.Name)
	}
	for i, incoming := range m.incoming.Controllers {
		wanted := incoming.Name
		switch {
		case i == 0 && chosen != "" && m.namesController:
			return errors.New("the sheet names the controller of its rows; leave out --controller")
		case i == 0 && chosen != "":
			wanted = chosen
		case i == 0 && !m.namesController:
			if wanted = m.guessController(incoming, options.Address != ""); wanted == "" {
				return errors.New(text.Printable(fmt.Sprintf("it is not clear which controller of %s this is for (it has %s); name one with --controller, or add a new one under controllers first",
					m.existing.File, abridge(strings.Join(names, ", ")))))
			}
		}
		at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
		if at < 0 {
			return errors.New(text.Printable(fmt.Sprintf("%s has no controller %s, only %s; add it under controllers first", m.existing.File, wanted, abridge(strings.Join(names, ", ")))))
		}
		m.owners[incoming] = m.existing.Controllers[at]
	}
	return nil
}

// guessController returns the name of the one controller in the file that fits best, or "" if that is not clear.
func (m *merger) guessController(incoming *mapping.Controller, hasAddress bool) string {
	atAddress := func(c *mapping.Controller) bool { return hasAddress && strings.EqualFold(c.Address, incoming.Address) }
	for _, fits := range []func(*mapping.Controller) bool{
		func(c *mapping.Controller) bool { return atAddress(c) && slices.Equal(c.Route, incoming.Route) },
		atAddress,
		func(c *mapping.Controller) bool {
			return incoming.Project != "" && strings.EqualFold(c.Project, incoming.Project)
		},
		func(c *mapping.Controller) bool { return strings.EqualFold(c.Name, incoming.Name) },
		func(c *mapping.Controller) bool {
			return len(m.existing.Controllers) == 1 && !hasAddress && !projectsDiffer(c, incoming)
		},
	} {
		if fitting := slices.DeleteFunc(slices.Clone(m.existing.Controllers), func(c *mapping.Controller) bool { return !fits(c) }); len(fitting) == 1 {
			return fitting[0].Name
		}
	}
	return ""
}

func projectsDiffer(existing, incoming *mapping.Controller) bool {
	return existing.NamesProject() && incoming.NamesProject() && !strings.EqualFold(existing.Project, incoming.Project)
}
