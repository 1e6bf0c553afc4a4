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

// newServiceCommand returns the Windows command or, for a nil manager, the command for systemd.
func newServiceCommand(manager daemon.ServiceManager) *cobra.Command {
	if manager == nil {
		return newSystemdServiceCommand()
	}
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

func newSystemdServiceCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "service",
		Short: "Have the Linux service reload or drain",
		Long: `Give an order to the gateway that runs as the systemd service, and print its
answer. That needs sudo, but no port and no password. Only on Windows does this
command also install, start and stop the service; here, see docs/deployment.md.`,
		Example:            "  cptgw service reload",
		Args:               cobra.ArbitraryArgs,
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true}, // so that a Windows command gets the answer below
		RunE: func(*cobra.Command, []string) error {
			return errors.New("here 'service' has only reload and drain; install, start and stop the service with systemd, as docs/deployment.md shows")
		},
	}
	command.AddCommand(newServiceOrderCommands(daemon.SystemdSocket{}))
	return command
}

// tellOutcome prints done, unless there is an error to return.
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

// serviceArguments turns the settings into a command line for the service, which has neither this working folder nor these
// variables. If CPTGW_SHADOW were lost on the way, the service would write.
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

func newServiceOrderCommands(channel daemon.OrderChannel) (reload, drain *cobra.Command) {
	ask := func(command *cobra.Command, order daemon.Order) error {
		answer, err := daemon.AskService(command.Context(), channel, order)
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
