package daemon

import (
	"errors"
	"fmt"
	"slices"

	"cptgw/internal/commission/preview"
	"cptgw/internal/server/web"
	"cptgw/internal/studio/change"
	"cptgw/internal/studio/save"
	"cptgw/mapping"
)

// Running returns the configuration with the text that it came from, and that one's digest.
func (d *Daemon) Running() (source change.Source, digest string) {
	config, file := d.running()
	return change.Source{Text: file.text, Config: config}, file.digest
}

// CheckEditable reports why the page cannot save to the file.
func (d *Daemon) CheckEditable() error {
	if d.fileDiffers() {
		return errFileDiffers
	}
	if err := checkWritable(d.settings.ConfigFile); err != nil {
		return fmt.Errorf("the gateway cannot save a change: %w. A service may not write to its configuration until you let it; docs/changing.md has the step", err)
	}
	return nil
}

var errFileDiffers = fmt.Errorf("%w: the file on the gateway's disk is not the one that runs, so someone is editing it there; reload it or undo that edit first", web.ErrOutdated)

// Propose carries an edit from the page as far as its step.
func (d *Daemon) Propose(p web.Proposal) (web.Verdict, error) {
	lock := &d.previewing
	if p.Step == web.StepApply {
		lock = &d.reloading
	}
	lock.Lock()
	defer lock.Unlock()
	defer makeRoomForReload()()
	source, digest := d.Running()
	if digest != p.Base {
		return web.Verdict{}, fmt.Errorf("%w: the configuration has changed since this edit was begun; look at it as it is now, and make the edit again", web.ErrOutdated)
	}
	draft, err := p.Edit(source)
	if err != nil {
		return web.Verdict{}, err
	}
	fit := preview.Compare(source.Config, draft.Config).Fit(d.Gateway)
	verdict := web.Verdict{Notes: draft.Notes, Problems: draft.Place(fit.Problems())}
	if stop := fit.Stop(); stop != nil {
		verdict.Refusal, verdict.Problems = stop.Headline(), draft.Place(append(stop.Problems, fit.Warnings()...))
	} else if slices.Equal(draft.Text, source.Text) {
		verdict.Refusal = "this changes nothing"
	}
	if slices.ContainsFunc(source.Config.Controllers, func(c *mapping.Controller) bool { return c.Owner != nil }) {
		verdict.Notes = append(verdict.Notes, sharedNote)
	}
	switch {
	case p.Step == web.StepPreview:
		const mostShown = 100
		verdict.Preview, verdict.Diff = fit.Preview(d.Gateway, mostShown), preview.Diff("running", source.Text, "new", draft.Text)
	case p.Step == web.StepApply && verdict.Refusal == "":
		err = d.apply(draft, fit, p)
		verdict.Summary, verdict.Revision = fit.Summary(), d.describe().Revision
	}
	return verdict, err
}

const sharedNote = "This changes one gateway. The others of its pair or cluster need the same file: download it here, and give it to each of them. The page warns until they have it."

// apply saves first, so that a restart never loads anything older than what has run.
func (d *Daemon) apply(draft *change.Draft, fit *preview.Fit, p web.Proposal) error {
	if err := d.CheckEditable(); err != nil {
		return err
	}
	old, isKept := d.file, d.describe().Revision != 0
	if _, err := replaceFile(old.name, old.text, draft.Text, !isKept); errors.Is(err, save.ErrChanged) {
		return errFileDiffers
	} else if err != nil {
		return err
	}
	if _, err := d.adopt(draft.Config, old.with(draft.Text), fit, p.Origin); err != nil {
		_, undoErr := replaceFile(old.name, draft.Text, old.text, false)
		return errors.Join(err, undoErr)
	}
	return nil
}
