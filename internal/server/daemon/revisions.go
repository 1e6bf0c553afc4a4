package daemon

import (
	"errors"
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/revisions"
)

var errNoRevisions = errors.New("this gateway has no data folder, so it keeps no revisions; give it one with --data-dir")

// beginRevisions comes once the port is open, so that a gateway that is started twice adds none.
func (d *Daemon) beginRevisions() {
	if d.file == nil || d.folder == nil || d.folder.Store() == nil {
		return
	}
	d.revisions = revisions.In(d.folder.Dir())
	number := d.keepRevision(d.file.text, revisions.Origin{How: revisions.AtStart}, "")
	d.update(func(p *gateway.Process) { p.Revision = number })
}

// keepRevision returns 0 if it could not. A full disk must not keep a correction from running.
func (d *Daemon) keepRevision(file []byte, origin revisions.Origin, changes string) int {
	if d.revisions == nil {
		return 0
	}
	number, err := d.revisions.Add(file, origin, changes)
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.unkept = nil; err != nil {
		const warning = "the running configuration could not be kept as a revision; check the data folder's disk, and reload"
		d.logger.Warn(warning, "reason", err.Error())
		d.unkept = []gateway.Trouble{{Text: warning, Since: time.Now()}}
		return 0
	}
	return number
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
