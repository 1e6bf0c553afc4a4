package expr

import (
	"cmp"
	"math"
	"slices"

	"cptgw/logix"
)

// Warnings returns the common pitfalls that the expression has, such as an integer division. Each kind comes once, in
// the order of the source. They are worked out on each call.
func (p *Program) Warnings() []*Error {
	r := newWarningFinder(p.tree, p.tree.root(), p.types, p.working, p.dest)
	warnings := append(p.tree.conditionWarnings(p.types, p.conditionTypes()), r.zeroDivisor(), r.droppedFraction(), r.narrowDest(), r.maskInFloat(),
		cmp.Or(r.signedWithUnsigned(), r.destOfOtherSign()), r.signExtendedMask(), r.wideIntegerInReal(), r.reversedClamp())
	if !p.wide { // with Wide the user did not choose LREAL, and a 5570 would refuse the suggested 0.1L
		warnings = append(warnings, r.realLiteralInLreal())
	}
	return inSourceOrder(warnings)
}

// Warnings is as [Program.Warnings].
func (t *Test) Warnings() []*Error {
	return inSourceOrder(t.tree.conditionWarnings(t.types, t.working))
}

// conditionWarnings returns the first warning of each kind in the conditions of a tree, with nil for a kind that has
// none. A condition is a node that has a working type in conditionTypes.
func (t *tree) conditionWarnings(types, conditionTypes []logix.Type) []*Error {
	var kinds [6]*Error
	for i, working := range conditionTypes {
		if working == 0 {
			continue
		}
		r := newWarningFinder(t, ref(i), types, working, working)
		for kind, warning := range [...]*Error{r.zeroDivisor(), r.droppedFraction(), r.maskInFloat(), r.signedWithUnsigned(), r.logicOrder(), r.reversedClamp()} {
			kinds[kind] = cmp.Or(kinds[kind], warning)
		}
	}
	return kinds[:]
}

func inSourceOrder(warnings []*Error) []*Error {
	warnings = slices.DeleteFunc(warnings, func(w *Error) bool { return w == nil })
	slices.SortStableFunc(warnings, func(a, b *Error) int { return cmp.Compare(a.Offset, b.Offset) })
	return warnings
}

// warningFinder looks for pitfalls in the nodes under top. Each of its checks returns a warning or nil.
type warningFinder struct {
	*tree
	top           ref
	types         []logix.Type
	working, dest logix.Type
	intervals     map[ref]interval
}

func newWarningFinder(t *tree, top ref, types []logix.Type, working, dest logix.Type) *warningFinder {
	return &warningFinder{t, top, types, working, dest, map[ref]interval{}}
}

func (r *warningFinder) first(wanted func(node) bool) (node, bool) { return r.find(r.top, wanted) }

func (r *warningFinder) has(o op) bool {
	_, found := r.first(func(n node) bool { return n.op == o })
	return found
}

func (r *warningFinder) zeroDivisor() *Error {
	n, found := r.first(func(n node) bool { return (n.op == opDiv || n.op == opMod) && r.intervalOf(n.right) == interval{} })
	if !found {
		return nil
	}
	return r.errorAt(int(n.at), "%s always divides by zero, which is a minor fault; correct the divisor", r.text(n))
}

// droppedFraction warns of an integer division, unless MOD or TRUNC shows that the author means whole numbers.
func (r *warningFinder) droppedFraction() *Error {
	if r.working.IsFloat() || r.has(opMod) || r.has(opTrunc) {
		return nil
	}
	n, found := r.first(func(n node) bool {
		if n.op != opDiv {
			return false
		}
		a, b := r.intervalOf(n.left), r.intervalOf(n.right)
		isExact := b.isPoint() && (math.Abs(b.low) <= 1 || a.isPoint() && math.Mod(a.low, b.low) == 0)
		return !isExact
	})
	if !found {
		return nil
	}
	return r.errorAt(int(n.at), "%s is an integer division, which drops the fraction, as the controller does; if you want the fraction, write one number with a decimal point", r.text(n))
}

// narrowDest warns of a Dest that is narrower than the working type. It does not warn of Count + 1 into Count's own
// type, or where a mask or MOD makes the result fit.
func (r *warningFinder) narrowDest() *Error {
	if r.dest.Size() >= r.working.Size() {
		return nil
	}
	start := int(r.nodes[r.top].start)
	if r.dest.IsFloat() {
		return r.errorAt(start, "Dest is a REAL, which keeps only about 7 digits of this LREAL result; use an LREAL to keep them all")
	}
	_, canOutgrow := r.first(func(n node) bool {
		return n.op == opMul || n.op == opPower || n.op == opTag && r.types[n.left].Size() > r.dest.Size()
	})
	result, room := r.intervalOf(r.top), intervalOfType(r.dest)
	neverFits := result.low > room.high || result.high < room.low
	if result.within(room) || !canOutgrow && !neverFits {
		return nil
	}
	low, high := limits(r.dest)
	return r.errorAt(start, "Dest is %s, so a result outside %s to %s wraps around; use a wider Dest unless the result always fits", withArticle(r.dest), low, high)
}

// sides returns the one or two operands of an operator.
func sides(n node) []ref { return []ref{n.left, n.right}[:n.op.operands()] }

