package main

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

// suite is the tests of one package that a mutant has to pass.
type suite struct {
	name, dir string
	tests     string // a regular expression
	args      []string

	program  string
	reaching [][]string    // by mutant, the tests that run its code
	limit    time.Duration // of CPU time, beyond which a mutant counts as hanging
}

// The quick ones come first.
var suites = []*suite{
	{name: "engine", dir: "gateway/internal/engine", tests: "^Test"},
	{name: "simulation", dir: "gateway/internal/simulation", tests: "^TestPromises", args: []string{"-shrink=false"}},
	{name: "gateway", dir: "gateway", tests: "^Test"},
	{name: "takeovers", dir: "gateway/internal/lease/world", tests: "^TestTakeovers"},
}

// Tests on real sockets are left out, so that a busy computer kills no mutant.
var onRealSockets = regexp.MustCompile("Chaos")

// prepare builds the tests, checks that each passes with no mutant switched on, and notes which mutants it reaches.
func (s *suite) prepare(dir, overlay string, mutants int) error {
	s.program, s.reaching, s.limit = filepath.Join(dir, s.name), make([][]string, mutants+1), 0
	if out, err := exec.Command("go", "test", "-c", "-vet=off", "-overlay", overlay, "-o", s.program, "./"+s.dir).CombinedOutput(); err != nil {
		return fmt.Errorf("building %s: %w\n%s", s.dir, err, out)
	}
	list, err := s.command("-test.list=" + s.tests).Output()
	if err != nil {
		return fmt.Errorf("listing the tests of %s: %w", s.dir, err)
	}
	var spent time.Duration
	for test := range strings.FieldsSeq(string(list)) {
		if onRealSockets.MatchString(test) {
			continue
		}
		file := filepath.Join(dir, "reached")
		if err := os.WriteFile(file, make([]byte, mutants+1), 0o600); err != nil {
			return err
		}
		cmd := s.command("-test.run=^" + test + "$")
		cmd.Env = append(cmd.Env, "MUTANT_REACHED="+file)
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%s fails with no mutant: %w\n%s", test, err, out)
		}
		spent += cmd.ProcessState.UserTime()
		reached, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		for mutant, was := range reached {
			if was != 0 {
				s.reaching[mutant] = append(s.reaching[mutant], test)
			}
		}
	}
	s.limit = 3*spent + time.Second
	return nil
}

func (s *suite) command(args ...string) *exec.Cmd {
	cmd := exec.Command(s.program, append(args, s.args...)...)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), fmt.Sprint("MUTANT_LIMIT=", s.limit), "GOMAXPROCS=1")
	return cmd
}

// kills stops at the first failure, which -failfast does not do among parallel tests.
func (s *suite) kills(mutant int) bool {
	if len(s.reaching[mutant]) == 0 {
		return false
	}
	cmd := s.command("-test.v", "-test.timeout=5m", "-test.run=^("+strings.Join(s.reaching[mutant], "|")+")$")
	cmd.Env = append(cmd.Env, fmt.Sprint("MUTANT=", mutant))
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return false // it is tried by the other suites, or else listed
	}
	for lines := bufio.NewReader(out); err == nil; {
		var line []byte
		if line, err = lines.ReadBytes('\n'); bytes.Contains(line, []byte("--- FAIL")) {
			_ = cmd.Process.Kill() // it may have ended by itself
		}
	}
	return cmd.Wait() != nil
}

// The fates of a mutant that no suite kills.
const (
	survived         = "SURVIVED"
	survivedHarmless = "harmless"
)

// try returns the name of the suite that kills a mutant.
func try(mutant int) (fate string) {
	for _, s := range suites {
		if s.kills(mutant) {
			return s.name
		}
	}
	return survived
}
