package cip_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"cptgw/cip"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
)

var (
	plant = []string{
		"type Tank Level:REAL Full:BOOL Empty:BOOL Status:INT Log:DINT[4] Bits:BOOL[64]",
		"type Area Id:LINT Main:Tank",
		"Level REAL", "Run BOOL", "Status DINT", "Grid INT[4,5]", "Cube DINT[2,3,300]", "Flags BOOL[256]",
		"Tanks Tank[10]", "North Area", "Delay TIMER", "Names STRING[3]",
		"Program:Filler.Count DINT", "Program:Filler.Own Tank", "Program:Capper.Count LINT",
	}
	plantLeaves = []string{
		"Level", "Run", "Status.3", "Status.31", "Grid[3,4]", "Grid[3,3]", "Grid[2,4]", "Cube[1,2,257]",
		"Flags[0]", "Flags[3]", "Flags[37]", "Flags[255]",
		"Tanks[8].Level", "Tanks[8].Full", "Tanks[8].Empty", "Tanks[8].Status.9", "Tanks[8].Log[2]", "Tanks[8].Bits[40]", "Tanks[9].Level",
		"North.Id", "North.Main.Status.3", "North.Main.Level", "Delay.ACC", "Delay.DN", "Delay.EN", "Names[1].LEN", "Names[1].DATA[5]",
		"Program:Filler.Count", "Program:Filler.Own.Level", "Program:Filler.Own.Full", "Program:Capper.Count",
	}
)

func describe(tags []logix.Tag) string {
	var lines []string
	for _, tag := range tags {
		lines = append(lines, fmt.Sprint(tag.Path, " ", tag.TypeName()))
	}
	return strings.Join(lines, "; ")
}

func TestLookupDescribesTags(t *testing.T) {
	r := connected(t, sim.Quirks{}, append(plant, "Speed REAL readonly")...)
	tags := tagsOf(t, r.lookup("tanks[2].log[3]", "flags[200]", "flags", "north", "program:filler.count", "speed", "Names[0]"))
	equal(t, "tags", describe(tags), "Tanks[2].Log[3] DINT; Flags[200] BOOL; Flags BOOL[256]; North Area; Program:Filler.Count DINT; Speed REAL; Names[0] STRING")
	equal(t, "bounds", fmt.Sprint(tags[0].Bounds, tags[1].Bounds), "[10 4] [256]")
	equal(t, "access", tags[5].Access, logix.ReadOnly)
}

func TestLookupExplainsEachMiss(t *testing.T) {
	r := connected(t, sim.Quirks{}, plant...)
	for name, want := range map[string]string{
		"Levle":                "did you mean Level?",
		"Program:Filler.Level": "there is no tag",
		"Program:Filer.Count":  "did you mean Filler?",
		"Tanks[1].Levl":        "did you mean Level?",
		"Tanks[10].Level":      "use 0 to 9",
		"Flags[256]":           "use 0 to 255",
	} {
		found := r.lookup(name, "Level")
		wantText(t, found[0].Err, want)
		equal(t, name+" is ErrNoTag", errors.Is(found[0].Err, logix.ErrNoTag), name == "Levle" || name == "Program:Filler.Level")
		check(t, found[1].Err)
	}
}

func TestListAndMembers(t *testing.T) {
	r := connected(t, sim.Quirks{SymbolsPerPage: 2}, plant...)
	tags, err := r.client.List(t.Context())
	check(t, err)
	slices.SortFunc(tags, func(a, b logix.Tag) int { return strings.Compare(a.Path.String(), b.Path.String()) })
	equal(t, "tags", describe(tags), "Cube DINT[2,3,300]; Delay TIMER; Flags BOOL[256]; Grid INT[4,5]; Level REAL; Names STRING[3]; North Area; "+
		"Program:Capper.Count LINT; Program:Filler.Count DINT; Program:Filler.Own Tank; Run BOOL; Status DINT; Tanks Tank[10]")

	members, err := r.client.Members(t.Context(), paths(t, "Tanks[1]")[0])
	check(t, err)
	equal(t, "members", strings.ReplaceAll(describe(members), "Tanks[1].", ""), "Level REAL; Full BOOL; Empty BOOL; Status INT; Log DINT[4]; Bits BOOL[64]")
	for _, name := range []string{"Tanks", "Level"} {
		_, err = r.client.Members(t.Context(), paths(t, name)[0])
		wantText(t, err, "has no members")
	}
}

