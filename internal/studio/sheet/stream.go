package sheet

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strconv"

	"cptgw/internal/base/text"
	"cptgw/mapping"
)

const (
	maxStreamBytes  = 4 << 30 // of a file, and of a worksheet once it is unpacked
	headBytes       = 2 << 20 // the header must lie within this many bytes of the start
	maxHeadingBytes = 4 << 10 // a row with a longer cell is not the header
)

var errTooLarge = fmt.Errorf("the table is larger than the limit of %d GiB; split it, or leave out the columns that are not needed", maxStreamBytes>>30)

// Stream is a table that is read a row at a time, as often as is wanted, with memory that does not grow.
type Stream struct {
	Name         string // the file's name, followed by the sheet's in brackets if there are several
	Header       Record
	Notes        []string
	FromWorkbook bool

	// rows is the user's own file if that is text and can be read again. For a pipe it is a temporary copy.
	// For a workbook it is a temporary CSV file, with the number of each row in its first column.
	rows      *os.File
	size      int64
	separator rune
	cleanUp   []func()
}

// Record is a row with its cells trimmed.
type Record struct {
	Line  int
	Cells []string // valid only until the next row is read
}

// StreamOptions say which table is wanted.
type StreamOptions struct {
	Sheet string // in a workbook; if it is empty, the visible sheet with the best header is read
	// Score says how much a row looks like the header. A row with less than 2 is not the header.
	Score func(cells []string) int
	// Progress is told what share of a workbook has been unpacked. It may be nil.
	Progress func(share float64)
}

// score spares Score the long texts, which it would take long to parse as headings.
func (o StreamOptions) score(cells []string) int {
	if slices.ContainsFunc(cells, func(cell string) bool { return len(cell) > maxHeadingBytes }) {
		return 0
	}
	return o.Score(cells)
}

// ErrNoHeader is wrapped by the error for a file in which no row has the score of a header.
var ErrNoHeader = errors.New("there is no header row")

// OpenStream finds the header of a table. The file may be a pipe. The caller must close the stream.
func OpenStream(ctx context.Context, path string, options StreamOptions) (*Stream, error) {
	s := &Stream{Name: path}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	s.cleanUp = append(s.cleanUp, func() { _ = file.Close() })
	if err := s.open(ctx, file, options); err != nil {
		s.Close()
		return nil, fmt.Errorf("%s: %w", s.Name, err)
	}
	return s, nil
}

// Close removes the stream's temporary files.
func (s *Stream) Close() {
	for _, clean := range s.cleanUp {
		clean()
	}
}

func (s *Stream) open(ctx context.Context, file *os.File, options StreamOptions) error {
	info, err := file.Stat()
	switch {
	case err != nil:
	case info.IsDir():
		err = errors.New("this is a folder; name a CSV file or a workbook in it")
	case info.Mode().IsRegular():
		s.rows, s.size = file, info.Size()
	default:
		defer context.AfterFunc(ctx, func() { _ = file.Close() })() // a pipe may never end
		err = s.spool(func(w io.Writer) error {
			_, err := io.Copy(w, io.LimitReader(file, maxStreamBytes+1))
			return errors.Join(ctx.Err(), err)
		})
	}
	if err != nil {
		return err
	}
	start := make([]byte, text.SignatureLength)
	length, _ := s.rows.ReadAt(start, 0) // the reader that is chosen below reports any error
	switch kind := text.KindOf(start[:length]); {
	case s.size > maxStreamBytes:
		return errTooLarge
	case kind == text.Workbook:
		s.FromWorkbook = true
		return s.openWorkbook(ctx, options)
	case kind == text.OldWorkbook:
		return errOldWorkbook
	case options.Sheet != "":
		return errNoSheets
	}
	return s.openText(options.score)
}

// spool has fill write a temporary file, from which the stream then reads its rows.
func (s *Stream) spool(fill func(io.Writer) error) error {
	file, err := os.CreateTemp("", "cptgw-table-")
	if err != nil {
		return fmt.Errorf("a workbook or a pipe needs a temporary file: %w", err)
	}
	s.cleanUp = append(s.cleanUp, func() { _ = file.Close() })
	if os.Remove(file.Name()) != nil { // at once, so that a killed process leaves nothing; Windows refuses that
		s.cleanUp = append(s.cleanUp, func() { _ = os.Remove(file.Name()) })
	}
	buffered := bufio.NewWriterSize(file, 64<<10)
	if err := errors.Join(fill(buffered), buffered.Flush()); err != nil {
		return err
	}
	s.rows = file
	s.size, err = file.Seek(0, io.SeekCurrent)
	return err
}

