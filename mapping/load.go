package mapping

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"time"

	"go.yaml.in/yaml/v3"

	"cptgw/expr"
	"cptgw/internal/base/text"
)

const (
	currentVersion = 1
	maxFileBytes   = 64 << 20
	maxMappings    = 200_000
)

// Load reads a configuration file. The error is [Problems] when the content is at fault.
func Load(file string) (*Config, error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, fmt.Errorf("cannot read the configuration: %w", err)
	}
	defer f.Close()
	return Parse(file, f)
}

// Parse is [Load] for a reader. The name stands for the file in positions.
func Parse(name string, r io.Reader) (*Config, error) { return new(Config).ParseAddition(name, r) }

// ParseAddition is [Parse] for a file that is to be merged into c. Its mappings
// can use the constants, functions, curves and results of c, which stays as it is.
func (c *Config) ParseAddition(name string, r io.Reader) (*Config, error) {
	src, err := readSource(name, r)
	if err != nil {
		return nil, err
	}
	return c.load(src, pieceMarks)
}

// ParseDraft is [Parse] for a file whose curves are still to be added. It accepts calls of
// unknown functions, and returns their names. The result is for editing, and must never run.
func ParseDraft(name string, r io.Reader) (draft *Config, undefined []string, err error) {
	src, err := readSource(name, r)
	if err != nil {
		return nil, nil, err
	}
	l := new(Config).newLoader(src)
	l.isDraft = true
	if draft, err = l.load(pieceMarks); err != nil {
		return nil, nil, err
	}
	return draft, draft.Library.Undefined(), nil
}

func (c *Config) load(src *source, marksPerPiece int) (*Config, error) {
	return c.newLoader(src).load(marksPerPiece)
}

func (c *Config) newLoader(src *source) *loader {
	return &loader{
		source: src, origin: &origin{file: src.file}, baseMappings: c.Mappings,
		config: &Config{File: src.file, Zone: time.Local, Library: c.Library}, controllers: map[string]*Controller{}, reported: map[problemKey]bool{},
	}
}

func (l *loader) load(marksPerPiece int) (*Config, error) {
	l.readDocument(cutIntoPieces(l.text, marksPerPiece))
	if !l.stopped {
		l.expandBlocks()
	}
	if !l.stopped {
		l.checkAcrossEntries()
	}
	l.problems.sort()
	if len(l.problems) > 0 {
		return nil, l.problems
	}
	l.config.Warnings.sort()
	return l.config, nil
}

// loader holds what is needed only while a file is read.
type loader struct {
	*source
	origin       *origin
	config       *Config
	pending      []pendingMapping
	baseMappings []*Mapping             // of the configuration that the file adds to
	controllers  map[string]*Controller // by name in lower case
	top          entry
	// controllersInDoubt is set if a mistake hides the name of a controller. References to controllers are then not
	// checked, since a correct one could be reported as unknown.
	controllersInDoubt bool
	// namesInDoubt is set if a mistake hides the name of a constant, function or curve. The mappings are then not read,
	// since each one that uses the name would be reported too.
	namesInDoubt bool
	isDraft      bool // see [ParseDraft]

	dests, expressions parsedTexts[expr.Expression]
	conditions         parsedTexts[expr.Condition]

	mappingCount  int   // with every item of for_each
	expandedBytes int64 // the size of all items of for_each, written out

	warnedOfCodePage bool

	problems Problems
	reported map[problemKey]bool
	stopped  bool // the rest of the file is not looked at
}

// problemKey identifies a problem, so that it is reported only once. Without it, a mistake under an anchor would be
// reported for each alias, and a mistake in a block for each item.
type problemKey struct {
	at   Position
	what string // the message, only in a block: its items can have different mistakes in one place
}

func (l *loader) report(p Problem) { l.reportOnce(p, problemKey{at: p.Position}) }

func (l *loader) reportIn(entry places, k key, err error) {
	p := entry.problem(k, err)
	m := problemKey{at: p.Position}
	if entry.origin.block != nil {
		m.what = err.Error()
	}
	l.reportOnce(p, m)
}

