package expr

import (
	"maps"
	"slices"
	"strings"
)

// NewDraftLibrary is [NewLibrary] for a file whose curves are still to be added. A text may call any unknown function,
// and the library notes the name for [Library.Undefined].
//
// Parsing therefore changes the library, so only one goroutine may use it. Its texts serve only to find other
// mistakes, and must never be evaluated.
func NewDraftLibrary(definitions []Definition) (*Library, []DefinitionError) {
	return build(&Library{undefined: map[string]string{}}, definitions)
}

// Undefined returns the unknown functions that a draft's texts have called so far, in sorted order.
func (l *Library) Undefined() []string { return slices.Sorted(maps.Values(l.undefined)) }

// undefinedCall reads the call of an unknown function. A draft library accepts it with any number of values, since it
// could become a curve or a function. SUM stands in for it in the tree.
func (p *parser) undefinedCall(name string) ref {
	if p.library == nil || p.library.undefined == nil {
		p.failUnknownFunction(name)
	}
	p.library.undefined[strings.ToUpper(name)] = name
	return p.aggregate(opSum)
}
