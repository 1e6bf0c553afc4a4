//go:build integration

package integration

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

var kills = flag.Int("kills", 25, "how often TestKilledGatewayCountsNothingTwice kills the gateway")

// The timeout and max_gap are so long that no sum may be incomplete, even on a busy machine.
// The ballast makes a save long enough to be hit.
const crashConfig = `
controllers: [{name: plc, address: '%s', heartbeat: Beat, timeout: 1m}]
mappings:
  - &sum {dest: Fast, expression: Fast + 1, valid: OK.0, period: 20ms, max_gap: 1h}
  - {<<: *sum, dest: Second, expression: Second + 1, valid: OK.1, period: 1s}
  - {<<: *sum, dest: Slow, expression: Slow + 1, valid: OK.2, period: 1500ms}
  - {<<: *sum, dest: Hourly, expression: Hourly + 1, valid: OK.3, period: 1h}
  - {<<: *sum, dest: Count, expression: Count + 1, valid: OK.4, enable: Edge, trigger: rising}
  - {<<: *sum, dest: Moved, expression: Moved + (Pulses - Last), valid: OK.5}
  - {dest: Last, expression: Pulses, period: 20ms, max_gap: 1h}
  - {for_each: {n: '0..999'}, dest: 'Ballast[{n}]', expression: 'Ballast[{n}] + 1', period: 500ms, max_gap: 1h}
`

const (
	allValid   = 1<<6 - 1
	fastPeriod = 20 * time.Millisecond
	pulseTime  = 5 * time.Millisecond // or longer
)

// crashPlant is a controller whose ladder gives the gateway things to count, and judges each write.
type crashPlant struct {
	*sim.Controller
	t *testing.T

	mu     sync.Mutex // guards the rest; taken inside the controller's lock
	totals map[string]*tickTotal
	scans  int64 // of the fast mappings, in all processes; the ladder goes by these, so that a busy gateway misses no pulse
	kills  int64

	edges, count int64
	counted      int64 // the last edge that the gateway counted
	edgesAtKill  int64
	flippedAt    int64 // the scan at which Edge last changed

	pulses, moved, last int64
	unadded             int64 // the pulses that are in Last, and not yet in Moved
	excused             int64 // those that a kill may have lost
	isStill             bool
}

func startCrashPlant(t *testing.T) *crashPlant {
	p := &crashPlant{t: t, totals: map[string]*tickTotal{
		"Fast": {period: fastPeriod}, "Second": {period: time.Second}, "Slow": {period: 1500 * time.Millisecond}, "Hourly": {period: time.Hour},
	}}
	p.Controller = testkit.Must(sim.Start(sim.Config{Tags: testkit.Must(sim.Declare(
		"Fast DINT", "Second DINT", "Slow DINT", "Hourly DINT", "Edge BOOL", "Count DINT",
		"Pulses DINT", "Last DINT", "Moved DINT", "Ballast DINT[1000]", "OK DINT", "Beat DINT"))}))
	t.Cleanup(func() { p.Close() })
	p.OnWrite(func(w sim.Write) {
		p.with(func() {
			if err := p.judge(w.Path.String(), w.New.Int64(), w.Time); err != nil && !t.Failed() {
				t.Errorf("after %d kills, %s %v", p.kills, w.Path, err)
			}
		})
	})
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		for ; t.Context().Err() == nil; time.Sleep(pulseTime) {
			p.Update(func(tx *sim.Tx) { p.with(func() { p.scan(tx) }) })
		}
	})
	return p
}

func (p *crashPlant) with(do func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	do()
}

func (p *crashPlant) number(tag string) int64 { return testkit.Must(p.Get(tag)).Int64() }

func (p *crashPlant) judge(tag string, value int64, now time.Time) error {
	switch tag {
	case "Fast":
		p.scans++
	case "Count":
		return p.judgeCount(value)
	case "Moved":
		if value < p.moved || value > p.pulses {
			return fmt.Errorf("went from %d to %d, with %d pulses", p.moved, value, p.pulses)
		}
		p.moved, p.unadded = value, 0
	case "Last":
		p.last, p.unadded = value, p.unadded+value-p.last
	}
	if total := p.totals[tag]; total != nil {
		return total.written(value, now)
	}
	return nil
}

func (p *crashPlant) judgeCount(value int64) error {
	if value == p.count {
		return nil
	}
	if value != p.count+1 || p.counted == p.edges {
		return fmt.Errorf("went from %d to %d at edge %d, with edge %d counted already", p.count, value, p.edges, p.counted)
	}
	p.count, p.counted = value, p.edges
	return nil
}