func (l *loader) reportOnce(p Problem, m problemKey) {
	if l.stopped || l.reported[m] {
		return
	}
	l.reported[m] = true
	if len(l.problems) == MaxProblems {
		p.Message, p.Excerpt = tooManyProblems, ""
		p.Position = l.end()
		l.stopped = true
	}
	l.problems = append(l.problems, p)
}

func (l *loader) reportAt(n *yaml.Node, format string, args ...any) {
	l.report(l.problemAt(n.Line, n.Column, format, args...))
}

func (l *loader) warnAt(n *yaml.Node, format string, args ...any) {
	warning := l.problemAt(n.Line, n.Column, format, args...)
	warning.Warning = true
	l.config.Warnings = append(l.config.Warnings, warning)
}

// abort stops reading the file, and replaces the problems found so far with these. It is for a mistake that makes the
// others meaningless, such as broken YAML.
func (l *loader) abort(problems ...Problem) {
	if !l.stopped {
		l.problems, l.stopped = problems, true
	}
}

func (s *source) problemAt(line, column int, format string, args ...any) Problem {
	return Problem{Position: Position{s.file, line, column}, Message: text.Printable(fmt.Sprintf(format, args...))}
}

// readPiece reads the top-level keys in one piece of the file. Continues is the key of the list in which the piece
// starts, or keyNone for the first piece.
func (l *loader) readPiece(root *yaml.Node, continues key) {
	if root.Kind != yaml.MappingNode {
		l.abort(l.explainNoConfiguration(root))
		return
	}
	switch continues {
	case keyNone:
		l.top = entry{loader: l, section: topSection, node: root}
	case keyMappings:
		l.readMappings(root.Content[1])
		fallthrough
	default:
		root.Content = root.Content[2:]
	}
	before := l.top.values
	l.top.collect(root, 0)
	l.namesInDoubt = l.namesInDoubt || l.top.faulty[keyConstants] || l.top.faulty[keyFunctions] || l.top.faulty[keyCurves]
	isNew := func(k key) bool { return before[k] == nil && l.top.values[k] != nil }
	if isNew(keyVersion) {
		l.readVersion()
	}
	if isNew(keyControllers) {
		l.readControllers(l.top.values[keyControllers])
	}
	if isNew(keyMappings) {
		l.readMappings(l.top.values[keyMappings])
	}
	if isNew(keyListen) {
		l.config.Listen = readKey(&l.top, keyListen, "", parseListen)
	}
	if isNew(keyTimeZone) {
		l.readZone()
	}
}

func (l *loader) readVersion() {
	written, ok := l.top.text(keyVersion)
	if !ok {
		return
	}
	n := l.top.values[keyVersion]
	switch version, err := strconv.ParseFloat(written, 64); {
	case err == nil && version > currentVersion:
		l.abort(l.problemAt(n.Line, n.Column,
			"this configuration is version %s, and this cptgw reads version %d; upgrade cptgw", abridged(written), currentVersion))
	case err != nil || version != currentVersion:
		l.reportAt(n, "%s is not a version; write version: %d, or leave it out", quoted(written), currentVersion)
	}
}

// items returns the entries of a list. No value at all is an empty list.
func (l *loader) items(k key, list *yaml.Node) (items []*yaml.Node, ok bool) {
	if list.Kind == yaml.SequenceNode || isBlank(list) {
		return list.Content, true
	}
	l.reportAt(list, "%s must be a list; start each entry on a new line with a dash and a space, as in %s", k, keys[k].example)
	return nil, false
}

func (l *loader) checkAcrossEntries() {
	start := l.top.node
	if len(l.config.Controllers) == 0 {
		if !l.controllersInDoubt && !l.top.faulty[keyControllers] {
			l.reportAt(start, "there are no controllers; add a controllers list whose entries have a name and an address")
		}
		return
	}
	l.config.Mappings = make([]*Mapping, len(l.pending))
	for i, d := range l.pending {
		l.bindControllers(d)
		l.config.Mappings[i], d.Index = d.Mapping, i
	}
	l.checkWriters()
	l.checkRepeats()
	l.assignNames()
	l.bindResults()
	l.completeOverTime()
	if len(l.pending) == 0 {
		if list := l.top.values[keyMappings]; list != nil {
			start = list
		}
		l.warnAt(start, "there are no mappings, so nothing is computed; add a mappings list whose entries have a dest and an expression")
	}
}
