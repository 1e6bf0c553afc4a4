package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"cptgw/internal/base/text"
	"cptgw/internal/server/webfile"
)

// ServiceManager is Windows's service control manager.
type ServiceManager interface {
	Install(args []string) error
	Uninstall() error
	Start() error // returns once the gateway serves, or has failed to
	Stop() error
	Host(ServiceHooks) error // returns when the service has ended
	OpenLog() (EventLog, error)
	OrderChannel
	// DataRoot returns the folder that holds the service's default data folders.
	DataRoot() string
	// Protect closes a file or folder to all but administrators and the service.
	Protect(path string) error
}

// ServiceHooks are what Windows asks of the service. Only Start can fail. Windows restarts a service that reports an error, and a
// service that an operator has stopped must stay stopped.
type ServiceHooks struct {
	Start    func(StartReason) error
	Stop     func() // when an operator stops the service
	Shutdown func() // when Windows shuts down
}

// CheckService finds, at installation, what would otherwise stop the service at boot or close its page. It connects to nothing.
func CheckService(settings Settings) error {
	for _, file := range []string{settings.Audit.File, settings.Log.File} {
		if info, err := os.Stat(filepath.Dir(file)); file != "" && (err != nil || !info.IsDir()) {
			return fmt.Errorf("the folder of %s does not exist; create it, and let Local Service write to it", file)
		}
	}
	// No file may be created here, since it would belong to the administrator, and the service could not write to it.
	settings.Audit.File, settings.Log.File, settings.Trace, settings.DataFolder = "", "", nil, nil
	if file := settings.WebConfigFile; file != "" {
		if _, err := webfile.Load(file); err != nil {
			return fmt.Errorf("--web.config.file %s: %w", file, err)
		}
	}
	return Run(settings, io.Discard, func(*Daemon) error { return nil })
}

// RunService runs the service from its start to its stop. A service has no console, so it reads its settings only after it has
// opened the event log, where an error in them can be reported.
func RunService(ctx context.Context, manager ServiceManager, readSettings func() (Settings, error)) error {
	log, err := manager.OpenLog()
	if err != nil {
		return err
	}
	host := func(start func() error, stop func()) error { return hostUnlessStopped(manager, log, start, stop) }
	// Go reports it as SIGTERM when a user logs off, so the signal is ignored. Only the service manager may stop the service.
	return hostService(context.WithoutCancel(ctx), host, func(ctx context.Context, ready func()) error {
		settings, err := readSettings()
		if err == nil {
			if err := placeServiceFolder(manager, settings.DataFolder); err != nil {
				_ = log.Warning(eventText(text.PrintableLines(err.Error()))) // the gateway runs without one
			}
			settings.Orders = manager
			err = Run(settings, log, func(d *Daemon) error { return d.Serve(ctx, func(string) { ready() }) })
		}
		if err != nil {
			_ = log.Error(eventText(text.PrintableLines(err.Error()))) // there is nowhere else to tell of it
		}
		return err
	})
}

// hostService runs work from the manager's start to its stop. If work ends by itself in between, hostService returns at once.
// Windows then sees the process die, and restarts it.
func hostService(ctx context.Context, host func(start func() error, stop func()) error, work func(ctx context.Context, ready func()) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var (
		ready, ended = make(chan struct{}), make(chan struct{})
		workErr      error // set before ended is closed
		outcome      = make(chan error, 2)
	)
	start := func() error {
		go func() {
			defer close(ended)
			workErr = work(ctx, func() { close(ready) })
			if ctx.Err() != nil {
				return
			}
			workErr = cmp.Or(workErr, errors.New("the gateway stopped by itself"))
			select {
			case <-ready:
				outcome <- workErr
			default: // it failed while starting, which start reports to the manager
			}
		}()
		select {
		case <-ready:
			return nil
		case <-ended:
			return workErr
		}
	}
	stop := func() {
		cancel()
		<-ended
	}
	go func() { outcome <- host(start, stop) }()
	return <-outcome
}
