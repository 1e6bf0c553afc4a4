package review

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cptgw/internal/studio/project"
)

// test is an input instruction, or a whole branch of them.
type test struct {
	name     string   // as before version 36, such as EQU for EQ; empty for a branch or an unknown condition
	operands []string // tags as places, so that two spellings of one are equal
	key      string   // equal for equal tests
	text     string   // as the rung spells it, for messages
	tags     []project.Place
}

var oldNames = map[string]string{"EQ": "EQU", "NE": "NEQ", "LT": "LES", "LE": "LEQ", "GT": "GRT", "GE": "GEQ", "LIMIT": "LIM"}

var tagNames = regexp.MustCompile(`[a-z_\\][\w:.]*`)

// unknown returns a test that stands for a condition which cannot be read. It equals only another from the same place.
func unknown(where string) test { return test{key: "?" + where} }

func unknownAt(site *project.Site) test { return unknown(site.Location() + strconv.Itoa(site.Offset)) }

func (r *Reviewer) newTest(at *project.Site, in project.Instruction) test {
	t := test{name: cmp.Or(oldNames[in.Name], in.Name), text: in.String()}
	for _, operand := range in.Operands {
		tags, spelt := r.project.Named(at, operand), strings.ToLower(strings.ReplaceAll(operand, " ", ""))
		if len(tags) == 1 && t.name != "CMP" {
			spelt = tags[0].String()
		} else if len(tags) > 0 { // only the same text on the same tags is the same test
			spelt = tagNames.ReplaceAllString(spelt, "")
			for _, tag := range tags {
				spelt += " " + tag.String()
			}
		}
		t.operands, t.tags = append(t.operands, spelt), append(t.tags, tags...)
	}
	t.key = t.spell()
	return t
}

func (t test) spell() string { return t.name + "(" + strings.Join(t.operands, ",") + ")" }

// testsOf reads a mapping's condition. In inSeries a whole branch is one test, and in all each instruction is one.
func (r *Reviewer) testsOf(enable string) (inSeries, all []test) {
	series, _ := project.Rung{Text: enable}.Split() // it has been parsed as a condition
	w := rungWalk{Reviewer: r, offset: -1}
	inSeries, _ = w.series(series)
	return inSeries, w.all
}

// testsBefore is like testsOf, for the tests before a site in its own rung. It
// ignores jumps and MCR zones, which can only make an instruction act less often.
func (r *Reviewer) testsBefore(site *project.Site) (inSeries, all []test) {
	rung, inLadder := site.Rung()
	if !inLadder {
		for _, condition := range site.Conditions() {
			inSeries = append(inSeries, r.testsOfText(site, condition)...)
		}
		return inSeries, inSeries
	}
	series, err := rung.Split()
	if err != nil {
		return []test{unknownAt(site)}, nil
	}
	w := rungWalk{Reviewer: r, at: site, offset: site.Offset}
	inSeries, _ = w.series(series)
	return inSeries, w.all
}

var (
	conjunction = regexp.MustCompile(`(?i)\bAND\b|&`)
	simpleTerm  = regexp.MustCompile(`(?i)^\s*(NOT\s+)?([a-z_\\][\w:.\[\],]*)\s*(?:(=|<>|<=|>=|<|>)\s*([-\w:.\[\],]+))?\s*$`)
	comparisons = map[string]string{"=": "EQU", "<>": "NEQ", "<": "LES", "<=": "LEQ", ">": "GRT", ">=": "GEQ"}
)

// testsOfText reads the condition of an IF in Structured Text. It understands bits and
// plain comparisons joined with AND, and returns one unknown test for anything else.
func (r *Reviewer) testsOfText(at *project.Site, condition string) (tests []test) {
	for _, term := range conjunction.Split(condition, -1) {
		parts := simpleTerm.FindStringSubmatch(strings.Trim(term, "() \t\r\n"))
		if parts == nil || parts[1] != "" && parts[3] != "" {
			whole := unknownAt(at)
			whole.tags = r.project.Named(at, condition)
			return []test{whole}
		}
		in := project.Instruction{Name: "XIC", Operands: parts[2:3]}
		if parts[1] != "" {
			in.Name = "XIO"
		} else if parts[3] != "" {
			in = project.Instruction{Name: comparisons[parts[3]], Operands: []string{parts[2], parts[4]}}
		}
		tests = append(tests, r.newTest(at, in))
	}
	return tests
}

// rungWalk collects the tests of a rung, up to one instruction.
type rungWalk struct {
	*Reviewer
	at     *project.Site
	offset int // of the instruction at which to stop; -1 for none
	all    []test
}

func (w *rungWalk) series(elements project.Series) (tests []test, arrived bool) {
	for _, element := range elements {
		switch {
		case element.Legs != nil:
			branch, arrived := w.branch(element.Legs)
			if tests = append(tests, branch...); arrived {
				return tests, true
			}
		case element.Offset == w.offset:
			return tests, true
		case !element.PassesCondition() && w.project.AddOn(element.Name) == nil:
			t := w.newTest(w.at, element.Instruction)
			tests, w.all = append(tests, t), append(w.all, t)
		}
	}
	return tests, false
}

