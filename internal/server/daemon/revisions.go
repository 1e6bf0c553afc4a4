package daemon

import (
	"errors"
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/revisions"
)

var errNoRevisions = errors.New("this gateway has no data folder, so it keeps no revisions; give it one with --data-dir")

// beginRevisions is called once the port is open, so that a gateway that was started twice by mistake adds no revision.
func (d *Daemon) beginRevisions() {
	if d.file == nil || d.folder == nil || d.folder.Store() == nil {
		return
	}
	d.revisions = revisions.In(d.folder.Dir())
	number := d.keepRevision(d.file.text, revisions.Origin{How: revisions.AtStart}, "")
	d.update(func(p *gateway.Process) { p.Revision = number })
}

// keepRevision stores a file and returns its number, or 0 if it could not be stored. That is only a warning, since a full disk must
// not keep a correction from running.
func (d *Daemon) keepRevision(file []byte, origin revisions.Origin, changes string) int {
	if d.revisions == nil {
		return 0
	}
	number, err := d.revisions.Add(file, origin, changes)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.process.RevisionTroubles = nil
	if err != nil {
		const warning = "the running configuration could not be kept as a revision; check the data folder's disk, and reload"
		d.logger.Warn(warning, "reason", err.Error())
		d.process.RevisionTroubles = []gateway.Trouble{{Text: warning, Since: time.Now()}}
		return 0
	}
	return number
}

// runningRevision returns 0 if the running file is in no revision.
func (d *Daemon) runningRevision() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.process.Revision
}

// Revisions lists the files that have run, newest first.
func (d *Daemon) Revisions() ([]revisions.Revision, error) {
	if d.revisions == nil {
		return nil, errNoRevisions
	}
	return d.revisions.List()
}

// Revision returns one of those files.
func (d *Daemon) Revision(number int) ([]byte, error) {
	if d.revisions == nil {
		return nil, errNoRevisions
	}
	return d.revisions.Text(number)
}
