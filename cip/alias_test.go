package cip_test

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"cptgw/cip"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
)

const firstAddress = 0x6_0000 // of the simulator's first tag

func baseOf(found logix.Lookup) string {
	if found.Base == nil {
		return ""
	}
	return found.Base.String()
}

func (r *rig) base(name string) string {
	r.Helper()
	found := r.lookup(name)[0]
	check(r, found.Err)
	return baseOf(found)
}

func (r *rig) doubt(name string) error {
	r.Helper()
	aliases, err := r.client.Aliases(r.Context())
	check(r, err)
	return aliases[slices.IndexFunc(aliases, func(a cip.Alias) bool { return a.Path.String() == name })].Doubt
}

func TestAnAliasIsNamedFromItsBase(t *testing.T) {
	lines := []string{
		"type Tank Level:REAL Full:BOOL Empty:BOOL Log:INT[4] Wait:TIMER Marks:BOOL[64]",
		"Speed REAL", "Tanks Tank[5]", "Grid LINT[3,4]", "Flags BOOL[96]", "Run BOOL", "Program:Filler.Count DINT",
		"Rate alias Speed", "Third alias Tanks[3]", "All alias Tanks", "TankLog alias Tanks[3].Log", "Newest alias TankLog[2]",
		"Sign alias Newest.15", "Head alias Tanks[0].Level", "Dry alias Tanks[4].Empty", "Wet alias Tanks[4].Full", "Done alias Tanks[1].Wait.DN",
		"Cell alias Grid[2,1]", "High alias Grid[1,3].40", "Flag alias Flags[77]", "Marks alias Tanks[2].Marks", "Go alias Run",
		"Program:Filler.Own alias Program:Filler.Count", "Program:Filler.Outer alias Tanks[1].Wait",
	}
	for _, quirks := range []sim.Quirks{{SymbolsPerPage: 2}, {NoBatching: true, Firmware: 20}} {
		for name, want := range map[string]string{
			"Speed": "", "Tanks[3].Log[0]": "", "rate": "Speed", "Third": "Tanks[3]", "third.log[1].2": "Tanks[3].Log[1].2",
			"All[2].Full": "Tanks[2].Full", "TankLog[0]": "Tanks[3].Log[0]", "TankLog": "Tanks[3].Log", "Newest": "Tanks[3].Log[2]",
			"Newest.3": "Tanks[3].Log[2].3", "Sign": "Tanks[3].Log[2].15", "Head": "Tanks[0].Level", "Dry": "Tanks[4].Empty", "Wet": "Tanks[4].Full",
			"Done": "Tanks[1].Wait.DN", "Cell": "Grid[2,1]", "High": "Grid[1,3].40", "Flag": "Flags[77]", "Marks[33]": "Tanks[2].Marks[33]", "Go": "Run",
			"Program:Filler.Own": "Program:Filler.Count", "Program:Filler.Outer.ACC": "Tanks[1].Wait.ACC",
		} {
			equal(t, "the base of "+name, connected(t, quirks, lines...).base(name), want)
		}
	}
}

func TestAMarkAloneMakesNoAlias(t *testing.T) {
	for doubt, addresses := range map[string]map[string]uint32{
		"no address":          {"Name": 0},
		"in no base tag":      {"Name": firstAddress + 1000},
		"nothing of its type": {"Name": firstAddress + 2},
		"not read the same":   {"Name": firstAddress},
		"several base tags":   {"B": firstAddress + 4},
		"several base":        {"List": firstAddress - 8, "B": firstAddress}, // the list reaches over two others
	} {
		lines := []string{"A DINT", "C DINT", "B DINT", "List DINT[8]", "Name alias C"}
		r := connected(t, sim.Quirks{Addresses: addresses}, lines...)
		r.set("A", logix.Dint(1))
		equal(t, "the base with "+doubt, r.base("Name"), "")
		wantText(t, r.doubt("Name"), doubt)
		r.roundTrip("Name")
	}
}

func TestAnAliasIsComparedAgainIfItsValueMoves(t *testing.T) {
	for moves, want := range map[int32]string{3: "Local:1:I.Data", 1000: ""} {
		r := connected(t, sim.Quirks{NoBatching: true}, "module AB:In:I:0 Fault:DINT Data:DINT", "Local:1:I AB:In:I:0", "Level alias Local:1:I.Data")
		var reads atomic.Int32
		r.plc.OnRequest(func(request sim.Request) sim.Fault {
			r.set("Level", logix.Dint(min(reads.Add(int32(request.Reads)), moves)))
			return sim.Fault{}
		})
		found := r.lookup("Level")[0]
		equal(t, "the base", baseOf(found), want)
		equal(t, "the fault bits", faultBitsOf(found), "Local:1:I.Fault=-1")
	}
}

