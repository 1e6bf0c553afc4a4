package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"cptgw/internal/base/text"
	"cptgw/internal/commission/preview"
	"cptgw/internal/server/web"
)

func newReloadCommand() *cobra.Command {
	var (
		order            web.ReloadOrder
		isDryRun, asJSON bool
	)
	command := &cobra.Command{
		Use:   "reload",
		Short: "Have a running gateway reload its configuration",
		Long: `Have a running gateway load its configuration file again, and print what changed.
It refuses a file with a mistake, and one that would stop a working mapping over
a tag's name or type. The old one then keeps running, and the exit status is 1.

--dry-run lists each mapping that would change, with its old and new text and its
old and new result on live values. It writes nothing.` + fmt.Sprintf(aboutOrders, "reload"),
		Example: `  cptgw reload --dry-run
  cptgw reload --reason "New orifice plate in FT1"
  cptgw reload --user operator --ca-file cptgw.crt`,
		Args: arguments(0, 0),
		RunE: func(command *cobra.Command, _ []string) error {
			if asJSON && !isDryRun {
				return usagef("--json goes with --dry-run")
			}
			client, err := clientOf(command)
			if err != nil {
				return err
			}
			if !isDryRun {
				answer, err := client.Reload(command.Context(), order)
				return tellOutcome(command, err, text.PrintableLines(answer))
			}
			p, err := client.PreviewReload(command.Context())
			if err != nil {
				return err
			}
			return tellPreview(command, &p, asJSON, order.Force)
		},
	}
	addClientFlags(command)
	addReloadFlags(command, &order)
	addJSONFlag(command, &asJSON)
	command.Flags().BoolVar(&isDryRun, "dry-run", false, "show what would change, and change nothing")
	return command
}

func addReloadFlags(command *cobra.Command, order *web.ReloadOrder) {
	command.Flags().BoolVar(&order.Force, "force", false, "go ahead even if working mappings would stop over a name or a type")
	command.Flags().StringVar(&order.Origin.Reason, "reason", "", "keep this `TEXT` with the revision")
}

func tellPreview(command *cobra.Command, p *preview.Preview, asJSON, isForced bool) error {
	out := bufio.NewWriter(command.OutOrStdout())
	var words io.Writer = out
	if asJSON {
		words = command.ErrOrStderr()
		if err := printJSONLines(out, p.Mappings); err != nil {
			return err
		}
	} else {
		for i := range p.Mappings {
			printChangedMapping(out, &p.Mappings[i])
		}
	}
	lines := append([]string{"A reload would have this outcome:"}, p.Summary...)
	lines = append(lines, p.Problems...)
	for _, note := range p.Notes {
		lines = append(lines, "note: "+note)
	}
	fmt.Fprintln(words, text.PrintableLines(strings.Join(append(lines, "Nothing was changed or written."), "\n")))
	if err := out.Flush(); err != nil || p.Refusal == "" || isForced {
		return err
	}
	return errors.New("without --force it would be refused: " + text.Printable(p.Refusal))
}

func printChangedMapping(out io.Writer, m *preview.Mapping) {
	var lines []string
	add := func(label string, side *preview.Side) {
		if side != nil {
			lines = append(lines, "  "+label+"  "+rungOf(side), "       "+resultOf(side))
		}
	}
	lines = append(lines, fmt.Sprintf("%s %s, on %s", m.Change, m.Name, m.Controller))
	if m.Stops {
		lines[0] += ", which would stop"
	}
	if m.Indirectly {
		lines = append(lines, "  a constant, function, curve or named result that it is tied to has changed")
	}
	for _, s := range m.Settings {
		lines = append(lines, fmt.Sprintf("  %s: %s -> %s", s.Key, cmp.Or(s.Old, "(none)"), cmp.Or(s.New, "(none)")))
	}
	add("old", m.Old)
	add("new", m.New)
	fmt.Fprintln(out, text.PrintableLines(strings.Join(lines, "\n"))+"\n")
}

func rungOf(side *preview.Side) string {
	if side.Dest == "" {
		return side.Expression
	}
	return side.Dest + " := " + side.Expression
}

func resultOf(side *preview.Side) string {
	switch {
	case side.Value == "" || side.State != "ok" && side.State != "differs":
		return strings.TrimSuffix("is "+side.State+": "+side.Reason, ": ")
	case side.IsInput:
		return "takes in " + side.Value + " over time"
	case side.Shadow:
		return "gives " + side.Value + ", in shadow"
	}
	return "gives " + side.Value
}