// branch returns the tests of the leg that holds the instruction. If no leg does, it returns one test
// that stands for the whole branch, or none if a leg without tests makes the branch always true.
func (w *rungWalk) branch(legs []project.Series) (_ []test, arrived bool) {
	var whole test
	before, hasEmptyLeg := len(w.all), false
	for _, leg := range legs {
		start := len(w.all)
		tests, arrived := w.series(leg)
		if arrived {
			w.all = slices.Delete(w.all, before, start)
			return tests, true
		}
		hasEmptyLeg, whole.key, whole.text = hasEmptyLeg || len(tests) == 0, whole.key+",", whole.text+","
		for _, t := range tests {
			whole.key, whole.text, whole.tags = whole.key+t.key, whole.text+t.text, append(whole.tags, t.tags...)
		}
	}
	if hasEmptyLeg {
		w.all = w.all[:before]
		return nil, false
	}
	whole.text = "[" + whole.text[1:] + "]"
	return []test{whole}, false
}

func (t test) isAmong(lists ...[]test) bool {
	return slices.ContainsFunc(lists, func(tests []test) bool {
		return slices.ContainsFunc(tests, func(other test) bool { return other.key == t.key })
	})
}

func (t test) isOneShot() bool { return t.name == "ONS" }

func (t test) isFirstScan() bool { return t.key == "XIC(s:fs)" }

func (t test) isNeverTrueInRun() bool { return t.name == "AFI" || t.isFirstScan() }

// isBitTest reports whether the test is the named instruction, XIC or XIO, on a bit.
func (t test) isBitTest(name string, bit project.Place) bool {
	return t.name == name && len(t.tags) > 0 && t.tags[0].Overlaps(bit)
}

// These are the three outcomes of comparing two numbers, as bits.
const less, equal, greater = 1, 2, 4

// outcomes has the outcomes for which each instruction is true.
var outcomes = map[string]int{
	"LES": less, "EQU": equal, "GRT": greater, "LEQ": less | equal, "GEQ": equal | greater, "NEQ": less | greater,
}

var opposites = map[string]string{"LES": "GEQ", "EQU": "NEQ", "GRT": "LEQ", "LEQ": "GRT", "GEQ": "LES", "NEQ": "EQU", "XIO": "XIC", "XIC": "XIO"}

// asComparison turns a test of a bit into a comparison with 1 or 0.
func (t test) asComparison() test {
	if value, isBit := bitValues[t.name]; isBit && len(t.operands) == 1 {
		return test{name: "EQU", operands: []string{t.operands[0], value}}
	}
	return t
}

var bitValues = map[string]string{"XIC": "1", "XIO": "0"}

// followsFrom reports whether a test is true whenever another is.
func (t test) followsFrom(fact test) bool {
	if fact.name == "XIC" && t.name == "NEQ" && len(fact.tags) == 1 && len(t.tags) == 1 && t.operands[len(t.operands)-1] == "0" && fact.tags[0].Overlaps(t.tags[0]) {
		return true // a bit of the word is set
	}
	return t.key == fact.key || test{name: opposites[t.name], operands: t.operands}.excludes(fact)
}

// excludes reports whether two tests cannot both be true.
func (t test) excludes(other test) bool {
	t, other = t.asComparison(), other.asComparison()
	if a, b := outcomes[t.name], outcomes[other.name]; a != 0 && b != 0 && slices.Equal(t.operands, other.operands) {
		return a&b == 0
	}
	tag, low, high := t.interval()
	otherTag, otherLow, otherHigh := other.interval()
	return tag != "" && tag == otherTag && (high < otherLow || otherHigh < low)
}

// interval returns the range of a tag for which a comparison with numbers is true. The tag is "" for any other test.
func (t test) interval() (tag string, low, high float64) {
	number := func(i int) float64 {
		if value, err := strconv.ParseFloat(t.operands[i], 64); err == nil {
			return value
		}
		return math.NaN() // every comparison with NaN is false, so the test will exclude nothing
	}
	if t.name == "LIM" && len(t.operands) == 3 && number(0) <= number(2) {
		return t.operands[1], number(0), number(2)
	}
	passes := outcomes[t.name]
	if passes == 0 || passes == less|greater || len(t.operands) != 2 {
		return "", 0, 0
	}
	if low, high = number(1), number(1); passes&equal == 0 {
		low, high = math.Nextafter(low, math.Inf(1)), math.Nextafter(high, math.Inf(-1))
	}
	if passes&less != 0 {
		low = math.Inf(-1)
	} else if passes&greater != 0 {
		high = math.Inf(1)
	}
	return t.operands[0], low, high
}

// tagsOf leaves out the storage bits of one-shots.
func tagsOf(tests []test) (tags []project.Place) {
	for _, t := range tests {
		if !t.isOneShot() {
			tags = append(tags, t.tags...)
		}
	}
	return tags
}