// maskInFloat warns of a bitwise operator in a float expression, unless the float holds every bit of its operands.
func (r *warningFinder) maskInFloat() *Error {
	if !r.working.IsFloat() {
		return nil
	}
	digits := floatDigits(r.working)
	exact := interval{-math.Ldexp(1, digits), math.Ldexp(1, digits)}
	n, found := r.first(func(n node) bool {
		return n.op.is(bitwise) && slices.ContainsFunc(sides(n), func(side ref) bool { return !r.intervalOf(side).within(exact) })
	})
	if !found {
		return nil
	}
	return r.errorAt(int(n.at), "%s is computed in %s, which keeps only the top %d bits of a large value; mask into an integer tag first",
		r.text(n), r.working, digits).assuming(ruleBitwiseInFloat)
}

func (r *warningFinder) signedWithUnsigned() *Error {
	if r.working != logix.UDINT && r.working != logix.ULINT {
		return nil
	}
	n, found := r.first(func(n node) bool {
		return n.op == opTag && r.types[n.left].IsSigned() || n.op == opLiteral && isNegative(r.literals[n.left])
	})
	if !found {
		return nil
	}
	return r.errorAt(int(n.start), "%s is signed and is used as %s, so a negative value becomes a huge one; use types of one kind",
		r.text(n), withArticle(r.working)).assuming(ruleNegativeToUnsigned)
}

// destOfOtherSign warns of a signed tag with an unsigned Dest, or the reverse, where the sizes alone would fit.
func (r *warningFinder) destOfOtherSign() *Error {
	if !r.working.IsInteger() || r.intervalOf(r.top).within(intervalOfType(r.dest)) {
		return nil
	}
	n, found := r.first(func(n node) bool {
		return n.op == opTag && r.types[n.left].Size() <= r.dest.Size() && !intervalOfType(r.types[n.left]).within(intervalOfType(r.dest))
	})
	if !found {
		return nil
	}
	low, high := limits(r.dest)
	return r.errorAt(int(n.start), "%s is %s and Dest is %s, so a result outside %s to %s wraps around; use types of one kind",
		r.text(n), withArticle(r.types[n.left]), withArticle(r.dest), low, high).assuming(ruleSignChangeStore)
}

// signExtendedMask warns that a negative SINT or INT enters a bitwise operator with its higher bits set, unless the
// other operand or a narrow Dest cuts those bits off.
func (r *warningFinder) signExtendedMask() *Error {
	if !r.working.IsInteger() {
		return nil
	}
	for n := range r.walk(r.top) {
		if !n.op.is(bitwise) {
			continue
		}
		for i, side := range sides(n) {
			value := r.nodes[side]
			t := r.typeOf(value, r.types)
			if !t.IsSigned() || t.Size() >= min(r.dest.Size(), r.working.Size()) || r.intervalOf(side).low >= 0 {
				continue
			}
			if n.op == opAnd && r.intervalOf(sides(n)[1-i]).within(interval{0, math.Ldexp(1, width(t)) - 1}) {
				continue
			}
			return r.errorAt(int(value.start), "%s is %s, and when negative it enters %s with every higher bit set; mask those bits off first",
				r.text(value), withArticle(t), n.op).assuming(ruleBitwiseSignExtends)
		}
	}
	return nil
}

func (r *warningFinder) realLiteralInLreal() *Error {
	if r.working != logix.LREAL {
		return nil
	}
	n, found := r.first(func(n node) bool {
		return n.op == opLiteral && r.literals[n.left].Type() == logix.REAL &&
			logix.Lreal(r.literals[n.left].Float64()).String() != r.literals[n.left].String()
	})
	if !found {
		return nil
	}
	value, remedy := r.literals[n.left], "write "+r.text(n)+"L"
	if r.isNamed(n) {
		remedy = "put an L after the number in its definition"
	}
	return r.errorAt(int(n.start), "%s is a REAL, so in this LREAL expression it is %s; %s", r.text(n), logix.Lreal(value.Float64()), remedy)
}

// wideIntegerInReal warns that a LINT or ULINT loses digits in a REAL expression. It does not warn of DINTs: nearly
// every scaling has one, and few of them pass 16777216.
func (r *warningFinder) wideIntegerInReal() *Error {
	n, found := r.first(func(n node) bool { return n.op == opTag && r.types[n.left].Size() == 8 })
	if !found || r.working != logix.REAL {
		return nil
	}
	return r.errorAt(int(n.start), "%s is %s, and this REAL expression keeps only about 7 of its digits; write one number as an LREAL, such as 1.0L",
		r.text(n), withArticle(r.types[n.left]))
}

// logicOrder warns of a mix of &&, ^^ and || without parentheses, unless reading from left to right gives the same
// grouping.
func (r *warningFinder) logicOrder() *Error {
	n, found := r.first(func(n node) bool {
		return n.op.isLogical() && r.nodes[n.right].op.isLogical() && r.nodes[n.right].form == bare
	})
	if !found {
		return nil
	}
	inner := r.nodes[n.right]
	return r.errorAt(int(inner.at), "%s is taken before %s; add parentheses to make sure", inner.op, n.op).assuming(ruleLogicOrder)
}

func (r *warningFinder) reversedClamp() *Error {
	n, found := r.first(func(n node) bool {
		return n.op == opClamp && r.intervalOf(r.input(n, 1)).low > r.intervalOf(r.input(n, 2)).high
	})
	if !found {
		return nil
	}
	return r.errorAt(int(n.at), "%s has its low limit above its high limit, so it never has a result; write CLAMP(x, low, high)", r.text(n))
}
