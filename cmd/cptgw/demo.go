package main

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"cptgw/internal/server/daemon"
	"cptgw/internal/server/plant"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/mapping"
)

func newDemoCommand() *cobra.Command {
	var pair bool
	command := &cobra.Command{
		Use:   "demo",
		Short: "Run the gateway on a simulated bottling line",
		Long: `Start two simulated controllers on this computer, and the gateway on them.
It needs no file and touches no network.

With --pair two gateways take turns: the one that writes is stopped twice a
minute, and the other takes over. The second has its page on the next port.`,
		Example: `  cptgw demo
  cptgw demo --listen 127.0.0.1:9000
  cptgw demo --pair`,
		Args: arguments(0, 0),
		RunE: func(command *cobra.Command, _ []string) error { return runDemo(command, pair) },
	}
	addServeFlags(command)
	command.Flags().BoolVar(&pair, "pair", false, "run two gateways, and show each taking over from the other")
	return command
}

func runDemo(command *cobra.Command, pair bool) error {
	settings, err := serveSettings(command)
	if err != nil {
		return err
	}
	log, err := daemon.OpenLog(settings.Log, command.ErrOrStderr())
	if err != nil {
		return err
	}
	defer log.Close()
	filler, err := plant.StartFiller(sim.Config{Family: logix.Family5570})
	if err != nil {
		return err
	}
	defer filler.Close()
	packer, err := plant.StartPacker(sim.Config{})
	if err != nil {
		return err
	}
	defer packer.Close()
	configure, out := plant.Config, command.OutOrStdout()
	if pair {
		configure = plant.PairConfig
	}
	config, err := configure(filler.Addr(), packer.Addr())
	if err != nil {
		return err
	}
	if pair {
		return daemon.PairDemo{
			Config: config, Settings: settings, Logger: log.Logger, Pause: 20 * time.Second,
			Ready: func(urlA, urlB string) { introduceDemo(out, urlA, urlB, config) },
			Tell:  func(news string) { fmt.Fprintln(out, time.Now().Format(time.TimeOnly), news) },
		}.Run(command.Context())
	}
	d, err := daemon.New(config, settings, log.Logger)
	if err != nil {
		return err
	}
	defer d.Close()
	return d.Serve(command.Context(), func(url string) { introduceDemo(out, url, "", config) })
}

func introduceDemo(out io.Writer, url, secondURL string, config *mapping.Config) {
	filler, packer := config.Controllers[0].Address, config.Controllers[1].Address
	fmt.Fprintf(out, `A simulated bottling line is running: filler, a 5570 at %s, and packer, a 5580 at %s.
The gateway computes:

`, filler, packer)
	t := newTable(out)
	for _, m := range config.Mappings {
		dest, note := destOf(m), ""
		switch {
		case m.Dest == nil:
			dest, note = m.Name, "  (only a metric)"
		case m.Shadow:
			note = "  (shadow: only compared)"
		case m.OverTime != nil:
			note = "  (its " + m.OverTime.Aggregate.String() + " over time)"
		case m.Rising:
			note = "  (when " + m.Enable.String() + " rises)"
		}
		t.row("  "+m.Controller.Name, dest, "= "+m.Expression.String()+note)
	}
	t.Flush()
	fmt.Fprintf(out, `
The line stops for ten seconds in each minute. Tank.Minutes_Left then divides by zero, and is held.

  Status page  %[1]s/
  Metrics      %[1]s/metrics
  Try also     cptgw read %[2]s Tank
`, url, filler)
	if secondURL != "" {
		fmt.Fprintf(out, "\nThat is gateway-a. Its partner, gateway-b, is at %s/\n", secondURL)
	}
	fmt.Fprint(out, "\nCtrl-C stops it.\n\n")
}
