package cip_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"cptgw/cip"
	"cptgw/internal/base/catalog"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

// patience outlasts any stall of a busy machine.
const patience = 20 * time.Second

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig is a simulated controller and a client of it.
type rig struct {
	testing.TB
	plc      *sim.Controller
	client   *cip.Client
	identity logix.Identity
	inMemory bool
}

func declare(tb testing.TB, lines ...string) *catalog.Catalog {
	tb.Helper()
	tags, err := sim.Declare(lines...)
	check(tb, err)
	return tags
}

// simulate starts a controller, which must see no violation of the protocol.
func simulate(tb testing.TB, config sim.Config, lines ...string) *rig {
	tb.Helper()
	return start(tb, sim.Start, config, lines)
}

func start(tb testing.TB, launch func(sim.Config) (*sim.Controller, error), config sim.Config, lines []string) *rig {
	tb.Helper()
	if config.Tags == nil && config.TagList == nil {
		config.Tags = declare(tb, lines...)
	}
	plc, err := launch(config)
	check(tb, err)
	tb.Cleanup(func() {
		plc.Close()
		if violations := plc.Violations(); len(violations) > 0 {
			tb.Errorf("the client broke the protocol: %q", violations)
		}
	})
	return &rig{TB: tb, plc: plc}
}

// connected returns a loaded client of a controller with these quirks.
func connected(tb testing.TB, quirks sim.Quirks, lines ...string) *rig {
	tb.Helper()
	return simulate(tb, sim.Config{Quirks: quirks}, lines...).connect(cip.Config{})
}

func (r *rig) dial(config cip.Config) (err error) {
	config.Address = r.plc.Addr()
	if r.inMemory && config.DialContext == nil {
		config.DialContext = r.plc.DialContext
	}
	if config.Timeout == 0 {
		config.Timeout = patience
	}
	client, err := cip.Dial(r.Context(), config)
	if err != nil {
		return err
	}
	r.Cleanup(func() { client.Close() })
	r.client = client
	return r.load()
}

func (r *rig) load() (err error) {
	r.identity, err = r.client.Load(r.Context())
	return err
}

func (r *rig) connect(config cip.Config) *rig {
	r.Helper()
	check(r, r.dial(config))
	return r
}

func paths(tb testing.TB, names ...string) []logix.Path {
	tb.Helper()
	all := make([]logix.Path, len(names))
	for i, name := range names {
		var err error
		all[i], err = logix.ParsePath(name)
		check(tb, err)
	}
	return all
}

func (r *rig) lookup(names ...string) []logix.Lookup {
	r.Helper()
	found, err := r.client.Lookup(r.Context(), paths(r, names...))
	check(r, err)
	return found
}

func tagsOf(tb testing.TB, found []logix.Lookup) []logix.Tag {
	tb.Helper()
	tags := make([]logix.Tag, len(found))
	for i, answer := range found {
		check(tb, answer.Err)
		tags[i] = answer.Tag
	}
	return tags
}

func (r *rig) batch(names ...string) *cip.Batch {
	r.Helper()
	return r.client.NewBatch(tagsOf(r, r.lookup(names...)))
}

func (r *rig) read(batch *cip.Batch, count int) []logix.Reading {
	r.Helper()
	readings := make([]logix.Reading, count)
	_, err := batch.Read(r.Context(), readings)
	check(r, err)
	return readings
}

// readError returns the error of a Read of a few tags.
func (r *rig) readError(batch *cip.Batch) error {
	_, err := batch.Read(r.Context(), make([]logix.Reading, 8))
	return err
}

func writesOf(values ...logix.Value) []logix.Write {
	writes := make([]logix.Write, len(values))
	for i, value := range values {
		writes[i] = logix.Write{Index: i, Value: value}
	}
	return writes
}

func (r *rig) write(batch *cip.Batch, values ...logix.Value) []logix.Write {
	r.Helper()
	writes := writesOf(values...)
	check(r, batch.Write(r.Context(), writes, time.Time{}))
	return writes
}

func (r *rig) set(name string, value logix.Value) {
	r.Helper()
	check(r, r.plc.Set(name, value))
}

func (r *rig) wantStored(name string, want logix.Value) {
	r.Helper()
	if got, err := r.plc.Get(name); err != nil || got != want {
		r.Fatalf("the controller has %s = %v (%v), want %v", name, got, err, want)
	}
}

// wantReads checks that a Read agrees with the controller's own values.
func (r *rig) wantReads(batch *cip.Batch, names ...string) {
	r.Helper()
	for i, reading := range r.read(batch, len(names)) {
		check(r, reading.Err)
		r.wantStored(names[i], reading.Value)
	}
}

// roundTrip writes a different value to each tag, finds it in the controller, and reads it back.
func (r *rig) roundTrip(names ...string) *cip.Batch {
	r.Helper()
	tags := tagsOf(r, r.lookup(names...))
	values := make([]logix.Value, len(tags))
	for i, tag := range tags {
		values[i] = logix.FromBits(tag.Type, uint64(i+1)*0x9E3779B97F4A7C15)
		if tag.Type == logix.BOOL {
			values[i] = logix.Bool(i%3 != 1)
		}
	}
	batch := r.client.NewBatch(tags)
	for i, write := range r.write(batch, values...) {
		check(r, write.Err)
		r.wantStored(names[i], values[i])
	}
	r.wantReads(batch, names...)
	return batch
}

// during returns what the controller counted while action ran.
func (r *rig) during(action func()) sim.Stats {
	before := r.plc.Stats()
	action()
	after := r.plc.Stats()
	return sim.Stats{
		Requests: after.Requests - before.Requests, ReadServices: after.ReadServices - before.ReadServices,
		InstanceReads: after.InstanceReads - before.InstanceReads, WriteServices: after.WriteServices - before.WriteServices,
		SymbolPages: after.SymbolPages - before.SymbolPages, TemplateReads: after.TemplateReads - before.TemplateReads,
	}
}

func (r *rig) wantReleased() {
	r.Helper()
	testkit.Eventually(r, "every socket, session and connection is released", func() bool {
		stats := r.plc.Stats()
		return stats.Links+stats.Sessions+stats.Connections == 0
	})
}

func (r *rig) wantWarnings(fragments ...string) {
	r.Helper()
	if len(r.identity.Warnings) != len(fragments) {
		r.Fatalf("warnings = %q, want %d", r.identity.Warnings, len(fragments))
	}
	for i, fragment := range fragments {
		wantText(r, errors.New(r.identity.Warnings[i]), fragment)
	}
}

// numbered fills a format with the numbers from 0 to count-1.
func numbered(format string, count int) []string {
	all := make([]string, count)
	for i := range all {
		all[i] = fmt.Sprintf(format, i)
	}
	return all
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func equal[T comparable](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if got != want {
		tb.Fatalf("%s = %v, want %v", what, got, want)
	}
}

func wantIs(tb testing.TB, err, want error) {
	tb.Helper()
	if !errors.Is(err, want) {
		tb.Fatalf("error = %v, want %v", err, want)
	}
}

func wantText(tb testing.TB, err error, fragments ...string) {
	tb.Helper()
	for _, fragment := range fragments {
		if err == nil || !strings.Contains(err.Error(), fragment) {
			tb.Fatalf("error = %v, want it to say %q", err, fragment)
		}
	}
}
