package project

// blockSheet gathers one sheet of a function block diagram into its routine. An export lists a sheet's wires after the elements that they join.
type blockSheet struct {
	routine  *Routine
	number   int
	operands map[string]string // of blocks and input references, by ID
	outputs  map[string]int    // the statements of output references, by ID
}

func newBlockSheet(routine *Routine, number int) *blockSheet {
	return &blockSheet{routine, number, map[string]string{}, map[string]int{}}
}

// add records what an element writes or calls.
func (s *blockSheet) add(id, name, operand string) *Statement {
	r, offset := s.routine, len(s.routine.Statements)
	if s.operands[id] = operand; name == assignment {
		s.outputs[id] = offset
	}
	r.Statements = append(r.Statements, Statement{Number: s.number, Instruction: Instruction{Name: name, Operands: []string{operand}, Offset: offset}})
	return &r.Statements[offset]
}

// wire gives an output reference its source.
func (s *blockSheet) wire(from, pin, to string) {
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
