package mapping

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"cptgw/internal/base/text"
)

func TestLimits(t *testing.T) {
	laughs := head + "  - &a0 {dest: D, expression: A}\n"
	for i := range 40 {
		laughs += fmt.Sprintf("  - &a%d {<<: [*a%d, *a%[2]d]}\n", i+1, i)
	}
	chain := head + "  - &a0 {dest: D, expression: A}\n"
	for i := range 101 {
		chain += fmt.Sprintf("  - &a%d {<<: *a%d}\n", i+1, i)
	}
	checkRefusals(t, []refusal{
		{laughs, "26:16", "aliases written out"},
		{chain, "106:5", "nested more than 100"},
		{withExpression(strings.Repeat("A+", 8<<10) + "A"), "6:17", "limit is 16384"},
		{withExpression(strings.Repeat("(", 101) + "A" + strings.Repeat(")", 101)), "6:117", "100 deep"},
		{"mappings: [" + strings.Repeat("a,", maxPieceMarks) + "]", "1:1", "too much YAML"},
		{head + strings.Repeat("-\n", maxMappings+1), "200005:1", "more than 200000 mappings"},
	})
	problems := problemsOf(t, head+strings.Repeat("  - x\n", 2*MaxProblems))
	if len(problems) != MaxProblems+1 || !strings.Contains(problems[MaxProblems].Message, "more than 1000 problems") {
		t.Errorf("got %d problems, the last %v", len(problems), problems[len(problems)-1])
	}
}

func TestAliasesShareALongExpression(t *testing.T) {
	mappings := mustParse(t, withExpression("&e "+strings.Repeat("A+", 1000)+"A")+"  - {dest: E, expression: *e}\n").Mappings
	if mappings[0].Expression != mappings[1].Expression {
		t.Error("it was parsed twice")
	}
}

func TestFileSizeLimit(t *testing.T) {
	file := filepath.Join(t.TempDir(), "large.yaml")
	if err := errors.Join(os.WriteFile(file, nil, 0o600), os.Truncate(file, maxFileBytes+1)); err != nil {
		t.Fatal(err)
	}
	if _, err := Load(file); err == nil || !strings.Contains(err.Error(), "64 MiB") {
		t.Errorf("got %v", err)
	}
	if _, err := readAtMost(strings.NewReader("12345"), 4); !errors.Is(err, errTooLarge) {
		t.Errorf("a stream: got %v", err)
	}
}

// checkCutsChangeNothing compares a file read whole with the file cut before every mapping.
func checkCutsChangeNothing(t *testing.T, content string) {
	t.Helper()
	src, err := readSource("f.yaml", strings.NewReader(content))
	if err != nil {
		return
	}
	whole, wholeErr := new(Config).load(src, math.MaxInt)
	inPieces, piecesErr := new(Config).load(src, 0)
	if piecesErr == nil && !reflect.DeepEqual(whole, inPieces) {
		t.Errorf("the results differ (whole: %v) for:\n%s", wholeErr, content)
	}
	// The parser lets a quoted value go on at the margin, which YAML does not allow.
	if piecesErr != nil && wholeErr == nil && !strings.ContainsAny(content, `'"[{`) {
		t.Errorf("refused only in pieces: %v\n%s", piecesErr, content)
	}
}

const awkwardCuts = `mappings:  # first
- &first
  dest: A
  expression: >-
    B
    - C
# - a comment
- <<: *first
  dest: B
  period: &p 2s
-
  dest: C
  expression: B
    - C
  period: *p
controllers:
- name: plc
  address: a
- name: unused
  address: b
`

func TestCutsChangeNothing(t *testing.T) {
	content := strings.Replace(awkwardCuts, "  dest: A", "  controller: plc\n  dest: A", 1)
	content = strings.Replace(content, "  dest: C", "  controller: plc\n  dest: C", 1)
	if pieces := cutIntoPieces(content, 0); len(pieces) != 3 {
		t.Fatalf("got %d pieces, want one for each mapping", len(pieces))
	}
	mustParse(t, content)
	checkCutsChangeNothing(t, content)
	checkCutsChangeNothing(t, readFile(t, fixture))
}

func TestProblemsInALaterPieceKeepTheirLines(t *testing.T) {
	long := plant(1500) + "  - controller: line0\n    dest: D\n"
	if len(cutIntoPieces(long, pieceMarks)) < 2 {
		t.Fatal("the file is too short to be cut")
	}
	checkRefusals(t, []refusal{
		{long + "    expression: 'A ^ 2'\n", "6011:20", "**"},
		{long + "    expression: 'A\n", "6011:17", "never closed"},
		{long + "   expression: A\n", "6011:4", "line up"},
		{long + "    expression: A\nmappings: []\n", "6012:1", "given twice"},
		{long + "    expression: A\nversion: 2\n", "6012:10", "upgrade"},
	})
}

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestConfigKeepsNeitherFileNorTree(t *testing.T) {
	const mappings = 2000
	content := strings.ReplaceAll(plant(mappings), "period: 1s", "period: 1s # "+strings.Repeat("x", 400))
	before := liveBytes()
	config := mustParse(t, content)
	if each := (liveBytes() - before) / mappings; each > 1400 {
		t.Errorf("a mapping keeps %d bytes", each)
	}
	runtime.KeepAlive(config)
	runtime.KeepAlive(content)
}

func BenchmarkParse(b *testing.B) {
	for _, mappings := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(mappings), func(b *testing.B) {
			content := plant(mappings)
			before := liveBytes()
			b.ReportAllocs()
			var config *Config
			for b.Loop() {
				config = mustParse(b, content)
			}
			b.ReportMetric(float64(liveBytes()-before)/float64(len(config.Mappings)), "kept-B/mapping")
			runtime.KeepAlive(config)
			runtime.KeepAlive(content)
		})
	}
}

func FuzzParse(f *testing.F) {
	f.Add(readFile(f, fixture))
	f.Add(awkwardCuts)
	f.Add(everyKeyOverTime + "time_zone: UTC\n")
	f.Add(definitions + users)
	f.Add(users + definitions)
	f.Add(tanks("{n: 08..11}", "name: 't{n}'"))
	f.Add(tanks("[{n: A, k: 1}, {n: B, k: 2}]", "max: '{k}'"))
	f.Add(withExpression(`"A +\x42\n ^ 2"`))
	f.Add(head + list("dest: D, valid: V", "dest: 'D[i]', period: 2s"))
	f.Add(head + "  - &a\n    dest: A\n    expression: B # c\n  - <<: *a\n    min: 1\n  - *a\n")
	f.Fuzz(func(t *testing.T, content string) {
		config, err := Parse("f.yaml", strings.NewReader(content))
		problems, _ := errors.AsType[Problems](err)
		if (config == nil) == (len(problems) == 0) {
			t.Fatalf("got %v and %v", config, err)
		}
		for _, p := range problems {
			if p.Line < 1 || p.Column < 1 || p.Message != text.Printable(p.Message) {
				t.Errorf("got %q", p)
			}
		}
		if config != nil {
			for _, m := range config.Mappings {
				if m.Name == "" || m.Controller == nil || m.Expression == nil || m.Dest == nil && m.Type == 0 || m.Period < minPeriod {
					t.Errorf("accepted %+v", m)
				}
			}
		}
		checkCutsChangeNothing(t, content)
	})
}
