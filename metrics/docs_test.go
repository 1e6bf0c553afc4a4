package metrics

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cptgw/gateway/terms"
)

func read(t *testing.T, file string) string {
	t.Helper()
	content, err := os.ReadFile("../" + file)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(content), "\r\n", "\n")
}

func TestDocsListEveryMetricAndState(t *testing.T) {
	docs := read(t, "docs/metrics.md")
	var rows []string
	for _, f := range families {
		series := strings.TrimSuffix(f.name+"{"+strings.Join(f.labels, ",")+"}", "{}")
		rows = append(rows, fmt.Sprintf("| `%s` | %s |", series, f.help))
	}
	for _, state := range terms.States() {
		rows = append(rows, fmt.Sprintf("| `%s` | %s |", state, map[bool]string{true: "yes", false: "no"}[state.Held()]))
	}
	for _, state := range controllerStates {
		if _, table, _ := strings.Cut(docs, "### States of a controller"); !strings.Contains(table, "| `"+state.String()+"` |") {
			t.Errorf("docs/metrics.md does not say what %s means for a controller", state)
		}
	}
	for _, row := range rows {
		if !strings.Contains(docs, row) {
			t.Errorf("docs/metrics.md lacks\n%s", row)
		}
	}
}

func TestOnlyDeclaredMetricsAreNamed(t *testing.T) {
	var names []string
	for _, f := range families {
		names = append(names, f.name)
		if f.kind == histogram {
			names = append(names, f.name+"_bucket", f.name+"_sum", f.name+"_count")
		}
	}
	for _, file := range []string{"docs/metrics.md", "configs/prometheus/alerts.yml", "configs/grafana/dashboards/cptgw.json"} {
		for _, name := range regexp.MustCompile(`cptgw_\w+`).FindAllString(read(t, file), -1) {
			if !slices.Contains(names, name) {
				t.Errorf("%s names %s, which is not exported", file, name)
			}
		}
	}
}

func TestEveryAlertIsDocumentedAndTested(t *testing.T) {
	docs, cases := read(t, "docs/metrics.md"), read(t, "configs/prometheus/alerts_test.yml")
	rules := read(t, "configs/prometheus/alerts.yml")
	alerts := regexp.MustCompile(`(?s)alert: (\w+).*?severity: (\w+).*?runbook: docs/(\S+)`).FindAllStringSubmatch(rules, -1)
	if len(alerts) == 0 || len(alerts) != strings.Count(rules, "- alert:") {
		t.Fatal("an alert lacks a severity or a runbook")
	}
	for _, alert := range alerts {
		name, severity, link := alert[1], alert[2], alert[3]
		if row := fmt.Sprintf("| [%s](%s) | %s |", name, link, severity); !strings.Contains(docs, row) {
			t.Errorf("docs/metrics.md lacks\n%s", row)
		}
		if !strings.Contains(cases, "- alertname: "+name+"\n") || !strings.Contains(cases, "{alertname: "+name+",") {
			t.Errorf("%s needs a case that fires and one that does not", name)
		}
	}
}
