package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"cptgw/gateway"
	"cptgw/internal/base/text"
	"cptgw/internal/commission"
	"cptgw/internal/studio/ladder"
	"cptgw/internal/studio/project"
	"cptgw/mapping"
)

type ladderOptions struct {
	output, controller, export string
	offline, asJSON            bool
	version                    uint8
}

func newLadderCommand() *cobra.Command {
	var o ladderOptions
	command := &cobra.Command{
		Use:   "ladder --config FILE -o FILE.L5X",
		Short: "Write the tags and the watchdog routine that a configuration needs",
		Long: `Write a routine to import into Studio 5000. It brings the Dest, previous, valid,
heartbeat and owner tags that are missing, and the watchdog, with a rung for each
valid tag.

It asks the controller which tags exist, and writes nothing to it. --export asks
a Studio 5000 export. With --offline, or if the controller does not answer, the
file has every tag. A new Dest gets the mapping's type, or else its expression's.`,
		Example: `  cptgw ladder --config line1.yaml -o Gateway.L5X
  cptgw ladder --config line1.yaml --export Line1.L5X -o Gateway.L5X
  cptgw ladder --config plant.yaml --controller line2 --offline -o Gateway2.L5X`,
		Args: fileGoesIn("config"),
		RunE: func(command *cobra.Command, _ []string) error { return o.run(command) },
	}
	addConfigFlag(command)
	flags := command.Flags()
	flags.StringVarP(&o.output, "output", "o", "", "write this `FILE.L5X`")
	flags.StringVar(&o.controller, "controller", "", "the controller's `NAME`, if the configuration has several")
	flags.StringVar(&o.export, "export", "", "take the existing tags from this L5X or L5K `FILE`")
	flags.BoolVar(&o.offline, "offline", false, "use the configuration alone")
	flags.Uint8Var(&o.version, "studio-version", 0, "write for this `VERSION` of Studio 5000, such as 36, not for the project's own")
	addJSONFlag(command, &o.asJSON)
	addDiagnosticFlags(command)
	return command
}

func (o *ladderOptions) run(command *cobra.Command) error {
	if !strings.HasSuffix(strings.ToLower(o.output), ".l5x") {
		return usagef("name the file to write, as in -o Gateway.L5X; Studio 5000 needs that ending")
	}
	config, err := loadConfig(settingsOf(command))
	if err != nil {
		return err
	}
	target := ladder.Target{Version: int(o.version)}
	if target.Controller, err = o.choose(config); err != nil {
		return err
	}
	d, err := openDiagnostics(command)
	if err != nil {
		return err
	}
	defer d.finish()
	ctx := command.Context()
	switch {
	case o.export != "":
		p, err := project.Open(o.export, project.SkipValues)
		if err != nil {
			return err
		}
		target.Symbols, target.Identity = p, p.Identity()
	case !o.offline:
		client, identity, err := commission.Connect(ctx, target.Controller, d.dial, d.logger)
		switch {
		case err == nil:
			defer client.Close()
			target.Symbols, target.Identity = client, identity
			if target.Controller.Owner != nil {
				if target.Reply, err = commission.OwnerReplyTime(ctx, client); err != nil {
					return err
				}
				if target.Preset, err = checkedPreset(ctx, config, target.Controller, d); err != nil {
					return err
				}
			}
		case ctx.Err() != nil:
			return ctx.Err()
		default:
			fmt.Fprintf(command.ErrOrStderr(), "warning: %s\n", text.Printable(target.Controller.Name+" could not be asked which tags exist: "+err.Error()))
		}
	}
	plan, err := ladder.New(ctx, config, target)
	if err != nil {
		return err
	}
	if err := plan.Save(o.output); err != nil {
		return err
	}
	if len(plan.Warnings) > 0 {
		fmt.Fprintln(command.ErrOrStderr(), plan.Warnings.Error())
	}
	if assumption := plan.Assumption(); assumption != "" {
		fmt.Fprintln(command.ErrOrStderr(), "warning:", assumption)
	}
	return o.print(command.OutOrStdout(), plan, target)
}

// checkedPreset returns the watchdog preset that cptgw check would advise.
// That preset allows for the first scan of a gateway that takes over.
func checkedPreset(ctx context.Context, config *mapping.Config, controller *mapping.Controller, d diagnostics) (time.Duration, error) {
	report, err := gateway.Check(ctx, config, gateway.Options{DialContext: d.dial, Logger: d.logger})
	for _, checked := range report.Controllers {
		if checked.Controller == controller {
			return checked.Watchdog, err
		}
	}
	return 0, err
}

func (o *ladderOptions) choose(config *mapping.Config) (*mapping.Controller, error) {
	var names []string
	for _, c := range config.Controllers {
		if strings.EqualFold(c.Name, o.controller) || o.controller == "" && len(config.Controllers) == 1 {
			return c, nil
		}
		names = append(names, c.Name)
	}
	if o.controller == "" {
		return nil, usagef("the configuration has several controllers, and each needs its own file; choose one, as in --controller %s", names[0])
	}
	if nearest := text.Nearest(o.controller, slices.Values(names)); nearest != "" {
		return nil, usagef("the configuration has no controller %q; did you mean %s?", o.controller, nearest)
	}
	return nil, usagef("the configuration has no controller %q; its first is %s", o.controller, names[0])
}

type ladderLine struct {
	File       string `json:"file"`
	Tag        string `json:"tag"`
	Type       string `json:"type"`
	Role       string `json:"role"`
	TypeSource string `json:"type_source"`
}

func (o *ladderOptions) print(out io.Writer, plan *ladder.Plan, target ladder.Target) error {
	var lines []ladderLine
	for _, r := range plan.Routines {
		for _, tag := range r.Tags {
			lines = append(lines, ladderLine{text.Printable(r.File(o.output)), tag.Path().String(), tag.TypeName(), string(tag.Role), text.Printable(tag.TypeSource)})
		}
	}
	if o.asJSON {
		return printJSONLines(out, lines)
	}
	if len(lines) > 0 {
		t := newTable(out, "TAG", "TYPE", "FOR", "WHY THIS TYPE")
		for _, line := range lines {
			t.row(line.Tag, line.Type, line.Role, line.TypeSource)
		}
		if err := t.Flush(); err != nil {
			return err
		}
		fmt.Fprintln(out)
	}
	for _, r := range plan.Routines {
		where := "a program that always runs"
		if r.Program != "" {
			where = "the program " + r.Program
		}
		fmt.Fprintf(out, "Wrote %s, with %s. Import it as a routine into %s, and add the rung JSR(%s,0).\n",
			text.Printable(r.File(o.output)), text.Count(len(r.Tags), "tag"), where, r.Name)
	}
	if target.Symbols == nil {
		fmt.Fprintln(out, "Some of these tags may exist already. In the import dialog, choose Use Existing for those.")
	}
	fmt.Fprintf(out, "The watchdog trips after %g s without a heartbeat.\n", plan.Preset.Seconds())
	switch {
	case target.Controller.Owner == nil:
	case target.Reply == 0:
		fmt.Fprintln(out, "That allows for a takeover if the controller answers within 25 ms, and a scan takes half a second. cptgw check times both, and gives the preset that fits.")
	default:
		fmt.Fprintf(out, "That allows for a takeover with replies of %d ms, as measured just now. New Dests lengthen the scans, so compare it with cptgw check once they exist.\n", max(target.Reply.Milliseconds(), 1))
	}
	return nil
}
