package history

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
)

func TestQueries(t *testing.T) {
	withAndWithoutFile(t, func(_ *testing.T, n *night) {
		at := func(seconds time.Duration) time.Time { return time.Now().Add((seconds - 40) * time.Second) }
		n.stay("a", "math_fault", 10*time.Second)
		n.stay("Öl", "disabled", 10*time.Second)
		n.stay("", "offline", 10*time.Second)
		n.Note(ReloadRefused, `it's 100% "Überlauf"`)
		n.stay("a", "ok", 10*time.Second)
		n.enter("a", "math_fault") // and is not saved yet

		const fault, off, offline, refused, ok, again = "a:math_fault:30s", "Öl:disabled:30s+", ":offline:20s+", ":reload_refused", "a:ok:10s", "a:math_fault:0s+"
		for _, c := range []struct {
			Query
			want []string
		}{
			{Query{}, []string{again, ok, refused, offline, off, fault}},
			{Query{Limit: 2}, []string{again, ok}},
			{Query{Limit: 2, Before: n.Events(Query{})[1].Number}, []string{refused, offline}},
			{Query{Mapping: "öL"}, []string{off}},
			{Query{Mapping: "Öl", MappingOn: "line1"}, []string{offline, off}},
			{Query{Mapping: "Öl", MappingOn: "line2"}, []string{off}},
			{Query{Mapping: "a", Controller: "line2"}, nil},
			{Query{Controller: "LINE1"}, []string{again, ok, offline, off, fault}},
			{Query{Controller: "LINE1", OnlyProblems: true}, []string{again, offline, fault}},
			{Query{OnlyProblems: true, Limit: 3}, []string{again, refused, offline}},
			{Query{Words: []string{"FAULT", "line1", "mapping"}}, []string{again, fault}},
			{Query{Words: []string{"üBER", "100%", "it's"}}, []string{refused}},
			{Query{Words: []string{"%"}}, []string{refused}},
			{Query{Words: []string{"l_ne1"}}, nil},
			{Query{Words: []string{"äl"}}, nil},
			{Query{Words: []string{"'--", "\x00", strings.Repeat("x", 100_000)}}, nil},
			{Query{From: at(3), To: at(4)}, []string{fault}},
			{Query{To: at(10)}, []string{off, fault}},
			{Query{From: at(35)}, []string{again, ok, offline, off}},
			{Query{From: at(41)}, nil},
		} {
			n.expect(c.Query, strings.Join(c.want, " "))
		}
		n.expectTrouble("")
	})
}

func TestEveryEventIsFoundOnceAcrossPages(t *testing.T) {
	withFile(t, func(t *testing.T, n *night) {
		const events = 3 * largestPage
		for m := range events {
			if n.enter(fmt.Sprint("m", m), []string{"stale", "disabled"}[m%2]); m == largestPage*3/2 {
				pass(saveInterval)
			}
		}
		for _, q := range []Query{{}, {Controller: "line1"}, {Words: []string{"m"}}} {
			left := events
			for e := range n.Find(t.Context(), q) {
				if left--; e.Mapping != fmt.Sprint("m", left) {
					t.Fatalf("%+v gives %s, want m%d", q, e.Mapping, left)
				}
			}
			if left != 0 {
				t.Errorf("%+v misses %d", q, left)
			}
		}
	})
}

func TestAnEndShowsBeforeItIsSaved(t *testing.T) {
	withAndWithoutFile(t, func(_ *testing.T, n *night) {
		n.stay("m", "stale", 2500*time.Millisecond)
		n.enter("m", "ok")
		n.expect(Query{}, "m:ok:0s+ m:stale:2.5s")
	})
}

func TestAnOvertakenEventDoesNotEndTheLaterOne(t *testing.T) {
	withAndWithoutFile(t, func(_ *testing.T, n *night) {
		n.enter("", "ok")
		n.enterAt(time.Now().Add(-time.Millisecond), "", "offline")
		n.expect(Query{}, ":offline:1ms :ok:0s+")
	})
}

func TestIncompleteSumsAndLostStepsAreProblems(t *testing.T) {
	withAndWithoutFile(t, func(_ *testing.T, n *night) {
		n.enter("total", "incomplete")
		n.Record(gateway.Event{Time: time.Now(), Kind: gateway.EventRounding, Controller: "line1", Mapping: "total", State: terms.StateOK})
		pass(time.Second)
		n.enter("total", "ok")
		n.expect(Query{OnlyProblems: true}, "total:rounding total:incomplete:1s")
	})
}

func TestChatterIsCountedAndHidesNoLongStop(t *testing.T) {
	withAndWithoutFile(t, func(t *testing.T, n *night) {
		var stops []time.Duration
		for i := range 3 * keptAtFirst { // more of each length than are kept for their length alone
			for _, d := range []time.Duration{200 * time.Millisecond, 15 * time.Second, 4 * time.Second} {
				if d != 4*time.Second { // which follows a longer one
					n.chatter("wire", "bad_source", 50)
				}
				n.stay("wire", "bad_source", d+time.Duration(i)*time.Millisecond)
				n.stay("wire", "ok", 10*time.Millisecond)
				stops = append(stops, d+time.Duration(i)*time.Millisecond)
			}
		}
		events := n.Events(Query{OnlyProblems: true})
		for _, d := range stops {
			if !slices.ContainsFunc(events, func(e Event) bool { return e.Duration == d }) {
				t.Errorf("the stop of %v is left out", d)
			}
		}
		if rows, all := n.count(Query{OnlyProblems: true}); rows > len(stops)+2*keptAtFirst || all != 3*keptAtFirst*103 {
			t.Errorf("%d rows stand for %d stops", rows, all)
		}
	})
}

