package datafolder

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/saved"
	"cptgw/tools/testkit"
)

func TestNewFolderRemembersNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "50% #1 größe")
	if runtime.GOOS != "windows" {
		dir += "?mode=memory"
	}
	f, memory := open(t, dir)
	if !reflect.DeepEqual(memory, saved.Memory{}) || !reflect.DeepEqual(f.Status(), gateway.DataFolderStatus{OK: true}) {
		t.Errorf("it holds %+v, and its status is %+v", memory, f.Status())
	}
	check(t, f.Store().Save(whole(sample()...)))
	wantSound(t, remembered(t, crashCopy(t, dir)), sample()...)
}

func TestSaveReplacesOnlyTheListsThatItNames(t *testing.T) {
	for lists := range allLists + 1 {
		f, _ := open(t, usedFolder(t, sample()...))
		check(t, f.Save([]saved.Change{{Controller: saved.Controller{ID: 1, Name: "renamed"}, Lists: lists}}))
		f.Close()
		old, want := sample()[0], saved.Controller{ID: 1, Name: "renamed"}
		if lists&saved.ProgramTags == 0 {
			want.ProgramTags = old.ProgramTags
		}
		if lists&saved.Valids == 0 {
			want.Valids = old.Valids
		}
		if lists&saved.Dests == 0 {
			want.Dests = old.Dests
		}
		wantSound(t, remembered(t, f.Dir()), want, sample()[1])
	}
}

// A power cut cannot be tried here, so this checks what SQLite has been asked for.
func TestEverySaveIsFlushed(t *testing.T) {
	f, _ := open(t, usedFolder(t))
	check(t, f.Save(nil))
	for pragma, want := range map[string]string{"journal_mode": "wal", "synchronous": "2", "fullfsync": "1"} {
		var got string
		if err := f.database.QueryRow("PRAGMA " + pragma).Scan(&got); err != nil || got != want {
			t.Errorf("%s is %q, want %q: %v", pragma, got, want, err)
		}
	}
	if exists(f.path(databaseName + "-shm")) {
		t.Error("the log uses shared memory")
	}
}

func TestSecondGatewayIsRefused(t *testing.T) {
	first, _ := open(t, t.TempDir())
	if _, _, err := Open(Place{Chosen: first.Dir()}, noLog); !strings.Contains(fmt.Sprint(err), first.Dir()+" is in use by another gateway") {
		t.Errorf("got %v", err)
	}
	check(t, first.Save(whole(sample()...)))
	first.Close()
	if first.Save(nil) == nil {
		t.Error("it saves without the lock")
	}
	wantSound(t, remembered(t, first.Dir()), sample()...)
}

func TestDamagedFileIsSetAside(t *testing.T) {
	edit := func(change func([]byte) []byte) func(*testing.T, string) {
		return func(t *testing.T, file string) {
			check(t, os.WriteFile(file, change(testkit.Must(os.ReadFile(file))), 0o600))
		}
	}
	run := func(statements string) func(*testing.T, string) {
		return func(t *testing.T, file string) { execute(t, file, statements) }
	}
	nonsense := []byte{200, 1, 2}
	for name, damage := range map[string]func(*testing.T, string){
		"emptied":          edit(func([]byte) []byte { return nil }),
		"cut in a header":  edit(func(b []byte) []byte { return b[:50] }),
		"cut in half":      edit(func(b []byte) []byte { return b[:len(b)/2] }),
		"garbage":          edit(func(b []byte) []byte { return bytes.Repeat([]byte("garbage!"), len(b)/8) }),
		"a page of zeros":  edit(func(b []byte) []byte { clear(b[4096:8192]); return b }),
		"a bad free list":  edit(func(b []byte) []byte { b[39]++; return b }),
		"a changed letter": edit(func(b []byte) []byte { return bytes.Replace(b, []byte("line1"), []byte("line2"), 1) }),
		"another program":  run("PRAGMA application_id = 1; PRAGMA user_version = 99"),
		"no table":         run("DROP TABLE part"),
		"no time":          run("DELETE FROM last_save"),
		"a list alone":     run("DELETE FROM part WHERE controller = 1 AND kind = 0"),
		"a changed key":    run("UPDATE part SET controller = 2 WHERE controller = 1"),
		"a nonsense list": run(fmt.Sprintf("UPDATE part SET data = x'%x' WHERE controller = 1 AND kind = 3",
			binary.LittleEndian.AppendUint32(nonsense, checksum(1, destList, nonsense)))),
	} {
		t.Run(name, func(t *testing.T) {
			dir := usedFolder(t, sample()...)
			damage(t, filepath.Join(dir, databaseName))
			damaged := filesIn(dir)[databaseName]

			f, memory := open(t, dir)
			kept := lastSetAside(dir)
			if !memory.Damaged || memory.Controllers != nil || memory.RanUntil.IsZero() || kept == "" {
				t.Fatalf("it holds %+v, and set %q aside", memory, kept)
			}
			wantWarning(t, f, "set aside as "+kept)
			if !remembered(t, crashCopy(t, dir)).Damaged {
				t.Error("a crash before the first Save forgets the damage")
			}
			check(t, f.Save(whole(sample()[1])))
			wantSound(t, remembered(t, crashCopy(t, dir)), sample()[1])
			if string(testkit.Must(os.ReadFile(kept))) != damaged {
				t.Error("the file that was set aside has changed")
			}
		})
	}
}

