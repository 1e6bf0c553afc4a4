package mapping

import (
	"strconv"

	"go.yaml.in/yaml/v3"

	"cptgw/expr"
)

// MaxPoints is the limit of one curve.
const MaxPoints = 100_000

// curve reads a list of points, or the keys points and outside.
func (d *definitionReader) curve(name string, n *yaml.Node) definition {
	curve, list := expr.Curve{Name: name}, n
	if n.Kind == yaml.MappingNode && (len(n.Content) == 0 || !decimalNumber.MatchString(n.Content[0].Value)) {
		e := d.open(curveSection, n, keyPoints)
		e.require(keyPoints)
		curve.Clamp = readKey(e, keyOutside, false, oneOfTwo("hold", "clamp"))
		if list = e.values[keyPoints]; !e.has(keyPoints) {
			return definition{Definition: curve, faulty: true}
		}
	}
	points, spots, ok := d.points(abridged(name), list)
	curve.Points = points
	return definition{Definition: curve, points: spots, faulty: !ok}
}

// points reads a curve's points, and where each stands. It stops at the first mistake, since a table that was pasted
// wrongly has one in every row.
func (d *definitionReader) points(name string, list *yaml.Node) (points []expr.Point, spots []spot, ok bool) {
	fail := func(at *yaml.Node, format string, args ...any) ([]expr.Point, []spot, bool) {
		d.reportAt(at, format, args...)
		return nil, nil, false
	}
	switch {
	case list.Kind != yaml.SequenceNode:
		return fail(list, "the curve %s needs a list of points, each with X and Y, as in %s; cptgw import --curve takes them from a sheet", name, keys[keyPoints].example)
	case len(list.Content) > MaxPoints:
		return fail(list, "the curve %s has %d points and the limit is %d; leave out those that lie on a straight line", name, len(list.Content), MaxPoints)
	}
	for i, item := range list.Content {
		pair := resolved(item)
		switch {
		case pair.Kind != yaml.SequenceNode:
			return fail(item, "point %d of %s is not a pair; put X and Y in brackets, as in [500, 1210.5]", i+1, name)
		case len(pair.Content) != 2:
			return fail(item, "point %d of %s has %d values in place of X and Y; write a decimal point and no thousands separator, as in [500, 1210.5]", i+1, name, len(pair.Content))
		}
		var numbers [2]float64
		for j, n := range pair.Content {
			var err error
			if numbers[j], err = parseCoordinate(resolved(n).Value); err != nil {
				return fail(n, "point %d of %s: %v", i+1, name, err)
			}
		}
		points, spots = append(points, expr.Point{X: numbers[0], Y: numbers[1]}), append(spots, spot{line: int32(item.Line), column: int32(item.Column)})
	}
	return points, spots, true
}

// parseCoordinate is parseFloat with a quick path for plain decimal numbers, of which a file can have millions.
func parseCoordinate(written string) (float64, error) {
	if len(written) > maxOtherBytes {
		return parseFloat(abridged(written))
	}
	if number, err := strconv.ParseFloat(written, 64); err == nil && decimalNumber.MatchString(written) {
		return number, nil
	}
	return parseFloat(written)
}
