package expr

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"

	"cptgw/logix"
)

// curveTable is the checked points of a curve.
type curveTable struct {
	points []Point
	clamp  bool
}

func (c Curve) defineIn(b *builder) {
	name := &tree{source: c.Name}
	d := b.declare(curveKind, c.Name, name)
	switch {
	case d == nil:
		return
	case len(c.Points) < 2:
		b.refuseName(name.errorAt(0, "a curve needs at least 2 points, and %s has %d; write them like [[0, 0], [100, 42.5]]", c.Name, len(c.Points)))
		return
	}
	content := fmt.Appendf(make([]byte, 0, 8+16*len(c.Points)), "%t ", c.Clamp)
	for i, point := range c.Points {
		if reason := c.whyNotPoint(i); reason != "" {
			b.problems = append(b.problems, DefinitionError{b.index, InPoint, i, name.errorAt(0, "point %d of %s %s", i+1, c.Name, reason)})
			return
		}
		content = binary.BigEndian.AppendUint64(content, math.Float64bits(point.X))
		content = binary.BigEndian.AppendUint64(content, math.Float64bits(point.Y))
	}
	d.table, d.isRefused = &curveTable{slices.Clone(c.Points), c.Clamp}, false
	d.setDigest(content)
}

func (c Curve) whyNotPoint(i int) string {
	point := c.Points[i]
	for _, f := range [...]float64{point.X, point.Y} {
		// Within the range of a REAL, no step of the interpolation can overflow.
		if !(math.Abs(f) <= math.MaxFloat32) {
			return fmt.Sprintf("has the value %s; use a finite number that fits a REAL", logix.Lreal(f))
		}
	}
	if i > 0 && point.X <= c.Points[i-1].X {
		return fmt.Sprintf("has X = %s, and the point before it has %s; X must rise, so sort the points and give each X once",
			logix.Lreal(point.X), logix.Lreal(c.Points[i-1].X))
	}
	return ""
}

// curveCall = name "(" expression ")"
func (p *parser) curveCall(d *definition) ref {
	at := p.pos
	x := p.arguments(d.name, "x", 1, func(int) ref { return p.expression() })
	return p.add(opCurve, at, x[0], p.addCurve(d))
}

func (p *parser) addCurve(d *definition) ref {
	ext := p.extend()
	ext.curves = append(ext.curves, d)
	return ref(len(ext.curves) - 1)
}

func (t *tree) curveOf(n node) *definition { return t.extensions.curves[n.right] }

// around returns the points on either side of x. It returns one point twice if x is at that point or beyond that end.
//
// The table holds 64-bit numbers, and the REAL 0.1 is a little more than the 0.1 of a table. So the REAL that is
// nearest to a point's X counts as being at that point. Such a REAL is never outside the table, even after it has been
// converted to an LREAL.
func (t *curveTable) around(x logix.Value) (below, above Point, isOutside bool) {
	f := x.Float64()
	next := sort.Search(len(t.points), func(i int) bool { return t.points[i].X > f })
	below, above = t.points[max(next-1, 0)], t.points[min(next, len(t.points)-1)]
	isReal := x.Type() == logix.REAL
	switch {
	case below == above:
		isOutside = f < min(below.X, asReal(below.X)) || f > max(below.X, asReal(below.X))
	case f == below.X || isReal && f == asReal(below.X):
		above = below
	case isReal && f == asReal(above.X):
		below = above
	}
	return below, above, isOutside
}

func asReal(f float64) float64 { return float64(float32(f)) }

// evalCurve interpolates in 64 bits, and rounds once to the working type.
func (m *machine) evalCurve(step *tracedStep, values []logix.Value) {
	step.left = m.eval(step.node.left, values)
	x, t, before := step.left.Float64(), m.curveOf(step.node).table, m.overflows
	y := math.NaN()
	if step.hasNoAnswer = math.IsNaN(x); !step.hasNoAnswer {
		below, above, isOutside := t.around(step.left)
		if y = below.Y; below != above {
			y += (x - below.X) * (above.Y - below.Y) / (above.X - below.X)
		}
		step.outsideCurve = isOutside && !t.clamp
		m.outsideCurve = m.outsideCurve || step.outsideCurve
	}
	step.result = m.floatResult(y, m.working)
	step.overflowed = m.overflows > before
}

func (p Point) String() string { return fmt.Sprintf("[%s, %s]", logix.Lreal(p.X), logix.Lreal(p.Y)) }

// describe says where in the table x lies.
func (t *curveTable) describe(x logix.Value) string {
	switch below, above, isOutside := t.around(x); {
	case math.IsNaN(x.Float64()):
		return "NaN is on no curve"
	case isOutside && t.clamp:
		return fmt.Sprintf("%s is outside the table, and is clamped to %s", x, below)
	case isOutside:
		return fmt.Sprintf("%s is outside the table, which ends at %s", x, below)
	case below == above:
		return fmt.Sprintf("%s is at the point %s", x, below)
	default:
		return fmt.Sprintf("%s is between %s and %s", x, below, above)
	}
}

func (a stepDescriber) describeOutside(step tracedStep) string {
	d := a.curveOf(step.node)
	points := d.table.points
	x := a.nodes[step.node.left]
	subject := a.describeValue(x) + ", and the curve " + d.name
	if _, notNumber := strconv.ParseFloat(a.text(x), 64); notNumber == nil && x.op != opTag {
		subject = a.text(x) + " is outside the curve " + d.name + ", which"
	}
	return fmt.Sprintf("%s goes only from %s to %s; extend its table, or give it outside: clamp",
		subject, logix.Lreal(points[0].X), logix.Lreal(points[len(points)-1].X))
}
