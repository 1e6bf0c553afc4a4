package importer

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/tools/testkit"
)

const walkthrough = "../../../configs/walkthrough.L5X"

// expectFolder checks that a folder holds just one file with that start, or none.
func expectFolder(t *testing.T, output, start string) {
	t.Helper()
	files, err := os.ReadDir(filepath.Dir(output))
	if err != nil || len(files) != min(len(start), 1) {
		t.Fatalf("the folder holds %v (%v)", files, err)
	}
	if start != "" && !strings.HasPrefix(contentOf(t, output), start) {
		t.Errorf("the file holds %.40q, want %q", contentOf(t, output), start)
	}
}

func TestAFileIsReplacedOnlyByForceAndOnlyWhole(t *testing.T) {
	output := filepath.Join(t.TempDir(), "line.yaml")
	if err := os.WriteFile(output, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		file, output string
		force        bool
		want         string
	}{
		{walkthrough, output, false, "or --force"},
		{"absent.L5X", output, true, "there is no file absent.L5X"},
		{output, output, true, "is the file being imported"},
		{walkthrough, output + ".ACD", true, "named like a project"},
		{walkthrough, filepath.Dir(output), true, "is a folder"},
		{walkthrough, filepath.Join(filepath.Dir(output), "absent", "line.yaml"), true, "check that its folder exists"},
	} {
		if _, err := ImportToFile(t.Context(), c.file, c.output, c.force, Options{}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		expectFolder(t, output, "mine")
	}
}

func TestForceKeepsABackupOfAFileThatItChanges(t *testing.T) {
	const start = "controllers: [{name: a, address: 192.0.2.10}]\nmappings:\n"
	var imported strings.Builder
	if _, err := Import(t.Context(), walkthrough, &imported, Options{}); err != nil {
		t.Fatal(err)
	}
	for old, wantsBackup := range map[string]bool{
		start + "- {dest: X, expression: Y}\n":                           true,
		start + "- {for_each: {n: 1..2}, dest: 'X{n}', expression: Y}\n": true,
		start + "- {dest: X, expression: Y, perod: 1s}\n":                true,
		start + "- {dest: X, expression: Y, mode: shadow}\n":             true,
		"":                false,
		imported.String(): false,
	} {
		output := testkit.File(t, "line.yaml", old)
		result, err := ImportToFile(t.Context(), walkthrough, output, true, Options{})
		if err != nil || !strings.HasPrefix(contentOf(t, output), "# Written by") {
			t.Fatal(err)
		}
		if !wantsBackup {
			expectFolder(t, output, "# Written by")
		} else if contentOf(t, result.Backup) != old {
			t.Errorf("the backup of %q is %q", old, contentOf(t, result.Backup))
		}
	}
}

func TestAFileThatAppearsDuringTheImportIsKept(t *testing.T) {
	output := filepath.Join(t.TempDir(), "line.yaml")
	_, err := ImportToFile(t.Context(), walkthrough, output, false, Options{OnEntry: func(Entry) {
		if err := os.WriteFile(output, []byte("mine"), 0o600); err != nil {
			t.Error(err)
		}
	}})
	if err == nil || !strings.Contains(err.Error(), "already exists") {
		t.Errorf("got %v", err)
	}
	expectFolder(t, output, "mine")
}

func TestAStoppedImportLeavesNothing(t *testing.T) {
	output := filepath.Join(t.TempDir(), "line.yaml")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	_, err := ImportToFile(ctx, walkthrough, output, false, Options{OnEntry: func(Entry) {
		stop()
		<-t.Context().Done()
	}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	expectFolder(t, output, "")
}