func TestNoChangedByteGoesUnnoticed(t *testing.T) {
	sound := filesIn(usedFolder(t, sample()...))[databaseName]
	random, noticed := rand.New(rand.NewPCG(1, 2)), 0
	for tries := 0; tries < 150; {
		content, at := []byte(sound), random.IntN(len(sound))
		if content[at] == 0 { // most of the file is unused
			continue
		}
		tries++
		content[at] ^= 1 << random.IntN(8)
		f, memory, err := Open(Place{Chosen: filepath.Dir(testkit.File(t, databaseName, string(content)))}, noLog)
		if err != nil {
			continue // it was the number of the format
		}
		f.Close()
		if memory.Damaged {
			noticed++
		} else {
			wantSound(t, memory, sample()...)
		}
	}
	if noticed == 0 {
		t.Error("no change hit the data")
	}
}

func TestDamageTwiceInOneMomentKeepsBothFiles(t *testing.T) {
	dir, now := t.TempDir(), time.Now()
	for _, content := range []string{"first", "second"} {
		check(t, os.WriteFile(filepath.Join(dir, databaseName), []byte(content), 0o600))
		check(t, setAside(dir, now))
	}
	if files := filesIn(dir); len(files) != 2 || files[filepath.Base(lastSetAside(dir))] != "second" {
		t.Errorf("the folder has %v", files)
	}
}

func TestLogWithoutItsFileIsDamage(t *testing.T) {
	f, _ := open(t, usedFolder(t))
	check(t, f.Save(whole(sample()...)))
	dir := crashCopy(t, f.Dir())
	check(t, os.Remove(filepath.Join(dir, databaseName)))
	if memory := remembered(t, dir); !memory.Damaged || !strings.HasSuffix(lastSetAside(dir), "-wal") {
		t.Errorf("it holds %+v, and set %q aside", memory, lastSetAside(dir))
	}
}

func TestUnusableFolderIsNoError(t *testing.T) {
	f, memory := open(t, filepath.Join(testkit.File(t, "file", ""), "folder"))
	f.Begin()
	if f.Store() != nil || f.Status().OK || !reflect.DeepEqual(memory, saved.Memory{}) {
		t.Errorf("it holds %+v, and its status is %+v", memory, f.Status())
	}
	wantWarning(t, f, "no usable data folder", "totals may add again", "--data-dir")
}

func TestFileThatCannotBeReadIsLeftAlone(t *testing.T) {
	dir := usedFolder(t, sample()...)
	editor := testkit.Must(connect(filepath.Join(dir, databaseName)))
	testkit.Must(editor.Exec("UPDATE last_save SET stopped = 1"))
	f, memory := open(t, dir)
	if !memory.Damaged || f.Store() != nil {
		t.Errorf("it holds %+v, and its status is %+v", memory, f.Status())
	}
	f.Close()
	check(t, editor.Close())
	wantSound(t, remembered(t, dir), sample()...)
}

