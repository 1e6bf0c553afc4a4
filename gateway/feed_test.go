package gateway_test

import (
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/internal/sim"
	"cptgw/internal/studio/project"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

func newPLCWithModules(t *testing.T) *plc {
	return newPLCWith(t, sim.Config{}, "module AB:Card:I:0 Count:DINT Bits:DINT Words:DINT[8]",
		"Local:1:I AB:Card:I:0", "Local:1:O AB:Card:I:0", "Local:1:S AB:Card:I:0", "Meter:I1 AB:Card:I:0",
		"Count alias Local:1:I.Count", "Words alias Local:1:I.Words", "Program:Main.Start alias Local:1:I.Bits.3", "Speed alias Local:1:O.Count",
		"type Shared Link:CONNECTION_STATUS Total:DINT", "Peer Shared", "Out DINT", "Locked DINT readonly", "Beat DINT")
}

func TestAnInputIsNeverWritten(t *testing.T) {
	for _, keys := range []string{
		"dest: 'Local:1:I.Count'", "dest: 'Meter:I1.Words[Out]'", "dest: 'Local:1:S.Count'", "dest: Count",
		"dest: Out, valid: 'Local:1:I.Bits.0'", "dest: Out, program: Main, valid: Start",
	} {
		t.Run(keys, func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				p := newPLCWithModules(t)
				r := run(p, "name: m, expression: '7', "+keys, "dest: Speed, expression: '5'")
				r.await("m", terms.StateConfigError, "a module's input")
				p.await("Local:1:O.Count=5")
				r.settle("plc")
				if written := p.written(); len(written) != 1 {
					t.Errorf("the writes were %q, want only the output", written)
				}
			})
		})
	}
}

func TestAnInputIsNoHeartbeatOrOwner(t *testing.T) {
	for _, key := range []string{"heartbeat: Count", "owner: 'Local:1:I.Words'", "owner: Words"} {
		t.Run(key, func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				p := newPLCWithModules(t)
				config := configure(t, []string{p.as("plc", key)}, "dest: Out, expression: '7'")
				expectProblems(t, testkit.Must(gateway.Check(t.Context(), config, inMemory(gateway.Options{}))), [2]string{"2:", "a module's input"})
				r := runWith(t, gateway.Options{}, config)
				time.Sleep(20 * time.Second)
				if written := strings.Join(p.written(), " "); strings.Contains(written, "Count") || strings.Contains(written, "Words") || r.logged("a module's input") == 0 {
					t.Errorf("the writes were %q, or the log does not say why not", written)
				}
			})
		})
	}
}

func TestCheckForeseesATagThatWouldNotKeepItsValue(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLCWithModules(t)
		config := configure(t, []string{p.as("plc")},
			"dest: Count, expression: '1', mode: shadow",
			"dest: Out, expression: '1', mode: shadow, valid: 'Local:1:I.Bits.0'",
			"dest: Locked, expression: '1', mode: shadow",
			"dest: Peer.Total, expression: '1'",
			"dest: Speed, expression: Count, mode: shadow, valid: NotMadeYet")
		expectProblems(t, testkit.Must(gateway.Check(t.Context(), config, inMemory(gateway.Options{}))),
			[2]string{"4:", "warning: this mapping can run only in shadow: Count holds a module's input"},
			[2]string{"5:", "warning: this mapping can run only in shadow: Local:1:I.Bits.0 holds"},
			[2]string{"6:", "warning: this mapping can run only in shadow: Locked has External Access Read Only"},
			[2]string{"7:", "warning: Peer.Total may be in a consumed tag"})
	})
}

func TestAFormerValidTagIsNotClearedIfItIsFed(t *testing.T) {
	symbols := testkit.Must(project.Read("line", strings.NewReader("CONTROLLER Line TAG Beat : DINT; Own : DINT; Peer : DINT (Producer := Line2); END_TAG END_CONTROLLER")))
	job := plan.Arrange(configure(t, []string{"name: plc, address: '127.0.0.1', heartbeat: Beat"}, "name: m, type: DINT, expression: '1'"))[0]
	raised := []logix.Path{testkit.Must(logix.ParsePath("Own.0")), testkit.Must(logix.ParsePath("Peer.0"))}
	var cleared []string
	for _, scan := range testkit.Must(plan.Bind(t.Context(), symbols, plan.Request{Job: job, Raised: raised})).Plan.Scans {
		for _, valid := range scan.Valids {
			cleared = append(cleared, valid.Key)
		}
	}
	if len(cleared) != 1 || cleared[0] != "own.0" {
		t.Errorf("the plan clears %q", cleared)
	}
}