func (s *Stream) openText(score func([]string) int) error {
	decoded, err := decode(io.NewSectionReader(s.rows, 0, s.size))
	if err != nil {
		return err
	}
	head, err := io.ReadAll(io.LimitReader(decoded, headBytes))
	if err != nil {
		return err
	}
	if len(bytes.TrimSpace(head)) == 0 {
		return fmt.Errorf("the file is empty, so %w", ErrNoHeader)
	}
	s.separator = bestSeparator(string(head), score)
	header, best := bestRow(records(string(head), s.separator), score)
	if s.Header = (Record{header.line, header.fields}); best == 0 {
		return ErrNoHeader
	} else if header.err != nil {
		return fmt.Errorf("line %d: %w", header.line, header.err)
	}
	return nil
}

// Numbers returns a new [Numbers] for this table, which has observed no cell yet.
func (s *Stream) Numbers() *Numbers { return &Numbers{separator: s.separator} }

// Problem places a message at a cell. Column 0 is the spreadsheet's column A.
func (s *Stream) Problem(line, column int, err error) mapping.Problem {
	return mapping.Problem{Position: mapping.Position{File: s.Name, Line: line, Column: column + 1}, Message: text.Printable(err.Error())}
}

// Rows yields the rows below the header, each with a cell for every heading. It leaves out empty rows, remarks and
// repeats of the header, and ends at the first error. Progress is told what share of the file has been read.
func (s *Stream) Rows(progress func(share float64)) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		file := io.NewSectionReader(s.rows, 0, s.size)
		rows, err := s.records(file)
		if err != nil {
			yield(Record{}, err)
			return
		}
		for r := range rows {
			if r.err == nil && (r.line <= s.Header.Line || isBlank(r.fields) || isRemark(r.fields) || slices.Equal(r.fields, s.Header.Cells)) {
				continue
			}
			read, _ := file.Seek(0, io.SeekCurrent) // it cannot fail
			progress(float64(read) / float64(s.size))
			if row, err := s.fit(r); !yield(row, err) || err != nil {
				return
			}
		}
	}
}

func (s *Stream) records(file io.Reader) (iter.Seq[record], error) {
	if !s.FromWorkbook {
		decoded, err := decode(file)
		return readRecords(decoded, s.separator), err
	}
	return func(yield func(record) bool) {
		for r := range readRecords(file, ',') {
			if len(r.fields) > 0 {
				r.line, _ = strconv.Atoi(r.fields[0]) // cannot fail, since openWorkbook wrote it
				r.fields = r.fields[1:]
			}
			if !yield(r) {
				return
			}
		}
	}, nil
}

func isBlank(fields []string) bool {
	return !slices.ContainsFunc(fields, func(field string) bool { return field != "" })
}

// fit pads a row to the width of the header, and refuses a value that has no heading.
func (s *Stream) fit(r record) (Record, error) {
	if r.err != nil {
		return Record{}, mapping.Problems{s.Problem(r.line, len(r.fields), r.err)}
	}
	headings := s.Header.Cells
	for i, field := range r.fields {
		switch {
		case field == "":
		case i >= len(headings) && s.separator == ',':
			return Record{}, mapping.Problems{s.Problem(r.line, i, errors.New("this row has more cells than the header; use a decimal point, or put double quotes round a cell that holds a comma"))}
		case i >= len(headings) || headings[i] == "":
			return Record{}, mapping.Problems{s.Problem(r.line, i, fmt.Errorf("%.60q is in a column with no heading; give the column one", field))}
		case field[0] == '\'' || field[0] == '=':
			r.fields[i] = withoutTextMarks(field)
		}
	}
	missing := max(len(headings)-len(r.fields), 0)
	return Record{r.line, append(r.fields, make([]string, missing)...)[:len(headings)]}, nil
}
