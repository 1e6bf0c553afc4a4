package gateway_test

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/mapping"
)

const refusalConfig = `
controllers: [{name: line, address: '127.0.0.1:1', family: 5580, project: Line1, connections: 2}]
mappings:
  - {dest: 'Program:Main.Out', expression: 'Tank.Level * 2', period: 5s}
  - {dest: Locked, expression: '1', period: 5s}
`

// refusalRig is a gateway on a controller in Program mode, under a fake clock.
type refusalRig struct {
	*testing.T
	plc     *sim.Controller
	gateway *gateway.Gateway
	writes  atomic.Int32
}

func withRefusalRig(t *testing.T, before, test func(*refusalRig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &refusalRig{T: t}
		tags, err := sim.Declare("type Vessel Level:DINT", "Tank Vessel", "Program:Main.Out DINT", "Locked DINT readonly")
		r.must(err)
		r.plc, err = sim.New(sim.Config{Project: "Line1", Serial: 1, Tags: tags})
		r.must(err)
		defer r.plc.Close()
		r.must(r.plc.Set("Tank.Level", logix.Dint(21)))
		r.plc.SetMode(logix.ModeProgram)
		r.plc.OnWrite(func(sim.Write) { r.writes.Add(1) })
		config, err := mapping.Parse("refusal.yaml", strings.NewReader(refusalConfig))
		r.must(err)
		before(r)
		r.gateway = gateway.New(config, gateway.Options{DialContext: r.plc.DialContext})
		ctx, stop := context.WithCancel(t.Context())
		done := make(chan error)
		go func() { done <- r.gateway.Run(ctx) }()
		defer func() { stop(); r.must(<-done) }()
		test(r)
	})
}

func (r *refusalRig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *refusalRig) settle() {
	time.Sleep(20 * time.Second)
	synctest.Wait()
}

// refuseOnce refuses the request with that number, counted from the next Forward Open.
func (r *refusalRig) refuseOnce(number int32, status wire.Status) {
	var seen atomic.Int32
	r.plc.OnRequest(func(request sim.Request) (fault sim.Fault) {
		if (seen.Load() > 0 || request.Service == wire.ServiceLargeForwardOpen) && seen.Add(1) == number {
			fault.Refuse = status
		}
		return fault
	})
}

// outcome describes the gateway in Program mode, and then in Run.
func (r *refusalRig) outcome() (text string) {
	for _, mode := range []logix.Mode{logix.ModeProgram, logix.ModeRun} {
		r.plc.SetMode(mode)
		r.settle()
		status := r.gateway.Status()
		c := status.Controllers[0]
		out, _ := r.plc.Get("Program:Main.Out")
		text += fmt.Sprintf("%s: wrote=%t Out=%s writable=%t %q %+v %q connections=%d",
			c.Mode, r.writes.Load() > 0, out, c.Writable, c.Reason, c.Identity, c.Warnings, r.plc.Stats().Connections)
		for _, m := range status.Mappings {
			text += fmt.Sprintf(" %s %q", m.State, m.Reason())
		}
		text += "\n"
	}
	return text
}

func TestAPassingRefusalDuringAConnectLeavesNoTrace(t *testing.T) {
	t.Parallel()
	const requests = 14 // of a connect and its first read, and a few more
	nothing := func(*refusalRig) {}
	var want string
	withRefusalRig(t, nothing, func(r *refusalRig) { want = r.outcome() })
	if !strings.Contains(want, "program: wrote=false Out=0") || !strings.Contains(want, "run: wrote=true Out=42") {
		t.Fatalf("with no refusal:\n%s", want)
	}
	for _, status := range []wire.Status{
		{General: wire.StatusNoResource}, {General: wire.StatusPathUnknown}, {General: wire.StatusObjectState}, {General: wire.StatusDeviceState},
		wire.ExtendedStatus(wire.StatusLogix, wire.ExtTransferring), wire.ExtendedStatus(wire.StatusConnectionFailure, wire.ExtOutOfConnections),
	} {
		for number := int32(1); number <= requests; number++ {
			refuse := func(r *refusalRig) { r.refuseOnce(number, status) }
			compare := func(r *refusalRig) {
				if got := r.outcome(); got != want {
					r.Fatalf("status %s on request %d:\n%swant\n%s", status, number, got, want)
				}
			}
			withRefusalRig(t, refuse, compare)
			withRefusalRig(t, nothing, func(r *refusalRig) {
				r.settle()
				refuse(r)
				r.plc.CutLinks()
				compare(r)
			})
		}
	}
}

func TestAGuardIsNotGivenUpAtAReconnect(t *testing.T) {
	for _, quirks := range []sim.Quirks{{NoIdentity: true}, {NoMode: true}} {
		withRefusalRig(t, func(*refusalRig) {}, func(r *refusalRig) {
			r.settle()
			r.plc.SetQuirks(quirks)
			r.plc.CutLinks()
			r.settle()
			if r.writes.Load() > 0 {
				r.Fatalf("with %+v the gateway wrote in Program mode", quirks)
			}
			r.plc.SetQuirks(sim.Quirks{})
			if got := r.outcome(); !strings.Contains(got, "run: wrote=true Out=42") {
				r.Fatalf("afterwards:\n%s", got)
			}
		})
	}
}
