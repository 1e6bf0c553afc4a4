package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

// asBinary makes the test binary be cptgw, for the tests that need a process.
const asBinary = "RUN_AS_CPTGW"

func TestMain(m *testing.M) {
	if os.Getenv(asBinary) != "" {
		main()
	}
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "CPTGW_") && name != "CPTGW_CORPUS" {
			os.Unsetenv(name) // they could name a real plant
		}
	}
	// No test may use the data folders of whoever runs it.
	state, err := os.MkdirTemp("", "cptgw")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(state)
	os.Unsetenv("STATE_DIRECTORY")
	os.Setenv("XDG_STATE_HOME", state)
	m.Run()
}

// patience is how long a test waits for what should come at once.
const patience = 30 * time.Second

// steering would clear a terminal.
const steering = "\x1b[2J"

func onBothFamilies(t *testing.T, test func(*testing.T, logix.Family)) {
	t.Helper()
	for _, family := range []logix.Family{logix.Family5570, logix.Family5580} {
		t.Run(family.String(), func(t *testing.T) { test(t, family) })
	}
}

func waitUntil(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func wantAll(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(squeezed(got), part) {
			t.Errorf("no %q in:\n%s", part, got)
		}
	}
}

// squeezed takes the padding out of a table.
func squeezed(table string) string { return regexp.MustCompile(` +`).ReplaceAllString(table, " ") }

func decodeLines[T any](t *testing.T, lines string) (objects []T) {
	t.Helper()
	for line := range strings.Lines(lines) {
		var object T
		if err := json.Unmarshal([]byte(line), &object); err != nil {
			t.Fatalf("%v in %s", err, line)
		}
		objects = append(objects, object)
	}
	return objects
}

// bench is a simulated controller, and a configuration file for it.
type bench struct {
	*sim.Controller
	t    *testing.T
	file string
	keys string // of the controller, after its name and address
}

// doubling is the mapping that most tests run.
const doubling = "{name: double, dest: Out, expression: 'In * 2', valid: OK, period: 20ms}"

func newBench(t *testing.T, config sim.Config, moreTags ...string) *bench {
	t.Helper()
	tags, err := sim.Declare(append([]string{"In DINT", "Out DINT", "OK BOOL", "Beat DINT"}, moreTags...)...)
	if err != nil {
		t.Fatal(err)
	}
	config.Tags = tags
	controller, err := sim.Start(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { controller.Close() })
	b := &bench{Controller: controller, t: t, file: filepath.Join(t.TempDir(), "line.yaml"), keys: "timeout: 20s, heartbeat: Beat"}
	b.set("In", logix.Dint(21))
	b.configure(doubling)
	return b
}

func (b *bench) configure(mappings ...string) {
	b.save(fmt.Sprintf("controllers: [{name: line, address: '%s', %s}]\nmappings:\n  - %s\n", b.Addr(), b.keys, strings.Join(mappings, "\n  - ")))
}

func (b *bench) save(content string) {
	b.t.Helper()
	if err := os.WriteFile(b.file, []byte(content), 0o600); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) set(tag string, value logix.Value) {
	b.t.Helper()
	if err := b.Set(tag, value); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) value(tag string) string {
	b.t.Helper()
	value, err := b.Get(tag)
	if err != nil {
		b.t.Fatal(err)
	}
	return value.String()
}

func (b *bench) number(tag string) int {
	b.t.Helper()
	return int(testkit.Must(b.Get(tag)).Int64())
}

// awaitGrowth waits until a tag has risen by that much.
func (b *bench) awaitGrowth(tag string, by int) {
	b.t.Helper()
	want := b.number(tag) + by
	waitUntil(b.t, tag+" has grown", func() bool { return b.number(tag) >= want })
}

func (b *bench) await(tag, want string) {
	b.t.Helper()
	waitUntil(b.t, tag+" is "+want, func() bool { return b.value(tag) == want })
}

// awaitReads waits for that many more tag reads.
func (b *bench) awaitReads(n int) {
	b.t.Helper()
	want := b.Stats().ReadServices + n
	waitUntil(b.t, "the tags have been read", func() bool { return b.Stats().ReadServices >= want })
}

