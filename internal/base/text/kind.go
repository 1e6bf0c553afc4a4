package text

import (
	"cmp"
	"encoding/binary"
	"unicode"

	"github.com/gabriel-vasile/mimetype"
)

// Kind is what the first bytes of a file show it to be.
type Kind uint8

// The kinds of file that cptgw tells apart.
const (
	otherKind   Kind = iota // UTF-8, Windows-1252, or a format that cptgw has no use for
	Workbook                // a zip archive, as .xlsx is
	OldWorkbook             // .xls, or a workbook with a password
	utf16LE
	utf16BE
	utf32
)

// SignatureLength is how many of a file's first bytes [KindOf] needs.
const SignatureLength = 8

// kinds leaves out the other formats that mimetype knows, because a text can start
// as they do: a list of tags that begins with MZ101 is no Windows program.
var kinds = map[string]Kind{
	"application/zip":              Workbook,
	"application/x-ole-storage":    OldWorkbook,
	"text/plain; charset=utf-16le": utf16LE,
	"text/plain; charset=utf-16be": utf16BE,
	"text/plain; charset=utf-32le": utf32,
	"text/plain; charset=utf-32be": utf32,

	addUnmarkedUTF16("text/x-utf-16le", binary.LittleEndian): utf16LE,
	addUnmarkedUTF16("text/x-utf-16be", binary.BigEndian):    utf16BE,
}

// addUnmarkedUTF16 teaches mimetype UTF-16 with no byte-order mark, as a text that starts with two Latin characters. It returns the name.
func addUnmarkedUTF16(name string, order binary.ByteOrder) string {
	isLatin := func(unit []byte) bool { return 0 < order.Uint16(unit) && order.Uint16(unit) <= unicode.MaxLatin1 }
	mimetype.Extend(func(start []byte, _ uint32) bool { return len(start) >= 4 && isLatin(start) && isLatin(start[2:]) }, name, "")
	return name
}

// KindOf tells the kind of a file from its content, or from the start of that.
func KindOf(content []byte) Kind {
	detect := func(length int) Kind { return kinds[mimetype.Detect(content[:min(len(content), length)]).String()] }
	// Given more than the longest byte-order mark, mimetype may name the format of a text, such as CSV, in place of its encoding.
	const markLength = 4
	return cmp.Or(detect(markLength), detect(SignatureLength))
}
