// Package project reads Studio 5000 exports, L5X and L5K (1756-RM014), into
// tags, data types, stored values and logic.
//
// Each format has a streaming reader that only collects declarations. Linking
// then gives names their types and aliases their bases, so the order of a file
// does not matter.
package project

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// Project is what one export holds. It is read-only, and safe for concurrent
// use. Its text comes from the export: escape it before showing it.
type Project struct {
	Whole    bool  // a whole controller, not a program, routine, rung or Add-On Instruction
	Slot     uint8 // the controller's own slot; 0 unless HasSlot
	HasSlot  bool
	Tasks    []*Task
	Programs []*Program
	AddOns   []*AddOn

	identity    logix.Identity
	isL5K       bool
	keepValues  bool
	catalog     catalog.Catalog
	tags        []*tagDecl
	tagsByName  map[scopedName]*tagDecl
	types       typeSet
	addOns      map[string]*AddOn // by lower-case name
	connections []connection
	received    map[string][]target // the tags that a MSG's reply is written to, by the lower-case name of its MESSAGE tag

	indexWrites sync.Once
	writes      *useIndex // of all programs; built on first use
}

// Option changes how an export is read.
type Option uint8

// SkipValues leaves out the stored values, which only a simulator needs.
const SkipValues Option = 1

// Open reads an L5X or L5K file.
func Open(file string, options ...Option) (*Project, error) {
	source, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	if info, err := source.Stat(); err == nil && info.Size() > maxExportBytes {
		return nil, withPosition(file, errTooLarge)
	}
	return Read(file, source, options...)
}

// Read is Open for a stream. The name is for messages.
func Read(name string, source io.Reader, options ...Option) (*Project, error) {
	p := &Project{
		keepValues: !slices.Contains(options, SkipValues),
		tagsByName: map[scopedName]*tagDecl{},
		types:      newTypeSet(),
		addOns:     map[string]*AddOn{},
		received:   map[string][]target{},
	}
	if err := p.read(source); err != nil {
		return nil, withPosition(name, err)
	}
	if err := p.link(); err != nil {
		return nil, withPosition(name, err)
	}
	return p, nil
}

// Identity returns the project's name and processor. Model and Family are
// zero where the export does not name the processor.
func (p *Project) Identity() logix.Identity { return p.identity }

// Catalog returns the tags and data types. It lacks aliases whose base is not
// in the export. An alias's AliasFor never names another alias.
func (p *Project) Catalog() *catalog.Catalog { return &p.catalog }

// Lookup answers for each path as a controller with this project would. Unlike
// a controller, it also knows the tags whose External Access is None.
func (p *Project) Lookup(_ context.Context, paths []logix.Path) ([]logix.Lookup, error) {
	answers := make([]logix.Lookup, len(paths))
	for i, path := range paths {
		answers[i] = p.lookUp(path)
	}
	return answers, nil
}

func (p *Project) lookUp(path logix.Path) logix.Lookup {
	found, err := p.resolveUsable(path)
	answer := logix.Lookup{Tag: found.Tag, Err: err}
	if err == nil && found.Root.AliasFor != nil {
		base := catalog.Rebase(found.Path, *found.Root.AliasFor)
		answer.Base = &base
		found, err = p.resolve(base)
	}
	if err == nil {
		answer.FaultBits = catalog.FaultBits(found, p.resolve)
	}
	return answer
}

// Tag returns what one path names.
func (p *Project) Tag(path logix.Path) (logix.Tag, error) {
	found, err := p.resolveUsable(path)
	return found.Tag, err
}

// resolveUsable is resolve, with a better error for a module's tag or a broken alias, which are not in the catalog.
func (p *Project) resolveUsable(path logix.Path) (catalog.Resolved, error) {
	if len(path.Segments) > 0 {
		name := path.Segments[0].Name
		switch tag := p.find(path.Program, name); {
		case tag == nil && strings.Contains(name, ":"):
			return catalog.Resolved{}, fmt.Errorf("%w: the export does not describe the module tag %s; %s", logix.ErrNoTag, name, p.AdviceOnMissing())
		case tag != nil && tag.broken != nil:
			// This must not be ErrNoTag, or the caller would go on to a controller tag of the same name.
			return catalog.Resolved{}, tag.broken
		}
	}
	return p.resolve(path)
}

// Declares reports whether a scope has a tag of that name, usable or not.
// An empty program means controller scope.
func (p *Project) Declares(program, name string) bool { return p.find(program, name) != nil }

// Overwritten says why the controller itself would overwrite a value written to the path, and what to do about it.
// It is empty unless the path is a module's input, a consumed tag, or an alias of either.
// The path names its program, if it has one. The export need not describe the module.
func (p *Project) Overwritten(path logix.Path) string {
	tag := logix.Tag{Path: path}
	if declared := p.find(path.Program, path.Segments[0].Name); declared != nil {
		tag.Feed = declared.Feed
	}
	if !tag.IsFed() {
		return ""
	}
	return tag.CheckKeepsValue().Error()
}

// AddOn returns the Add-On Instruction of that name, or nil.
func (p *Project) AddOn(name string) *AddOn { return p.addOns[strings.ToLower(name)] }

func (p *Project) warn(format string, args ...any) {
	p.identity.Warnings = append(p.identity.Warnings, fmt.Sprintf(format, args...))
}

func (p *Project) setProcessor(name, major, minor string) {
	p.identity.Model, p.identity.Revision = name, major
	if major != "" && minor != "" {
		p.identity.Revision += "." + minor
	}
	family, warning := catalog.Family(name, 0)
	switch p.identity.Family = family; {
	case warning != "":
		p.warn("%s", warning)
	case family == 0 && name != "":
		p.warn("the processor %s is not one that cptgw knows; set family yourself", text.Printable(name))
	}
}
