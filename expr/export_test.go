package expr

import (
	"fmt"
)

// Shape writes the tree with every operator in parentheses.
func (e *Expression) Shape() string { return e.shape(e.root()) }

func (t *tree) shape(r ref) string {
	switch n := t.nodes[r]; {
	case n.op == opTag:
		return t.operand(int(n.left)).Text
	case n.op == opLiteral:
		return t.literals[n.left].String()
	case n.op.operands() == 1:
		return fmt.Sprintf("(%s %s)", n.op, t.shape(n.left))
	default:
		return fmt.Sprintf("(%s %s %s)", t.shape(n.left), n.op, t.shape(n.right))
	}
}

// HasShortcut reports whether Eval tries straight-line code first.
func (p *Program) HasShortcut() bool { return p.shortcut != nil }

// AssumedRules returns every assumed rule.
func AssumedRules() []Rule { return rules[:] }
