package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"

	"github.com/goreleaser/nfpm/v2"
	"github.com/goreleaser/nfpm/v2/deb"
	"github.com/goreleaser/nfpm/v2/files"
)

const debDocs = "/usr/share/doc/cptgw/"

// debPlaces says where files of the manual are installed, besides debDocs.
var debPlaces = map[string]string{
	"configs/cptgw.yaml":            "/etc/cptgw/cptgw.yaml",
	"configs/systemd/cptgw.default": "/etc/default/cptgw",
	"configs/systemd/cptgw.service": "/lib/systemd/system/cptgw.service",
}

var debCompletions = map[string]string{
	"bash": "/usr/share/bash-completion/completions/cptgw",
	"fish": "/usr/share/fish/vendor_completions.d/cptgw.fish",
	"zsh":  "/usr/share/zsh/vendor-completions/_cptgw",
}

func (r *release) deb(t target, binary file, manual []file) (file, error) {
	contents, err := r.debContents(binary, manual)
	if err != nil {
		return file{}, err
	}
	const scripts = "tools/release/debian/"
	info := nfpm.WithDefaults(&nfpm.Info{
		Name: "cptgw", Version: r.version, Arch: t.debianArch, Section: "net", Priority: "optional",
		Maintainer: "The cptgw maintainers", MTime: r.time, DisableGlobbing: true,
		Description: `CPT gateway for Logix controllers
Reads tags from ControlLogix and CompactLogix controllers, computes CPT
expressions as the controller would, writes the results to Dest tags and
exports Prometheus metrics. The service is installed but not started.`,
		Overridables: nfpm.Overridables{
			Depends: []string{"passwd"}, // for useradd
			Scripts: nfpm.Scripts{PostInstall: scripts + "postinst", PreRemove: scripts + "prerm", PostRemove: scripts + "postrm"},
		},
	})
	for _, f := range contents {
		content, err := r.stage(f)
		if err != nil {
			return file{}, err
		}
		info.Contents = append(info.Contents, content)
	}
	var out bytes.Buffer
	err = deb.Default.Package(info, &out)
	return file{name: deb.Default.ConventionalFileName(info), data: out.Bytes()}, err
}

// debContents names each file by its place on the user's computer.
func (r *release) debContents(binary file, manual []file) ([]file, error) {
	binary.name = "/usr/bin/cptgw"
	contents := []file{binary}
	for _, f := range manual {
		contents = append(contents, file{name: debDocs + f.name, data: f.data})
		if place, ok := debPlaces[f.name]; ok {
			contents = append(contents, file{name: place, data: f.data})
		}
	}
	for shell, place := range debCompletions {
		script, err := r.completion(shell)
		if err != nil {
			return nil, err
		}
		contents = append(contents, file{name: place, data: script})
	}
	return contents, nil
}

// stage puts a file on disk, which is the only place that the packager reads from.
func (r *release) stage(f file) (*files.Content, error) {
	content := &files.Content{
		Source: filepath.Join(r.scratch, "deb", filepath.FromSlash(f.name)), Destination: f.name,
		FileInfo: &files.ContentFileInfo{Mode: f.mode(), MTime: r.time},
	}
	if strings.HasPrefix(f.name, "/etc/") {
		content.Type = files.TypeConfig // an upgrade keeps the user's changes
	}
	if err := os.MkdirAll(filepath.Dir(content.Source), 0o755); err != nil {
		return nil, err
	}
	return content, os.WriteFile(content.Source, f.data, f.mode())
}
