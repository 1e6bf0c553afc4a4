package plan

import (
	"errors"
	"fmt"
	"strings"

	"cptgw/expr"
	"cptgw/logix"
	"cptgw/mapping"
)

func (p *planner) bindRung(number int32, m *mapping.Mapping, names *rungNames) {
	r := &p.Rungs[number]
	*r = Rung{
		Mapping: m, Shadow: m.Shadow || p.Shadow, HasDest: m.Dest != nil, IsNamed: m.IsNamed, Rising: m.Rising,
		Dest: NoSlot, Valid: NoSlot, Earlier: None, Group: None, Limits: noLimits,
	}
	p.bindTally(r, number)
	p.bindDest(r, names)
	if names.valid != nil {
		p.bindValid(r, number, names.valid)
	}
	bindText := func(key, text string, sources []source) Text {
		first := len(p.Inputs)
		refusedAt := -1 // the elements of a range share one offset, and need only one message
		for _, s := range sources {
			in, err := p.bindInput(m, names, s)
			if err != nil && p.Findings != nil && s.Offset != refusedAt {
				p.Findings.refuseOperand(m, key, text, s.Offset, err)
				refusedAt = s.Offset
			} else if err == nil && p.Findings != nil {
				if warning := s.warnOfNamesake(m); warning != "" {
					p.Findings.Add(m.Problem(key, &expr.Error{Source: text, Offset: s.Offset, Message: warning}), true)
				}
			}
			in.Writer = None
			p.Inputs = append(p.Inputs, in)
		}
		return Text{First: int32(first), End: int32(len(p.Inputs))}
	}
	if m.OverTime != nil && m.OverTime.Reset != nil {
		r.Reset = new(bindText("reset", m.OverTime.Reset.String(), names.reset))
	}
	if m.Enable != nil {
		r.Condition = new(bindText("enable", m.Enable.String(), names.condition))
	}
	if len(names.subscripts) > 0 {
		r.Address = new(bindText("dest", m.Dest.String(), names.subscripts))
	}
	r.Formula = bindText("expression", m.Expression.String(), names.formula)
	p.compileRung(r)
	if p.Findings != nil && r.Err == nil && r.HasDest {
		p.Findings.warnIfNotKept(m, forDest, names.dest)
		p.Findings.warnIfNotKept(m, forValid, names.valid)
	}
}

// compileRung makes a rung's code from the types of its inputs, as far as they are known.
func (p *planner) compileRung(r *Rung) {
	m := r.Mapping
	if r.Reset != nil {
		p.compileTest(r, "reset", r.Reset, m.OverTime.Reset)
	}
	if r.Condition != nil {
		p.compileTest(r, "enable", r.Condition, m.Enable)
	}
	if r.Address != nil {
		p.compile(r, "dest", r.Address, func(o expr.Options) (_ func() []*expr.Error, err error) {
			o.Types = append(o.Types, logix.DINT) // only the subscripts are ever computed
			r.Address.Program, err = m.Dest.Compile(o)
			return nil, err
		})
	}
	p.compile(r, "expression", &r.Formula, func(o expr.Options) (_ func() []*expr.Error, err error) {
		o.Dest, o.Wide = r.Type, r.Is(OverTime)
		r.Formula.Program, err = m.Expression.Compile(o)
		return r.Formula.Program.Warnings, err
	})
}

func (p *planner) compileTest(r *Rung, key string, t *Text, condition *expr.Condition) {
	p.compile(r, key, t, func(o expr.Options) (_ func() []*expr.Error, err error) {
		t.Test, err = condition.Compile(o)
		return t.Test.Warnings, err
	})
}

// compile calls build if the types of all of a text's operands are known, and records its errors and warnings.
func (p *planner) compile(r *Rung, key string, t *Text, build func(expr.Options) (warnings func() []*expr.Error, err error)) {
	options := p.options
	options.Types = make([]logix.Type, t.End-t.First)
	for i := range options.Types {
		options.Types[i] = p.Inputs[int(t.First)+i].Type
		if options.Types[i] == 0 {
			return
		}
	}
	warnings, err := build(options)
	if err != nil {
		t.Err = fmt.Errorf("%s: %s", key, strings.ReplaceAll(err.Error(), "\n", "; "))
	}
	if p.Findings == nil {
		return
	}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, each := range joined.Unwrap() {
			p.Findings.Refuse(r.Mapping, key, each)
		}
	} else if err != nil {
		p.Findings.Refuse(r.Mapping, key, err)
	} else if warnings != nil && r.Err == nil {
		for _, warning := range warnings() {
			p.Findings.Add(r.Mapping.Problem(key, warning), true)
		}
	}
}

// refuse records a problem with a key of the mapping, which stops the mapping's writes.
func (p *planner) refuse(r *Rung, key string, err error) {
	if p.Findings != nil {
		p.Findings.Refuse(r.Mapping, key, err)
	}
	if r.Is(Closes) {
		key = "previous"
	}
	if r.Err == nil {
		r.Err = &keyError{key, err}
	}
}

// keyError is an error about one key of a mapping. It builds its text only when asked, because the text for a missing tag
// costs a search.
type keyError struct {
	key string
	err error
}

func (e *keyError) Error() string { return e.key + ": " + e.err.Error() }

func (e *keyError) Unwrap() error { return e.err }

