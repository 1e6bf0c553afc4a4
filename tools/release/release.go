package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// release is one version of cptgw, built from the commit that is checked out.
type release struct {
	version, commit string
	time            time.Time // the commit's, so that building again gives the same bytes
	scratch         string    // a temporary folder
}

// file goes into an archive or a package, or is one itself.
type file struct {
	name       string // with slashes
	data       []byte
	executable bool
}

func (f file) mode() fs.FileMode {
	if f.executable {
		return 0o755
	}
	return 0o644
}

func (f file) writeTo(folder string) error {
	path := filepath.Join(folder, filepath.FromSlash(f.name))
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, f.data, f.mode())
}

var versionPattern = regexp.MustCompile(`^\d+\.\d+\.\d+(-[0-9A-Za-z]+(\.[0-9A-Za-z]+)*)?$`)

// newRelease asks git for the commit. Without a version, it takes the commit's tag, or else makes one of its date.
func newRelease(version string) (*release, error) {
	head, err := output(nil, "git", "log", "-1", "--no-show-signature", "--format=%H %ct")
	if err != nil {
		return nil, err
	}
	hash, stamp, _ := strings.Cut(strings.TrimSpace(head), " ")
	seconds, err := strconv.ParseInt(stamp, 10, 64)
	if err != nil {
		return nil, fmt.Errorf("the commit's time: %w", err)
	}
	r := &release{commit: hash[:12], time: time.Unix(seconds, 0).UTC()}
	if changes, err := output(nil, "git", "status", "--porcelain"); err != nil {
		return nil, err
	} else if changes != "" {
		r.commit += "-dirty"
	}
	if version == "" {
		if version, err = output(nil, "git", "describe", "--tags", "--exact-match"); err != nil {
			version = "0.0.0-" + r.time.Format("20060102150405")
		}
	}
	if r.version = strings.TrimPrefix(strings.TrimSpace(version), "v"); !versionPattern.MatchString(r.version) {
		return nil, fmt.Errorf("the version is %q; give one like -version 1.0.0 or -version 1.0.0-rc.1", r.version)
	}
	return r, nil
}

// pack returns a target's archive, and its .deb if it has one.
func (r *release) pack(t target) ([]file, error) {
	path, err := r.compile(t)
	if err != nil {
		return nil, err
	}
	binary := file{name: t.binaryName(), executable: true}
	if binary.data, err = os.ReadFile(path); err != nil {
		return nil, err
	}
	manual, err := manualFiles()
	if err != nil {
		return nil, err
	}
	notices, err := licenceNotices(t)
	if err != nil {
		return nil, err
	}
	manual = append(manual, notices)
	archive, err := r.archive(t, append([]file{binary}, manual...))
	if err != nil || t.debianArch == "" {
		return []file{archive}, err
	}
	deb, err := r.deb(t, binary, manual)
	return []file{archive, deb}, err
}

func (r *release) compile(t target) (path string, err error) {
	path = filepath.Join(r.scratch, t.os+"_"+t.arch, t.binaryName())
	_, err = output(t.env(), "go", "build", "-trimpath", "-buildvcs=false", "-o", path,
		"-ldflags", "-s -w -X main.version="+r.version+" -X main.commit="+r.commit, "./cmd/cptgw")
	return path, err
}

// completions returns the script for each shell. It asks a binary that is built for this computer, since the target's may not run here.
func (r *release) completions() (scripts []file, err error) {
	path, err := r.compile(target{os: runtime.GOOS, arch: runtime.GOARCH})
	if err != nil {
		return nil, err
	}
	for _, shell := range []string{"bash", "fish", "zsh"} {
		script, err := output(nil, path, "completion", shell)
		if err != nil {
			return nil, err
		}
		scripts = append(scripts, file{name: "completion." + shell, data: []byte(script)})
	}
	return scripts, nil
}

// manualFiles returns the manual and the example configurations. It takes only what git tracks, because a plant's own files may lie beside them.
func manualFiles() (manual []file, err error) {
	names, err := output(nil, "git", "ls-files", "-z", "README.md", "CHANGELOG.md", "LICENSE*", "docs", "configs", ":!configs/compose", ":!*_test.yml")
	if err != nil {
		return nil, err
	}
	for name := range strings.SplitSeq(strings.TrimSuffix(names, "\x00"), "\x00") {
		data, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		manual = append(manual, file{name: name, data: data})
	}
	return manual, nil
}
