package importer

import (
	"strings"
	"testing"

	"cptgw/gateway"
	"cptgw/internal/studio/project"
	"cptgw/mapping"
)

// checkAgainstExport does what cptgw check --export does.
func checkAgainstExport(t testing.TB, yaml string, p *project.Project) {
	t.Helper()
	config, err := mapping.Parse("imported.yaml", strings.NewReader(yaml))
	if err != nil {
		t.Fatalf("%v\nin\n%s", err, yaml)
	}
	report, err := gateway.CheckAgainst(t.Context(), config, map[string]gateway.Project{
		config.Controllers[0].Name: {Symbols: p, Identity: p.Identity()},
	})
	if err != nil {
		t.Fatal(err)
	}
	if further := Check(p, config, config.Controllers[0]); further != nil {
		t.Errorf("check doubts what import did not: %v\nin\n%s", further, yaml)
	}
	for _, problem := range report.Problems {
		if !problem.Warning {
			t.Errorf("%v\nin\n%s", problem, yaml)
		}
	}
}
