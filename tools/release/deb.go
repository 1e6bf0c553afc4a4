package main

import (
	"bytes"
	"cmp"
	"path/filepath"
	"slices"

	"github.com/goreleaser/nfpm/v2"
	"github.com/goreleaser/nfpm/v2/deb"
	"github.com/goreleaser/nfpm/v2/files"
)

// deb builds the package that debian/nfpm.yaml describes.
func (r *release) deb(t target, binary file, manual []file) (file, error) {
	variables := map[string]string{"VERSION": r.version, "ARCH": t.debianArch}
	config, err := nfpm.ParseFileWithEnvMapping("tools/release/debian/nfpm.yaml", func(name string) string { return variables[name] })
	if err != nil {
		return file{}, err
	}
	completions, err := r.completions()
	if err != nil {
		return file{}, err
	}
	staged := filepath.Join(r.scratch, "deb") // nfpm reads only from the disk
	for _, f := range slices.Concat([]file{binary}, manual, completions) {
		if err := f.writeTo(staged); err != nil {
			return file{}, err
		}
	}
	for _, f := range manual {
		config.Contents = append(config.Contents, &files.Content{Source: f.name, Destination: "/usr/share/doc/cptgw/" + f.name})
	}
	config.MTime = r.time
	for _, content := range config.Contents {
		content.Source = filepath.Join(staged, filepath.FromSlash(content.Source))
		content.FileInfo = cmp.Or(content.FileInfo, &files.ContentFileInfo{Mode: 0o644}) // whatever the builder's umask is
	}
	var out bytes.Buffer
	err = deb.Default.Package(&config.Info, &out)
	return file{name: deb.Default.ConventionalFileName(&config.Info), data: out.Bytes()}, err
}
