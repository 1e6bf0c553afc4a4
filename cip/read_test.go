package cip_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"cptgw/cip"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func onReads(fault sim.Fault) func(sim.Request) sim.Fault {
	return func(request sim.Request) sim.Fault {
		if request.Reads > 0 {
			return fault
		}
		return sim.Fault{}
	}
}

func TestEveryAtomicType(t *testing.T) {
	var lines, names []string
	for name := range strings.FieldsSeq("BOOL SINT INT DINT LINT USINT UINT UDINT ULINT REAL LREAL DT LDT TIME32 TIME LTIME") {
		lines, names = append(lines, "My"+name+" "+name), append(names, "My"+name)
	}
	connected(t, sim.Quirks{}, lines...).roundTrip(names...)
}

func TestAnUnknownTypeFailsAlone(t *testing.T) {
	r := connected(t, sim.Quirks{}, "A DINT", "Strange 16#E5", "Names STRING", "B REAL")
	readings := r.read(r.batch("A", "Strange", "Names", "B"), 4)
	wantText(t, readings[1].Err, "Strange has type 16#E5")
	wantText(t, readings[2].Err, "whole structure")
	equal(t, "the others", [2]logix.Reading{readings[0], readings[3]}, [2]logix.Reading{{Value: logix.Dint(0)}, {Value: logix.Real(0)}})
}

func TestAnyMixOfTagsInAnyOrder(t *testing.T) {
	all := slices.Concat(plantLeaves, numbered("Cube[0,1,%d]", 300), numbered("Tanks[%d].Level", 8), numbered("Tanks[%d].Status", 8),
		numbered("Tanks[%d].Full", 8), numbered("Names[2].DATA[%d]", 82), numbered("Tanks[3].Bits[%d]", 64))
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
		quirks := sim.Quirks{MaxConnectionSize: 200 + random.IntN(600)}
		r := simulate(t, sim.Config{Quirks: quirks}, plant...).connect(cip.Config{Connections: 3})
		r.roundTrip(all[:1+random.IntN(len(all))]...)
		r.wantReads(r.batch(all...), all...)
		equal(t, "replies that overflowed", r.plc.Stats().PartialReads, 0)
	}
}

func TestBoolArraysAreIndexedByWordInTheLastSubscriptOnly(t *testing.T) {
	r := connected(t, sim.Quirks{}, plant...)
	names := slices.Concat(numbered("Flags[%d]", 256), numbered("Tanks[%d].Bits[33]", 10))
	for _, name := range []string{"Flags[3]", "Flags[96]", "Tanks[8].Bits[33]"} {
		r.set(name, logix.Bool(true))
		r.wantReads(r.batch(name), name)
	}
	r.wantReads(r.batch(names...), names...)
}

func TestOtherSubscriptsNeedNoLookup(t *testing.T) {
	r := connected(t, sim.Quirks{}, plant...)
	tags := tagsOf(t, r.lookup("Tanks[0].Bits[0]", "Grid[0,0]"))
	tags[0].Path, tags[1].Path = tags[0].Path.WithSubscripts([]int{7, 45}), tags[1].Path.WithSubscripts([]int{3, 2})
	batch := r.client.NewBatch(tags)
	r.write(batch, logix.Bool(true), logix.Int(logix.INT, 9))
	r.wantStored("Tanks[7].Bits[45]", logix.Bool(true))
	r.wantStored("Grid[3,2]", logix.Int(logix.INT, 9))
	r.wantReads(batch, "Tanks[7].Bits[45]", "Grid[3,2]")
}

func TestAnArrayLargerThanTheConnection(t *testing.T) {
	connected(t, sim.Quirks{MaxConnectionSize: 500}, "Big DINT[5000]").roundTrip(numbered("Big[%d]", 5000)...)
}

func TestRepliesThatAreCutShortAreReadAgain(t *testing.T) {
	r := connected(t, sim.Quirks{}, append(numbered("T%d LINT", 100), append(plant, "Big LINT[300]")...)...)
	names := slices.Concat(numbered("T%d", 100), numbered("Big[%d]", 300), numbered("Tanks[%d].Level", 10), numbered("Tanks[%d].Status", 10))
	batch := r.roundTrip(names...)
	for _, size := range []int{300, 1000, 2000} {
		r.plc.SetQuirks(sim.Quirks{MaxReplySize: size})
		var checkedLast atomic.Bool
		r.plc.OnRequest(func(request sim.Request) sim.Fault {
			if request.Stamp || request.Reads > 0 {
				checkedLast.Store(request.Stamp)
			}
			return sim.Fault{}
		})
		r.wantReads(batch, names...)
		equal(t, "the stamp was checked after the last read", checkedLast.Load(), true)
	}
	equal(t, "some reply overflowed", r.plc.Stats().PartialReads > 0, true)
}

