package gateway_test

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/base/catalog"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/mapping"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m)
}

// onFakeClock runs the real gateway, client and simulator with no socket, and
// with a clock that jumps whenever all of them wait.
func onFakeClock(t *testing.T, test func(*testing.T)) {
	t.Parallel()
	synctest.Test(t, test)
}

// The simulators that have no socket, by the address that stands for each.
var (
	memoryPLCs  sync.Map
	memoryPorts atomic.Int32
)

// inMemory has a gateway reach the simulators of newPLC.
func inMemory(options gateway.Options) gateway.Options {
	options.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		controller, found := memoryPLCs.Load(address)
		if !found {
			return nil, fmt.Errorf("no simulator has the address %s", address)
		}
		return controller.(*sim.Controller).DialContext(ctx, network, address)
	}
	return options
}

// patience is how long a test waits for what should take milliseconds.
const patience = 30 * time.Second

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

// plc is a simulated controller that keeps a list of the writes it accepts.
type plc struct {
	*sim.Controller
	address string
	t       testing.TB
	mu      sync.Mutex
	writes  []string // as Tag=value
}

func declare(t testing.TB, lines ...string) *catalog.Catalog {
	t.Helper()
	tags, err := sim.Declare(lines...)
	if err != nil {
		t.Fatal(err)
	}
	return tags
}

func newPLC(t testing.TB, tags ...string) *plc { return newPLCWith(t, sim.Config{}, tags...) }

func newPLCWith(t testing.TB, config sim.Config, tags ...string) *plc {
	t.Helper()
	config.Tags = declare(t, tags...)
	controller, err := sim.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return watch(t, controller, inMemoryAddress(t, controller))
}

func inMemoryAddress(t testing.TB, controller *sim.Controller) string {
	number := memoryPorts.Add(1)
	address := fmt.Sprintf("127.0.%d.1:%d", number/60000, 1+number%60000)
	memoryPLCs.Store(address, controller)
	t.Cleanup(func() { memoryPLCs.Delete(address) })
	return address
}

func watch(t testing.TB, controller *sim.Controller, address string) *plc {
	p := &plc{Controller: controller, address: address, t: t}
	p.OnWrite(p.note)
	t.Cleanup(func() {
		if violations := p.Violations(); len(violations) > 0 {
			t.Errorf("the client broke the protocol: %q", violations)
		}
		p.Close()
	})
	return p
}

func (p *plc) note(w sim.Write) {
	if w.ByInstance {
		p.t.Errorf("%s was written by instance", w.Path)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.writes = append(p.writes, fmt.Sprintf("%s=%s", w.Path, w.New))
}

// set takes Tag=value pairs, and stores them in one ladder scan.
func (p *plc) set(assignments ...string) {
	p.t.Helper()
	p.Update(func(tx *sim.Tx) { p.store(tx, assignments...) })
}

func (p *plc) store(tx *sim.Tx, assignments ...string) {
	for _, assignment := range assignments {
		tag, text, _ := strings.Cut(assignment, "=")
		value, err := tx.Get(tag)
		if err == nil {
			value, err = logix.ParseValue(value.Type(), text)
		}
		if err == nil {
			err = tx.Set(tag, value)
		}
		if err != nil {
			p.t.Errorf("%s: %v", assignment, err)
		}
	}
}

func (p *plc) has(assignment string) bool {
	tag, want, _ := strings.Cut(assignment, "=")
	value, err := p.Get(tag)
	return err == nil && value.String() == want
}

func (p *plc) await(assignments ...string) {
	p.t.Helper()
	for _, assignment := range assignments {
		eventually(p.t, assignment, func() bool { return p.has(assignment) })
	}
}

func (p *plc) written() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.writes)
}

// expectWrites checks every write since the last call.
func (p *plc) expectWrites(want ...string) {
	p.t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	if !slices.Equal(p.writes, want) {
		p.t.Errorf("writes were %q, want %q", p.writes, want)
	}
	p.writes = nil
}

func (p *plc) forgetWrites() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.writes = nil
}

