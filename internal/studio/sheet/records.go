package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"iter"
	"strings"

	"golang.org/x/text/transform"

	"cptgw/internal/base/text"
)

// maxRecordSize bounds the memory that one row of countless separators can take.
const maxRecordSize = 1 << 20

// record is a row of the file with its cells trimmed. If err is set, fields
// holds the cells before the faulty one.
type record struct {
	line   int
	fields []string // reused for the next record
	err    error
}

func records(content string, separator rune) iter.Seq[record] {
	return func(yield func(record) bool) { readRecords(strings.NewReader(content), separator)(yield) }
}

// readRecords takes text whose lines end in a line feed.
func readRecords(source io.Reader, separator rune) iter.Seq[record] {
	return func(yield func(record) bool) {
		var unparsed bytes.Buffer // what the CSV reader has fetched, from the start of its next row; it gives the line numbers and the text for a second try
		limited := &io.LimitedReader{R: io.TeeReader(source, &unparsed)}
		reader := newCSVReader(limited, separator)
		for line := 1; ; {
			limited.N = maxRecordSize
			start := reader.InputOffset()
			fields, err := reader.Read()
			raw := unparsed.Next(int(reader.InputOffset() - start))
			next := record{line: line + len(raw) - len(bytes.TrimLeft(raw, "\n"))}
			line += bytes.Count(raw, []byte("\n"))
			switch _, isSyntax := errors.AsType[*csv.ParseError](err); {
			case limited.N <= 0:
				next.err = errors.New("this row is longer than 1 MiB; look for a double quote that is not closed")
				yield(next)
				return
			case errors.Is(err, io.EOF):
				return
			case err != nil && !isSyntax:
				next.err = err
				yield(next)
				return
			case errors.Is(err, csv.ErrBareQuote): // as in 6" pipe
				lenient := newCSVReader(bytes.NewReader(raw), separator)
				lenient.LazyQuotes = true
				fields, err = lenient.Read()
			}
			if err != nil {
				next.err = errors.New(`this cell starts with a double quote and does not end with one; close it, and write "" for a quote inside it`)
			}
			for i := range fields {
				fields[i] = tidy(fields[i])
			}
			if next.fields = fields; !yield(next) {
				return
			}
		}
	}
}

func newCSVReader(r io.Reader, separator rune) *csv.Reader {
	reader := csv.NewReader(r)
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = separator, -1, true
	reader.TrimLeadingSpace = separator != '\t' // it would take an empty cell's tab for a space
	return reader
}

// tidy trims a cell and undoes the unusual spaces that come with pasted text.
func tidy(field string) string { return strings.TrimSpace(strings.Map(text.Unpasted, field)) }

// lineFeeds ends every line with one line feed, whichever system wrote it, and drops the end mark of DOS.
type lineFeeds struct{ transform.NopResetter }

func (lineFeeds) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		rest := src[read:]
		switch plain, _, _ := bytes.Cut(rest, []byte("\r")); {
		case written == len(dst):
			return written, read, transform.ErrShortDst
		case !atEOF && len(rest) < len("\r\r\n"):
			return written, read, transform.ErrShortSrc
		case string(rest) == dosEndMark:
			read++
		case len(plain) > 0:
			count := copy(dst[written:], plain[:max(1, min(len(plain), len(rest)-1))]) // the last byte may be the end mark
			written, read = written+count, read+count
		case bytes.HasPrefix(rest, []byte("\r\n")), bytes.HasPrefix(rest, []byte("\r\r\n")):
			read++
		default:
			dst[written] = '\n'
			written, read = written+1, read+1
		}
	}
	return written, read, nil
}

// decode streams a text file as UTF-8 with line feeds, which is what readRecords takes.
func decode(file io.Reader) (io.Reader, error) {
	decoded, err := text.Decode(file)
	if err != nil {
		return nil, err
	}
	return transform.NewReader(decoded, lineFeeds{}), nil
}