// scan moves Pulses even while no gateway runs, and holds Edge for some scans of the gateway.
func (p *crashPlant) scan(tx *sim.Tx) {
	const scansToHold = 4
	if p.isStill || p.moved == 0 && p.scans < scansToHold {
		return
	}
	p.pulses++
	edge := testkit.Must(tx.Get("Edge")).Bool()
	if p.scans >= p.flippedAt+scansToHold {
		if edge, p.flippedAt = !edge, p.scans; edge {
			if p.counted != p.edges && (p.edgesAtKill < p.edges-1 || p.edges-p.count > p.kills) {
				p.t.Errorf("edge %d was not counted; the last of %d kills was at edge %d", p.edges, p.kills, p.edgesAtKill)
			}
			p.edges++
		}
	}
	if err := errors.Join(tx.Set("Pulses", logix.Int(logix.DINT, p.pulses)), tx.Set("Edge", logix.Bool(edge))); err != nil {
		p.t.Error(err)
	}
}

func (p *crashPlant) noteStart() {
	p.with(func() {
		for _, total := range p.totals {
			total.started(time.Now())
		}
	})
}

func (p *crashPlant) noteKill() {
	p.t.Helper()
	killed := time.Now()
	eventually(p.t, "the last write has arrived", func() bool { return p.Stats().Links == 0 })
	p.with(func() {
		p.kills, p.edgesAtKill = p.kills+1, p.edges
		// Last is written first, so that a crash between the two writes counts less rather than more.
		p.excused, p.unadded = p.excused+min(p.unadded, int64((crashLoss+fastPeriod)/pulseTime)), 0
		for _, total := range p.totals {
			total.mayLoseUntil(killed.Add(crashLoss))
		}
	})
}

func (p *crashPlant) awaitScan() {
	p.t.Helper()
	before := p.number("Fast")
	eventually(p.t, "the gateway adds to its total", func() bool { return p.number("Fast") > before || p.t.Failed() })
}

// awaitSave returns as soon as the gateway has begun to write to SQLite's log.
func awaitSave(t *testing.T, dir string) {
	t.Helper()
	changedAt := func() time.Time {
		if info, err := os.Stat(filepath.Join(dir, "cptgw.db-wal")); err == nil {
			return info.ModTime()
		}
		return time.Time{}
	}
	for before, deadline := changedAt(), time.Now().Add(time.Minute); changedAt().Equal(before); time.Sleep(50 * time.Microsecond) {
		if time.Now().After(deadline) {
			t.Fatal("the gateway does not save")
		}
	}
}

// wantSoundFolder reads the log of a gateway, which may have been killed before it had opened the folder.
func (g *gatewayProcess) wantSoundFolder() {
	g.t.Helper()
	if trouble := regexp.MustCompile(`level=(WARN|ERROR).*(data folder|damaged|incomplete).*`).Find(testkit.Must(os.ReadFile(g.log))); trouble != nil {
		g.t.Errorf("%s", trouble)
	}
}

func TestKilledGatewayCountsNothingTwice(t *testing.T) {
	t.Parallel()
	binary, p, dir := buildGateway(t), startCrashPlant(t), t.TempDir()
	config := saveFile(t, "plant.yaml", fmt.Sprintf(crashConfig, p.Addr()))
	began := time.Now()
	for kill := 0; kill < *kills && !t.Failed(); kill++ {
		p.noteStart()
		g := launchGatewayProcess(t, binary, config, fmt.Sprint("run-", kill), "--data-dir", dir)
		switch kill % 5 {
		case 0: // while it starts, and makes or recovers its file
			time.Sleep(rand.N(150 * time.Millisecond))
		case 1:
			p.awaitScan()
			time.Sleep(rand.N(time.Second))
		default:
			p.awaitScan()
			time.Sleep(rand.N(600 * time.Millisecond))
			awaitSave(t, dir)
		}
		g.signal(syscall.SIGKILL)
		if _ = g.command.Wait(); g.command.ProcessState.Exited() {
			t.Fatal("the gateway had ended by itself")
		}
		p.noteKill()
		g.wantSoundFolder()
		if kill%5 == 1 { // for longer than a sum may lose
			time.Sleep(crashLoss + rand.N(2*time.Second))
		}
	}
	if t.Failed() {
		return
	}

	p.noteStart()
	g := startGatewayProcess(t, binary, config, "last", "--data-dir", dir)
	p.awaitScan()
	eventually(t, "every sum is valid", func() bool { return p.number("OK") == allValid })
	p.with(func() { p.isStill = true })
	eventually(t, "the sum of differences has its pulses", func() (has bool) {
		p.with(func() { has = p.last == p.pulses && p.moved >= p.pulses-p.excused })
		return has
	})
	g.awaitSum("cptgw_data_folder_ok", 1)
	g.wantSoundFolder()
	p.with(func() {
		t.Logf("after %d kills: %d of %d edges, and %d of %d pulses", p.kills, p.count, p.edges, p.moved, p.pulses)
		for _, tag := range slices.Sorted(maps.Keys(p.totals)) {
			t.Logf("%s: %d of about %d", tag, p.totals[tag].value, 1+time.Since(began)/p.totals[tag].period)
		}
	})
}
