package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"cptgw/cip"
	"cptgw/internal/base/address"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

// target is the controller of a commissioning command.
type target struct {
	slot    uint8
	path    string
	family  logix.Family
	timeout time.Duration
	plain   bool
	asJSON  bool
}

func (t *target) addFlags(command *cobra.Command) {
	t.addLinkFlags(command)
	addFamilyFlag(command, &t.family, "the controller's; set it for a target that does not identify itself")
	addJSONFlag(command, &t.asJSON)
}

func (t *target) addLinkFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.Uint8Var(&t.slot, "slot", 0, "the CPU's `SLOT` in the chassis")
	flags.StringVar(&t.path, "path", "", "in place of --slot: the `ROUTE` as in a MSG instruction, such as 1,2,2,192.0.2.20,1,0")
	flags.DurationVar(&t.timeout, "timeout", 2*time.Second, "the `TIME` to wait for a reply")
	flags.BoolVar(&t.plain, "plain", false, "read as 'reads: plain' does: every tag by its name, with no shortcut")
	addDiagnosticFlags(command)
}

// locate parses the ADDRESS argument, and takes the route from it, from --slot or from --path. The
// route is nil if none of them gives one.
func (t *target) locate(command *cobra.Command, written string) (address.Target, error) {
	parsed, err := address.Parse(written)
	byFlag := parsed.Route
	switch hasSlot, hasPath := command.Flags().Changed("slot"), command.Flags().Changed("path"); {
	case strings.Contains(written, "="):
		return parsed, usagef("%q is not an address; give the IP address or host name first, as in 192.0.2.10", written)
	case err != nil:
	case hasSlot && hasPath:
		return parsed, usagef("give --slot or --path, not both; a path ends with the slot")
	case hasPath:
		byFlag, err = logix.ParseRoute(t.path)
	case hasSlot:
		byFlag = logix.SlotRoute(t.slot)
	}
	if err != nil {
		return parsed, usageError{err}
	}
	if parsed.Route != nil && !slices.Equal(parsed.Route, byFlag) {
		return parsed, usagef("the address gives the path %s, and --slot or --path gives %s; keep one", parsed.Route, byFlag)
	}
	parsed.Route = byFlag
	return parsed, checkTimeout(t.timeout)
}

func checkTimeout(timeout time.Duration) error {
	if timeout <= 0 {
		return usagef("--timeout is %s; give a time such as 2s", timeout)
	}
	return nil
}

// resolve returns the link to a controller, which is in slot 0 unless told otherwise.
func (t *target) resolve(command *cobra.Command, written string) (cip.Config, error) {
	at, err := t.locate(command, written)
	if at.Route == nil {
		at.Route = logix.SlotRoute(0)
	}
	return cip.Config{Address: at.HostPort, Route: at.Route, Family: t.family, Timeout: t.timeout, Plain: t.plain}, err
}

// with connects, runs work and closes the connection.
func (t *target) with(command *cobra.Command, written string, work func(context.Context, *cip.Client, logix.Identity) error) error {
	config, err := t.resolve(command, written)
	if err != nil {
		return err
	}
	d, err := openDiagnostics(command)
	if err != nil {
		return err
	}
	defer d.finish()
	config.DialContext, config.Logger = d.dial, d.logger
	client, err := cip.Dial(command.Context(), config)
	if err != nil {
		return err
	}
	defer client.Close()
	identity, err := client.Load(command.Context())
	if err != nil {
		return err
	}
	printWarnings(command.ErrOrStderr(), identity)
	return work(command.Context(), client, identity)
}

func printWarnings(stderr io.Writer, identity logix.Identity) {
	for _, warning := range identity.Warnings {
		warnTo(stderr)(warning)
	}
}

func parsePaths(names []string) ([]logix.Path, error) {
	paths, errs := make([]logix.Path, len(names)), make([]error, len(names))
	for i, name := range names {
		paths[i], errs[i] = logix.ParsePath(name)
	}
	return paths, errors.Join(errs...)
}

func describeIdentity(identity logix.Identity) string {
	parts := []string{cmp.Or(identity.Model, "model not known")}
	if identity.Revision != "" {
		parts = append(parts, "revision "+identity.Revision)
	}
	parts = append(parts, identity.Family.String()+" rules")
	if identity.Project != "" {
		parts = append(parts, "project "+identity.Project)
	}
	return text.Printable(strings.Join(parts, ", "))
}
