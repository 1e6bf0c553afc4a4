package engine_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cptgw/gateway/internal/engine"
)

var rewrite = flag.Bool("rewrite", false, "put what the engine does into the transcripts, for review")

// TestTranscripts acts out the cases in testdata, whose README lists the sentences.
func TestTranscripts(t *testing.T) {
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no transcripts: %v", err)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			cases := strings.Split(strings.ReplaceAll(string(text), "\r\n", "\n"), "\n== ")
			for i, want := range cases[1:] {
				title, _, _ := strings.Cut(want, "\n")
				t.Run(title, func(t *testing.T) {
					if cases[i+1] = actOut(t, want); cases[i+1] != want && !*rewrite {
						t.Error(firstDifference(cases[i+1], want))
					}
				})
			}
			if *rewrite {
				if err := os.WriteFile(file, []byte(strings.Join(cases, "\n== ")), 0o600); err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}

// actOut returns a case with what the engine did in place of the lines that start with ">".
func actOut(t *testing.T, text string) string {
	g := &rig{t: t, engine: engine.New(engine.Options{}), now: epoch, watched: []string{"writes", "states"}}
	g.engine.SetTime(epoch)
	var told []string
	for i, line := range strings.Split(text, "\n") {
		if strings.HasPrefix(line, ">") {
			continue
		}
		if told = append(told, line); i == 0 || line == "" || line[0] == '#' {
			continue
		}
		g.obey(line)
		for _, printed := range g.lines {
			told = append(told, "> "+printed)
		}
		g.lines = nil
	}
	return strings.Join(told, "\n")
}

func (g *rig) obey(line string) {
	var p *plc
	for i, each := range g.plcs {
		if rest, named := strings.CutPrefix(line, "on "+each.name+", "); named || i == 0 {
			p, line = each, rest
		}
	}
	i := slices.IndexFunc(sentences, func(s sentence) bool { return s.pattern.MatchString(line) })
	if i < 0 {
		g.t.Fatalf("there is no sentence like %q", line)
	}
	sentences[i].act(g, p, sentences[i].pattern.FindStringSubmatch(line))
	g.takeNews()
}

type sentence struct {
	pattern *regexp.Regexp
	act     func(g *rig, p *plc, words []string)
}

func says(pattern string, act func(*rig, *plc, []string)) sentence {
	return sentence{regexp.MustCompile("^" + pattern + "$"), act}
}

func firstDifference(got, want string) string {
	a, b := append(strings.Split(got, "\n"), "the end"), append(strings.Split(want, "\n"), "the end")
	i := 0
	for a[i] == b[i] {
		i++
	}
	return fmt.Sprintf("after\n%s\ngot\n%s\nwant\n%s", strings.Join(a[max(0, i-5):i], "\n"), a[i], b[i])
}
