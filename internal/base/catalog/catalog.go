// Package catalog models the tags and data types of a project, and resolves
// paths in it. The export reader fills a Catalog from a file, the simulator
// serves one, and the client keeps a leaner Directory of what a controller lists.
package catalog

import (
	"iter"
	"slices"
	"strings"

	"cptgw/logix"
)

// Field is a tag or a member: a name with a type.
type Field struct {
	Name   string
	Atomic logix.Type // 0 for a structure. A BOOL array is BOOL, with Dims in bits.
	Struct *Struct
	Dims   []int
	Access logix.Access

	// Members only. Offset and Bit are set where a layout is known.
	Hidden bool // hosts BOOL members, and cannot be named
	Offset int
	Bit    int
}

// Elements returns the number of elements in an array, and 1 for anything else.
func (f *Field) Elements() int {
	count := 1
	for _, size := range f.Dims {
		count *= size
	}
	return count
}

// Subscripts returns the subscripts of an array's element, given its number in storage order.
func Subscripts(element int, dims []int) []int {
	index := make([]int, len(dims))
	for i := len(dims) - 1; i >= 0; i-- {
		index[i], element = element%dims[i], element/dims[i]
	}
	return index
}

// Struct is a structured data type.
type Struct struct {
	Name    string
	Kind    Kind
	Members []Field
	Size    int // in bytes, where a layout is known
}

// Kind says where a structured type comes from.
type Kind uint8

// Only user-defined types may be read whole (1756-PM020, pages 37 and 38).
const (
	UserDefined Kind = iota
	AddOn
	Predefined // module-defined types too
)

// Tag is a tag in controller or program scope.
type Tag struct {
	Field
	Program  string
	Safety   bool
	Constant bool
	Feed     logix.Feed
	Instance uint32 // of its symbol, if a controller listed it
	// MarkedAlias means that a controller's list calls the tag an alias. It does not say of what.
	MarkedAlias bool
	// AliasFor is the base that an alias shares its value with. The alias's
	// own Field still describes its type.
	AliasFor *logix.Path
}

// Directory is what [Resolve] needs of a set of tags. Its methods are those of a Catalog.
type Directory interface {
	Find(program, name string) *Tag
	Tags() iter.Seq[*Tag]
	Programs() iter.Seq[string]
}

// Catalog is a set of tags by scope. The zero Catalog is empty and ready for use.
type Catalog struct {
	scopes   map[string]map[string]*Tag // by lower-case program, then name
	programs []string
	tags     []*Tag
}

// AddProgram makes a program known, even if it has no tags.
func (c *Catalog) AddProgram(name string) { c.scope(name) }

// Add adds a tag, or replaces the one of that name and scope.
func (c *Catalog) Add(tag *Tag) {
	scope, key := c.scope(tag.Program), strings.ToLower(tag.Name)
	if old := scope[key]; old != nil {
		c.tags[slices.Index(c.tags, old)] = tag
	} else {
		c.tags = append(c.tags, tag)
	}
	scope[key] = tag
}

func (c *Catalog) scope(program string) map[string]*Tag {
	key := strings.ToLower(program)
	if c.scopes[key] == nil {
		if c.scopes == nil {
			c.scopes = map[string]map[string]*Tag{}
		}
		c.scopes[key] = map[string]*Tag{}
		if program != "" {
			c.programs = append(c.programs, program)
		}
	}
	return c.scopes[key]
}

// Find returns a tag, or nil. An empty program means controller scope.
func (c *Catalog) Find(program, name string) *Tag {
	return c.scopes[strings.ToLower(program)][strings.ToLower(name)]
}

// Tags yields every tag in the order they were added.
func (c *Catalog) Tags() iter.Seq[*Tag] { return slices.Values(c.tags) }

// Programs yields the name of every program.
func (c *Catalog) Programs() iter.Seq[string] { return slices.Values(c.programs) }
