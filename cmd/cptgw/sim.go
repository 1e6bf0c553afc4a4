package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"cptgw/internal/base/text"
	"cptgw/internal/server/plant"
	"cptgw/internal/sim"
	"cptgw/internal/studio/project"
	"cptgw/logix"
)

const defaultSimListen = "127.0.0.1:44818"

func newSimCommand() *cobra.Command {
	var (
		exports                      []string
		tagList, modeName, speedName string
		config                       sim.Config
	)
	command := &cobra.Command{
		Use:   "sim",
		Short: "Serve a simulated controller",
		Long: `Serve a simulated controller over EtherNet/IP.

By itself it is the filler of the demo, with moving values, and the example
configuration runs against it. With --export it has the tags and stored values
of your project, in the project's slot. It runs none of the project's logic.
A further --export adds its new tags, as importing it into Studio 5000 would.
With --tag-list it has the tags and data types of a controller, as pycomm3's
tags_json gives them. --mode, --firmware and --locked rehearse a controller that
is not in Run, is older, or has CPU Lock.

Unless an export names the model, the simulator identifies itself as a 1756-L73
for --family 5370 or 5570, and as a 1756-L83E for every other family.

It answers at once. With --speed it takes as long as published reports give for
a 5580, a 5570 behind an EN2T, or an older controller behind an ENBT. The speed
"loaded" is that of a controller with little time left for messages.`,
		Example: `  cptgw sim
  cptgw sim --family 5570 --listen 127.0.0.1:44819
  cptgw sim --export Line1.L5X
  cptgw sim --export Line1.L5X --speed 5570
  cptgw sim --export Line1.L5X --mode program
  cptgw sim --tag-list tags.json --family 5570 --firmware 20`,
		Args: fileGoesIn("export"),
		RunE: func(command *cobra.Command, _ []string) error {
			mode, err := parseMode(modeName)
			if err = cmp.Or(err, checkListen(config.Listen, defaultSimListen)); err != nil {
				return err
			}
			if config.Speed, err = sim.ParseSpeed(strings.ToLower(speedName)); err != nil {
				return usagef("--speed: %v", err)
			}
			var controller simulator
			switch {
			case config.Quirks.Firmware == 0:
				return usagef("--firmware is 0; give the major revision, such as 20 or 33")
			case len(exports) > 0 && tagList != "":
				return usagef("give --export or --tag-list, not both")
			case len(exports) > 0:
				controller, err = simulateExport(&config, exports, command.ErrOrStderr())
			case tagList != "":
				controller, err = simulateTagList(&config, tagList)
			default:
				config.Family, config.Project, config.Route = cmp.Or(config.Family, logix.Family5580), plant.FillerProject, logix.SlotRoute(0)
				controller, err = plant.StartFiller(config)
			}
			if err != nil {
				return err
			}
			defer controller.Close()
			controller.SetMode(mode)
			introduceSim(command.OutOrStdout(), controller, config, mode)
			<-command.Context().Done()
			return nil
		},
	}
	command.Flags().StringArrayVar(&exports, "export", nil, "serve the tags of this L5X or L5K `FILE`; repeat it to add those of cptgw ladder")
	command.Flags().StringVar(&tagList, "tag-list", "", "serve the tags of this JSON `FILE` from pycomm3")
	command.Flags().Uint8Var(&config.Quirks.Firmware, "firmware", 33, "the major `REVISION`; below 21 it reads only by name, and below 20 it has small packets")
	command.Flags().BoolVar(&config.Quirks.Locked, "locked", false, "behave as a controller with CPU Lock")
	command.Flags().StringVar(&config.Listen, "listen", defaultSimListen, "listen at this `ADDRESS`")
	command.Flags().StringVar(&modeName, "mode", "run", "the `MODE` that it reports: run, program, test or faulted")
	command.Flags().StringVar(&speedName, "speed", "", "take as long as this `CONTROLLER`: 5580, 5570, enbt or loaded")
	addFamilyFlag(command, &config.Family, "the export's, or else 5580")
	return command
}

// introduceSim names the model that clients will see, which need not be of the family that the user asked for.
func introduceSim(out io.Writer, controller simulator, config sim.Config, mode logix.Mode) {
	slot, slotFlag := config.Route[0].Link, ""
	if slot != 0 {
		slotFlag = fmt.Sprintf(" --slot %d", slot)
	}
	fmt.Fprintf(out, "A simulated %s, with the %s rules and project %s, is listening on %s, slot %d, in %s mode.\n",
		text.Printable(controller.Model()), config.Family, text.Printable(config.Project), controller.Addr(), slot, mode)
	if config.Model == "" {
		alike := slices.DeleteFunc(logix.FamilyNames(), func(name string) bool {
			family, _ := logix.ParseFamily(name) // every name of FamilyNames parses
			return family != config.Family
		})
		fmt.Fprintf(out, "This model stands in for every family with those rules: %s.\n", strings.Join(alike, ", "))
	}
	fmt.Fprintf(out, "List its tags with: cptgw tags %s%s\nCtrl-C stops it.\n", controller.Addr(), slotFlag)
}

func parseMode(name string) (logix.Mode, error) {
	for _, mode := range []logix.Mode{logix.ModeRun, logix.ModeProgram, logix.ModeTest, logix.ModeFaulted} {
		if strings.EqualFold(name, mode.String()) {
			return mode, nil
		}
	}
	return 0, usagef("--mode is %q; use run, program, test or faulted", name)
}

type simulator interface {
	Addr() string
	Model() string
	SetMode(logix.Mode)
	Close() error
}

// simulateTagList starts the simulator, and fills in config with the settings that it chose.
// simulateExport does the same.
func simulateTagList(config *sim.Config, name string) (simulator, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if config.TagList, err = sim.ReadTagList(file); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	config.Family, config.Project, config.Route = cmp.Or(config.Family, logix.Family5580), "Simulated", logix.SlotRoute(0)
	return sim.Start(*config)
}

func simulateExport(config *sim.Config, exports []string, stderr io.Writer) (simulator, error) {
	projects := make([]*project.Project, len(exports))
	for i, export := range exports {
		var err error
		if projects[i], err = project.Open(export); err != nil {
			return nil, err
		}
	}
	p := project.Combine(projects)
	identity := p.Identity()
	printWarnings(stderr, identity)
	if config.Family = cmp.Or(config.Family, identity.Family, logix.Family5580); config.Family == identity.Family {
		config.Model = identity.Model
	}
	config.Project, config.Route, config.Tags = cmp.Or(identity.Project, "Simulated"), logix.SlotRoute(p.Slot), p.Catalog()
	controller, err := sim.Start(*config)
	if err != nil {
		return nil, err
	}
	if err := controller.Load(p.Values()); err != nil {
		fmt.Fprintln(stderr, "warning: some stored values were left at 0:", text.PrintableLines(err.Error()))
	}
	return controller, nil
}
