package importer

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/sheet"
	"cptgw/mapping"
)

// origin ties a line of the YAML to the cell that it came from.
type origin struct {
	yamlLine     int
	line, column int
	key          string
}

// sheetImport is a configuration made from rows. Nothing of it is written until all of it has been checked.
type sheetImport struct {
	Result
	controllers []controller
	yaml        bytes.Buffer
	origins     []origin
	config      *mapping.Config // the YAML as it loads
}

func importSheet(file string, yaml io.Writer, options Options) (*Result, error) {
	source, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	table, err := sheet.Read(file, source, options.Sheet)
	faultyCells, hasFaultyCells := errors.AsType[mapping.Problems](err)
	if err != nil && !hasFaultyCells {
		return nil, err
	}
	s, err := convertTable(file, table, faultyCells, options)
	if err != nil {
		return nil, err
	}
	for _, row := range table.Rows {
		s.record(entryOfRow(row))
	}
	_, err = s.yaml.WriteTo(yaml)
	return &s.Result, err
}

func entryOfRow(row sheet.Row) Entry {
	return Entry{
		Origin: "sheet", Location: fmt.Sprintf("line %d", row.Line), Mappings: 1,
		Dest: text.Printable(valueOf(row, "dest")), Expression: text.Printable(valueOf(row, "expression")),
	}
}

// convertTable makes a configuration of the rows. If it has problems, they are
// returned together with faultyCells, which were found while the sheet was read.
func convertTable(file string, table *sheet.Table, faultyCells mapping.Problems, options Options) (*sheetImport, error) {
	rows := table.Rows
	s := &sheetImport{Result: Result{FromSheet: true, Mappings: len(rows), Notes: table.Notes, onEntry: options.OnEntry, shadowed: map[int]bool{}}}
	owner := s.addControllers(rows, options)
	s.yaml.WriteString(head(file, sheetSteps, s.controllers...))
	yamlLine := bytes.Count(s.yaml.Bytes(), []byte("\n")) + 1
	for i, row := range rows {
		if mode := cellOf(row, "mode"); options.allInShadow && strings.EqualFold(mode.Value, "write") {
			mode.Value, s.shadowed[i] = "shadow", true
		}
		y, cells := writeRow(row, owner)
		for _, cell := range cells {
			cell.yamlLine += yamlLine
			s.origins = append(s.origins, cell)
		}
		yamlLine += strings.Count(y, "\n")
		s.yaml.WriteString(y)
	}
	problems, err := s.validate(table, &options.into)
	if err != nil {
		return nil, err
	}
	if problems = append(problems, faultyCells...); len(problems) > 0 {
		slices.SortStableFunc(problems, func(a, b mapping.Problem) int { return cmp.Or(a.Line-b.Line, a.Column-b.Column) })
		return nil, problems
	}
	return s, nil
}

// cellOf returns an empty cell if the row has none for the key.
func cellOf(row sheet.Row, key string) *sheet.Cell {
	if i := slices.IndexFunc(row.Cells, func(c sheet.Cell) bool { return c.Key == key }); i >= 0 {
		return &row.Cells[i]
	}
	return &sheet.Cell{}
}

func valueOf(row sheet.Row, key string) string { return cellOf(row, key).Value }

// addControllers makes an entry for each controller that the rows name. It returns
// the controller key to give the rows that name none, or "" if they need no such key.
func (s *sheetImport) addControllers(rows []sheet.Row, options Options) (owner string) {
	seen := map[string]bool{"": true}
	add := func(name string) {
		if !seen[strings.ToLower(name)] {
			seen[strings.ToLower(name)] = true
			s.controllers = append(s.controllers, controller{name: name})
		}
	}
	for _, row := range rows {
		add(valueOf(row, "controller"))
	}
	if s.namesController = len(s.controllers) > 0; !s.namesController {
		add(defaultController)
	}
	owners := len(s.controllers)
	for _, row := range rows {
		for _, operand := range operandsOf(row, options.into.Library) {
			add(operand.Controller)
		}
	}
	first := &s.controllers[0]
	*first = options.controller(first.name)
	if len(s.controllers) > 1 && options.into.File == "" { // in a merge, the file already has the addresses
		s.Notes = append(s.Notes, text.Printable(fmt.Sprintf(
			"the sheet names %d controllers, and the options apply to %s alone; fill in the addresses of the others", len(s.controllers), first.name)))
	}
	if len(s.controllers) > 1 && owners == 1 {
		return first.name
	}
	return ""
}

// operandsOf returns the operands of the cells that may name another controller,
// as in line2::Total. It skips text that does not parse, which validate reports.
func operandsOf(row sheet.Row, library *expr.Library) []expr.Operand {
	var operands []expr.Operand
	for _, cell := range row.Cells {
		if !strings.Contains(cell.Value, "::") {
			continue
		}
		switch cell.Key {
		case "dest", "expression":
			if parsed, err := library.Parse(cell.Value); err == nil {
				operands = append(operands, parsed.Operands()...)
			}
		case "enable", "reset":
			if parsed, err := library.ParseCondition(cell.Value); err == nil {
				operands = append(operands, parsed.Operands()...)
			}
		}
	}
	return operands
}

