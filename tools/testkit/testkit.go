// Package testkit holds what the tests of many packages need. Only tests import it.
package testkit

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Must returns the value, or panics on an error. It is for steps of a test's set-up that cannot fail.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// File saves content in a new temporary folder, and returns its path.
func File(tb testing.TB, name, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

// Corpus returns the folder of real exports and recordings, or skips the test.
func Corpus(tb testing.TB) string {
	tb.Helper()
	root := os.Getenv("CPTGW_CORPUS")
	if root == "" {
		tb.Skip("set CPTGW_CORPUS to the folder of real exports and recordings")
	}
	return root
}

// Eventually waits for a condition, long enough for a computer that is busy.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	const patience = time.Minute
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("gave up waiting until %s", what)
		}
	}
}
