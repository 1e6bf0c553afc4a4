package daemon

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"

	"cptgw/internal/server/spool"
)

// logQueue is how many lines may wait. The log is queued because a console can be paused, on Windows by a mere click, and that must
// not stop the scans.
const logQueue = 1 << 14

// LogSettings say what is logged, and to which file besides the console.
type LogSettings struct {
	Level slog.Level
	JSON  bool
	spool.Rotation
}

// Log writes to the console and to a file, and waits for neither.
type Log struct {
	*slog.Logger
	fileOnly *slog.Logger
	close    func()
	// fileDropped counts the lines missing from the file. It is nil without one.
	fileDropped func() uint64
}

// OpenLog starts the log.
func OpenLog(settings LogSettings, console io.Writer) (*Log, error) {
	toConsole, consoleLines := settings.spooled(console, func(error) {}) // there may be nowhere else to tell of it
	log := &Log{Logger: slog.New(toConsole), fileOnly: slog.New(slog.DiscardHandler), close: func() { consoleLines.Close() }}
	if settings.File == "" {
		return log, nil
	}
	warn := func(message string) func(error) {
		return func(err error) { slog.New(toConsole).Warn(message, "reason", err.Error()) }
	}
	file, err := spool.OpenFile(settings.Rotation, warn("the log file is full and cannot be renamed, so it grows on"))
	if err != nil {
		log.Close()
		return nil, fmt.Errorf("the log file cannot be opened: %w; name a file in a folder that exists and that cptgw may write to", err)
	}
	toFile, fileLines := settings.spooled(file, warn("the log file cannot be written; lines are being dropped"))
	return &Log{Logger: slog.New(slog.NewMultiHandler(toConsole, toFile)), fileOnly: slog.New(toFile), fileDropped: fileLines.Dropped, close: func() {
		if fileLines.Close() {
			file.Close()
		}
		consoleLines.Close()
	}}, nil
}

// Close writes out what is still queued.
func (l *Log) Close() { l.close() }

func (s LogSettings) handler(out io.Writer) slog.Handler {
	options := &slog.HandlerOptions{Level: s.Level}
	if s.JSON {
		return slog.NewJSONHandler(out, options)
	}
	return slog.NewTextHandler(out, options)
}

func (s LogSettings) spooled(out io.Writer, onError func(error)) (slog.Handler, *spool.Spool[string]) {
	var (
		lines *spool.Spool[string]
		told  uint64
	)
	lines = spool.New(out, logQueue, func(chunk *bytes.Buffer, line string) {
		if dropped := lines.Dropped(); dropped > told {
			slog.New(s.handler(chunk)).Warn("the log could not keep up", "lines_dropped", dropped-told)
			told = dropped
		}
		chunk.WriteString(line)
	}, onError)
	return s.handler(spooledLog{lines}), lines
}

type spooledLog struct{ lines *spool.Spool[string] }

func (l spooledLog) Write(line []byte) (int, error) {
	l.lines.Add(string(line))
	return len(line), nil
}
