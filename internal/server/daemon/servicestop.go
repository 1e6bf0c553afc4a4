package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"cptgw/internal/base/text"
	"cptgw/internal/server/datafolder"
)

// After a failure, Windows queues a restart that nothing can cancel. It comes even if the service was stopped meanwhile (see
// ChangeServiceConfig2, Remarks). Disabling the service would prevent it, but would also keep the service from starting with Windows
// or from the Services window. So a stop leaves a file as a mark, and a start that nobody asked for ends when it finds that mark.

const (
	restartDelay = 10 * time.Second
	// holdTime is longer than the delay of any restart that was queued before 'service stop'. During this time the mark also turns
	// down a start that Windows says was asked for.
	holdTime = 3 * restartDelay
)

// StartReason is why Windows starts the service.
type StartReason uint8

// A start is StartUnasked unless Windows says otherwise.
const (
	StartUnasked  StartReason = iota // a restart after a failure
	StartOnDemand                    // by a person or a script
	StartWithWindows
)

// ErrStaysStopped means that a start was turned down. It must not be reported to Windows as a failure, which would queue another
// restart.
var ErrStaysStopped = errors.New("the service was stopped on purpose, and stays stopped; start it with 'cptgw service start'")

// StopService stops the service, and any restart that Windows has queued.
func StopService(manager ServiceManager) error {
	// Twice, since a restart may come between a stop and its mark.
	for range 2 {
		if err := manager.Stop(); err != nil {
			return err
		}
		if err := markStopped(manager, time.Now().Add(holdTime).Format(time.RFC3339)); err != nil {
			return err
		}
	}
	return nil
}

// StartService starts the service, however it was stopped.
func StartService(manager ServiceManager) error {
	if err := unmarkStopped(manager); err != nil {
		return err
	}
	return manager.Start()
}

func stopMark(manager ServiceManager) string { return filepath.Join(manager.DataRoot(), "stopped") }

// markStopped leaves the mark, with the end of the hold in it. An empty heldUntil means no hold, which the Restart button of the
// Services window needs, since it starts the service again at once.
func markStopped(manager ServiceManager, heldUntil string) error {
	err := placeServiceFolder(manager, new(datafolder.Place))
	if err == nil {
		err = os.WriteFile(stopMark(manager), []byte(heldUntil), 0o600)
	}
	if err != nil {
		return fmt.Errorf("the stop cannot be recorded, so Windows may start the service again if it has just failed; "+
			"prevent that with 'sc.exe config cptgw start= disabled': %w", err)
	}
	return nil
}

func unmarkStopped(manager ServiceManager) error {
	if err := os.Remove(stopMark(manager)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the record of the last stop cannot be removed, and keeps the service from restarting after a failure: %w", err)
	}
	return nil
}

func staysStopped(manager ServiceManager, reason StartReason) bool {
	mark, err := os.ReadFile(stopMark(manager))
	if errors.Is(err, fs.ErrNotExist) || reason == StartWithWindows {
		return false
	}
	heldUntil, _ := time.Parse(time.RFC3339, string(mark)) // zero for no hold
	return reason == StartUnasked || time.Now().Before(heldUntil)
}

// hostUnlessStopped is the manager's Host for a service that stays stopped.
func hostUnlessStopped(manager ServiceManager, log EventLog, start func() error, stop func()) error {
	warn := func(err error) {
		if err != nil {
			_ = log.Warning(eventText(text.PrintableLines(err.Error()))) // there is nowhere else to tell of it
		}
	}
	return manager.Host(ServiceHooks{
		Start: func(reason StartReason) error {
			if staysStopped(manager, reason) {
				warn(ErrStaysStopped)
				return ErrStaysStopped
			}
			if reason != StartUnasked { // after an unasked start, a mark can only come from a stop that is under way, and must stay
				warn(unmarkStopped(manager))
			}
			return start()
		},
		Stop: func() {
			warn(markStopped(manager, ""))
			stop()
		},
		Shutdown: stop,
	})
}
