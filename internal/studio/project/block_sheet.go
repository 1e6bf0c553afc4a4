package project

// sheet gathers one sheet of function blocks into its routine. Its wires come after the elements that they join.
type sheet struct {
	routine  *Routine
	number   int
	operands map[string]string // of blocks and input references, by ID
	outputs  map[string]int    // the statements of output references, by ID
}

func newSheet(routine *Routine, number int) *sheet {
	return &sheet{routine, number, map[string]string{}, map[string]int{}}
}

// add records what an element writes or calls.
func (s *sheet) add(id, name, operand string) *Statement {
	r, offset := s.routine, len(s.routine.Statements)
	if s.operands[id] = operand; name == assignment {
		s.outputs[id] = offset
	}
	r.Statements = append(r.Statements, Statement{Number: s.number, Instruction: Instruction{Name: name, Operands: []string{operand}, Offset: offset}})
	return &r.Statements[offset]
}

// wire gives an output reference its source.
func (s *sheet) wire(from, pin, to string) {
	offset, isOutput := s.outputs[to]
	source := s.operands[from]
	if !isOutput || source == "" {
		return
	}
	if pin != "" {
		source += "." + pin
	}
	statement := &s.routine.Statements[offset]
	statement.Operands = append(statement.Operands[:1], source)
}