func TestOneFailedEntryLeavesTheOthers(t *testing.T) {
	r := connected(t, sim.Quirks{NoChangeStamp: true}, numbered("T%d DINT", 50)...)
	batch := r.roundTrip(numbered("T%d", 50)...)
	r.plc.Edit(declare(t, slices.Delete(numbered("T%d DINT", 50), 20, 21)...))
	for i, reading := range r.read(batch, 50) {
		if i == 20 {
			wantText(t, reading.Err, "reading T20", "does not know the name", "0x04")
		} else {
			check(t, reading.Err)
		}
	}
	r.plc.Edit(declare(t, numbered("T%d DINT", 50)...))
	r.wantReads(batch, numbered("T%d", 50)...)
}

func TestARefusedPacketDoesNotChangeThePlan(t *testing.T) {
	r := connected(t, sim.Quirks{}, numbered("T%d DINT", 400)...)
	batch := r.batch(numbered("T%d", 400)...)
	r.plc.OnRequest(func(request sim.Request) (fault sim.Fault) {
		if !request.Stamp {
			fault.Refuse.General = wire.StatusPathSegment
		}
		return fault
	})
	wantText(t, r.read(batch, 400)[0].Err, "0x04")
	r.plc.OnRequest(nil)
	equal(t, "reads by instance", r.during(func() { r.wantReads(batch, numbered("T%d", 400)...) }).InstanceReads, 400)
}

func TestServicesOfARead(t *testing.T) {
	lines := append(slices.Clone(plant), "addon Valve EnableIn:BOOL Travel:DINT Speed:REAL", "V Valve", "type Huge A:DINT B:DINT Pad:DINT[200]", "H Huge")
	for name, test := range map[string]struct {
		names    []string
		services int
	}{
		"members of a structure":         {[]string{"Tanks[1].Level", "Tanks[1].Full", "Tanks[1].Status.2"}, 1},
		"members of neighbours":          {numbered("Tanks[%d].Level", 10), 1},
		"a little of a large structure":  {[]string{"H.A", "H.B"}, 2},
		"members of a predefined type":   {[]string{"Delay.PRE", "Delay.ACC"}, 2},
		"members of an Add-On":           {[]string{"V.Travel", "V.Speed"}, 2},
		"elements with a small gap":      {[]string{"Cube[0,0,1]", "Cube[0,0,5]"}, 1},
		"elements far apart":             {[]string{"Cube[0,0,1]", "Cube[0,0,200]"}, 2},
		"bits of a word, and that word":  {[]string{"Status.1", "Status.7", "Status"}, 1},
		"the same tag twice":             {[]string{"Level", "LEVEL"}, 1},
		"every element of an array BOOL": {numbered("Flags[%d]", 256), 1},
	} {
		t.Run(name, func(t *testing.T) {
			r := connected(t, sim.Quirks{}, lines...)
			batch := r.batch(test.names...)
			equal(t, "services", r.during(func() { r.wantReads(batch, test.names...) }).ReadServices, test.services)
		})
	}
}

func TestADeniedStructureIsReadByItsMembers(t *testing.T) {
	r := connected(t, sim.Quirks{}, "type Guarded A:DINT B:REAL Secret:DINT:none", "G Guarded")
	batch := r.roundTrip("G.A", "G.B")
	stats := r.during(func() { r.wantReads(batch, "G.A", "G.B") })
	equal(t, "requests and services from then on", [2]int{stats.Requests, stats.ReadServices}, [2]int{1, 2})
}

func TestInstancesAreUsedOnlyWhereTheyAreSafe(t *testing.T) {
	for name, test := range map[string]struct {
		quirks sim.Quirks
		tag    string
		want   int
	}{
		"a controller tag": {sim.Quirks{}, "Level", 1},
		"a program tag":    {sim.Quirks{}, "Program:Filler.Count", 0},
		"firmware 20":      {sim.Quirks{Firmware: 20}, "Level", 0},
		"no change stamp":  {sim.Quirks{NoChangeStamp: true}, "Level", 0},
	} {
		r := connected(t, test.quirks, plant...)
		stats := r.during(func() { r.roundTrip(test.tag) })
		equal(t, name, [2]int{stats.InstanceReads, stats.ReadServices}, [2]int{test.want, 1})
	}
}

func TestReadTellsTheMode(t *testing.T) {
	r := connected(t, sim.Quirks{})
	r.plc.SetMinorFault(true)
	for _, want := range []logix.Mode{logix.ModeRun, logix.ModeProgram, logix.ModeTest, logix.ModeFaulted, logix.ModeChanging} {
		r.plc.SetMode(want)
		mode, err := r.batch().Read(t.Context(), nil)
		check(t, err)
		equal(t, "mode", mode, want)
	}
}

func TestAControllerThatStopsTellingItsModeIsNotTakenForOneThatCannot(t *testing.T) {
	r := simulate(t, sim.Config{}).connect(cip.Config{Family: logix.Family5580})
	r.plc.SetQuirks(sim.Quirks{NoMode: true})
	check(t, r.load())
	mode, _ := r.batch().Read(t.Context(), nil)
	equal(t, "mode", mode, logix.ModeChanging)
	r.plc.SetQuirks(sim.Quirks{NoIdentity: true})
	wantIs(t, r.readError(r.batch()), logix.ErrBusy)
	wantIs(t, r.load(), logix.ErrBusy)
}
