package audit

import (
	"log/slog"
	"path/filepath"
	"testing"

	"cptgw/internal/server/spool"
	"cptgw/tools/testkit"
)

// BenchmarkLargeScan takes the lines of 100,000 writes to the disk.
func BenchmarkLargeScan(b *testing.B) {
	settings := Settings{Rotation: spool.Rotation{File: filepath.Join(b.TempDir(), "writes.jsonl"), MaxMegabytes: 100, MaxFiles: 1}}
	for b.Loop() {
		log := testkit.Must(Open(settings, slog.Default(), func(reason error) { b.Error(reason) }))
		for range 100_000 {
			log.Record(result)
		}
		if log.Close(); log.Loss() != nil {
			b.Fatal(log.Loss())
		}
	}
}
