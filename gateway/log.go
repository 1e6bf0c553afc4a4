package gateway

import (
	"context"
	"log/slog"
	"maps"
	"strings"
	"sync/atomic"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
)

const (
	// flapPause is how long the log keeps quiet about a mapping that has just
	// recovered, so that a value on the edge of its range cannot flood it.
	flapPause = 10 * time.Second
	// A mapping that stays held for lastingHold is not flapping, so it is logged even during that pause.
	lastingHold = 3 * time.Second
	// logBacklog is how many notices may wait. Further ones are only counted.
	logBacklog = 4096
)

// mappingLog logs what happens to single mappings. It has a goroutine of its own,
// because the message about a missing tag takes a search of the whole project for a similar name.
type mappingLog struct {
	logger  *slog.Logger
	queue   chan logEntry
	skipped atomic.Int64 // entries that found the queue full
	cancel  context.CancelFunc
	done    chan struct{}

	mappings map[string]*loggedMapping // those with something to remember, by name
	exists   func(name string) bool    // reports whether a mapping is still configured
	reloaded atomic.Bool               // some of the mappings may no longer be
}

type logEntry struct {
	logger *slog.Logger
	at     time.Time
	*engine.Notice
}

// log stamps the line with the time of the notice, however long that has waited.
func (e logEntry) log(level slog.Level, message string, attributes ...any) {
	if ctx := context.Background(); e.logger.Enabled(ctx, level) {
		record := slog.NewRecord(e.at, level, message, 0)
		record.Add("mapping", e.Mapping.Name)
		record.Add(attributes...)
		_ = e.logger.Handler().Handle(ctx, record) // as the logger itself does
	}
}

// state returns the mapping's state, but StateOK for a false rung and a filling window, which the log does not warn of.
func (e logEntry) state() terms.State {
	if e.Outcome.State == terms.StateDisabled || e.Outcome.IsFilling() {
		return terms.StateOK
	}
	return e.Outcome.State
}

func (e logEntry) isLastingHold(now time.Time) bool {
	return e.Notice != nil && e.state() != terms.StateOK && now.Sub(e.at) >= lastingHold
}

type loggedMapping struct {
	state               terms.State // as last logged
	deferred            logEntry    // the latest change during the pause
	quietUntil          time.Time   // the end of flapPause
	overwriteQuietUntil time.Time
}

func newMappingLog(logger *slog.Logger, exists func(name string) bool) *mappingLog {
	return &mappingLog{
		logger: logger, exists: exists, queue: make(chan logEntry, logBacklog),
		done: make(chan struct{}), mappings: map[string]*loggedMapping{},
	}
}

// add never blocks.
func (m *mappingLog) add(logger *slog.Logger, n engine.Notice) {
	if !logger.Enabled(context.Background(), slog.LevelWarn) {
		return
	}
	// All the totals of a plant can be reset at once. That must leave room in the queue for faults.
	if (n.Kind == engine.Closed || n.Kind == engine.Preset) && len(m.queue) > logBacklog/2 {
		return
	}
	select {
	case m.queue <- logEntry{logger, time.Now(), &n}:
	default:
		m.skipped.Add(1)
	}
}

func (m *mappingLog) start() {
	ctx, cancel := context.WithCancel(context.Background())
	m.cancel = cancel
	go func() {
		defer close(m.done)
		ticker := time.NewTicker(time.Second)
		defer ticker.Stop()
		for {
			select {
			case entry := <-m.queue:
				m.write(entry)
			case <-ticker.C:
				m.review()
			case <-ctx.Done():
				for limit := time.Now().Add(time.Second); len(m.queue) > 0 && time.Now().Before(limit); {
					m.write(<-m.queue)
				}
				m.review()
				return
			}
		}
	}()
}

func (m *mappingLog) stop() {
	m.cancel()
	<-m.done
}

// review logs the changes that flapPause has held back, and forgets the mappings that are well.
func (m *mappingLog) review() {
	if count := m.skipped.Swap(0); count > 0 {
		m.logger.Warn("too many mappings changed at once to log each; see the status page", "left_out", count)
	}
	if m.reloaded.Swap(false) {
		maps.DeleteFunc(m.mappings, func(name string, _ *loggedMapping) bool { return !m.exists(name) })
		m.mappings = maps.Collect(maps.All(m.mappings)) // a copy, because a map never gives memory back
	}
	now := time.Now()
	for name, known := range m.mappings {
		switch {
		case now.Before(known.quietUntil) && !known.deferred.isLastingHold(now):
		case known.deferred.Notice != nil:
			known.writeDeferred()
		case known.state == terms.StateOK && now.After(known.overwriteQuietUntil):
			delete(m.mappings, name)
		}
	}
}

func (m *mappingLog) write(entry logEntry) {
	name := entry.Mapping.Name
	known := m.mappings[name]
	if known == nil {
		known = &loggedMapping{state: terms.StateOK}
		m.mappings[name] = known
	}
	switch {
	case entry.Kind == engine.StepLost: // the engine already limits how often it tells of this
		entry.log(slog.LevelWarn, "a sum loses steps to rounding", "reason", scan.DescribeLostStep(entry.Outcome.Value, entry.Step))
	case entry.Kind == engine.Closed && entry.Closing.Gap != nil:
		entry.log(slog.LevelWarn, "a result over time was reset, and its closing value is incomplete",
			"closing_value", entry.Closing.Value.String(), "reason", entry.Closing.Gap.Error())
	case entry.Kind == engine.Closed:
		entry.log(slog.LevelInfo, "a result over time was reset", "closing_value", entry.Closing.Value.String())
	case entry.Kind == engine.Preset:
		entry.log(slog.LevelInfo, "a total was preset", "from", entry.Left.String(), "to", entry.Found.String())
	case entry.Kind == engine.MappingChanged:
		if entry.Outcome.State == terms.StateDisabled {
			entry.log(slog.LevelDebug, "rung condition is false")
		}
		if known.deferred.isLastingHold(entry.at) {
			known.writeDeferred()
		}
		known.deferred = entry
		if !entry.at.Before(known.quietUntil) {
			known.writeDeferred()
		}
	case !entry.at.Before(known.overwriteQuietUntil):
		known.overwriteQuietUntil = entry.at.Add(repeatWarning)
		entry.log(slog.LevelWarn, "someone else changed Dest; look for ladder or an HMI that writes the same tag",
			"tag", entry.Tag.String(), "left", entry.Left.String(), "found", entry.Found.String())
	}
}

func (m *loggedMapping) writeDeferred() {
	entry, state := m.deferred, m.deferred.state()
	m.deferred = logEntry{}
	if state == m.state {
		return
	}
	reason := entry.Outcome.Reason(entry.Mapping, entry.Found, entry.Evaluation)
	m.state, m.quietUntil = state, time.Time{}
	switch state {
	case terms.StateOK:
		entry.log(slog.LevelInfo, "mapping is well again")
		m.quietUntil = entry.at.Add(flapPause)
	case terms.StateDiffers:
		entry.log(slog.LevelWarn, "mapping differs from the controller", "reason", reason)
	case terms.StateIncomplete:
		entry.log(slog.LevelWarn, "mapping is incomplete", "reason", reason)
	default:
		entry.log(slog.LevelWarn, "mapping is held", "state", state.String(), "reason", reason, "operands", listOperands(operandsOf(entry.Notice)))
	}
}

func listOperands(operands []Operand) string {
	words := make([]string, len(operands))
	for i, operand := range operands {
		words[i] = operand.Text + "=" + operand.Value.String()
	}
	return strings.Join(words, ", ")
}
