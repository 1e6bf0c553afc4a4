package project

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"cptgw/internal/base/text"
)

const (
	maxExportBytes = 1 << 30
	maxItemBytes   = 32 << 20 // one text or list of values; a tag holds 2 MB at most
	maxNesting     = 100      // of branches, data types, aliases and XML elements
	exportAgain    = "export it again from Studio 5000"
)

var (
	// ErrNotExport means that a file is text, but neither L5X nor L5K.
	ErrNotExport = errors.New("this is neither an L5X nor an L5K export; in Studio 5000 use File > Save As with the type L5X")

	errTooLarge     = errors.New("the export is larger than the limit of 1 GiB; export its programs one at a time")
	errItemTooLarge = errors.New("one item here is larger than the limit of 32 MiB, which no real export reaches; " + exportAgain)
)

// lineError is a fault at a line of the export.
type lineError struct {
	line    int
	message string
}

func (e *lineError) Error() string { return e.message }

func errorAt(line int, format string, args ...any) error {
	const longest = 500
	message := fmt.Sprintf(format, args...)
	if len(message) > longest { // a quoted name can be of any length; the remedy is at the end
		message = message[:longest/2] + "..." + message[len(message)-longest/2:]
	}
	return &lineError{line, text.Printable(message)}
}

func cutShort(line int, inside string) error {
	return errorAt(line, "the export ends inside %s, so it is truncated; copy the whole file, or %s", inside, exportAgain)
}

// withPosition puts the file's name in front of an error, and the line if the error has one.
func withPosition(file string, err error) error {
	if at, ok := errors.AsType[*lineError](err); ok {
		return fmt.Errorf("%s:%d: %w", text.Printable(file), at.line, err)
	}
	return fmt.Errorf("%s: %w", text.Printable(file), err)
}

// read collects the declarations of an export. It tells L5X from L5K by the content, since files get renamed.
func (p *Project) read(source io.Reader) error {
	decoded, err := text.Decode(source)
	if errors.Is(err, text.ErrWorkbook) {
		return fmt.Errorf("%w; give the L5X or L5K file itself", err)
	} else if err != nil {
		return err
	}
	limited := &limiter{source: decoded}
	buffered := bufio.NewReaderSize(limited, 64<<10)
	head, err := buffered.Peek(4 << 10)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	head = bytes.TrimSpace(head)
	switch {
	case len(head) == 0:
		return errors.New("the file is empty; " + exportAgain)
	case head[0] == '<':
		return readL5X(p, buffered, limited)
	case looksLikeL5K(head):
		return readL5K(p, buffered)
	}
	return ErrNotExport
}

func looksLikeL5K(head []byte) bool {
	starts := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	return starts("(*") || starts("%%") || starts("IE_VER") || starts("CONTROLLER ")
}

// limiter bounds the bytes that are read in all, and those that are read since the last call of startItem.
// It also turns the control characters that XML forbids into spaces, because a pasted comment can hold them.
type limiter struct {
	source    io.Reader
	total     int64
	itemStart int64
	inItem    bool // startItem has been called; the L5K reader limits its items by itself
}

func (l *limiter) startItem() { l.itemStart, l.inItem = l.total, true }

func (l *limiter) Read(buf []byte) (int, error) {
	switch {
	case l.total > maxExportBytes:
		return 0, errTooLarge
	case l.inItem && l.total-l.itemStart > maxItemBytes:
		return 0, errItemTooLarge
	}
	n, err := l.source.Read(buf)
	l.total += int64(n)
	for i, c := range buf[:n] {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' {
			buf[i] = ' '
		}
	}
	return n, err
}
