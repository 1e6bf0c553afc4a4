package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"cptgw/internal/base/text"
	"cptgw/internal/base/trace"
	"cptgw/internal/commission"
	"cptgw/internal/commission/doctor"
	"cptgw/mapping"
)

type doctorOptions struct {
	target
	config, bundle string
	lease          bool
}

func newDoctorCommand() *cobra.Command {
	var o doctorOptions
	command := &cobra.Command{
		Use:   "doctor ADDRESS",
		Short: "Try each step of a first contact with a controller",
		Long: `Try each step of a first contact with a controller, and say what to do about
any that fails. It writes no tag.

With --config it takes the controller's settings from the file, and also tries
the tags that the file names. ADDRESS may then be the controller's name, and
is not needed if the file has only one.
-o saves the report, a trace for Wireshark and the version in one zip to send
to us. ` + doctor.Privacy,
		Example: `  cptgw doctor 192.0.2.10
  cptgw doctor 192.0.2.10 --slot 2 -o doctor.zip
  cptgw doctor line1 --config line1.yaml`,
		Args: func(command *cobra.Command, args []string) error {
			if o.config != "" {
				return arguments(0, 1)(command, args)
			}
			return arguments(1, 1)(command, args)
		},
		RunE: func(command *cobra.Command, args []string) error { return o.run(command, strings.Join(args, "")) },
	}
	o.addFlags(command)
	command.Flags().StringVarP(&o.config, "config", "c", "", "also try the tags of this configuration `FILE`")
	command.Flags().StringVarP(&o.bundle, "output", "o", "", "save the report, a trace and the version in this `FILE.zip`")
	command.Flags().BoolVar(&o.lease, "lease", false, "also try what a pair of gateways relies on; takes a few seconds, and cannot disturb a running pair")
	return command
}

func (o *doctorOptions) run(command *cobra.Command, written string) error {
	if o.bundle != "" && !strings.EqualFold(filepath.Ext(o.bundle), ".zip") {
		return usagef("-o is %q; name a file that ends in .zip", o.bundle)
	}
	options, err := o.subject(command, written)
	if err != nil {
		return err
	}
	d, err := openDiagnostics(command)
	if err != nil {
		return err
	}
	defer d.finish()
	options.Link.DialContext, options.Link.Logger, options.Lease = d.dial, d.logger, o.lease
	var findings []doctor.Finding
	if o.bundle == "" {
		findings, err = o.examine(command.Context(), command.OutOrStdout(), options)
	} else {
		findings, err = o.examineIntoBundle(command, options)
	}
	if err != nil {
		return err
	}
	return o.conclude(command.ErrOrStderr(), findings)
}

// subject works out which controller to examine. written is the ADDRESS argument, or "". The command
// line overrides what the configuration says of the controller.
func (o *doctorOptions) subject(command *cobra.Command, written string) (options doctor.Options, err error) {
	if o.config == "" {
		options.Link, err = o.resolve(command, written)
		return options, err
	}
	if options.Config, err = mapping.Load(o.config); err != nil {
		return options, err
	}
	if controllers := options.Config.Controllers; written == "" && len(controllers) > 1 {
		return options, usagef("the configuration has several controllers; name one, as in cptgw doctor %s --config %s", controllers[0].Name, shellWord(o.config))
	} else if written == "" {
		written = controllers[0].Name
	}
	if i := slices.IndexFunc(options.Config.Controllers, func(c *mapping.Controller) bool { return strings.EqualFold(c.Name, written) }); i >= 0 {
		options.Controller = options.Config.Controllers[i]
		written = options.Controller.Address
	}
	given, err := o.locate(command, written)
	if err == nil && options.Controller == nil {
		options.Controller, err = doctor.Choose(options.Config, given)
	}
	if err != nil {
		return options, err
	}
	link := commission.LinkTo(options.Controller)
	link.Address, link.Family = given.HostPort, cmp.Or(o.family, link.Family)
	link.Plain = link.Plain || o.plain
	if given.Route != nil {
		link.Route = given.Route
	}
	if command.Flags().Changed("timeout") {
		link.Timeout = o.timeout
	}
	options.Link = link
	return options, nil
}

func (o *doctorOptions) examine(ctx context.Context, out io.Writer, options doctor.Options) (findings []doctor.Finding, err error) {
	var printed error
	err = doctor.Examine(ctx, options, func(finding doctor.Finding) {
		if findings = append(findings, finding); o.asJSON {
			printed = printJSON(out, finding)
		} else {
			_, printed = fmt.Fprintln(out, finding)
		}
	})
	return findings, cmp.Or(err, printed)
}

// examineIntoBundle saves the zip even after Ctrl-C, since a step that hangs is worth looking into.
func (o *doctorOptions) examineIntoBundle(command *cobra.Command, options doctor.Options) ([]doctor.Finding, error) {
	file, err := doctor.CreateBundle(o.bundle)
	if err != nil {
		return nil, fmt.Errorf("the zip cannot be saved: %w", err)
	}
	defer file.Close()
	var traffic bytes.Buffer
	version, stderr := currentBuild().String(), command.ErrOrStderr()
	recorder, err := trace.Start(&traffic, trace.Options{Application: version, Dial: options.Link.DialContext, Warn: warnTo(stderr)})
	if err != nil {
		return nil, err
	}
	options.Link.DialContext = recorder.Dial
	findings, err := o.examine(command.Context(), command.OutOrStdout(), options)
	recorder.Close()
	if err := errors.Join(doctor.WriteBundle(file, version, findings, traffic.Bytes()), file.Close()); err != nil {
		return nil, fmt.Errorf("the zip cannot be saved: %w", err)
	}
	fmt.Fprintf(stderr, "Saved %s. %s Look at it before you send it.\n", text.Printable(o.bundle), doctor.Privacy)
	return findings, err
}

func (o *doctorOptions) conclude(stderr io.Writer, findings []doctor.Finding) error {
	outcomes := map[doctor.Outcome]int{}
	for _, finding := range findings {
		outcomes[finding.Outcome]++
	}
	fmt.Fprintf(stderr, "%d ok, %s, %d failed, %d skipped. No tag was written.\n",
		outcomes[doctor.OK], text.Count(outcomes[doctor.Warning], "warning"), outcomes[doctor.Failed], outcomes[doctor.Skipped])
	if outcomes[doctor.Failed] == 0 {
		return nil
	}
	if o.bundle == "" {
		fmt.Fprintln(stderr, "If no remedy helps, run it again with -o doctor.zip and send us that file.")
	}
	return errReported
}
