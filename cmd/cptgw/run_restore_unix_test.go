//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// The backup keeps its files' times, and so looks just like a folder whose gateway stopped when it was made.
func TestARestoredDataFolderCountsNoPeriodTwice(t *testing.T) {
	t.Parallel()
	const period = 2 * time.Second
	b, root := newTotalBench(t, "period: 2s, max_gap: 1h"), t.TempDir()
	folder, backup := filepath.Join(root, "data"), filepath.Join(root, "backup")
	copyFolder := func(from, to string) {
		if output, err := exec.Command("cp", "-Rp", from, to).CombinedOutput(); err != nil {
			t.Fatal(err, string(output))
		}
	}
	began := time.Now()
	b.runUntilValid("--data-dir", folder)
	copyFolder(folder, backup)

	run := b.gatewayChild("--data-dir", folder).start()
	b.awaitGrowth("Out", 1)
	run.stop(0)

	if err := os.RemoveAll(folder); err != nil {
		t.Fatal(err)
	}
	copyFolder(backup, folder)
	b.runUntilValid("--data-dir", folder)
	if total, most := b.number("Out"), 1+int(time.Since(began)/period); total > most {
		t.Errorf("the total is %d after %d periods", total, most)
	}
}
