package daemon

import (
	"errors"
	"fmt"
	"slices"

	"cptgw/internal/commission/preview"
	"cptgw/internal/server/revisions"
	"cptgw/internal/server/web"
	"cptgw/internal/studio/change"
	"cptgw/internal/studio/save"
	"cptgw/mapping"
)

// Running returns the running configuration with the text that it came from, and the digest of that text.
func (d *Daemon) Running() (source change.Source, digest string) {
	config, file := d.running()
	return change.Source{Text: file.text, Config: config}, file.digest
}

// CheckEditable returns why the page cannot save to the file, or nil if it can.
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

// Propose checks an edit from the page and, if its step says so, previews or applies it.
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
	verdict := judge(source, draft, fit)
	switch {
	case p.Step == web.StepPreview:
		const mostShown = 100
		verdict.Preview, verdict.Diff = fit.Preview(d.Gateway, mostShown), preview.Diff("running", source.Text, "new", draft.Text)
	case p.Step == web.StepApply && verdict.Refusal == "":
		if err := d.apply(draft, fit, p.Origin); err != nil {
			return web.Verdict{}, err
		}
		verdict.Summary, verdict.Revision = fit.Summary(), d.runningRevision()
	}
	return verdict, nil
}

// judge says whether a draft may be applied, and what its editor should know.
func judge(running change.Source, draft *change.Draft, fit *preview.Fit) web.Verdict {
	verdict := web.Verdict{Notes: draft.Notes}
	if slices.ContainsFunc(running.Config.Controllers, func(c *mapping.Controller) bool { return c.Owner != nil }) {
		verdict.Notes = append(verdict.Notes, otherGatewaysNote)
	}
	if stop := fit.Stop(); stop != nil {
		verdict.Refusal, verdict.Problems = stop.Headline(), draft.Place(append(stop.Problems, fit.Warnings()...))
	} else if slices.Equal(draft.Text, running.Text) {
		verdict.Refusal = "this changes nothing"
	} else {
		verdict.Problems = draft.Place(fit.Problems())
	}
	return verdict
}

const otherGatewaysNote = "This changes one gateway. The others of its pair or cluster need the same file: download it here, and give it to each of them. The page warns until they have it."

// apply saves the file before it puts it in force, so that a restart never loads an older one than has run.
// The caller holds d.reloading.
func (d *Daemon) apply(draft *change.Draft, fit *preview.Fit, origin revisions.Origin) error {
	if err := d.CheckEditable(); err != nil {
		return err
	}
	old, needsBackup := d.file, d.runningRevision() == 0
	if _, err := replaceFile(old.name, old.text, draft.Text, needsBackup); errors.Is(err, save.ErrChanged) {
		return errFileDiffers
	} else if err != nil {
		return err
	}
	if _, err := d.adopt(draft.Config, old.with(draft.Text), fit, origin); err != nil {
		_, undoErr := replaceFile(old.name, draft.Text, old.text, false)
		return errors.Join(err, undoErr)
	}
	return nil
}
