// Mutate makes small changes to the engine and the write path, one at a time, and
// lists those that no test notices. Run it from the root of the repository, on Linux or macOS:
//
//	go run ./gateway/internal/mutate [-only REGEXP] [-suites REGEXP] [-again FILE]
//
// It fails if fewer than 90% of the mutants die, or if harmless.txt gives no reason
// for one that survives. It changes no file: the tests are built once, through an
// overlay that has all the mutants in it.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
)

var targets = []string{"gateway/internal/engine/*.go", "gateway/runner.go", "gateway/batches.go"}

// harmlessFile has the names of survivors, indented under the reason why they do no harm.
const harmlessFile = "gateway/internal/mutate/harmless.txt"

// choice is what the flags leave of the mutants and the suites.
type choice struct {
	only, suites regexp.Regexp
	again        string
}

func main() {
	c := choice{only: *regexp.MustCompile(""), suites: *regexp.MustCompile("")}
	flag.TextVar(&c.only, "only", &c.only, "try the mutants whose name matches this")
	flag.TextVar(&c.suites, "suites", &c.suites, "use the suites whose name matches this")
	flag.StringVar(&c.again, "again", "", "try the survivors in this output of an earlier run")
	flag.Parse()
	if err := run(&c); err != nil {
		log.Fatal(err)
	}
}

func run(c *choice) error {
	suites = slices.DeleteFunc(suites, func(s *suite) bool { return !c.suites.MatchString(s.name) })
	var survivors map[string]bool
	if c.again != "" {
		var err error
		if survivors, err = readNames(c.again, survived+` +\d+ `); err != nil {
			return err
		}
	}
	harmless, err := readNames(harmlessFile, "\t")
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "mutate")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	mutants, err := build(dir)
	if err != nil {
		return err
	}
	var (
		mu      sync.Mutex
		tried   int
		fates   = map[string]int{}
		workers sync.WaitGroup
		numbers = make(chan int)
	)
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for number := range numbers {
				m, fate := mutants[number-1], try(number)
				if fate == survived && harmless[m.name] {
					fate = survivedHarmless
				}
				mu.Lock()
				tried++
				fates[fate]++
				fmt.Printf("%-10s %4d %s\n", fate, m.at.Line, m.name)
				mu.Unlock()
			}
		})
	}
	// In this order, a run that is cut short is a fair sample.
	for _, i := range rand.New(rand.NewPCG(1, 0)).Perm(len(mutants)) {
		if name := mutants[i].name; c.only.MatchString(name) && (survivors == nil || survivors[name]) {
			numbers <- i + 1
		}
	}
	close(numbers)
	workers.Wait()
	died := tried - fates[survived] - fates[survivedHarmless]
	fmt.Printf("%d of %d mutants died\n", died, tried)
	switch {
	case fates[survived] > 0:
		return fmt.Errorf("%d survivors need a test, or a reason in %s", fates[survived], harmlessFile)
	case tried == len(mutants) && died*10 < tried*9:
		return errors.New("that is fewer than 90%")
	}
	return nil
}

// readNames returns the rest of each line that starts with a pattern.
func readNames(file, start string) (map[string]bool, error) {
	text, err := os.ReadFile(file)
	names := map[string]bool{}
	for _, match := range regexp.MustCompile("(?m)^"+start+"(.+)").FindAllStringSubmatch(string(text), -1) {
		names[strings.TrimSpace(match[1])] = true
	}
	return names, err
}

// build makes the test programs, and checks that they pass with no mutant switched on.
func build(dir string) ([]mutant, error) {
	r := rewriter{named: map[string]int{}}
	texts := map[string]string{}
	for _, pattern := range targets {
		names, _ := filepath.Glob(pattern) // the patterns are well formed
		for _, name := range slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
			source, err := os.ReadFile(name)
			if err != nil {
				return nil, err
			}
			pkg, text, err := r.rewrite(name, source)
			if err != nil {
				return nil, err
			}
			texts[name], texts[filepath.Join(filepath.Dir(name), "mutant.go")] = text, fmt.Sprintf(switchFile, pkg)
		}
	}
	if len(texts) == 0 {
		return nil, errors.New("found no source; run this from the root of the repository")
	}
	overlay, err := writeOverlay(dir, texts)
	if err != nil {
		return nil, err
	}
	for _, s := range suites {
		if err := s.prepare(dir, overlay, len(r.mutants)); err != nil {
			return nil, err
		}
	}
	return r.mutants, nil
}

func writeOverlay(dir string, texts map[string]string) (file string, err error) {
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for name, text := range texts {
		overlay.Replace[name] = filepath.Join(dir, fmt.Sprint(len(overlay.Replace), ".go"))
		if err := os.WriteFile(overlay.Replace[name], []byte(text), 0o600); err != nil {
			return "", err
		}
	}
	encoded, err := json.Marshal(overlay)
	file = filepath.Join(dir, "overlay.json")
	return file, errors.Join(err, os.WriteFile(file, encoded, 0o600))
}
