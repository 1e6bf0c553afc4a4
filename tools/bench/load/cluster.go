package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"text/tabwriter"
	"time"

	"cptgw/internal/sim"
	"cptgw/mapping"
	"cptgw/tools/bench"
)

const (
	ownedMetric   = "cptgw_controller_owned"
	standbyMetric = "cptgw_controller_standby_ready" // 1 on both the holder and its standby
	// lossWatch is how long the cluster is watched after a kill. That covers the takeover, and the time in which new
	// standbys make their plans.
	lossWatch = 20 * time.Second
)

// footprint is how many controllers one gateway holds, and how much memory it takes.
type footprint struct {
	name       string
	held       float64
	live, peak float64 // in MB: the heap that is in use, and the most that was resident
}

// clusterTrial compares a cluster with one gateway that holds every controller.
type clusterTrial struct {
	options
	dir, file string
	workload  bench.Workload
	gaps      []*gapTimer

	parsed     footprint // of a process that only loads the file
	footprints []footprint
}

func runCluster(ctx context.Context, o options, dir string) error {
	ctx, cancel := context.WithTimeout(ctx, 2*(time.Duration(o.scrapes)*scrapeInterval+patience))
	defer cancel()
	t := clusterTrial{options: o, dir: dir, file: filepath.Join(dir, "plant.yaml")}
	t.workload = bench.Workload{
		Shape: totals, Controllers: o.controllers, Mappings: o.mappings, Period: time.Second, Alike: o.alike, Settings: "owner: GW_Owner",
	}
	t.workload.Tags = append([]string{"GW_Owner DINT[8]"}, totals.Tags...)
	t.workload.Keys += ", on_gap: skip" // gateways that start together on one computer lack CPU, and can lose their claims
	if err := t.measureParsing(ctx); err != nil {
		return err
	}
	fmt.Fprintln(os.Stderr, "running one gateway")
	if err := t.withGateways(ctx, []string{"alone"}, nil, func([]*process) error { return nil }); err != nil {
		return err
	}

	fmt.Fprintf(os.Stderr, "running %d gateways, and then killing one\n", o.gateways)
	url, stopEtcd, err := startEtcd(ctx, dir)
	if err != nil {
		return err
	}
	defer stopEtcd()
	var names []string
	for i := range o.gateways {
		names = append(names, fmt.Sprint("gateway-", i+1))
	}
	return t.withGateways(ctx, names, []string{"--cluster.endpoints", url}, func(gateways []*process) error {
		t.longestGap() // forget the gaps from before the kill
		if err := errors.Join(gateways[0].command.Process.Kill(), sleep(ctx, lossWatch)); err != nil {
			return err
		}
		return t.report(os.Stdout, t.longestGap())
	})
}

// measureParsing must run first, while this process is small, because a child's peak memory starts from its parent's.
func (t *clusterTrial) measureParsing(ctx context.Context) error {
	addresses := make([]string, t.workload.Controllers)
	for i := range addresses {
		addresses[i] = fmt.Sprint("127.0.0.1:", i+1) // never dialled
	}
	if err := os.WriteFile(t.file, []byte(t.workload.Config(addresses)), 0o600); err != nil {
		return err
	}
	// A folder cannot be opened as the audit log, so run ends as soon as it has parsed the file.
	command := exec.CommandContext(ctx, t.binary, "run", "--config", t.file, "--audit-log", t.dir)
	if output, _ := command.CombinedOutput(); !bytes.Contains(output, []byte("the audit log cannot be opened")) {
		return fmt.Errorf("parsing the file: %s", output)
	}
	before := liveHeap()
	config, err := mapping.Load(t.file)
	t.parsed = footprint{name: "the parsed file", live: liveHeap() - before, peak: peakOf(command.ProcessState)}
	runtime.KeepAlive(config)
	return err
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / 1e6
}

// liveHeapOf works out a gateway's live heap, in MB, from the size at which it will next collect garbage.
func liveHeapOf(samples map[string]float64) float64 {
	return samples["go_memstats_next_gc_bytes"] / (1 + samples["go_gc_gogc_percent"]/100) / 1e6
}

