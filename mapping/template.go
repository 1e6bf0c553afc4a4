package mapping

import (
	"regexp"
	"strings"
)

// template is a key's value as written, with the places of its {names}.
type template struct {
	text         string
	placeholders []placeholder
}

type placeholder struct{ start, end, variable int }

// fill returns a key's value for one item.
func (b *block) fill(k key, item int) string {
	t := b.templates[k]
	if t.placeholders == nil {
		return t.text
	}
	return t.with(b.replacements(k, item))
}

func (t template) with(replacements []string) string {
	filled, done := make([]byte, 0, 128), 0
	for i, h := range t.placeholders {
		filled = append(append(filled, t.text[done:h.start]...), replacements[i]...)
		done = h.end
	}
	return string(append(filled, t.text[done:]...))
}

// offsetInTemplate converts an offset in a filled-in value to the offset in the template. An offset inside an item's text
// becomes that of its {name}.
func (b *block) offsetInTemplate(k key, item, offset int) int {
	replacements := b.replacements(k, item)
	for i, h := range b.templates[k].placeholders {
		if offset < h.start+len(replacements[i]) {
			return min(offset, h.start)
		}
		offset += h.end - h.start - len(replacements[i])
	}
	return offset
}

// replacements returns the text that replaces each {name} of a key, for one item. That is the item's value, in parentheses
// if the operators around it would otherwise split it: 10 * {k} with 5 + 1 becomes 10 * (5 + 1).
func (b *block) replacements(k key, item int) []string {
	t := b.templates[k]
	replacements, hasOperator := make([]string, len(t.placeholders)), false
	for i, h := range t.placeholders {
		replacements[i] = b.variables[h.variable].value(item)
		hasOperator = hasOperator || strings.ContainsAny(replacements[i], operatorMarks)
	}
	if !k.holdsTags() || !hasOperator {
		return replacements
	}
	pasted, growth := t.with(replacements), 0 // filled in first, since an operator can be a {name} too, as in {a} {operator} {b}
	if len(pasted) > k.maxBytes() {
		return replacements // the caller refuses it
	}
	for i, h := range t.placeholders {
		value, start := replacements[i], h.start+growth
		growth += len(value) - (h.end - h.start)
		if b.needsParentheses(pasted[:start], value, pasted[start+len(value):]) {
			replacements[i] = "(" + value + ")"
		}
	}
	return replacements
}

// operatorMarks allow a quick test for an operator: any text that has one contains one of these. A word such as MOD or
// NOT needs a space or a parenthesis beside it.
const operatorMarks = "-+*/<>=!&|^ ()"

var (
	endsBeforeOperand  = regexp.MustCompile(`(?i)(^|[-+*/<>=!&|^(\[,]|(^|[^\w.:])(AND|OR|XOR|MOD|NOT|CMP)\s)\s*$`)
	startsAfterOperand = regexp.MustCompile(`(?i)^\s*($|[-+*/<>=!&|^)\],]|\s(AND|OR|XOR|MOD)\b)`)
	opens              = regexp.MustCompile(`(^|[(\[,])\s*$`)
	closes             = regexp.MustCompile(`^\s*($|[)\],])`)
	// oneTerm matches one number, tag or call with an optional sign, in the form that outsideBrackets returns.
	oneTerm         = regexp.MustCompile(`^([-+]?)\s*([\w.:#\\]*|[\d.]+[eE][-+]\d+)$`)
	hasWordOperator = regexp.MustCompile(`(?i)\b(AND|OR|XOR|MOD|NOT)\b`) // as in (A)OR(B)
)

// needsParentheses reports whether a value is an expression that stands as a whole operand of an operator. It must
// return false wherever parentheses cannot change the result, because the filled-in text is part of digests that users
// have stored.
func (b *block) needsParentheses(before, value, after string) bool {
	const nearby = 200 // bytes of the text before the value: enough for any operator, and quick in a long expression
	before = before[max(0, len(strings.TrimRight(before, " \t\n"))-nearby):]
	if !endsBeforeOperand.MatchString(before) || !startsAfterOperand.MatchString(after) || opens.MatchString(before) && closes.MatchString(after) {
		return false
	}
	if term := oneTerm.FindStringSubmatch(outsideBrackets(value)); term != nil && !hasWordOperator.MatchString(term[2]) {
		return term[1] == "-" && strings.HasPrefix(strings.TrimSpace(after), "**") // only ** binds tighter than a sign
	}
	if _, err := b.library.Parse(value); err == nil {
		return true
	}
	_, err := b.library.ParseCondition("CMP(" + value + ")")
	return err == nil
}

// outsideBrackets replaces each pair of brackets in a text, and all that it holds, with a dot.
func outsideBrackets(s string) string {
	depth := 0
	return strings.Map(func(r rune) rune {
		switch r {
		case '(', '[':
			if depth++; depth == 1 {
				return '.'
			}
		case ')', ']':
			depth--
			return -1
		}
		if depth > 0 {
			return -1
		}
		return r
	}, s)
}
