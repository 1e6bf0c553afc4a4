package web

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway/terms"
)

func TestFilterKnowsThePagesWordsForEachState(t *testing.T) {
	script, err := pageFiles.ReadFile("page/words.js")
	check(t, err)
	for _, state := range terms.States() {
		shown := regexp.MustCompile(`(?m)^  ` + state.String() + `: '(.+?)'`).FindSubmatch(script)
		if shown == nil {
			t.Fatalf("page/words.js has no words for %s", state)
		}
		for word := range strings.FieldsSeq(state.String() + " " + strings.ToLower(string(shown[1]))) {
			if !strings.Contains(stateWords[state], word) {
				t.Errorf("a filter does not find %s by %q", state, word)
			}
		}
	}
	for _, finer := range []string{wordsAwaitingEdge, wordsFilling, wordsAgrees, wordsUnsettled, wordsNotCompared, wordsForNow} {
		if !strings.Contains(strings.ToLower(string(script)), finer) {
			t.Errorf("the page no longer says %q", finer)
		}
	}
}

// The states are large enough to be searched through the index, and their mappings alternate.
func TestFilterPagesThroughSeveralStates(t *testing.T) {
	const each = mostSearchedReasons + 10
	kinds := []string{
		"name: good%d, expression: Level, description: false start",
		"name: idle%d, expression: Level, enable: XIO(Running)",
		"name: broken%d, expression: Zero / Zero",
	}
	config := fmt.Sprintf("controllers: [{name: line1, address: '%s', timeout: 30s}]\nmappings:\n", startController(t))
	for n := range each {
		for _, kind := range kinds {
			config += "  - {type: REAL, " + fmt.Sprintf(kind, n) + "}\n"
		}
	}
	g := newGateway(t, config)
	runUntilCleanup(t, g.Run)
	s := serve(t, Config{Gateway: g})
	for deadline := time.Now().Add(time.Minute); s.status(t, "limit=0").Totals.States["ok"] < each; time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the mappings were not scanned")
		}
	}
	names := func(parameters string, matched int) (names []string) {
		status := s.status(t, parameters)
		if status.Matched != matched {
			t.Errorf("?%s matches %d, want %d", parameters, status.Matched, matched)
		}
		for _, m := range status.Mappings {
			names = append(names, m.Name)
		}
		return names
	}
	for filter, matched := range map[string]int{
		"rung+false": each, "false": 2 * each, "false+59": 2, "running": each, "run": each, "fa&order=problems": 3 * each,
		"fa&only=problems": each, "false&state=ok": each, "math+fault+59": 1, "edge": 0, "divisor": 0,
	} {
		var paged []string
		for offset := 0; offset <= matched; offset += 50 {
			paged = append(paged, names(fmt.Sprintf("filter=%s&limit=50&offset=%d", filter, offset), matched)...)
		}
		if whole := names("filter="+filter, matched); len(whole) != matched || !slices.Equal(paged, whole) {
			t.Errorf("?filter=%s gives\n%v in pages, and\n%v at once", filter, paged, whole)
		}
	}
}
