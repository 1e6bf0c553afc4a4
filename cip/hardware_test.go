package cip_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"cptgw/cip"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

// The tests of this file are about what hardware is known to do, or may do.

func TestTheLastMemberKeepsItsNameWhateverThePadding(t *testing.T) {
	for _, quirks := range []sim.Quirks{{Firmware: 20}, {Firmware: 33}, {Firmware: 20, MaxReplySize: 90}} {
		var lines, names []string
		for length := 1; length <= 8; length++ {
			last := "Lastname"[:length]
			lines = append(lines,
				fmt.Sprintf("type User%d A_long_name_that_needs_a_second_reply:DINT B:INT %s:DINT", length, last), fmt.Sprintf("U%d User%[1]d", length),
				fmt.Sprintf("module OWN%d %s:DINT", length, last), fmt.Sprintf("O%d OWN%[1]d", length))
			names = append(names, fmt.Sprintf("U%d.%s", length, last), fmt.Sprintf("O%d.%s", length, last))
		}
		r, names := connected(t, quirks, append(lines, "Text STRING")...), append(names, "Text.DATA[81]")
		r.wantReads(r.batch(names...), names...)
	}
}

func TestBoolArraysAreReadByName(t *testing.T) {
	r := connected(t, sim.Quirks{InstancesCountBits: true}, plant...)
	for _, name := range []string{"Flags[32]", "Tanks[1].Bits[32]"} {
		r.set(name, logix.Bool(true))
		batch := r.batch(name)
		equal(t, "reads by instance", r.during(func() { r.wantReads(batch, name) }).InstanceReads, 0)
	}
}

func TestPlainReadsAreRightWhereInstancesAreNot(t *testing.T) {
	r := connected(t, sim.Quirks{InstancesOffByOne: true}, "A DINT", "B DINT")
	r.set("B", logix.Dint(2))
	equal(t, "A by instance", r.read(r.batch("A"), 1)[0].Value, logix.Dint(2))
	r.connect(cip.Config{Plain: true}).roundTrip("A", "B")
}

func TestWritesAreWholeWordsAndNeverCrowded(t *testing.T) {
	r := connected(t, sim.Quirks{}, append(numbered("T%d SINT", 450), "Flag BOOL", "Bytes SINT[3]")...)
	var services atomic.Int32
	r.plc.OnRequest(func(request sim.Request) sim.Fault {
		if request.Writes == 0 {
			return sim.Fault{}
		}
		services.Store(max(services.Load(), int32(request.Writes)))
		if len(request.Message)%2 != 0 {
			t.Errorf("%s has %d bytes", wire.Describe(request.Message), len(request.Message))
		}
		return sim.Fault{}
	})
	r.roundTrip("Flag")
	r.roundTrip(numbered("Bytes[%d]", 3)...)
	r.roundTrip(numbered("T%d", 449)...)
	equal(t, "the most services in a packet", services.Load(), 200)
}

func TestCrowdedPacketsThatAreRefusedAreThinned(t *testing.T) {
	for _, count := range []int{250, 700} { // with the check in the crowded packet, and after it
		r := connected(t, sim.Quirks{MaxServices: 200}, numbered("T%d DINT", count)...)
		names := numbered("T%d", count)
		batch := r.roundTrip(names...)
		stats := r.during(func() { r.wantReads(batch, names...) })
		equal(t, "requests and reads by instance", [2]int{stats.Requests, stats.InstanceReads}, [2]int{count/200 + 1, count})
		check(t, r.load())
		r.wantWarnings("more than 200 services")
	}
}

func TestCrowdedPacketsThatEndTheConnectionAreThinnedByALaterClient(t *testing.T) {
	config, names := cip.Config{Guards: new(cip.Guards)}, numbered("T%d", 250)
	r := simulate(t, sim.Config{}, numbered("T%d DINT", 250)...)
	r.plc.OnRequest(func(request sim.Request) (fault sim.Fault) {
		if request.Reads > 200 {
			fault.Action = sim.CutBeforeRequest
		}
		return fault
	})
	for range 2 {
		_, err := r.connect(config).describe(names)
		wantDetail(t, err, "Multiple Service Packet of 252 services")
	}
	r.connect(config).roundTrip(names...)
}

func TestTheCheckFallsBackToTheWayOfOtherClients(t *testing.T) {
	for _, quirks := range []sim.Quirks{{TagsOnlyInPackets: true}, {NoConnectedIdentity: true}} {
		route := logix.SlotRoute(3)
		r := simulate(t, sim.Config{Family: logix.Family5570, Route: route, Quirks: quirks}, "A DINT", "B DINT").connect(cip.Config{Route: route})
		r.wantWarnings("packets of their own")
		batch := r.roundTrip("A", "B")
		r.plc.SetMode(logix.ModeProgram)
		var mode logix.Mode
		stats := r.during(func() { mode, _ = batch.Read(t.Context(), make([]logix.Reading, 2)) })
		equal(t, "requests", stats.Requests, 3)
		equal(t, "mode", mode, logix.ModeProgram)
	}
}

