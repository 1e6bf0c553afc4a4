package bench

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/mapping"
)

// plantVariable holds a workload as JSON. It turns the test binary into that plant.
const plantVariable = "CPTGW_BENCH_PLANT"

func TestMain(m *testing.M) {
	// The parallel tests mostly wait. A -parallel flag is parsed later, and wins.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	workload := os.Getenv(plantVariable)
	if workload == "" {
		m.Run()
	} else if err := servePlant(workload); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// servePlant prints the addresses, and serves until standard input ends.
func servePlant(workload string) error {
	var w Workload
	if err := json.Unmarshal([]byte(workload), &w); err != nil {
		return err
	}
	plant, err := w.Start()
	if err != nil {
		return err
	}
	defer plant.Close()
	if err := json.NewEncoder(os.Stdout).Encode(plant.Addresses()); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// childWith returns this test binary as a command, with a value as JSON in an environment variable.
func childWith(t testing.TB, variable string, value any, args ...string) *exec.Cmd {
	t.Helper()
	text, err := json.Marshal(value)
	check(t, err)
	binary, err := os.Executable()
	check(t, err)
	child := exec.Command(binary, args...)
	child.Env = append(os.Environ(), variable+"="+string(text), "GORACE=atexit_sleep_ms=0")
	child.Stderr = os.Stderr
	return child
}

// startApart serves a plant from another process, so that this one's CPU time
// and allocations are the gateway's alone. It returns the addresses.
func startApart(t testing.TB, w Workload) (addresses []string) {
	t.Helper()
	child := childWith(t, plantVariable, w)
	stdin, err := child.StdinPipe()
	check(t, err)
	stdout, err := child.StdoutPipe()
	check(t, err)
	check(t, child.Start())
	t.Cleanup(func() {
		stdin.Close()
		check(t, child.Wait())
	})
	check(t, json.NewDecoder(stdout).Decode(&addresses))
	return addresses
}

func startHere(t testing.TB, w Workload) Plant {
	t.Helper()
	plant, err := w.Start()
	check(t, err)
	t.Cleanup(func() {
		for _, c := range plant {
			expectNoViolations(t, c)
		}
		check(t, plant.Close())
	})
	return plant
}

func expectNoViolations(t testing.TB, c *Controller) {
	t.Helper()
	if violations := c.Violations(); len(violations) > 0 {
		t.Errorf("the client broke the protocol: %q", violations)
	}
}

func parse(t testing.TB, file string) *mapping.Config {
	t.Helper()
	config, err := mapping.Parse("workload.yaml", strings.NewReader(file))
	check(t, err)
	return config
}

// rig is a running gateway.
type rig struct {
	*gateway.Gateway
	stop func()
}

func run(t testing.TB, config *mapping.Config) rig { return runWith(t, config, gateway.Options{}) }

func runWith(t testing.TB, config *mapping.Config, options gateway.Options) rig {
	g := gateway.New(config, options)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := g.Run(ctx); err != nil {
			t.Error(err)
		}
	}()
	r := rig{g, func() { cancel(); <-done }}
	t.Cleanup(r.stop)
	return r
}

// scan returns the status of the first controller's fastest scan.
func (r rig) scan() gateway.ScanStatus { return r.Summary().Controllers[0].Scans[0] }

// awaitScans waits for some more scans. It seldom asks, because asking for the status has a cost of its own.
func (r rig) awaitScans(t testing.TB, count uint64) gateway.ScanStatus {
	t.Helper()
	s := r.scan()
	enough := s.Completed + count
	for deadline := time.Now().Add(patience + time.Duration(count)*s.Period); s.Completed < enough; s = r.scan() {
		if time.Now().After(deadline) {
			t.Fatalf("timed out at %d scans of %d: %s", s.Completed, enough, r.Status().Controllers[0].Reason)
		}
		time.Sleep(time.Duration(enough-s.Completed) * s.Period)
	}
	return s
}

// expectAll waits until every mapping is in one state, so that a figure measures what it is meant to.
func (r rig) expectAll(t testing.TB, state terms.State) {
	t.Helper()
	eventually(t, "every mapping is "+state.String(), func() bool {
		for m := range r.Mappings(gateway.Filter{}) {
			if m.State != state {
				return false
			}
		}
		return true
	})
}

// patience is how long a test waits for what should take a second at most.
const patience = 30 * time.Second

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}
