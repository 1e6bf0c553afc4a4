// Command release builds the archives, the Debian packages and their checksums:
//
//	go -C tools/release run . -version 1.0.0
//
// It is a module of its own, to keep the packager's dependencies out of the gateway's.
package main

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	version := flag.String("version", "", "such as 1.0.0 or 1.0.0-rc.1; by default the commit's tag, or else its date")
	out := flag.String("o", "dist", "the `folder` to write to, from the top of the repository")
	only := flag.String("targets", targetNames(targets), "what to build")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*version, *out, *only); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func run(version, out, only string) error {
	chosen, err := chooseTargets(only)
	if err != nil {
		return err
	}
	root, err := output(nil, "git", "rev-parse", "--show-toplevel")
	if err != nil {
		return fmt.Errorf("a release is built in a git clone: %w", err)
	}
	if err := os.Chdir(strings.TrimSpace(root)); err != nil {
		return err
	}
	r, err := newRelease(version)
	if err != nil {
		return err
	}
	if r.scratch, err = os.MkdirTemp("", "cptgw-release"); err != nil {
		return err
	}
	defer os.RemoveAll(r.scratch)
	fmt.Printf("cptgw %s, commit %s\n", r.version, r.commit)
	var sums bytes.Buffer
	for _, t := range chosen {
		artefacts, err := r.pack(t)
		if err != nil {
			return fmt.Errorf("%s: %w", t.name, err)
		}
		for _, a := range artefacts {
			fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(a.data), a.name)
			fmt.Println(filepath.Join(out, a.name))
			if err := a.writeTo(out); err != nil {
				return err
			}
		}
	}
	const sumsName = "SHA256SUMS"
	fmt.Println(filepath.Join(out, sumsName))
	return file{name: sumsName, data: sums.Bytes()}.writeTo(out)
}

// output runs a program with env added to the environment, and returns its standard output.
func output(env []string, program string, args ...string) (string, error) {
	var stderr strings.Builder
	command := exec.Command(program, args...)
	command.Env, command.Stderr = append(os.Environ(), env...), &stderr
	stdout, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", program, args[0], err, strings.TrimSpace(stderr.String()))
	}
	return string(stdout), nil
}
