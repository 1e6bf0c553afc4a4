package expr

import (
	"slices"

	"cptgw/logix"
)

// Program is an expression bound to a controller family and to types. It is
// immutable and safe for concurrent use.
//
// Its methods take one value for each of the expression's operands, in their
// order and of the compiled types.
type Program struct {
	tree     *tree
	shortcut []shortStep // nil if only the machine can run the expression
	// types holds the type of each operand. If the expression has an IF, the working types of its conditions
	// follow, indexed by node. A separate slice for those would make every Program half as large again.
	types   []logix.Type
	family  logix.Family
	working logix.Type
	dest    logix.Type
	wide    bool
}

// Result is what a CPT instruction leaves behind.
type Result struct {
	Value logix.Value // as stored in Dest
	Flags Flags
	// Fault is the minor fault of type 4, code 4. A 5380 or 5580 is taken to
	// have Report Overflow Faults off.
	Fault bool
	Doubts
}

// Doubts are the reasons not to trust the Value of a [Result]. They are grouped into one field for speed: the Go
// compiler keeps no struct of five fields in registers, and Eval would take half as long again.
type Doubts struct {
	// Invalid means that the calculation has no meaningful answer, for one of these reasons:
	//   - A divisor was zero.
	//   - The result was NaN or infinite, before or after the conversion to Dest.
	//   - A NaN or an infinity was converted to an integer on the way.
	//   - An aggregate, a CLAMP or a curve was given a NaN.
	//   - A CLAMP has its low limit above its high limit.
	//   - The condition of an IF is invalid, as a [Decision] can be.
	//
	// An integer overflow sets only Flags.V.
	Invalid bool
	// OutsideCurve means that a curve which does not clamp got an X outside its table.
	// Value is then computed with the Y of the nearer end.
	OutsideCurve bool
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
	c.checkConditions()
	if err := c.err(); err != nil {
		return nil, err
	}
	types := options.Types
	if e.hasChoices() {
		types = slices.Concat(types, make([]logix.Type, len(e.nodes)))
		e.typeConditions(types, types[len(e.operands):])
	}
	p := &Program{tree: &e.tree, types: cachedTypes.copyOf(types), family: options.Family, dest: options.Dest, wide: options.Wide}
	if p.wide {
		p.dest = logix.LREAL
	}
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

// Eval computes the result. It allocates only for a bit number that is out of range.
func (p *Program) Eval(values []logix.Value) Result {
	return p.eval(values)
}

// Store converts an LREAL for a Dest, as a CPT of that family would. It does not allocate.
// The result is Invalid, with no Value, if dest is not a type of number.
func Store(v float64, dest logix.Type, family logix.Family) Result {
	if !dest.IsNumber() {
		return Result{Doubts: Doubts{Invalid: true}}
	}
	m := machine{family: family, working: logix.LREAL}
	return m.store(m.floatResult(v, logix.LREAL), dest)
}

func (p *Program) store(v logix.Value) Result {
	m := p.machine()
	return m.store(v, p.dest)
}

func (p *Program) evalOnMachine(values []logix.Value) Result {
	m := p.machine()
	return m.store(m.eval(p.tree.root(), values), p.dest)
}

func (p *Program) machine() machine {
	return machine{tree: p.tree, family: p.family, working: p.working, conditionTypes: p.conditionTypes()}
}

func (p *Program) conditionTypes() []logix.Type { return p.types[len(p.tree.operands):] }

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
	has := func(root ref, working logix.Type) bool {
		_, found := p.tree.find(root, func(n node) bool { return p.isApproximate(n, working) })
		return found
	}
	for root := range p.tree.conditions() {
		if has(root, p.conditionTypes()[root]) {
			return true
		}
	}
	return has(p.tree.root(), p.working)
}

// isApproximate also counts an integer power on a 5570, because two owners of older controllers got 20119996 from 2012
// * 10 ** 4 (PLCtalk thread 75391).
func (p *Program) isApproximate(n node, working logix.Type) bool {
	return n.op.is(approximate) && (working.IsFloat() || p.family == logix.Family5570)
}
