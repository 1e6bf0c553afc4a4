package main

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"cptgw/internal/base/text"
	"cptgw/internal/commission/preview"
	"cptgw/internal/server/revisions"
	"cptgw/internal/server/web"
)

func newRevisionsCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "revisions [N [M]]",
		Short: "List, show or compare the files that a gateway has run",
		Long: `List each configuration file that a running gateway has run, newest first, with
its time, how it came, and who and why where those are known. With one number,
show that file. With two, show what changed from the first to the second.

The address comes from --listen or CPTGW_LISTEN, not from the configuration file.`,
		Example: `  cptgw revisions
  cptgw revisions 7
  cptgw revisions 7 9`,
		Args: arguments(0, 2),
		RunE: func(command *cobra.Command, args []string) error {
			numbers, err := revisionNumbers(args)
			if err != nil {
				return err
			} else if asJSON && len(args) > 0 {
				return usagef("--json goes with the list; leave out the numbers")
			}
			client, err := clientOf(command)
			if err != nil {
				return err
			}
			out := command.OutOrStdout()
			if len(numbers) == 0 {
				list, err := client.Revisions(command.Context())
				if err != nil {
					return err
				}
				return printRevisions(out, list, asJSON)
			}
			files := make([][]byte, len(numbers))
			for i, number := range numbers {
				if files[i], err = client.Revision(command.Context(), number); err != nil {
					return err
				}
			}
			if len(files) == 1 {
				_, err = io.WriteString(out, preview.Readable(files[0]))
			} else {
				_, err = io.WriteString(out, cmp.Or(preview.Diff(fmt.Sprint("revision ", numbers[0]), files[0], fmt.Sprint("revision ", numbers[1]), files[1]), "the two have the same lines\n"))
			}
			return err
		},
	}
	addClientFlags(command)
	addJSONFlag(command, &asJSON)
	return command
}

func revisionNumbers(args []string) (numbers []int, err error) {
	for _, arg := range args {
		number, err := strconv.Atoi(arg)
		if err != nil || number < 1 {
			return nil, usagef("%q is no revision; give a number from the list that 'cptgw revisions' prints", arg)
		}
		numbers = append(numbers, number)
	}
	return numbers, nil
}

type revisionLine struct {
	Revision string `json:"revision"`
	Time     string `json:"time"`
	Running  bool   `json:"running"`
	How      string `json:"how,omitempty"`
	User     string `json:"user,omitempty"`
	Reason   string `json:"reason,omitempty"`
	Restores string `json:"restores,omitempty"`
	Changes  string `json:"changes,omitempty"`
}

func revisionLineOf(r revisions.Revision, running int) revisionLine {
	line := revisionLine{
		Revision: strconv.Itoa(r.Number), Time: r.Time.Format(time.RFC3339), Running: r.Number == running,
		How: string(r.How), User: r.User, Reason: r.Reason, Changes: r.Changes,
	}
	if r.Restores != 0 {
		line.Restores = strconv.Itoa(r.Restores)
	}
	return line
}

func printRevisions(out io.Writer, list web.RevisionList, asJSON bool) error {
	if asJSON {
		lines := make([]revisionLine, len(list.Revisions))
		for i, r := range list.Revisions {
			lines[i] = revisionLineOf(r, list.Running)
		}
		return printJSONLines(out, lines)
	}
	t := newTable(out, "REVISION", "TIME", "CAME", "CHANGES")
	for _, r := range list.Revisions {
		number := strconv.Itoa(r.Number)
		if r.Number == list.Running {
			number += " (running)"
		}
		t.row(number, r.Time.Local().Format(time.DateTime), r.String(), strings.ReplaceAll(r.Changes, "\n", "; "))
	}
	return t.Flush()
}

func newRollbackCommand() *cobra.Command {
	var order web.ReloadOrder
	command := &cobra.Command{
		Use:   "rollback --config FILE [N]",
		Short: "Go back to a file that the gateway has run",
		Long: `Save revision N over the gateway's configuration file, and have the gateway
reload. Without N it takes the last file before the running one. Run it on the
gateway's computer, as a user who may write to the file. If the gateway refuses
the revision, the file is put back and the exit status is 1.

The gateway must run with --web.enable-reload. The address comes from --listen or
CPTGW_LISTEN, not from the configuration file.`,
		Example: `  cptgw rollback --config line1.yaml
  cptgw rollback --config line1.yaml 7 --reason "The new table reads high"`,
		Args: arguments(0, 1),
		RunE: func(command *cobra.Command, args []string) error {
			numbers, err := revisionNumbers(args)
			if err != nil {
				return err
			}
			file := settingsOf(command).GetString("config")
			if file == "" {
				return usagef("name the gateway's configuration with --config FILE, which the revision is saved over")
			}
			client, err := clientOf(command)
			if err != nil {
				return err
			}
			answer, err := client.Rollback(command.Context(), file, cmp.Or(numbers...), order)
			if err == nil {
				_, err = fmt.Fprintln(command.OutOrStdout(), text.PrintableLines(answer))
			}
			return err
		},
	}
	addConfigFlag(command)
	addClientFlags(command)
	addReloadFlags(command, &order)
	return command
}
