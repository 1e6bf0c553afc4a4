package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"

	"cptgw/gateway/terms"
)

var datasource = common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}

// matching returns the regular expression for a variable that holds users' text. Grafana does not
// escape a double quote there, so the value goes into a raw string, which needs no such escape.
func matching(variable string) string { return "`${" + variable + ":regex}`" }

var (
	inFleet      = `job=~"$job", instance=~"$instance"`
	inController = inFleet + ", controller=~" + matching("controller")
	withName     = inController + ", mapping=~`(?i).*${name:regex}.*`"
)

// selectors expands the shorthands that the queries use for label matchers:
//
//	FLEET    every controller of the chosen gateways
//	ONE      the chosen controller
//	NAMED    its mappings whose names contain the typed text
//	CHOSEN   those of them that are picked in the list
//	WORKING  the states of a mapping that works on this gateway
//	HELD     the states of a mapping that is held
var selectors = strings.NewReplacer(
	"FLEET", inFleet,
	"ONE", inController,
	"NAMED", withName,
	"CHOSEN", withName+", mapping=~"+matching("mapping"),
	"WORKING", `state=~"`+workingStates()+`", state!="standby"`,
	"HELD", `state!~"`+workingStates()+`|incomplete"`,
)

func workingStates() string {
	var names []string
	for _, state := range terms.States() {
		if !state.Failing() {
			names = append(names, state.String())
		}
	}
	return strings.Join(names, "|")
}

// onePerController keeps one gateway's series for each controller, so that a pair does not count
// double. It prefers the owner, and after that a gateway that reaches the controller.
// Only controllers with an owner tag have cptgw_controller_standby_ready. The
// others may share a name, and are all kept.
func onePerController(series string) string {
	return "(" + series + `
and on (job, instance, controller) ((cptgw_controller_up{FLEET} unless cptgw_controller_standby_ready{FLEET})
  or topk by (job, controller) (1, (2 * cptgw_controller_owned{FLEET} + cptgw_controller_up{FLEET}) and cptgw_controller_standby_ready{FLEET})))`
}

// query names a panel's queries A, B, C by their number.
func query(number int, expr string) *prometheus.DataqueryBuilder {
	return prometheus.NewDataqueryBuilder().Datasource(datasource).RefId(refID(number)).Expr(selectors.Replace(expr))
}

func refID(number int) string { return string(rune('A' + number)) }

// verdict is a condition with its words and its colour. Nothing is shown by colour alone.
type verdict struct{ text, colour, when string }

// verdicts come worst first, and the first that applies counts.
type verdicts []verdict

// expr gives each series the number of its verdict.
func (vs verdicts) expr(by string) string {
	parts := make([]string, len(vs))
	for i, v := range vs {
		parts[i] = fmt.Sprintf("%d * group by (%s) (%s)", i, by, v.when)
	}
	return strings.Join(parts, "\nor ")
}

// through returns the verdicts with each condition passed through narrow.
func (vs verdicts) through(narrow func(string) string) verdicts {
	narrowed := slices.Clone(vs)
	for i := range narrowed {
		narrowed[i].when = narrow("(" + narrowed[i].when + ")")
	}
	return narrowed
}

func controllerVerdicts(selector string) verdicts {
	inMode := func(mode string) string {
		return fmt.Sprintf(`cptgw_controller_mode{%s, mode=%q} == 1`, selector, mode)
	}
	inState := func(state terms.State) string {
		return fmt.Sprintf(`cptgw_controller_state{%s, state=%q} == 1`, selector, state)
	}
	return verdicts{
		{"Down", red, "cptgw_controller_up{" + selector + "} == 0"},
		{"Faulted", red, inMode("faulted")},
		{"Wrong project", red, inState(terms.StateWrongProject)},
		{"Second gateway", red, inState(terms.StateContested)},
		{"Listed twice", red, inState(terms.StateConfigError)},
		{"Program", orange, inMode("program")},
		{"Test", orange, inMode("test")},
		{"Changing mode", orange, inMode("changing")},
		{"Not writable", orange, fmt.Sprintf(`cptgw_controller_state{%s, state!~"ok|waiting"} == 1`, selector)},
		{"Waiting", blue, inState(terms.StateWaiting)},
		{"Mode unknown", blue, inMode("unknown")},
		{"Run", green, inMode("run")},
	}
}

// roleVerdicts leave out the gateways of a cluster that are not connected to the controller.
func roleVerdicts(selector string) verdicts {
	return verdicts{
		{"Owner", green, "cptgw_controller_owned{" + selector + "} == 1"},
		{"Standby", blue, "cptgw_controller_standby_ready{" + selector + "} == 1"},
		{"Not writing", orange, "cptgw_controller_up{" + selector + "}"},
	}
}

// withoutResult must name its labels, since a result has more of them than the mapping's other series.
const withoutResult = `cptgw_mapping_ok{CHOSEN} unless on (job, instance, controller, mapping) cptgw_mapping_value{CHOSEN}`

var mappingVerdicts = verdicts{
	{"Held", red, `cptgw_mapping_held{CHOSEN}`},
	{"Incomplete", orange, `cptgw_mapping_ok{CHOSEN} == 0 unless cptgw_mapping_filling{CHOSEN}`},
	{"Filling", blue, `cptgw_mapping_filling{CHOSEN}`},
	{"Standby", blue, withoutResult + ` and ignoring (mapping, state) cptgw_mappings{ONE, state="standby"} > 0`},
	{"Differs", orange, `cptgw_mapping_shadow_agrees{CHOSEN} == 0`},
	{"Superseded", blue, `cptgw_mapping_superseded{CHOSEN}`},
	{"Rung false", blue, withoutResult},
	{"Agrees", green, `cptgw_mapping_shadow_agrees{CHOSEN} == 1`},
	{"OK", green, `cptgw_mapping_ok{CHOSEN}`},
}.through(onePerController)

// periodUsed is the mean duration of each scan as a share of its period. A
// period without a completed scan has none.
func periodUsed(selector string) string {
	return fmt.Sprintf(`rate(cptgw_scan_duration_seconds_sum{%[1]s}[$__rate_interval])
/ (rate(cptgw_scan_duration_seconds_count{%[1]s}[$__rate_interval]) > 0)
/ cptgw_scan_period_seconds{%[1]s}`, selector)
}