// as is the controller's line in a configuration.
func (p *plc) as(name string, keys ...string) string {
	return strings.Join(append([]string{"name: " + name, "address: '" + p.address + "'"}, keys...), ", ")
}

// configure takes the insides of YAML's { }. A mapping's period is 10ms unless it says otherwise.
func configure(t testing.TB, controllers []string, mappings ...string) *mapping.Config {
	t.Helper()
	return configureWith(t, "", controllers, mappings...)
}

// configureWith puts further top-level keys first.
func configureWith(t testing.TB, top string, controllers []string, mappings ...string) *mapping.Config {
	t.Helper()
	var yaml strings.Builder
	yaml.WriteString(top + "controllers:\n")
	for _, c := range controllers {
		fmt.Fprintf(&yaml, "  - {%s}\n", c)
	}
	yaml.WriteString("mappings:\n")
	for _, m := range mappings {
		if !strings.Contains(m, "period:") {
			m += ", period: 10ms"
		}
		fmt.Fprintf(&yaml, "  - {%s}\n", m)
	}
	config, err := mapping.Parse("test.yaml", strings.NewReader(yaml.String()))
	if err != nil {
		t.Fatal(err)
	}
	return config
}

// rig is a running gateway.
type rig struct {
	*gateway.Gateway
	t    testing.TB
	stop func()

	mu  sync.Mutex
	log strings.Builder
}

// run starts a gateway on one controller, named plc.
func run(p *plc, mappings ...string) *rig {
	p.t.Helper()
	return runWith(p.t, gateway.Options{}, configure(p.t, []string{p.as("plc")}, mappings...))
}

func runWith(t testing.TB, options gateway.Options, config *mapping.Config) *rig {
	if options.DialContext == nil {
		options = inMemory(options)
	}
	return launch(t, options, config)
}

func launch(t testing.TB, options gateway.Options, config *mapping.Config) *rig {
	r := &rig{t: t}
	options.Logger = slog.New(slog.NewTextHandler(r, nil))
	r.Gateway = gateway.New(config, options)
	ctx, cancel := context.WithCancel(context.WithoutCancel(t.Context()))
	done := make(chan error)
	go func() { done <- r.Run(ctx) }()
	r.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(func() {
		r.stop()
		if t.Failed() {
			log := r.log.String()
			t.Log(log[max(0, len(log)-4000):])
		}
	})
	return r
}

func (r *rig) Write(line []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(line)
}

func (r *rig) logged(text string) int {
	synctest.Wait() // for the goroutine that writes the log
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Count(r.log.String(), text)
}

func (r *rig) mapping(name string) gateway.MappingStatus {
	r.t.Helper()
	status, _, found := r.Detail(name)
	if !found {
		r.t.Fatalf("there is no mapping %s", name)
	}
	return status
}

func (r *rig) controller(name string) gateway.ControllerStatus {
	controllers := r.Status().Controllers
	return controllers[slices.IndexFunc(controllers, func(c gateway.ControllerStatus) bool { return c.Controller.Name == name })]
}

// warning returns the text of a controller's warning of that kind, or "" if it has none.
func (r *rig) warning(controller, kind string) string {
	for _, w := range r.controller(controller).Warnings {
		if w.Kind.String() == kind {
			return w.Text
		}
	}
	return ""
}

// await waits for a state whose reason holds all these words.
func (r *rig) await(name string, state terms.State, words ...string) gateway.MappingStatus {
	r.t.Helper()
	deadline := time.Now().Add(patience)
	for {
		m := r.mapping(name)
		if m.State == state && !slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(m.Reason(), w) }) {
			return m
		}
		if time.Now().After(deadline) {
			r.t.Fatalf("%s is %s (%s), want %s with %q", name, m.State, m.Reason(), state, words)
		}
		time.Sleep(2 * time.Millisecond)
	}
}

// settle waits until a controller's fastest scan has run a few more times.
func (r *rig) settle(controller string) {
	r.t.Helper()
	scans := func() uint64 { return r.controller(controller).Scans[0].Completed }
	enough := scans() + 4
	eventually(r.t, "more scans have run", func() bool { return scans() >= enough })
}

func (r *rig) forgetLog() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.log.Reset()
}
