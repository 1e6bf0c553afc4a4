package simulation

import (
	"fmt"
	"slices"
)

// A result that mappings read as $Name gets a tag number, so that the reference can treat it as a Dest. No controller has
// that tag, and no request reads or writes it.

func (o operand) name() string {
	return fmt.Sprint("N", controllerName(o.controller), int(o.tag-name0))
}

// freeName returns a $Name that no rung has yet, or the zero operand if all are taken.
func (c *config) freeName(controller int) operand {
	for t := name0; t.isName(); t++ {
		if name := (operand{controller, t, false}); !slices.ContainsFunc(c.rungs, func(r rung) bool { return r.dest == name }) {
			return name
		}
	}
	return operand{}
}

// nameFor returns a $Name that the rung may read, or the zero operand if there is none.
func (d dice) nameFor(c *config, r *rung) operand {
	names := []operand{}
	for _, other := range c.rungs {
		if other.dest.tag.isName() && r.mayRead(other.dest) {
			names = append(names, other.dest)
		}
	}
	if len(names) == 0 {
		return operand{}
	}
	return pick(d, names...)
}

// mayRead lets a $Name read only the names that sort before it, because a file may not have a circle of names.
func (r *rung) mayRead(o operand) bool {
	return !o.tag.isName() || !r.dest.tag.isName() || o.name() < r.dest.name()
}

func (r *rung) readsName(name operand) bool {
	sources := r.sources()
	return name.tag.isName() && slices.Contains(sources[:], name)
}

// withNamesBound leaves out the rungs that read a $Name which no rung has, and marks the names that no rung reads.
func withNamesBound(rungs []rung) []rung {
	for i := 0; i < len(rungs); i++ {
		sources := rungs[i].sources()
		if slices.ContainsFunc(sources[:], func(o operand) bool {
			return o.tag.isName() && !slices.ContainsFunc(rungs, func(r rung) bool { return r.dest == o })
		}) {
			reader := rungs[i]
			rungs, i = slices.DeleteFunc(rungs, reader.goesWith), -1
		}
	}
	for i := range rungs {
		name := rungs[i].dest
		rungs[i].isUnread = name.tag.isName() && !slices.ContainsFunc(rungs, func(r rung) bool { return r.readsName(name) })
	}
	return rungs
}
