//go:build integration

package integration

import (
	"archive/zip"
	"bytes"
	"debug/buildinfo"
	"debug/elf"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"cptgw/mapping"
	"cptgw/tools/manual"
	"cptgw/tools/testkit"
)

// releaseStep runs a program in a folder, and returns what it printed.
func releaseStep(t *testing.T, folder, program string, args ...string) string {
	t.Helper()
	command := exec.Command(program, args...)
	command.Dir = folder
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, output)
	}
	return string(output)
}

// Two targets cover the three formats. The others differ only in GOOS and GOARCH.
func TestRelease(t *testing.T) {
	if _, err := exec.LookPath("dpkg-deb"); err != nil {
		t.Fatalf("install Debian's dpkg: %v", err)
	}
	dist, linux := t.TempDir(), "linux_"+runtime.GOARCH
	releaseStep(t, "../tools/release", "go", "run", ".", "-version", "v1.2.3-rc.1", "-o", dist, "-targets", linux+",windows_amd64")
	if sums := releaseStep(t, dist, "sha256sum", "--check", "--strict", "SHA256SUMS"); strings.Count(sums, "\n") != 3 {
		t.Errorf("want three checksums:\n%s", sums)
	}
	t.Run("tar", func(t *testing.T) {
		folder := "cptgw_1.2.3-rc.1_" + linux
		releaseStep(t, dist, "tar", "xf", folder+".tar.gz")
		checkReleaseFiles(t, os.DirFS(filepath.Join(dist, folder)), "cptgw", ".")
		checkReleaseBinary(t, filepath.Join(dist, folder, "cptgw"))
	})
	t.Run("zip", func(t *testing.T) {
		const folder = "cptgw_1.2.3-rc.1_windows_amd64"
		archive, err := zip.OpenReader(filepath.Join(dist, folder+".zip"))
		if err != nil {
			t.Fatal(err)
		}
		defer archive.Close()
		checkReleaseFiles(t, archive, folder+"/cptgw.exe", folder)
	})
	t.Run("deb", func(t *testing.T) { checkReleaseDeb(t, dist, "cptgw_1.2.3~rc.1_"+runtime.GOARCH+".deb") })
}

func TestTheBinaryFromGoInstallRunsTheDemo(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("GOBIN", folder)
	releaseStep(t, "..", "go", "install", "./cmd/cptgw")
	checkDemo(t, filepath.Join(folder, "cptgw"))
}

// checkDemo wants the status page, and a value written to a simulated controller.
func checkDemo(t *testing.T, binary string) {
	url := startDemoOf(t, binary)
	for route, want := range map[string]string{"/": `(?i)<title>`, "/metrics": `(?m)^cptgw_writes_total\S* [1-9]`} {
		pattern, body := regexp.MustCompile(want), []byte(nil)
		for deadline := time.Now().Add(time.Minute); !pattern.Match(body); time.Sleep(50 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("%s lacks %s:\n%s", route, want, body)
			}
			response, err := http.Get(url + route)
			if err != nil {
				t.Fatal(err)
			}
			body = testkit.Must(io.ReadAll(response.Body))
			response.Body.Close()
		}
	}
}

func checkReleaseDeb(t *testing.T, dist, name string) {
	releaseStep(t, dist, "dpkg-deb", "--raw-extract", name, "deb")
	root := filepath.Join(dist, "deb")
	checkReleaseFiles(t, os.DirFS(root), "usr/bin/cptgw", "usr/share/doc/cptgw")
	checkReleaseBinary(t, filepath.Join(root, "usr/bin/cptgw"))
	checkDemo(t, filepath.Join(root, "usr/bin/cptgw"))
	for _, want := range [][2]string{
		{"DEBIAN/conffiles", "/etc/cptgw/cptgw.yaml"},
		{"DEBIAN/conffiles", "/etc/default/cptgw"},
		{"lib/systemd/system/cptgw.service", "ExecStart=/usr/bin/cptgw run"},
		{"lib/systemd/system/cptgw.service", "\nStateDirectory=cptgw\n"},
		{"usr/share/bash-completion/completions/cptgw", "bash completion"},
		{"usr/share/fish/vendor_completions.d/cptgw.fish", "fish completion"},
		{"usr/share/zsh/vendor-completions/_cptgw", "#compdef cptgw"},
	} {
		if content, err := os.ReadFile(filepath.Join(root, want[0])); !bytes.Contains(content, []byte(want[1])) {
			t.Errorf("%s lacks %q: %v", want[0], want[1], err)
		}
	}
	config, err := mapping.Load(filepath.Join(root, "etc/cptgw/cptgw.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	for _, controller := range config.Controllers {
		if !strings.HasPrefix(controller.Address, "127.0.0.1:") {
			t.Errorf("the installed example dials %s", controller.Address)
		}
	}
}

// checkReleaseFiles follows the manual's links, and compares the notices with the binary's own list of modules.
func checkReleaseFiles(t *testing.T, files fs.FS, binary, folder string) {
	read := func(name string) []byte {
		content, err := fs.ReadFile(files, filepath.Clean(name))
		if err != nil || len(content) == 0 {
			t.Fatalf("%s is empty or missing: %v", name, err)
		}
		return content
	}
	for _, name := range []string{"docs/deployment.md", "configs/cptgw.yaml", "configs/watchdog.L5X", "configs/grafana/dashboards/cptgw.json"} {
		read(folder + "/" + name)
	}
	shipped, err := fs.Sub(files, folder)
	if err == nil {
		err = manual.CheckLinks(shipped)
	}
	if err != nil {
		t.Error(err)
	}
	build, err := buildinfo.Read(bytes.NewReader(read(binary)))
	if err != nil || len(build.Deps) == 0 {
		t.Fatalf("no list of modules: %v", err)
	}
	notices := string(read(folder + "/THIRD-PARTY-NOTICES.txt"))
	// These come inside the SQLite driver's modules, with terms in files of their own.
	for _, terms := range []string{"SQLite Is Public Domain", "Rich Felker", "Evan Shaw"} {
		if !strings.Contains(notices, terms) {
			t.Errorf("the notices lack %q", terms)
		}
	}
	for _, module := range build.Deps {
		if !strings.Contains(notices, module.Path+" "+module.Version) {
			t.Errorf("no notice for %s", module.Path)
		}
	}
}

func checkReleaseBinary(t *testing.T, binary string) {
	program, err := elf.Open(binary)
	if err != nil {
		t.Fatal(err)
	}
	defer program.Close()
	if program.Section(".interp") != nil {
		t.Error("the binary is not static")
	}
	commit := releaseStep(t, ".", "git", "rev-parse", "HEAD")[:12]
	if got := releaseStep(t, t.TempDir(), binary, "version"); !strings.HasPrefix(got, "cptgw 1.2.3-rc.1 (commit "+commit) {
		t.Errorf("version says %q, at commit %s", got, commit)
	}
}
