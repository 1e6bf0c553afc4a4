package main

import (
	"strconv"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/statetimeline"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"
)

const (
	green  = "green"
	orange = "orange"
	red    = "red"
	blue   = "blue"
	plain  = "text"
)

// limits are the values from which a number takes a colour. Below the first it
// is plain: as on an HMI, colour on a number means that it needs attention.
type limits []dashboard.Threshold

func from(value float64, colour string) dashboard.Threshold {
	return dashboard.Threshold{Value: &value, Color: colour}
}

var (
	anyIsAlarm   = limits{from(1, red)}
	anyIsWarning = limits{from(1, orange)}
	periodLimits = limits{from(0.7, orange), from(1, red)}
)

// Build makes limits a builder of the SDK.
func (l limits) Build() (dashboard.ThresholdsConfig, error) { return l.config(), nil }

func (l limits) config() dashboard.ThresholdsConfig {
	return dashboard.ThresholdsConfig{Mode: dashboard.ThresholdsModeAbsolute, Steps: append(limits{{Color: plain}}, l...)}
}

func (vs verdicts) mappings() []dashboard.ValueMapping {
	options := make(map[string]dashboard.ValueMappingResult, len(vs))
	for i, v := range vs {
		options[strconv.Itoa(i)] = dashboard.ValueMappingResult{Text: &v.text, Color: &v.colour, Index: new(int32(i))}
	}
	return []dashboard.ValueMapping{{ValueMap: &dashboard.ValueMap{Type: dashboard.MappingTypeValueToText, Options: options}}}
}

// tile shows the present value of one query. It is an instant query, so that
// a value that has gone is not shown as the last one known.
func tile(title, description, expr string, colours limits) *stat.PanelBuilder {
	return stat.NewPanelBuilder().
		Title(title).Description(description).Span(3).Height(4).
		Datasource(datasource).WithTarget(query(0, expr).Instant()).
		Unit("none").Decimals(0).Thresholds(colours).
		GraphMode(common.BigValueGraphModeNone).ColorMode(common.BigValueColorModeValue).Orientation(common.VizOrientationAuto).
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"lastNotNull"}))
}

// line is a query over time, with the name of its series.
type line struct{ legend, expr string }

// chart is a trend whose axis includes zero, as suits a count or a rate.
func chart(title, description, unit string, lines ...line) *timeseries.PanelBuilder {
	return trend(title, description, unit, lines...).AxisSoftMin(0).FillOpacity(8)
}

func trend(title, description, unit string, lines ...line) *timeseries.PanelBuilder {
	panel := timeseries.NewPanelBuilder().
		Title(title).Description(description).Span(8).Height(8).
		Datasource(datasource).Unit(unit).LineWidth(1).ShowPoints(common.VisibilityModeNever).
		Legend(legend().DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderDescending))
	for i, l := range lines {
		panel.WithTarget(query(i, l.expr).Range().LegendFormat(l.legend))
	}
	return panel
}

func legend() *common.VizLegendOptionsBuilder {
	return common.NewVizLegendOptionsBuilder().ShowLegend(true).Calcs([]string{})
}

func timeline(title, description string, l line, words verdicts) *statetimeline.PanelBuilder {
	return statetimeline.NewPanelBuilder().
		Title(title).Description(description).Span(24).
		Datasource(datasource).WithTarget(query(0, l.expr).Range().LegendFormat(l.legend)).
		Unit("none").Mappings(words.mappings()).
		// In the default scheme, thresholds, the panel would show ranges in place of the words.
		ColorScheme(dashboard.NewFieldColorBuilder().Mode(dashboard.FieldColorModeIdFixed).FixedColor(plain)).
		MergeValues(true).ShowValue(common.VisibilityModeAuto).RowHeight(0.85).FillOpacity(70).
		Legend(legend().ShowLegend(false).DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom)).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeSingle).Sort(common.SortOrderNone))
}
