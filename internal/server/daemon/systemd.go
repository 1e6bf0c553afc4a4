package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
)

// SystemdSocket is the [OrderChannel] of the Linux service. Unlike a signal it carries
// an answer, so `systemctl reload` fails when the gateway refuses its file.
type SystemdSocket struct{}

// runtimeDirVariable is set by RuntimeDirectory= in the unit, both for the gateway and for its ExecReload.
const runtimeDirVariable = "RUNTIME_DIRECTORY"

// SystemdOrders returns the channel for a gateway to listen on, or nil if systemd has given it no folder for one.
func SystemdOrders() OrderChannel {
	if os.Getenv(runtimeDirVariable) == "" {
		return nil
	}
	return SystemdSocket{}
}

func (SystemdSocket) path() string {
	folders := filepath.SplitList(cmp.Or(os.Getenv(runtimeDirVariable), "/run/cptgw"))
	return filepath.Join(folders[0], "cptgw.sock")
}

// Listen finds no old socket in its way, since systemd empties the folder whenever the service stops.
func (s SystemdSocket) Listen() (net.Listener, error) { return net.Listen("unix", s.path()) }

// Dial connects to the running service.
func (s SystemdSocket) Dial(ctx context.Context) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", s.path())
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, errors.New("only root may give the service orders; run the command with sudo")
	case err != nil:
		return nil, fmt.Errorf("the service does not run, or is still starting (%w); see 'systemctl status cptgw'", err)
	}
	return conn, nil
}
