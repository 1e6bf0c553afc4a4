package daemon

import (
	"strings"
	"testing"
	"testing/synctest"
)

// pausedConsole takes nothing until resume is closed.
type pausedConsole struct {
	strings.Builder
	resume chan struct{}
}

func (c *pausedConsole) Write(p []byte) (int, error) {
	<-c.resume
	return c.Builder.Write(p)
}

// A call that waited for the console would deadlock the bubble.
func TestPausedConsoleCostsLinesAndNoTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		console := &pausedConsole{resume: make(chan struct{})}
		logger, err := OpenLog(LogSettings{}, console)
		if err != nil {
			t.Fatal(err)
		}
		logger.Info("scan")
		synctest.Wait()
		for range logQueue + 3 {
			logger.Info("scan")
		}
		close(console.resume)
		logger.Close()
		if log := console.String(); strings.Count(log, "msg=scan") != logQueue+1 || strings.Count(log, "lines_dropped=3\n") != 1 {
			t.Errorf("%d lines, starting with:\n%.400s", strings.Count(log, "\n"), log)
		}
	})
}
