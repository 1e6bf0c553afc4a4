package daemon

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"cptgw/internal/base/text"
	"cptgw/internal/server/web"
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
	// Listen and Dial are the two ends of a way into the running service that
	// is no port, and that only this computer's administrators can take.
	Listen() (net.Listener, error)
	Dial(ctx context.Context) (net.Conn, error)
	// DataRoot returns the folder that holds the service's default data folders.
	DataRoot() string
	// Protect closes a file or folder to all but administrators and the service.
	Protect(path string) error
}

// ServiceHooks are what Windows asks of the service. Only a start can fail:
// Windows restarts a service that reports an error, and an operator's stop must stay stopped.
type ServiceHooks struct {
	Start    func(StartReason) error
	Stop     func() // for an operator
	Shutdown func() // with Windows
}

// CheckService finds now what would otherwise stop the service at boot, or close its page. It dials nothing.
func CheckService(settings Settings) error {
	for _, file := range []string{settings.Audit.File, settings.Log.File} {
		if info, err := os.Stat(filepath.Dir(file)); file != "" && (err != nil || !info.IsDir()) {
			return fmt.Errorf("the folder of %s does not exist; create it, and let Local Service write to it", file)
		}
	}
	// A file that we created would be ours, and closed to the service.
	settings.Audit.File, settings.Log.File, settings.Trace, settings.DataFolder = "", "", nil, nil
	if file := settings.WebConfigFile; file != "" {
		if _, err := webfile.Load(file); err != nil {
			return fmt.Errorf("--web.config.file %s: %w", file, err)
		}
	}
	return Run(settings, io.Discard, func(*Daemon) error { return nil })
}

// RunService is the life of the service. Since it has no console, it reads
// its settings only once an error in them can be logged.
func RunService(ctx context.Context, manager ServiceManager, readSettings func() (Settings, error)) error {
	log, err := manager.OpenLog()
	if err != nil {
		return err
	}
	host := func(start func() error, stop func()) error { return hostUnlessStopped(manager, log, start, stop) }
	// Go takes a user's logging off for SIGTERM, so only the manager may stop us.
	return hostService(context.WithoutCancel(ctx), host, func(ctx context.Context, ready func()) error {
		settings, err := readSettings()
		if err == nil {
			if err := placeServiceFolder(manager, settings.DataFolder); err != nil {
				_ = log.Warning(eventText(text.PrintableLines(err.Error()))) // the gateway runs without one
			}
			err = Run(settings, log, func(d *Daemon) error {
				return d.Serve(ctx, func(string) {
					d.takeOrders(ctx, manager)
					ready()
				})
			})
		}
		if err != nil {
			_ = log.Error(eventText(text.PrintableLines(err.Error()))) // there is nowhere else to tell of it
		}
		return err
	})
}

// hostService runs work from the manager's start to its stop. If work ends in
// between, it returns at once: Windows then sees the process die, and restarts it.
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
			default: // start tells the manager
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

// reply is the service's answer to an order.
type reply struct{ Answer, Refusal string }

// takeOrders answers AskService in the background, until ctx ends.
func (d *Daemon) takeOrders(ctx context.Context, manager ServiceManager) {
	listener, err := manager.Listen()
	if err != nil {
		d.logger.Warn("'service reload' and 'service drain' will not work", "reason", err.Error())
		return
	}
	context.AfterFunc(ctx, func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go d.takeOrder(conn)
		}
	}()
}

func (d *Daemon) takeOrder(conn net.Conn) {
	defer conn.Close()
	if _, err := conn.Write([]byte{greeting}); err != nil {
		return
	}
	line, err := bufio.NewReader(conn).ReadSlice('\n')
	if err != nil {
		return
	}
	var r reply
	switch order := Order(strings.TrimSpace(string(line))); order {
	case OrderReload:
		r.Answer, err = web.ReloadAnswer(d.Reload(web.PlainReload))
	case OrderDrain, OrderUndrain:
		r.Answer, err = d.Drain(order == OrderDrain)
	default:
		err = fmt.Errorf("the running service does not know %q; stop and start it", order)
	}
	if err != nil {
		r = reply{Refusal: err.Error()}
	}
	if json.NewEncoder(conn).Encode(r) == nil {
		_, _ = io.Copy(io.Discard, conn) // closing a pipe first could discard the reply
	}
}

// The service speaks first. Its pipe has an instance that only holds the name,
// and Wine connects the first client to that one, which nobody reads.
const (
	greeting     = '\n'
	greetingWait = time.Second
)

// dialService dials again until it is greeted. No order has been sent, so none is carried out twice.
func dialService(ctx context.Context, manager ServiceManager) (net.Conn, error) {
	for ctx.Err() == nil {
		conn, err := manager.Dial(ctx)
		if err != nil {
			return nil, err
		}
		giveUp := time.AfterFunc(greetingWait, func() { conn.Close() })
		_, err = io.ReadFull(conn, make([]byte, 1))
		if inTime := giveUp.Stop(); inTime && err == nil {
			return conn, nil
		} else if inTime {
			conn.Close()
			return nil, unanswered(err)
		}
	}
	return nil, unanswered(context.Cause(ctx))
}

func unanswered(why error) error {
	return fmt.Errorf("the service did not answer: %w; see Event Viewer, under Windows Logs, Application", why)
}

// AskService gives the running service an order, and returns its answer.
func AskService(ctx context.Context, manager ServiceManager, order Order) (answer string, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, orderTimeout, errors.New("time ran out"))
	defer cancel()
	conn, err := dialService(ctx, manager)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var r reply
	if _, err = fmt.Fprintln(conn, order); err == nil {
		err = json.NewDecoder(conn).Decode(&r)
	}
	switch {
	case err != nil:
		return "", unanswered(cmp.Or(context.Cause(ctx), err))
	case r.Refusal != "":
		return "", errors.New(r.Refusal)
	}
	return r.Answer, nil
}
