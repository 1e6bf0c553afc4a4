package daemon

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strconv"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/trace"
	"cptgw/mapping"
)

// PairDemo runs two gateways in one process, and stops them by turns.
type PairDemo struct {
	Config   *mapping.Config
	Settings Settings // the second gateway listens on the next port
	Logger   *slog.Logger
	// Pause is how long the two run together. One then runs alone for half as long.
	Pause time.Duration
	Ready func(urlA, urlB string)
	Tell  func(news string)
}

// demoNode is a gateway that can be started again, on the same port.
type demoNode struct {
	settings Settings
	url      string
	daemon   *Daemon
	stop     func() error
}

// Run goes on until ctx ends.
func (p PairDemo) Run(ctx context.Context) (err error) {
	if open := p.Settings.Trace; open != nil { // both gateways share one trace, across their restarts
		dial, finish, err := open(func(warning string) { p.Logger.Warn(warning) })
		if err != nil {
			return err
		}
		defer finish()
		p.Settings.Trace = func(func(string)) (trace.DialFunc, func(), error) { return dial, nil, nil }
	}
	owner, standby := &demoNode{settings: p.Settings}, &demoNode{settings: p.Settings}
	owner.settings.Node, standby.settings.Node = "gateway-a", "gateway-b"
	standby.settings.Listen = nextPort(cmp.Or(p.Settings.Listen, DefaultListen))
	defer func() { err = cmp.Or(err, standby.halt(), owner.halt()) }()

	if err := p.start(ctx, owner); err != nil || !owner.await(ctx, isOwnedInPair) {
		return err
	}
	if err := p.start(ctx, standby); err != nil {
		return err
	}
	p.Ready(owner.url, standby.url)
	for standby.await(ctx, func(o gateway.Ownership) bool { return o.Ready }) {
		p.Tell(fmt.Sprintf("%s writes, and %s stands by", owner.settings.Node, standby.settings.Node))
		if !sleep(ctx, p.Pause) {
			break
		}
		p.Tell("stopping " + owner.settings.Node)
		stopped := time.Now()
		if err := owner.halt(); err != nil || !standby.await(ctx, isOwnedInPair) {
			return err
		}
		owner, standby = standby, owner
		p.Tell(fmt.Sprintf("%s has taken over, %.1f s after the stop", owner.settings.Node, time.Since(stopped).Seconds()))
		if !sleep(ctx, p.Pause/2) {
			break
		}
		if err := p.start(ctx, standby); err != nil {
			return err
		}
	}
	return nil
}

// nextPort returns the address with the next port. It leaves port 0 as it is, since that means any free port.
func nextPort(listen string) string {
	host, port, _ := net.SplitHostPort(listen)
	if number, _ := strconv.Atoi(port); number > 0 {
		port = strconv.Itoa(number + 1)
	}
	return net.JoinHostPort(host, port)
}

func (p PairDemo) start(ctx context.Context, n *demoNode) (err error) {
	if n.daemon, err = New(p.Config, n.settings, p.Logger.With("node", n.settings.Node)); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	urls, ended := make(chan string, 1), make(chan error, 1)
	go func() { ended <- n.daemon.Serve(ctx, func(url string) { urls <- url }) }()
	select {
	case err := <-ended:
		cancel()
		return err
	case n.url = <-urls:
	}
	n.stop = func() error {
		cancel()
		return <-ended
	}
	served, err := url.Parse(n.url)
	if err != nil {
		return err
	}
	host, _, _ := net.SplitHostPort(cmp.Or(n.settings.Listen, DefaultListen))
	n.settings.Listen = net.JoinHostPort(host, served.Port())
	return nil
}

func (n *demoNode) halt() (err error) {
	if n.stop != nil {
		err, n.stop = n.stop(), nil
	}
	return err
}

// await waits until a condition holds for every controller. It returns false if ctx ends first.
func (n *demoNode) await(ctx context.Context, wanted func(gateway.Ownership) bool) bool {
	for sleep(ctx, 50*time.Millisecond) {
		if len(n.daemon.controllersWhere(wanted)) == len(n.daemon.Config().Controllers) {
			return true
		}
	}
	return false
}

func sleep(ctx context.Context, d time.Duration) (whole bool) {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
