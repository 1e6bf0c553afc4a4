package mapping

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

const (
	maxLongBytes  = 16 << 10 // of an expression, as in package expr, or a description
	maxOtherBytes = 512

	quotedStyles = yaml.SingleQuotedStyle | yaml.DoubleQuotedStyle
	blockStyles  = yaml.LiteralStyle | yaml.FoldedStyle

	typographicQuotes = "‘’‚“”„«»´`"
)

// text returns a key's value as the user spelt it. It returns false if the key is absent or has a mistake, such as a
// value that YAML may have changed.
func (e *entry) text(k key) (string, bool) {
	n := e.values[k]
	if n == nil || e.faulty[k] {
		return "", false
	}
	if !e.isItem() { // readBlock has checked the YAML of a block's items
		e.checkScalar(k, n)
		e.locate(k)
	}
	written := e.valueOf(k)
	if len(written) > k.maxBytes() {
		e.fail(k, "%s has %d bytes and the limit is %d; shorten it", k, len(written), k.maxBytes())
	}
	return written, !e.faulty[k]
}

// valueOf returns the value of a key that the entry has, with no checks. For an item of for_each, the {names} are
// filled in.
func (e *entry) valueOf(k key) string {
	written := e.values[k].Value
	if e.isItem() {
		written = e.block.fill(k, e.item.origin.item)
	}
	if k.holdsTags() { // leading space stays, because offsets in errors count from the first character
		return strings.TrimRight(written, " \t\n")
	}
	return strings.TrimSpace(written)
}

// garbled matches what Cyrillic, Greek or Chinese text becomes when its code page
// is taken for Windows-1252. No Western word has four such characters in a row.
var garbled = regexp.MustCompile(`[\x{A1}-\x{FF}]{4}`)

// name reads the name of an entry, the one value that can be in any script.
func (e *entry) name() string {
	name := readKey(e, keyName, "", parseName)
	if !e.warnedOfCodePage && garbled.MatchString(name) {
		e.warnedOfCodePage = true
		e.warnAt(e.values[keyName], "the name %s looks garbled; a file that is not Unicode is read as Windows-1252, so save it as UTF-8", quoted(name))
	}
	return name
}

// checkScalar refuses a value that is not one text, or that YAML has read differently from what the user probably
// meant.
func (e *entry) checkScalar(k key, n *yaml.Node) {
	const remedy = "put the whole value in single quotes"
	isPlain := n.Style&(quotedStyles|blockStyles) == 0
	first, _ := utf8.DecodeRuneInString(n.Value)
	switch {
	case n.Kind == yaml.SequenceNode && n.Style&yaml.FlowStyle != 0:
		e.fail(k, "YAML reads a value that starts with [ as a list; %s", remedy)
	case n.Kind == yaml.MappingNode && n.Style&yaml.FlowStyle != 0 && e.values[keyForEach] != nil:
		e.fail(k, "YAML reads a value that starts with { as further keys; %s", remedy)
	case n.Kind != yaml.ScalarNode:
		e.fail(k, "%s takes one value, not a list or further keys; write it as in %s", k, k.example())
	case n.Style&yaml.TaggedStyle != 0 || bareTag.MatchString(e.textFrom(n.Line, n.Column)):
		e.fail(k, "YAML drops a leading ! and the word joined to it; %s, and write NOT or XIO(Tag) to negate", remedy)
	case isPlain && n.Anchor != "" && !e.hasAlias(n.Anchor):
		e.fail(k, "YAML takes &%s for an anchor and drops it, and no alias uses it; remove it, or %s", abridged(n.Anchor), remedy)
	case k.isProse() && n.Value == "":
	case strings.TrimSpace(n.Value) == "" && (k != keyPath && k != keyForEach && !k.isProse() || isPlain):
		e.fail(k, "%s has no value; write one, as in %s, or remove the key%s", k, k.example(), e.truncationHint(n.Line))
	case len(n.Value) > k.maxBytes(): // the caller refuses it
	case k.holdsTags() && e.lacks(keyForEach) && e.section.noun == mappingSection.noun && strings.Contains(n.Value, "{") && placeholderPattern.MatchString(n.Value):
		e.fail(k, "%s stands for a value of for_each, and this mapping has none; add one, as in %s", abridged(placeholderPattern.FindString(n.Value)), keyForEach.example())
	case n.Style&yaml.DoubleQuotedStyle != 0 && (k.holdsTags() || k == keyForEach) && hasLostBackslash(e.textFrom(n.Line, n.Column)):
		e.fail(k, `in double quotes YAML takes \ and the next letter for one special character; use single quotes`)
	case (!k.holdsTags() && (!k.isLongProse() || isPlain) || strings.Contains(n.Value, ": ")) && e.spansLines(n):
		e.fail(k, "YAML takes the next line for more of this value; align it with the other keys, and check its colon and the quotes")
		e.hasStrayKey = true
	case !isPlain:
	case strings.ContainsRune(typographicQuotes, first):
		e.fail(k, "%c is a typographic quote, as word processors make them; type plain single quotes (') around the value", first)
	case n.Tag == "!!null":
		e.fail(k, "YAML reads %s as no value; remove the key, or put the word in single quotes if it is a name", n.Value)
	case n.Tag == "!!bool" && k.holdsTags():
		e.fail(k, "YAML reads %s as a truth value, and %s takes tags, as in %s; if a tag has that name, put it in single quotes", n.Value, k, k.example())
	default:
		if comment := e.suspectComment(k, n); comment != "" {
			e.fail(k, "YAML takes %s for a comment and cuts the value before it; %s, or put a space after the # if it is a comment", quoted(comment), remedy)
		}
	}
}

