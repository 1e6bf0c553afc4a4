package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"cptgw/internal/base/text"
	"cptgw/internal/server/credentials"
	"cptgw/internal/server/daemon"
)

// aboutOrders ends the help of reload and drain. Its %s is the command's name.
const aboutOrders = `

The gateway must run with --web.enable-reload. A Windows or Linux service needs
no such flag: use 'cptgw service %s'. The address comes from --listen or
CPTGW_LISTEN, not from the configuration file.`

func newDrainCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "drain",
		Short: "Have a running gateway hand its controllers over",
		Long: `Have one gateway of a pair or a cluster hand its controllers over, and wait until
it has. It takes none until --undo or a restart. If a controller has no standby
ready, nothing is handed over and the exit status is 1. If a standby then fails to
take over, the gateway goes back in service, and the exit status is 1 too.` + fmt.Sprintf(aboutOrders, "drain"),
		Example: `  cptgw drain
  cptgw drain --undo`,
		Args: arguments(0, 0),
	}
	order := addUndoFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		client, err := clientOf(command)
		if err != nil {
			return err
		}
		answer, err := client.Drain(command.Context(), order() == daemon.OrderDrain)
		return tellOutcome(command, err, text.PrintableLines(answer))
	}
	addClientFlags(command)
	return command
}

func addUndoFlag(command *cobra.Command) (order func() daemon.Order) {
	undo := command.Flags().Bool("undo", false, "put the gateway back in service")
	return func() daemon.Order {
		if *undo {
			return daemon.OrderUndrain
		}
		return daemon.OrderDrain
	}
}

func addListenFlag(command *cobra.Command) {
	command.Flags().String("listen", daemon.DefaultListen, "the `ADDRESS` at which the gateway listens")
}

func addClientFlags(command *cobra.Command) {
	addListenFlag(command)
	flags := command.Flags()
	flags.String("user", "", "log in with this `NAME`; the password is asked for, or read from standard input")
	flags.String("ca-file", "", "trust the certificate in this `FILE`")
	flags.String("cert-file", "", "show the gateway the client certificate in this `FILE`")
	flags.String("key-file", "", "the `FILE` with that certificate's key")
}

// clientOf returns the client that the flags describe. If they name a user, it asks for the password.
func clientOf(command *cobra.Command) (client daemon.Client, err error) {
	settings := settingsOf(command)
	client = daemon.Client{
		Listen: settings.GetString("listen"), User: settings.GetString("user"),
		TLS: credentials.TLSFiles{CA: settings.GetString("ca-file"), Cert: settings.GetString("cert-file"), Key: settings.GetString("key-file")},
	}
	if err = checkListen(client.Listen, daemon.DefaultListen); err == nil && client.User != "" {
		client.Password, err = askPassword(command, "Password: ")
	}
	return client, err
}
