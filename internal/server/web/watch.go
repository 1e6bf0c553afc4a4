package web

import (
	"context"
	"log/slog"
	"regexp"
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/history"
)

// A warning leaves the page once it is put right, so the history and the log
// keep it for the morning after. The warnings of mappings have their own events.
const (
	watchInterval = 2 * time.Second
	// lastingAfter is longer than a takeover, or the election at a start.
	lastingAfter = 5 * time.Second
)

// watch looks for warnings until ctx ends, whether or not a page is open.
func (a *api) watch(ctx context.Context) {
	record := warningRecord{history: a.config.History, logger: a.config.Logger, standing: map[warningKey]*standingWarning{}}
	var waits waits
	elsewhere := map[string]bool{}
	for tick := time.Tick(watchInterval); ; {
		select {
		case <-ctx.Done():
			return
		case now := <-tick:
			summary := a.config.Gateway.Summary()
			waits.observe(now, summary.Controllers)
			a.habits.observe(now, summary.Controllers, waits.overdue(now, waitingMappings(a.config.Gateway, summary.Controllers)))
			warnings, offline := a.warningsByController(summary)
			record.observe(now, warnings, offline)
			if hasLeft(summary.Controllers, elsewhere) {
				a.config.History.EndWhatIsGone()
			}
		}
	}
}

// hasLeft reports whether a cluster has moved a controller to other gateways since the last call.
func hasLeft(controllers []gateway.ControllerSummary, elsewhere map[string]bool) (left bool) {
	for i := range controllers {
		c := &controllers[i].ControllerStatus
		isGone := isElsewhere(c) && c.Since.IsZero() // Since stays until the connection has ended
		left = left || isGone && !elsewhere[c.Controller.Name]
		elsewhere[c.Controller.Name] = isGone
	}
	return left
}

// warningsByController has those of the whole gateway under the empty name.
func (a *api) warningsByController(summary gateway.Summary) (warnings map[string][]string, offline map[string]bool) {
	offline = map[string]bool{}
	warnings = map[string][]string{"": processWarnings(a.config.Process(), summary)}
	for i := range summary.Controllers {
		if c := &summary.Controllers[i].ControllerStatus; c.Up {
			warnings[c.Controller.Name] = append(controllerWarnings(c), a.habits.warnings(c.Controller.Name)...)
		} else {
			offline[c.Controller.Name] = !isElsewhere(c)
		}
	}
	return warnings, offline
}

// warningRecord tells of each lasting warning once, and of its end.
type warningRecord struct {
	history  *history.History
	logger   *slog.Logger
	standing map[warningKey]*standingWarning
}

type warningKey struct{ controller, subject string }

type standingWarning struct {
	history.Warning
	firstSeen, lastSeen time.Time
	told                bool
}

// figures are the times and the counts, with their nouns, that move while a warning stays the same.
var figures = regexp.MustCompile(`\b\d{4}-\S+Z|\b\d+(%| [a-z]+)|(takes|period:) \S+`)

// observe ends no warning of a controller that is offline, since it cannot be told whether it still holds.
func (r *warningRecord) observe(now time.Time, byController map[string][]string, offline map[string]bool) {
	for controller, texts := range byController {
		for _, text := range texts {
			key := warningKey{controller, figures.ReplaceAllString(text, "")}
			w := r.standing[key]
			if w == nil {
				w = &standingWarning{firstSeen: now}
				r.standing[key] = w
			}
			w.Warning, w.lastSeen = history.Warning{Controller: controller, Subject: key.subject, Text: text}, now
			if !w.told && now.Sub(w.firstSeen) >= lastingAfter {
				w.told = true
				r.history.NoteWarning(history.WarningBegan, w.Warning, w.firstSeen)
				r.about(controller).Warn("the status page warns", "warning", text)
			}
		}
	}
	for key, w := range r.standing {
		if w.lastSeen.Equal(now) || w.told && offline[key.controller] {
			continue
		}
		delete(r.standing, key)
		if w.told {
			r.history.NoteWarning(history.WarningEnded, w.Warning, now)
			r.about(key.controller).Info("a warning has ended", "warning", w.Text)
		}
	}
}

func (r *warningRecord) about(controller string) *slog.Logger {
	if controller == "" {
		return r.logger
	}
	return r.logger.With("controller", controller)
}
