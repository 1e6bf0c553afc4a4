package main

import (
	"fmt"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

// noUnit stands for the missing label, which label_values would not list.
const noUnit = `"no unit"`

// unitVariable lists the units of the chosen mappings. Grafana needs the query on one line,
// and prints each series as {unit="in""} with nothing escaped, so the pattern is greedy.
func unitVariable() *dashboard.QueryVariableBuilder {
	const units = `group by (unit) (label_replace(count_over_time(cptgw_mapping_value{CHOSEN}[$__range]), "unit", ` + noUnit + `, "unit", ""))`
	return withAll(variable("unit", "Unit", "query_result("+units+")")).Regex(`/unit="(.*)"\}/`)
}

// inUnit takes a query with %s in the place of a matcher, and keeps the series of one chart.
// The series without a unit are kept only in the chart for noUnit. There the inner vector
// loses its unit label, and so matches them. In any other chart it keeps the label, and matches nothing.
func inUnit(query string) string {
	return fmt.Sprintf(`(%s
or %s
  and on (unit) label_replace(label_replace(vector(1), "unit", %s, "", ""), "unit", "", "unit", %s))`,
		fmt.Sprintf(query, "unit=~"+matching("unit")), fmt.Sprintf(query, `unit=""`), noUnit, matching("unit"))
}

// addResults adds a chart that Grafana repeats for each unit.
func addResults(board *builder) {
	results := "max by (mapping) " + onePerController(inUnit(`cptgw_mapping_value{CHOSEN, %s}`))
	twentyLongest := "topk(20, max by (mapping) " + inUnit(`count_over_time(cptgw_mapping_value{CHOSEN, %s}[$__range] @ end())`) + ")"
	board.WithPanel(trend("Results: $unit",
		"Up to 20 of the chosen mappings with this unit, as sampled at each scrape. A gap means that the mapping was held, that its rung was false, "+
			"or that a later mapping decided its Dest. An incomplete result is drawn too; see History.", "none",
		line{"{{mapping}}", results + "\nand on (mapping) " + twentyLongest},
	).Span(24).Height(10).NoValue(switchedOff).
		Repeat("unit").RepeatDirection(dashboard.PanelRepeatDirectionH).MaxPerRow(2).
		Legend(legend().DisplayMode(common.LegendDisplayModeTable).Placement(common.LegendPlacementBottom).Calcs([]string{"min", "mean", "max"})))
}
