package cluster

import (
	"log/slog"
	"slices"
	"time"

	"cptgw/internal/base/text"
)

// Warning is a trouble that has lasted.
type Warning struct {
	Text  string
	Since time.Time
}

// troubles are told only once they have outlasted a restart, a move or a round of reloads.
type troubles struct {
	logger                    *slog.Logger
	etcd, twins, files, split trouble
}

type trouble struct {
	Warning
	told bool
}

// note takes the trouble as it is now, or no text if there is none.
func (t *trouble) note(logger *slog.Logger, patience time.Duration, text string) {
	switch {
	case text == "":
		if t.told {
			logger.Info("a trouble of the cluster is over", "was", t.Text)
		}
		*t = trouble{}
		return
	case t.Text == "":
		t.Since = time.Now()
	}
	t.Text = text
	if !t.told && time.Since(t.Since) >= patience {
		t.told = true
		logger.Warn(text)
	}
}

func (t *troubles) noteEtcd(err error) {
	var warning string
	if err != nil {
		warning = "etcd cannot be used (" + text.Printable(err.Error()) + "); writing and takeover go on, but the load is not spread anew; " +
			"check etcd and the --cluster flags"
	}
	t.etcd.note(t.logger, requestTimeout, warning)
}

func (t *troubles) noteMembers(self member, entries []member) {
	var names, twins, differing []string
	for _, m := range entries {
		if slices.Contains(names, m.Node) {
			twins = append(twins, m.Node)
		} else if m.Digest != self.Digest {
			differing = append(differing, m.Node)
		}
		names = append(names, m.Node)
	}
	t.twins.note(t.logger, 2*memberTTL, sentence("gateways share ", "name", twins, "; give each its own with --node"))
	t.files.note(t.logger, 2*memberTTL, sentence("another configuration runs on ", "gateway", differing,
		"; give all the same file and reload them, or a controller that only some know may have no writer"))
}

func (t *troubles) noteSplit(groups []string) {
	t.split.note(t.logger, 30*time.Second, sentence("controllers that read each other are on different gateways, in ", "group", groups,
		"; check that each gateway reaches them all"))
}

// sentence is empty if there are no names.
func sentence(before, noun string, names []string, after string) string {
	if len(names) == 0 {
		return ""
	}
	return before + text.Some(noun, names) + after
}

func (t *troubles) warnings() (warnings []Warning) {
	for _, each := range []trouble{t.etcd, t.twins, t.files, t.split} {
		if each.told {
			warnings = append(warnings, each.Warning)
		}
	}
	return warnings
}
