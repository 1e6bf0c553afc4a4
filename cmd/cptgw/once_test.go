package main

import (
	"strings"
	"testing"

	"cptgw/internal/sim"
)

// Nothing refreshes Dest after the one scan, and nothing would clear the tag if the process were killed.
func TestRunOnceNeverRaisesAValidTag(t *testing.T) {
	b := newBench(t, sim.Config{})
	b.configure(doubling)
	b.OnWrite(func(w sim.Write) {
		if w.Path.String() == "OK" && w.New.String() != "0" {
			t.Error("the valid tag was raised")
		}
	})
	if stdout, _ := expectExit(t, 0, "run", "--config", b.file, "--once"); !strings.Contains(stdout, "ok") || b.value("Out") != "42" {
		t.Errorf("Out is %s after\n%s", b.value("Out"), stdout)
	}
}
