package mapping

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

func (s *source) explainEmpty() Problem {
	return s.problemAt(1, 1, "the file is empty, or has only comments; a configuration needs a controllers list and a mappings list, and cptgw import can write them")
}

func (s *source) explainNoConfiguration(root *yaml.Node) Problem {
	if isBlank(root) {
		return s.explainEmpty()
	}
	return s.problemAt(root.Line, root.Column, "this is not a configuration, which has the lines controllers: and mappings: at the left margin, each with a list below it; cptgw import makes one from an L5X, L5K, .xlsx or CSV file")
}

var (
	parserMessage = regexp.MustCompile(`^(?s)(?:yaml: )?(?:line (\d+): )?(.*)`)
	unknownAnchor = regexp.MustCompile(`unknown anchor '(.*)' referenced`)
)

// explainSyntax finds the causes of an error from the YAML parser. The parser's own message gives no remedy, and its
// line is often only where the enclosing list began.
func (s *source) explainSyntax(err error, pieces []piece, failed int) Problems {
	p := pieces[failed]
	r := proofreader{source: s, piece: p}
	if match := unknownAnchor.FindStringSubmatch(err.Error()); match != nil {
		r.unknownAlias = "*" + match[1]
	}
	if r.read(); len(r.problems) > 0 {
		return r.problems
	}
	match := parserMessage.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(match[1])
	line = min(max(line-failed*openingLines, p.firstLine), s.end().Line)
	return Problems{s.problemAt(line, 1, "the YAML is broken here or a little further on (%s); check the indentation, "+
		"and put expressions and tags in single quotes%s", abridged(match[2]), s.truncationHint(line))}
}

// proofreader looks line by line for common YAML mistakes. It is used only on text that the parser has refused.
type proofreader struct {
	*source
	piece        piece
	unknownAlias string
	problems     Problems

	levels      []level // the columns at which keys and dashes are open
	expectsMore bool    // the line before was a key with no value
	lostLevels  bool    // indentation is not judged after its first mistake
}

type level struct {
	indent int
	isDash bool
}

// statement is a line, with the deeper lines that continue its value.
type statement struct {
	line                 int
	indent               int
	dash, key, gap, rest string // gap is the colon with its spaces
}

func (st statement) keyColumn() int { return st.indent + len(st.dash) + 1 }

func (st statement) valueColumn() int {
	return st.keyColumn() + utf8.RuneCountInString(st.key) + len(st.gap)
}

var (
	lineParts = regexp.MustCompile(`^( *)(-(?: +|$))?(?:([\w<$-][\w <-]*(?:\([\w ,]*\))?|'[\w(, )]+'|"[\w(, )]+")(:(?:[ \t]+|$)))?(.*)`)
	noValue   = regexp.MustCompile(`^(&[\w-]+)? *(#.*)?$`)
)

func (r *proofreader) read() {
	const mostLines = 50_000 // each is parsed on its own
	lines := strings.SplitN(r.piece.text, "\n", mostLines+1)
	lines = lines[:min(len(lines), mostLines)]
	if r.findTab(lines) {
		return
	}
	for i := 0; i < len(lines) && len(r.problems) < MaxProblems; i++ {
		if content := strings.TrimSpace(lines[i]); content == "" || strings.ContainsAny(content[:1], "#%") || strings.HasPrefix(lines[i], "---") {
			continue
		}
		parts := lineParts.FindStringSubmatch(lines[i])
		st := statement{r.piece.firstLine + i, len(parts[1]), parts[2], parts[3], parts[4], parts[5]}
		if st.key == "" && st.indent == 0 && strings.HasPrefix(st.rest, "{") {
			return // the file is JSON, where advice about lines and indentation would mislead
		}
		more := continuation(st, lines[i+1:])
		st.rest = strings.Join(append([]string{st.rest}, lines[i+1:i+1+more]...), "\n")
		i += more
		if !r.checkKey(st) {
			r.lostLevels = true
			continue
		}
		r.checkIndent(st)
		r.checkValue(st)
		r.expectsMore = noValue.MatchString(st.rest)
	}
}

func (r *proofreader) note(line, column int, format string, args ...any) {
	r.problems = append(r.problems, r.problemAt(line, column, format, args...))
}

func (r *proofreader) findTab(lines []string) bool {
	for i, line := range lines {
		if content := strings.TrimLeft(line, " -"); strings.HasPrefix(content, "\t") {
			r.note(r.piece.firstLine+i, len(line)-len(content)+1, "this line is indented with a tab, which YAML does not allow; replace every tab in the file with spaces")
			return true
		}
	}
	return false
}

// continuation counts the lines that go on with a statement's value.
func continuation(st statement, below []string) (count int) {
	if noValue.MatchString(st.rest) {
		return 0
	}
	takesKeys := strings.ContainsAny(st.rest[:1], "|>{[")
	depth := st.keyColumn() - 1
	if st.key == "" && takesKeys {
		depth = st.indent
	}
	for i, line := range below {
		parts := lineParts.FindStringSubmatch(line)
		switch {
		case strings.TrimSpace(line) == "":
		case takesKeys && strings.IndexAny(parts[5], "]}") == 0:
			count = i + 1
		case len(parts[1]) <= depth || !takesKeys && parts[3] != "":
			return count
		default:
			count = i + 1
		}
	}
	return count
}

