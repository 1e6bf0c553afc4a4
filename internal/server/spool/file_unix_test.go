//go:build unix

package spool

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/tools/testkit"
)

// ordinaryFolder returns a folder whose permissions count, which for root none do.
func ordinaryFolder(t *testing.T) string {
	folder := t.TempDir()
	if os.Geteuid() == 0 {
		const nobody = 65534
		check(t, os.Chmod(filepath.Dir(folder), 0o755), os.Chown(folder, nobody, -1), syscall.Seteuid(nobody))
		t.Cleanup(func() { check(t, syscall.Seteuid(0)) })
	}
	t.Cleanup(func() { check(t, os.Chmod(folder, 0o700)) })
	return folder
}

func check(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestFolderThatIsNotWritableIsRefusedAtTheStart(t *testing.T) {
	folder := ordinaryFolder(t)
	name := filepath.Join(folder, "writes.jsonl")
	check(t, os.WriteFile(name, nil, 0o600), os.Chmod(folder, 0o500))
	if _, err := OpenFile(Rotation{File: name, MaxMegabytes: 1}, nil); err == nil || !strings.Contains(err.Error(), "in the folder "+folder) {
		t.Errorf("got %v", err)
	}
}

func TestFailedRotationLosesNothingAndIsTriedAgain(t *testing.T) {
	folder := ordinaryFolder(t)
	synctest.Test(t, func(t *testing.T) {
		name, told := filepath.Join(folder, "writes.jsonl"), 0
		file, err := OpenFile(Rotation{File: name, MaxMegabytes: 1}, func(error) { told++ })
		check(t, err, os.Chmod(folder, 0o500))
		defer file.Close()
		line := []byte(strings.Repeat("x", 600<<10) + "\n")
		write := func(wantLines int) {
			t.Helper()
			time.Sleep(rotationRetry)
			_, errWrite := file.Write(line)
			stored, err := os.ReadFile(name)
			check(t, errWrite, err)
			if len(stored) != wantLines*len(line) {
				t.Fatalf("the file has %d bytes, want %d lines", len(stored), wantLines)
			}
		}
		write(1)
		write(2)
		write(3)
		check(t, os.Chmod(folder, 0o700))
		write(1)
		if entries, _ := os.ReadDir(folder); len(entries) != 2 || told != 1 {
			t.Errorf("told %d times, and the folder has %v", told, entries)
		}
	})
}

func TestOnlyOlderFilesOfTheSameLogAreDeleted(t *testing.T) {
	folder := t.TempDir()
	const oldest = "w-2026-01-01T00-00-00.000.log"
	names := []string{oldest, "w-2026-01-02T00-00-00.000.log", "w-notes.log", "2020-01-01T00-00-00.000", "x-2020-01-01T00-00-00.000.log", "w-2020-01-01T00-00-00.000.txt"}
	for _, name := range names {
		check(t, os.WriteFile(filepath.Join(folder, name), nil, 0o600))
	}
	file, err := OpenFile(Rotation{File: filepath.Join(folder, "w.log"), MaxMegabytes: 1, MaxFiles: 1}, nil)
	check(t, err, file.Close())
	for _, name := range names {
		if _, err := os.Stat(filepath.Join(folder, name)); (err != nil) != (name == oldest) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestLinesGoToANewFileOnceTheOldOneIsRenamedOrDeleted(t *testing.T) {
	for how, move := range map[string]func(string) error{
		"renamed": func(name string) error { return os.Rename(name, name+".1") },
		"replaced": func(name string) error {
			return errors.Join(os.Rename(name, name+".1"), os.WriteFile(name, nil, 0o600))
		},
		"deleted": os.Remove,
	} {
		name := filepath.Join(t.TempDir(), "writes.jsonl")
		f := testkit.Must(OpenFile(Rotation{File: name, MaxMegabytes: 1}, nil))
		testkit.Must(f.Write([]byte("before\n")))
		if err := move(name); err != nil {
			t.Fatal(err)
		}
		testkit.Must(f.Write([]byte("after\n")))
		f.Close()
		if got, err := os.ReadFile(name); string(got) != "after\n" {
			t.Errorf("%s: the file has %q (%v)", how, got, err)
		}
	}
}
