package manual

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var repository = os.DirFS("../..")

func readPages(t *testing.T) []*Page {
	t.Helper()
	pages, err := Read(repository)
	if err != nil {
		t.Fatal(err)
	}
	return pages
}

func TestNamedFilesExist(t *testing.T) {
	ours := regexp.MustCompile(`^(\.ci|cip|cmd|configs|docs|expr|gateway|integration|internal|logix|mapping|metrics|tools)/[\w./-]*$`)
	for _, page := range readPages(t) {
		for _, span := range page.Spans {
			if _, err := fs.Stat(repository, path.Clean(strings.TrimSuffix(span, "..."))); ours.MatchString(span) && err != nil {
				t.Errorf("%s names %s, which does not exist", page.Name, span)
			}
		}
	}
}

func TestGoCommandsNameWhatExists(t *testing.T) {
	for _, page := range readPages(t) {
		blocks := slices.Clone(page.Blocks)
		for _, span := range page.Spans {
			blocks = append(blocks, Block{Text: span})
		}
		for _, block := range blocks {
			for _, command := range block.Commands("go") {
				if err := checkGoCommand(command.Words[1:]); err != nil {
					t.Errorf("%s: %s: %v", page.Name, command, err)
				}
			}
		}
	}
}

func TestWrongGoCommandsAreFound(t *testing.T) {
	for line, want := range map[string]string{
		"go test ./gone/...":                           "no Go files",
		"X=1 go test ./expr -run 'NoSuchTest/part' -v": "no Test",
		"go test ./expr -run '^$' -bench=NoSuch":       "no Benchmark",
		"go test ./expr -fuzz NoSuch":                  "no Fuzz",
		"go test ./expr -chaos.faults 5":               "no flag",
		"go -C tools/release run . -edition 1":         "no flag",
	} {
		if err := checkGoCommand(Split(line).Words[1:]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", line, err)
		}
	}
}

// checkGoCommand reads the source, since running the benchmarks would take minutes.
func checkGoCommand(args []string) error {
	folder := "."
	if len(args) > 2 && args[0] == "-C" {
		folder, args = args[1], args[2:]
	}
	if len(args) == 0 || !slices.Contains([]string{"test", "run", "build", "install", "vet"}, args[0]) {
		return nil
	}
	var source string
	flags := map[string]string{}
	for i, arg := range args {
		if name, isFlag := strings.CutPrefix(arg, "-"); isFlag {
			name, value, hasValue := strings.Cut(strings.TrimPrefix(name, "-"), "=")
			if !hasValue && i+1 < len(args) {
				value = args[i+1]
			}
			flags[name] = value
		} else if arg == "." || strings.HasPrefix(arg, "./") {
			text := packageSource(path.Join(folder, arg))
			if text == "" {
				return fmt.Errorf("%s has no Go files", arg)
			}
			source += text
		}
	}
	for name, value := range flags {
		ofGo := slices.Contains([]string{"race", "tags", "o", "c"}, name) || args[0] == "test" && flag.Lookup("test."+name) != nil
		if !ofGo && !regexp.MustCompile(`flag\.\w+\((&[\w.]+, )?"`+regexp.QuoteMeta(name)+`"`).MatchString(source) {
			return fmt.Errorf("there is no flag -%s", name)
		}
		kind := map[string]string{"run": "Test", "bench": "Benchmark", "fuzz": "Fuzz"}[name]
		if kind != "" && value != "^$" && !declares(source, kind, value) {
			return fmt.Errorf("no %s matches %s", kind, value)
		}
	}
	return nil
}

// declares reports whether each alternative in a pattern of go test selects a function.
func declares(source, kind, pattern string) bool {
	functions := regexp.MustCompile(`(?m)^func (`+kind+`\w*)\(`).FindAllStringSubmatch(source, -1)
	alternatives := []string{pattern}
	if !strings.Contains(pattern, "(") {
		alternatives = strings.Split(pattern, "|")
	}
	return !slices.ContainsFunc(alternatives, func(alternative string) bool {
		top, _, _ := strings.Cut(alternative, "/")
		matcher, err := regexp.Compile(top)
		return err != nil || !slices.ContainsFunc(functions, func(f []string) bool { return matcher.MatchString(f[1]) })
	})
}

// packageSource joins the Go files of a folder, and after /... those of the folders in it.
func packageSource(pattern string) string {
	var source strings.Builder
	folder, recursive := pattern, path.Base(pattern) == "..."
	if recursive {
		folder = path.Dir(pattern)
	}
	entries, _ := fs.ReadDir(repository, folder)
	for _, entry := range entries {
		switch name := path.Join(folder, entry.Name()); {
		case path.Ext(name) == ".go":
			content, _ := fs.ReadFile(repository, name)
			source.Write(content)
		case recursive && entry.IsDir() && entry.Name() != ".git" && entry.Name() != "node_modules":
			source.WriteString(packageSource(name + "/..."))
		}
	}
	return source.String()
}
