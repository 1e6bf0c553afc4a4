package manual

import (
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

// shipped hides the source, which a release lacks. integration/release_test.go checks the real packages.
type shipped struct{ fs.FS }

func (s shipped) Open(name string) (fs.File, error) {
	if top, _, _ := strings.Cut(name, "/"); top != "README.md" && top != "CHANGELOG.md" && top != "docs" && top != "configs" {
		return nil, fs.ErrNotExist
	}
	return s.FS.Open(name)
}

func TestLinksOfTheManual(t *testing.T) {
	if err := CheckLinks(shipped{os.DirFS("../..")}); err != nil {
		t.Error(err)
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	file := func(text string) *fstest.MapFile { return &fstest.MapFile{Data: []byte(text)} }
	err := CheckLinks(shipped{fstest.MapFS{
		"README.md": file("[a](docs/a.md#apiv1status-and-more) [again](docs/a.md#twice-1) [web](https://example.com/x#y)\n" +
			"`[code](nowhere.md)` [source](main.go) ![picture](docs/gone.png) [changes](CHANGELOG.md)"),
		"CHANGELOG.md": file("# Changelog"),
		"docs/a.md": file("# /api/v1/status, and `more`\n## Twice\n## Twice\n```\n# Comment\n```\n\n" +
			"| A |\n|---|\n| [up](../README.md) [here](#twice) [not here](#comment) |"),
		"docs/b.md": file("[beside](a.md#twice-2)"),
		"main.go":   file("package main"),
	}})
	const want = `README.md links to main.go: no such file comes with the manual
README.md links to docs/gone.png: no such file comes with the manual
docs/a.md links to #comment: no such heading
docs/b.md links to a.md#twice-2: no such heading
README.md does not link to docs/b.md`
	if err == nil || err.Error() != want {
		t.Errorf("got:\n%v", err)
	}
}
