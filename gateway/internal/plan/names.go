package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// name is a tag as a mapping spells it and, once resolved, as the project has it.
type name struct {
	logix.Lookup
	path    logix.Path
	program string // the scope to try first
	key     string // equal for names of the same tag
	host    *name  // the integer, if the name is a bit of it
	// outerErr is the controller's answer, if neither it nor the program has the name.
	outerErr error
	holder   *name // the structure, if the name ends in PRE or ACC
	pinned   bool  // it has led to a program tag before, so it means no other
	isResult bool  // it is $Name, and no tag
	isWarned bool  // a check has told that a constant or a result has its name
}

// nameTable gathers all the names of one controller, to resolve them together.
type nameTable struct {
	byText map[string]*name
	names  []*name
	pinned map[string]bool // as Request.ProgramTags
	job    *Job
}

func (t *nameTable) add(program string, path logix.Path) *name {
	if path.Program != "" {
		program = ""
	}
	key := path.Key()
	if program != "" {
		key = strings.ToLower(program) + " " + key
	}
	n := t.byText[key]
	if n == nil {
		n = &name{path: path, program: program, key: key}
		n.pinned = program != "" && len(t.pinned) > 0 && t.pinned[n.programTag()]
		t.byText[key], t.names = n, append(t.names, n)
		if path.HasBit {
			n.host = t.add(program, path.WithoutBit())
		}
	}
	return n
}

// resolve looks each name up as Logix does: in its program, then in the controller.
func resolve(ctx context.Context, symbols Symbols, names []*name) error {
	found, err := lookUp(ctx, symbols, names, (*name).scoped)
	if err != nil {
		return err
	}
	var outer []*name
	for i, n := range names {
		n.Lookup = found[i]
		if n.program != "" && errors.Is(n.Err, logix.ErrNoTag) {
			outer = append(outer, n)
		}
	}
	if found, err = lookUp(ctx, symbols, outer, func(n *name) logix.Path { return n.path }); err != nil {
		return err
	}
	for i, n := range outer {
		switch {
		case errors.Is(found[i].Err, logix.ErrNoTag): // the first error stays, since its hint covers both scopes
			n.outerErr = found[i].Err
		case n.pinned:
			n.Err = fmt.Errorf("%s has gone from program %s, and the controller tag of that name is another tag; bring it back, or take program out of the mapping to use the controller's",
				n.path.Segments[0].Name, n.program)
		default:
			n.Lookup = found[i]
		}
	}
	for _, n := range names {
		if n.Err == nil && (n.program != "" || n.Base != nil) {
			n.key = n.base().Key()
		}
	}
	return nil
}

// resolveAll also finds the integers that aliases of single bits lead to, and the
// structures that may be timers.
func (t *nameTable) resolveAll(ctx context.Context, symbols Symbols) error {
	first := t.names
	if err := resolve(ctx, symbols, first); err != nil {
		return err
	}
	for _, n := range first {
		if n.Err != nil {
			continue
		}
		switch base := n.base(); {
		case base.HasBit && n.host == nil:
			n.host = t.add("", base.WithoutBit())
		case !base.HasBit && len(base.Segments) > 1 && isTimeMember(base.Segments[len(base.Segments)-1].Name):
			n.holder = t.add("", logix.Path{Program: base.Program, Segments: base.Segments[:len(base.Segments)-1]})
		}
	}
	limitSuggestions(first)
	return resolve(ctx, symbols, t.names[len(first):])
}

// limitSuggestions bounds the cost of wording the errors of missing tags. Each of those searches all the
// project's tags for a name to suggest, so it is worded once, and only as many search as a check can list.
func limitSuggestions(names []*name) {
	missing := 0
	for _, n := range names {
		if !errors.Is(n.Err, logix.ErrNoTag) {
			continue
		}
		if missing++; missing <= mapping.MaxProblems {
			n.Err = &noTagError{sync.OnceValue(n.Err.Error)}
			continue
		}
		path := n.path // so that the error does not keep the whole name alive
		n.outerErr = nil
		n.Err = &noTagError{func() string {
			return fmt.Sprintf("there is no tag %s; more than %d tags are missing, so check that this is the right project", path, mapping.MaxProblems)
		}}
	}
}

// noTagError is a [logix.ErrNoTag] that is put into words only when they are needed.
type noTagError struct{ words func() string }

func (e *noTagError) Error() string { return e.words() }

func (*noTagError) Unwrap() error { return logix.ErrNoTag }

func isTimeMember(member string) bool {
	return strings.EqualFold(member, "PRE") || strings.EqualFold(member, "ACC")
}

// isTime reports whether the name is a timer's PRE or ACC. A structure of unknown type is taken for a timer.
func (n *name) isTime() bool {
	return n.holder != nil && n.Tag.Type == logix.DINT && (n.holder.Tag.Struct == "" || strings.EqualFold(n.holder.Tag.Struct, "TIMER"))
}