// bindDest gives even a refused Dest its slot, so that the mappings that read it are held.
func (p *planner) bindDest(r *Rung, names *rungNames) {
	m, dest := r.Mapping, names.dest
	destType, key := m.Type, "type"
	if r.IsNamed {
		r.Key, r.Dest, dest = dest.key, p.slotOf(dest), nil
	}
	if dest != nil {
		destType, key, r.Key = dest.Tag.Type, "dest", keyOf(m, m.DestOperand(), dest)
		switch {
		case dest.checkReadable() != nil:
			p.lacksTag = true
		case names.indexed != nil:
			r.Array = p.numberedArray(*names.indexed, dest)
		default:
			// Write it by the name that the mapping gives, even if an operand has reached the same tag by an alias.
			r.Dest = p.slotOf(dest)
			if p.writes(m) {
				p.Tags[r.Dest] = dest.Tag
			}
		}
	}
	if err := p.checkDest(m, dest, destType); err != nil {
		p.refuse(r, key, err)
		return
	}
	r.Type = destType
	if limits, key, err := bindLimits(m, destType, dest != nil && p.writes(m) && dest.isTimerValue()); err != nil {
		p.refuse(r, key, err)
	} else {
		r.Limits = limits
	}
}

// keyOf returns a key that is equal for operands and Dests that surely name the same tag. Computed subscripts count as the
// same only if they are spelled alike, as in Totals[Recipe] + Flow into Totals[Recipe].
func keyOf(m *mapping.Mapping, operand expr.Operand, n *name) string {
	if !operand.Indirect {
		return n.whole().key
	}
	subscripts := operand.Text[strings.Index(operand.Text, "["):strings.LastIndex(operand.Text, "]")]
	return n.whole().key + " " + strings.ToLower(m.Program+strings.Join(strings.Fields(subscripts), ""))
}

func (p *planner) numberedArray(operand expr.Operand, n *name) *Array {
	array := newArray(operand, n)
	array.ID, p.arrayCount = p.arrayCount, p.arrayCount+1
	return array
}

func (p *planner) checkDest(m *mapping.Mapping, dest *name, t logix.Type) error {
	what := func() string { return "the result" }
	if dest != nil {
		err := dest.checkReadable()
		if p.writes(m) {
			err = p.byPurpose[claimKey{m, forDest}].check()
		}
		if err != nil {
			return err
		}
		what = dest.Tag.Path.String
	}
	switch {
	case !t.IsNumber():
		return fmt.Errorf("%s has type %s, and CPT stores only numbers; use a DINT or REAL", what(), t)
	case m.Type != 0 && m.Type != t:
		return fmt.Errorf("%s has type %s, and the mapping says type: %s; correct one of them", what(), t, m.Type)
	case !p.Identity.Family.Computes(t) && (m.OverTime == nil || dest != nil): // a result over time is computed in 64 bits anyway
		return fmt.Errorf("%s has type %s, which CPT does not take on %s, a 5370 or 5570; use SINT, INT, DINT or REAL", what(), t, p.options.Controller)
	}
	return nil
}

var errInShadow = errors.New("its mapping is in shadow, and writes nothing")

// bindValid binds a valid tag. It also binds one that the gateway must not write, because it is refused or its mapping is
// in shadow. A crash may have left such a tag true, and the heartbeat must then stand still.
func (p *planner) bindValid(r *Rung, number int32, valid *name) {
	m, err := r.Mapping, errInShadow
	if p.writes(m) {
		if err = p.byPurpose[claimKey{m, forValid}].check(); err != nil {
			p.refuse(r, "valid", err)
		}
	}
	if !valid.isBool() {
		return
	}
	r.Valid = p.slotOf(valid)
	if !p.writes(m) && (p.valids[valid.key] || p.Job.Controller.Heartbeat == nil || p.Shadow) {
		return
	}
	i, known := p.validAt[r.Valid]
	if !known {
		i, p.validAt[r.Valid] = len(p.Valids), len(p.Valids)
		p.Valids = append(p.Valids, Valid{Key: valid.key, Slot: r.Valid})
	}
	if p.writes(m) {
		r.ValidIndex, p.Valids[i].Rungs = int32(i), append(p.Valids[i].Rungs, number)
	}
	if err != nil {
		p.Valids[i].Err = err
	}
}

// bindInput binds one operand. Its Type stays 0 if the tag cannot be read.
func (p *planner) bindInput(m *mapping.Mapping, names *rungNames, s source) (Input, error) {
	n := s.name
	if n == nil {
		return p.bindImport(m, names, *s.Operand)
	}
	if err := n.checkReadable(); err != nil {
		p.lacksTag = true
		if namesake, found := m.Namesake(*s.Operand); found && errors.Is(err, logix.ErrNoTag) {
			// The tag's own error may suggest another tag, and following that would give a wrong formula that runs.
			message := fmt.Sprintf("there is no tag %s; %s", s.Text, namesake.Remedy())
			err = &noTagError{func() string { return message }}
		}
		return Input{Slot: NoSlot, Bit: -1, Special: &Special{Err: err}}, err
	}
	if isOwnResult(m, names, s) {
		return Input{Slot: NoSlot, Type: n.Tag.Type, Bit: n.bit(), Special: &Special{IsOwnResult: true}}, nil
	}
	in, guards := Input{Slot: NoSlot, Type: n.Tag.Type, Bit: n.bit()}, p.guardsOf(m, names, s)
	if s.Indirect {
		in.Special = &Special{Array: p.numberedArray(*s.Operand, n.whole()), Guards: guards}
	} else if in.Slot = p.slotOf(n.whole()); len(guards) > 0 {
		in.Special = &Special{Guards: guards}
	}
	return in, nil
}

// IsComputed reports whether a [Rung.Key] is that of a Dest with computed subscripts.
func IsComputed(key string) bool { return strings.Contains(key, " ") }
