package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/Microsoft/go-winio"
	"github.com/kardianos/service"
	"golang.org/x/sys/windows"
	"golang.org/x/sys/windows/svc"
	"golang.org/x/sys/windows/svc/mgr"
)

const (
	serviceName = "cptgw"
	// serviceWait covers loading the largest configuration, and the bounded shutdown.
	serviceWait = time.Minute

	// The named pipe for orders. go-winio refuses clients on other computers.
	pipeName = `\\.\pipe\cptgw`
	// pipeAccess admits administrators, the system, and Local Service, which makes the pipe.
	pipeAccess = "D:P(A;;GA;;;BA)(A;;GA;;;SY)(A;;GA;;;LS)"

	// folderAccess gives administrators and the system full control, and lets Local Service modify. Its last entry takes away the
	// right of a file's owner to change these rights.
	folderAccess = "D:P(A;OICI;FA;;;BA)(A;OICI;FA;;;SY)(A;OICI;0x1301bf;;;LS)(A;OICI;RC;;;OW)"
)

var errNoService = errors.New("the service is not installed; install it with 'cptgw service install --config FILE'")

// SystemServiceManager returns nil, except on Windows.
func SystemServiceManager() ServiceManager { return windowsServices{} }

// windowsServices calls Windows directly wherever the service library would not do. The library cannot tell a service that is
// starting from one that runs.
type windowsServices struct{}

// newWindowsService serves to install, remove and log. The library cannot host the
// service, since it reports every start that ends early as a failure.
func newWindowsService(args []string) (service.Service, error) {
	return service.New(nil, &service.Config{
		Name: serviceName, DisplayName: "cptgw gateway", Description: "Computes CPT expressions beside Logix controllers.",
		UserName: `NT AUTHORITY\LocalService`, Arguments: args,
		Option: service.KeyValue{service.OnFailure: service.OnFailureRestart, service.OnFailureDelayDuration: restartDelay.String()},
	})
}

func (windowsServices) Install(args []string) error {
	s, err := newWindowsService(args)
	if err != nil {
		return err
	}
	if withInstalled(func(*mgr.Service) error { return nil }) == nil {
		return errors.New("the service is installed already; to change it, run 'cptgw service uninstall' first")
	}
	if err := s.Install(); err != nil {
		return err
	}
	// A failed start is tried again too: at boot, the address to listen at may not exist yet.
	if err := withInstalled(func(s *mgr.Service) error { return s.SetRecoveryActionsOnNonCrashFailures(true) }); err != nil {
		return fmt.Errorf("the service is installed, but a failed start will not be tried again: %w; set that with 'sc.exe failureflag cptgw 1'", err)
	}
	return nil
}

func (w windowsServices) Uninstall() error {
	s, err := newWindowsService(nil)
	if err != nil {
		return err
	}
	// Windows would let a removed service go on writing.
	if err := w.Stop(); err != nil {
		return err
	}
	return s.Uninstall()
}

func (windowsServices) Start() error {
	return withInstalled(func(s *mgr.Service) error {
		if err := s.Start(); err != nil && !errors.Is(err, windows.ERROR_SERVICE_ALREADY_RUNNING) {
			return fmt.Errorf("the service cannot be started: %w; check that Local Service may read cptgw.exe", err)
		}
		state, err := settledState(s)
		if err == nil && state != svc.Running {
			return fmt.Errorf("the service did not start; the reason is in Event Viewer, under Windows Logs, Application. "+
				"Windows tries again every %s until you run 'cptgw service stop'", restartDelay)
		}
		return err
	})
}

func (windowsServices) Stop() error {
	return withInstalled(func(s *mgr.Service) error {
		if state, err := settledState(s); err != nil || state == svc.Stopped {
			return err
		}
		if _, err := s.Control(svc.Stop); err != nil {
			return err
		}
		_, err := awaitState(s, func(state svc.State) bool { return state == svc.Stopped })
		return err
	})
}

func (windowsServices) Host(hooks ServiceHooks) error {
	err := svc.Run(serviceName, serviceHandler(hooks))
	if errors.Is(err, windows.ERROR_FAILED_SERVICE_CONTROLLER_CONNECT) {
		return errors.New("only Windows itself runs 'service run'; use 'cptgw service start', or 'cptgw run' for this window")
	}
	return err
}

