package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cptgw/cip"
	"cptgw/expr"
	"cptgw/internal/base/text"
	"cptgw/internal/commission"
	"cptgw/internal/commission/operands"
	"cptgw/logix"
	"cptgw/mapping"
)

type evalOptions struct {
	target
	address, program, dest, config string
	explain, safety                bool
}

func newEvalCommand() *cobra.Command {
	var o evalOptions
	command := &cobra.Command{
		Use:   "eval [flags] [--] EXPRESSION [NAME[:TYPE]=VALUE ...]",
		Short: "Compute one expression",
		Long: `Compute one CPT expression as a controller would.

Give each tag a value. Without a type, 7 and 16#FF are DINTs and 7.0 is a REAL.
With --address, the tags that you give no value are read from that controller,
and its family's rules apply. Nothing is written.
With --config, the expression can use that file's constants, functions and curves.
Give a mapping's result a value as $Name=VALUE; its type comes from the file.
Quote the expression, and put -- in front of one that starts with a minus.
In any shell but cmd.exe, a $ needs single quotes.`,
		Example: `  cptgw eval "7 / 2"
  cptgw eval --dest DINT "(mA - 4.0) * 100 / 16" mA=12.4
  cptgw eval --family 5570 --dest INT --explain "Count * 1000" Count:INT=40
  cptgw eval -- "-List[i]" i=2 "List[2]:REAL=1.5"
  cptgw eval --explain "IF(Run, MEDIAN(a, b, c), 0)" Run:BOOL=1 a=20.1 b=35.0 c=20.4
  cptgw eval --address 192.0.2.10 --explain "Tank.Level - Setpoint"`,
		DisableFlagsInUseLine: true,
		Args:                  arguments(1, -1),
		RunE: func(command *cobra.Command, args []string) error {
			return o.run(command, args[0], args[1:])
		},
	}
	addFamilyFlag(command, &o.family, "the controller's, or else the file's, or else 5580")
	command.Flags().StringVarP(&o.config, "config", "c", "", "know the names of this configuration `FILE`")
	command.Flags().StringVar(&o.address, "address", "", "read the tags from the controller at this `ADDRESS`")
	command.Flags().StringVar(&o.program, "program", "", "with --address: look for each tag in the program of this `NAME` first")
	o.addLinkFlags(command)
	command.Flags().StringVar(&o.dest, "dest", "", "the `TYPE` of Dest (default: that of the operands)")
	command.Flags().BoolVar(&o.explain, "explain", false, "show the working type, each step and the final conversion")
	command.Flags().BoolVar(&o.safety, "safety", false, "refuse what a safety routine would")
	addJSONFlag(command, &o.asJSON)
	command.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok && unknown.GetSpecifiedShortnames() != "" {
			return fmt.Errorf("%w; put -- in front of an expression that starts with a minus", err)
		}
		return explainFlagError(command, err)
	})
	return command
}

var startsAsIPAddress = regexp.MustCompile(`^\d+(\.\d+){3}`)

func (o *evalOptions) run(command *cobra.Command, source string, assignments []string) error {
	for _, flag := range []string{"slot", "path", "program", "timeout", "plain", "trace"} {
		if command.Flags().Changed(flag) && !command.Flags().Changed("address") {
			return usagef("--%s is about a controller; name one with --address", flag)
		}
	}
	options := expr.Options{Safety: o.safety}
	if o.dest != "" {
		var err error
		if options.Dest, err = logix.ParseType(o.dest); err != nil {
			return usagef("--dest: %w", err)
		}
	}
	var names operands.Names
	if o.config != "" {
		var err error
		if names.Config, err = mapping.Load(o.config); err != nil {
			return err
		}
	}
	options.Family = cmp.Or(o.family, commonFamily(names.Config), logix.Family5580)
	expression, err := names.Parse(source)
	if err != nil && startsAsIPAddress.MatchString(source) {
		return fmt.Errorf("%q looks like a controller's address; put --address in front of it", source)
	} else if err != nil {
		return withCarets(err)
	}
	given, err := operands.Parse(assignments, names)
	if errors.Is(err, operands.ErrNoAssignment) {
		return usageError{err}
	} else if err != nil {
		return err
	}
	if !command.Flags().Changed("address") {
		return o.evaluate(command, expression, options, given, operands.Live{})
	}
	return o.with(command, o.address, func(_ context.Context, client *cip.Client, identity logix.Identity) error {
		options.Family, options.Controller = identity.Family, text.Printable(identity.Model)
		fmt.Fprintln(command.ErrOrStderr(), describeIdentity(identity))
		return o.evaluate(command, expression, options, given, operands.Live{Client: client, Program: o.program})
	})
}

