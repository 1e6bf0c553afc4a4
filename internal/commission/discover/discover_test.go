package discover

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/internal/base/address"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

// network is simulators by address, with no socket. Every other address is silent.
type network struct {
	hosts map[string]*sim.Controller

	mu      sync.Mutex
	dialled []string
}

func newNetwork(t *testing.T, configs map[string]sim.Config) *network {
	n := &network{hosts: map[string]*sim.Controller{}}
	for host, config := range configs {
		controller := testkit.Must(sim.New(config))
		n.hosts[host+":44818"] = controller
		t.Cleanup(func() {
			synctest.Wait()
			if stats := controller.Stats(); stats.ForwardOpens+stats.ReadServices+stats.WriteServices+stats.Violations+stats.Links > 0 {
				t.Errorf("%s was left with %+v", host, stats)
			}
			controller.Close()
		})
	}
	return n
}

func (n *network) dial(ctx context.Context, kind, to string) (net.Conn, error) {
	n.mu.Lock()
	n.dialled = append(n.dialled, to)
	n.mu.Unlock()
	if host := n.hosts[to]; host != nil {
		return host.DialContext(ctx, kind, to)
	}
	<-ctx.Done()
	return nil, ctx.Err()
}

func (n *network) search(ctx context.Context, written string, perSecond int) (found []string, errs []error) {
	targets := testkit.Must(address.ParseRange(written))
	for i, answer := range (Link{Timeout: time.Second, Dial: n.dial}).Search(ctx, targets, perSecond, func(Answer) {}) {
		for _, d := range answer.Controllers {
			found = append(found, fmt.Sprintf("%s [%s] %s %s %s", strings.TrimSuffix(targets[i].HostPort, ":44818"), d.Route, d.Name, d.Project, d.Mode))
		}
		if answer.Err != nil && !errors.Is(answer.Err, ErrUnreachable) {
			errs = append(errs, answer.Err)
		}
	}
	return found, errs
}

func TestSearchFindsEachControllerOnceAndDialsOnlyWhatWasNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, map[string]sim.Config{
			"127.0.0.1": {Project: "Front"},
			"127.0.0.2": {Project: "Last", Family: logix.Family5570, Route: logix.SlotRoute(16)},
			"127.0.0.3": {Project: "Bare", Route: logix.Route{}},
			"127.0.0.4": {Project: "Remote", Route: testkit.Must(logix.ParseRoute("1,2,2,192.0.2.20,1,0"))},
			"127.0.0.7": {Project: "NotNamed"},
		})
		n.hosts["127.0.0.2:44818"].SetMode(logix.ModeProgram)
		found, errs := n.search(t.Context(), "127.0.0.0/29", 50)
		want := []string{"127.0.0.1 [1,0] 1756-L83E/B Front run", "127.0.0.2 [1,16] 1756-L73/B LOGIX5573 Last program", "127.0.0.3 [] 1756-L83E/B Bare run"}
		if !slices.Equal(found, want) || errs != nil {
			t.Errorf("found %q, %v", found, errs)
		}
		if slices.Sort(n.dialled); len(n.dialled) != 6 || n.dialled[0] != "127.0.0.1:44818" || n.dialled[5] != "127.0.0.6:44818" {
			t.Errorf("dialled %q", n.dialled)
		}
		before := n.hosts["127.0.0.2:44818"].Stats().Requests
		if found, _ := n.search(t.Context(), "127.0.0.2/16", 50); len(found) != 1 || n.hosts["127.0.0.2:44818"].Stats().Requests != before+2 {
			t.Errorf("a named slot gave %q, or others were asked too", found)
		}
	})
}

func TestSearchKeepsToItsRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, map[string]sim.Config{"127.0.0.1": {}, "127.0.0.2": {}})
		began := time.Now()
		n.search(t.Context(), "127.0.0.1-100", 5)
		sent := len(n.dialled) + n.hosts["127.0.0.1:44818"].Stats().Requests + n.hosts["127.0.0.2:44818"].Stats().Requests
		if took := time.Since(began); took.Seconds() < float64(sent-1)/5 {
			t.Errorf("%d attempts and requests took %s", sent, took)
		}
	})
}

func TestASilentOrBusySlotIsToldAndHidesNoOther(t *testing.T) {
	for want, fault := range map[string]sim.Fault{
		"no answer within 1s": {Action: sim.DropRequest},
		"CIP status 0x02":     {Refuse: wire.Status{General: wire.StatusNoResource}},
	} {
		synctest.Test(t, func(t *testing.T) {
			n := newNetwork(t, map[string]sim.Config{"127.0.0.1": {Family: logix.Family5570, Route: logix.SlotRoute(5)}})
			host := n.hosts["127.0.0.1:44818"]
			host.OnRequest(func(r sim.Request) sim.Fault {
				if slices.Equal(r.Message[len(r.Message)-2:], []byte{1, 2}) {
					return fault
				}
				return sim.Fault{}
			})
			found, errs := n.search(t.Context(), "127.0.0.1", 50)
			if len(found) != 1 || len(errs) != 1 || !strings.Contains(errs[0].Error(), "by path 1,2") || !strings.Contains(errs[0].Error(), want) {
				t.Errorf("found %q, %v", found, errs)
			}
		})
	}
}

func TestAnInterruptedSearchKeepsWhatItFound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, map[string]sim.Config{"127.0.0.1": {}})
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(10*time.Second, cancel)
		if found, _ := n.search(ctx, "127.0.0.0/20", 50); len(found) != 1 || len(n.dialled) > 500 {
			t.Errorf("found %q after %d attempts", found, len(n.dialled))
		}
	})
}
