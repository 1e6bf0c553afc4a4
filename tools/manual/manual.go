// Package manual reads README.md, CHANGELOG.md and docs/, so that tests can check them against the product.
package manual

import (
	"fmt"
	"io/fs"
	"strings"
	"unicode"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
)

// Page is what can be checked of one Markdown file.
type Page struct {
	Name    string   // its path from the top of the repository or of a release, with slashes
	Blocks  []Block  // in the page's order
	Spans   []string // the pieces of code within lines of text
	links   []string
	anchors map[string]bool
}

// Block is a fenced block of code.
type Block struct{ Language, Text string }

// Read returns the pages of a repository, or of an unpacked release.
func Read(files fs.FS) ([]*Page, error) {
	names, err := fs.Glob(files, "docs/*.md")
	if err != nil {
		return nil, err
	}
	var pages []*Page
	for _, name := range append([]string{"README.md", "CHANGELOG.md"}, names...) {
		source, err := fs.ReadFile(files, name)
		if err != nil {
			return nil, err
		}
		pages = append(pages, parse(name, []byte(strings.ReplaceAll(string(source), "\r\n", "\n"))))
	}
	return pages, nil
}

func parse(name string, source []byte) *Page {
	page := &Page{Name: name, anchors: map[string]bool{}}
	document := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(source))
	walk(document, func(node ast.Node) {
		switch node := node.(type) {
		case *ast.Heading:
			page.addAnchor(plainText(node, source))
		case *ast.Link:
			page.links = append(page.links, string(node.Destination))
		case *ast.Image:
			page.links = append(page.links, string(node.Destination))
		case *ast.CodeSpan:
			page.Spans = append(page.Spans, strings.ReplaceAll(plainText(node, source), "\n", " "))
		case *ast.FencedCodeBlock:
			page.Blocks = append(page.Blocks, Block{string(node.Language(source)), string(node.Lines().Value(source))})
		}
	})
	return page
}

func walk(node ast.Node, visit func(ast.Node)) {
	visit(node)
	for child := node.FirstChild(); child != nil; child = child.NextSibling() {
		walk(child, visit)
	}
}

func plainText(node ast.Node, source []byte) string {
	var all strings.Builder
	walk(node, func(node ast.Node) {
		if piece, ok := node.(*ast.Text); ok {
			all.Write(piece.Value(source))
		}
	})
	return all.String()
}

// addAnchor names a heading as GitHub does.
func (p *Page) addAnchor(heading string) {
	base := strings.Map(func(r rune) rune {
		switch {
		case r == ' ':
			return '-'
		case r == '-', r == '_', unicode.IsLetter(r), unicode.IsDigit(r):
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
	anchor := base
	for repeat := 1; p.anchors[anchor]; repeat++ {
		anchor = fmt.Sprintf("%s-%d", base, repeat)
	}
	p.anchors[anchor] = true
}