func TestARefusedComparisonProvesNothing(t *testing.T) {
	r := connected(t, sim.Quirks{}, "A DINT", "Name alias A")
	r.plc.OnRequest(onReads(sim.Fault{Refuse: wire.Status{General: wire.StatusPrivilege}}))
	equal(t, "the base", r.base("Name"), "")
	wantText(t, r.doubt("Name"), "reading Name")
}

func TestBitsAreNotGuessed(t *testing.T) {
	r := connected(t, sim.Quirks{NoBitPositions: true}, "module AB:In:I:0 Fault:DINT Data:DINT", "Local:1:I AB:In:I:0", "Run BOOL",
		"Start alias Local:1:I.Data.0", "Stop alias Local:1:I.Data.1", "Go alias Run")
	equal(t, "the bases", r.base("Start")+r.base("Stop"), "")
	wantText(t, r.doubt("Stop"), "which bit")
	equal(t, "a bit that is set when the module is lost", faultBitsOf(r.lookup("Stop")[0]), "Local:1:I.Fault.0")
	equal(t, "the base of a BOOL with no neighbour", r.base("Go"), "Run")
}

func TestTheListIsReadToItsEndOnlyForAnAlias(t *testing.T) {
	const perPage, tags = 100, 5000
	lines := append(numbered("T%d DINT", tags), "Name alias T7")
	for name, c := range map[string]struct {
		quirks    sim.Quirks
		mostPages int
	}{
		"a base tag":                  {sim.Quirks{}, 0},
		"all marked":                  {sim.Quirks{NoBaseTagMarks: true}, 1000 / perPage},
		"marked, but with no address": {sim.Quirks{NoBaseTagMarks: true, Addresses: map[string]uint32{"T1": 0}}, 0},
	} {
		c.quirks.SymbolsPerPage = perPage
		r := connected(t, c.quirks, lines...)
		stats := r.during(func() { equal(t, name, r.base("T1"), "") })
		if stats.SymbolPages > c.mostPages || stats.ReadServices > 0 {
			t.Errorf("%s took %d pages and %d reads", name, stats.SymbolPages, stats.ReadServices)
		}
	}
}

func TestAliasesAreComparedTogetherAndOnce(t *testing.T) {
	lines, names := []string{"List DINT[300]"}, numbered("A%d", 300)
	for i, name := range names {
		lines = append(lines, fmt.Sprintf("%s alias List[%d]", name, i))
	}
	r := connected(t, sim.Quirks{}, lines...)
	r.lookup("Missing")
	stats := r.during(func() {
		for i, found := range r.lookup(append(names, names...)...) {
			equal(t, "the base", baseOf(found), fmt.Sprintf("List[%d]", i%300))
		}
	})
	equal(t, "reads and requests", [2]int{stats.ReadServices, stats.Requests}, [2]int{600, 4})
	equal(t, "requests the second time", r.during(func() { r.lookup(names...) }).Requests, 0)
}

func TestAnEditMayMoveAnAlias(t *testing.T) {
	r := connected(t, sim.Quirks{}, "A DINT", "B DINT", "Name alias A")
	equal(t, "the base", r.base("Name"), "A")
	r.plc.Edit(declare(t, "A DINT", "B DINT", "Name alias B"))
	check(t, r.load())
	equal(t, "the base", r.base("Name"), "B")
}

func TestALostLinkFailsTheLookupOfAnAlias(t *testing.T) {
	lines := strings.Split("type Shared Link:CONNECTION_STATUS Speed:REAL|Peer Shared|Rate alias Peer.Speed|A DINT|B DINT", "|")
	whole := connected(t, sim.Quirks{SymbolsPerPage: 1}, lines...)
	for lost := range whole.during(func() { whole.lookup("Rate") }).Requests {
		r := connected(t, sim.Quirks{SymbolsPerPage: 1}, lines...)
		var seen atomic.Int32
		r.plc.OnRequest(func(sim.Request) sim.Fault {
			if int(seen.Add(1)) > lost {
				return sim.Fault{Action: sim.CutBeforeReply}
			}
			return sim.Fault{}
		})
		if found, err := r.client.Lookup(t.Context(), paths(t, "Rate")); err == nil {
			t.Errorf("with request %d lost, the answer is %+v", lost, found)
		}
	}
}