var tightKey = regexp.MustCompile(`^(\w+):\S`)

// checkKey reports whether the line starts as YAML wants.
func (r *proofreader) checkKey(st statement) bool {
	first, _ := utf8.DecodeRuneInString(st.rest)
	tight := tightKey.FindStringSubmatch(st.rest)
	switch {
	case strings.HasPrefix(st.key, "-"):
		r.note(st.line, st.keyColumn(), "put a space after the dash")
	case st.key != "":
		return true
	case strings.HasPrefix(st.rest, "```"):
		r.note(st.line, st.keyColumn(), "``` marks code on a web page and is not part of the configuration; delete this line")
	case strings.ContainsRune("–—•−", first):
		r.note(st.line, st.keyColumn(), "%c is a typographic dash, as word processors make them; type a plain - to start an entry", first)
	case tight != nil && tight[1] != "Program" && tight[1] != "Local":
		r.note(st.line, st.keyColumn(), "put a space after the colon of %s", abridged(tight[1]))
	case r.expectsMore || st.dash != "" && (st.rest == "" || strings.ContainsRune(`{&*#['"`, first)):
		return true
	default:
		firstLine, _, _ := strings.Cut(st.rest, "\n")
		r.note(st.line, st.keyColumn(), "%s is not a key with a value; write key: value, or start a comment with #%s", quoted(firstLine), r.truncationHint(st.line))
	}
	return false
}

func (r *proofreader) checkIndent(st statement) {
	if r.lostLevels {
		return
	}
	here := level{st.indent, st.dash != ""}
	if at := slices.Index(r.levels, here); at >= 0 {
		r.levels = r.levels[:at]
	} else if len(r.levels) > 0 && (!r.expectsMore || st.indent < r.levels[len(r.levels)-1].indent) &&
		(st.indent > 0 || r.piece.firstLine == 1) { // a later piece starts inside the list
		r.note(st.line, st.indent+1, "this line does not line up with those above; keys of one entry start in one column, and so do the dashes of one list")
		r.lostLevels = true
	}
	if r.levels = append(r.levels, here); here.isDash && st.key != "" {
		r.levels = append(r.levels, level{st.keyColumn() - 1, false})
	}
}

func (r *proofreader) checkValue(st statement) {
	var parsed yaml.Node
	err := yaml.Unmarshal([]byte("key: "+st.rest), &parsed)
	if err == nil {
		return
	}
	if match := unknownAnchor.FindStringSubmatch(err.Error()); match != nil {
		if "*"+match[1] == r.unknownAlias {
			r.note(st.line, st.valueColumn(), "YAML takes %s for an alias, and no &%s comes before it; correct the name, or put the whole value in single quotes",
				abridged(r.unknownAlias), abridged(match[1]))
			r.unknownAlias = ""
		}
		return
	}
	r.note(st.line, st.valueColumn(), "%s", r.explainValue(st, err))
}

var pointsStart = regexp.MustCompile(`^[\[\s]+[-+.\d]`)

var bareAnyProject = regexp.MustCompile(`(?i)(^|[{,]\s*)project:\s+\*([\s,}]|$)`)

func (r *proofreader) explainValue(st statement, err error) string {
	const remedy = "; put the whole value in single quotes"
	first, _ := utf8.DecodeRuneInString(st.rest)
	isQuoted := first == '\'' || first == '"'
	isOpen := strings.Contains(err.Error(), "end of stream")
	switch {
	case bareAnyProject.MatchString(st.key + st.gap + st.rest):
		return "YAML takes a bare * for an alias; to accept any project, write project: '*' with the quotes"
	case isQuoted && isOpen && strings.ContainsAny(st.rest, typographicQuotes):
		return "this quote is closed by a typographic one, as word processors make them; type a plain " + string(first) + " at the end"
	case isQuoted && isOpen:
		return "this quote is never closed; add a " + string(first) + " at the end of the value" + r.truncationHint(st.line)
	case first == '"' && strings.Contains(st.rest, `\`):
		return `in double quotes YAML takes \ for the start of a special character; use single quotes`
	case isQuoted:
		return "text follows the closing quote; put one pair of quotes round the whole value, and write '' for a quote inside it"
	case first == '[' && pointsStart.MatchString(st.rest):
		return "YAML cannot read this list of numbers; close each bracket, and put a comma between points, as in " + keys[keyPoints].example + r.truncationHint(st.line)
	case first == '{' || first == '[' && (strings.Contains(st.rest, "{") || !strings.Contains(st.rest, "]")):
		return "YAML cannot read what is inside these brackets; close them, and put each expression, tag and path in single quotes" + r.truncationHint(st.line)
	case first == '[':
		return "YAML reads a value that starts with [ as a list" + remedy + ", and write a tag of another controller as line2::Total"
	case strings.ContainsRune("*&!-?:|>%@`,]}", first):
		return "YAML gives a leading " + string(first) + " a meaning of its own" + remedy
	case strings.Contains(st.rest+" ", ": "):
		return "YAML takes a colon with a space after it for a new key; remove that space, or start the key on a new line, or put the whole value in single quotes"
	}
	return "YAML cannot read this value" + remedy
}
