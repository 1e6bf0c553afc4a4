package mapping

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"cptgw/expr"
)

// definitionReader gathers constants, functions and curves. They are read before any
// mapping, wherever they stand, since an expression cannot be parsed without them.
type definitionReader struct {
	*loader
	seen    [keyCount]bool
	defined []definition
}

// definition is a constant, function or curve with the places of its parts. The YAML nodes are gone by the time that
// its mistakes are found.
type definition struct {
	expr.Definition
	name   Position
	body   places // of a constant's value or a function's body
	key    key    // the key under which body has its spots
	points []spot
	faulty bool // a mistake in it has been reported already
}

func (k key) holdsDefinitions() bool { return k == keyConstants || k == keyFunctions || k == keyCurves }

// readPiece reads the constants, functions and curves in one piece of the file. It ignores mistakes in the top-level
// keys themselves, which [loader.readPiece] reports.
func (d *definitionReader) readPiece(root *yaml.Node, continues key) {
	if root.Kind != yaml.MappingNode {
		return
	}
	d.seen[continues] = false
	for pair := range slices.Chunk(root.Content, 2) {
		if k := topSection.find(resolved(pair[0]).Value); k.holdsDefinitions() && !d.seen[k] {
			d.seen[k] = true
			d.readAll(k, resolved(pair[1]))
		}
	}
}

func (d *definitionReader) readAll(k key, n *yaml.Node) {
	if n.Kind != yaml.MappingNode && !isBlank(n) {
		d.reportAt(n, "%s takes names, each with a colon and a space after it and no dash before it, as in %s", k, k.example())
		d.namesInDoubt = true
		return
	}
	for pair := range slices.Chunk(n.Content, 2) {
		name, value := resolved(pair[0]), resolved(pair[1])
		switch {
		case d.stopped:
			return
		case n.Style&yaml.FlowStyle != 0 && isBlank(value):
			d.reportAt(pair[0], "%s has no value; inside { } a comma ends a name or a value, so write numbers with a decimal point, and put a function's heading and body in single quotes", quoted(name.Value))
			d.namesInDoubt = true
			return
		case k == keyConstants:
			d.add(pair[0], d.constant(name.Value, value))
		case k == keyFunctions:
			d.add(pair[0], d.function(name.Value, value))
		default:
			d.add(pair[0], d.curve(name.Value, value))
		}
	}
}

func (d *definitionReader) add(name *yaml.Node, read definition) {
	read.name = Position{d.file, name.Line, name.Column}
	d.defined = append(d.defined, read)
}

func (d *definitionReader) constant(name string, n *yaml.Node) definition {
	e := d.singleValue(constantSection, keyValue, n)
	switch {
	case isBlank(n):
		e.fail(keyValue, "the constant %s has no value; write a number after it, as in Patm: 14.696", abridged(name))
	case n.Kind == yaml.MappingNode:
		e = d.open(constantSection, n, keyValue)
		e.require(keyValue)
		readKey(e, keyUnit, "", parseName)
		readKey(e, keyDescription, "", parseDescription)
	}
	value := readKey(e, keyValue, "", func(written string) (string, error) {
		if decimalComma.MatchString(written) {
			return "", fmt.Errorf("%s %w", quoted(written), errDecimalComma)
		}
		return written, nil
	})
	return definition{Definition: expr.Constant{Name: name, Value: value}, body: e.places(), key: keyValue, faulty: !e.has(keyValue)}
}

func (d *definitionReader) function(heading string, n *yaml.Node) definition {
	e := d.singleValue(topSection, keyFunctions, n)
	if n.Kind == yaml.MappingNode || isBlank(n) {
		e.fail(keyFunctions, "%s needs an expression in single quotes, as in F_to_C(f): '(f - 32.0) / 1.8'", abridged(heading))
	}
	body := readKey(e, keyFunctions, "", parseDescription)
	return definition{Definition: expr.Function{Heading: heading, Body: body}, body: e.places(), key: keyFunctions, faulty: !e.has(keyFunctions)}
}

// finish makes the library, and reports its mistakes. A definition with a mistake keeps its name in the library, so
// that the mappings which use it are not blamed as well.
func (d *definitionReader) finish() {
	if len(d.defined) == 0 && !d.isDraft || d.stopped {
		return
	}
	definitions := make([]expr.Definition, len(d.defined))
	for i, each := range d.defined {
		definitions[i] = each.Definition
	}
	newLibrary := expr.NewLibrary
	if d.isDraft {
		newLibrary = expr.NewDraftLibrary
	}
	var mistakes []expr.DefinitionError
	d.config.Library, mistakes = newLibrary(definitions)
	for _, mistake := range mistakes {
		switch each := d.defined[mistake.Index]; {
		case each.faulty:
		case mistake.Part == expr.InBody:
			d.reportIn(each.body, each.key, fmt.Errorf("%s: %w", each.title(), mistake.Err))
		case mistake.Part == expr.InPoint:
			at := each.points[mistake.Point]
			d.report(d.problemAt(int(at.line), int(at.column), "%v", mistake.Err))
		default:
			d.report(Problem{Position: each.name, Message: mistake.Err.Message, Excerpt: ifElse(mistake.Err.Offset > 0, excerpt(mistake.Err), "")})
			d.namesInDoubt = true
		}
	}
}

func (d definition) title() string {
	if constant, is := d.Definition.(expr.Constant); is {
		return "the constant " + constant.Name
	}
	function, _ := d.Definition.(expr.Function)
	name, _, _ := strings.Cut(function.Heading, "(")
	return "the function " + name
}
