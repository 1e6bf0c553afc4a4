package expr

import "cptgw/logix"

// Program is an expression bound to a controller family and to types. It is
// immutable and safe for concurrent use.
//
// Its methods take one value for each of the expression's operands, in their
// order and of the compiled types.
type Program struct {
	tree     *tree
	shortcut []shortStep // may be nil
	types    []logix.Type
	family   logix.Family
	working  logix.Type
	dest     logix.Type
}

// Result is what a CPT instruction leaves behind.
type Result struct {
	Value logix.Value // as stored in Dest
	Flags Flags
	// Fault is the minor fault of type 4, code 4. A 5380 or 5580 is taken to
	// have Report Overflow Faults off.
	Fault bool
	// Invalid means that Value is no answer to the sum: a divisor was zero, the
	// result was NaN or infinite before or after the conversion to Dest, or such
	// a value became an integer on the way. Integer overflow is only Flags.V.
	Invalid bool
}

// Flags are the math status flags.
type Flags struct {
	N bool // S:N, the stored value is negative
	Z bool // S:Z, the stored value is zero
	V bool // S:V, a step overflowed or Dest cannot hold the result
}

// Compile checks the expression as the controller would, and picks its working
// type. Every problem is reported: the error joins one [*Error] for each.
func (e *Expression) Compile(options Options) (*Program, error) {
	c, err := newChecker(&e.tree, options)
	if err != nil {
		return nil, err
	}
	c.checkDest()
	c.checkSubscripts()
	c.checkArithmetic(e.root())
	if err := c.err(); err != nil {
		return nil, err
	}
	p := &Program{tree: &e.tree, types: recentTypes.copyOf(options.Types), family: options.Family, dest: options.Dest}
	p.working, _ = e.workingType(e.root(), p.types)
	if rank(p.dest) > rank(p.working) {
		p.working = p.dest
	}
	if p.dest == 0 {
		p.dest = p.working
	}
	p.shortcut = newShortcut(p)
	return p, nil
}

// Eval computes the result. It does not allocate.
func (p *Program) Eval(values []logix.Value) Result {
	return p.eval(values)
}

func (p *Program) store(v logix.Value) Result {
	m := p.machine()
	return m.store(v, p.dest)
}

func (p *Program) evalInFull(values []logix.Value) Result {
	m := p.machine()
	return m.store(m.eval(p.tree.root(), values), p.dest)
}

func (p *Program) machine() machine {
	return machine{tree: p.tree, family: p.family, working: p.working}
}

// Subscripts appends to buf every subscript of an operand, in the order of its
// Path.Subscripts, using only values[:operand]. The caller checks the array's
// bounds and loads that element into values[operand].
//
// It fails for an index that is negative or beyond a DINT, for a zero divisor,
// and for an overflow on a 5380 or 5580.
func (p *Program) Subscripts(operand int, values []logix.Value, buf []int) ([]int, error) {
	return p.tree.subscripts(p.family, operand, values, buf)
}

// Working returns the type in which every step is computed.
func (p *Program) Working() logix.Type { return p.working }

// Approximate reports whether the expression uses a function whose last digits
// may differ from a controller's: trigonometry, LN, LOG, or ** on floats or on a 5370 or 5570.
func (p *Program) Approximate() bool {
	_, found := p.tree.find(p.tree.root(), p.isApproximate)
	return found
}

// isApproximate counts an integer power on a 5570, since two owners of older controllers
// got 20119996 from 2012 * 10 ** 4 (PLCtalk thread 75391).
func (p *Program) isApproximate(n node) bool {
	return n.op.is(approximate) && (p.working.IsFloat() || p.family == logix.Family5570)
}
