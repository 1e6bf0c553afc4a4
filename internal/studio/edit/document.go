package edit

import (
	"fmt"
	"io"
	"os"
	"strings"

	"cptgw/internal/base/text"
)

const (
	maxDocumentBytes = 64 << 20 // the limit of a configuration
	dosEndMark       = "\x1A"
)

// document is a text file in lines, which count from 1 as in package mapping.
type document struct {
	raw      string
	encoding encoding
	rawLines []string // as stored, with their ends
	lines    []string // as UTF-8, with their ends
	lineEnd  string   // for new lines
	trailer  string
}

// newDocument takes any encoding that text.Decode does.
func newDocument(path, raw string) (*document, error) {
	d := &document{raw: raw, encoding: encodingOf(raw), lineEnd: "\n"}
	decoded, err := decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", text.Printable(path), err)
	}
	decoded, marked := strings.CutSuffix(decoded, dosEndMark)
	if marked {
		d.trailer = d.encoding.encode(dosEndMark)
	}
	d.rawLines = d.encoding.split(strings.TrimSuffix(raw[len(d.encoding.mark):], d.trailer))
	d.lines = encoding{}.split(decoded)
	if len(d.lines) != len(d.rawLines) {
		return nil, fmt.Errorf("%s is not in one encoding throughout; save it as UTF-8", text.Printable(path))
	}
	if len(d.lines) > 0 && d.endOf(1) != "" {
		d.lineEnd = d.endOf(1)
	}
	return d, nil
}

func read(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, maxDocumentBytes+1))
	if len(raw) > maxDocumentBytes {
		return "", fmt.Errorf("%s is larger than the limit of %d MiB", text.Printable(path), maxDocumentBytes>>20)
	}
	return string(raw), err
}

// line returns line n in UTF-8, without its end.
func (d *document) line(n int) string { return strings.TrimRight(d.lines[n-1], "\r\n") }

func (d *document) endOf(n int) string { return d.lines[n-1][len(d.line(n)):] }

// patch is the new text of the lines from first to last, and the lines to add after them.
type patch struct {
	first, last  int
	lines, added []string
}

// with returns the file with patches, which are in order, in its own encoding and line ends.
func (d *document) with(patches []patch) string {
	var out strings.Builder
	out.WriteString(d.encoding.mark)
	done := 0
	for _, p := range patches {
		out.WriteString(strings.Join(d.rawLines[done:p.first-1], ""))
		raw, old := strings.Join(d.rawLines[p.first-1:p.last], ""), strings.Join(d.lines[p.first-1:p.last], "")
		out.WriteString(d.encoding.edit(raw, old, strings.Join(p.lines, d.lineEnd)+d.endOf(p.last)))
		if d.endOf(p.last) == "" && len(p.added) > 0 {
			out.WriteString(d.encoding.encode(d.lineEnd))
		}
		for _, line := range p.added {
			out.WriteString(d.encoding.encode(line + d.lineEnd))
		}
		done = p.last
	}
	return out.String() + strings.Join(d.rawLines[done:], "") + d.trailer
}
