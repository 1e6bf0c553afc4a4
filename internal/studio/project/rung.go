package project

import (
	"errors"
	"fmt"
	"iter"
	"strings"
)

const (
	maxRungBytes = 16 << 10
	// A rung that is longer than maxRungBytes cannot be split, and one that is longer than this has the whole export refused.
	maxKeptRungBytes = 256 << 10
)

// Instruction is one instruction with its operands as written.
type Instruction struct {
	Name     string // in upper case
	Operands []string
	Offset   int               // in its rung; outside ladder, among the routine's statements
	Pins     map[string]string // a function block's arguments, by lower-case parameter
}

// Operand returns an operand, or "" if there are not that many.
func (in Instruction) Operand(i int) string {
	if i < len(in.Operands) {
		return in.Operands[i]
	}
	return ""
}

// String returns the instruction as rung text.
func (in Instruction) String() string { return in.Name + "(" + strings.Join(in.Operands, ",") + ")" }

// Series is the elements of a rung or of one leg of a branch, from left to right.
type Series []Element

// Element is an instruction or, if it has legs, a branch.
type Element struct {
	Instruction
	Legs []Series
}

// Instructions yields the rung's instructions in the order they run. Of a
// rung that Split refuses, it yields those that can be recognised.
func (r Rung) Instructions() iter.Seq[Instruction] {
	return func(yield func(Instruction) bool) {
		for at := 0; at < len(r.Text); {
			if !isNameByte(r.Text[at]) {
				at++
				continue
			}
			instruction, end, _ := scanInstruction(r.Text, at)
			if instruction.Name != "" && !yield(instruction) {
				return
			}
			at = end
		}
	}
}

// Split returns the rung's structure.
func (r Rung) Split() (Series, error) {
	if len(r.Text) > maxRungBytes {
		return nil, fmt.Errorf("it has %d bytes, and the limit is 16 KiB; split the rung", len(r.Text))
	}
	s := splitter{text: strings.TrimSuffix(r.Text, ";")}
	series, err := s.series(0)
	if err == nil && s.at < len(s.text) {
		return nil, s.unexpected()
	}
	return series, err
}

type splitter struct {
	text string
	at   int
}

const verifyRung = "; verify the routine in Studio 5000 and export it again"

func (s *splitter) unexpected() error {
	if s.at == len(s.text) {
		return errors.New("a branch is not closed" + verifyRung)
	}
	return fmt.Errorf("character %d, %q, is out of place%s", s.at+1, []rune(s.text[s.at:])[0], verifyRung)
}

// series = { instruction | branch }
func (s *splitter) series(depth int) (Series, error) {
	var series Series
	for {
		s.at = skipSpace(s.text, s.at)
		switch {
		case s.at == len(s.text):
			return series, nil
		case s.text[s.at] == '[':
			legs, err := s.branch(depth + 1)
			if err != nil {
				return nil, err
			}
			series = append(series, Element{Legs: legs})
		case isNameByte(s.text[s.at]):
			instruction, end, closed := scanInstruction(s.text, s.at)
			if !closed {
				return nil, fmt.Errorf("the instruction at character %d lacks a parenthesis%s", s.at+1, verifyRung)
			}
			series, s.at = append(series, Element{Instruction: instruction}), end
		default:
			return series, nil
		}
	}
}

// branch = "[" series { "," series } "]"
func (s *splitter) branch(depth int) ([]Series, error) {
	if depth > maxNesting {
		return nil, fmt.Errorf("its branches are nested more than %d deep; split the rung", maxNesting)
	}
	var legs []Series
	for {
		s.at++
		leg, err := s.series(depth)
		if err != nil {
			return nil, err
		}
		legs = append(legs, leg)
		switch {
		case strings.HasPrefix(s.text[s.at:], "]"):
			s.at++
			return legs, nil
		case !strings.HasPrefix(s.text[s.at:], ","):
			return nil, s.unexpected()
		}
	}
}

// scanInstruction reads NAME(operand,...) at start. A name without a
// parenthesis gives no instruction.
func scanInstruction(text string, start int) (in Instruction, end int, closed bool) {
	end = start
	for end < len(text) && isNameByte(text[end]) {
		end++
	}
	open := skipSpace(text, end)
	if open == len(text) || text[open] != '(' {
		return in, end, false
	}
	in = Instruction{Name: strings.ToUpper(text[start:end]), Offset: start}
	in.Operands, end, closed = scanOperands(text, open+1)
	return in, end, closed
}

// scanOperands splits at the commas outside parentheses, subscripts and strings.
func scanOperands(text string, start int) (operands []string, end int, closed bool) {
	parentheses, brackets := 0, 0
	for at := start; at < len(text); at++ {
		switch c := text[at]; {
		case c == '\'':
			at = stringEnd(text, at) - 1
		case c == '(':
			parentheses++
		case c == '[':
			brackets++
		case c == ']':
			brackets--
		case c == ')' && parentheses > 0:
			parentheses--
		case c == ')':
			if last := strings.TrimSpace(text[start:at]); last != "" || operands != nil {
				operands = append(operands, last)
			}
			return operands, at + 1, true
		case c == ',' && parentheses == 0 && brackets <= 0:
			operands, start = append(operands, strings.TrimSpace(text[start:at])), at+1
		}
	}
	return append(operands, strings.TrimSpace(text[start:])), len(text), false
}

// stringEnd returns the offset after the quoted string at start. $ escapes a quote.
func stringEnd(text string, start int) int {
	for at := start + 1; at < len(text); at++ {
		switch text[at] {
		case '$':
			at++
		case text[start]:
			return at + 1
		}
	}
	return len(text)
}

func skipSpace(text string, at int) int {
	for at < len(text) && text[at] <= ' ' {
		at++
	}
	return at
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isNameByte(c byte) bool { return c == '_' || isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'z' }
