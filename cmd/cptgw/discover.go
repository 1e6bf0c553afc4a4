package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"cptgw/internal/base/address"
	"cptgw/internal/base/text"
	"cptgw/internal/commission/discover"
)

const (
	maxDiscoverRate  = 1000
	progressInterval = 2 * time.Second
)

type controllerLine struct {
	Address  string `json:"address"`
	Slot     string `json:"slot"` // empty for a controller that has no backplane
	Model    string `json:"model"`
	Revision string `json:"revision"`
	Project  string `json:"project"`
	Mode     string `json:"mode"`
}

type discoverOptions struct {
	timeout time.Duration
	rate    int
	asJSON  bool
}

func newDiscoverCommand() *cobra.Command {
	var o discoverOptions
	command := &cobra.Command{
		Use:   "discover ADDRESS...",
		Short: "List the controllers behind addresses or ranges",
		Long: `List the controllers behind addresses or ranges, slot by slot, with model,
project and mode.

It asks only the addresses that you name, sends no broadcast, opens no CIP
connection and reads no tag. Ask whoever runs the network before you search a range.`,
		Example: `  cptgw discover 192.0.2.10
  cptgw discover 192.0.2.10-20 192.0.2.128/25`,
		Args: arguments(1, -1),
		RunE: o.run,
	}
	command.Flags().DurationVar(&o.timeout, "timeout", time.Second, "the `TIME` to wait for a reply")
	command.Flags().IntVar(&o.rate, "rate", 50, "at most this `NUMBER` of connection attempts and requests a second")
	addJSONFlag(command, &o.asJSON)
	addDiagnosticFlags(command)
	return command
}

func (o *discoverOptions) run(command *cobra.Command, args []string) error {
	if o.rate < 1 || o.rate > maxDiscoverRate {
		return usagef("--rate is %d; use 1 to %d", o.rate, maxDiscoverRate)
	}
	targets, namedAlone, err := parseTargets(args)
	if err = cmp.Or(err, checkTimeout(o.timeout)); err != nil {
		return err
	}
	d, err := openDiagnostics(command)
	if err != nil {
		return err
	}
	defer d.finish()
	ctx, stderr := command.Context(), command.ErrOrStderr()
	progress := discoverProgress{out: stderr, total: len(targets), printedAt: time.Now()}
	fmt.Fprintf(stderr, "Asking %s, at most %d requests a second.\n", countAddresses(len(targets)), o.rate)
	answers := discover.Link{Timeout: o.timeout, Dial: d.dial, Logger: d.logger}.Search(ctx, targets, o.rate, progress.add)
	var lines []controllerLine
	for i, answer := range answers {
		// Most addresses of a range have no device, so silence gets a warning only for an address that was named alone.
		if answer.Err != nil && ctx.Err() == nil && (namedAlone[i] || !errors.Is(answer.Err, discover.ErrUnreachable)) {
			fmt.Fprintln(stderr, "warning:", text.Printable(answer.Err.Error()))
		}
		for _, device := range answer.Controllers {
			lines = append(lines, controllerLineOf(targets[i], device))
		}
	}
	if err := cmp.Or(o.print(command.OutOrStdout(), lines), ctx.Err()); err != nil {
		return err
	}
	if len(lines) == 0 {
		if slices.ContainsFunc(answers, func(a discover.Answer) bool { return a.Err == nil || errors.As(a.Err, new(discover.Refusal)) }) {
			return errors.New("no controller was found, though another kind of device or an Ethernet module answered; check the addresses and slots")
		}
		return errors.New("no controller was found; check the addresses, and that no firewall blocks TCP port 44818")
	}
	progress.print()
	return nil
}

// parseTargets returns each target once, and whether it was named by itself.
func parseTargets(args []string) (targets []address.Target, namedAlone []bool, err error) {
	seen := map[string]bool{}
	for _, written := range args {
		named, err := address.ParseRange(written)
		if err != nil {
			return nil, nil, usageError{err}
		}
		for _, target := range named {
			if key := target.HostPort + " " + target.Route.String(); !seen[key] {
				seen[key], targets, namedAlone = true, append(targets, target), append(namedAlone, len(named) == 1)
			}
		}
		if len(targets) > address.MaxRange {
			return nil, nil, usagef("that is more than %d addresses; search them in several runs", address.MaxRange)
		}
	}
	return targets, namedAlone, nil
}

func controllerLineOf(target address.Target, device discover.Device) controllerLine {
	line := controllerLine{
		Address: target.Short(), Model: text.Printable(device.Name), Revision: device.Revision(),
		Project: text.Printable(device.Project), Mode: device.Mode.String(),
	}
	if slot, ok := device.Slot(); ok {
		line.Slot = strconv.Itoa(int(slot))
	}
	return line
}

func (o *discoverOptions) print(out io.Writer, lines []controllerLine) error {
	if o.asJSON || len(lines) == 0 {
		return printJSONLines(out, lines)
	}
	table := newTable(out, "ADDRESS", "SLOT", "MODEL", "REVISION", "PROJECT", "MODE")
	for _, line := range lines {
		table.row(line.Address, cmp.Or(line.Slot, "-"), line.Model, line.Revision, cmp.Or(line.Project, "-"), line.Mode)
	}
	return table.Flush()
}

type discoverProgress struct {
	out                 io.Writer
	asked, total, found int
	printedAt           time.Time
}

func (p *discoverProgress) add(answer discover.Answer) {
	p.asked, p.found = p.asked+1, p.found+len(answer.Controllers)
	if p.asked < p.total && time.Since(p.printedAt) >= progressInterval {
		p.print()
	}
}

func (p *discoverProgress) print() {
	fmt.Fprintf(p.out, "Asked %d of %s, and found %s.\n", p.asked, countAddresses(p.total), text.Count(p.found, "controller"))
	p.printedAt = time.Now()
}

func countAddresses(n int) string {
	if n == 1 {
		return "1 address"
	}
	return fmt.Sprintf("%d addresses", n)
}
