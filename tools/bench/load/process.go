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
	"strconv"
	"strings"
	"syscall"
	"time"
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

// startGateway returns once the gateway serves. Its warnings go to standard error.
func startGateway(ctx context.Context, binary string, flags []string) (*process, error) {
	dataDir, err := os.MkdirTemp("", "cptgw-data")
	if err != nil {
		return nil, err
	}
	flags = append([]string{"run", "--listen", "127.0.0.1:0", "--log-format", "json", "--web.enable-reload"}, flags...)
	p := &process{command: exec.CommandContext(ctx, binary, flags...), dataDir: dataDir}
	p.command.Env = append(os.Environ(), "CPTGW_DATA_DIR="+dataDir) // not a flag, which an earlier release would refuse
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
	if p.url = <-urls; p.url == "" {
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

// scrape asks for gzip, as Prometheus does: that is the default of net/http.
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

// sumSamples adds up the series of each metric in a scrape, those of the state ok apart.
func sumSamples(body string) (map[string]float64, error) {
	sums := map[string]float64{}
	for line := range strings.Lines(body) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "cptgw_") || strings.HasPrefix(line, "go_") {
			value, err := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)
			if err != nil {
				return nil, err
			}
			name := line[:strings.IndexAny(line, "{ ")]
			if strings.Contains(line, `state="ok"`) {
				name += `{state="ok"}`
			}
			sums[name] += value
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

// usage reads the files described in proc(5).
func (p *process) usage() (usage, error) {
	const (
		tick                 = 10 * time.Millisecond // USER_HZ
		userField, sysField  = 11, 12                // counted from 0, after the command's name
		megabytesPerKibibyte = 1024 / 1e6
	)
	u, dir := usage{at: time.Now()}, fmt.Sprintf("/proc/%d/", p.command.Process.Pid)
	stat, errStat := os.ReadFile(dir + "stat")
	status, errStatus := os.ReadFile(dir + "status")
	if err := errors.Join(errStat, errStatus); err != nil {
		return u, fmt.Errorf("measuring cptgw, which needs Linux: %w", err)
	}
	if counts, err := os.ReadFile(dir + "io"); err == nil { // not every kernel keeps them
		_, written, _ := strings.Cut(string(counts), "\nwrite_bytes:")
		_, _ = fmt.Sscan(written, &u.stored)
		u.stored /= 1e6
	}
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	var user, system, kibibytes int64
	if _, err := fmt.Sscan(fields[userField]+" "+fields[sysField]+peak, &user, &system, &kibibytes); err != nil {
		return u, fmt.Errorf("cptgw is no longer running: %w", err)
	}
	u.cpu, u.peak = time.Duration(user+system)*tick, float64(kibibytes)*megabytesPerKibibyte
	return u, nil
}
