package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"cptgw/internal/base/text"
	"cptgw/internal/server/daemon"
)

// newServiceCommand takes a nil manager where there is none.
func newServiceCommand(manager daemon.ServiceManager) *cobra.Command {
	command := &cobra.Command{
		Use:   "service",
		Short: "Run the gateway as a Windows service",
		Long: `Run the gateway as a Windows service. Use a prompt opened as administrator.

The service starts with Windows, runs as Local Service and is restarted if it
fails. Its log is in Event Viewer, under Windows Logs, Application.`,
		Example: `  cptgw service install --config C:\ProgramData\cptgw\line1.yaml
  cptgw service start`,
		Args: arguments(0, 0),
		RunE: func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	if manager == nil {
		const elsewhere = "'service' is for Windows; on Linux use the systemd unit, as docs/deployment.md shows"
		command.Hidden, command.FParseErrWhitelist.UnknownFlags, command.Args = true, true, cobra.ArbitraryArgs
		command.Long, command.Example = elsewhere+".", ""
		command.RunE = func(*cobra.Command, []string) error {
			return errors.New(elsewhere)
		}
		return command
	}
	control := func(name, short, done string, act func(daemon.ServiceManager) error) *cobra.Command {
		return &cobra.Command{
			Use: name, Short: short, Example: "  cptgw service " + name, Args: arguments(0, 0),
			RunE: func(command *cobra.Command, _ []string) error { return tellOutcome(command, act(manager), done) },
		}
	}
	reload, drain := newServiceOrderCommands(manager)
	command.AddCommand(
		newServiceInstallCommand(manager),
		control("start", "Start the service", "The service is running.", daemon.StartService),
		reload, drain,
		control("stop", "Clear the valid tags and stop the service", "The service is stopped, until it is started or Windows restarts.", daemon.StopService),
		control("uninstall", "Stop the service and remove it", "The service is removed.", daemon.ServiceManager.Uninstall),
		newServiceRunCommand(manager),
	)
	return command
}

func tellOutcome(command *cobra.Command, err error, done string) error {
	switch {
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("%w; open the prompt with 'Run as administrator'", err)
	case err != nil:
		return err
	}
	_, err = fmt.Fprintln(command.OutOrStdout(), done)
	return err
}

func newServiceInstallCommand(manager daemon.ServiceManager) *cobra.Command {
	command := &cobra.Command{
		Use:   "install --config FILE",
		Short: "Check the configuration and install the service",
		Long: `Check the configuration and install the service. It takes the flags of 'run',
and keeps them, with the CPTGW_ variables that are set now. To change them,
uninstall and install again.

The service runs this cptgw.exe from where it is now. Local Service must be able
to read it and the configuration, which rules out your own user folder.

Its data folder is made in %ProgramData%\cptgw\data, and only administrators and
the service may open it.`,
		Example: `  cptgw service install --config C:\ProgramData\cptgw\line1.yaml --shadow`,
		Args:    fileGoesIn("config"),
		RunE: func(command *cobra.Command, _ []string) error {
			args, err := serviceArguments(command)
			if err != nil {
				return err
			}
			settings, err := runSettings(command)
			if err != nil {
				return err
			}
			if err := daemon.CheckService(settings); err != nil {
				return err
			}
			if err := daemon.PrepareServiceFolder(manager, *settings.DataFolder); err != nil {
				return tellOutcome(command, err, "")
			}
			return tellOutcome(command, manager.Install(append([]string{"service", "run"}, args...)),
				"The service is installed, with "+text.PrintableLines(strings.Join(args, " "))+
					"\nIt starts with Windows. Start it now with: cptgw service start")
		},
	}
	addServiceFlags(command)
	return command
}

// addServiceFlags adds the flags of run that suit a process with no console.
func addServiceFlags(command *cobra.Command) {
	newRunCommand().Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "once" && flag.Name != "json" {
			command.Flags().AddFlag(flag)
		}
	})
}

// serviceArguments spells out the settings for a process that has neither our
// folder nor our variables. To lose CPTGW_SHADOW on the way would be to write.
func serviceArguments(command *cobra.Command) (args []string, err error) {
	settings := settingsOf(command)
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if err != nil || flag.Name == "help" || !settings.IsSet(flag.Name) {
			return
		}
		value := settings.GetString(flag.Name)
		if kind, _ := pflag.UnquoteUsage(flag); (strings.HasPrefix(kind, "FILE") || kind == "FOLDER") && value != "" {
			value, err = filepath.Abs(value)
		}
		args = append(args, "--"+flag.Name+"="+value)
	})
	return args, err
}

func newServiceOrderCommands(manager daemon.ServiceManager) (reload, drain *cobra.Command) {
	ask := func(command *cobra.Command, order daemon.Order) error {
		answer, err := daemon.AskService(command.Context(), manager, order)
		return tellOutcome(command, err, text.PrintableLines(answer))
	}
	reload = &cobra.Command{
		Use: "reload", Short: "Have the service reload its configuration", Example: "  cptgw service reload", Args: arguments(0, 0),
		RunE: func(command *cobra.Command, _ []string) error { return ask(command, daemon.OrderReload) },
	}
	drain = &cobra.Command{Use: "drain", Short: "Have the service hand its controllers over", Example: "  cptgw service drain", Args: arguments(0, 0)}
	order := addUndoFlag(drain)
	drain.RunE = func(command *cobra.Command, _ []string) error { return ask(command, order()) }
	return reload, drain
}

// newServiceRunCommand is the command line that Windows runs.
func newServiceRunCommand(manager daemon.ServiceManager) *cobra.Command {
	command := &cobra.Command{
		Use: "run", Hidden: true, Args: arguments(0, 0),
		Short: "Be the service; Windows runs this",
		RunE: func(command *cobra.Command, _ []string) error {
			return daemon.RunService(command.Context(), manager, func() (daemon.Settings, error) { return runSettings(command) })
		},
	}
	addServiceFlags(command)
	return command
}
