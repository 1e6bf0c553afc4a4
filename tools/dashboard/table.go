package main

import (
	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/table"
)

// column shows a label, or the value of its query if it has no label. In a column
// that has both, the query only serves to bring that label into the table.
type column struct {
	title, label, expr string
	style              []property
}

type property = dashboard.DynamicConfigValue

// organize is the options of Grafana's "Organize fields" transformation.
type organize struct {
	Exclude map[string]bool   `json:"excludeByName"`
	Index   map[string]int    `json:"indexByName"`
	Rename  map[string]string `json:"renameByName"`
}

// tablePanel joins instant queries on the labels that they share. Avoid a query that can be empty:
// it shares no label, and Grafana then compares every row with every other.
func tablePanel(title, description, sortBy string, columns ...column) *table.PanelBuilder {
	panel := table.NewPanelBuilder().
		Title(title).Description(description).Span(24).Height(8).
		Datasource(datasource).Unit("none").Filterable(true).Thresholds(limits{}).
		CellHeight(common.TableCellHeightSm).
		SortBy([]cog.Builder[common.TableSortByFieldState]{common.NewTableSortByFieldStateBuilder().DisplayName(sortBy)})
	// Grafana calls the value of a lone query Value, and those of several Value #A and so on.
	fields := organize{map[string]bool{"Time": true, "Value": true}, map[string]int{}, map[string]string{}}
	queries := 0
	for i, c := range columns {
		field := c.label
		if c.expr != "" {
			panel.WithTarget(query(queries, c.expr).Instant().Format(prometheus.PromQueryFormatTable))
			if value := "Value #" + refID(queries); c.label == "" {
				field = value
			} else {
				fields.Exclude[value] = true
			}
			queries++
		}
		fields.Index[field], fields.Rename[field] = i, c.title
		if c.style != nil {
			panel.OverrideByName(c.title, c.style)
		}
	}
	return panel.
		WithTransformation(dashboard.DataTransformerConfig{Id: "merge", Options: struct{}{}}).
		WithTransformation(dashboard.DataTransformerConfig{Id: "organize", Options: fields})
}

// asText keeps Grafana from formatting a label that looks like a number.
var asText = []property{{Id: "unit", Value: "string"}}

func number(unit string, decimals int, colours limits) []property {
	return []property{
		{Id: "unit", Value: unit}, {Id: "decimals", Value: decimals},
		{Id: "thresholds", Value: colours.config()}, cellType("color-text"),
	}
}

func inWords(words verdicts) []property {
	return []property{{Id: "mappings", Value: words.mappings()}, cellType("color-background")}
}

func cellType(name string) property {
	return property{Id: "custom.cellOptions", Value: map[string]string{"type": name}}
}

// choiceLink makes a cell a link that sets variables and keeps the view.
func choiceLink(title, variables string) []property {
	url := "/d/" + uid + "?${__url_time_range}&${datasource:queryparam}&${job:queryparam}&${instance:queryparam}&" + variables
	return []property{{Id: "links", Value: []map[string]string{{"title": title, "url": url}}}}
}