// programTags returns the program tags that the names mean, or meant until they went missing.
func (t *nameTable) programTags() map[string]bool {
	tags := map[string]bool{}
	for _, n := range t.names {
		if n.pinned || n.program != "" && n.Err == nil && n.Tag.Path.Program != "" {
			tags[n.programTag()] = true
		}
	}
	return tags
}

func (n *name) programTag() string {
	return logix.Path{Program: n.program, Segments: []logix.Segment{{Name: n.path.Segments[0].Name}}}.Key()
}

// base returns the path of a name that was found, from the base tag if it starts with an alias.
func (n *name) base() logix.Path {
	if n.Base != nil {
		return *n.Base
	}
	return n.Tag.Path
}

// bit returns which bit of whole the name is, or -1.
func (n *name) bit() int8 {
	if n.whole() == n {
		return -1
	}
	return int8(n.base().Bit)
}

func lookUp(ctx context.Context, symbols Symbols, names []*name, pathOf func(*name) logix.Path) ([]logix.Lookup, error) {
	if len(names) == 0 {
		return nil, nil
	}
	paths := make([]logix.Path, len(names))
	for i, n := range names {
		paths[i] = pathOf(n)
	}
	return symbols.Lookup(ctx, paths)
}

func (n *name) scoped() logix.Path {
	path := n.path
	if n.program != "" {
		path.Program = n.program
	}
	return path
}

// warnOfNamesake returns, once for each tag, the warning that it is read and a constant or result of its name is not.
func (s source) warnOfNamesake(m *mapping.Mapping) string {
	namesake, found := m.Namesake(*s.Operand)
	if !found || s.name.isWarned {
		return ""
	}
	s.name.isWarned = true
	return fmt.Sprintf("this reads the tag %s; %s, or rename the %s if the tag is meant", s.Text, namesake.Remedy(), namesake.Kind)
}

// Missing is the names that a binding did not find.
type Missing struct{ names []*name }

func missingAmong(names []*name) *Missing {
	var missing Missing
	for _, n := range names {
		if n.Err != nil {
			missing.names = append(missing.names, &name{path: n.path, program: n.program, pinned: n.pinned})
		}
	}
	if len(missing.names) == 0 {
		return nil
	}
	return &missing
}

// AnyFound looks the names up again.
func (m *Missing) AnyFound(ctx context.Context, symbols Symbols) (bool, error) {
	err := resolve(ctx, symbols, m.names)
	return slices.ContainsFunc(m.names, func(n *name) bool { return n.Err == nil }), err
}

func (n *name) isBool() bool { return n.readable() == nil && n.Tag.Type == logix.BOOL }

// readable says why the name cannot be an operand.
func (n *name) readable() error {
	if n.Err != nil || n.isResult {
		return n.Err
	}
	return n.Tag.CheckReadable()
}

// whole returns the name that is read for n. A bit is taken from its integer,
// so that it follows an earlier mapping's result.
func (n *name) whole() *name {
	if n.host != nil && n.host.Err == nil {
		return n.host
	}
	return n
}

// rungNames are the names in one mapping.
type rungNames struct {
	reset, condition, subscripts, formula []source
	dest, valid                           *name         // the former is the mapping's own $Name, if others read that
	indexed                               *expr.Operand // Dest, if it has computed subscripts
}

// source is an operand with its name, which is nil if it is on another controller.
type source struct {
	*expr.Operand
	name *name
}

// sources yields them in the order of Operands.
func (r *rungNames) sources(yield func(source) bool) {
	for _, list := range [...][]source{r.reset, r.condition, r.subscripts, r.formula} {
		for _, s := range list {
			if !yield(s) {
				return
			}
		}
	}
}

func (t *nameTable) addRung(m *mapping.Mapping) (names rungNames) {
	texts := operandsByText(m)
	names.reset, names.condition = t.addSources(m, texts[0]), t.addSources(m, texts[1])
	names.formula, names.subscripts = t.addSources(m, texts[3]), t.addSources(m, texts[2])
	if m.Dest != nil {
		operand := m.DestOperand()
		if names.dest = t.add(m.Program, operand.Path); operand.Indirect {
			names.indexed = new(operand)
		}
	} else if m.IsNamed {
		names.dest = t.addResult(m)
	}
	if m.Valid != nil {
		names.valid = t.add(m.Program, *m.Valid)
	}
	return names
}

func (t *nameTable) addSources(m *mapping.Mapping, operands []expr.Operand) []source {
	sources := make([]source, len(operands))
	for i := range operands {
		if sources[i].Operand = &operands[i]; !isRemote(m, operands[i]) {
			sources[i].name = t.addOperand(m.Program, &operands[i])
		}
	}
	return sources
}
