//go:build integration

package integration

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/history"
	"cptgw/internal/server/web"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/metrics"
)

// browserPlant is a simulated controller, a gateway on it, and a reverse proxy
// that serves the gateway under a path prefix and can be made to hang or refuse.
type browserPlant struct {
	*sim.Controller // the last of the configuration

	t             *testing.T
	configuration string
	gateway       *gateway.Gateway
	history       *history.History
	process       atomic.Pointer[gateway.Process]
	direct        string
	proxied       string
	forward       atomic.Pointer[httputil.ReverseProxy]
	hanging       atomic.Bool
	refusing      atomic.Int32 // the status with which the proxy turns requests away, or 0
	stop          func()
}

var browserTags = []string{
	"Level REAL", "Litres REAL", "Good DINT", "Total DINT", "Yield DINT",
	"Running BOOL", "Ladder DINT", "Big LINT", "List DINT[4]", "Beat DINT", "Owner DINT[8]", "Fine LREAL",
}

// startBrowserPlant runs a configuration with a controller started for each ADDRESS in it.
func startBrowserPlant(t *testing.T, controller sim.Config, configuration string) *browserPlant {
	t.Helper()
	p := &browserPlant{t: t}
	var err error
	controller.Tags, err = sim.Declare(browserTags...)
	p.check(err)
	p.configuration = regexp.MustCompile("ADDRESS").ReplaceAllStringFunc(configuration, func(string) string {
		started, err := sim.Start(controller)
		p.check(err)
		t.Cleanup(func() { p.check(started.Close()) })
		p.Controller = started
		return started.Addr()
	})
	p.startGateway("first")
	return p
}

// startPartner runs a second gateway with the same configuration.
func (p *browserPlant) startPartner() *browserPlant { return p.startNode("second") }

func (p *browserPlant) startNode(node string) *browserPlant {
	partner := &browserPlant{t: p.t, Controller: p.Controller, configuration: p.configuration}
	partner.startGateway(node)
	return partner
}

func (p *browserPlant) startGateway(node string) {
	p.history = history.New()
	p.process.Store(&gateway.Process{LoadedAt: time.Now()})
	p.gateway = gateway.New(p.parse(p.configuration), gateway.Options{
		Node: node, OnEvent: p.history.Record, Process: func() gateway.Process { return *p.process.Load() },
	})
	server, err := web.Listen(web.Config{
		Listen: "127.0.0.1:0", Gateway: p.gateway, History: p.history, Version: "1.2.3",
		Metrics: metrics.NewCollector(p.gateway, metrics.Options{}).Handler(nil),
	})
	p.check(err)

	ctx, cancel := context.WithCancel(p.t.Context())
	ended := make(chan error, 2)
	go func() { ended <- p.gateway.Run(ctx) }()
	go func() { ended <- server.Serve(ctx) }()
	go p.gateway.WatchHealth(ctx, p.history)
	p.stop = sync.OnceFunc(func() {
		cancel()
		p.check(<-ended)
		p.check(<-ended)
	})
	p.t.Cleanup(p.stop)
	p.direct = server.URL() + "/"
	p.startProxy()
}

// restart runs a new gateway behind the same proxy.
func (p *browserPlant) restart(configuration string) {
	p.stop()
	p.configuration = configuration
	p.startGateway("first")
}

func (p *browserPlant) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p *browserPlant) parse(configuration string) *mapping.Config {
	config, err := mapping.Parse("plant.yaml", strings.NewReader(configuration))
	p.check(err)
	return config
}

func (p *browserPlant) reload(configuration string) {
	p.check(p.gateway.Reload(p.parse(configuration)))
}

// downloadWithout gives the controller a project that lacks one tag.
func (p *browserPlant) downloadWithout(tag string) {
	tags, err := sim.Declare(slices.DeleteFunc(slices.Clone(browserTags), func(t string) bool { return strings.HasPrefix(t, tag+" ") })...)
	p.check(err)
	p.Download("Bottling", tags)
}

func (p *browserPlant) startProxy() {
	target, err := url.Parse(p.direct)
	p.check(err)
	forward := httputil.NewSingleHostReverseProxy(target)
	forward.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	if p.forward.Swap(forward) != nil {
		return
	}
	proxy := httptest.NewServer(http.StripPrefix("/plant/gateway", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if p.hanging.Load() {
			<-r.Context().Done()
			return
		}
		if status := int(p.refusing.Load()); status != 0 {
			w.Header().Set("WWW-Authenticate", "Basic")
			http.Error(w, "not from here", status)
			return
		}
		p.forward.Load().ServeHTTP(w, r)
	})))
	p.t.Cleanup(proxy.Close)
	p.proxied = proxy.URL + "/plant/gateway/"
}

func (p *browserPlant) set(tag string, value logix.Value) {
	p.t.Helper()
	p.check(p.Set(tag, value))
}
