package main

import (
	"context"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/server/datafolder"
	"cptgw/mapping"
	"cptgw/tools/bench"
	"cptgw/tools/testkit"
)

// overTime returns 1 s mappings on one controller. Their max_gap bridges the time between two processes.
func overTime(mappings int, keys string) bench.Workload {
	w := bench.Workload{Shape: bench.Scalars, Controllers: 1, Mappings: mappings, Period: time.Second}
	w.Keys += ", max_gap: 10m, " + keys
	return w
}

func hourWindows() bench.Workload { return overTime(10_000, "over_time: average, window: 1h") }

// BenchmarkSaving measures the memory and the disk that cptgw run takes with results over time, and without.
func BenchmarkSaving(b *testing.B) {
	binary := filepath.Join(b.TempDir(), "cptgw")
	if err := build(b.Context(), binary); err != nil {
		b.Fatal(err)
	}
	b.Run("windows", func(b *testing.B) {
		folder := b.TempDir()
		child := exec.CommandContext(b.Context(), testkit.Must(os.Executable()), "-test.run=^TestFillWindowsForABenchmark$")
		child.Env = append(os.Environ(), folderVariable+"="+folder)
		if output, err := child.CombinedOutput(); err != nil {
			b.Fatalf("%v\n%s", err, output)
		}
		b.ReportMetric(peakOf(child.ProcessState), "filling-peak-MB")
		b.ReportMetric(megabytesIn(folder), "filled-folder-MB")
		watchSaving(b, binary, folder, hourWindows())
	})
	b.Run("plain", func(b *testing.B) { watchSaving(b, binary, b.TempDir(), overTime(10_000, "")) })
	b.Run("totals", func(b *testing.B) { watchSaving(b, binary, b.TempDir(), overTime(100, "over_time: total, per: 1h")) })
}

// watchSaving runs a gateway on a data folder for long enough that each window gets two more spans.
func watchSaving(b *testing.B, binary, folder string, w bench.Workload) {
	const scrapes = 5
	t := trial{workload: w, plant: testkit.Must(w.Start()), file: filepath.Join(b.TempDir(), "plant.yaml")}
	defer t.plant.Close()
	t.mappings = float64(w.Mappings)
	err := t.writeConfig()
	if err == nil {
		t.gateway, err = startGateway(b.Context(), binary, []string{"--config", t.file, "--data-dir", folder})
	}
	if err != nil {
		b.Fatal(err)
	}
	defer t.gateway.stop()
	if err = t.awaitWrites(b.Context(), []int{0}); err == nil {
		err = t.watch(b.Context(), scrapes) // it fails unless every mapping is ok, which a window is only when full
	}
	if err != nil {
		b.Fatal(err)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(t.peak, "peak-MB")
	b.ReportMetric(t.cores, "cores")
	b.ReportMetric(1000*t.stored, "disk-kB/s")
	b.ReportMetric(megabytesIn(folder), "folder-MB")
}

func megabytesIn(folder string) (size float64) {
	for _, entry := range testkit.Must(os.ReadDir(folder)) {
		size += float64(testkit.Must(entry.Info()).Size()) / 1e6
	}
	return size
}

// folderVariable names the data folder for TestFillWindowsForABenchmark.
const folderVariable = "CPTGW_BENCH_FOLDER"

// It runs the hours up to the present on a fake clock, which only a test can have.
func TestFillWindowsForABenchmark(t *testing.T) {
	const (
		length = 130 * time.Minute // the log of spans is written afresh after two windows
		period = 18 * time.Second  // half a span, so the spans are the same as at 1 s
	)
	dir, now := os.Getenv(folderVariable), time.Now()
	if dir == "" {
		t.Skip("BenchmarkSaving runs this")
	}
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(now.Add(-length)))
		w := hourWindows()
		w.Period = period
		plant := testkit.Must(w.StartInMemory())
		defer plant.Close()
		folder, memory, err := datafolder.Open(datafolder.Place{Chosen: dir}, slog.New(slog.DiscardHandler))
		if err != nil {
			t.Fatal(err)
		}
		defer folder.Close()
		config := testkit.Must(mapping.Parse("plant.yaml", strings.NewReader(w.Config(plant.Addresses()))))
		g := gateway.New(config, gateway.Options{Store: folder.Store(), Saved: memory, DialContext: plant[0].DialContext})
		ctx, stop := context.WithCancel(t.Context())
		ended := make(chan error)
		go func() { ended <- g.Run(ctx) }()
		time.Sleep(length)
		whole := g.Summary().Controllers[0].States[terms.StateOK].Mappings
		stop()
		if err := <-ended; err != nil || whole != w.Mappings || !folder.Status().OK {
			t.Fatalf("%d windows are full, the folder is %+v, and the error is %v", whole, folder.Status(), err)
		}
	})
}
