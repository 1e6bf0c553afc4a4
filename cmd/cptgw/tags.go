package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"cptgw/cip"
	"cptgw/internal/base/text"
	"cptgw/internal/commission/inspect"
	"cptgw/logix"
)

type tagLine struct {
	Tag    string `json:"tag"`
	Type   string `json:"type"`
	Access string `json:"access"`
}

func newTagsCommand() *cobra.Command {
	var t target
	command := &cobra.Command{
		Use:   "tags ADDRESS [PATTERN]",
		Short: "List a controller's tags",
		Long: `List a controller's tags, program tags too, with type and External Access.

PATTERN is part of a name, or a whole name with * and ? in it. A structure with
a dot after it lists its members. Tags with External Access None are hidden.`,
		Example: `  cptgw tags 192.0.2.10
  cptgw tags 192.0.2.10 --slot 2 "Program:Filler.*"
  cptgw tags 192.0.2.10 Tank.`,
		Args: arguments(1, 2),
		RunE: func(command *cobra.Command, args []string) error {
			pattern := strings.Join(args[1:], "")
			return t.with(command, args[0], func(ctx context.Context, client *cip.Client, identity logix.Identity) error {
				tags, err := inspect.Find(ctx, client, pattern)
				if errors.Is(err, inspect.ErrLongPattern) {
					return usageError{err}
				} else if err != nil {
					return err
				}
				if len(tags) == 0 && pattern != "" {
					defer fmt.Fprintln(command.ErrOrStderr(), "No name matches. Members are not searched: to list those of a structure, end its name with a dot.")
				}
				return t.printTags(command, identity, tags)
			})
		},
	}
	t.addFlags(command)
	return command
}

func (t *target) printTags(command *cobra.Command, identity logix.Identity, tags []logix.Tag) error {
	lines := make([]tagLine, len(tags))
	for i, tag := range tags {
		lines[i] = tagLine{text.Printable(tag.Path.String()), text.Printable(tag.TypeName()), tag.Access.String()}
	}
	if t.asJSON {
		return printJSONLines(command.OutOrStdout(), lines)
	}
	fmt.Fprintf(command.ErrOrStderr(), "%s: %s\n", describeIdentity(identity), text.Count(len(tags), "tag"))
	table := newTable(command.OutOrStdout(), "TAG", "TYPE", "EXTERNAL ACCESS")
	for _, line := range lines {
		table.row(line.Tag, line.Type, line.Access)
	}
	return table.Flush()
}