// withGateways starts gateways together, measures them once they have shared the controllers, and calls then.
func (t *clusterTrial) withGateways(ctx context.Context, names, flags []string, then func([]*process) error) error {
	// Each call gets a new plant, so that the owner tags are blank.
	plant, err := t.workload.Start()
	if err != nil {
		return err
	}
	defer plant.Close()
	t.gaps = make([]*gapTimer, len(plant))
	for i, c := range plant {
		t.gaps[i] = &gapTimer{}
		c.OnWrite(t.gaps[i].observe)
	}
	if err := os.WriteFile(t.file, []byte(t.workload.Config(plant.Addresses())), 0o600); err != nil {
		return err
	}
	var starting sync.WaitGroup
	gateways, errs := make([]*process, len(names)), make([]error, len(names))
	for i, name := range names {
		starting.Go(func() {
			gateways[i], errs[i] = startGateway(ctx, t.binary, slices.Concat([]string{"--config", t.file, "--node", name}, flags, t.flags))
		})
	}
	starting.Wait()
	for _, g := range gateways {
		if g != nil {
			defer g.stop()
		}
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	held, live, standbys := make([]float64, len(gateways)), make([]float64, len(gateways)), 0.0
	for scrapes := 0; scrapes < t.scrapes; {
		if err := sleep(ctx, scrapeInterval); err != nil {
			return fmt.Errorf("the gateways hold %v controllers, %v of them with a standby: %w", held, standbys/2, err)
		}
		var ok float64
		standbys = 0
		for i, g := range gateways {
			samples, err := g.samples(ctx)
			if err != nil {
				return err
			}
			held[i] = samples[ownedMetric]
			ok += samples[okMetric]
			standbys += samples[standbyMetric]
			live[i] = liveHeapOf(samples)
		}
		if ok == float64(t.controllers*t.mappings) && (len(gateways) == 1 || standbys == float64(2*t.controllers)) {
			scrapes++
		}
	}
	for i, g := range gateways {
		used, err := g.usage()
		if err != nil {
			return err
		}
		t.footprints = append(t.footprints, footprint{names[i], held[i], live[i], used.peak})
	}
	return then(gateways)
}

func (t *clusterTrial) report(out io.Writer, gap time.Duration) error {
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprint(table, "\tcontrollers\tlive heap\tbeyond the parsed file\tpeak memory\tbeyond the parsed file\n")
	fmt.Fprintf(table, "%s\t\t%.0f MB\t\t%.0f MB\t\n", t.parsed.name, t.parsed.live, t.parsed.peak)
	cells := func(size, parsed, alone float64) string {
		return fmt.Sprintf("%.0f MB\t%.0f MB, %.0f%%", size, size-parsed, 100*(size-parsed)/(alone-parsed))
	}
	for _, f := range t.footprints {
		alone := t.footprints[0]
		fmt.Fprintf(table, "%s\t%.0f\t%s\t%s\n", f.name, f.held, cells(f.live, t.parsed.live, alone.live), cells(f.peak, t.parsed.peak, alone.peak))
	}
	fmt.Fprintf(table, "\nWith %s killed, the longest gap in a controller's writes was %.1f s, at a period of 1 s.\n", t.footprints[1].name, gap.Seconds())
	return table.Flush()
}

func (p *process) samples(ctx context.Context) (map[string]float64, error) {
	body, err := p.scrape(ctx)
	if err != nil {
		return nil, err
	}
	return sumSamples(body)
}

// gapTimer times the writes to one controller's Dests.
type gapTimer struct {
	mu      sync.Mutex
	last    time.Time
	longest time.Duration
}

func (g *gapTimer) observe(w sim.Write) {
	if w.Path.Segments[0].Name == "GW_Owner" {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.longest, g.last = max(g.longest, w.Time.Sub(g.last)), w.Time
}

// longestGap returns the longest gap in any controller's writes since the last call. A gap that is still open counts.
func (t *clusterTrial) longestGap() (longest time.Duration) {
	for _, g := range t.gaps {
		g.mu.Lock()
		longest, g.longest = max(longest, g.longest, time.Since(g.last)), 0
		g.mu.Unlock()
	}
	return longest
}

func startEtcd(ctx context.Context, dir string) (url string, stop func(), err error) {
	var urls [2]string
	for i := range urls {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return "", nil, err
		}
		urls[i] = "http://" + listener.Addr().String()
		listener.Close()
	}
	url, peer := urls[0], urls[1]
	etcd := exec.CommandContext(ctx, "etcd", "--data-dir", filepath.Join(dir, "etcd"), "--listen-client-urls", url, "--advertise-client-urls", url,
		"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer, "--initial-cluster", "default="+peer)
	if err := etcd.Start(); err != nil {
		return "", nil, fmt.Errorf("install Debian's etcd-server: %w", err)
	}
	return url, func() {
		_ = etcd.Process.Kill() // it may have ended already
		_ = etcd.Wait()
	}, nil
}
