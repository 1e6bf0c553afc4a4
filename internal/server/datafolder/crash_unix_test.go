//go:build unix

package datafolder

import (
	"bufio"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"cptgw/gateway/saved"
)

var kills = flag.Int("kills", 20, "how many times to kill a process that is saving")

// childFolder makes the test binary a process that saves there until it is killed.
const childFolder = "SAVE_FOR_EVER_IN"

func TestMain(m *testing.M) {
	if dir := os.Getenv(childFolder); dir != "" {
		fmt.Fprintln(os.Stderr, saveForEver(dir))
		os.Exit(1)
	}
	m.Run()
}

// plantAt changes its size, so that pages are freed and used again.
func plantAt(tick int) []saved.Controller { return totals(4, 2000+tick%5*700, tick) }

func tickOf(memory saved.Memory) int {
	if len(memory.Controllers) == 0 {
		return 0
	}
	return int(memory.Controllers[0].Heartbeat)
}

// saveForEver prints "saved TICK" after each Save, and "alive TIME" as a scan would write.
func saveForEver(dir string) error {
	f, memory, err := Open(Place{Chosen: dir}, noLog)
	if err != nil {
		return err
	}
	f.Begin()
	go func() {
		for ; ; time.Sleep(time.Millisecond) {
			fmt.Println("alive", time.Now().UnixNano())
		}
	}()
	next := make(chan []saved.Change, 4) // made ahead, so that the kill mostly finds it in a Save
	go func() {
		for tick := tickOf(memory) + 1; ; tick++ {
			next <- whole(plantAt(tick)...)
		}
	}()
	for {
		changes := <-next
		if err := f.Save(changes); err != nil {
			return err
		}
		fmt.Println("saved", changes[0].Heartbeat)
	}
}

// killWhileSaving returns the last number that the child printed after each word.
func killWhileSaving(t *testing.T, dir string, after time.Duration) map[string]int64 {
	binary, err := os.Executable()
	check(t, err)
	child := exec.CommandContext(t.Context(), binary)
	child.Env, child.Stderr = append(os.Environ(), childFolder+"="+dir), t.Output()
	output, err := child.StdoutPipe()
	check(t, err)
	check(t, child.Start())
	last := map[string]int64{}
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if len(last) == 0 {
			if _, _, err := Open(Place{Chosen: dir}, noLog); err == nil {
				t.Error("the child's lock keeps nobody out")
			}
			time.AfterFunc(after, func() { _ = child.Process.Kill() })
		}
		var word string
		var number int64
		_, err := fmt.Sscan(lines.Text(), &word, &number)
		check(t, err)
		last[word] = number
	}
	if err := child.Wait(); child.ProcessState.Exited() {
		t.Fatalf("the child ended by itself: %v", err)
	}
	return last
}

func TestKillWhileSaving(t *testing.T) {
	var dir string
	var tick int
	leastLead := time.Hour
	for kill := range *kills {
		longest := 300 * time.Millisecond
		switch kill % 10 {
		case 0: // while the file is being made
			dir, tick, longest = t.TempDir(), 0, 40*time.Millisecond
		case 9: // after the stamp has had to move
			longest = 4 * stampLead
		}
		last := killWhileSaving(t, dir, rand.N(longest))
		returned := max(tick, int(last["saved"]))

		// On a copy, so that the next child has to recover the log by itself.
		memory := remembered(t, crashCopy(t, dir))
		if tick = tickOf(memory); tick != returned && tick != returned+1 {
			t.Fatalf("kill %d: it holds Save %d, and %d had returned", kill, tick, returned)
		}
		if tick == 0 {
			wantSound(t, memory)
		} else {
			wantSound(t, memory, plantAt(tick)...)
		}
		alive := time.Unix(0, last["alive"])
		leastLead = min(leastLead, ranUntil(filepath.Join(dir, stampName), lastSave{}, alive.Add(time.Hour)).Sub(alive))
		if memory.RanUntil.Before(alive) {
			t.Fatalf("kill %d: RanUntil is %s before the last sign of life", kill, alive.Sub(memory.RanUntil))
		}
	}
	t.Logf("the stamp alone was at least %s ahead of the last sign of life", leastLead)
}