type serviceHandler ServiceHooks

func (h serviceHandler) Execute(_ []string, requests <-chan svc.ChangeRequest, status chan<- svc.Status) (ownCode bool, exitCode uint32) {
	status <- svc.Status{State: svc.StartPending}
	if err := h.Start(startReason()); errors.Is(err, ErrStaysStopped) {
		return false, 0
	} else if err != nil {
		return true, 1
	}
	status <- svc.Status{State: svc.Running, Accepts: svc.AcceptStop | svc.AcceptShutdown}
	ends := map[svc.Cmd]func(){svc.Stop: h.Stop, svc.Shutdown: h.Shutdown}
	for {
		request := <-requests
		if end := ends[request.Cmd]; end != nil {
			status <- svc.Status{State: svc.StopPending}
			end()
			return false, 0
		}
		status <- request.CurrentStatus
	}
}

func startReason() StartReason {
	switch reasons, err := svc.DynamicStartReason(); {
	case err != nil || reasons&svc.StartReasonRestartOnFailure != 0:
	case reasons&svc.StartReasonDemand != 0:
		return StartOnDemand
	case reasons&(svc.StartReasonAuto|svc.StartReasonDelayedAuto) != 0:
		return StartWithWindows
	}
	return StartUnasked
}

func (windowsServices) OpenLog() (EventLog, error) {
	s, err := newWindowsService(nil)
	if err != nil {
		return EventLog{}, err
	}
	log, err := s.SystemLogger(nil)
	if err != nil {
		return EventLog{}, err
	}
	return EventLog{
		Info:    func(message string) error { return log.Info(message) },
		Warning: func(message string) error { return log.Warning(message) },
		Error:   func(message string) error { return log.Error(message) },
	}, nil
}

func (windowsServices) Listen() (net.Listener, error) {
	return winio.ListenPipe(pipeName, &winio.PipeConfig{SecurityDescriptor: pipeAccess})
}

func (windowsServices) Dial(ctx context.Context) (net.Conn, error) {
	conn, err := winio.DialPipeContext(ctx, pipeName)
	if errors.Is(err, os.ErrNotExist) {
		return nil, errors.New("the service is not running; start it with 'cptgw service start'")
	}
	return conn, err
}

// DataRoot is a subfolder of the configuration's usual folder, since the service must not be able to write to the configuration.
func (windowsServices) DataRoot() string {
	return filepath.Join(cmp.Or(os.Getenv("ProgramData"), `C:\ProgramData`), serviceName, "data")
}

func (windowsServices) Protect(path string) error {
	descriptor, err := windows.SecurityDescriptorFromString(folderAccess)
	if err != nil {
		return err
	}
	rights, _, err := descriptor.DACL()
	if err != nil {
		return err
	}
	return windows.SetNamedSecurityInfo(path, windows.SE_FILE_OBJECT,
		windows.DACL_SECURITY_INFORMATION|windows.PROTECTED_DACL_SECURITY_INFORMATION, nil, nil, rights, nil)
}

func withInstalled(use func(*mgr.Service) error) error {
	manager, err := mgr.Connect()
	if err != nil {
		return err
	}
	defer func() { _ = manager.Disconnect() }() // only a handle
	s, err := manager.OpenService(serviceName)
	if errors.Is(err, windows.ERROR_SERVICE_DOES_NOT_EXIST) {
		return errNoService
	} else if err != nil {
		return err
	}
	defer s.Close()
	return use(s)
}

func settledState(s *mgr.Service) (svc.State, error) {
	return awaitState(s, func(state svc.State) bool { return state == svc.Running || state == svc.Stopped })
}

func awaitState(s *mgr.Service, wanted func(svc.State) bool) (svc.State, error) {
	for deadline := time.Now().Add(serviceWait); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		if status, err := s.Query(); err != nil || wanted(status.State) {
			return status.State, err
		}
	}
	return 0, fmt.Errorf("the service is still starting or stopping after %s; see Event Viewer, under Windows Logs, Application", serviceWait)
}
