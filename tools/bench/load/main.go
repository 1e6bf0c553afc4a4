// Command load runs cptgw against a plant of simulated controllers on loopback,
// and prints what that cost. The simulators live in this process and the gateway
// in its own, which is measured through /proc, so it needs Linux. The gateway's
// data folder is a temporary one, so TMPDIR chooses the disk that it saves to.
//
// Run it from the repository:
//
//	go run ./tools/bench/load [flags] [-- flags of cptgw run]
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"
)

type options struct {
	controllers, mappings int
	gateways, scrapes     int
	alike, audit, totals  bool
	binary                string
	flags                 []string // for cptgw run
}

func main() {
	var o options
	flag.IntVar(&o.controllers, "controllers", 200, "how many controllers; a tenth as many are run first, to compare")
	flag.IntVar(&o.mappings, "mappings", 500, "how many mappings on each, at 1 s")
	flag.IntVar(&o.gateways, "gateways", 1, "compare a cluster of this many with one gateway, and kill one of them; needs etcd")
	flag.IntVar(&o.scrapes, "scrapes", 3, "how many scrapes, 15 s apart, each run lasts")
	flag.BoolVar(&o.alike, "alike", false, "give every controller the same tag names")
	flag.BoolVar(&o.totals, "totals", false, "make every mapping a total, which the gateway has to save")
	flag.BoolVar(&o.audit, "audit", false, "run with the audit log on")
	flag.StringVar(&o.binary, "binary", "", "measure this cptgw, and build none")
	flag.Parse()
	o.flags = flag.Args()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "load:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options) error {
	if o.controllers < 10 || o.mappings < 1 || o.scrapes < 1 {
		return fmt.Errorf("give at least 10 controllers, 1 mapping and 1 scrape")
	}
	dir, err := os.MkdirTemp("", "cptgw-load")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if o.binary == "" {
		o.binary = filepath.Join(dir, "cptgw")
		if err := build(ctx, o.binary); err != nil {
			return err
		}
	}
	if o.gateways > 1 {
		return runCluster(ctx, o, dir)
	}
	var results [2]result
	for i, controllers := range []int{o.controllers / 10, o.controllers} {
		fmt.Fprintf(os.Stderr, "running %d controllers for about %s\n", controllers, time.Duration(o.scrapes)*scrapeInterval)
		if results[i], err = measure(ctx, o, controllers, dir); err != nil {
			return err
		}
	}
	return report(os.Stdout, results[0], results[1])
}

func build(ctx context.Context, binary string) error {
	if output, err := exec.CommandContext(ctx, "go", "build", "-o", binary, "cptgw/cmd/cptgw").CombinedOutput(); err != nil {
		return fmt.Errorf("building cptgw: %w; run this from the repository\n%s", err, output)
	}
	return nil
}