func TestAnotherVendorIsServedWhenFamilyIsSet(t *testing.T) {
	r := simulate(t, sim.Config{Vendor: 0x1776}, "A DINT")
	wantText(t, r.dial(cip.Config{}), "vendor 6006", "set family")
	r.connect(cip.Config{Family: logix.Family5570}).wantWarnings("vendor 6006")
	equal(t, "reads by instance", r.during(func() { r.roundTrip("A") }).InstanceReads, 0)
}

func TestAnotherVendorsListMayIgnoreWhatIsAsked(t *testing.T) {
	quirks := sim.Quirks{BareSymbolList: true, NoChangeStamp: true}
	r := simulate(t, sim.Config{Vendor: 0x1776, Quirks: quirks}, plant...).connect(cip.Config{Family: logix.Family5580})
	r.wantWarnings("vendor", "changes", "only the names and types")
	r.roundTrip(plantLeaves...)
	wantText(t, r.lookup("Levle")[0].Err, "did you mean Level?")
	tags, err := r.client.List(t.Context())
	check(t, err)
	equal(t, "tags", len(tags), 13)
	wantDetail(t, simulate(t, sim.Config{Quirks: quirks}, plant...).dial(cip.Config{}), "shorter than", "Get Instance Attribute List")
}

func TestOnlyALogixControllerIsSentAPad(t *testing.T) {
	r := simulate(t, sim.Config{Quirks: sim.Quirks{NoIdentity: true}}, "B SINT").connect(cip.Config{Family: logix.Family5580})
	var last atomic.Int32
	r.plc.OnRequest(func(request sim.Request) sim.Fault {
		last.Store(int32(request.Message[len(request.Message)-1]))
		return sim.Fault{}
	})
	r.write(r.batch("B"), logix.Int(logix.SINT, 7))
	equal(t, "the last byte", last.Load(), 7)
}

func TestAMissThatNamesAProgramGetsItsHint(t *testing.T) {
	wantText(t, connected(t, sim.Quirks{}, plant...).lookup("Filler:Count")[0].Err, "Program:Filler.Count")
}

// recordedField is a tag or a member in the recorded list, read apart from the simulator.
type recordedField struct {
	Type       json.RawMessage `json:"data_type"`
	Dimensions []int
	Array      int
}

// leaves names the first element of every atomic part of a field, and notes the types met.
func (f recordedField) leaves(tb testing.TB, name string, types map[string]bool) (names []string) {
	if count := len(slices.DeleteFunc(append(f.Dimensions, f.Array), func(n int) bool { return n == 0 })); count > 0 {
		name += "[0" + strings.Repeat(",0", count-1) + "]"
	}
	if f.Type[0] == '"' {
		return []string{name}
	}
	var structure struct {
		Name       string
		Attributes []string
		Members    map[string]recordedField `json:"internal_tags"`
	}
	check(tb, json.Unmarshal(f.Type, &structure))
	types[structure.Name] = true
	for _, member := range structure.Attributes {
		names = append(names, structure.Members[member].leaves(tb, name+"."+member, types)...)
	}
	return names
}

func TestEveryMemberOfARealControllerReadsUnderItsFullName(t *testing.T) {
	root := testkit.Corpus(t)
	data, err := os.ReadFile(filepath.Join(root, "wire", "l23e-tags.json"))
	check(t, err)
	var recorded map[string]recordedField
	check(t, json.Unmarshal(data, &recorded))
	var names []string
	types := map[string]bool{}
	for name, tag := range recorded {
		names = append(names, tag.leaves(t, name, types)...)
	}
	slices.Sort(names)
	equal(t, "tags and types", [2]int{len(recorded), len(types)}, [2]int{209, 19})

	list, err := sim.ReadTagList(bytes.NewReader(data))
	check(t, err)
	for _, firmware := range []uint8{20, 33} {
		r := simulate(t, sim.Config{TagList: list, Quirks: sim.Quirks{Firmware: firmware}}).connect(cip.Config{})
		for i, tag := range tagsOf(t, r.lookup(names...)) {
			equal(t, "the name", tag.Path.String(), names[i])
			r.set(names[i], logix.FromBits(tag.Type, uint64(i+1)*0x9E3779B97F4A7C15>>(i%2*63)))
		}
		r.wantReads(r.batch(names...), names...)
	}
	t.Logf("%d values", len(names))
}
