package main

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/grafana/grafana-foundation-sdk/go/cog/plugins"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

func committed(t *testing.T) []byte {
	t.Helper()
	content, err := os.ReadFile("../../configs/grafana/dashboards/cptgw.json")
	if err != nil {
		t.Fatal(err)
	}
	return bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n"))
}

func TestCommittedDashboardIsCurrent(t *testing.T) {
	var built bytes.Buffer
	if err := write(&built); err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(built.Bytes(), committed(t)) {
		t.Error("the dashboard is out of date: go run ./tools/dashboard > configs/grafana/dashboards/cptgw.json")
	}
}

func TestPanels(t *testing.T) {
	plugins.RegisterDefaultPlugins()
	var model dashboard.Dashboard //nolint:staticcheck // the classic model is meant
	if err := json.Unmarshal(committed(t), &model); err != nil {
		t.Fatal(err)
	}
	if err := model.Validate(); err != nil {
		t.Fatal(err)
	}
	covered := map[[2]uint32]string{}
	for _, item := range model.Panels {
		p := item.Panel
		if p == nil {
			continue
		}
		title := *p.Title
		if *p.Description == "" || p.FieldConfig.Defaults.Unit == nil || len(p.Targets) == 0 {
			t.Errorf("%s lacks a description, a unit or a query", title)
		}
		if *p.Datasource.Uid != "${datasource}" {
			t.Errorf("%s does not use the data source variable", title)
		}
		for i := range p.GridPos.W * p.GridPos.H {
			cell := [2]uint32{p.GridPos.X + i%p.GridPos.W, p.GridPos.Y + i/p.GridPos.W}
			if other := covered[cell]; other != "" || cell[0] >= 24 {
				t.Fatalf("%s lies off the grid, or over %q", title, other)
			}
			covered[cell] = title
		}
	}
	if len(covered) == 0 {
		t.Error("no panels were read")
	}
}

func TestDataSourceKnowsTheScrapeInterval(t *testing.T) {
	setting := func(file, key string) string {
		content, err := os.ReadFile("../../configs/" + file)
		_, rest, found := strings.Cut(string(content), key+": ")
		if err != nil || !found {
			t.Fatalf("no %s in %s: %v", key, file, err)
		}
		return strings.Fields(rest)[0]
	}
	scrape := setting("prometheus/prometheus.yml", "scrape_interval")
	if told := setting("grafana/provisioning/datasources/prometheus.yml", "timeInterval"); told != scrape {
		t.Errorf("Grafana's timeInterval is %s, and Prometheus scrapes every %s", told, scrape)
	}
}
