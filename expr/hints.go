package expr

import (
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"cptgw/internal/base/text"
)

// foreignSymbols are habits from other languages, and what word processors make of plain characters. The first match
// counts, so a longer symbol stands before its prefix. An entry with no hint is a valid operator, listed so that its
// first character is not refused.
var foreignSymbols = []struct{ symbols, hint string }{
	{"// /*", "starts a comment, which an expression cannot hold; remove the comment"},
	{"<< >>", "is not an operator; to shift, multiply or divide by a power of 2"},
	{"==", "is not an operator; a comparison in CMP is written ="},
	{"!= ≠", "is not an operator; a comparison in CMP is written <>"},
	{"=< ≤", "is not an operator; a comparison in CMP is written <="},
	{"=> ≥", "is not an operator; a comparison in CMP is written >="},
	{":=", "is Structured Text; write only what stands to its right, and name Dest apart"},
	{"^^ && ||", ""},
	{"^", "is not power; use ** for a power, or XOR"},
	{"%", "is not an operator; use MOD for a remainder"},
	{"&", "is not an operator; use AND"},
	{"|", "is not an operator; use / to divide, as | does on a PLC-5 or SLC 500, or OR to combine bits"},
	{"~", "is not an operator; use NOT"},
	{"..", "makes a range, which belongs between two subscripts, as in SUM(Temps[0..19])"},
	{"?", "marks an operand that was never filled in; put a tag or a number there"},
	{"{ }", "does not group; use parentheses"},
	{"\u2212 \u2010 \u2011 \u2012 \u2013 \u2014 \uFF0D", "is a typographic dash; retype it as a plain minus, -"},
	{"× · ⋅ ∙ ∗", "is a typographic sign; use * to multiply"},
	{"÷ ∕ ⁄", "is a typographic sign; use / to divide"},
	{"² ³", "is a superscript; use ** for a power, as in x ** 2"},
	{"√", "is a typographic sign; use SQRT(x)"},
	{"π", "is not known to Logix; write 3.1415927"},
	{"“ ” „ ‘ ’ ‚ « »", "is a typographic quote; remove it, and quote a YAML value with plain ' marks"},
	{`"`, "has no place here; remove it, since tags are written without quotes"},
}

// refuseForeignSymbol fails if what comes next is a known mistake.
func (p *parser) refuseForeignSymbol() {
	rest := p.source[p.pos:]
	if len(rest) > 1 && strings.IndexByte("+-*/", rest[0]) >= 0 && strings.IndexByte("*/", rest[1]) < 0 {
		return // a common operator needs no search
	}
	for _, foreign := range foreignSymbols {
		for symbol := range strings.SplitSeq(foreign.symbols, " ") {
			if !strings.HasPrefix(rest, symbol) {
				continue
			}
			if foreign.hint != "" {
				p.fail(p.pos, "%s %s", symbol, foreign.hint)
			}
			return
		}
	}
}

// refuseStrayText fails if the next characters could not stand anywhere in an expression. Callers try it before their
// own message, because its message is more exact.
func (p *parser) refuseStrayText() {
	c := p.peek()
	p.refuseForeignSymbol()
	r, size := utf8.DecodeRuneInString(p.source[p.pos:])
	switch {
	case size == 0:
	case c == '\'':
		p.failWith(p.errorAt(p.pos, "quoted text is not a number; write the character's code, as in 16#41").assuming(ruleLiteralForms))
	case c == ',' && isDigit(p.byteAt(p.pos-1)) && isDigit(p.byteAt(p.pos+1)):
		p.fail(p.pos, "a number cannot hold a comma; use a decimal point, as in 1.5, and no thousands separator")
	case r == utf8.RuneError:
		p.fail(p.pos, "this character was damaged or is not UTF-8; retype it")
	case !unicode.IsGraphic(r):
		p.fail(p.pos, "the invisible character %U is here, probably from pasting; retype this part", r)
	case r >= utf8.RuneSelf:
		p.fail(p.pos, "%c (%[1]U) is not allowed; tag names have only the letters A to Z, digits and underscores", r)
	}
}

// failExpecting reports that something else was wanted here.
func (p *parser) failExpecting(wanted string) {
	p.refuseStrayText()
	p.fail(p.pos, "expected %s, found %s", wanted, p.describeNext())
}

// failAfterValue reports what follows a whole value and is neither an operator nor the closer.
func (p *parser) failAfterValue(closer string) {
	p.refuseStrayText()
	c := p.peek()
	startsValue := isNameStart(c) || isDigit(c) || c == '(' || c == '\\' || c == '$'
	if startsValue && len(p.nodes) > 0 { // a constant subscript leaves no node
		last := p.nodes[p.root()]
		name := strings.ToUpper(p.text(last))
		if _, isFunction := functions[name]; isFunction && last.form == bare {
			p.fail(int(last.start), "%s needs parentheses, as in %[1]s(x)", name)
		}
	}
	switch {
	case startsValue:
		p.fail(p.pos, "an operator is missing before %s; put one there, such as * or +", p.describeNext())
	case c == ')' && closer == "":
		p.fail(p.pos, "this ) closes nothing; remove it, or add the ( that it belongs to")
	case closer == "":
		p.fail(p.pos, "expected an operator or the end, found %s", p.describeNext())
	}
	p.fail(p.pos, "expected an operator or %s, found %s", closer, p.describeNext())
}

// foreignFunctions are what users know from Excel and Structured Text.
var foreignFunctions = map[string]string{
	"POW": "use a ** b", "POWER": "use a ** b", "XPY": "use a ** b", "EXPT": "use a ** b",
	"EXP": "use 2.7182817 ** x", "PI": "write 3.1415927", "LOG10": "use LOG", "NEG": "use -x",
	"ADD": "use a + b", "SUB": "use a - b", "MUL": "use a * b", "DIV": "use a / b",
	"INT": "use TRUNC", "FLOOR": "TRUNC drops a fraction", "ROUND": "an integer Dest rounds the result",
	"DEGREES": "use DEG", "RADIANS": "use RAD",
	"AVG": "use AVE", "AVERAGE": "use AVE", "MEAN": "use AVE", "MINIMUM": "use MIN", "MAXIMUM": "use MAX",
	"LIM": useClamp, "LIMIT": useClamp, "HLL": useClamp, "IIF": useIf, "SEL": useIf,
	"FGEN": "define a curve under curves, and call it by its name",
	"CPT":  "give only the expression here, and name Dest apart",
}

const (
	useClamp = "use CLAMP(x, low, high)"
	useIf    = "use IF(condition, a, b)"
)

func (p *parser) failUnknownFunction(name string) {
	if hint, known := foreignFunctions[strings.ToUpper(name)]; known {
		p.fail(p.pos, "unknown function %s; %s", name, hint)
	}
	current := func(yield func(string) bool) {
		for o := range maps.Values(functions) {
			if !yield(o.String()) {
				return
			}
		}
	}
	// Suggest the file's own names first, then Rockwell's current names, and old names last.
	// SQT is as near to the old SQR as to SQRT, and SQRT is the better advice.
	own := slices.Values(slices.Sorted(p.library.names(functionKind, curveKind)))
	for _, nearest := range []string{text.Nearest(name, own), text.Nearest(name, current), text.Nearest(name, maps.Keys(functions))} {
		if nearest != "" {
			p.fail(p.pos, "unknown function %s; did you mean %s?", name, nearest)
		}
	}
	p.fail(p.pos, "unknown function %s; define it under functions or curves, or if it is a tag, put an operator before the (, or use [ ] for a subscript", abridge(name))
}
