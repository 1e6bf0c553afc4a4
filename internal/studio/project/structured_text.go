package project

import (
	"regexp"
	"slices"
	"strings"
)

// Statements outside ladder use these names, which no instruction has.
const (
	assignment = ":="    // writes its first operand from its second, if that is known
	anyBlock   = "BLOCK" // a function block, which writes its backing tag
)

// nesting holds the constructs that are open.
type nesting struct {
	choices []string // as in Statement.Conditions; statements share it, so it is never changed in place
	// selectors has, for each of the choices, the expression of a CASE or "".
	selectors []string
	loops     int
}

// mostChoices bounds what is kept of deeply nested IFs.
const mostChoices = 32

var endOfCondition = regexp.MustCompile(`(?i)\b(THEN|OF)\b`)

func (n *nesting) open(condition, selector string) {
	n.selectors = append(n.selectors, selector)
	if len(n.choices) < mostChoices {
		n.choices = slices.Clip(n.choices)
	}
	n.choices = append(n.choices, condition)
}

func (n *nesting) close() {
	open := max(len(n.choices)-1, 0)
	n.choices, n.selectors = n.choices[:open], n.selectors[:open]
}

// turn goes on to another branch of the innermost choice. The label is that of a CASE, if it is a single value.
func (n *nesting) turn(label string) {
	if len(n.choices) == 0 {
		return
	}
	selector, condition := n.selectors[len(n.selectors)-1], ""
	if selector != "" && label != "" {
		condition = selector + " = " + label
	}
	n.close()
	n.open(condition, selector)
}

func conditionAt(source string) string {
	const longestKept = 200
	if end := endOfCondition.FindStringIndex(source[:min(len(source), longestKept)]); end != nil {
		return strings.Clone(source[:end[0]])
	}
	return ""
}

// addStructuredText finds the assignments and calls in Structured Text. It
// follows no more of the grammar than it takes to tell which are conditional.
func (r *Routine) addStructuredText(source string, conditional bool) {
	source = blankComments(source)
	var depth nesting
	line := 0
	for at := 0; at < len(source); {
		end := at + 1
		if source[at] == '\\' || isNameByte(source[at]) {
			var instruction Instruction
			instruction, end = scanStatement(source, at, &depth)
			if instruction.Offset = len(r.Statements); instruction.Name != "" {
				r.Statements = append(r.Statements, Statement{
					Instruction: instruction, Number: line, Conditions: depth.choices[:min(len(depth.choices), mostChoices)],
					Conditional: conditional || len(depth.choices) > 0 || depth.loops > 0, Repeated: depth.loops > 0,
				})
			}
		}
		line += strings.Count(source[at:end], "\n")
		at = end
	}
}

// scanStatement reads from a name. It returns no instruction unless the name
// starts an assignment or a call.
func scanStatement(source string, start int, depth *nesting) (Instruction, int) {
	end := operandEnd(source, start)
	switch strings.ToUpper(source[start:end]) {
	case "IF":
		depth.open(conditionAt(source[end:]), "")
	case "CASE":
		depth.open("", conditionAt(source[end:]))
	case "ELSIF", "ELSE":
		depth.turn("")
	case "END_IF", "END_CASE":
		depth.close()
	case "FOR", "WHILE", "REPEAT":
		depth.loops++
	case "END_FOR", "END_WHILE", "END_REPEAT":
		depth.loops = max(depth.loops-1, 0)
	default:
		if rest := source[skipSpace(source, end):]; !isDigit(source[start]) || !strings.HasPrefix(rest, ":") {
			return scanAction(source, start, end)
		}
		if before := strings.TrimRight(source[:start], " \t\r\n"); strings.HasSuffix(before, ",") || strings.HasSuffix(before, ".") || strings.HasSuffix(before, "-") {
			depth.turn("")
		} else {
			depth.turn(source[start:end])
		}
	}
	return Instruction{}, end
}

// scanAction is scanStatement for a name, up to end, that is no keyword.
func scanAction(source string, start, end int) (Instruction, int) {
	word := source[start:end]
	rest := source[skipSpace(source, end):]
	if strings.HasPrefix(rest, ":=") || strings.HasPrefix(rest, "[:=]") {
		const longestKept = 1000
		value, _, _ := strings.Cut(rest[:min(len(rest), longestKept)], ";")
		value = strings.TrimLeft(value, "[:=] ")
		return Instruction{Name: assignment, Operands: []string{strings.Clone(word), strings.Clone(value)}}, end
	}
	// A call is a whole statement, unlike a function in an expression.
	if call, after, closed := scanInstruction(source[:min(len(source), start+maxRungBytes)], start); closed {
		if strings.HasPrefix(source[skipSpace(source, after):], ";") {
			return call, after
		}
	} else if call.Name != "" {
		return Instruction{}, after
	}
	return Instruction{}, end
}

// operandEnd returns the end of a name with its members and subscripts.
func operandEnd(source string, start int) int {
	brackets := 0
	for at := start + 1; at < len(source); at++ {
		switch c := source[at]; {
		case c == '[' && !strings.HasPrefix(source[at:], "[:="):
			brackets++
		case c == ']' && brackets > 0:
			brackets--
		case c == ';':
			return at
		case brackets > 0, c == '.', isNameByte(c):
		case c == ':' && !isDigit(source[start]) && at+1 < len(source) && isNameByte(source[at+1]): // a module tag, not a CASE label
		default:
			return at
		}
	}
	return len(source)
}

// blankComments turns comments and strings into spaces, and keeps the lines.
func blankComments(source string) string {
	out := []byte(source)
	for at := 0; at < len(source); {
		end := at
		switch rest := source[at:]; {
		case strings.HasPrefix(rest, "//"):
			end += lengthThrough(rest, "\n")
		case strings.HasPrefix(rest, "(*"):
			end += lengthThrough(rest, "*)")
		case strings.HasPrefix(rest, "/*"):
			end += lengthThrough(rest, "*/")
		case rest[0] == '\'':
			end = stringEnd(source, at)
		default:
			at++
		}
		for ; at < end; at++ {
			if out[at] != '\n' {
				out[at] = ' '
			}
		}
	}
	return string(out)
}

func lengthThrough(comment, closer string) int {
	const opener = 2
	if i := strings.Index(comment[opener:], closer); i >= 0 {
		return opener + i + len(closer)
	}
	return len(comment)
}
