package save

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/gofrs/flock"

	"cptgw/tools/testkit"
)

func expectContent(t *testing.T, path, want string) {
	t.Helper()
	if got := string(testkit.Must(os.ReadFile(path))); got != want {
		t.Errorf("%s holds %q, want %q", filepath.Base(path), got, want)
	}
}

func expectAlone(t *testing.T, path, content string) {
	t.Helper()
	expectContent(t, path, content)
	if files := testkit.Must(os.ReadDir(filepath.Dir(path))); len(files) != 1 {
		t.Errorf("the folder holds %v", files)
	}
}

func TestABackupReplacesNoOtherAndIsAsPrivateAsTheFile(t *testing.T) {
	path := testkit.File(t, "line.yaml", "first")
	backUp := func() string {
		draft := testkit.Must(NewDraft(path))
		defer draft.Discard()
		return testkit.Must(draft.Backup())
	}
	first := backUp()
	if err := Whole(path, []byte("second")); err != nil {
		t.Fatal(err)
	}
	second := backUp()
	expectContent(t, first, "first")
	expectContent(t, second, "second")
	if mode := testkit.Must(os.Stat(second)).Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the backup's permissions are %v", mode)
	}
}

func TestAFileHasOneWriterAtATime(t *testing.T) {
	path := testkit.File(t, "line.yaml", "old")
	earlier := testkit.Must(NewDraft(path))
	earlier.Discard()
	draft := testkit.Must(NewDraft(path))
	testkit.Must(draft.Write([]byte("first")))
	earlier.Discard()

	others := []string{path}
	if link := filepath.Join(t.TempDir(), "link.yaml"); os.Symlink(path, link) == nil {
		others = append(others, link)
	}
	for _, other := range others {
		if err := Whole(other, []byte("second")); err == nil || !strings.Contains(err.Error(), "is being written by another cptgw") {
			t.Errorf("%s: got %v", other, err)
		}
	}
	if err := draft.Replace(); err != nil {
		t.Fatal(err)
	}
	draft.Discard()
	expectAlone(t, path, "first")
}

func TestALockOnARemovedFileDoesNotCount(t *testing.T) {
	late := flock.New(filepath.Join(t.TempDir(), "lock"))
	defer late.Close()
	if !testkit.Must(late.TryLock()) || !isInPlace(late) {
		t.Fatal("a fresh lock does not count")
	}
	if os.Remove(late.Path()) != nil {
		t.Skip("this system removes no open file")
	}
	testkit.Must(os.Create(late.Path())).Close()
	if isInPlace(late) {
		t.Error("it counts beside the lock of the next writer")
	}
}

func TestTheNextWriterClearsWhatAKilledOneLeft(t *testing.T) {
	path := testkit.File(t, "line.yaml", "old")
	killed := testkit.Must(NewDraft(path))
	testkit.Must(killed.Write([]byte("half of a longer text")))
	backup := testkit.Must(newScratch(scratchName(path, "old"), path+".bak", path))
	// The end of a process closes its files, and does no more.
	killed.file.Close()
	backup.file.Close()
	killed.lock.Close()

	if err := Whole(path, []byte("new")); err != nil {
		t.Fatal(err)
	}
	expectAlone(t, path, "new")
}
