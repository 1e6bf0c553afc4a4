package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

func addController(board *builder) {
	board.WithRow(dashboard.NewRowBuilder("Controller $controller"))
	states, roles := controllerVerdicts("ONE").through(onePerController), roleVerdicts("ONE")
	board.WithPanel(timeline("State", "The gateway writes only in Run, with the right project, and while no second gateway moves the heartbeat. A gap means that the gateway was not scraped.",
		line{"{{controller}}", states.expr("controller")}, states).Height(4))
	board.WithPanel(timeline("Gateways", "Which gateway may write to the controller, and which stands by.",
		line{"{{instance}}", roles.expr("instance")}, roles).Height(4))
	addScans(board)
	addTraffic(board)
}

func addScans(board *builder) {
	board.WithPanel(tablePanel("Scans", "Mappings with the same period form one scan. Overruns and failures are of the time range.",
		"Period",
		column{title: "Scan", label: "period"},
		column{title: "Period", expr: `max by (period) (cptgw_scan_period_seconds{ONE})`, style: []property{{Id: "custom.hidden", Value: true}}},
		column{title: "Last good", expr: `1000 * max by (period) (cptgw_scan_last_success_timestamp_seconds{ONE})`, style: number("dateTimeFromNow", 0, nil)},
		column{title: "Overruns", expr: `sum by (period) (increase(cptgw_scan_overruns_total{ONE}[$__range]))`, style: number("none", 0, anyIsWarning)},
		column{title: "Failures", expr: `sum by (period) (increase(cptgw_scan_failures_total{ONE}[$__range]))`, style: number("none", 0, anyIsWarning)},
	).Span(8).MinWidth(80).Filterable(false))
	board.WithPanel(chart("Scan time", "Read, evaluate and write. The 99th percentile is an estimate from buckets that begin at 1 ms.", "s",
		line{"{{period}} scan, mean", `sum by (period) (rate(cptgw_scan_duration_seconds_sum{ONE}[$__rate_interval]))
/ sum by (period) (rate(cptgw_scan_duration_seconds_count{ONE}[$__rate_interval]))`},
		line{"{{period}} scan, 99th percentile", `histogram_quantile(0.99, sum by (period, le) (rate(cptgw_scan_duration_seconds_bucket{ONE}[$__rate_interval])))`},
	))
	board.WithPanel(chart("Period used", "Mean scan time as a share of the period. Near 100%, lengthen the period or add a connection.", "percentunit",
		line{"{{period}} scan", "max by (period) (" + periodUsed("ONE") + ")"},
	).AxisSoftMax(1).Thresholds(periodLimits).
		ThresholdsStyle(common.NewGraphThresholdsStyleConfigBuilder().Mode(common.GraphThresholdsStyleModeDashed)))
}

func addTraffic(board *builder) {
	perSecond := func(name, metric string) line {
		return line{name, "sum(rate(" + metric + "{ONE}[$__rate_interval]))"}
	}
	perMinute := func(name, metric string) line { return line{name, "60 * " + perSecond(name, metric).expr} }
	board.WithPanel(chart("Load on the controller",
		"From all gateways. A request carries many services, and the controller's CPU pays for each.", "ops",
		perSecond("requests", "cptgw_cip_requests_total"), perSecond("services", "cptgw_cip_services_total")).Span(6))
	board.WithPanel(chart("Traffic", "CIP messages between the controller and all gateways.", "Bps",
		line{"{{direction}}", `sum by (direction) (rate(cptgw_cip_bytes_total{ONE}[$__rate_interval]))`}).Span(6))
	board.WithPanel(chart("Writes", "Tags written a second. A result is written only when it changes, and many writes share a request.", "wps",
		perSecond("sent", "cptgw_writes_total"),
		line{"{{outcome}}", `sum by (outcome) (rate(cptgw_write_failures_total{ONE}[$__rate_interval]))`},
		perSecond("dropped", "cptgw_writes_dropped_total")).Span(6))
	board.WithPanel(chart("Events a minute", "All of these stay at 0 on a quiet plant.", "none",
		perMinute("connection failures", "cptgw_controller_connection_failures_total"),
		line{"downloads and edits", `60 * max(rate(cptgw_controller_project_changes_total{ONE}[$__rate_interval]))`}, // each gateway counts them
		perMinute("takeovers", "cptgw_controller_takeovers_total"),
		perMinute("overruns", "cptgw_scan_overruns_total"),
		perMinute("overwrites", "cptgw_dest_overwritten_total"),
		perMinute("overflows", "cptgw_overflows_total"),
		perMinute("shadow differences", "cptgw_shadow_differences_total"),
		perMinute("heartbeat conflicts", "cptgw_heartbeat_conflicts_total"),
	).AxisSoftMax(1).Span(6))
}
