//go:build integration

package integration

import (
	"bufio"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
	"testing"
)

// binaryFolder outlives each test, so that the gateway is linked only once.
var binaryFolder string

func TestMain(m *testing.M) {
	var err error
	if binaryFolder, err = os.MkdirTemp("", "cptgw"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(binaryFolder)
	// No test may use the data folders of whoever runs it. Each configuration and --node gets its own below this one.
	os.Unsetenv("CPTGW_DATA_DIR")
	os.Setenv("STATE_DIRECTORY", filepath.Join(binaryFolder, "state"))
	m.Run()
}

var buildOnce = sync.OnceValues(func() (string, error) {
	binary := filepath.Join(binaryFolder, "cptgw")
	if output, err := exec.Command("go", "build", "-o", binary, "cptgw/cmd/cptgw").CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return binary, nil
})

// buildGateway returns the path of a fresh cptgw binary.
func buildGateway(t *testing.T) string {
	t.Helper()
	binary, err := buildOnce()
	if err != nil {
		t.Fatal(err)
	}
	return binary
}

// startDemo runs the demo on a free port until the test ends.
func startDemo(t *testing.T) (url string) {
	t.Helper()
	return startDemoOf(t, buildGateway(t))
}

// startDemoOf runs it in an empty folder, since the demo must need no file of the checkout.
func startDemoOf(t *testing.T, binary string) (url string) {
	t.Helper()
	demo := exec.Command(binary, "demo", "--listen", "127.0.0.1:0")
	demo.Dir, demo.Stderr = t.TempDir(), t.Output()
	stdout, err := demo.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := demo.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := demo.Process.Signal(os.Interrupt); err != nil {
			t.Error(err)
		}
		if err := demo.Wait(); err != nil {
			t.Errorf("the demo did not stop cleanly: %v", err)
		}
	})
	pattern := regexp.MustCompile(`http://127\.0\.0\.1:\d+`)
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if url = pattern.FindString(lines.Text()); url != "" {
			return url
		}
	}
	t.Fatal("the demo printed no URL")
	return ""
}
