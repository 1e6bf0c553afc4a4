package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

const (
	overrunsMetric = "cptgw_scan_overruns_total"
	okMetric       = `cptgw_mappings{state="ok"}`
)

// process is a running cptgw.
type process struct {
	command *exec.Cmd
	url     string
	dataDir string
}

// startGateway returns once the gateway serves HTTP. It passes the gateway's warnings on to standard error.
func startGateway(ctx context.Context, binary string, flags []string) (*process, error) {
	dataDir, err := os.MkdirTemp("", "cptgw-data")
	if err != nil {
		return nil, err
	}
	flags = append([]string{"run", "--listen", "127.0.0.1:0", "--log-format", "json", "--web.enable-reload", "--data-dir", dataDir}, flags...)
	p := &process{command: exec.CommandContext(ctx, binary, flags...), dataDir: dataDir}
	p.command.Cancel = func() error { return p.command.Process.Signal(syscall.SIGTERM) }
	p.command.WaitDelay = 10 * time.Second
	log, err := p.command.StderrPipe()
	if err == nil {
		err = p.command.Start()
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dataDir))
	}
	urls := make(chan string, 1)
	go followLog(log, urls)
	p.url = <-urls
	if p.url == "" {
		return nil, errors.Join(errors.New("cptgw ended before it served"), p.command.Wait(), os.RemoveAll(dataDir))
	}
	return p, nil
}

func followLog(log io.Reader, urls chan<- string) {
	defer close(urls)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		var line struct{ Level, Msg, URL string }
		if json.Unmarshal(lines.Bytes(), &line) != nil || line.Level != "INFO" {
			fmt.Fprintln(os.Stderr, lines.Text())
		} else if line.Msg == "serving" {
			urls <- line.URL
		}
	}
}

func (p *process) stop() {
	_ = p.command.Cancel() // it may have ended already
	_ = p.command.Wait()
	os.RemoveAll(p.dataDir)
}

// scrape fetches /metrics. net/http asks for gzip by default, as Prometheus does.
func (p *process) scrape(ctx context.Context) (string, error) {
	return p.ask(ctx, http.MethodGet, "/metrics")
}

func (p *process) reload(ctx context.Context) error {
	_, err := p.ask(ctx, http.MethodPost, "/-/reload")
	return err
}

func (p *process) ask(ctx context.Context, method, route string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, method, p.url+route, nil)
	if err != nil {
		return "", err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	var body strings.Builder
	if _, err = io.Copy(&body, response.Body); err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s %s: %s: %s", method, route, response.Status, body.String())
	}
	return body.String(), err
}

// sumSamples adds up the series of each counter and gauge in a scrape. The series
// with the label state="ok" get a sum of their own, as in okMetric.
func sumSamples(body string) (map[string]float64, error) {
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	sums := map[string]float64{}
	for name, family := range families {
		for _, series := range family.GetMetric() {
			key := name
			for _, label := range series.GetLabel() {
				if label.GetName() == "state" && label.GetValue() == "ok" {
					key += `{state="ok"}`
				}
			}
			sums[key] += series.GetCounter().GetValue() + series.GetGauge().GetValue()
		}
	}
	if _, found := sums[overrunsMetric]; !found {
		return nil, errors.New("the scrape has no " + overrunsMetric)
	}
	return sums, nil
}

// usage is what a process has used up to a time.
type usage struct {
	at     time.Time
	cpu    time.Duration
	peak   float64 // resident, in MB
	stored float64 // written to disks, in MB
}
