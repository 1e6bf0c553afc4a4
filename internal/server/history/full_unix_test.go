//go:build unix

package history

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"cptgw/tools/testkit"
)

func TestAFullDiskLosesNothingThatFitsInMemory(t *testing.T) {
	// The limit must not hit the files of go test, so the test runs in a process of its own.
	if os.Getenv("DISK_MAY_FILL") == "" {
		child := exec.CommandContext(t.Context(), testkit.Must(os.Executable()), "-test.v", "-test.run="+t.Name())
		child.Env = append(os.Environ(), "DISK_MAY_FILL=1")
		if output, _ := child.CombinedOutput(); !strings.Contains(string(output), "--- PASS") {
			t.Error(string(output))
		}
		return
	}
	withFile(t, func(t *testing.T, n *night) {
		n.stay("m", "stale", 2*time.Second)
		var usual syscall.Rlimit
		check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
		check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Max: usual.Max}))
		pass(time.Second / 2)
		n.stay("m", "math_fault", 10*time.Second)
		n.expectTrouble("cannot be saved")
		n.expect(Query{}, "m:math_fault:10s+ m:stale:2.5s")

		check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual))
		pass(saveInterval)
		n.expectTrouble("")
		openNight(t, n.crash(), Settings{}).expect(Query{}, "m:math_fault:10.5s m:stale:2.5s")
	})
}
