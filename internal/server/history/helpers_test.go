package history

import (
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/tools/testkit"
)

// night is a history under test.
type night struct {
	*History
	t   testing.TB
	dir string
}

func openNight(t testing.TB, dir string, settings Settings) *night {
	n := &night{Open(dir, settings, slog.New(slog.DiscardHandler)), t, dir}
	t.Cleanup(n.Close)
	return n
}

// withAndWithoutFile runs a test on a fake clock.
func withAndWithoutFile(t *testing.T, test func(*testing.T, *night)) {
	for name, dir := range map[string]string{"memory": "", "file": t.TempDir()} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { test(t, openNight(t, dir, Settings{})) })
		})
	}
}

func withFile(t *testing.T, test func(*testing.T, *night)) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) { test(t, openNight(t, dir, Settings{})) })
}

var states = terms.States()

// enterAt records that a mapping of line1, or line1 itself, came into a state.
func (n *night) enterAt(at time.Time, mapping, state string) {
	e := gateway.Event{Time: at, Kind: gateway.EventMapping, Controller: "line1", Mapping: mapping}
	e.State = states[slices.IndexFunc(states, func(s terms.State) bool { return s.String() == state })]
	if mapping == "" {
		e.Kind = gateway.EventController
	}
	n.Record(e)
}

func (n *night) enter(mapping, state string) { n.enterAt(time.Now(), mapping, state) }

func (n *night) stay(mapping, state string, d time.Duration) {
	n.enter(mapping, state)
	pass(d)
}

func (n *night) chatter(mapping, state string, times int) {
	for range times {
		n.stay(mapping, state, 10*time.Millisecond)
		n.stay(mapping, "ok", 10*time.Millisecond)
	}
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// expect takes events as mapping:state:duration, with a + while ongoing.
func (n *night) expect(q Query, want string) {
	n.t.Helper()
	var got []string
	for _, e := range n.Events(q) {
		word := e.Mapping + ":" + e.State
		if e.Kind.Lasts() {
			word += ":" + e.Duration.String()
		}
		if e.Ongoing {
			word += "+"
		}
		got = append(got, word)
	}
	if strings.Join(got, " ") != want {
		n.t.Errorf("%+v gives\n%q, want\n%q", q, strings.Join(got, " "), want)
	}
}

// expectTrouble takes a part of the only trouble's text, or "" for none.
func (n *night) expectTrouble(want string) {
	n.t.Helper()
	got := n.Troubles()
	if want == "" && len(got) > 0 || want != "" && (len(got) != 1 || !strings.Contains(got[0].Text, want)) {
		n.t.Errorf("the troubles are %v, want %q", got, want)
	}
}

// count includes the events that were left out.
func (n *night) count(q Query) (rows int, events uint64) {
	for _, e := range n.Events(q) {
		rows, events = rows+1, events+1+e.Omitted
	}
	return rows, events
}

// crash returns a folder with the files as they now are on the disk.
func (n *night) crash() string {
	dir := n.t.TempDir()
	check(n.t, os.CopyFS(dir, os.DirFS(n.dir)))
	return dir
}

func (n *night) path() string { return filepath.Join(n.dir, fileName) }

func (n *night) size() (bytes int64) {
	for _, file := range testkit.Must(os.ReadDir(n.dir)) {
		bytes += testkit.Must(file.Info()).Size()
	}
	return bytes
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
