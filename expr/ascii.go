package expr

import (
	"slices"
	"strings"
)

// The rung editor's text bar shows a rung "In ASCII Text": words with spaces
// between them, as in XIC Run BST XIO Hold NXB GRT Level 5.0 BND.

// atWord reports whether one of the words comes next, in any letter case, and is not the start of a tag's path.
func (p *parser) atWord(words ...string) bool {
	p.peek()
	return slices.Contains(words, strings.ToUpper(p.word())) && !p.wordStartsPath()
}

// atASCIIRung reports whether a rung in ASCII form starts here. That needs an instruction's name and a second word,
// because a single word such as NOP could be the name of a tag.
func (p *parser) atASCIIRung() bool {
	name := strings.ToUpper(p.word())
	end := p.pos + len(name)
	second := p.pastSpace(end)
	if second == end || second == len(p.source) || p.byteAt(second) == ';' || p.atCall() {
		return false
	}
	_, isInput := instructions[name]
	return isInput || name == "BST" || whyRefused(name) != ""
}

// asciiRung = asciiSeries
func (p *parser) asciiRung() {
	p.asciiSeries()
	switch {
	case p.atWord("NXB", "BND"):
		p.fail(p.pos, "this %s is in no branch; start the branch with BST", p.word())
	case p.peek() != ';' && !p.atEnd():
		p.failExpecting("an instruction such as XIC Run, or BST to start a branch")
	}
}

// asciiSeries = { asciiInstruction | asciiBranch }
func (p *parser) asciiSeries() ref {
	return p.inSeries(func() func() ref {
		switch {
		case !isNameStart(p.peek()) || p.atWord("NXB", "BND"):
			return nil
		case p.atWord("BST"):
			return p.asciiBranch
		}
		return p.asciiInstruction
	})
}

// asciiBranch = "BST" asciiSeries { "NXB" asciiSeries } "BND"
func (p *parser) asciiBranch() ref {
	opened := p.pos
	p.enter(opened)
	defer p.leave()
	p.pos += len("BST")
	whole := p.asciiSeries()
	for p.atWord("NXB") {
		at := p.pos
		p.pos += len("NXB")
		whole = p.addInfix(opBranch, at, whole, p.asciiSeries())
	}
	switch {
	case p.atEnd():
		p.fail(opened, "this BST is never closed; add a BND")
	case !p.atWord("BND"):
		p.failExpecting("an instruction, NXB or BND")
	}
	p.pos += len("BND")
	return whole
}

// asciiInstruction = name { argument }
func (p *parser) asciiInstruction() ref {
	at, name := p.pos, strings.ToUpper(p.word())
	in, known := instructions[name]
	switch {
	case !known:
		p.failUnknownInstruction(name)
	case in.op == opCompare: // Rockwell does not document where CMP's expression ends in this form
		p.fail(at, "a rung with CMP must be in neutral text, as in XIC(Run)CMP(a + 1 > b); choose In Neutral Text beside the rung editor's text bar, and copy it again")
	case p.atCall():
		p.fail(at, "this rung mixes two forms; write every instruction like XIC Run, or every one like XIC(Run)")
	}
	p.pos += len(name)
	var args [3]ref
	for i, operand := range in.operands {
		p.requireSpace()
		if p.atEnd() || p.peek() == ';' || p.atWord("BST", "NXB", "BND") {
			p.fail(p.pos, "%s lacks its %s; put a tag or a number here", name, operand)
		}
		// No operator is read, so that GRT a -1 has two operands.
		args[i] = p.checkArgument(name, in.op, p.unary(p.power))
		p.pos = int(p.nodes[args[i]].end)
	}
	p.requireSpace()
	return p.addInstruction(in, at, args)
}

func (p *parser) requireSpace() {
	if p.pastSpace(p.pos) == p.pos && !p.atEnd() && p.byteAt(p.pos) != ';' {
		p.failExpecting("a space")
	}
}
