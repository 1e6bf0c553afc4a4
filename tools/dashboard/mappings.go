package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

const switchedOff = "No mappings, or the gateway runs with --metrics.mappings=false"

// twentyTroubledLongest keeps the 20 mappings that were not ok for the longest, so that a panel stays readable when All is chosen.
// With @ end() it picks once for the whole range, and not anew at each point.
const twentyTroubledLongest = `
and on (mapping) bottomk(20, min by (mapping) (avg_over_time(cptgw_mapping_ok{CHOSEN}[$__range] @ end())))`

func addMappings(board *builder) {
	board.WithRow(dashboard.NewRowBuilder("Mappings of $controller"))
	addMappingTable(board)
	addResults(board)
	board.WithPanel(timeline("History", "Up to 20 of the chosen mappings: those that were held or incomplete the longest in the time range.",
		line{"{{mapping}}", "(" + mappingVerdicts.expr("mapping") + ")" + twentyTroubledLongest}, mappingVerdicts).Span(16).Height(10))
	board.WithPanel(chart("Mappings by state", "All mappings of the controller. docs/metrics.md explains the states.", "none",
		line{"{{state}}", "sum by (state) " + onePerController(`cptgw_mappings{ONE}`) + `
and sum by (state) (max_over_time(cptgw_mappings{ONE}[$__range] @ end())) > 0`},
	).Height(10).Decimals(0).FillOpacity(50).LineInterpolation(common.LineInterpolationStepAfter).
		Stacking(common.NewStackingConfigBuilder().Mode(common.StackingModeNormal)))
}

func addMappingTable(board *builder) {
	// A mapping has no series for an event that never happened to it.
	events := func(title, metric string) column {
		return column{title: title, style: number("none", 0, anyIsWarning),
			expr: "sum by (mapping) (increase(" + metric + "{CHOSEN}[$__range]))\nor 0 * group by (mapping) (cptgw_mapping_ok{CHOSEN})"}
	}
	board.WithPanel(tablePanel("Mappings",
		"Problems first. Click a name to chart it alone. Overflows, overwrites and differences are of the time range.",
		"State",
		column{title: "Mapping", label: "mapping", style: choiceLink("Chart this mapping", "${controller:queryparam}&var-mapping=${__value.text:percentencode}")},
		column{title: "State", expr: mappingVerdicts.expr("mapping"), style: inWords(mappingVerdicts)},
		column{title: "Why held", label: "state", expr: "group by (mapping, state) " + onePerController(`cptgw_mapping_held{CHOSEN}`) + `
or on (mapping) group by (mapping) (cptgw_mapping_ok{CHOSEN})`},
		column{title: "Result", expr: "max by (mapping, dest, unit) " + onePerController(`cptgw_mapping_value{CHOSEN}`)},
		column{title: "Unit", label: "unit", style: asText},
		column{title: "Dest", label: "dest", style: asText},
		events("Overflows", "cptgw_mapping_overflows_total"),
		events("Overwrites", "cptgw_mapping_overwritten_total"),
		events("Differences", "cptgw_mapping_shadow_differences_total"),
	).Height(10))
}
