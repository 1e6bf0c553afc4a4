package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cptgw/internal/commission"
	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

// trickyRungs are by Dest. The gateway would get each of them wrong at some time, though most agree while nothing trips.
var trickyRungs = map[string][]string{
	"Speed":   {"CPT(Speed,Level * 3)", "XIC(Trip)MOV(0,Speed)"},
	"Scaled":  {"MOV(Level,Scratch)", "CPT(Scaled,Scratch * 10)", "XIC(Trip)MOV(999,Scratch)"},
	"Net":     {"XIC(Long)ONS(Once1)OTE(Capture)", "XIC(Capture)CPT(Net,Level - 12)"},
	"Acked":   {"XIC(Long)OTL(Request)", "XIC(Request)CPT(Acked,Level + 7)", "XIC(Request)OTU(Request)"},
	"Latched": {"XIC(Pulse)ONS(Once2)CPT(Latched,Level * 2)"},
	"Batch":   {"XIC(Long)ONS(Once3)CPT(Batch,Filled + 1)MOV(0,Filled)"},
	"Change":  {"CPT(Change,Level - Last)", "MOV(Level,Last)"},
	"Total":   {"CPT(Total,Total + 1)"},
	"Wrong":   {"CPT(Wrong,Noisy * Gain)"},
	"Capped":  {"CPT(Capped,Level + 1000)"},
}

const plainRungs = 50

func startTrickyPlant(t *testing.T) *walk {
	tags := []string{"Valve DINT"}
	for name := range strings.FieldsSeq("Trip Auto Long Pulse Capture Request Once1 Once2 Once3") {
		tags = append(tags, name+" BOOL")
	}
	for name := range strings.FieldsSeq("Level Noisy Gain Scratch Filled Last") {
		tags = append(tags, name+" DINT")
	}
	var rungs []string
	for i := range plainRungs {
		tags, rungs = append(tags, fmt.Sprint("Plain", i, " DINT")), append(rungs, fmt.Sprintf("CPT(Plain%d,Noisy * 2 + %[1]d)", i))
	}
	for dest, logic := range trickyRungs {
		tags, rungs = append(tags, dest+" DINT"), append(rungs, logic...)
	}
	return &walk{plantFloor: startPlant(t, &plantFloor{
		rungs: append(rungs, "XIC(Auto)JSR(Calc,0)"), subroutine: []string{"CPT(Valve,Level + 5)"}, rate: ladderScan,
		stir: func(r ladderRun) {
			step, scan := r.scans/40, r.scans%40
			r.put("Level", logix.Dint(int32(step)))
			r.put("Noisy", logix.Dint(int32(100+r.scans*7%23)))
			r.put("Long", logix.Bool(scan >= 10 && scan < 30))
			// Every other pulse comes and goes between two readings.
			if r.put("Pulse", r.get("Long")); step%2 == 1 {
				r.put("Pulse", logix.Bool(scan == 10))
				r.runLogic()
				r.put("Pulse", logix.Bool(false))
			}
		},
	}, tags)}
}

func TestTheFiveCommandsHandOverNoRungThatWouldGoWrong(t *testing.T) {
	t.Parallel()
	w := startTrickyPlant(t)
	w.set("Auto", logix.Bool(true))
	w.set("Gain", logix.Dint(2))
	expectExit(t, 0, "import", w.export, "--address", w.Addr(), "-o", w.file)
	w.save(strings.NewReplacer("'Noisy * Gain'", "'Noisy * 2'", "    dest: 'Capped'", "    max: 999\n    dest: 'Capped'", "    slot: 0", "    timeout: 20s\n    slot: 0").Replace(fileText(t, w.file)))

	// A busy computer may need several runs to see enough.
	promote := []string{"promote", "--config", w.file, "--valid", "--heartbeat"}
	proven, differed := map[string]bool{}, map[string]bool{}
	for run := 0; !proven["valve"] || !proven["plain0"] || !proven[fmt.Sprint("plain", plainRungs-1)] || !differed["wrong"] || !differed["latched"]; run++ {
		if run == 20 {
			t.Fatalf("proven are %v, and different %v", proven, differed)
		}
		verify := launch(t, "verify", "--config", w.file, "--for", "1500ms", "--json")
		if run == 0 {
			w.awaitGrowth("Level", 4)
			w.set("Gain", logix.Dint(3))
		}
		<-verify.ended
		findings := decodeLines[commission.Finding](t, verify.stdout.String())
		if slices.ContainsFunc(findings, func(f commission.Finding) bool { return f.InDoubt && trickyRungs[f.Dest] == nil }) {
			continue // too short a run, which the manual says to leave out
		}
		for _, finding := range findings {
			proven[finding.Mapping], differed[finding.Mapping] = proven[finding.Mapping] || finding.Proven, differed[finding.Mapping] || finding.EverDiffered
		}
		promote = append(promote, "--evidence", testkit.File(t, "evidence.json", verify.stdout.String()))
	}
	expectExit(t, 0, promote...)
	for _, m := range testkit.Must(mapping.Load(w.file)).Mappings {
		if dest := m.Dest.String(); m.Shadow != (trickyRungs[dest] != nil) {
			t.Errorf("%s: shadow is %t, with the review %q", dest, m.Shadow, m.Review)
		}
	}

	routine := filepath.Join(t.TempDir(), "gateway.L5X")
	expectExit(t, 0, "ladder", "--config", w.file, "-o", routine)
	w.importRoutine(routine)
	for i := range plainRungs {
		w.rungs[i] = fmt.Sprintf("XIO(GW_Plain%d_Usable)%s", i, w.rungs[i])
	}
	w.subroutine[0] = "XIO(GW_Valve_Usable)" + w.subroutine[0]
	w.assemble()
	w.start()
	w.await("GW_Valve_Usable", "1")
	w.await("GW_Plain49_Usable", "1")

	w.set("Trip", logix.Bool(true))
	w.set("Auto", logix.Bool(false))
	w.await("GW_Valve_OK", "0")
	w.set("Valve", logix.Dint(-77)) // the operator's
	w.awaitGrowth("Level", 5)
	if valve, speed := w.value("Valve"), w.value("Speed"); valve != "-77" || speed != "0" {
		t.Errorf("in manual the valve is %s, and in a trip the speed is %s", valve, speed)
	}
	w.gateway.stop(0)
	for dest := range trickyRungs {
		if _, count := w.writesOf(dest); count > 0 {
			t.Errorf("the gateway wrote %s", dest)
		}
	}
	if _, count := w.writesOf("Plain7"); count == 0 {
		t.Error("the gateway never wrote a plain Dest")
	}

	// Nor can a total with the wrong rate be let through by hand, or as new.
	stdout, _ := expectExit(t, 1, "promote", "--config", w.file, "--new", "speed", "total")
	wantAll(t, stdout, "speed shadow it has a review key", "total shadow it has a review key")
	w.save(strings.Replace(fileText(t, w.file), "'total'\n    mode: shadow", "'total'\n    mode: write", 1))
	if _, err := mapping.Load(w.file); err == nil || !strings.Contains(err.Error(), "feeds itself") {
		t.Errorf("got %v", err)
	}
}
