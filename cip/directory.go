package cip

import (
	"hash/maphash"
	"iter"
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// symbolTable holds the tags of one scope. A gateway keeps every tag that its
// controllers have listed, used or not, so a tag takes some 70 bytes here and no pointer.
type symbolTable struct {
	names   strings.Builder // end to end
	symbols []symbol
	byHash  map[uint32]int32 // indexes symbols by the hash of the lower-case name; on a collision, by the next free hash
	used    []bool           // for each symbol, whether a Lookup has returned it; may be shorter than symbols
}

type symbol struct {
	instance  uint32
	address   uint32
	dims      [3]uint32
	nameStart uint32
	word      wire.TypeWord
	nameSize  uint8
	access    logix.Access
	isAlias   bool
}

var nameSeed = maphash.MakeSeed()

// search returns the symbol of that name, or nil, and the key in byHash that it has or would get.
func (t *symbolTable) search(name string) (found *symbol, at uint32) {
	for hash := uint32(maphash.String(nameSeed, strings.ToLower(name))); ; hash++ {
		i, taken := t.byHash[hash]
		if !taken {
			return nil, hash
		}
		if s := &t.symbols[i]; strings.EqualFold(t.nameOf(s), name) {
			return s, hash
		}
	}
}

func (t *symbolTable) nameOf(s *symbol) string { return t.names.String()[s.nameStart:][:s.nameSize] }

func (t *symbolTable) has(name string) bool {
	found, _ := t.search(name)
	return found != nil
}

func (t *symbolTable) setUsed(name string, isUsed bool) {
	if found, hash := t.search(name); found != nil {
		t.used = append(t.used, make([]bool, len(t.symbols)-len(t.used))...)
		t.used[t.byHash[hash]] = isUsed
	}
}

func (t *symbolTable) isUsed(name string) bool {
	found, hash := t.search(name)
	return found != nil && int(t.byHash[hash]) < len(t.used) && t.used[t.byHash[hash]]
}

// add keeps the first symbol of each name.
func (t *symbolTable) add(listed wire.Symbol) {
	known, hash := t.search(string(listed.Name))
	if known != nil {
		return
	}
	if t.byHash == nil {
		t.byHash = map[uint32]int32{}
	}
	t.byHash[hash] = int32(len(t.symbols))
	t.symbols = append(t.symbols, symbol{
		instance: listed.Instance, dims: listed.Dims, word: listed.Type, access: listed.Access,
		address: listed.Address, isAlias: listed.IsAlias,
		nameStart: uint32(t.names.Len()), nameSize: uint8(len(listed.Name)),
	})
	t.names.Write(listed.Name)
}

// Find, Tags and Programs make the project a [catalog.Directory].
func (p *project) Find(program, name string) *catalog.Tag {
	if in := p.scopes[strings.ToLower(program)]; in != nil {
		if s, _ := in.search(name); s != nil {
			return p.tagOf(in, s)
		}
	}
	return nil
}

func (p *project) Tags() iter.Seq[*catalog.Tag] {
	return func(yield func(*catalog.Tag) bool) {
		for _, in := range p.scopesInOrder {
			for i := range in.symbols {
				if !yield(p.tagOf(in, &in.symbols[i])) {
					return
				}
			}
		}
	}
}

func (p *project) Programs() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, in := range p.scopesInOrder {
			if in.program != "" && !yield(in.program) {
				return
			}
		}
	}
}

func (p *project) tagOf(in *scope, s *symbol) *catalog.Tag {
	dims := s.dims[:s.word.Dimensions()]
	if p.learnsTypes() {
		dims = nil
	}
	tag := &catalog.Tag{Program: in.program, Instance: s.instance, MarkedAlias: s.isAlias, Field: p.field(in.nameOf(s), s.word, dims)}
	tag.Access = s.access
	return tag
}
