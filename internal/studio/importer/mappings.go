package importer

import (
	"bufio"
	"slices"
	"strings"
	"sync"
	"time"

	"cptgw/expr"
	"cptgw/internal/base/duration"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/project"
	"cptgw/mapping"
)

// maxMappingBytes is the size limit of a configuration, less room for its header and for the list of CPTs that were not imported.
const maxMappingBytes = 56 << 20

// maxDescriptionBytes suits a status page. A longer comment is also written above the mapping.
const maxDescriptionBytes = 500

// mappingWriter writes each CPT of an export as soon as it is found.
type mappingWriter struct {
	*exportImport
	out   *bufio.Writer
	head  string // written with the first mapping
	bytes int    // written so far
	names names
	// periodOf gives the period of every CPT that is imported, later ones too.
	// That takes a second pass over the project, so it is worked out only when a review asks.
	periodOf    func() map[project.SiteKey]time.Duration
	lastHeading string
}

func newMappingWriter(x *exportImport, out *bufio.Writer, head string) *mappingWriter {
	return &mappingWriter{exportImport: x, out: out, head: head, names: names{}, periodOf: sync.OnceValue(func() map[project.SiteKey]time.Duration {
		periods, survey := map[project.SiteKey]time.Duration{}, newExportImport(x.project, x.family)
		survey.onCPT = func(c *cpt) {
			if c.refusal == nil {
				periods[c.site.Key()] = c.period
			}
		}
		survey.importAll()
		return periods
	})}
}

func (w *mappingWriter) write(yaml string) {
	w.bytes += len(yaml)
	w.isFull = w.bytes > maxMappingBytes
	_, _ = w.out.WriteString(yaml) // Flush reports the error
}

func (w *mappingWriter) writeMapping(c *cpt) {
	if c.refusal != nil {
		return
	}
	if w.result.Mappings == 1 {
		w.write(w.head)
	}
	var out yamlText
	out.blankLine()
	description := describe(c.comment)
	out.paragraph(2, "", c.heading)
	if len(description) > maxDescriptionBytes && c.heading != w.lastHeading { // the CPTs of one rung share its comment
		out.comment(2, text.Clip(c.comment, maxCommentBytes))
	}
	w.lastHeading = c.heading
	for _, note := range c.notes {
		out.note(2, note)
	}
	name := w.names.forDest(c.dest.String())
	if w.isTrivial(c) {
		out.note(2, "This rung only copies a value, so moving it spares the controller nothing.")
		w.result.Trivial = append(w.result.Trivial, name)
	}
	out.item("name", mapping.Quote(name))
	out.key("mode", "shadow", "")
	if doubts := w.reviewOf(c.forReview(), c, func(site *project.Site) bool { return w.periodOf()[site.Key()] == c.period }); doubts != nil {
		out.WriteString("    review:\n")
		for _, doubt := range doubts {
			out.WriteString("      - " + mapping.Quote(printableDoubt(doubt)) + "\n")
		}
		w.result.ToReview = append(w.result.ToReview, name)
	}
	w.writeKeys(&out, c, description)
	w.write(out.String())
}

func printableDoubt(doubt string) string {
	return text.Printable(text.Clip(oneLine(doubt), maxReasonBytes))
}

// writeKeys puts the expression last. That key is required, so a file that is cut off inside a mapping does not load.
func (w *mappingWriter) writeKeys(out *yamlText, c *cpt, description string) {
	program := w.scopeFor(c.program, c)
	inScope := func(text source) string {
		return text.Rewrite(func(operand expr.Operand) string {
			if strings.EqualFold(operand.Path.Program, program) {
				return operand.Path.Segments[0].Name
			}
			return ""
		})
	}
	if description != "" {
		out.key("description", mapping.Quote(text.Clip(description, maxDescriptionBytes)), "")
	}
	out.key("period", duration.Format(c.period), c.whyPeriod)
	if program != "" {
		out.key("program", mapping.Quote(program), "")
	}
	if c.enable != nil {
		out.key("enable", mapping.Quote(inScope(c.enable)), "")
	}
	if c.rising {
		out.key("trigger", "rising", "the rung's ONS; a pulse shorter than the period can be missed")
	}
	out.key("dest", mapping.Quote(inScope(c.dest)), "")
	out.key("expression", mapping.Quote(inScope(c.expression)), "")
}

// describe makes one line of a rung's comment, without the rows of stars or dashes that frame it.
func describe(comment string) string {
	var words []string
	for word := range strings.FieldsSeq(text.Clip(comment, maxCommentBytes)) {
		if len(word) < 4 || strings.Trim(word, "*-=_#/~+.") != "" {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}

// scopeFor returns the program key of a mapping. The key is empty if the mapping uses no tag of the program. It is
// also empty if the mapping uses a controller tag, by way of an alias, that a program tag of the same name would hide.
func (x *exportImport) scopeFor(program string, c *cpt) string {
	hidden := func(o expr.Operand) bool {
		return o.Path.Program == "" && x.project.Declares(program, o.Path.Segments[0].Name)
	}
	inProgram := func(o expr.Operand) bool { return strings.EqualFold(o.Path.Program, program) }
	if operands := c.operands(); !slices.ContainsFunc(operands, inProgram) || slices.ContainsFunc(operands, hidden) {
		return ""
	}
	return program
}