// spansLines reports whether a value spans several lines without a | or > to say so. YAML reads a badly typed key on the
// next line, such as mode:shadow, as more of the value, and that key would be silently lost.
func (s *source) spansLines(n *yaml.Node) bool {
	if n.Style&blockStyles != 0 || !strings.ContainsAny(n.Value, " \n") {
		return false
	}
	raw := s.textFrom(n.Line, n.Column)
	return strings.Contains(raw[:len(raw)-len(s.followValue(n, func(spot) {}))], "\n")
}

// bareTag matches a value that starts with !. YAML takes that for a type tag, and a lone one leaves no trace in the
// node.
var bareTag = regexp.MustCompile(`^(&[\w-]+\s+)?!`)

// programEscape matches a double-quoted text in which the \ of a \Program.Tag has become an escape. YAML reads
// "\tank.Level" as a tab and ank.Level.
var programEscape = regexp.MustCompile(`^[^"]*"(?:[^"\\]|\\(?s:.))*?\\[abefnrtvNLP_]\w*\.[A-Za-z_]`)

func hasLostBackslash(raw string) bool { return programEscape.MatchString(raw) }

var (
	endsInRadix = regexp.MustCompile(`(^|[^\w.])(2|8|16)$`)
	radixDigits = regexp.MustCompile(`^#([0-9A-Fa-f_]+\b| [0-9A-Fa-f_]+$)`)
)

// suspectComment returns the comment after an unquoted value if it may have been
// meant as part of it, as in 16 #FF or Tank #2.
func (e *entry) suspectComment(k key, n *yaml.Node) string {
	after := e.followValue(n, func(spot) {})
	rest := strings.TrimLeft(after, " \t")
	if !strings.HasPrefix(rest, "#") {
		return ""
	}
	comment, _, _ := strings.Cut(rest, "\n")
	comment = strings.TrimSpace(comment)
	isText := k.holdsTags() || k.isProse() || k == keyForEach || k == keyName || k == keyProject || k == keyController || k == keyLabels
	isNumber := k == keyOnBad || k == keyMin || k == keyMax || k == keyDeadband || k == keyCutoff || k == keyRollover || k == keyValue
	isTight := len(after)-len(rest) == 1 && len(comment) > 1 && !strings.ContainsAny(comment[1:2], " \t#")
	if isText && isTight || (isText || isNumber) && endsInRadix.MatchString(n.Value) && radixDigits.MatchString(comment) {
		return comment
	}
	return ""
}