// writeRow returns a row as YAML, with the cell that each key came from. Its line numbers count from 0 at the start of the row.
func writeRow(row sheet.Row, owner string) (yaml string, origins []origin) {
	var y yamlText
	y.blankLine()
	y.comment(2, fmt.Sprintf("Line %d", row.Line))
	for _, cell := range row.Cells {
		if cell.Key == "comment" {
			y.comment(2, text.Clip(cell.Value, maxCommentBytes))
		}
	}
	cells := slices.Clone(row.Cells)
	if owner != "" && valueOf(row, "controller") == "" {
		cells = append(cells, sheet.Cell{Key: "controller", Value: owner, Column: 1})
	}
	if valueOf(row, "mode") == "" && valueOf(row, "dest") != "" {
		cells = append(cells, sheet.Cell{Key: "mode", Value: "shadow", Column: 1})
	}
	// The expression goes last. That key is required, so a file that is cut off inside a mapping does not load.
	rank := map[string]int{"name": -2, "mode": -1, "expression": 1}
	slices.SortStableFunc(cells, func(a, b sheet.Cell) int { return rank[a.Key] - rank[b.Key] })
	start := y.Len() // where the dash goes
	for i, cell := range cells {
		if cell.Key == "comment" {
			continue
		}
		origins = append(origins, origin{strings.Count(y.String(), "\n"), row.Line, cell.Column, cell.Key})
		switch cell.Key {
		case "reset_at":
			y.key(cell.Key, mapping.Quote(strings.ReplaceAll(cell.Value, "\n", ", ")), "")
		case "labels":
			if i == 0 || cells[i-1].Key != cell.Key {
				y.WriteString("    labels:\n")
			}
			y.labels(cell.Value)
		case "review":
			y.WriteString("    review:\n")
			for reason := range strings.FieldsFuncSeq(cell.Value, func(r rune) bool { return r == '\n' || r == '\r' }) {
				y.WriteString("      - " + mapping.Quote(strings.TrimSpace(reason)) + "\n")
			}
		default:
			y.key(cell.Key, mapping.Quote(oneLine(cell.Value)), "")
		}
	}
	return y.String()[:start] + "  - " + y.String()[start+len("  - "):], origins
}

// The message about a clash of two mappings names the other's line in the YAML, which validate turns into its line in the sheet.
const onLine = " on line "

var otherLine = regexp.MustCompile(onLine + `\d+`)

// validate loads the configuration, and returns its problems at their cells.
func (s *sheetImport) validate(table *sheet.Table, into *mapping.Config) (mapping.Problems, error) {
	if len(s.origins) == 0 { // every row has a faulty cell
		return nil, nil
	}
	cellAt := func(yamlLine int) origin {
		next := sort.Search(len(s.origins), func(i int) bool { return s.origins[i].yamlLine > yamlLine })
		return s.origins[max(next-1, 0)]
	}
	atCell := func(problem mapping.Problem) mapping.Problem {
		cell := cellAt(problem.Line)
		problem.Position = mapping.Position{File: table.Name, Line: cell.line, Column: cell.column}
		problem.Message = otherLine.ReplaceAllStringFunc(problem.Message, func(words string) string {
			line, _ := strconv.Atoi(strings.TrimPrefix(words, onLine))
			return onLine + strconv.Itoa(cellAt(line).line)
		})
		if heading, key := table.Heading(cell.column); heading != "" && cell.key == key {
			problem.Message += " (the column " + heading + " is read as " + key + ")"
		}
		return problem
	}
	config, err := into.ParseAddition(table.Name, bytes.NewReader(s.yaml.Bytes()))
	if problems, ok := errors.AsType[mapping.Problems](err); ok {
		for i := range problems {
			if problems[i] = atCell(problems[i]); into.File == "" && usesOwnNames(problems[i].Excerpt) {
				problems[i].Message += " (for the constants, functions and curves of a configuration, import into it with --merge -o FILE)"
			}
		}
		return problems, nil
	}
	if err != nil {
		return nil, err
	}
	s.config = config
	for _, warning := range slices.Concat(config.Warnings, constantExpressions(config, into, table.FromWorkbook)) {
		warning.Excerpt = ""
		s.Notes = append(s.Notes, atCell(warning).Error())
	}
	return nil, nil
}

var nameOrCall = regexp.MustCompile(`\$\w|(\w+)\(`)

// usesOwnNames reports whether a formula has a $Name, or calls a function that is not built in.
func usesOwnNames(formula string) bool {
	return slices.ContainsFunc(nameOrCall.FindAllStringSubmatch(formula, -1), func(match []string) bool { return match[1] == "" || checkCurveName(match[1]) == nil })
}

func hasNoTag(m *mapping.Mapping) bool {
	return len(m.Expression.Operands()) == 0 && m.Expression.IsCPT()
}

// constantExpressions warns of each expression that has no tag. It may be all
// that is left of a formula, since Excel saves =FT101*2 in a CSV file as 0.
func constantExpressions(config, into *mapping.Config, fromWorkbook bool) (warnings mapping.Problems) {
	const maxListed = 20
	remedy := "format the column as Text and type it again"
	if !fromWorkbook {
		remedy = "import the .xlsx, or " + remedy
	}
	formula := func(m *mapping.Mapping) [2]string { return [2]string{m.Setting("dest"), m.Setting("expression")} }
	isKnown := map[[2]string]bool{} // the configuration has it already, so it is not Excel's doing
	for _, m := range into.Mappings {
		isKnown[formula(m)] = true
	}
	for _, m := range config.Mappings {
		if isRunningTime := m.OverTime != nil && m.Expression.String() == "1"; isRunningTime || isKnown[formula(m)] || !hasNoTag(m) {
			continue
		}
		warning := m.Problem("expression", fmt.Errorf("the expression %s has no tag; if you typed a formula such as =FT101*2, Excel has saved its result instead: %s",
			abridge(m.Expression.String()), remedy))
		if warning.Warning = true; len(warnings) == maxListed {
			warning.Message = "this expression has no tag either, and later ones are not listed"
			return append(warnings, warning)
		}
		warnings = append(warnings, warning)
	}
	return warnings
}
