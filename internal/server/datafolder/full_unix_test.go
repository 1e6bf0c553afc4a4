//go:build unix

package datafolder

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"cptgw/gateway/saved"
)

// ranAlone runs the test again in a process of its own, where a limit cannot
// hit the files of go test. In that process it returns false.
func ranAlone(t *testing.T) bool {
	const alone = "TEST_RUNS_ALONE"
	if os.Getenv(alone) != "" {
		return false
	}
	binary, err := os.Executable()
	check(t, err)
	child := exec.CommandContext(t.Context(), binary, "-test.v", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), alone+"=1")
	if output, err := child.CombinedOutput(); err != nil || !strings.Contains(string(output), "--- PASS") {
		t.Errorf("%v\n%s", err, output)
	}
	return true
}

// limitFileSize has the system itself refuse writes, as a full disk does.
func limitFileSize(t *testing.T, limit syscall.Rlimit) (lift func()) {
	var old syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &old))
	limit.Max = old.Max
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	lift = func() { check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &old)) }
	t.Cleanup(lift)
	return lift
}

func TestStartOnAFullDisk(t *testing.T) {
	if ranAlone(t) {
		return
	}
	for dir, want := range map[string][]saved.Controller{t.TempDir(): nil, usedFolder(t, plantAt(1)...): plantAt(1)} {
		lift := limitFileSize(t, syscall.Rlimit{Cur: 0})
		f, memory := open(t, dir)
		f.Begin()
		err := f.Save(whole(plantAt(2)...))
		lift()
		wantSound(t, memory, want...)
		if err == nil || f.Store() == nil {
			t.Fatalf("Save gave %v, and the status is %+v", err, f.Status())
		}
		wantSound(t, remembered(t, crashCopy(t, dir)), want...)
		check(t, f.Save(whole(plantAt(2)...)))
		wantSound(t, remembered(t, crashCopy(t, dir)), plantAt(2)...)
	}
}

func TestLogThatCannotGrowIsUsedAgain(t *testing.T) {
	if ranAlone(t) {
		return
	}
	f, _ := open(t, t.TempDir())
	defer limitFileSize(t, syscall.Rlimit{Cur: 1 << 20})()
	for tick := range 20 {
		check(t, f.Save(whole(plantAt(tick)...)))
	}
}
