package text

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
)

// Encoding is how a file stores its text. The zero value is UTF-8 with no byte-order mark.
type Encoding struct {
	Mark           string // the byte-order mark as it is stored, if the file has one
	HasWindows1252 bool   // [Decode] reads some of the file as Windows-1252

	utf16 encoding.Encoding // nil unless the file is UTF-16
}

// EncodingOf takes the whole content of a file that [Decode] accepts.
func EncodingOf(content []byte) Encoding {
	e := Encoding{utf16: utf16Encodings[KindOf(content)]}
	if mark := e.Encode("\uFEFF"); bytes.HasPrefix(content, []byte(mark)) {
		e.Mark = mark
	}
	e.HasWindows1252 = !e.IsUTF16() && !utf8.Valid(content)
	return e
}

// IsUTF16 reports whether an ASCII character takes two bytes.
func (e Encoding) IsUTF16() bool { return e.utf16 != nil }

// Encode returns the bytes to store for a text that is added to the file. A text
// that Windows-1252 cannot spell stays UTF-8, which [Decode] reads in the same file.
func (e Encoding) Encode(s string) string {
	target := encoding.Nop
	switch {
	case e.IsUTF16():
		target = e.utf16
	case e.HasWindows1252 && e.Mark == "": // a mark tells other programs that the file is UTF-8
		target = charmap.Windows1252
	}
	if stored, err := target.NewEncoder().String(s); err == nil {
		return stored
	}
	return s
}
