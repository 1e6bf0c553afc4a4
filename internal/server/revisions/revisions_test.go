package revisions

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"cptgw/tools/testkit"
)

func TestTheFirstFormatOpens(t *testing.T) {
	store := In("testdata/format1")
	list := testkit.Must(store.List())
	want := Revision{
		2, time.Date(2027, 1, 2, 7, 30, 0, 0, time.UTC), Origin{FromPage, "alice", "A new orifice plate", 1},
		"changed 1 mapping: Flow", Digest([]byte("# two\n")),
	}
	if len(list) != 2 || list[0] != want || list[1].How != AtStart || string(testkit.Must(store.Text(2))) != "# two\n" {
		t.Errorf("got %+v", list)
	}
}

func TestOnlyAnotherTextIsANewRevision(t *testing.T) {
	store := In(t.TempDir())
	for i, c := range []struct {
		text string
		want int
	}{{"a", 1}, {"a", 1}, {"b", 2}, {"a", 3}} {
		if got := testkit.Must(store.Add([]byte(c.text), Origin{How: ByReload}, "")); got != c.want {
			t.Errorf("text %d is revision %d, want %d", i, got, c.want)
		}
	}
}

func TestDamageCostsOnlyWhatIsDamaged(t *testing.T) {
	store := In(t.TempDir())
	for _, text := range []string{"a", "b", "c"} {
		testkit.Must(store.Add([]byte(text), Origin{How: ByReload}, ""))
	}
	for _, err := range []error{os.WriteFile(store.path(1, "json"), []byte("{"), 0o600), os.WriteFile(store.path(2, "yaml"), nil, 0o600), os.Remove(store.path(3, "yaml"))} {
		if err != nil {
			t.Fatal(err)
		}
	}
	if list := testkit.Must(store.List()); len(list) != 2 || list[1].Number != 1 || list[1].Time.IsZero() || string(testkit.Must(store.Text(1))) != "a" {
		t.Errorf("got %+v", list)
	}
	if _, err := store.Text(2); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("a text that was cut short gave %v", err)
	}
	if got := testkit.Must(store.Add([]byte("c"), Origin{}, "")); got != 4 {
		t.Errorf("the next number is %d", got)
	}
}

func TestTheOldestRevisionsGoWhenTheyTakeTooMuchRoom(t *testing.T) {
	for size, want := range map[int64]int{1 << 20: 21, 7 << 20: 15, 64 << 20: alwaysKept} {
		store := In(t.TempDir())
		testkit.Must(store.Add([]byte("first"), Origin{}, ""))
		for number := 1; number <= 20; number++ { // as sparse files, which take no time to write
			if err := errors.Join(os.WriteFile(store.path(number, "yaml"), nil, 0o600), os.Truncate(store.path(number, "yaml"), size)); err != nil {
				t.Fatal(err)
			}
		}
		testkit.Must(store.Add([]byte("last"), Origin{}, ""))
		if list := testkit.Must(store.List()); len(list) != want || list[0].Number != 21 || list[want-1].Number != 22-want {
			t.Errorf("of files of %d bytes it keeps %+v, want the newest %d", size, list, want)
		}
	}
}
