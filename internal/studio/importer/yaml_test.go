package importer

import (
	"strings"
	"testing"

	"cptgw/mapping"
)

func TestAFileCutShortNeverWrites(t *testing.T) {
	for _, got := range []*imported{
		importText(t, export("", scheduled(routine("Main", "XIC(A)CPT(X,1)", "CPT(Y,2)")))),
		importTable(t, "dest,expression,enable,mode\nX,1,A,\nY,2,B,shadow\n"),
	} {
		loaded := 0
		for end := strings.Index(got.yaml, "mappings:"); end <= len(got.yaml); end++ {
			config, err := mapping.Parse("cut.yaml", strings.NewReader(got.yaml[:end]))
			if err != nil {
				continue
			}
			for _, m := range config.Mappings {
				if loaded++; !m.Shadow {
					t.Fatalf("%s writes in\n%s", m.Name, got.yaml[:end])
				}
			}
		}
		if loaded == 0 {
			t.Errorf("no part loads of\n%s", got.yaml)
		}
	}
}

func TestSlotIsGivenOrCalledADefault(t *testing.T) {
	for name, content := range map[string]string{"sums.csv": "dest,expression\nX,1\n", "plant.L5K": export("")} {
		for want, slot := range map[string]*uint8{"slot: 0  # a default": nil, "slot: 0\n": new(uint8(0)), "slot: 3\n": new(uint8(3))} {
			if got, err := importFile(t, name, content, Options{Slot: slot}); err != nil || !strings.Contains(got.yaml, want) {
				t.Errorf("%s lacks %q: %v, %v", name, want, got, err)
			}
		}
	}
}

func TestProgramIsLeftOutWhereNoTagNeedsIt(t *testing.T) {
	got := importText(t, export("", scheduled("TAG Own : DINT; END_TAG", routine("Main", "CPT(X,1)", "CPT(List[Own],1)", "GRT(Own,0)CPT(Y,1)"))))
	if programs := got.column("program"); programs != " P P" {
		t.Errorf("programs %q", programs)
	}
}

func TestReasonsThatDifferInASubscriptAreOne(t *testing.T) {
	got := importText(t, export("Shut : DINT[4] (ExternalAccess := None);", scheduled(routine("Main", "CPT(Shut[1],1)", "CPT(Shut[2],1)"))))
	if len(got.Omissions) != 1 || got.Omissions[0].Count != 2 || !strings.HasPrefix(got.Entries[1].Reason, "Shut[2] has") {
		t.Errorf("got %+v", got.Omissions)
	}
	got.expectProse(t, "Why: Shut[...] has External Access None")
}

func TestARungsCommentBecomesTheDescription(t *testing.T) {
	got := importText(t, export("", scheduled(`ROUTINE Main RC: "********$N" "Tank's level: {n} # of 4$N" "- in m"; N: CPT(X,1); N: CPT(Y,2); END_ROUTINE`)))
	if want := "Tank's level: {n} # of 4 - in m "; got.column("description") != want {
		t.Errorf("got %q, want %q", got.column("description"), want)
	}
}

func TestARouteInTheAddressWinsOverTheExportsSlot(t *testing.T) {
	got, err := importFile(t, "plant.L5X", contentOf(t, "../project/testdata/plant.L5X"), Options{Address: "192.0.2.10/5"})
	if err != nil || !strings.Contains(got.yaml, "address: '192.0.2.10'\n    path: '1,5'\n    family") {
		t.Errorf("got %v, %v", got, err)
	}
}
