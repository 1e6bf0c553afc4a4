package edit

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// Curve is a name and its points, each with X and Y spelt as decimal numbers.
type Curve struct {
	Name   string
	Points [][2]string
}

// SetCurve adds a curve, or replaces the points of the one with that name and keeps its other keys.
func (f *File) SetCurve(curve Curve) { f.curves = append(f.curves, curve) }

// Lines returns the curve as an entry under the key curves, with no indentation.
func (c Curve) Lines() []string {
	return strings.Split(c.Name+": "+c.spell("", nil), "\n")
}

// spell puts the points in brackets, so that a file that is cut short among them does not load.
func (c Curve) spell(indent string, comments []string) string {
	const perLine = 5
	var lines []string
	for points := range slices.Chunk(c.Points, perLine) {
		spelled := make([]string, len(points))
		for i, point := range points {
			spelled[i] = "[" + point[0] + ", " + point[1] + "]"
		}
		lines = append(lines, strings.Join(spelled, ", "))
	}
	if len(lines) == 1 && comments == nil {
		return "[" + lines[0] + "]"
	}
	next := "\n" + indent + "  "
	return "[" + next + strings.Join(append(comments, strings.Join(lines, ","+next)), next) + "]"
}

var errFlowCurves = errors.New("its curves would have to go between { and }, where cptgw cannot add to them; write curves: at the left margin, with each curve on a line below it")

func (l *layout) setCurves(all []Curve) error {
	margin := keyIndent(l.root)
	key, curves := lookUp(l.root, "curves")
	var added []string
	for _, c := range all {
		if curves != nil {
			if name, old := lookUp(curves, c.Name); old != nil {
				l.replacePoints(name, old, c)
				continue
			}
		}
		added = append(added, c.Lines()...)
	}
	switch {
	case added == nil:
	case isFlow(l.root), curves != nil && len(curves.Content) > 0 && isFlow(curves):
		return errFlowCurves
	case key == nil:
		last := l.lastLineOf(l.valueBeforeMappings(), margin)
		l.addAfter(last, margin, []string{"", "curves:"})
		l.addAfter(last, margin+"  ", added)
	case len(curves.Content) == 0:
		l.erase(curves)
		l.addAfter(l.lineAt(l.end(curves)), margin+"  ", added)
	default:
		l.addAfter(l.lastLineOf(curves, keyIndent(curves)), keyIndent(curves), added)
	}
	return nil
}

// valueBeforeMappings returns the top-level value that a new key curves follows:
// the one before the mappings, or the last one if the mappings come first.
func (l *layout) valueBeforeMappings() *yaml.Node {
	key, _ := lookUp(l.root, "mappings")
	if at := slices.Index(l.root.Content, key); at > 0 {
		return l.root.Content[at-1]
	}
	return l.root.Content[len(l.root.Content)-1]
}

var comment = regexp.MustCompile(`\s(#.*)`)

// replacePoints gives a curve new points. Any comments among the old points move to the top of the new ones.
func (l *layout) replacePoints(key, old *yaml.Node, c Curve) {
	if old.Kind == yaml.MappingNode {
		if key, old = lookUp(old, "points"); old == nil {
			return
		}
	}
	if resolved(old).Kind != yaml.SequenceNode {
		return
	}
	from, to := l.valueStart(old), l.end(old)
	var comments []string
	for _, match := range comment.FindAllStringSubmatch(l.source[from:to], -1) {
		comments = append(comments, match[1])
	}
	indent, lead := strings.Repeat(" ", key.Column-1), ""
	if line := l.lineAt(from); line > key.Line { // a list with dashes may start right under its key, and one in brackets may not
		from, lead, indent = l.starts[line-1], indent+"  ", indent+"  "
	}
	l.replace(from, to, lead+c.spell(indent, comments))
}

// checkCurves makes sure that the curves have their new points, and that no other curve has changed with them.
func (f *File) checkCurves(l *layout, after *mapping.Config) error {
	refuse := func(name string) error {
		return fmt.Errorf("nothing was changed in %s: the curve %s shares its points with another through a YAML anchor; give each its own", text.Printable(f.Config.File), name)
	}
	for _, c := range f.curves {
		if !c.IsIn(after.Library) {
			return refuse(c.Name)
		}
	}
	if _, curves := lookUp(l.root, "curves"); curves != nil {
		for pair := range slices.Chunk(curves.Content, 2) {
			name := pair[0].Value
			isSet := slices.ContainsFunc(f.curves, func(c Curve) bool { return strings.EqualFold(c.Name, name) })
			if !isSet && CurveHash(f.Config.Library, name) != CurveHash(after.Library, name) {
				return refuse(name)
			}
		}
	}
	return nil
}

// IsIn reports whether a library has a curve of this name with these points.
func (c Curve) IsIn(library *expr.Library) bool {
	wanted := expr.Curve{Name: c.Name}
	for _, point := range c.Points {
		x, _ := strconv.ParseFloat(point[0], 64) // they are spelt as numbers
		y, _ := strconv.ParseFloat(point[1], 64)
		wanted.Points = append(wanted.Points, expr.Point{X: x, Y: y})
	}
	for _, wanted.Clamp = range []bool{false, true} { // the curve's key outside may have either value
		if alone, _ := expr.NewLibrary([]expr.Definition{wanted}); CurveHash(alone, c.Name) == CurveHash(library, c.Name) {
			return true
		}
	}
	return false
}

// CurveHash changes whenever the definition of a curve does. It is 0 if the library has no curve of that name.
func CurveHash(library *expr.Library, name string) uint64 {
	call, err := library.Parse(name + "(0)")
	if err != nil {
		return 0
	}
	return call.Definitions()
}
