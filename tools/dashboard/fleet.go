package main

import "github.com/grafana/grafana-foundation-sdk/go/dashboard"

func addFleet(board *builder) {
	board.WithRow(dashboard.NewRowBuilder("All controllers"))
	addFleetTiles(board)
	addOwnershipTiles(board)
	addControllerTable(board)
	board.WithPanel(tablePanel("Held now",
		"Mappings that give no good result, and why; 200 at most. The gateway's status page names the tag at fault.",
		"Controller",
		column{title: "Controller", label: "controller", style: chooseController},
		column{title: "Mapping", label: "mapping"},
		column{title: "Why", label: "state", expr: "topk(200, group by (controller, mapping, state) " + onePerController(`cptgw_mapping_held{FLEET}`) + ")"},
	).Span(12).Height(7).NoValue("No held mapping is reported"))
	board.WithPanel(chart("Held mappings", "Number of held mappings on each controller.", "none",
		line{"{{controller}}", "sum by (controller) " + onePerController(`cptgw_mappings{FLEET, HELD}`)},
	).Span(12).Height(7).Decimals(0).AxisSoftMax(1))
}

var chooseController = choiceLink("Show this controller", "var-controller=${__value.text:percentencode}")

// incomplete leaves out the windows that are only filling. A gateway of an older release does not count those.
const incomplete = `(cptgw_mappings{FLEET, state="incomplete"} - ignoring (state) cptgw_filling_mappings{FLEET}
or ignoring (state) cptgw_mappings{FLEET, state="incomplete"})`

func addFleetTiles(board *builder) {
	board.WithPanel(tile("Gateways down",
		"Gateways that Prometheus cannot reach. Their controllers are missing from the other figures, unless they have a standby.",
		`sum(1 - up{FLEET})`, anyIsAlarm))
	board.WithPanel(tile("Controllers down", "Controllers that answer none of their gateways.",
		"sum"+onePerController(`1 - cptgw_controller_up{FLEET}`), anyIsAlarm))
	board.WithPanel(tile("Not writable", "Controllers that answer, but are not in Run, are busy, have another project, are listed twice or are written by a second gateway.",
		"sum"+onePerController(`cptgw_controller_state{FLEET, state!~"ok|waiting"} * ignoring (state) group_left cptgw_controller_up{FLEET}`), anyIsWarning))
	board.WithPanel(tile("Mappings working", "Mappings that have a good result, or whose rung condition is false.",
		"sum"+onePerController(`cptgw_mappings{FLEET, WORKING}`), nil))
	board.WithPanel(tile("Mappings held", "Mappings that give no good result. Dest keeps its last value, or has on_bad.",
		"sum"+onePerController(`cptgw_mappings{FLEET, HELD}`), anyIsAlarm))
	board.WithPanel(tile("Incomplete", "Totals and windows that have missed something, and results that rest on them. They are still written, but are not valid. A window that is only filling does not count.",
		"sum"+onePerController(incomplete), anyIsWarning))
	board.WithPanel(tile("Differ in shadow", "Mappings in shadow whose result is not what the controller's own rung left in Dest.",
		"sum"+onePerController(`cptgw_shadow_mappings{FLEET, agreement="differs"}`), anyIsWarning))
	board.WithPanel(tile("Busiest scan", "The largest share of its period that a scan takes on average. Past 100% scans are skipped.",
		"max("+periodUsed("FLEET")+")", periodLimits).Unit("percentunit").Decimals(1))
	configuration := verdicts{
		{"Refused", red, `cptgw_config_last_reload_successful{FLEET} == 0`},
		{"Not reloaded", orange, `cptgw_config_file_differs{FLEET} == 1`},
		{"Loaded", plain, `cptgw_config_last_reload_successful{FLEET}`},
	}
	board.WithPanel(tile("Configuration",
		"Refused: the last reload failed on a gateway, which still runs the configuration from before. Not reloaded: a gateway's file on disk is not the one that it runs.",
		configuration.expr(""), nil).Mappings(configuration.mappings()).Span(4).Height(3))
}

// addOwnershipTiles read 0 where no controller has an owner tag.
func addOwnershipTiles(board *builder) {
	const (
		each    = "max by (job, controller) "
		owned   = each + `(cptgw_controller_owned{FLEET} and cptgw_controller_standby_ready{FLEET})`
		standby = each + `(cptgw_controller_standby_ready{FLEET})`
	)
	add := func(title, description, expr string, colours limits) {
		board.WithPanel(tile(title, description, expr+" or vector(0)", colours).Span(5).Height(3))
	}
	add("No owner", "Controllers with an owner tag that none of the chosen gateways may write to.", "sum(1 - "+owned+")", anyIsAlarm)
	add("No standby", "Controllers that have an owner, and no gateway ready to take over.", "sum("+owned+" * (1 - "+standby+"))", anyIsWarning)
	add("Configurations differ", "Controllers whose owner and standby have different mappings for them.",
		"sum("+each+"(cptgw_controller_config_differs{FLEET}))", anyIsWarning)
	add("Takeovers", "Times that a gateway took a controller over in the time range.",
		`sum(increase(cptgw_controller_takeovers_total{FLEET}[$__range]))`, anyIsWarning)
}

func addControllerTable(board *builder) {
	const by = " by (instance, controller) "
	states, roles := controllerVerdicts("FLEET"), roleVerdicts("FLEET")
	board.WithPanel(tablePanel("Controllers",
		"A row for each gateway of a controller, problems first. Click a name to see that controller below. Overruns and overwrites are of the time range.",
		"State",
		column{title: "Controller", label: "controller", style: chooseController},
		column{title: "State", expr: states.expr("instance, controller"), style: inWords(states)},
		column{title: "Gateway", label: "instance"},
		column{title: "Role", expr: roles.expr("instance, controller"), style: inWords(roles)},
		column{title: "Model", label: "model", expr: `group by (instance, controller, model, revision, project) (cptgw_controller_info{FLEET})`},
		column{title: "Revision", label: "revision", style: asText},
		column{title: "Project", label: "project"},
		column{title: "Mappings", expr: "sum" + by + `(cptgw_mappings{FLEET})`},
		column{title: "Held", expr: "sum" + by + `(cptgw_mappings{FLEET, HELD})`, style: number("none", 0, anyIsAlarm)},
		column{title: "Incomplete", expr: "sum" + by + incomplete, style: number("none", 0, anyIsWarning)},
		column{title: "Period used", expr: "max" + by + "(" + periodUsed("FLEET") + ")", style: number("percentunit", 1, periodLimits)},
		column{title: "Requests/s", expr: "sum" + by + `(rate(cptgw_cip_requests_total{FLEET}[$__rate_interval]))`, style: number("none", 1, nil)},
		column{title: "Overruns", expr: "sum" + by + `(increase(cptgw_scan_overruns_total{FLEET}[$__range]))`, style: number("none", 0, anyIsWarning)},
		column{title: "Overwrites", expr: "sum" + by + `(increase(cptgw_dest_overwritten_total{FLEET}[$__range]))`, style: number("none", 0, anyIsWarning)},
	).Height(7))
}
