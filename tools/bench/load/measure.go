package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"cptgw/tools/bench"
)

const (
	scrapeInterval = 15 * time.Second
	// patience is the time that a run gets for starting and reloading, on top of its scrapes.
	patience = 2 * time.Minute
)

// totals changes every Dest in every scan, so the simulators do not have to move any source.
var totals = bench.Shape{Tags: bench.Scalars.Tags, Keys: bench.Scalars.Keys + " + Level_Eng@_#"}

// trial is one gateway running against one plant.
type trial struct {
	workload bench.Workload
	plant    bench.Plant
	file     string
	gateway  *process
	result
}

func measure(ctx context.Context, o options, controllers int, dir string) (_ result, err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Duration(o.scrapes)*scrapeInterval+patience)
	defer cancel()
	t := trial{
		workload: bench.Workload{Shape: bench.Scalars, Controllers: controllers, Mappings: o.mappings, Period: time.Second, Alike: o.alike},
		file:     filepath.Join(dir, "plant.yaml"),
	}
	if o.totals {
		t.workload.Shape = totals
	}
	t.mappings = float64(controllers * o.mappings)
	if t.plant, err = t.workload.Start(); err != nil {
		return result{}, err
	}
	defer t.plant.Close()
	if err := t.writeConfig(); err != nil {
		return result{}, err
	}
	flags := append([]string{"--config", t.file}, o.flags...)
	if o.audit {
		flags = append(flags, "--audit-log", filepath.Join(dir, "writes.jsonl"), "--audit-log.max-files", "1")
	}

	began := time.Now()
	if t.gateway, err = startGateway(ctx, o.binary, flags); err != nil {
		return result{}, err
	}
	defer t.gateway.stop()
	t.loaded = time.Since(began).Seconds()
	if err := t.awaitWrites(ctx, make([]int, controllers)); err != nil {
		return result{}, err
	}
	t.running = time.Since(began).Seconds()
	if err := t.watch(ctx, o.scrapes); err != nil {
		return result{}, err
	}
	if err := t.changeEveryMapping(ctx); err != nil {
		return result{}, err
	}
	return t.result, nil
}

func (t *trial) writeConfig() error {
	return os.WriteFile(t.file, []byte(t.workload.Config(t.plant.Addresses())), 0o600)
}

// writeCounts returns the writes that each controller has had.
func (t *trial) writeCounts() (counts []int, total int) {
	for _, c := range t.plant {
		count := c.Stats().WriteServices
		counts, total = append(counts, count), total+count
	}
	return counts, total
}

// awaitWrites waits until each controller has had one more write for each mapping.
func (t *trial) awaitWrites(ctx context.Context, before []int) error {
	for i, c := range t.plant {
		for c.Stats().WriteServices < before[i]+t.workload.Mappings {
			if err := sleep(ctx, 10*time.Millisecond); err != nil {
				return fmt.Errorf("waiting for the writes to controller %d: %w", i, err)
			}
		}
	}
	return nil
}

// watch lets the gateway run, and scrapes it as Prometheus would.
func (t *trial) watch(ctx context.Context, scrapes int) error {
	var (
		took              []float64
		scanCPU, scanTime time.Duration
		samples           map[string]float64
		_, firstCount     = t.writeCounts()
	)
	first, err := t.gateway.usage()
	if err != nil {
		return err
	}
	last := first
	for i := range scrapes {
		if err := sleep(ctx, time.Until(first.at.Add(time.Duration(i+1)*scrapeInterval))); err != nil {
			return err
		}
		before, errBefore := t.gateway.usage()
		scanCPU, scanTime = scanCPU+before.cpu-last.cpu, scanTime+before.at.Sub(last.at)
		body, errScrape := t.gateway.scrape(ctx)
		took = append(took, time.Since(before.at).Seconds())
		last, err = t.gateway.usage()
		if err := errors.Join(errBefore, errScrape, err); err != nil {
			return err
		}
		if samples, err = sumSamples(body); err != nil {
			return err
		}
		if ok := samples[okMetric]; ok != t.mappings {
			return fmt.Errorf("only %.0f of %.0f mappings are ok, so the figures would mean nothing", ok, t.mappings)
		}
		if samples["cptgw_data_folder_ok"] == 0 {
			return errors.New("the gateway cannot save to its data folder, so the figures would leave that out")
		}
	}
	_, lastCount := t.writeCounts()
	elapsed := last.at.Sub(first.at).Seconds()
	slices.Sort(took)
	t.scanCores, t.cores = scanCPU.Seconds()/scanTime.Seconds(), (last.cpu-first.cpu).Seconds()/elapsed
	t.scrape, t.peak, t.writes = took[len(took)/2], last.peak, float64(lastCount-firstCount)/elapsed
	t.stored = (last.stored - first.stored) / elapsed
	t.overruns, t.auditDropped = samples[overrunsMetric], samples["cptgw_audit_lines_dropped_total"]
	return nil
}

// changeEveryMapping measures the most costly reload, which keeps nothing but the connections.
func (t *trial) changeEveryMapping(ctx context.Context) error {
	t.workload.Keys = strings.Replace(t.workload.Keys, "expression: ", "expression: 1.0 + ", 1)
	if err := t.writeConfig(); err != nil {
		return err
	}
	began := time.Now()
	if err := t.gateway.reload(ctx); err != nil {
		return err
	}
	counts, _ := t.writeCounts()
	if err := t.awaitWrites(ctx, counts); err != nil {
		return err
	}
	t.reload = time.Since(began).Seconds()
	body, err := t.gateway.scrape(ctx)
	if err != nil {
		return err
	}
	samples, errSamples := sumSamples(body)
	after, err := t.gateway.usage()
	t.reloadPeak, t.reloadOverruns = after.peak, samples[overrunsMetric]
	return errors.Join(errSamples, err)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
