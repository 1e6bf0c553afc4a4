package datafolder

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"cptgw/gateway/saved"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

const allLists = saved.ProgramTags | saved.Valids | saved.Dests | saved.Tallies

var noLog = slog.New(slog.DiscardHandler)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func open(tb testing.TB, dir string) (*Folder, saved.Memory) {
	tb.Helper()
	f, memory, err := Open(Place{Chosen: dir}, noLog)
	check(tb, err)
	tb.Cleanup(f.Close)
	return f, memory
}

// remembered is what a gateway that started now would be given.
func remembered(tb testing.TB, dir string) saved.Memory {
	tb.Helper()
	f, memory := open(tb, dir)
	f.Close()
	return memory
}

func whole(controllers ...saved.Controller) (changes []saved.Change) {
	for _, c := range controllers {
		changes = append(changes, saved.Change{Controller: c, Lists: allLists})
	}
	return changes
}

// usedFolder is left by a gateway that saved these controllers and stopped.
func usedFolder(tb testing.TB, controllers ...saved.Controller) string {
	tb.Helper()
	f, _ := open(tb, tb.TempDir())
	f.Begin()
	check(tb, f.Save(whole(controllers...)))
	f.Close()
	return f.Dir()
}

// crashCopy is the folder as it would be if its process died now.
func crashCopy(tb testing.TB, dir string) string {
	tb.Helper()
	copied := tb.TempDir()
	check(tb, os.CopyFS(copied, os.DirFS(dir)))
	if stamp, err := os.Stat(filepath.Join(dir, stampName)); err == nil {
		check(tb, setFileTime(filepath.Join(copied, stampName), stamp.ModTime()))
	}
	return copied
}

func filesIn(dir string) map[string]string {
	files := map[string]string{}
	for _, entry := range testkit.Must(os.ReadDir(dir)) {
		files[entry.Name()] = string(testkit.Must(os.ReadFile(filepath.Join(dir, entry.Name()))))
	}
	return files
}

func execute(tb testing.TB, file, statements string) {
	tb.Helper()
	d := testkit.Must(connect(file))
	_, err := d.Exec(statements)
	check(tb, err)
	check(tb, d.Close())
}

func wantSound(tb testing.TB, memory saved.Memory, want ...saved.Controller) {
	tb.Helper()
	if memory.Damaged || !reflect.DeepEqual(memory.Controllers, want) {
		tb.Fatalf("damaged: %t\n got %.2000s\nwant %.2000s", memory.Damaged, fmt.Sprintf("%+v", memory.Controllers), fmt.Sprintf("%+v", want))
	}
}

func wantWarning(tb testing.TB, f *Folder, parts ...string) {
	tb.Helper()
	warnings := f.Status().Troubles
	for _, part := range parts {
		if len(warnings) != 1 || !strings.Contains(warnings[0].Text, part) {
			tb.Errorf("want one warning, with %q: %v", part, warnings)
		}
	}
}

// totals is a plant at one tick. Every value in it depends on the tick.
func totals(controllers, dests, tick int) []saved.Controller {
	plant := make([]saved.Controller, controllers)
	for i := range plant {
		plant[i] = saved.Controller{ID: int64(i + 1), Name: fmt.Sprint("line", i), Heartbeat: int32(tick), Dests: make([]saved.Dest, dests)}
		for n := range dests {
			total := logix.Real(float32(tick*(n+1)) + 0.5)
			plant[i].Dests[n] = saved.Dest{
				Key: fmt.Sprintf("program:filler.meter%06d.total", n), Stored: total, Value: total,
				Tick: int64(tick) * int64(time.Second), Period: time.Second, HasRun: true,
			}
		}
	}
	return plant
}
