package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"cptgw/internal/base/text"
	"cptgw/internal/server/credentials"
	"cptgw/internal/server/webfile"
)

func newPasswordCommand() *cobra.Command {
	var (
		file   string
		remove bool
	)
	command := &cobra.Command{
		Use:   "password USER",
		Short: "Add, change or remove a user of the status page",
		Long: `Ask for a password, and let USER in with it. A script can give the password on
standard input.

The file of --web.config.file is changed in place, or created, and a running
gateway follows at once. Without that flag, the lines for the file are printed.`,
		Example: `  cptgw password operator --web.config.file web.yml
  cptgw password operator --remove --web.config.file web.yml`,
		Args: arguments(1, 1),
		RunE: func(command *cobra.Command, args []string) error {
			if remove {
				return removeUser(command, file, args[0])
			}
			return setPassword(command, file, args[0])
		},
	}
	addWebFileFlag(command, &file)
	command.Flags().BoolVar(&remove, "remove", false, "take USER out of the file")
	return command
}

// addWebFileFlag adds a flag that ignores CPTGW_WEB_CONFIG_FILE, so that a script which expects the lines to be printed still gets
// them.
func addWebFileFlag(command *cobra.Command, file *string) {
	command.Flags().StringVar(file, "web.config.file", "", "change this `FILE` in place, or create it")
}

func setPassword(command *cobra.Command, file, user string) error {
	if user == "" || strings.Contains(user, ":") || text.Printable(user) != user || strings.TrimSpace(user) != user {
		return usagef("the user is %q; choose a name without a colon, hidden characters or spaces at its ends", user)
	}
	password, err := askPassword(command, "Password: ", "Once more: ")
	if err != nil {
		return err
	}
	hash, err := credentials.HashPassword(password)
	if err != nil {
		return err
	}
	if file == "" {
		// The empty line ends the last line of a file that the output is appended to.
		_, err = fmt.Fprintf(command.OutOrStdout(), "\nbasic_auth_users:\n  %s: '%s'\n", strconv.QuoteToASCII(user), hash)
		return err
	}
	outcome, err := webfile.SetPassword(file, user, hash)
	if err != nil {
		return err
	}
	return printWebFile(command, fmt.Sprintf("The password of %q is set.", user), file, outcome)
}

func removeUser(command *cobra.Command, file, user string) error {
	if file == "" {
		return usagef("--remove needs the file; give --web.config.file FILE")
	}
	outcome, err := webfile.RemoveUser(file, user)
	if err != nil {
		return err
	}
	return printWebFile(command, fmt.Sprintf("The user %q is removed.", user), file, outcome)
}

// printWebFile tells what was done, who gets in now, and what is still to do.
func printWebFile(command *cobra.Command, done, file string, outcome webfile.Outcome) error {
	lines := []string{done}
	if users := slices.Sorted(maps.Keys(outcome.Hashes)); len(users) > 0 {
		lines = append(lines, fmt.Sprintf("%s lets in: %s.", file, strings.Join(users, ", ")))
	} else {
		lines = append(lines, file+" has no users, so everyone can open the page. Add one with 'cptgw password'.")
	}
	if outcome.TLS == nil {
		lines = append(lines, "It has no TLS. If other computers will log in, add that with 'cptgw certificate'.")
	}
	if outcome.Created {
		lines = append(lines, "The file is new. Let the gateway's user read it, and nobody else.")
	}
	_, err := fmt.Fprintln(command.OutOrStdout(), text.PrintableLines(strings.Join(lines, "\n")))
	return err
}

// askPassword asks a person once for each prompt, or reads what a script gives.
func askPassword(command *cobra.Command, prompts ...string) (password string, err error) {
	input, isFile := command.InOrStdin().(*os.File)
	if !isFile || !term.IsTerminal(int(input.Fd())) {
		if password, err = credentials.ReadPassword(command.InOrStdin()); err != nil {
			return "", fmt.Errorf("standard input: %w", err)
		}
		return password, nil
	}
	for i, prompt := range prompts {
		typed, err := readUnseen(command, int(input.Fd()), prompt)
		if err != nil {
			return "", err
		}
		if i > 0 && typed != password {
			return "", errors.New("the two passwords differ; try again")
		}
		password = typed
	}
	return password, nil
}

// readUnseen reads a line without showing it. At Ctrl-C it gives up, and leaves the terminal as it was.
func readUnseen(command *cobra.Command, terminal int, prompt string) (string, error) {
	before, err := term.GetState(terminal)
	if err != nil {
		return "", err
	}
	fmt.Fprint(command.ErrOrStderr(), prompt)
	defer fmt.Fprintln(command.ErrOrStderr())
	var typed []byte
	done := make(chan error, 1)
	go func() {
		var err error
		typed, err = term.ReadPassword(terminal)
		done <- err
	}()
	select {
	case err := <-done:
		return string(typed), err
	case <-command.Context().Done():
		return "", errors.Join(command.Context().Err(), term.Restore(terminal, before))
	}
}

func newCertificateCommand() *cobra.Command {
	var (
		file, folder string
		days         int
	)
	command := &cobra.Command{
		Use:   "certificate [NAME...]",
		Short: "Make or renew a certificate for the status page",
		Long: `Save a self-signed certificate as cptgw.crt and its key as cptgw.key. It is good
for this computer's name and for localhost. Add each other name or IP address
that browsers will use.

The file of --web.config.file is changed in place, or created, and a running
gateway follows at once. Run the command again to renew the certificate. That
keeps the key, and the names unless you give new ones. Without the flag, the
lines for the file are printed, and nothing is replaced.`,
		Example: `  cptgw certificate 192.0.2.5 gateway.example --web.config.file web.yml
  cptgw certificate --web.config.file web.yml`,
		RunE: func(command *cobra.Command, names []string) error {
			if days < 1 || days > 36500 {
				return usagef("--days is %d; use 1 to 36500", days)
			}
			if file == "" {
				return printCertificateLines(command, cmp.Or(folder, "."), names, days)
			}
			made, outcome, err := webfile.SetCertificate(file, folder, names, days)
			if err != nil {
				return err
			}
			done := fmt.Sprintf("%s\nGive %s to each browser and each Prometheus that must trust it.", describeCertificate(made), made.CertFile)
			return printWebFile(command, done, file, outcome)
		},
	}
	addWebFileFlag(command, &file)
	command.Flags().StringVar(&folder, "folder", "", "save the two files in this `FOLDER` (default: where they are, or beside the --web.config.file, or here)")
	command.Flags().IntVar(&days, "days", 825, "the `NUMBER` of days that it is good for; Apple's browsers take no more than 825")
	return command
}

func printCertificateLines(command *cobra.Command, folder string, names []string, days int) error {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return err
	}
	made, err := credentials.MakeCertificate(folder, names, days)
	if err != nil {
		return err
	}
	fmt.Fprintln(command.ErrOrStderr(), describeCertificate(made))
	_, err = fmt.Fprintf(command.OutOrStdout(), "tls_server_config:\n  cert_file: %s\n  key_file: %s\n",
		strconv.QuoteToASCII(made.CertFile), strconv.QuoteToASCII(made.KeyFile))
	return err
}

func describeCertificate(made credentials.Certificate) string {
	return fmt.Sprintf("The certificate is good until %s, for %s. Keep cptgw.key secret.",
		made.NotAfter.Format(time.DateOnly), strings.Join(made.Names, ", "))
}
