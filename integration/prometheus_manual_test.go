//go:build integration

package integration

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"cptgw/tools/testkit"
)

// manualSeries has a pair, a and b. The flow moves to another area after 2 minutes, and is held after 4.
const manualSeries = `tests:
- interval: 1m
  input_series:
  - {series: 'cptgw_mapping_value{instance="a",controller="c",mapping="flow",area="old"}', values: 1 1 stale}
  - {series: 'cptgw_mapping_value{instance="a",controller="c",mapping="flow",area="new"}', values: _ _ 1 1 stale}
  - {series: 'cptgw_mapping_ok{instance="a",controller="c",mapping="flow"}', values: 1x3 0x2}
  - {series: 'cptgw_mapping_ok{instance="a",controller="c",mapping="never"}', values: 0x5}
  - {series: 'cptgw_mapping_value{instance="a",controller="c",mapping="good",dest="Speed"}', values: 3x5}
  - {series: 'cptgw_mapping_ok{instance="a",controller="c",mapping="good"}', values: 1x5}
  - {series: 'cptgw_mapping_value{instance="a",controller="c",mapping="all",area="north",unit="m³/h"}', values: 4x5}
  - {series: 'cptgw_mapping_value{instance="b",controller="c",mapping="all",area="north",unit="m³/h"}', values: 4x5}
  - {series: 'cptgw_mapping_ok{instance="a",controller="c",mapping="all"}', values: 0x5}
  promql_expr_test:
`

func TestQueriesInTheManual(t *testing.T) {
	const a = `{instance="a",controller="c",`
	wanted := []string{
		`{controller="c",mapping="good"} 3; {controller="c",mapping="all"} 4`,
		`cptgw_mapping_value` + a + `mapping="good",dest="Speed"} 3`,
		a + `} 0.75`,
		`{area="north"} 4`,
		`{controller="c",dest="Speed"} 3`,
		a + `mapping="flow",area="new"} 0; ` + a + `mapping="good"} 1; ` + a + `mapping="all",area="north"} 0; cptgw_mapping_ok` + a + `mapping="never"} 0`,
	}
	_, section, _ := strings.Cut(string(testkit.Must(os.ReadFile("../docs/metrics.md"))), "| To get | Query |")
	section, _, _ = strings.Cut(section, "\n#")
	queries := regexp.MustCompile("(?:\\| `|```promql)([^`]+)`").FindAllStringSubmatch(section, -1)
	if len(queries) != len(wanted) {
		t.Fatalf("the manual has %d queries, and the test knows %d", len(queries), len(wanted))
	}
	var test strings.Builder
	test.WriteString(manualSeries)
	for i, query := range queries {
		test.WriteString(queryCase(query[1], "5m", wanted[i]))
	}
	runPromtoolTest(t, test.String())
}
