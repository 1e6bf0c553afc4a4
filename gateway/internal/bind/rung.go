package bind

import (
	"fmt"
	"strings"

	"cptgw/expr"
	"cptgw/gateway/internal/engine"
	"cptgw/logix"
	"cptgw/mapping"
)

func (p *planner) bindRung(number int32, m *mapping.Mapping, names rungNames) {
	r := &p.Rungs[number]
	*r = engine.Rung{Mapping: m, Shadow: m.Shadow || p.Request.Options.Shadow, Dest: engine.NoSlot, Valid: engine.NoSlot, Limits: noLimits}
	p.bindDest(r, names)
	if names.valid != nil {
		p.bindValid(r, number, names.valid)
	}
	bindText := func(key, text string, sources []source) engine.Text {
		first := len(p.Inputs)
		for _, s := range sources {
			in, err := p.bindInput(*s.Operand, s.name)
			if err != nil && p.Findings != nil { // the text of a missing tag costs a search
				p.Findings.Refuse(m, key, &expr.Error{Source: text, Offset: s.Offset, Message: err.Error()})
			}
			p.Inputs = append(p.Inputs, in)
		}
		return engine.Text{First: int32(first), End: int32(len(p.Inputs))}
	}
	if m.Enable != nil {
		r.Condition = new(bindText("enable", m.Enable.String(), names.condition))
	}
	if len(names.subscripts) > 0 {
		r.Address = new(bindText("dest", m.Dest.String(), names.subscripts))
	}
	r.Formula = bindText("expression", m.Expression.String(), names.formula)
	if p.Findings == nil {
		p.Compile(r, nil)
		return
	}
	p.Compile(r, func(key string, err error, isWarning bool) { p.Findings.Add(m.Problem(key, err), isWarning) })
	if p.writes(m) && r.Dest != engine.NoSlot {
		p.Findings.review(m, names)
	}
}

// refuse stops the mapping's writes.
func (p *planner) refuse(r *engine.Rung, key string, err error) {
	if p.Findings != nil {
		p.Findings.Refuse(r.Mapping, key, err)
	}
	if r.Err == nil {
		r.Err = &keyError{key, err}
	}
}

// keyError makes its text only when asked, as that of a missing tag costs a search.
type keyError struct {
	key string
	err error
}

func (e *keyError) Error() string { return e.key + ": " + e.err.Error() }

// bindDest places even a Dest that is refused, so that the mappings that read it are held.
func (p *planner) bindDest(r *engine.Rung, names rungNames) {
	m, dest := r.Mapping, names.dest
	destType, key := m.Type, "type"
	if dest != nil {
		destType, key = dest.Tag.Type, "dest"
		switch {
		case dest.readable() != nil:
		case names.indexed != nil:
			r.Array = &engine.Array{Tag: dest.Tag, Computed: computedSubscripts(*names.indexed)}
		default:
			r.Dest = p.slotOf(dest.key, dest.Tag)
		}
	}
	if err := p.checkDest(m, dest, destType); err != nil {
		p.refuse(r, key, err)
		return
	}
	r.Type = destType
	if limits, key, err := bindLimits(m, destType); err != nil {
		p.refuse(r, key, err)
	} else {
		r.Limits = limits
	}
}

func (p *planner) checkDest(m *mapping.Mapping, dest *name, t logix.Type) error {
	what := func() string { return "the result" }
	if dest != nil {
		err := dest.readable()
		if p.writes(m) {
			err = p.claims[claimKey{m, forDest}].check()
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
	case !p.Identity.Family.Computes(t):
		return fmt.Errorf("%s has type %s, which CPT does not take on %s, a 5370 or 5570; use SINT, INT, DINT or REAL", what(), t, p.Options.Controller)
	}
	return nil
}

// bindValid also binds a tag that the gateway must not write: one that is
// refused, or a shadow mapping's. A crash may have left it true, and then the
// heartbeat must stand still.
func (p *planner) bindValid(r *engine.Rung, number int32, valid *name) {
	m, err := r.Mapping, errInShadow
	if p.writes(m) {
		if err = p.claims[claimKey{m, forValid}].check(); err != nil {
			p.refuse(r, "valid", err)
		}
	}
	if !valid.isBool() {
		return
	}
	r.Valid = p.slotOf(valid.key, valid.Tag)
	if !p.writes(m) && (p.validTags[valid.key] || p.Job.Controller.Heartbeat == nil || p.Request.Options.Shadow) {
		return
	}
	i, known := p.validAt[r.Valid]
	if !known {
		i, p.validAt[r.Valid] = len(p.Valids), len(p.Valids)
		p.Valids = append(p.Valids, engine.Valid{Slot: r.Valid})
	}
	if p.writes(m) {
		p.Valids[i].Rungs = append(p.Valids[i].Rungs, number)
	}
	if err != nil {
		p.Valids[i].Err = err
	}
}

// bindInput leaves the type 0 where there is none, or none yet. The name is nil for another controller's tag.
func (p *planner) bindInput(operand expr.Operand, n *name) (engine.Input, error) {
	in := engine.Input{Slot: engine.NoSlot, Bit: -1}
	if n == nil {
		remote := &engine.Remote{Controller: strings.ToLower(operand.Controller), Key: sharedKey(operand)}
		if in.Special = (&engine.Special{Remote: remote}); operand.Path.HasBit {
			in.Bit = int8(operand.Path.Bit)
		}
		shared := p.Findings.shared(remote, p.task.Period)
		if shared != nil && shared.Err != nil {
			return in, fmt.Errorf("on %s, %w", operand.Controller, shared.Err)
		} else if shared != nil {
			in.Type = shared.Tag.Type
		}
		return in, nil
	}
	if err := n.readable(); err != nil {
		in.Special = &engine.Special{Err: err}
		return in, err
	}
	whole := n.whole()
	if in.Type = n.Tag.Type; whole != n {
		in.Bit = int8(operand.Path.Bit)
	}
	if operand.Indirect {
		in.Special = &engine.Special{Array: &engine.Array{Tag: whole.Tag, Computed: computedSubscripts(operand)}}
	} else {
		in.Slot = p.slotOf(whole.key, whole.Tag)
	}
	return in, nil
}
