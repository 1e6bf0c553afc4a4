package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"cptgw/mapping"
	"cptgw/tools/manual"
)

func manualPages(t *testing.T) []*manual.Page {
	t.Helper()
	pages, err := manual.Read(os.DirFS("../.."))
	if err != nil {
		t.Fatal(err)
	}
	return pages
}

// wholeCommandTree has also the commands of Windows, and what cobra adds when it runs.
func wholeCommandTree() *cobra.Command {
	root := newRootCommand()
	service, _, _ := root.Find([]string{"service"})
	root.RemoveCommand(service)
	root.AddCommand(newServiceCommand(&fakeServices{}))
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	root.InitDefaultVersionFlag()
	return root
}

// parseCommandLine checks a whole command line, and runs nothing.
func parseCommandLine(args []string) (*cobra.Command, error) {
	command, rest, err := wholeCommandTree().Find(args)
	if err != nil {
		return nil, err
	}
	command.InitDefaultHelpFlag()
	if err := command.ParseFlags(rest); err != nil {
		return nil, err
	}
	return command, command.ValidateArgs(command.Flags().Args())
}

func hasFlag(command *cobra.Command, word string) bool {
	command.InitDefaultHelpFlag()
	name := regexp.MustCompile(`[\w.-]+`).FindString(word)
	if long, isLong := strings.CutPrefix(name, "--"); isLong {
		return command.Flag(long) != nil
	}
	return len(name) == 2 && command.Flags().ShorthandLookup(name[1:]) != nil
}

// checkMention checks a piece of a command line in a sentence, such as "cptgw verify",
// "check --export" or "--shadow". It lets other code pass.
func checkMention(span string) error {
	words := manual.Split(span).Words
	if len(words) == 0 {
		return nil
	}
	root, isFlag := wholeCommandTree(), regexp.MustCompile(`^--?[a-z]`).MatchString
	if strings.HasPrefix(words[0], "--") && isFlag(words[0]) {
		if !slices.ContainsFunc(append(root.Commands(), root), func(c *cobra.Command) bool { return hasFlag(c, words[0]) }) {
			return fmt.Errorf("no command has %s", words[0])
		}
		return nil
	}
	named := words[0] == "cptgw"
	if named {
		words = words[1:]
	}
	command, rest, err := root.Find(words)
	if err != nil || command == root {
		if named && !slices.Contains(words, "COMMAND") {
			return err
		}
		return nil
	}
	if command.HasSubCommands() && len(rest) > 0 && regexp.MustCompile(`^[a-z]`).MatchString(rest[0]) {
		return fmt.Errorf("%s has no %s", command.Name(), rest[0])
	}
	for _, word := range rest {
		if isFlag(word) && !hasFlag(command, word) {
			return fmt.Errorf("%s has no %s", command.Name(), word)
		}
	}
	return nil
}

func TestManualMentionsRealCommands(t *testing.T) {
	for _, page := range manualPages(t) {
		for _, span := range page.Spans {
			if err := checkMention(span); err != nil {
				t.Errorf("%s: %s: %v", page.Name, span, err)
			}
		}
	}
	for _, wrong := range []string{"cptgw chek", "verify --shadow", "cptgw read -x", "--shade", "service restart"} {
		if checkMention(wrong) == nil {
			t.Errorf("%s passes", wrong)
		}
	}
}

func TestManualConfigurationsLoad(t *testing.T) {
	for _, page := range manualPages(t) {
		for _, block := range page.Blocks {
			if block.Language != "yaml" {
				continue
			}
			if _, err := mapping.Parse(page.Name, strings.NewReader(block.Text)); err != nil {
				t.Errorf("%v\nin:\n%s", err, block.Text)
			}
		}
	}
}