func TestFullDiskFailsWholeSavesUntilThereIsRoom(t *testing.T) {
	var log bytes.Buffer
	before, after := totals(2, 10, 1), append(totals(1, 10, 2), totals(2, 5000, 2)[1])
	f, _, err := Open(Place{Chosen: usedFolder(t, before...)}, slog.New(slog.NewTextHandler(&log, nil)))
	check(t, err)
	defer f.Close()

	testkit.Must(f.database.Exec("PRAGMA max_page_count = 1")) // no more than it has
	for range 3 {
		if f.Save(whole(after...)) == nil {
			t.Fatal("there was room")
		}
	}
	if status := f.Status(); status.OK || status.FailedSaves != 3 || !f.health.isBehind() {
		t.Errorf("the status is %+v", status)
	}
	wantWarning(t, f, "disk is full", f.Dir())
	wantSound(t, remembered(t, crashCopy(t, f.Dir())), before...)

	testkit.Must(f.database.Exec("PRAGMA max_page_count = 100000"))
	check(t, f.Save(whole(after...)))
	check(t, f.Save(whole(after...)))
	if status := f.Status(); !reflect.DeepEqual(status, gateway.DataFolderStatus{OK: true, FailedSaves: 3}) {
		t.Errorf("the status is %+v", status)
	}
	wantSound(t, remembered(t, crashCopy(t, f.Dir())), after...)
	if lines := strings.Split(strings.TrimSpace(log.String()), "\n"); len(lines) != 2 || !strings.Contains(lines[1], "works again") {
		t.Errorf("the log has %q", lines)
	}
}

func TestHungSaveIsToldAndHoldsUpNoStop(t *testing.T) {
	f, _ := open(t, t.TempDir())
	f.using.Lock()
	defer f.using.Unlock()
	f.health.noteSaving()
	if status := f.health.status(time.Now().Add(2 * hungAfter)); status.OK || len(status.Troubles) != 1 {
		t.Errorf("the status is %+v", status)
	}
	f.Close()
	if _, _, err := Open(Place{Chosen: f.Dir()}, noLog); err == nil {
		t.Error("a second gateway got in beside the Save")
	}
}

func TestFileTakesItsRoomBeforeTheLogCan(t *testing.T) {
	f, _ := open(t, usedFolder(t))
	check(t, f.Save(whole(totals(1, 10_000, 1)...)))
	alone := filepath.Dir(testkit.File(t, databaseName, filesIn(f.Dir())[databaseName]))
	wantSound(t, remembered(t, alone), totals(1, 10_000, 1)...)
}

func TestFolderDoesNotGrow(t *testing.T) {
	f, _ := open(t, t.TempDir())
	plants := [][]saved.Change{whole(totals(2, 10_000, 1)...), whole(totals(2, 9_000, 2)...)}
	for i := range 60 { // 20 MB in all
		check(t, f.Save(plants[i%2]))
	}
	if files := filesIn(f.Dir()); len(files[databaseName]) > 1<<20 || len(files[databaseName+"-wal"]) > 5<<20 {
		t.Errorf("the file has %d bytes, and its log %d", len(files[databaseName]), len(files[databaseName+"-wal"]))
	}
}

// The gateway saves twice a second, so 5 ms for each Save is 1% of a core.
func BenchmarkSave(b *testing.B) {
	for _, controllers := range []int{200, 1} {
		b.Run(fmt.Sprintf("%dx%d", controllers, 100_000/controllers), func(b *testing.B) {
			var plants [][]saved.Change
			for tick := range 3 {
				plant := totals(controllers, 100_000/controllers, tick+1)
				for _, c := range plant { // the worst order
					rand.Shuffle(len(c.Dests), reflect.Swapper(c.Dests))
				}
				plants = append(plants, whole(plant...))
			}
			f, _ := open(b, usedFolder(b))
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				check(b, f.Save(plants[i%len(plants)]))
			}
			f.Close()
			b.ReportMetric(float64(len(filesIn(f.Dir())[databaseName]))/1e6, "MB-on-disk")
		})
	}
}
