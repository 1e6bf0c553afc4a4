package main

import (
	"github.com/spf13/cobra"

	"cptgw/internal/server/daemon"
)

func newRunCommand() *cobra.Command {
	var once, asJSON bool
	command := &cobra.Command{
		Use:   "run --config FILE",
		Short: "Run the gateway",
		Long: `Run the gateway: read the sources, compute, write the results, and serve the
status page and the metrics. With --shadow it compares and writes nothing.

It writes only while a controller is in Run, and reconnects by itself. SIGHUP or
'cptgw reload' reloads the configuration. Ctrl-C or SIGTERM clears the valid tags
and stops; in a pair or a cluster it hands the controllers over.

What it must remember across a restart is kept in a data folder, which needs no
set-up. The log says where that is. --once uses none.

--once stops after each mapping's first scan, and leaves the heartbeat still and
the valid tags false. If another gateway moves the heartbeat, it writes nothing
and fails. Beside a running gateway, add --shadow.

Each flag but --once and --json can also be a variable: --audit-log is
CPTGW_AUDIT_LOG, and --web.config.file is CPTGW_WEB_CONFIG_FILE.`,
		Example: `  cptgw run --config line1.yaml
  cptgw run --config line1.yaml --shadow
  cptgw run --config line1.yaml --shadow --once
  cptgw run --config line1.yaml --audit-log writes.jsonl --log-file cptgw.log
  cptgw run --config plant.yaml --node gateway-a --cluster.endpoints http://192.0.2.5:2379`,
		Args: fileGoesIn("config"),
		RunE: func(command *cobra.Command, _ []string) error {
			if asJSON && !once {
				return usagef("--json goes with --once; for a log in JSON use --log-format json")
			}
			settings, err := runSettings(command)
			if err != nil {
				return err
			}
			if once && len(settings.Cluster.Endpoints) > 0 {
				return usagef("--once cannot join a cluster; leave out --cluster.endpoints")
			}
			if once {
				settings.DataFolder = nil
			}
			settings.Orders = daemon.SystemdOrders()
			return daemon.Run(settings, command.ErrOrStderr(), func(d *daemon.Daemon) error {
				if once {
					return runOnce(command.Context(), d, command.OutOrStdout(), asJSON)
				}
				return d.Serve(command.Context(), func(string) {})
			})
		},
	}
	addConfigFlag(command)
	addJSONFlag(command, &asJSON)
	addServeFlags(command)
	addAuditFlags(command)
	addHistoryFlags(command)
	flags := command.Flags()
	flags.BoolVar(&once, "once", false, "scan and write every mapping once, print the results and open no port")
	flags.Bool("shadow", false, "send no write at all, not even the heartbeat")
	flags.String("data-dir", "", "keep what must outlive a restart in this `FOLDER` (default: one for each configuration, in the state folder)")
	flags.Bool("web.enable-reload", false, "let 'cptgw reload', 'cptgw rollback' and 'cptgw drain' in, and any other POST to their routes")
	flags.Bool("web.enable-edit", false, "let the users in --web.editors change the configuration from the status page, and so write tags")
	flags.String("web.editors", "", "the `NAMES` of those users, with commas; each needs a password in --web.config.file")
	flags.Bool("metrics.mappings", true, "export series for single mappings; =false leaves only the totals")
	flags.String("log-file", "", "also keep the log in this `FILE`")
	flags.Int("log-file.max-size", 10, "start a new log file at this many `MEGABYTES`")
	flags.Int("log-file.max-files", 10, "keep this `NUMBER` of older log files; 0 keeps all")
	flags.String("node", "", "this gateway's `NAME` in a pair or a cluster (default: the host name)")
	flags.String("cluster.endpoints", "", "share the controllers with the other gateways on the etcd at these `URLS`")
	flags.String("cluster.name", "cptgw", "the cluster's `NAME`, where several share one etcd")
	flags.String("cluster.ca-file", "", "trust the certificate in this `FILE` for etcd")
	flags.String("cluster.cert-file", "", "show etcd the client certificate in this `FILE`")
	flags.String("cluster.key-file", "", "the `FILE` with that certificate's key")
	flags.String("cluster.user", "", "log in to etcd with this `NAME`")
	flags.String("cluster.password-file", "", "the `FILE` with that user's password")
	return command
}

// addServeFlags adds the flags that run and demo share.
func addServeFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.String("listen", daemon.DefaultListen, "serve the status page and the metrics at this `ADDRESS`")
	flags.String("web.config.file", "", "a `FILE` with TLS and basic authentication, as for Prometheus")
	flags.String("log-level", "info", "the least `LEVEL` to log: debug, info, warn or error")
	flags.String("log-format", "text", "the `FORMAT` of the log: text or json")
	addTraceFlag(command)
}
