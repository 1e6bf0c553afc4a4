package main

import (
	"bufio"
	"os"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"cptgw/internal/studio/importer"
	"cptgw/logix"
)

type importOptions struct {
	address, output, sheet, controller, xColumn string
	curves                                      []string
	family                                      logix.Family
	slot                                        uint8
	force, merge, update, json                  bool
}

func newImportCommand() *cobra.Command {
	var flags importOptions
	command := &cobra.Command{
		Use:   "import FILE",
		Short: "Turn a Studio 5000 export or a spreadsheet into a configuration",
		Long: `Import reads an L5X or L5K export, or a table of mappings (.xlsx, CSV or TSV),
and writes a commented configuration. Each CPT becomes a mapping with its scope,
its rung condition and the period of its task, or is listed with the reason why not.

The controller still runs those rungs, so the mappings are in shadow: computed
and compared, never written. Import itself connects to nothing.

With --merge --update, the mappings that the file already has take the changed
cells of a sheet. They keep their mode, valid and review, and every key that the
sheet has no column for. An emptied cell removes its key. A mapping that gets
another Dest goes into shadow.

With --curve, the file is a sheet with two columns of numbers, such as a tank's
strapping table. They become the points of that curve, with X from the left one.
In a wider sheet, --x-column and --curve NAME=HEADING choose the columns.`,
		Example: `  cptgw import Line1.L5X --address 192.0.2.10 -o line1.yaml
  cptgw import Filler_Program.L5X --family 5570 -o filler.yaml
  cptgw import sums.xlsx --address 192.0.2.10 --slot 2 -o sums.yaml
  cptgw import Line1.L5X --merge -o line1.yaml
  cptgw import sums.xlsx --merge --update -o sums.yaml
  cptgw import TK1.csv --curve Strap1 --merge -o line1.yaml
  cptgw import tanks.csv --x-column Level --curve "Strap{}" --merge -o line1.yaml`,
		Args: arguments(1, 1),
		RunE: func(command *cobra.Command, args []string) error { return runImport(command, args[0], flags) },
	}
	command.Flags().StringVar(&flags.address, "address", "", "the controller's `HOST` or HOST:PORT (default: this computer, where cptgw sim listens)")
	command.Flags().Uint8Var(&flags.slot, "slot", 0, "the CPU's `SLOT` in the chassis (default: the export's, or else 0)")
	addFamilyFlag(command, &flags.family, "the export's")
	command.Flags().StringVarP(&flags.output, "output", "o", "", "write the configuration to `FILE` instead of standard output")
	command.Flags().BoolVar(&flags.force, "force", false, "replace the output file if it exists, and keep a backup of it")
	command.Flags().BoolVar(&flags.merge, "merge", false, "add new mappings to the output file in shadow, add doubts to review, and report what differs")
	command.Flags().BoolVar(&flags.update, "update", false, "with --merge, also take the changed cells of a sheet, and show what they change")
	command.Flags().StringVar(&flags.controller, "controller", "", "with --merge, the `NAME` of the controller in the file that the mappings are for")
	command.Flags().StringVar(&flags.sheet, "sheet", "", "the `NAME` of the workbook's sheet (default: the first with a table of mappings)")
	command.Flags().StringArrayVar(&flags.curves, "curve", nil, "take the curve `NAME` from the sheet; with --x-column, NAME=HEADING for each curve, or a name with {} for every heading")
	command.Flags().StringVar(&flags.xColumn, "x-column", "", "with --curve, the `HEADING` of the column that has X (default: the left of two)")
	command.Flags().BoolVar(&flags.json, "json", false, "print a JSON line for each CPT found; needs -o")
	return command
}

// importedLine is one line of import --json.
type importedLine struct {
	Origin     string        `json:"origin"`
	Location   string        `json:"location"`
	Dest       string        `json:"dest"`
	Expression string        `json:"expression"`
	Imported   bool          `json:"imported"`
	Mappings   int           `json:"mappings,string"`
	Reason     string        `json:"reason"`
	Changes    []changedCell `json:"changes,omitempty"`
}

// changedCell is a key that import --update has changed. A key that is not set is empty.
type changedCell struct {
	Mapping string `json:"mapping"`
	Key     string `json:"key"`
	Old     string `json:"old"`
	New     string `json:"new"`
}

func lineOfImport(e importer.Entry) importedLine {
	line := importedLine{e.Origin, e.Location, e.Dest, e.Expression, e.Mappings > 0, e.Mappings, e.Reason, nil}
	for _, c := range e.Changes {
		line.Changes = append(line.Changes, changedCell{c.Name, c.Key, c.Existing, c.Imported})
	}
	return line
}

func runImport(command *cobra.Command, file string, flags importOptions) error {
	if flags.output == "-" {
		flags.output = ""
	}
	switch {
	case slices.Contains(flags.curves, ""):
		return usagef("--curve needs a name for the curve, as in --curve Strap1")
	case flags.xColumn != "" && len(flags.curves) == 0:
		return usagef("--x-column is about curves; add one, as in --curve Strap1=Volume")
	case len(flags.curves) > 0 && (flags.json || flags.controller != ""):
		return usagef("--json and --controller are about mappings, and --curve imports none; leave them out")
	case flags.json && flags.output == "":
		return usagef("--json and the configuration cannot share standard output; add -o FILE")
	case flags.update && !flags.merge:
		return usagef("--update changes the mappings of an existing file; add --merge, as in --merge --update -o FILE")
	case flags.merge && flags.output == "":
		return usagef("--merge needs the configuration to add to; add -o FILE")
	case flags.merge && flags.force:
		return usagef("--merge keeps the file's mappings and --force replaces them; choose one")
	case flags.controller != "" && !flags.merge:
		return usagef("--controller chooses among the controllers of an existing file; add --merge")
	}
	if os.Getenv("GOGC") == "" {
		// The whole project stays in memory during an import. By default, Go lets the heap grow to twice that size.
		defer debug.SetGCPercent(debug.SetGCPercent(25))
	}
	stdout, summary := bufio.NewWriter(command.OutOrStdout()), command.ErrOrStderr()
	options := importer.Options{Address: flags.address, Family: flags.family, Sheet: flags.sheet, Curves: flags.curves, XColumn: flags.xColumn, Update: flags.update}
	if command.Flags().Changed("slot") {
		options.Slot = &flags.slot
	}
	if flags.json {
		options.OnEntry = func(e importer.Entry) { // Flush reports a failed write
			_ = printJSON(stdout, lineOfImport(e))
		}
	} else if flags.output != "" {
		summary = stdout
	}
	var result *importer.Result
	var err error
	switch {
	case flags.output == "":
		result, err = importer.Import(command.Context(), file, command.OutOrStdout(), options)
	case flags.merge:
		result, err = importer.MergeIntoFile(command.Context(), file, flags.output, flags.controller, options)
	default:
		result, err = importer.ImportToFile(command.Context(), file, flags.output, flags.force, options)
	}
	if err != nil {
		return err
	}
	if result.Curves != nil {
		printCurves(summary, result, flags)
	} else {
		printImportSummary(summary, result, flags)
		printStepsAfterImport(summary, result, file, flags)
	}
	return stdout.Flush()
}
