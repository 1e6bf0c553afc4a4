package spool

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/tools/testkit"
)

func TestLineThatAFullDiskCutEndsUpWholeInOneFile(t *testing.T) {
	rest := strings.Repeat("x", 1<<20) + "\n" // more than the file may have
	for name, test := range map[string]struct {
		makeRoom func(name string) error
		want     string
	}{
		"elsewhere":         {func(string) error { return nil }, "first\nbegun" + rest},
		"deleting the file": {os.Remove, "begun" + rest},
		"emptying the file": {func(name string) error { return os.Truncate(name, 0) }, "begun" + rest},
	} {
		t.Run(name, func(t *testing.T) {
			name := filepath.Join(t.TempDir(), "writes.jsonl")
			f := testkit.Must(OpenFile(Rotation{File: name, MaxMegabytes: 1}, nil)).(*file)
			defer f.Close()
			testkit.Must(f.Write([]byte("first\nbegun")))
			f.current.Close() // so that the next write fails
			if _, err := f.Write([]byte(rest)); err == nil {
				t.Fatal("the write did not fail")
			}
			if err := test.makeRoom(name); err != nil {
				t.Fatal(err)
			}
			testkit.Must(f.Write([]byte(rest)))
			if got := string(testkit.Must(os.ReadFile(name))); got != test.want {
				t.Errorf("the file has %d bytes, and begins %.20q", len(got), got)
			}
		})
	}
}
