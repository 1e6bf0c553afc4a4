package mapping

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf8"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// places says where in its file an entry and its keys stand. It is all that is kept of the file's text.
type places struct {
	origin *origin
	// packed holds spots as varints: the entry's start, and then those of each key in the order of their offsets. Every
	// mapping keeps them and only a problem reads them, so small size matters more than speed.
	packed string
}

// origin is the file that an entry comes from, and the block and item if for_each made it. Ordinary entries of a file
// share one origin.
type origin struct {
	file  string
	block *block
	item  int
}

// spot ties an offset in a key's value to a line and column of the file. A value has a spot where it starts, and
// another after each line break or escape, where counting characters would otherwise go wrong.
type spot struct {
	key          key
	offset       int32 // in bytes of the value, or wholeValue
	line, column int32
}

const wholeValue = -1

func pack(o *origin, spots []spot) places {
	packed, line := make([]byte, 0, 128), int32(0)
	for _, s := range spots {
		for _, n := range [...]int32{int32(s.key), s.offset, s.line - line, s.column} {
			packed = binary.AppendVarint(packed, int64(n))
		}
		line = s.line
	}
	return places{o, string(packed)}
}

// find returns the last spot of a key at or before an offset, or the entry's start.
func (p places) find(k key, offset int) (found spot) {
	rest := []byte(p.packed)
	next := func() int32 {
		n, size := binary.Varint(rest)
		rest = rest[size:]
		return int32(n)
	}
	for s := (spot{}); len(rest) > 0; {
		s = spot{key(next()), next(), s.line + next(), next()}
		if s.key == keyNone || s.key == k && int(s.offset) <= offset {
			found = s
		}
	}
	return found
}

func (p places) line(k key) int { return int(p.find(k, wholeValue).line) }

func (p places) position(k key) Position {
	at := p.find(k, wholeValue)
	position := Position{Line: int(at.line), Column: int(at.column)}
	if p.origin != nil {
		position.File = p.origin.file
	}
	return position
}

// problem makes a Problem of an error about a key's value. An [*expr.Error] in err moves it to the very character.
func (p places) problem(k key, err error) Problem {
	var from origin // a mapping that was not read from a file has none
	if p.origin != nil {
		from = *p.origin
	}
	problem := Problem{Message: err.Error(), Missing: k.namesWrittenTag() && errors.Is(err, logix.ErrNoTag)}
	problem.Entry, problem.Key = p.position(keyNone), k.String()
	at := p.find(k, wholeValue)
	if inner, ok := errors.AsType[*expr.Error](err); ok {
		problem.Excerpt = excerpt(inner)
		written, offset := inner.Source, inner.Offset
		if from.block != nil {
			written, offset = from.block.templates[k].text, from.block.offsetInTemplate(k, from.item, offset)
		}
		offset = min(max(offset, 0), len(written))
		problem.Before = written[:offset]
		if at = p.find(k, offset); at.key != keyNone {
			at.column += int32(utf8.RuneCountInString(written[max(at.offset, 0):offset]))
		}
	}
	if from.block != nil {
		problem.Message = fmt.Sprintf("for_each block on line %d, item %s: %s", from.block.line, from.block.describe(from.item), problem.Message)
	}
	problem.Position, problem.Message = Position{from.file, int(at.line), int(at.column)}, text.Printable(problem.Message)
	return problem
}
