package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/internal/server/history"
	"cptgw/internal/sim"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

type dialFunc = func(ctx context.Context, network, address string) (net.Conn, error)

// startMember runs one gateway of a pair, on the fake clock.
func startMember(t *testing.T, node string, dial dialFunc) (d *Daemon, stop func()) {
	config := testkit.Must(mapping.Parse("pair.yaml", strings.NewReader(
		"controllers: [{name: line, address: '127.0.0.1:1', owner: Owner}]\nmappings: [{dest: Out, expression: Out + 1, period: 1s}]")))
	logger := slog.New(slog.DiscardHandler)
	d = &Daemon{config: config, logger: logger, history: history.New(), Gateway: gateway.New(config, gateway.Options{Node: node, Logger: logger, DialContext: dial})}
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = d.Gateway.Run(ctx) // it fails only if it runs twice
	}()
	stop = func() { cancel(); <-done }
	t.Cleanup(stop)
	time.Sleep(30 * time.Second)
	return d, stop
}

func TestADrainSucceedsOnlyIfAnotherGatewayWrites(t *testing.T) {
	const refused = "no standby took over"
	for name, c := range map[string]struct {
		latency          time.Duration
		firewall, leaves bool
		want             string
		within           time.Duration
	}{
		"quick replies":                {want: "handed over", within: 3 * time.Second},
		"slow replies":                 {latency: 500 * time.Millisecond, want: "handed over", within: 12 * time.Second},
		"replies too slow for a claim": {latency: 700 * time.Millisecond, want: "no standby is ready", within: 4 * time.Second},
		"the standby has just stopped": {leaves: true, want: refused, within: 3 * time.Second},
		"the standby cannot connect":   {firewall: true, want: refused, within: 14 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				plc := testkit.Must(sim.New(sim.Config{Tags: testkit.Must(sim.Declare("Owner DINT[8]", "Out DINT"))}))
				t.Cleanup(func() { plc.Close() })
				a, _ := startMember(t, "a", plc.DialContext)
				barredFrom := time.Now().Add(10 * time.Second)
				b, stop := startMember(t, "b", func(ctx context.Context, network, address string) (net.Conn, error) {
					if c.firewall && time.Now().After(barredFrom) {
						return nil, fmt.Errorf("a firewall bars %s", address)
					}
					return plc.DialContext(ctx, network, address)
				})
				plc.SetLatency(c.latency)
				if time.Sleep(10 * time.Second); c.leaves {
					stop()
				}

				start := time.Now()
				answer, err := a.Drain(true)
				if said := fmt.Sprint(answer, err); !strings.Contains(said, c.want) || time.Since(start) > c.within {
					t.Errorf("after %v the answer was %q, want %q", time.Since(start), said, c.want)
				}
				writer := b
				if err != nil {
					writer = a
					time.Sleep(4 * time.Second)
				}
				if len(writer.controllersWhere(isOwnedInPair)) != 1 {
					t.Error("the wrong gateway writes, or none")
				}
			})
		})
	}
}
