package edit

import (
	"encoding/binary"
	"io"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"cptgw/internal/base/text"
)

// encoding is how a file stores its text. It tells the same ones apart as text.Decode.
type encoding struct {
	mark        string           // the byte-order mark, if any
	utf16       binary.ByteOrder // nil if a character of ASCII is one byte
	windows1252 bool
}

func encodingOf(raw string) encoding {
	zeros := func(first int) bool { return len(raw) >= 4 && raw[first] == 0 && raw[first+2] == 0 }
	switch {
	case strings.HasPrefix(raw, "\xFF\xFE"):
		return encoding{mark: raw[:2], utf16: binary.LittleEndian}
	case strings.HasPrefix(raw, "\xFE\xFF"):
		return encoding{mark: raw[:2], utf16: binary.BigEndian}
	case strings.HasPrefix(raw, "\xEF\xBB\xBF"):
		return encoding{mark: raw[:3]}
	case zeros(1):
		return encoding{utf16: binary.LittleEndian}
	case zeros(0):
		return encoding{utf16: binary.BigEndian}
	}
	return encoding{windows1252: !utf8.ValidString(raw)}
}

func (e encoding) encode(s string) string {
	switch {
	case e.utf16 != nil:
		raw, _ := binary.Append(nil, e.utf16, utf16.Encode([]rune(s))) // cannot fail for a []uint16
		return string(raw)
	case e.windows1252:
		// What the code page lacks stays UTF-8, which text.Decode reads in the same file.
		if raw, err := charmap.Windows1252.NewEncoder().String(s); err == nil {
			return raw
		}
	}
	return s
}

// edit encodes a changed line. What it has in common with the old line, at either end,
// keeps its bytes: a comment there may be in a code page that decoding cannot tell.
func (e encoding) edit(raw, old, changed string) string {
	if e.utf16 != nil {
		return e.encode(changed)
	}
	// Each character that decode gives comes from one UTF-8 sequence, or from one byte that is none.
	var stored []string
	for len(raw) > 0 {
		_, size := utf8.DecodeRuneInString(raw)
		stored, raw = append(stored, raw[:size]), raw[size:]
	}
	was, now := []rune(old), []rune(changed)
	common := min(len(was), len(now), len(stored))
	start, end := 0, 0
	for start < common && was[start] == now[start] {
		start++
	}
	for start+end < common && was[len(was)-1-end] == now[len(now)-1-end] {
		end++
	}
	return strings.Join(stored[:start], "") + e.encode(string(now[start:len(now)-end])) + strings.Join(stored[len(stored)-end:], "")
}

// split cuts raw text into lines that keep their ends.
func (e encoding) split(raw string) []string {
	cr, lf := e.encode("\r"), e.encode("\n")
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

func decode(raw string) (string, error) {
	decoded, err := text.Decode(strings.NewReader(raw))
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(decoded)
	return string(content), err
}
