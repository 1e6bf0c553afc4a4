package mapping

import (
	"fmt"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
)

// parseTag reads a text that must be one tag.
func (l *loader) parseTag(written string) (*expr.Expression, error) {
	tag, err := l.config.Library.Parse(written)
	if err == nil && (!tag.IsTag() || strings.HasPrefix(strings.TrimSpace(written), "$")) {
		return nil, fmt.Errorf("%s is not a tag; name one tag, such as Line.Yield or Totals[2]", quoted(written))
	}
	return tag, err
}

// DestOperand returns the operand that m writes. m must have a Dest.
func (m *Mapping) DestOperand() expr.Operand { return tagOf(m.Dest) }

// tagOf returns the operand that a Dest names. That is its last operand, since any others are in its subscripts.
func tagOf(dest *expr.Expression) expr.Operand {
	operands := dest.Operands()
	return operands[len(operands)-1]
}

func (l *loader) parseDest(written string) (*expr.Expression, error) {
	dest, err := l.parseTag(written)
	if err == nil && tagOf(dest).Path.HasBit {
		return nil, fmt.Errorf("%s is a bit, and CPT stores a number; name a whole tag, such as a DINT or REAL", abridged(written))
	}
	return dest, err
}

// fixedTag is a tag whose subscripts are numbers, with its controller prefix if any.
type fixedTag struct {
	controller string
	path       *logix.Path
}

func (l *loader) parseFixedTag(written string) (fixedTag, error) {
	tag, err := l.parseTag(written)
	if err != nil {
		return fixedTag{}, err
	}
	operand := tagOf(tag)
	if operand.Indirect {
		return fixedTag{}, fmt.Errorf("%s has a computed subscript; use a number there", abridged(written))
	}
	path := operand.Path
	return fixedTag{operand.Controller, &path}, nil
}
