package web

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"cptgw/gateway"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/metrics"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	justNow   = time.Date(1999, 12, 31, 23, 59, 59, 0, time.UTC)
	lastNight = time.Date(1999, 12, 31, 3, 0, 0, 0, time.UTC)
)

const oddName = `<b>"Füller" a/../b?c=%2F&</b>`

const plantConfig = `
controllers:
  - {name: line1, address: '%s', timeout: 30s}
  - {name: line2, address: '%s', timeout: 30s, project: Other}
mappings:
  - {name: litres, controller: line1, dest: Litres, expression: 'Level * 2.5', enable: 'XIC(Running)', period: 20ms,
     unit: l, description: '=Tank, "full"'}
  - {name: big, controller: line1, type: LINT, expression: 'Big + 1', period: 20ms}
  - {name: twice, controller: line1, dest: Ladder, expression: 'Level * 2', mode: shadow, period: 20ms}
  - {name: ratio, controller: line1, type: REAL, expression: 'Zero / Zero', period: 20ms}
  - {name: '%s', controller: line1, type: REAL, expression: Level, enable: 'XIO(Running)', trigger: rising, period: 20ms}
  - {name: elsewhere, controller: line2, program: Mixer, dest: Speed, expression: '1', period: 20ms}
`

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newGateway(t testing.TB, configuration string) *gateway.Gateway {
	t.Helper()
	return newGatewayWith(t, configuration, gateway.Options{})
}

func newGatewayWith(t testing.TB, configuration string, options gateway.Options) *gateway.Gateway {
	t.Helper()
	config, err := mapping.Parse("plant.yaml", strings.NewReader(configuration))
	check(t, err)
	return gateway.New(config, options)
}

// runUntilCleanup runs a gateway or a server, which must end without an error.
func runUntilCleanup(t *testing.T, run func(context.Context) error) {
	ended := make(chan error, 1)
	go func() { ended <- run(t.Context()) }()
	t.Cleanup(func() { check(t, <-ended) })
}

func startController(t *testing.T) (address string) {
	t.Helper()
	tags, err := sim.Declare("Level REAL", "Litres REAL", "Zero REAL", "Running BOOL", "Ladder DINT", "Big LINT", "Program:Mixer.Speed DINT")
	check(t, err)
	controller, err := sim.Start(sim.Config{Tags: tags, Model: "<i>L83E\x1b[2J", Project: "Bottling"})
	check(t, err)
	t.Cleanup(func() { check(t, controller.Close()) })
	for tag, value := range map[string]logix.Value{
		"Level": logix.Real(10), "Running": logix.Bool(true), "Ladder": logix.Dint(7), "Big": logix.Int(logix.LINT, 1<<62),
	} {
		check(t, controller.Set(tag, value))
	}
	return controller.Addr()
}

// startPlant runs plantConfig on simulated controllers until every mapping has settled.
func startPlant(t *testing.T) *gateway.Gateway {
	t.Helper()
	g := newGateway(t, fmt.Sprintf(plantConfig, startController(t), startController(t), oddName))
	runUntilCleanup(t, g.Run)
	const settled = "ok ok differs math_fault disabled wrong_project "
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(2 * time.Millisecond) {
		var states strings.Builder
		for _, m := range g.Status().Mappings {
			states.WriteString(m.State.String() + " ")
		}
		if states.String() == settled {
			return g
		}
		if time.Now().After(deadline) {
			t.Fatalf("the states are %q, want %q", states.String(), settled)
		}
	}
}

// obedient is a configuration whose commands are switched on, and succeed.
func obedient(config Config) Config {
	config.Orders = ordersThatCall(func() {})
	return config
}

// inProcess returns a gateway that is never run, in a process with these facts.
func inProcess(t *testing.T, p gateway.Process) *gateway.Gateway {
	return newGatewayWith(t, fmt.Sprintf(plantConfig, "127.0.0.1:1", "127.0.0.1:2", oddName), gateway.Options{Process: func() gateway.Process { return p }})
}

// site is a running server with a client for it.
type site struct {
	url    string
	client *http.Client
}

// serve fills in what config lacks. Its own gateway is never run, so it dials nothing.
func serve(t *testing.T, config Config) site {
	t.Helper()
	config.Listen = "127.0.0.1:0"
	if config.Gateway == nil {
		config.Gateway = newGateway(t, fmt.Sprintf(plantConfig, "127.0.0.1:1", "127.0.0.1:2", oddName))
	}
	if config.Metrics == nil {
		config.Metrics = metrics.NewCollector(config.Gateway, metrics.Options{}).Handler(nil)
	}
	server, err := Listen(config)
	check(t, err)
	runUntilCleanup(t, server.Serve)
	return site{server.URL(), &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}}
}

type answer struct {
	code   int
	header http.Header
	body   string
}

// ask sends a request such as "GET /", with header lines such as "Origin: null".
func (s site) ask(t *testing.T, line string, headers ...string) answer {
	t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, s.url+path, nil)
	check(t, err)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	request.Host = request.Header.Get("Host")
	response, err := s.client.Do(request)
	check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(t, err)
	return answer{response.StatusCode, response.Header, string(body)}
}

func (a answer) expect(t *testing.T, code int, parts ...string) {
	t.Helper()
	if a.code != code {
		t.Errorf("status %d, want %d: %s", a.code, code, a.body)
	}
	for _, part := range parts {
		if !strings.Contains(a.body, part) {
			t.Errorf("the answer lacks %s:\n%s", part, a.body)
		}
	}
}

type statusJSON struct {
	summaryJSON
	Mappings []mappingJSON `json:"mappings"`
}

func (s site) status(t *testing.T, parameters string) (status statusJSON) {
	t.Helper()
	check(t, json.Unmarshal([]byte(s.ask(t, "GET /api/v1/status?"+parameters).body), &status))
	return status
}
