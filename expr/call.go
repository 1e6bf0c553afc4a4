package expr

import "strings"

// call = name "(" expression [ "," expression ] ")" | definedCall | choice | clamp | aggregate
func (p *parser) call() ref {
	at, name := p.pos, p.word()
	o, known := functions[strings.ToUpper(name)]
	switch {
	case !known && p.library.find(name) == nil:
		return p.undefinedCall(name)
	case !known:
		return p.definedCall(p.library.find(name))
	case o == opIf:
		return p.choice()
	case o == opClamp:
		return p.clamp()
	case o.is(takesList):
		return p.aggregate(o)
	}
	p.refuseOutsideCMP(o)
	opened := p.openCall()
	defer p.leave()
	first, second := p.expression(), ref(0)
	switch {
	case o == opAtan2 && p.accept(','):
		second = p.expression()
	case o == opAtan2 && p.peek() == ')':
		p.fail(p.pos, "ATAN2 takes two values, as in ATAN2(y, x)")
	case p.peek() == ',':
		p.refuseStrayText()
		p.fail(p.pos, "%s takes one value, as in %[1]s(x)", strings.ToUpper(name))
	}
	p.close(opened, ')')
	return p.add(o, at, first, second)
}

// openCall enters a call, and returns the offset of its parenthesis.
func (p *parser) openCall() (opened int) {
	p.enter(p.pos)
	opened = p.pastSpace(p.pos + len(p.word()))
	p.pos = opened + 1
	return opened
}

// arguments reads a whole call that takes a fixed number of values. The parameters are for a message.
func (p *parser) arguments(name, parameters string, count int, argument func(i int) ref) []ref {
	opened := p.openCall()
	defer p.leave()
	list := make([]ref, 0, count)
	for more := p.peek() != ')'; more; more = p.accept(',') {
		if len(list) == count {
			p.fail(p.pastSpace(p.pos), "%s is given too many values; write %[1]s(%s)", name, abridge(parameters))
		}
		list = append(list, argument(len(list)))
	}
	if p.close(opened, ')'); len(list) < count {
		p.fail(p.pos-1, "%s is given too few values; write %[1]s(%s)", name, abridge(parameters))
	}
	return list
}
