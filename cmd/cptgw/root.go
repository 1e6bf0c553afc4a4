package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"cptgw/internal/base/text"
	"cptgw/internal/server/daemon"
	"cptgw/mapping"
)

const (
	exitFailed = 1 // refused input, or a failed check or mapping
	exitUsage  = 2
)

// usageError is a mistake in the command line that cobra cannot see, and the command itself finds.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// errReported is a failure that the command has already printed, so only the exit status is left to set.
var errReported = errors.New("failed")

func init() { cobra.EnableCommandSorting = false }

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "cptgw",
		Short: "Compute CPT expressions beside Logix controllers",
		Long: `cptgw reads tags from ControlLogix and CompactLogix controllers, computes CPT
expressions as the controller would, writes the results to Dest tags and
exports Prometheus metrics. To see it run with no controller, start with demo.`,
		Example: `  cptgw demo
  cptgw import Line1.L5X --address 192.0.2.10 -o line1.yaml
  cptgw verify --config line1.yaml
  cptgw run --config line1.yaml`,
		Version:       currentBuild().String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(explainFlagError)
	root.SetVersionTemplate("{{.Version}}\n")
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, command := range commands {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
	group("The gateway:", newDemoCommand(), newRunCommand(), newReloadCommand(), newRevisionsCommand(), newRollbackCommand(), newDrainCommand())
	group("From Studio 5000 to a configuration:", newImportCommand(), newCheckCommand(), newTestCommand(), newLadderCommand(), newVerifyCommand(), newPromoteCommand())
	group("Commissioning:", newDoctorCommand(), newDiscoverCommand(), newEvalCommand(), newTagsCommand(), newReadCommand(), newWriteCommand(), newSimCommand())
	root.AddCommand(newHealthCommand(), newPasswordCommand(), newCertificateCommand(), newServiceCommand(daemon.SystemServiceManager()), newVersionCommand())
	return root
}

// execute runs a command line and returns the exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	// Cobra checks flags and arguments before this hook, so an earlier error is one of usage.
	understood := false
	root.PersistentPreRunE = func(command *cobra.Command, args []string) (err error) {
		if command.Name() == "help" { // cobra's help would exit with 0 for an unknown topic
			_, _, err = root.Find(args)
		}
		understood = err == nil
		return err
	}
	command, err := root.ExecuteContextC(ctx)
	_, isUsage := errors.AsType[usageError](err)
	problems, areProblems := errors.AsType[mapping.Problems](err)
	switch {
	case err == nil:
		return 0
	case isUsage || !understood:
		fmt.Fprintf(stderr, "cptgw: %s\nRun '%s --help' for examples.\n", text.PrintableLines(err.Error()), command.CommandPath())
		return exitUsage
	case areProblems:
		fmt.Fprintln(stderr, problems.Error())
	case errors.Is(err, context.Canceled) && ctx.Err() != nil:
		fmt.Fprintln(stderr, "cptgw: interrupted")
	case !errors.Is(err, errReported):
		fmt.Fprintln(stderr, "cptgw:", text.PrintableLines(err.Error()))
	}
	return exitFailed
}
