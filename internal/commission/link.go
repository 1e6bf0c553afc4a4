package commission

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"

	"cptgw/cip"
	"cptgw/logix"
	"cptgw/mapping"
)

// LinkTo returns the settings with which the gateway would reach a controller.
func LinkTo(c *mapping.Controller) cip.Config {
	return cip.Config{
		Address: c.Address, Route: c.Route, Family: c.Family, Timeout: c.Timeout,
		Connections: c.Connections, MaxRequestsPerSecond: c.MaxRequestsPerSecond, Plain: c.PlainReads,
	}
}

// Connect opens one connection to a controller and loads its list of tags. It fails if the
// controller holds another project than the configuration names. dial and logger may be nil.
func Connect(ctx context.Context, c *mapping.Controller, dial func(ctx context.Context, network, address string) (net.Conn, error), logger *slog.Logger) (*cip.Client, logix.Identity, error) {
	link := LinkTo(c)
	link.Connections, link.DialContext, link.Logger = 1, dial, logger
	client, err := cip.Dial(ctx, link)
	if err != nil {
		return nil, logix.Identity{}, err
	}
	identity, err := client.Load(ctx)
	if err == nil && c.NamesProject() && !strings.EqualFold(c.Project, identity.Project) {
		err = fmt.Errorf("it holds the project %q, not %s", identity.Project, c.Project)
	}
	if err != nil {
		return nil, logix.Identity{}, errors.Join(err, client.Close())
	}
	return client, identity, nil
}
