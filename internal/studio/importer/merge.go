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

// Merge is the account of adding an import to an existing configuration. Its text is printable.
type Merge struct {
	Added        []string // the names of mappings
	Same         int
	Changes      []Difference // that an update has taken
	Changed      int          // mappings
	Differences  []Difference // that are left as the file has them
	OnlyInFile   []string
	CommentedOut []string // the Dests of mappings that were left out because the user has done so
	Reviews      []Review
}

// Difference is a key that the import would have written otherwise.
type Difference struct {
	Name           string // of the mapping or controller
	Line           int    // in the merged file
	Key            string
	Kept, Imported string // empty if the key is not set
}

// Review is the doubts that the export raises about a mapping of the file, and that its review lacked.
type Review struct {
	Name    string
	Line    int // in the merged file
	Reasons []string
	Writes  bool // it is not in shadow, so the reasons could not be added
}

// merger is the state of one merge.
type merger struct {
	*Result
	file        *edit.File
	kept, fresh *mapping.Config
	freshLines  []string
	owners      map[*mapping.Controller]*mapping.Controller // the kept controller for each of either configuration
}

// MergeIntoFile adds to a configuration the mappings that it lacks, in shadow, each after
// the one that it follows in the import. To those that are there it adds only reasons
// for review. controller names the one that they are for, and may be empty. If there
// is no such file yet, it is ImportToFile. With [Options.Curves], it adds or replaces those.
// With [Options.Update], it is [Update] and then saves the file.
func MergeIntoFile(ctx context.Context, file, output, controller string, options Options) (*Result, error) {
	options.allInShadow = true // or a mapping that the user has deleted would come back writing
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
	if len(options.Curves) > 0 { // people write the mappings first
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
	m := &merger{file: f, kept: f.Config}
	options.into = *f.Config
	var yaml bytes.Buffer
	if m.Result, err = Import(ctx, file, &yaml, options); err != nil {
		return nil, err
	}
	m.Merge, m.freshLines = &Merge{}, strings.Split(yaml.String(), "\n")
	if m.fresh, err = m.kept.ParseAddition(file, &yaml); err != nil {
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
	m.report(pairs, func(kept *mapping.Mapping) *mapping.Mapping { return reviewed.Now[added.Now[kept]] }, options)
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
	for _, kept := range m.kept.Controllers {
		m.owners[kept], names = kept, append(names, kept.Name)
	}
	for i, fresh := range m.fresh.Controllers {
		wanted := fresh.Name
		switch {
		case i == 0 && chosen != "" && m.namesController:
			return errors.New("the sheet names the controller of its rows; leave out --controller")
		case i == 0 && chosen != "":
			wanted = chosen
		case i == 0 && !m.namesController:
			if wanted = m.guessController(fresh, options.Address != ""); wanted == "" {
				return errors.New(text.Printable(fmt.Sprintf("it is not clear which controller of %s this is for (it has %s); name one with --controller, or add a new one under controllers first",
					m.kept.File, abridge(strings.Join(names, ", ")))))
			}
		}
		at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
		if at < 0 {
			return errors.New(text.Printable(fmt.Sprintf("%s has no controller %s, only %s; add it under controllers first", m.kept.File, wanted, abridge(strings.Join(names, ", ")))))
		}
		m.owners[fresh] = m.kept.Controllers[at]
	}
	return nil
}

// guessController returns the name of the one kept controller that fits best, or "".
func (m *merger) guessController(fresh *mapping.Controller, hasAddress bool) string {
	atAddress := func(c *mapping.Controller) bool { return hasAddress && strings.EqualFold(c.Address, fresh.Address) }
	for _, fits := range []func(*mapping.Controller) bool{
		func(c *mapping.Controller) bool { return atAddress(c) && slices.Equal(c.Route, fresh.Route) },
		atAddress,
		func(c *mapping.Controller) bool {
			return fresh.Project != "" && strings.EqualFold(c.Project, fresh.Project)
		},
		func(c *mapping.Controller) bool { return strings.EqualFold(c.Name, fresh.Name) },
		func(c *mapping.Controller) bool {
			return len(m.kept.Controllers) == 1 && !hasAddress && !projectsDiffer(c, fresh)
		},
	} {
		if fitting := slices.DeleteFunc(slices.Clone(m.kept.Controllers), func(c *mapping.Controller) bool { return !fits(c) }); len(fitting) == 1 {
			return fitting[0].Name
		}
	}
	return ""
}

func projectsDiffer(kept, fresh *mapping.Controller) bool {
	return kept.NamesProject() && fresh.NamesProject() && !strings.EqualFold(kept.Project, fresh.Project)
}
