package plan

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

// name is a tag as a mapping spells it and, once it is resolved, as the project has it.
type name struct {
	logix.Lookup
	path    logix.Path
	program string // the program to look in first; empty for the controller's scope alone
	key     string // equal for all names of the same tag
	integer *name  // the integer that holds it, if the name is a bit
	// outerErr is the error of the lookup in the controller's scope, if neither that scope nor the program has the name.
	outerErr  error
	structure *name // the structure that holds it, if the name ends in PRE or ACC
	pinned    bool  // it has resolved to a program tag before, so it must never mean the controller tag
	isResult  bool  // it is a $Name, and not a tag
	isWarned  bool  // a check has already warned that a constant or a result has the same name
}

// nameTable gathers all the names of one controller, to resolve them together.
type nameTable struct {
	byText map[string]*name
	names  []*name
	pinned map[string]bool // see Request.ProgramTags
	job    *Job
}

// add returns the name for a path in the scope of a program. Equal spellings share one name.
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
			n.integer = t.add(program, path.WithoutBit())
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
		case errors.Is(found[i].Err, logix.ErrNoTag): // keep the first error, whose hint covers both scopes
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

// resolveAll resolves every name. It then also looks up the integer behind each alias of a single bit, and each structure
// that may be a timer.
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
		case base.HasBit && n.integer == nil:
			n.integer = t.add("", base.WithoutBit())
		case !base.HasBit && len(base.Segments) > 1 && isTimeMember(base.Segments[len(base.Segments)-1].Name):
			n.structure = t.add("", logix.Path{Program: base.Program, Segments: base.Segments[:len(base.Segments)-1]})
		}
	}
	limitSuggestions(first)
	return resolve(ctx, symbols, t.names[len(first):])
}

func isTimeMember(member string) bool {
	return strings.EqualFold(member, "PRE") || strings.EqualFold(member, "ACC")
}

// isTimerValue reports whether the name is a timer's PRE or ACC. A structure of unknown type is assumed to be a timer.
func (n *name) isTimerValue() bool {
	return n.structure != nil && n.Tag.Type == logix.DINT && (n.structure.Tag.Struct == "" || strings.EqualFold(n.structure.Tag.Struct, "TIMER"))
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

// programTag returns the key of the program tag with which the name would begin.
func (n *name) programTag() string {
	return logix.Path{Program: n.program, Segments: []logix.Segment{{Name: n.path.Segments[0].Name}}}.Key()
}

// base returns the path of a name that was found. If the name starts with an alias, the path starts with the base tag.
func (n *name) base() logix.Path {
	if n.Base != nil {
		return *n.Base
	}
	return n.Tag.Path
}

// bit returns the number of the name's bit within its integer, or -1 if the name is not read as a bit.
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

// scoped returns the name's path within its program, if it has one.
func (n *name) scoped() logix.Path {
	path := n.path
	if n.program != "" {
		path.Program = n.program
	}
	return path
}

// warnOfNamesake returns a warning if the operand reads a tag while a constant or a result has the same name, since the
// user may have forgotten the $. It warns once for each tag, and otherwise returns "".
func (s source) warnOfNamesake(m *mapping.Mapping) string {
	namesake, found := m.Namesake(*s.Operand)
	if !found || s.name.isWarned {
		return ""
	}
	s.name.isWarned = true
	return fmt.Sprintf("this reads the tag %s; %s, or rename the %s if the tag is meant", s.Text, namesake.Remedy(), namesake.Kind)
}

func (n *name) isBool() bool { return n.checkReadable() == nil && n.Tag.Type == logix.BOOL }

// checkReadable returns why the name cannot be an operand, or nil if it can.
func (n *name) checkReadable() error {
	if n.Err != nil || n.isResult {
		return n.Err
	}
	return n.Tag.CheckReadable()
}

// whole returns the name that is really read: for a bit, that is its integer. A bit then follows an earlier mapping's
// write of that integer.
func (n *name) whole() *name {
	if n.integer != nil && n.integer.Err == nil {
		return n.integer
	}
	return n
}

// rungNames are the names in one mapping.
type rungNames struct {
	reset, condition, subscripts, formula []source
	dest, valid                           *name         // without a Dest, dest is the mapping's own $Name if other mappings read that
	indexed                               *expr.Operand // Dest, if it has computed subscripts
}

// source is an operand with its name. The name is nil if the tag is on another controller.
type source struct {
	*expr.Operand
	name *name
}

// sources yields the operands in the order of [Operands].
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
		names.dest = t.add(m.Program, operand.Path)
		if operand.Indirect {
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
		sources[i].Operand = &operands[i]
		if !isRemote(m, operands[i]) {
			sources[i].name = t.addOperand(m.Program, &operands[i])
		}
	}
	return sources
}
