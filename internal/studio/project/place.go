package project

import (
	"slices"
	"strconv"
	"strings"
)

// Place is a tag or a part of one, as a list of steps in lower case: the tag, then members, subscripts
// such as "[1,2]", and a bit number. Tank[2].Level is {"tank", "[2]", "level"}. One Place contains
// another if the other starts with all of its steps.
type Place []string

const (
	anyElement = "[*]" // a computed subscript
	anyBit     = "*"   // a computed bit number
)

// parsePlace reads an operand. The tag of a program is the one step
// "program:name.tag". An immediate value has no place.
func parsePlace(operand string) Place {
	operand = strings.ToLower(operand)
	if name, isParameter := strings.CutPrefix(operand, `\`); isParameter {
		operand = "program:" + name
	}
	if operand == "" || !isNameByte(operand[0]) || isDigit(operand[0]) {
		return nil
	}
	at := 0
	if strings.HasPrefix(operand, "program:") {
		at = strings.IndexByte(operand, '.') + 1
	}
	at = nameEnd(operand, at)
	steps := append(make(Place, 0, 4), strings.TrimSpace(operand[:at]))
	for at < len(operand) {
		var step string
		step, at = parseStep(operand, at)
		steps = append(steps, step)
	}
	return steps
}

func nameEnd(operand string, start int) int {
	if i := strings.IndexAny(operand[start:], ".["); i >= 0 {
		return start + i
	}
	return len(operand)
}

func parseStep(operand string, start int) (step string, end int) {
	switch {
	case strings.HasPrefix(operand[start:], ".["):
		return anyBit, bracketEnd(operand, start+1)
	case operand[start] == '[':
		end = bracketEnd(operand, start)
		step = strings.ReplaceAll(operand[start:end], " ", "")
		if strings.Trim(step, "[0123456789,]") != "" {
			step = anyElement
		}
		return step, end
	}
	end = nameEnd(operand, start+1)
	return strings.TrimSpace(operand[start+1 : end]), end
}

func bracketEnd(operand string, start int) int {
	depth := 0
	for at := start; at < len(operand); at++ {
		switch operand[at] {
		case '[':
			depth++
		case ']':
			if depth--; depth == 0 {
				return at + 1
			}
		}
	}
	return len(operand)
}

// wildcard returns anyElement for a subscript, anyBit for a bit number, and "" for a name.
func wildcard(step string) string {
	switch {
	case strings.HasPrefix(step, "["):
		return anyElement
	case step == anyBit, step != "" && isDigit(step[0]):
		return anyBit
	}
	return ""
}

// Overlaps reports whether two places can share storage.
func (a Place) Overlaps(b Place) bool {
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] && (a[i] == "" || a[i] != wildcard(b[i])) && (b[i] == "" || b[i] != wildcard(a[i])) {
			return false
		}
	}
	return len(a) > 0 && len(b) > 0
}

// String spells the place, in lower case.
func (a Place) String() string {
	return strings.ReplaceAll(strings.Join(a, "."), ".[", "[")
}

// lastMember returns the last step that is not a bit number.
func (a Place) lastMember() string {
	if last := len(a) - 1; last > 0 && wildcard(a[last]) == anyBit {
		return a[last-1]
	}
	return a[len(a)-1]
}

// span returns the places of that many elements, starting at a. A long span, or one
// of unknown length, counts as the whole array.
func (a Place) span(elements int) []Place {
	const longestListed = 16
	last := len(a) - 1
	switch isElement := wildcard(a[last]) == anyElement; {
	case !isElement && elements > 1 && last > 0: // it runs on into the members that follow
		return []Place{a[:last]}
	case !isElement || elements == 1:
		return []Place{a}
	}
	with := func(step string) Place { return append(slices.Clone(a[:last]), step) }
	first, err := strconv.Atoi(strings.Trim(a[last], "[]"))
	if err != nil || elements == 0 || elements > longestListed {
		return []Place{with(anyElement)}
	}
	places := make([]Place, elements)
	for i := range places {
		places[i] = with("[" + strconv.Itoa(first+i) + "]")
	}
	return places
}

// locate resolves an operand as Logix does: in an Add-On against its own
// names, elsewhere in program scope and then controller scope, and through
// aliases. A nil routine means controller scope.
func (p *Project) locate(in *Routine, operand string) Place {
	steps := parsePlace(operand)
	if steps == nil {
		return nil
	}
	if in != nil && in.AddOn != nil {
		return in.AddOn.unalias(steps)
	}
	var tag *tagDecl
	if scoped, isScoped := strings.CutPrefix(steps[0], "program:"); isScoped {
		program, name, _ := strings.Cut(scoped, ".")
		tag = p.find(program, name)
	} else if in != nil {
		tag = p.visible(in.Program.Name, steps[0])
	} else {
		tag = p.find("", steps[0])
	}
	switch {
	case tag == nil:
		return steps
	case tag.AliasFor != nil:
		return append(parsePlace(tag.AliasFor.String()), steps[1:]...)
	case tag.Program != "":
		steps[0] = strings.ToLower("program:" + tag.Program + "." + tag.Name)
	}
	return steps
}

// unalias replaces an alias parameter at the start of a place with its base.
func (a *AddOn) unalias(steps Place) Place {
	if base, isAlias := a.decl.aliases[steps[0]]; isAlias {
		return append(parsePlace(base), steps[1:]...)
	}
	return steps
}
