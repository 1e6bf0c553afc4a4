package main

import (
	"fmt"
	"slices"
	"strings"
)

type target struct {
	name, os, arch string
	debianArch     string // empty for no .deb
}

var targets = []target{
	{"linux_amd64", "linux", "amd64", "amd64"},
	{"linux_arm64", "linux", "arm64", "arm64"},
	{"linux_armv7", "linux", "arm", "armhf"},
	{"windows_amd64", "windows", "amd64", ""},
	{"macos_amd64", "darwin", "amd64", ""},
	{"macos_arm64", "darwin", "arm64", ""},
}

// env builds for the oldest processor of each architecture, whatever the builder's own Go settings ask for.
func (t target) env() []string {
	return []string{"CGO_ENABLED=0", "GOOS=" + t.os, "GOARCH=" + t.arch, "GOAMD64=v1", "GOARM64=v8.0", "GOARM=7"}
}

func (t target) binaryName() string {
	if t.os == "windows" {
		return "cptgw.exe"
	}
	return "cptgw"
}

func targetNames(list []target) string {
	var names []string
	for _, t := range list {
		names = append(names, t.name)
	}
	return strings.Join(names, ",")
}

func chooseTargets(names string) (chosen []target, err error) {
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(targets, func(t target) bool { return t.name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no target %q; choose among %s", name, targetNames(targets))
		}
		chosen = append(chosen, targets[i])
	}
	return chosen, nil
}
