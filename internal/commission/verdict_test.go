package commission

import (
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

func mappingWith(t *testing.T, keys string) *mapping.Mapping {
	t.Helper()
	config, err := mapping.Parse("line.yaml", strings.NewReader("controllers: [{name: line, address: 127.0.0.1}]\nmappings: [{dest: Out, "+keys+"}]"))
	if err != nil {
		t.Fatal(err)
	}
	return config.Mappings[0]
}

func TestVerdictSaysWhyNothingWasShown(t *testing.T) {
	computed := gateway.MappingCounts{Evaluations: 1}
	for _, c := range []struct {
		keys   string
		counts gateway.MappingCounts
		dest   logix.Value
		want   string
	}{
		{"expression: In", gateway.MappingCounts{Evaluations: 1, Unsettled: 1}, logix.Dint(0), "verify for longer"},
		{"expression: In", computed, logix.Dint(0), "a later mapping shares the Dest"},
		{"expression: In", computed, logix.Value{}, "Dest could not be read"},
		{"expression: 'out + 1', enable: Go, trigger: rising", computed, logix.Dint(0), "counts edges"},
		{"expression: In, enable: Go, trigger: rising", computed, logix.Dint(0), "a later mapping shares the Dest"},
		{"expression: In, enable: XIC(Go), trigger: rising", gateway.MappingCounts{}, logix.Dint(0), "XIC(Go) never went from false to true"},
	} {
		_, why := verdictOn(&gateway.MappingStatus{Mapping: mappingWith(t, c.keys), State: terms.StateOK, Dest: c.dest, MappingCounts: c.counts})
		if !strings.Contains(why, c.want) {
			t.Errorf("%s: got %q, want %q", c.keys, why, c.want)
		}
	}
}

func TestWhatIsProven(t *testing.T) {
	seen := time.Now()
	agreedOn := func(n int) gateway.Evidence {
		return gateway.Evidence{Distinct: terms.MostDistinct, DistinctAgreed: n}
	}
	for name, c := range map[string]struct {
		expression string
		evidence   gateway.Evidence
		differed   uint64
		controller gateway.ControllerStatus
		want       string
	}{
		"three results":                  {expression: "In", evidence: agreedOn(3)},
		"two of many":                    {expression: "In", evidence: agreedOn(2), want: "only 2 different results"},
		"only NaN":                       {expression: "In / In", evidence: gateway.Evidence{Distinct: 1, DistinctAgreed: 1}, want: "its only result was NaN"},
		"no tags":                        {expression: "3 * 4", evidence: agreedOn(1)},
		"one difference":                 {expression: "In", evidence: agreedOn(9), differed: 1, want: "it differed in 1 of 10 scans"},
		"a total":                        {expression: "out + In", evidence: agreedOn(9), want: "reads its own Dest"},
		"a valid tag":                    {expression: "In", evidence: gateway.Evidence{DistinctAgreed: 9, ValidSeen: true}, want: "own writes"},
		"a Dest that the gateway writes": {expression: "3 * 4", want: "another mapping writes its Dest"},
		"a rival":                        {expression: "3 * 4", evidence: agreedOn(1), controller: gateway.ControllerStatus{RivalAt: seen}, want: "own writes"},
		"a partner":                      {expression: "In", evidence: agreedOn(3), controller: gateway.ControllerStatus{RivalAt: seen, Ownership: gateway.Ownership{Paired: true}}},
		"a partner with another file": {
			expression: "In", evidence: agreedOn(3), want: "own writes",
			controller: gateway.ControllerStatus{RivalAt: seen, Ownership: gateway.Ownership{Paired: true, ConfigDiffers: true}},
		},
	} {
		m := mappingWith(t, "expression: "+c.expression)
		c.controller.Controller = m.Controller
		got := NewJudge([]gateway.ControllerStatus{c.controller}).Evidence(&gateway.MappingStatus{
			Mapping: m, Shadow: true, Evidence: c.evidence, MappingCounts: gateway.MappingCounts{Evaluations: 10, Agreed: 9, Differed: c.differed},
		})
		if got.Proven != (c.want == "") || !strings.Contains(got.NotProven, c.want) || got.EverDiffered != (c.differed > 0) {
			t.Errorf("%s: got %+v, want %q", name, got, c.want)
		}
	}
}
