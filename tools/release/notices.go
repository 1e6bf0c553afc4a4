package main

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const noticesName = "THIRD-PARTY-NOTICES.txt"

var licenceFilePattern = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents)([.-](txt|md|mit|apache|bsd|go|mmap-go|sqlite|3rd-party\.md))?$`)

// licenceNotices gathers the licences of Go and of each module that is linked in. A package may have
// a licence of its own, so each folder from the package's up to the module's is searched.
func licenceNotices(t target) (file, error) {
	listing, err := output(t.env(), "go", "list", "-deps", "-f",
		"{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}\t{{$.Dir}}{{end}}{{end}}", "-mod=readonly", "./cmd/cptgw")
	if err != nil {
		return file{}, err
	}
	goRoot, err := output(nil, "go", "env", "GOROOT")
	if err != nil {
		return file{}, err
	}
	folders := map[string][]string{"Go": {strings.TrimSpace(goRoot)}}
	for line := range strings.Lines(listing) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		module, top := fields[0], fields[1]
		for folder := fields[2]; strings.HasPrefix(folder, top); folder = filepath.Dir(folder) {
			folders[module] = append(folders[module], folder)
		}
	}
	text := bytes.NewBufferString("cptgw contains the following software, under the terms given for each.\n")
	for _, module := range slices.Sorted(maps.Keys(folders)) {
		terms, err := termsIn(slices.Compact(slices.Sorted(slices.Values(folders[module]))))
		if err != nil {
			return file{}, fmt.Errorf("%s: %w", module, err)
		}
		fmt.Fprintf(text, "\n======== %s ========\n%s", module, terms)
	}
	return file{name: noticesName, data: text.Bytes()}, nil
}

func termsIn(folders []string) (terms []byte, err error) {
	for _, folder := range folders {
		entries, err := os.ReadDir(folder)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if entry.IsDir() || filepath.Ext(entry.Name()) == ".go" || !licenceFilePattern.MatchString(entry.Name()) {
				continue
			}
			text, err := os.ReadFile(filepath.Join(folder, entry.Name()))
			if err != nil {
				return nil, err
			}
			terms = fmt.Appendf(terms, "\n%s\n", bytes.TrimRight(text, "\r\n"))
		}
	}
	if terms == nil {
		return nil, fmt.Errorf("no licence file in %s; find its terms before it is released", folders[0])
	}
	return terms, nil
}
