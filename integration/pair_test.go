//go:build integration

package integration

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"
)

// The gaps that docs/redundancy.md promises.
const (
	handoverGap = 1500 * time.Millisecond
	takeoverGap = 5 * time.Second
)

const (
	ownedMetric   = "cptgw_controller_owned"
	standbyMetric = "cptgw_controller_standby_ready" // 1 on both the owner and its standby
)

// startPair returns once the owner knows that its standby is ready.
func startPair(t *testing.T, binary string) (plant countedPlant, owner, standby *gatewayProcess) {
	t.Helper()
	plant, config := startCountedPlant(t, 2)
	owner = startGatewayProcess(t, binary, config, "gateway-a")
	plant.look(t)
	owner.order(false, "no standby is ready for 2 controllers", "drain")
	standby = startGatewayProcess(t, binary, config, "gateway-b")
	owner.awaitSum(standbyMetric, 2)
	plant.look(t).want(t, "the standby starts", 0, time.Second)
	return plant, owner, standby
}

// With -v this prints the gaps, as the controller saw them.
func TestPairTakesOver(t *testing.T) {
	t.Parallel()
	binary := buildGateway(t)
	for name, test := range map[string]struct {
		signal syscall.Signal
		gap    time.Duration
	}{
		"SIGTERM": {syscall.SIGTERM, handoverGap},
		"SIGKILL": {syscall.SIGKILL, takeoverGap},
		"SIGSTOP": {syscall.SIGSTOP, takeoverGap},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			plant, owner, standby := startPair(t, binary)
			owner.signal(test.signal)
			standby.awaitSum(ownedMetric, 2)
			seen := plant.look(t)
			seen.want(t, name, 2, test.gap)
			if test.signal == syscall.SIGTERM && seen.invalids > 0 {
				t.Error("a valid tag was cleared")
			}
			if test.signal == syscall.SIGSTOP {
				owner.signal(syscall.SIGCONT)
				standby.awaitSum(standbyMetric, 2)
				owner.awaitSum(ownedMetric, 0)
				plant.look(t).want(t, "it wakes", 0, time.Second)
			}
		})
	}
}

func TestPairDrainsAndUndoes(t *testing.T) {
	t.Parallel()
	plant, a, b := startPair(t, buildGateway(t))
	a.order(true, "handed over 2 controllers: plc0, plc1", "drain")
	seen := plant.look(t)
	seen.want(t, "drain", 2, handoverGap)
	if seen.invalids > 0 {
		t.Error("a valid tag was cleared")
	}
	b.awaitSum(standbyMetric, 0)
	b.order(false, "no standby is ready", "drain")
	a.order(true, "back in service", "drain", "--undo")
	b.awaitSum(standbyMetric, 2)
	plant.look(t).want(t, "undo", 0, time.Second)
	b.order(true, "handed over 2", "drain")
	plant.look(t).want(t, "the other drains", 2, handoverGap)
}

var earlierBinary = flag.String("earlier", "", "the cptgw binary of an earlier release, to run in a pair with this one")

// Each release owns and stands by in turn, as in an upgrade and its undoing.
func TestPairWithAnEarlierRelease(t *testing.T) {
	if *earlierBinary == "" {
		t.Skip("name a binary with -earlier")
	}
	t.Parallel()
	plant, config := startCountedPlant(t, 2)
	for _, c := range plant {
		c.mu.Lock()
		c.mayLose = takeoverGap // an earlier release may not make up the gap
		c.mu.Unlock()
	}
	binaries := []string{*earlierBinary, buildGateway(t)}
	owner := startGatewayProcess(t, binaries[0], config, "gateway-0")
	plant.look(t)
	for turn, event := range []string{"drain", "drain", "SIGTERM", "SIGTERM", "SIGKILL", "SIGKILL"} {
		standby := startGatewayProcess(t, binaries[(turn+1)%2], config, fmt.Sprint("gateway-", turn+1))
		standby.awaitSum(standbyMetric, 2)
		time.Sleep(3 * time.Second) // the owner may be upset by a standby only after a while
		plant.look(t).want(t, "the standby starts", 0, time.Second)
		gap := handoverGap
		switch event {
		case "drain":
			owner.order(true, "handed over 2", "drain")
			owner.signal(syscall.SIGTERM)
		case "SIGTERM":
			owner.signal(syscall.SIGTERM)
		default:
			owner.signal(syscall.SIGKILL)
			gap = takeoverGap
		}
		standby.awaitSum(ownedMetric, 2)
		seen := plant.look(t)
		seen.want(t, fmt.Sprint(event, " of ", binaries[turn%2]), 2, gap)
		if seen.invalids > 0 && event != "SIGKILL" {
			t.Error("a valid tag was cleared")
		}
		owner = standby
	}
}

func TestPairDemoShowsATakeover(t *testing.T) {
	t.Parallel()
	demo := &gatewayProcess{t: t, log: saveFile(t, "output", ""), command: exec.Command(buildGateway(t), "demo", "--pair", "--listen", "127.0.0.1:0")}
	output, err := os.Create(demo.log)
	if err != nil {
		t.Fatal(err)
	}
	defer output.Close()
	demo.command.Stdout = output
	if err := demo.command.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		demo.signal(syscall.SIGINT)
		if err := demo.command.Wait(); err != nil {
			t.Errorf("the demo did not stop cleanly: %v", err)
		}
	}()
	demo.address = demo.awaitLog(`Status page +http://(\S+)/`)[1]
	demo.awaitSum(ownedMetric, 2)
	demo.awaitLog(`(?s)stopping gateway-a.*gateway-b has taken over.*gateway-b writes, and gateway-a stands by`)
	demo.awaitSum(ownedMetric, 0) // on the same port as before
}
