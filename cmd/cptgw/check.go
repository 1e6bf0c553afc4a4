package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"cptgw/gateway"
	"cptgw/internal/commission/doctor"
	"cptgw/internal/studio/importer"
	"cptgw/internal/studio/project"
	"cptgw/mapping"
)

type checkOptions struct {
	offline, list, asJSON bool
	exports               []string
}

func newCheckCommand() *cobra.Command {
	var o checkOptions
	command := &cobra.Command{
		Use:   "check --config FILE",
		Short: "List every problem in a configuration",
		Long: `List every problem in a configuration, and what it will cost each controller:
the time of each scan, how busy the controller will be, and the requests, services
and bytes a second. A request is a packet, and a service is one read or write in
it: the CPU pays for each. It times the controller with reads, and never writes.

By default it checks tag names, types and External Access against the
controllers, and that the shortcuts in reading give the same values as reading
by name. --export checks against a Studio 5000 export, which also knows
constants, safety tags, consumed tags and the logic that writes a Dest. A further
--export for the same controller adds its new tags, but not its logic. --offline
checks the file alone. The exit status is 1 for an error, such as a scan that is
so slow that the heartbeat would stop; warnings leave it 0. So does advice, which
points to a better way, such as over_time for a total that adds to its own Dest.`,
		Example: `  cptgw check --config line1.yaml
  cptgw check --config line1.yaml --offline --list
  cptgw check --config line1.yaml --export Line1.L5X
  cptgw check --config line1.yaml --export Line1.L5X --export Gateway.L5X
  cptgw check --config plant.yaml --export line1=Line1.L5X --export line2=Line2.L5K`,
		Args: fileGoesIn("config"),
		RunE: func(command *cobra.Command, _ []string) error {
			config, err := loadConfig(settingsOf(command))
			var report gateway.Report
			if problems, ok := errors.AsType[mapping.Problems](err); ok {
				report.Problems, err = problems, nil
			} else if err == nil {
				report, err = o.check(command, config)
			}
			if err != nil {
				return err
			}
			report.Problems = report.Problems.Limited()
			return o.print(command.OutOrStdout(), config, report)
		},
	}
	addConfigFlag(command)
	command.Flags().BoolVar(&o.offline, "offline", false, "check the file alone")
	command.Flags().StringArrayVar(&o.exports, "export", nil, "check against this L5X or L5K `[CONTROLLER=]FILE`; repeat it for each controller, and to add the tags of cptgw ladder")
	command.Flags().BoolVar(&o.list, "list", false, "list the mappings first, with each for_each written out")
	addJSONFlag(command, &o.asJSON)
	addDiagnosticFlags(command)
	return command
}

func (o *checkOptions) check(command *cobra.Command, config *mapping.Config) (gateway.Report, error) {
	ctx := command.Context()
	d, err := openDiagnostics(command)
	if err != nil {
		return gateway.Report{}, err
	}
	defer d.finish()
	switch {
	case len(o.exports) > 0:
	case o.offline:
		return gateway.Report{Problems: config.Warnings}, nil
	default:
		return doctor.Check(ctx, config, gateway.Options{DialContext: d.dial, Logger: d.logger})
	}
	exports, err := openExports(config, o.exports)
	if err != nil {
		return gateway.Report{}, err
	}
	var doubts mapping.Problems
	projects := map[string]gateway.Project{}
	for controller, p := range exports {
		projects[controller.Name] = gateway.Project{Symbols: p, Identity: p.Identity()}
		doubts = append(doubts, importer.Check(p, config, controller)...)
	}
	report, err := gateway.CheckAgainst(ctx, config, projects)
	report.Problems = append(report.Problems, doubts...)
	slices.SortStableFunc(report.Problems, func(a, b mapping.Problem) int { return cmp.Compare(a.Line, b.Line) })
	return report, err
}

// openExports returns the project of each controller that has an export, or several.
func openExports(config *mapping.Config, arguments []string) (map[*mapping.Controller]*project.Project, error) {
	exports := map[*mapping.Controller][]*project.Project{}
	for _, export := range arguments {
		controller, p, err := openExport(config, export)
		if err != nil {
			return nil, err
		}
		if p.Whole && slices.ContainsFunc(exports[controller], func(other *project.Project) bool { return other.Whole }) {
			return nil, usagef("controller %s has two exports of a whole project; give one, and beside it only files such as those of cptgw ladder", controller.Name)
		}
		exports[controller] = append(exports[controller], p)
	}
	projects := map[*mapping.Controller]*project.Project{}
	for controller, parts := range exports {
		projects[controller] = project.Combine(parts)
	}
	return projects, nil
}

// openExport finds an export's controller by the name in front of it, by
// being the only one, or by the name of the project.
func openExport(config *mapping.Config, argument string) (*mapping.Controller, *project.Project, error) {
	find := func(match func(*mapping.Controller) bool) int { return slices.IndexFunc(config.Controllers, match) }
	name, file, hasName := strings.Cut(argument, "=")
	i := find(func(c *mapping.Controller) bool { return hasName && strings.EqualFold(c.Name, name) })
	if i < 0 {
		file = argument
	}
	p, err := project.Open(file, project.SkipValues)
	switch {
	case err != nil && hasName && i < 0:
		return nil, nil, fmt.Errorf("the configuration has no controller %q, and %w", name, err)
	case err != nil:
		return nil, nil, err
	case len(config.Controllers) == 1:
		i = 0
	case i < 0:
		own := p.Identity().Project
		i = find(func(c *mapping.Controller) bool {
			return own != "" && (strings.EqualFold(c.Project, own) || strings.EqualFold(c.Name, own))
		})
	}
	if i < 0 {
		return nil, nil, usagef("the configuration has several controllers; say which one this is, as in --export %s=%s", config.Controllers[0].Name, file)
	}
	return config.Controllers[i], p, nil
}
