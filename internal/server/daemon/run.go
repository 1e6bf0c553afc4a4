// Package daemon is the process around a gateway: its signals, logs and memory, reloading and draining, its web server, and running
// as a service.
package daemon

import (
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"

	"cptgw/internal/base/trace"
	"cptgw/internal/server/audit"
	"cptgw/internal/server/cluster"
	"cptgw/internal/server/datafolder"
	"cptgw/internal/server/history"
)

// DefaultListen is where the status page is served, unless told otherwise.
const DefaultListen = "127.0.0.1:9818"

// Settings come from flags and variables. A reload does not change them.
type Settings struct {
	ConfigFile string
	Node       string
	Shadow     bool
	Cluster    cluster.Settings  // without endpoints there is no cluster
	DataFolder *datafolder.Place // nil to remember nothing

	Listen             string // empty leaves it to the configuration
	WebConfigFile      string
	Editors            []string     // the users who may change the configuration from the page
	ControlByHTTP      bool         // a POST may reload and drain
	Orders             OrderChannel // how a service is told to reload and drain; may be nil
	OmitMappingMetrics bool
	Version, Commit    string

	Log     LogSettings
	Audit   audit.Settings
	History history.Settings
	// Trace starts a record of the traffic with the controllers. It may be nil.
	Trace func(warn func(string)) (dial trace.DialFunc, finish func(), err error)
}

// Run sets the process up, loads the configuration file, and hands a daemon to work.
func Run(settings Settings, console io.Writer, work func(*Daemon) error) (err error) {
	// If the output is piped to a command such as tee, Ctrl-C ends that too. The next log line would then raise SIGPIPE, and end the
	// process before it has cleared the valid tags.
	signal.Ignore(syscall.SIGPIPE)
	// SIGHUP is caught from the start, since it would otherwise end the process during the seconds that a large file takes to load.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	log, err := OpenLog(settings.Log, console)
	if err != nil {
		return err
	}
	defer log.Close()
	defer func() {
		if err != nil { // the caller prints it on the console
			log.fileOnly.Error("the gateway ended with an error", "reason", err.Error())
		}
	}()
	defer keepHeapLean()()

	config, file, err := load(settings.ConfigFile)
	if err != nil {
		return err
	}
	d, err := New(config, settings, log.Logger)
	if err != nil {
		return err
	}
	defer func() { d.Close(); err = errors.Join(err, d.auditLoss()) }()
	d.hangups, d.file, d.logDropped = hangups, file, log.fileDropped
	return work(d)
}
