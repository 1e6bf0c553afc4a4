package cluster

import (
	"log/slog"
	"slices"
	"time"

	"cptgw/internal/base/text"
)

// Warning is a problem of the cluster that has lasted.
type Warning struct {
	Text  string
	Since time.Time
}

// problems are shown only once they have lasted longer than a restart, a move or a round of reloads would.
type problems struct {
	logger                             *slog.Logger
	etcd, sameNames, otherFiles, split problem
}

type problem struct {
	Warning
	isShown bool
}

// note takes the problem's present text, which is empty if the problem is gone. It logs the problem once that has lasted for delay.
func (p *problem) note(logger *slog.Logger, delay time.Duration, text string) {
	switch {
	case text == "":
		if p.isShown {
			logger.Info("a problem of the cluster is over", "was", p.Text)
		}
		*p = problem{}
		return
	case p.Text == "":
		p.Since = time.Now()
	}
	p.Text = text
	if !p.isShown && time.Since(p.Since) >= delay {
		p.isShown = true
		logger.Warn(text)
	}
}

func (p *problems) noteEtcd(err error) {
	var warning string
	if err != nil {
		warning = "etcd cannot be used (" + text.Printable(err.Error()) + "); writing and takeover go on, but the load is not spread anew; " +
			"check etcd and the --cluster flags"
	}
	p.etcd.note(p.logger, requestTimeout, warning)
}

func (p *problems) noteMembers(self member, entries []member) {
	var names, repeated, differing []string
	for _, m := range entries {
		if slices.Contains(names, m.Node) {
			repeated = append(repeated, m.Node)
		} else if m.Digest != self.Digest {
			differing = append(differing, m.Node)
		}
		names = append(names, m.Node)
	}
	p.sameNames.note(p.logger, 2*memberTTL, sentence("gateways share ", "name", repeated, "; give each its own with --node"))
	p.otherFiles.note(p.logger, 2*memberTTL, sentence("another configuration runs on ", "gateway", differing,
		"; give all the same file and reload them, or a controller that only some know may have no writer"))
}

func (p *problems) noteSplit(groups []string) {
	p.split.note(p.logger, 30*time.Second, sentence("controllers that read each other are on different gateways, in ", "group", groups,
		"; check that each gateway reaches them all"))
}

// sentence puts a list of names between two texts. It returns no text if there are no names.
func sentence(before, noun string, names []string, after string) string {
	if len(names) == 0 {
		return ""
	}
	return before + text.Some(noun, names) + after
}

func (p *problems) warnings() (warnings []Warning) {
	for _, each := range []problem{p.etcd, p.sameNames, p.otherFiles, p.split} {
		if each.isShown {
			warnings = append(warnings, each.Warning)
		}
	}
	return warnings
}
