package importer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"cptgw/expr"
	"cptgw/internal/base/catalog"
	"cptgw/internal/base/text"
	"cptgw/internal/studio/project"
	"cptgw/logix"
)

const maxSpellingBytes = 16 << 10

// speller rewrites the operands in a frame so that they mean the same from outside the controller.
// A program tag gets its program, and a name inside an Add-On Instruction gets its instance.
type speller struct {
	*exportImport
	frame   *frame
	aliases []string // a note for each alias that was replaced with its base
}

// source is an expression or a condition.
type source interface {
	Rewrite(func(expr.Operand) string) string
}

func tagName(program, name string) string {
	if program == "" {
		return name
	}
	return "Program:" + program + "." + name
}

func (s *speller) rewrite(parsed source) (string, error) {
	var problem error
	length := 0
	text := parsed.Rewrite(func(operand expr.Operand) string {
		name, err := s.leadingName(operand)
		if length += len(name); length > maxSpellingBytes {
			name, err = "", errors.New("with its tags spelt in full it is longer than the limit of 16 KiB; split it")
		}
		problem = cmp.Or(problem, err)
		return name
	})
	return text, problem
}

var errNoLadder = errors.New("it has a name or a function that Studio 5000 does not know; verify the routine there and export it again")

func (s *speller) expression(text string) (*expr.Expression, error) {
	parsed, err := expr.Parse(oneLine(text))
	if err != nil {
		return nil, err
	} else if !parsed.IsCPT() {
		return nil, errNoLadder
	}
	if text, err = s.rewrite(parsed); err != nil {
		return nil, err
	}
	return expr.Parse(text)
}

func (s *speller) tag(text string) (*expr.Expression, error) {
	tag, err := s.expression(text)
	if err == nil && !tag.IsTag() {
		return nil, fmt.Errorf("%s is not a tag; verify the routine in Studio 5000 and export it again", abridge(text))
	}
	return tag, err
}

// condition returns the whole condition of a step: that of the calls that lead
// to its frame, then its own.
func (s *speller) condition(own condition) (condition, error) {
	if own.rising && s.frame.when.text != "" && own.problem == "" {
		return own, errOneShotCall
	}
	if own.text != "" && own.problem == "" {
		parsed, err := expr.ParseCondition(own.text)
		if err != nil {
			return own, err
		}
		if own.text, err = s.rewrite(parsed); err != nil {
			return own, err
		}
	}
	own.tests = nil
	return afterCall(s.frame.when, own)
}

// leadingName returns the text that replaces the first name of an operand, such as Program:Filler.Tank for the Tank of Tank.Level.
func (s *speller) leadingName(operand expr.Operand) (string, error) {
	program, name := operand.Path.Program, operand.Path.Segments[0].Name
	switch {
	case operand.Controller != "":
		return "", fmt.Errorf("%s is no Logix tag; verify the routine in Studio 5000 and export it again", abridge(operand.Text))
	case s.frame.addOn != nil:
		return s.member(name)
	case program == "" && s.project.Declares(s.frame.program, name):
		program = s.frame.program
	}
	if !s.project.Declares(program, name) {
		return "", fmt.Errorf("%s is not described in the export; %s", tagName(program, name), s.project.AdviceOnMissing())
	}
	if program != "" {
		if err := logix.CheckName(program); err != nil {
			return "", err
		}
	}
	alias := s.project.Catalog().Find(program, name)
	if alias == nil || alias.AliasFor == nil || !s.prefersBase(alias) {
		return tagName(program, name), nil
	}
	if note := alias.Name + " is an alias for " + alias.AliasFor.String() + "."; !slices.Contains(s.aliases, note) {
		s.aliases = append(s.aliases, note)
	}
	return alias.AliasFor.String(), nil
}

// member returns the tag that a name inside an Add-On Instruction stands for.
func (s *speller) member(name string) (string, error) {
	if a, isConnected := s.frame.arguments[strings.ToLower(name)]; isConnected {
		return a.tag, a.err
	}
	for _, parameter := range s.frame.addOn.Parameters {
		if parameter.Usage == project.InOut && strings.EqualFold(parameter.Name, name) {
			return "", fmt.Errorf("%s is an InOut parameter, and the export has no call that gives its tag; export the program that calls the instance", name)
		}
	}
	return s.frame.instance + "." + s.frame.addOn.Member(name), nil
}

// prefersBase reports whether an alias is replaced with its base tag. That is so if the alias cannot
// be read, or if a CPT writes it: the gateway knows tags by name, so a tag that one mapping writes and
// another reads must have one name. Other aliases stay, since they are the names that people know.
func (x *exportImport) prefersBase(alias *catalog.Tag) bool {
	prefers, known := x.useBase[alias]
	if !known {
		prefers = alias.Access == logix.NoAccess
		for write := range x.project.WritesTo(x.project.Place(nil, tagName(alias.Program, alias.Name)), nil) {
			if prefers = prefers || write.Name == "CPT"; prefers {
				break
			}
		}
		x.useBase[alias] = prefers
	}
	return prefers
}

// oneLine joins the lines of a long expression.
func oneLine(text string) string {
	if !strings.ContainsAny(text, "\t\r\n") {
		return text
	}
	return strings.Join(strings.Fields(text), " ")
}

func abridge(s string) string { return text.Clip(s, 120) }