// commonFamily returns the family of the configuration's controllers if they all have the same one, and else 0.
func commonFamily(config *mapping.Config) (family logix.Family) {
	if config == nil {
		return 0
	}
	for i, controller := range config.Controllers {
		if i > 0 && controller.Family != family {
			return 0
		}
		family = controller.Family
	}
	return family
}

func (o *evalOptions) evaluate(command *cobra.Command, expression *expr.Expression, options expr.Options, given operands.Assignments, live operands.Live) error {
	ctx, out, stderr := command.Context(), command.OutOrStdout(), command.ErrOrStderr()
	given, err := live.Complete(ctx, given, expression.Operands())
	if err != nil {
		return err
	}
	if options.Types, err = given.Types(expression.Operands()); err != nil {
		return err
	}
	program, err := expression.Compile(options)
	if err != nil {
		return withCarets(err)
	}
	values, err := given.Values(ctx, expression.Operands(), options.Types, program, live)
	if err != nil {
		return err
	}
	for _, tag := range given.Unused() {
		fmt.Fprintf(stderr, "warning: %s has a value, and the expression does not use it; check its spelling\n", text.Printable(tag))
	}
	explanation := program.Explain(values)
	if !o.asJSON {
		for _, warning := range program.Warnings() {
			fmt.Fprintln(stderr, "warning:", withCarets(warning))
		}
	}
	switch {
	case o.asJSON:
		err = printJSON(out, o.resultLine(explanation))
	case o.explain:
		_, err = fmt.Fprintln(out, explanation)
	case !explanation.Result.OutsideCurve: // a controller has a result even for a fault, but nothing defines one outside a curve
		_, err = fmt.Fprintln(out, describeResult(explanation))
	}
	if err == nil && explanation.Result.OutsideCurve {
		return fmt.Errorf("there is no result, since a value is outside a curve: %s", explanation.Cause)
	}
	return err
}

// withCarets shows where in the expression each error is.
func withCarets(err error) error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var all []error
		for _, each := range joined.Unwrap() {
			all = append(all, withCarets(each))
		}
		return errors.Join(all...)
	}
	if e, ok := errors.AsType[*expr.Error](err); ok {
		return fmt.Errorf("column %d: %w\n%s", len([]rune(e.Source[:min(e.Offset, len(e.Source))]))+1, e, indent(e.Caret(), "    "))
	}
	return err
}

func describeResult(e expr.Explanation) string {
	r := e.Result
	line := fmt.Sprintf("%s (%s)", r.Value, r.Value.Type())
	for _, note := range []struct {
		applies bool
		words   string
	}{{r.Flags.N, "S:N"}, {r.Flags.Z, "S:Z"}, {r.Flags.V, "S:V"}, {r.Fault, "minor fault (type 4, code 4)"}, {e.Cause != "", "the gateway would hold this result"}} {
		if note.applies {
			line += ", " + note.words
		}
	}
	if e.Cause != "" {
		line += "\nCause: " + e.Cause
	}
	return line
}

type resultLine struct {
	Value        string           `json:"value"`
	Type         string           `json:"type"`
	Flags        commission.Flags `json:"flags"`
	Fault        bool             `json:"fault,omitempty"`
	OutsideCurve bool             `json:"outside_curve,omitempty"`
	Explanation  *explanationLine `json:"explanation,omitempty"`
}

type explanationLine struct {
	WorkingType string            `json:"working_type"`
	Why         string            `json:"why"`
	Steps       []commission.Step `json:"steps"`
	Conversion  string            `json:"conversion"`
	Assumed     []string          `json:"assumed,omitempty"`
	Approximate []string          `json:"approximate,omitempty"`
	Cause       string            `json:"cause,omitempty"`
}

func (o *evalOptions) resultLine(e expr.Explanation) resultLine {
	r := e.Result
	line := resultLine{Value: r.Value.String(), Type: r.Value.Type().String(), Flags: commission.Flags(r.Flags), Fault: r.Fault, OutsideCurve: r.OutsideCurve}
	if o.explain {
		line.Explanation = &explanationLine{WorkingType: e.Working.String(), Why: e.Why, Steps: commission.Steps(&e), Conversion: e.Conversion, Approximate: e.Approximate, Cause: e.Cause}
		for _, rule := range e.Assumed {
			line.Explanation.Assumed = append(line.Explanation.Assumed, rule.Name)
		}
	}
	return line
}
