package importer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"cptgw/expr"
	"cptgw/internal/studio/project"
	"cptgw/internal/studio/review"
	"cptgw/logix"
)

// maxMappings is the most mappings that a configuration may have.
const maxMappings = 200_000

var errChangesNothing = errors.New("it gives Dest the value that Dest has already, so it is not worth moving; delete the rung, or leave it")

var errFull = fmt.Errorf("the configuration has reached its limit of %d mappings or 64 MiB; export the programs one at a time", maxMappings)

// cpt is one CPT with its tags spelt in full. A CPT in an Add-On Instruction has one for each instance.
type cpt struct {
	dest, expression *expr.Expression
	enable           *expr.Condition // nil if always
	rising           bool
	destTag          logix.Tag
	period           time.Duration
	whyPeriod        string // for a comment beside the period

	site                        *project.Site
	program, heading, comment   string
	notes, doubts, changeDoubts []string // see the fields of frame
	refusal                     error    // why its condition cannot be imported
}

func (c *cpt) forReview() *review.Mapping {
	m := &review.Mapping{Dest: c.dest.String(), Expression: c.expression.String(), Rising: c.rising, Period: c.period, CPT: c.site}
	if c.enable != nil {
		m.Enable = c.enable.String()
	}
	return m
}

func (c *cpt) operands() []expr.Operand {
	operands := slices.Concat(c.dest.Operands(), c.expression.Operands())
	if c.enable != nil {
		operands = append(operands, c.enable.Operands()...)
	}
	return operands
}

// addMapping imports a CPT, or says why it cannot.
func (x *exportImport) addMapping(f *frame, s step) error {
	if x.result.Mappings == maxMappings || x.isFull {
		return errFull
	}
	spelling := speller{exportImport: x, frame: f}
	c := &cpt{
		site: f.siteOf(s), program: f.program, heading: headingOf(f, s), comment: s.comment,
		doubts: f.doubts, changeDoubts: firstDoubts(f.changeDoubts, changedTests(s)),
	}
	// Both reasons are given, so that mending one does not merely uncover the other.
	conditionErr, err := spelling.readCondition(c, s.when), spelling.readCPT(c, s)
	switch {
	case err == nil && review.ChangesNothing(c.dest.String(), c.expression.String()):
		return errChangesNothing
	case conditionErr != nil && err != nil && conditionErr.Error() != err.Error():
		return fmt.Errorf("%w. Also, %w", conditionErr, err)
	case err != nil:
		return cmp.Or(conditionErr, err)
	case conditionErr == nil:
		x.result.Mappings++
		c.period, c.whyPeriod = x.periodFor(c, f.timing)
		c.notes = slices.Concat(f.notes, spelling.aliases, noteOnJump(s), notesOnDest(c.destTag))
	}
	c.refusal = conditionErr
	x.onCPT(c)
	return conditionErr
}

func headingOf(f *frame, s step) string {
	heading := s.location()
	if f.addOn != nil {
		heading += ", instance " + f.instance
	}
	if f.calledAt != "" {
		heading += ", called at " + f.calledAt
	}
	return oneLine(heading)
}

// readCondition puts the rung's own condition behind those of the calls that lead to it.
func (s *speller) readCondition(c *cpt, own condition) error {
	when, err := s.condition(own)
	if err != nil {
		return err
	}
	doubt := func(format string, args ...any) {
		c.doubts = append(slices.Clip(c.doubts), fmt.Sprintf(format, args...))
	}
	calls := s.frame.calls
	if when.rising && !calls.always() {
		doubt("The one-shot of %s keeps its state while its routine is not called, and trigger: rising does not. Call the routine unconditionally, and move the condition to this rung.", c.site.Location())
	}
	if whole, err := afterCall(calls, when); err == nil {
		when = whole
	} else {
		doubt("The routine of %s is called on %s, which is not in enable, since %s. %s", c.site.Location(), abridge(calls.text), problemOf(err), addToEnable)
	}
	c.enable, err = s.compile(when)
	c.rising = when.rising
	return err
}

// afterCall puts a condition in series after the condition of a call, or says why the two cannot be followed.
func afterCall(call, own condition) (condition, error) {
	whole := bounded(call.and(own))
	if whole.problem != "" {
		return whole, errors.New(whole.problem)
	}
	return whole, nil
}

// compile binds and compiles a condition that is spelt in full, as the gateway will. It returns nil for one that is always true.
func (x *exportImport) compile(when condition) (*expr.Condition, error) {
	if when.text == "" {
		return nil, nil
	}
	enable, err := expr.ParseCondition(when.text)
	if err != nil {
		return nil, err
	}
	options, _, err := x.bind(enable.Operands())
	if err == nil {
		_, err = enable.Compile(options)
	}
	return enable, firstMistake(err)
}

// readCPT spells, binds and compiles Dest and the expression.
func (s *speller) readCPT(c *cpt, at step) (err error) {
	if len(at.Operands) != 2 {
		return errors.New("a CPT has a Dest and an expression, and this one does not; verify the routine in Studio 5000 and export it again")
	}
	if c.dest, err = s.tag(at.Operands[0]); err != nil {
		return err
	}
	if c.expression, err = s.expression(at.Operands[1]); err != nil {
		return err
	}
	var options expr.Options
	if options, c.destTag, err = s.bind(c.dest.Operands()); err != nil {
		return err
	}
	if reason := s.project.Overwritten(c.destTag.Path); reason != "" {
		return errors.New(reason)
	}
	if _, err := c.dest.Compile(options); err != nil {
		return firstMistake(err)
	}
	if options, _, err = s.bind(c.expression.Operands()); err != nil {
		return err
	}
	options.Dest = c.destTag.Type
	_, err = c.expression.Compile(options)
	return firstMistake(err)
}

// bind looks up the type of each operand, and refuses one that cannot be read. It also returns
// the last operand's tag, which for a Dest with a computed subscript is the Dest itself.
func (x *exportImport) bind(operands []expr.Operand) (options expr.Options, last logix.Tag, err error) {
	options.Family = x.family
	for _, operand := range operands {
		if last, err = x.project.Tag(operand.Path); err != nil {
			return options, last, err
		}
		if err = last.CheckReadable(); err != nil {
			return options, last, err
		}
		options.Types = append(options.Types, last.Type)
	}
	return options, last, nil
}

// firstMistake returns only the first mistake of an expression that has several.
func firstMistake(err error) error {
	if first, ok := errors.AsType[*expr.Error](err); ok {
		return first
	}
	return err
}

// periodFor returns a mapping's period, with the reason for it. All the mappings of
// one Dest get the same period, since the gateway lets only one scan write a Dest.
func (x *exportImport) periodFor(c *cpt, t timing) (time.Duration, string) {
	key := strings.ToLower(strings.ReplaceAll(c.dest.String(), " ", ""))
	period, isShared := x.periods[key]
	if !isShared || period == t.period {
		x.periods[key] = t.period
		return t.period, t.why
	}
	return period, "that of an earlier mapping with this Dest, since one scan must own it"
}