// awaitScans waits until a configuration of one period has been scanned whole, twice.
// Such a scan takes three requests at most.
func (b *bench) awaitScans() {
	b.t.Helper()
	waitUntil(b.t, "the first read", func() bool { return b.Stats().ReadServices > 0 })
	want := b.Stats().Requests + 3*3
	waitUntil(b.t, "the mappings have been scanned", func() bool { return b.Stats().Requests >= want })
}

func (b *bench) wantNoWrite() {
	b.t.Helper()
	if stats := b.Stats(); stats.WriteServices > 0 || stats.Requests == 0 {
		b.t.Errorf("%d write services in %d requests, want some requests and no write", stats.WriteServices, stats.Requests)
	}
}

func (b *bench) wantClosed() {
	b.t.Helper()
	if stats := b.Stats(); stats.ForwardOpens == 0 || stats.ForwardCloses != stats.ForwardOpens || stats.Violations > 0 {
		b.t.Errorf("%d Forward Opens, %d Forward Closes and the violations %q", stats.ForwardOpens, stats.ForwardCloses, b.Violations())
	}
}

// transcript is output that can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *transcript) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// launched is a command that runs until it is stopped.
type launched struct {
	t              *testing.T
	stdout, stderr transcript
	interrupt      func()
	ended          chan struct{}
	status         int // once ended
}

// launch runs a command line in this process.
func launch(t *testing.T, args ...string) *launched {
	ctx, cancel := context.WithCancel(t.Context())
	l := &launched{t: t, interrupt: cancel, ended: make(chan struct{})}
	go func() {
		defer close(l.ended)
		l.status = execute(ctx, args, &l.stdout, &l.stderr)
	}()
	t.Cleanup(l.finish)
	return l
}

func (l *launched) finish() {
	<-l.ended
	if l.t.Failed() {
		l.t.Logf("standard output:\n%s\nstandard error:\n%s", &l.stdout, &l.stderr)
	}
}

func (l *launched) stop(wantStatus int) {
	l.t.Helper()
	l.interrupt()
	l.awaitExit(wantStatus)
}

func (l *launched) awaitExit(wantStatus int) {
	l.t.Helper()
	select {
	case <-l.ended:
	case <-time.After(patience):
		l.t.Fatal("the command does not end")
	}
	if l.status != wantStatus {
		l.t.Fatalf("exit status %d, want %d", l.status, wantStatus)
	}
}

// find waits for a pattern in the output, and returns its last group.
func (l *launched) find(output *transcript, pattern string) string {
	l.t.Helper()
	matcher := regexp.MustCompile(pattern)
	waitUntil(l.t, "the output has "+pattern, func() bool { return matcher.MatchString(output.String()) })
	groups := matcher.FindStringSubmatch(output.String())
	return groups[len(groups)-1]
}

func (l *launched) url() string {
	l.t.Helper()
	return l.find(&l.stderr, `serving.*(http://127\.0\.0\.1:\d+)`)
}

func (l *launched) request(method, route string) (status int, body string) {
	l.t.Helper()
	request, err := http.NewRequestWithContext(l.t.Context(), method, l.url()+route, nil)
	if err != nil {
		l.t.Fatal(err)
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		l.t.Fatal(err)
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	if err != nil {
		l.t.Fatal(err)
	}
	return response.StatusCode, string(content)
}

// awaitMetric waits for a line of /metrics that matches whole.
func (l *launched) awaitMetric(pattern string) {
	l.t.Helper()
	matcher := regexp.MustCompile("(?m)^" + pattern + "$")
	waitUntil(l.t, "the metrics have "+pattern, func() bool {
		_, metrics := l.request(http.MethodGet, "/metrics")
		return matcher.MatchString(metrics)
	})
}

// awaitState waits until just one mapping is in a state.
func (l *launched) awaitState(state string) {
	l.t.Helper()
	l.awaitMetric(`cptgw_mappings\{.*state="` + state + `"\} 1`)
}

func mappingMetric(name, mapping, value string) string {
	return fmt.Sprintf(`cptgw_mapping_%s\{.*mapping="%s".*\} %s`, name, mapping, value)
}
