package cip

import (
	"strings"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

// lookUpKnown is Lookup with no I/O. It also reports whether enough of the project has been read for
// the answer to be sure.
func (p *project) lookUpKnown(path logix.Path) (answer logix.Lookup, known bool) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	known = true
	resolve := func(path logix.Path) (catalog.Resolved, error) {
		switch tag, in := rootOf(path), p.scopes[strings.ToLower(path.Program)]; {
		case in == nil:
			known = known && p.scopes[""].done
		case in.done || tag.name == "" || in.has(tag.name):
		case in.refusal != nil:
			return catalog.Resolved{}, in.refusal
		default:
			known = false
		}
		found, err := catalog.Resolve(p, path, func(s *catalog.Struct) error {
			t := p.layouts[s]
			known = known && (t.loaded || t.err != nil)
			return t.err
		})
		if err != nil {
			return found, &lockedError{p, err}
		}
		return found, nil
	}
	found, err := resolve(path)
	switch answer = (logix.Lookup{Tag: found.Tag, Err: err}); {
	case err != nil:
	case !found.Root.MarkedAlias:
		answer.FaultBits = catalog.FaultBits(found, resolve)
	case p.aliases[keyOf(found.Root)] == nil:
		known = false
	default:
		p.aliases[keyOf(found.Root)].complete(&answer, resolve)
	}
	return answer, known
}