func TestListFollowsEveryPage(t *testing.T) {
	r := connected(t, sim.Quirks{SymbolsPerPage: 17, SparseInstances: true}, numbered("Long_tag_name_%d DINT", 2000)...)
	tags, err := r.client.List(t.Context())
	check(t, err)
	equal(t, "tags", len(tags), 2000)
	stats := r.during(func() { r.roundTrip(numbered("Long_tag_name_%d", 2000)...) })
	equal(t, "reads by instance, for the ids of 16 bits", stats.InstanceReads, 1000)
}

func TestOnlyWhatIsNeededIsLoaded(t *testing.T) {
	r := connected(t, sim.Quirks{}, plant...)
	loaded := func(names ...string) [2]int {
		stats := r.during(func() { r.batch(names...) })
		return [2]int{stats.SymbolPages, stats.TemplateReads}
	}
	equal(t, "pages and templates for an atomic tag", loaded("Level"), [2]int{0, 0})
	equal(t, "for a member", loaded("North.Id"), [2]int{0, 1})
	equal(t, "for a program tag", loaded("Program:Filler.Count"), [2]int{1, 0})
	equal(t, "requests for all of them again", r.during(func() { r.batch("Level", "North.Id", "Program:Filler.Count") }).Requests, 0)
}

func TestListingStopsAtTheTagsWanted(t *testing.T) {
	r := connected(t, sim.Quirks{SymbolsPerPage: 10}, numbered("Tag%d DINT", 100)...)
	all, err := r.client.List(t.Context())
	check(t, err)
	check(t, r.load())
	equal(t, "pages up to tag 25", r.during(func() { r.batch(all[25].Path.String()) }).SymbolPages, 2)
}

func TestALongTemplateComesInPieces(t *testing.T) {
	members := strings.Join(numbered("A_member_with_a_long_name_%d:DINT", 100), " ")
	r := connected(t, sim.Quirks{NoLargeForwardOpen: true}, "type Wide "+members, "W Wide")
	r.roundTrip(numbered("W.A_member_with_a_long_name_%d", 100)...)
}

func TestTimerInBothNameForms(t *testing.T) {
	for _, firmware := range []uint8{24, 33} {
		r := connected(t, sim.Quirks{Firmware: firmware}, "Delay TIMER")
		equal(t, "type", r.lookup("Delay")[0].Tag.Struct, "TIMER")
		r.roundTrip("Delay.EN", "Delay.TT", "Delay.DN", "Delay.PRE", "Delay.ACC")
	}
}

func TestABadTemplateAffectsOnlyItsTags(t *testing.T) {
	r := connected(t, sim.Quirks{BrokenTemplate: "Tank"}, plant...)
	wantText(t, r.lookup("Tanks[0].Level")[0].Err, "the data type of Tanks[0] could not be read", "0x05")
	r.roundTrip("Level", "North.Id", "Delay.ACC")
	tags, err := r.client.List(t.Context())
	check(t, err)
	equal(t, "tags listed", len(tags), 13)
}

func TestProgramsAreFoundWithoutTheProgramClass(t *testing.T) {
	r := simulate(t, sim.Config{}, plant...)
	r.plc.OnRequest(func(request sim.Request) sim.Fault {
		if request.Class == wire.ClassProgram {
			t.Error("the program class was asked, which safety controllers refuse")
		}
		return sim.Fault{}
	})
	r.connect(cip.Config{}).roundTrip("Program:Filler.Count", "Program:Capper.Count")
}

func TestAChangeWhileLoadingVoidsTheLookup(t *testing.T) {
	r := connected(t, sim.Quirks{}, plant...)
	r.plc.Edit(declare(t, plant...))
	_, err := r.client.Lookup(t.Context(), paths(t, "Tanks[0].Level"))
	wantIs(t, err, logix.ErrProjectChanged)
}

func TestLookupsAndReadsMayOverlap(t *testing.T) {
	r := connected(t, sim.Quirks{}, append(numbered("Program:P%d.Count DINT", 20), "Level REAL")...)
	miss := r.lookup("Levle")[0].Err
	var group sync.WaitGroup
	for _, name := range numbered("Program:P%d.Count", 20) {
		group.Go(func() {
			wantText(t, miss, "did you mean Level?")
			r.roundTrip(name)
		})
	}
	group.Wait()
}
