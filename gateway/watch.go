package gateway

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"time"
)

const (
	watchInterval = 2 * time.Second
	// lastingAfter is how long a warning must stand before it is recorded.
	// That is longer than a takeover, or than a pair needs to choose an owner at a start.
	lastingAfter = 5 * time.Second
)

// History keeps what [Gateway.WatchHealth] finds.
type History interface {
	// RecordWarning is told once of each warning that lasts, with the time at which it began.
	RecordWarning(w Warning, began time.Time)
	// RecordWarningEnd is told when such a warning is over.
	RecordWarningEnd(w Warning, ended time.Time)
	// EndWhatIsGone is called after a cluster has moved a controller to other gateways. See [Subject.IsGone].
	EndWhatIsGone()
}

// WatchHealth looks at the gateway every two seconds, until ctx ends. It finds the warnings that only show
// over time, such as repeated overruns. It also tells the log and the history of each warning that lasts,
// since a warning leaves [Gateway.Health] once it is put right. A mapping's warnings are left to its events.
func (g *Gateway) WatchHealth(ctx context.Context, history History) {
	var (
		trends    map[string]*trend
		elsewhere []string
		lasting   = newLastingWarnings(history, g.options.Logger)
	)
	for tick := time.Tick(watchInterval); ; {
		select {
		case <-ctx.Done():
			return
		case now := <-tick:
			trends = g.followTrends(now, trends)
			health := g.Health()
			lasting.observe(now, &health)
			before := elsewhere
			elsewhere = controllersGone(health.Controllers)
			if !slices.Equal(before, elsewhere) {
				history.EndWhatIsGone()
			}
		}
	}
}

// followTrends renews the warnings that only show over time. It returns the trends of the controllers that are still configured, by name.
func (g *Gateway) followTrends(now time.Time, before map[string]*trend) map[string]*trend {
	controllers := g.Summary().Controllers
	trends, warnings := make(map[string]*trend, len(controllers)), map[string][]Warning{}
	for i := range controllers {
		name := controllers[i].Controller.Name
		trends[name] = cmp.Or(before[name], new(trend))
		warnings[name] = trends[name].observe(now, &controllers[i].ControllerStatus)
	}
	for _, w := range longWaits(now, g.waitingMappings(controllers), trends) {
		warnings[w.Controller] = append(warnings[w.Controller], w)
	}
	g.lock()
	defer g.unlock()
	g.trendWarnings = warnings
	return trends
}

// controllersGone names the controllers that a cluster has moved to other gateways, and whose connections have ended.
func controllersGone(controllers []ControllerSummary) (names []string) {
	for i := range controllers {
		if c := &controllers[i]; c.IsElsewhere() && c.Since.IsZero() {
			names = append(names, c.Controller.Name)
		}
	}
	return names
}

// lastingWarnings tells the log and the history once of each warning that lasts, and once of its end.
type lastingWarnings struct {
	history  History
	logger   *slog.Logger
	standing map[warningKey]*standingWarning
}

type warningKey struct{ controller, id string }

type standingWarning struct {
	Warning             // as last seen
	firstSeen, lastSeen time.Time
	isRecorded          bool
}

func newLastingWarnings(history History, logger *slog.Logger) *lastingWarnings {
	return &lastingWarnings{history: history, logger: logger, standing: map[warningKey]*standingWarning{}}
}

// observe neither begins nor ends a warning of a controller that is offline, since nobody can tell whether it holds.
func (l *lastingWarnings) observe(now time.Time, h *Health) {
	isDown, isOffline := map[string]bool{}, map[string]bool{}
	for i := range h.Controllers {
		if c := &h.Controllers[i]; !c.Up {
			isDown[c.Controller.Name], isOffline[c.Controller.Name] = true, !c.IsElsewhere()
		}
	}
	for _, w := range slices.Concat(h.ProcessWarnings, h.ControllerWarnings) {
		if !w.Kind.hasOwnEvent() && !isDown[w.Controller] {
			l.see(now, w)
		}
	}
	for key, w := range l.standing {
		if w.lastSeen.Equal(now) || w.isRecorded && isOffline[key.controller] {
			continue
		}
		delete(l.standing, key)
		if w.isRecorded {
			l.history.RecordWarningEnd(w.Warning, now)
			l.loggerFor(w.Warning).Info("a warning has ended", "warning", w.Text)
		}
	}
}

func (l *lastingWarnings) see(now time.Time, warning Warning) {
	key := warningKey{warning.Controller, warning.ID()}
	w := l.standing[key]
	if w == nil {
		w = &standingWarning{firstSeen: now}
		l.standing[key] = w
	}
	w.Warning, w.lastSeen = warning, now
	if !w.isRecorded && now.Sub(w.firstSeen) >= lastingAfter {
		w.isRecorded = true
		l.history.RecordWarning(warning, w.firstSeen)
		l.loggerFor(warning).Warn("the status page warns", "warning", warning.Text)
	}
}

func (l *lastingWarnings) loggerFor(w Warning) *slog.Logger {
	logger := l.logger.With("kind", w.Kind.String())
	if w.Controller == "" {
		return logger
	}
	return logger.With("controller", w.Controller)
}
