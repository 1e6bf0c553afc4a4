package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"cptgw/internal/server/daemon"
)

func newHealthCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "health",
		Short: "Ask whether a running gateway answers",
		Long: `Ask whether a running gateway answers. The exit status is 0 if it does and 1 if
not, whatever the state of its controllers.

It needs no password and no certificate: a gateway that asks for one has
answered. So has one whose page is closed over a faulty --web.config.file, since
it calculates, and a restart would mend nothing. The address comes from --listen
or CPTGW_LISTEN, not from the configuration file.`,
		Example: `  cptgw health
  cptgw health --listen 127.0.0.1:9000`,
		Args: arguments(0, 0),
		RunE: func(command *cobra.Command, _ []string) error {
			client := daemon.Client{Listen: settingsOf(command).GetString("listen")}
			if err := checkListen(client.Listen, daemon.DefaultListen); err != nil {
				return err
			}
			closed, err := client.Health(command.Context())
			if err != nil {
				return fmt.Errorf("no healthy gateway at %s: %w; check that it runs, and that --listen is its address", client.Address(), err)
			}
			answer := "The gateway at " + client.Address() + " answers."
			if closed {
				answer += " Its page and metrics are closed until the file of --web.config.file is mended; its log says how."
			}
			_, err = fmt.Fprintln(command.OutOrStdout(), answer)
			return err
		},
	}
	addListenFlag(command)
	return command
}
