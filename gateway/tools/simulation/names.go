package simulation

import (
	"fmt"
	"slices"
)

// A result that mappings read as $Name has a tag's number, so that the reference can take it for
// a Dest. No controller has that tag, and nothing reads or writes it.

func (o operand) name() string {
	return fmt.Sprint("N", controllerName(o.controller), int(o.tag-name0))
}

// freeName returns the zero operand if there is none.
func (c *config) freeName(controller int) operand {
	for t := name0; t.isName(); t++ {
		if name := (operand{controller, t, false}); !slices.ContainsFunc(c.rungs, func(r rung) bool { return r.dest == name }) {
			return name
		}
	}
	return operand{}
}

// nameFor returns some name that a rung may read, or else the zero operand.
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

// mayRead keeps names out of circles, which no file may have.
func (r *rung) mayRead(o operand) bool {
	return !o.tag.isName() || !r.dest.tag.isName() || o.name() < r.dest.name()
}

func (r *rung) readsName(name operand) bool {
	sources := r.sources()
	return name.tag.isName() && slices.Contains(sources[:], name)
}

// withNamesBound leaves out the rungs that read a name which none has, and notes which names are read.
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
