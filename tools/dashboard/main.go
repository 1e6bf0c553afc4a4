// Command dashboard writes the Grafana dashboard to standard output:
//
//	go run ./tools/dashboard > configs/grafana/dashboards/cptgw.json
//
// It uses the classic dashboard model, because older versions of Grafana do
// not read its successor.
package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

const uid = "cptgw"

type builder = dashboard.DashboardBuilder //nolint:staticcheck // the classic model is meant

func main() {
	if err := write(os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "dashboard:", err)
		os.Exit(1)
	}
}

func write(out io.Writer) error {
	board := dashboard.NewDashboardBuilder("CPT gateway"). //nolint:staticcheck // the classic model is meant
								Uid(uid).
								Description("Controllers, scans and mappings of cptgw.").
								Tags([]string{"cptgw", "logix"}).
								Time("now-30m", "now").
								Refresh("10s").
								Tooltip(dashboard.DashboardCursorSyncCrosshair)
	addVariables(board)
	addFleet(board)
	addController(board)
	addMappings(board)
	model, err := board.Build()
	if err != nil {
		return err
	}
	for i, p := range model.Panels {
		id := uint32(i + 1)
		if p.RowPanel != nil {
			p.RowPanel.Id = id
		} else {
			p.Panel.Id = &id
		}
	}
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(model)
}

func addVariables(board *builder) {
	board.WithVariable(dashboard.NewDatasourceVariableBuilder("datasource").Label("Data source").Type("prometheus"))
	// All jobs means those listed: a wildcard would count other exporters' up series as gateways.
	board.WithVariable(withAll(variable("job", "Job", `label_values(cptgw_build_info, job)`)))
	board.WithVariable(withAll(variable("instance", "Gateway", `label_values(up{job=~"$job"}, instance)`)).AllValue(".+"))
	board.WithVariable(variable("controller", "Controller", `label_values(cptgw_controller_up{FLEET}, controller)`))
	board.WithVariable(dashboard.NewTextBoxVariableBuilder("name").Label("Name contains").DefaultValue(dashboard.StringOrMap{String: new("")}))
	board.WithVariable(withAll(variable("mapping", "Mapping", `label_values(cptgw_mapping_ok{NAMED}, mapping)`)).AllValue(".+"))
	board.WithVariable(unitVariable())
}

func variable(name, label, query string) *dashboard.QueryVariableBuilder {
	query = selectors.Replace(query)
	return dashboard.NewQueryVariableBuilder(name).
		Label(label).
		Datasource(datasource).
		Query(dashboard.StringOrMap{String: &query}).
		Definition(query).
		Refresh(dashboard.VariableRefreshOnTimeRangeChanged).
		Sort(dashboard.VariableSortAlphabeticalCaseInsensitiveAsc)
}

func withAll(v *dashboard.QueryVariableBuilder) *dashboard.QueryVariableBuilder {
	return v.Multi(true).IncludeAll(true).Current(dashboard.VariableOption{
		Text:  dashboard.StringOrArrayOfString{ArrayOfString: []string{"All"}},
		Value: dashboard.StringOrArrayOfString{ArrayOfString: []string{"$__all"}},
	})
}