func TestARungThatTurnsAllDayIsThinned(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := openNight(t, "", Settings{})
		for range 50 {
			n.stay("m", "disabled", 5*time.Second)
			n.stay("m", "ok", 5*time.Second)
		}
		if rows, all := n.count(Query{}); rows != 2*(keptAtFirst+1) || all != 100 {
			t.Errorf("%d rows stand for %d events", rows, all)
		}
	})
}

func TestReloadsAreNeverRepeats(t *testing.T) {
	withAndWithoutFile(t, func(t *testing.T, n *night) {
		for range 50 {
			n.Note(Reloaded, "by ann")
		}
		if rows, _ := n.count(Query{}); rows != 50 {
			t.Errorf("%d of 50 are kept", rows)
		}
	})
}

func TestChatterCannotPushAFaultOut(t *testing.T) {
	for _, chatter := range []struct {
		name, state      string
		mappings, rounds int
		lasts, every     time.Duration
	}{
		{"rung conditions", "disabled", 1500, 2, time.Second, time.Minute},
		{"floods of faults", "out_of_range", 5000, 2, time.Minute, 30 * time.Minute},
		{"lasting faults", "out_of_range", 20, 300, 4 * time.Second, 8 * time.Second},
	} {
		for name, dir := range map[string]string{"memory": "", "file": t.TempDir()} {
			t.Run(chatter.name+" in "+name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					n := openNight(t, dir, Settings{MaxMegabytes: 1})
					now := time.Now()
					stop := func(mapping, state string, d time.Duration) {
						n.enterAt(now, mapping, state)
						n.enterAt(now.Add(d), mapping, "ok")
					}
					stop("m0", "math_fault", time.Second)
					stop("", "offline", time.Second)
					n.Note(Reloaded, "")
					for round := range chatter.rounds {
						if now = now.Add(chatter.every); round == 1 {
							stop("later", "bad_source", time.Second)
						}
						for m := range chatter.mappings {
							stop(fmt.Sprint("m", m), chatter.state, chatter.lasts)
						}
					}
					pass(saveInterval)
					for _, state := range []string{"math_fault", "offline", "reloaded", "bad_source"} {
						if len(n.Events(Query{Words: []string{state}})) != 1 {
							t.Errorf("%s is forgotten", state)
						}
					}
					if n.Close(); dir != "" && n.size() > 1<<20 {
						t.Errorf("the file has %d bytes", n.size())
					} else if rows, _ := n.count(Query{}); rows > roomWithoutFile {
						t.Errorf("%d events are in memory", rows)
					}
				})
			})
		}
	}
}

func TestEveryPriorityKeepsATenth(t *testing.T) {
	for held, want := range map[priorityCounts]priorityCounts{
		{500, 200, 100, 200}: {50, 0, 0, 0},
		{120, 500, 0, 380}:   {20, 30, 0, 0},
		{50, 50, 50, 850}:    {0, 0, 0, 50},
	} {
		if got := held.excess(50); got != want {
			t.Errorf("%v gives up %v, want %v", held, got, want)
		}
	}
}

func TestWhatEndedLongAgoIsForgotten(t *testing.T) {
	for _, dir := range []string{"", t.TempDir()} {
		synctest.Test(t, func(t *testing.T) {
			n := openNight(t, dir, Settings{})
			n.enterAt(time.Now().Add(-40*24*time.Hour), "m", "stale")
			n.enterAt(time.Now().Add(-40*24*time.Hour), "", "offline")
			n.enterAt(time.Now().Add(-defaultMaxAge-time.Hour), "m", "ok")
			n.enterAt(time.Now().Add(-defaultMaxAge+time.Hour), "m", "disabled")
			pass(2 * tidyInterval)
			n.expect(Query{}, "m:disabled:719h2m0s+ m:ok:2h0m0s :offline:960h2m0s+")
		})
	}
}

func TestChatterLeavesNothingBehindInMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := openNight(t, "", Settings{})
		n.chatter("m", "stale", 5000)
		n.lockJournal()
		if got := cap(n.journal.entries); got > 500 {
			t.Errorf("there is room for %d entries", got)
		}
		n.mu.Unlock()
		pass(3 * newAfter)
		n.lockJournal()
		defer n.mu.Unlock()
		if r := &n.journal.repeats; len(r.latest) != 1 || len(r.allowanceFullAt)+len(r.newness.lastHour) > 0 || n.tidyingDue {
			t.Errorf("it remembers %+v", r)
		}
	})
}

func TestRecordingDoesNotWaitForAReader(t *testing.T) {
	n := openNight(t, "", Settings{})
	n.lockJournal()
	for m := range 80 {
		n.enter(fmt.Sprint("m", m), "math_fault")
	}
	n.mu.Unlock()
	if got := len(n.Events(Query{})); got != 80 {
		t.Errorf("%d events, want 80", got)
	}
}

func TestReasonsAreWordedWithoutAReader(t *testing.T) {
	withAndWithoutFile(t, func(t *testing.T, n *night) {
		for range 2 {
			var worded atomic.Bool
			n.record(&entry{time: time.Now(), reason: func() string { worded.Store(true); return "" }})
			if pass(tidyInterval + time.Second); !worded.Load() {
				t.Error("the reason still holds on to what it is made from")
			}
		}
	})
}

func TestLongDetailsAreCut(t *testing.T) {
	h := New()
	h.Note(ReloadRefused, strings.Repeat("€", 100_000))
	if got := h.Events(Query{})[0].Reason; len(got) > longestDetails+100 || !strings.HasPrefix(got, "a reload was refused: €") || !strings.HasSuffix(got, "€…") {
		t.Errorf("got %q", got)
	}
}
