package edit

import (
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"cptgw/internal/base/text"
)

const (
	maxDocumentBytes = 64 << 20 // the limit of a configuration
	dosEndMark       = "\x1A"   // Ctrl-Z, with which some Windows tools end a file
)

// document is a text file in lines, which count from 1 as in package mapping.
// It keeps the stored bytes beside the decoded text, so that what is not edited is written back exactly.
type document struct {
	raw      string
	encoding text.Encoding
	rawLines []string // as stored, with their ends
	lines    []string // as UTF-8, with their ends
	lineEnd  string   // for new lines
	trailer  string   // dosEndMark as stored, if the file ends with it
}

// newDocument takes any encoding that [text.Decode] does.
func newDocument(path, raw string) (*document, error) {
	d := &document{raw: raw, encoding: text.EncodingOf([]byte(raw)), lineEnd: "\n"}
	decoded, err := decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", text.Printable(path), err)
	}
	decoded, hasEndMark := strings.CutSuffix(decoded, dosEndMark)
	if hasEndMark {
		d.trailer = d.encoding.Encode(dosEndMark)
	}
	d.rawLines = splitLines(strings.TrimSuffix(raw[len(d.encoding.Mark):], d.trailer), d.encoding)
	d.lines = splitLines(decoded, text.Encoding{})
	if len(d.lines) != len(d.rawLines) {
		return nil, fmt.Errorf("%s is not in one encoding throughout; save it as UTF-8", text.Printable(path))
	}
	if len(d.lines) > 0 && d.endOf(1) != "" {
		d.lineEnd = d.endOf(1)
	}
	return d, nil
}

func readFile(path string) (string, error) {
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

func decode(raw string) (string, error) {
	decoded, err := text.Decode(strings.NewReader(raw))
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(decoded)
	return string(content), err
}

// splitLines cuts stored text into lines that keep their ends. A line ends in LF, CR LF, CR CR LF or a lone CR.
func splitLines(raw string, encoding text.Encoding) []string {
	cr, lf := encoding.Encode("\r"), encoding.Encode("\n")
	var lines []string
	for at := 0; at < len(raw); {
		at += len(lf)
		last, rest := raw[at-len(lf):min(at, len(raw))], raw[min(at, len(raw)):]
		if last == lf || rest == "" || last == cr && !strings.HasPrefix(strings.TrimPrefix(rest, cr), lf) {
			lines = append(lines, raw[:len(raw)-len(rest)])
			raw, at = rest, 0
		}
	}
	return lines
}

// line returns line n in UTF-8, without its end.
func (d *document) line(n int) string { return strings.TrimRight(d.lines[n-1], "\r\n") }

// endOf returns the characters that end line n. The last line may have none.
func (d *document) endOf(n int) string { return d.lines[n-1][len(d.line(n)):] }

// patch is the new text of the lines from first to last, and the lines to add after them.
type patch struct {
	first, last  int
	lines, added []string
}

// patched returns the file with the patches applied, in its own encoding and line ends. The patches are in the order of the file.
func (d *document) patched(patches []patch) string {
	var out strings.Builder
	out.WriteString(d.encoding.Mark)
	done := 0
	for _, p := range patches {
		out.WriteString(strings.Join(d.rawLines[done:p.first-1], ""))
		raw, old := strings.Join(d.rawLines[p.first-1:p.last], ""), strings.Join(d.lines[p.first-1:p.last], "")
		out.WriteString(d.encodeChange(raw, old, strings.Join(p.lines, d.lineEnd)+d.endOf(p.last)))
		if d.endOf(p.last) == "" && len(p.added) > 0 {
			out.WriteString(d.encoding.Encode(d.lineEnd))
		}
		for _, line := range p.added {
			out.WriteString(d.encoding.Encode(line + d.lineEnd))
		}
		done = p.last
	}
	return out.String() + strings.Join(d.rawLines[done:], "") + d.trailer
}

// encodeChange encodes the changed form of the text old, which is stored as raw. What the two have in common
// at either end keeps its bytes, because a comment there may be in another code page, such as Shift JIS.
func (d *document) encodeChange(raw, old, changed string) string {
	if d.encoding.IsUTF16() {
		return d.encoding.Encode(changed)
	}
	// Each decoded character comes from one UTF-8 sequence, or from one byte that is not valid UTF-8.
	var stored []string
	for len(raw) > 0 {
		_, size := utf8.DecodeRuneInString(raw)
		stored, raw = append(stored, raw[:size]), raw[size:]
	}
	was, now := []rune(old), []rune(changed)
	shortest := min(len(was), len(now), len(stored))
	prefix, suffix := 0, 0
	for prefix < shortest && was[prefix] == now[prefix] {
		prefix++
	}
	for prefix+suffix < shortest && was[len(was)-1-suffix] == now[len(now)-1-suffix] {
		suffix++
	}
	return strings.Join(stored[:prefix], "") + d.encoding.Encode(string(now[prefix:len(now)-suffix])) + strings.Join(stored[len(stored)-suffix:], "")
}
