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

// nesting holds the IFs, CASEs and loops that enclose a position in Structured Text.
type nesting struct {
	conditions []string // as in Statement; statements share it, so it is never changed in place
	// selectors has an entry for each of the conditions: the expression of a CASE, or "" for an IF.
	selectors []string
	loops     int
}

// maxConditions bounds what is kept of deeply nested IFs.
const maxConditions = 32

var endOfCondition = regexp.MustCompile(`(?i)\b(THEN|OF)\b`)

func (n *nesting) open(condition, selector string) {
	n.selectors = append(n.selectors, selector)
	if len(n.conditions) < maxConditions {
		n.conditions = slices.Clip(n.conditions)
	}
	n.conditions = append(n.conditions, condition)
}

func (n *nesting) close() {
	open := max(len(n.conditions)-1, 0)
	n.conditions, n.selectors = n.conditions[:open], n.selectors[:open]
}

// nextBranch moves on to another branch of the innermost IF or CASE. The label is that of a CASE if it is a single value, and otherwise "".
func (n *nesting) nextBranch(label string) {
	if len(n.conditions) == 0 {
		return
	}
	selector, condition := n.selectors[len(n.selectors)-1], ""
	if selector != "" && label != "" {
		condition = selector + " = " + label
	}
	n.close()
	n.open(condition, selector)
}

// conditionAt returns the text up to THEN or OF, or "" if that is too long to keep.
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
	var around nesting
	line := 0
	for at := 0; at < len(source); {
		end := at + 1
		if source[at] == '\\' || isNameByte(source[at]) {
			var instruction Instruction
			instruction, end = scanStatement(source, at, &around)
			if instruction.Offset = len(r.Statements); instruction.Name != "" {
				r.Statements = append(r.Statements, Statement{
					Instruction: instruction, Number: line, conditions: around.conditions[:min(len(around.conditions), maxConditions)],
					Conditional: conditional || len(around.conditions) > 0 || around.loops > 0, Repeated: around.loops > 0,
				})
			}
		}
		line += strings.Count(source[at:end], "\n")
		at = end
	}
}

// scanStatement reads from a name. It returns no instruction unless the name
// starts an assignment or a call.
func scanStatement(source string, start int, around *nesting) (Instruction, int) {
	end := operandEnd(source, start)
	switch strings.ToUpper(source[start:end]) {
	case "IF":
		around.open(conditionAt(source[end:]), "")
	case "CASE":
		around.open("", conditionAt(source[end:]))
	case "ELSIF", "ELSE":
		around.nextBranch("")
	case "END_IF", "END_CASE":
		around.close()
	case "FOR", "WHILE", "REPEAT":
		around.loops++
	case "END_FOR", "END_WHILE", "END_REPEAT":
		around.loops = max(around.loops-1, 0)
	default:
		if rest := source[skipSpace(source, end):]; !isDigit(source[start]) || !strings.HasPrefix(rest, ":") {
			return scanAction(source, start, end)
		}
		if before := strings.TrimRight(source[:start], " \t\r\n"); strings.HasSuffix(before, ",") || strings.HasSuffix(before, ".") || strings.HasSuffix(before, "-") {
			around.nextBranch("") // the label is a list, a range or a negative number
		} else {
			around.nextBranch(source[start:end])
		}
	}
	return Instruction{}, end
}

// scanAction reads the assignment or the call that starts with the name from start to end, if there is one.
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

// lengthThrough returns the length of a comment, including the mark that closes it.
func lengthThrough(comment, closer string) int {
	const opener = 2
	if i := strings.Index(comment[opener:], closer); i >= 0 {
		return opener + i + len(closer)
	}
	return len(comment)
}
