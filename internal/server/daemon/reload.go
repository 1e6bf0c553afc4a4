package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/text"
	"cptgw/internal/commission/preview"
	"cptgw/internal/server/history"
	"cptgw/internal/server/revisions"
	"cptgw/internal/server/web"
	"cptgw/mapping"
)

var (
	errNoFile    = errors.New("this gateway has no configuration file")
	errOtherFile = errors.New("the gateway's file is not the one that was just saved; check that --config names the file that it runs, on its computer")
)

// Reload loads the file again, puts it in force and returns what changed. If the file is refused, the old configuration keeps
// running, and the error says why.
func (d *Daemon) Reload(order web.ReloadOrder) (changes string, err error) {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	defer makeRoomForReload()()
	if d.file == nil {
		return "", errNoFile
	}
	config, file, err := d.file.reload()
	if file != nil && order.Digest != "" && order.Digest != file.digest {
		return "", errOtherFile
	}
	if err == nil {
		fit := preview.Compare(d.Config(), config).Fit(d.Gateway)
		if stop := fit.Stop(); stop != nil && !order.Force {
			err = stop
		} else if changes, err = d.adopt(config, file, fit, order.Origin); err == nil {
			return changes, nil
		}
	}
	d.update(func(p *gateway.Process) { p.ReloadError, p.ReloadFailedAt = err, time.Now() })
	d.logger.Error("reload failed; the old configuration keeps running", "reason", err.Error())
	d.history.Note(history.ReloadRefused, err.Error())
	return "", err
}

// previewReload tells what Reload would do. It changes nothing, and does not delay a reload.
func (d *Daemon) previewReload() (*preview.Preview, error) {
	d.previewing.Lock()
	defer d.previewing.Unlock()
	defer makeRoomForReload()()
	running, file := d.running()
	if file == nil {
		return nil, errNoFile
	}
	config, _, err := file.reload()
	if err == nil && d.cluster != nil {
		err = d.cluster.Admits(config)
	}
	if err != nil {
		return nil, err
	}
	p := preview.Compare(running, config).Fit(d.Gateway).Preview(d.Gateway, math.MaxInt)
	p.Problems = append(p.Problems, d.warningsOf(config)...)
	return p, nil
}

// adopt puts a file in force, and returns the answer for whoever ordered that. The caller holds d.reloading.
func (d *Daemon) adopt(config *mapping.Config, file *watchedFile, fit *preview.Fit, origin revisions.Origin) (answer string, err error) {
	if d.cluster != nil {
		err = d.cluster.Reload(config)
	} else {
		err = d.Gateway.Reload(config)
	}
	if err != nil {
		return "", err
	}
	changes := strings.Join(fit.Summary(), "\n")
	revision := d.keepRevision(file.text, origin, changes)
	d.update(func(p *gateway.Process) {
		d.config, d.file, p.LoadedAt, p.Revision, p.NewListen = config, file, time.Now(), revision, d.newListen(config)
		p.ReloadError, p.ReloadFailedAt, p.FileChangedAt, p.FileError = nil, time.Time{}, time.Time{}, nil
	})
	d.logWarnings(config)
	d.logger.LogAttrs(context.Background(), slog.LevelInfo, "configuration reloaded", append([]slog.Attr{
		slog.Int("controllers", len(config.Controllers)), slog.Int("mappings", len(config.Mappings)), slog.String("changes", changes),
	}, originAttributes(revision, origin)...)...)
	d.history.Note(history.Reloaded, describeOrigin(revision, origin)+changes)
	lines := []string{changes}
	if d.newListen(config) != "" {
		d.logger.Warn(listenHasChanged)
	}
	if stop := fit.Stop(); stop != nil {
		lines = append(lines, "warning: until the controller's project fits, this stops "+text.Some("mapping", stop.Names))
	}
	if misfits := fit.Warnings(); misfits != nil {
		lines = append(lines, misfits.Error())
	}
	for _, note := range fit.Notes() {
		lines = append(lines, "note: "+note)
	}
	return strings.Join(append(lines, d.warningsOf(config)...), "\n"), nil
}

const listenHasChanged = "listen has changed, which takes a restart"

// newListen returns the address at which a restart with this file would listen, or "" if that is the present one.
func (d *Daemon) newListen(config *mapping.Config) string {
	if address := d.listenFor(config.Listen); address != d.listenFor(d.listen) {
		return address
	}
	return ""
}

// warningsOf returns the first few warnings about a file, so that an answer fits a screen. The log has them all.
func (d *Daemon) warningsOf(config *mapping.Config) (warnings []string) {
	const most = 10
	if d.newListen(config) != "" {
		warnings = append(warnings, "warning: "+listenHasChanged)
	}
	for _, warning := range config.Warnings[:min(len(config.Warnings), most)] {
		warnings = append(warnings, warning.Error())
	}
	return warnings
}

func describeOrigin(revision int, origin revisions.Origin) string {
	var words []string
	if revision != 0 {
		words = append(words, fmt.Sprint("revision ", revision))
	}
	if origin != web.PlainReload.Origin {
		words = append(words, origin.String())
	}
	if words == nil {
		return ""
	}
	return strings.Join(words, ", ") + "\n"
}

func originAttributes(revision int, origin revisions.Origin) (attributes []slog.Attr) {
	if revision != 0 {
		attributes = append(attributes, slog.Int("revision", revision))
	}
	attributes = append(attributes, slog.String("how", string(origin.How)))
	if origin.User != "" {
		attributes = append(attributes, slog.String("user", text.Printable(origin.User)))
	}
	if origin.Reason != "" {
		attributes = append(attributes, slog.String("why", text.Printable(origin.Reason)))
	}
	return attributes
}
