package cip_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cptgw/cip"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

func faultBitsOf(found logix.Lookup) string {
	var names []string
	for _, bit := range found.FaultBits {
		name := bit.Tag.Path.String()
		if bit.AllOnes {
			name += "=-1"
		}
		names = append(names, name)
	}
	return strings.Join(names, " ")
}

// wantFaultBitsReadable reads each fault bit as the type that its kind promises.
func (r *rig) wantFaultBitsReadable(found logix.Lookup) {
	r.Helper()
	for _, bit := range found.FaultBits {
		reading := r.read(r.client.NewBatch([]logix.Tag{bit.Tag}), 1)[0]
		check(r, reading.Err)
		equal(r, "the type of "+bit.Tag.Path.String(), reading.Value.Type(), map[bool]logix.Type{true: logix.DINT, false: logix.BOOL}[bit.AllOnes])
	}
}

var inputs = []string{
	"module AB:Analog:I:0 Fault:DINT ChannelFaults:INT Ch0Fault:BOOL Ch1Fault:BOOL Ch0Status:SINT Ch0Data:REAL Ch1Data:REAL Ch10Data:REAL Stamp:INT GroundFaultCurrent:REAL",
	"Local:1:I AB:Analog:I:0", "Local:1:O AB:Analog:I:0", "Local:1:C AB:Analog:I:0", "Copy AB:Analog:I:0",
	"module AB:Channel:I:0 Fault:BOOL Uncertain:BOOL OpenWire:BOOL Data:REAL", "module AB:Point:I:0 Data:BOOL Fault:BOOL",
	"module AB:Fast:I:0 ChanFault:BOOL Data:REAL",
	"module AB:New:I:0 RunMode:BOOL ConnectionFaulted:BOOL Count:SINT Ch00:AB:Channel:I:0 Ch01:AB:Channel:I:0 Pt00:AB:Point:I:0 In:AB:Fast:I:0[2] Motor:AB:Channel:I:0",
	"Local:2:I AB:New:I:0", "Guard:2:SI AB:New:I:0", "Meter:I1 AB:New:I:0",
	"module AB:Digital:I:0 Fault:DINT Data:DINT Wire:DINT", "Local:3:I AB:Digital:I:0",
	"module AB:Words:I:0 Fault:DINT Data:INT[4]", "Local:4:I AB:Words:I:0",
	"module AB:Chassis:I:0 SlotStatusBits:DINT Slot:AB:Digital:I:0[4]", "Rack:I AB:Chassis:I:0", "Rack:3:I alias Rack:I.Slot[3]",
	"module AB:Point40:I:0 SlotStatusBits0_31:DINT SlotStatusBits32_63:DINT Data:SINT[40]", "Point:I AB:Point40:I:0",
	"Point:3:I alias Point:I.Data[3]", "Point:4:I AB:Words:I:0", "Point:5:I SINT", "Lone:5:I SINT",
	"module AB:Flex:I:0 SlotStatusBits:DINT Data:INT[8]", "Flex:I AB:Flex:I:0", "Flex:0:I alias Flex:I.Data[0]",
	"module AB:Drive:I:0 Status:INT Faulted:BOOL Fault:BOOL RunMode:BOOL Speed:INT", "Drive:I AB:Drive:I:0",
	"module AB:Odd:I:0 Fault:INT ConnectionFaulted:DINT Ch0Fault:BOOL[32] Ch0Data:INT Data:INT", "Odd:I AB:Odd:I:0",
	"type Shared Link:CONNECTION_STATUS Total:LREAL Log:DINT[2]", "Peer Shared", "Peers Shared[2]", "Program:Filler.Peer Shared",
	"type Late Speed:REAL Link:CONNECTION_STATUS", "NotFirst Late",
	"type Lookalike ConnectionFaulted:BOOL", "type Own Link:Lookalike Speed:REAL", "Mine Own",
	"Level alias Local:1:I.Ch0Data", "Start alias Local:3:I.Data.13", "Word alias Local:3:I.Data", "Lost alias Local:1:I.Ch0Fault",
	"Program:Filler.Flow alias Local:2:I.Ch01", "Made alias Peer.Total",
}

func TestFaultBits(t *testing.T) {
	for name, want := range map[string]string{
		"Local:1:I.Ch0Data":            "Local:1:I.Ch0Fault Local:1:I.Fault=-1",
		"local:1:i.ch1data":            "Local:1:I.Ch1Fault Local:1:I.Fault=-1",
		"Local:1:I.Ch10Data":           "Local:1:I.Fault=-1",
		"Local:1:I.Stamp.2":            "Local:1:I.Fault=-1",
		"Local:1:I.GroundFaultCurrent": "Local:1:I.Fault=-1",

		"Local:2:I.Ch00.Data":     "Local:2:I.Ch00.Fault Local:2:I.ConnectionFaulted",
		"Local:2:I.Pt00.Data":     "Local:2:I.Pt00.Fault Local:2:I.ConnectionFaulted",
		"Local:2:I.In[1].Data":    "Local:2:I.In[1].ChanFault Local:2:I.ConnectionFaulted",
		"Local:2:I.Ch00.OpenWire": "Local:2:I.ConnectionFaulted",
		"Local:2:I.Motor.Data":    "Local:2:I.ConnectionFaulted",
		"Guard:2:SI.Count":        "Guard:2:SI.ConnectionFaulted",
		"Meter:I1.Count":          "Meter:I1.ConnectionFaulted",

		"Local:3:I.Data.5":      "Local:3:I.Fault.5",
		"Local:3:I.Data":        "Local:3:I.Fault=-1",
		"Local:3:I.Wire.5":      "Local:3:I.Fault=-1",
		"Local:4:I.Data[1].5":   "Local:4:I.Fault=-1",
		"Rack:I.Slot[2].Data.5": "Rack:I.Slot[2].Fault.5",
		"Rack:I.Slot[2].Data":   "Rack:I.Slot[2].Fault=-1",
		"Rack:3:I.Data.5":       "Rack:I.Slot[3].Fault.5",

		"Point:3:I.7":       "Point:I.SlotStatusBits0_31.3",
		"Point:5:I.7":       "Point:I.SlotStatusBits0_31.5", // not shown to be an alias
		"Point:I.Data[31]":  "Point:I.SlotStatusBits0_31.31",
		"Point:I.Data[32]":  "Point:I.SlotStatusBits32_63.0",
		"Point:4:I.Data[0]": "Point:4:I.Fault=-1", // it has a connection of its own
		"Flex:0:I.13":       "Flex:I.SlotStatusBits.0",

		"Peer.Total":    "Peer.Link.ConnectionFaulted",
		"Peer.Log[1].3": "Peer.Link.ConnectionFaulted",

		"Level":                    "Local:1:I.Ch0Fault Local:1:I.Fault=-1",
		"Start":                    "Local:3:I.Fault.13",
		"Word.4":                   "Local:3:I.Fault.4",
		"Program:Filler.Flow.Data": "Local:2:I.Ch01.Fault Local:2:I.ConnectionFaulted",
		"Made":                     "Peer.Link.ConnectionFaulted",
	} {
		r := connected(t, sim.Quirks{SymbolsPerPage: 4}, inputs...)
		found := r.lookup(name)[0]
		check(t, found.Err)
		equal(t, name, faultBitsOf(found), want)
		r.wantFaultBitsReadable(found)
	}
}

func TestWhatHasNoFaultBits(t *testing.T) {
	r := connected(t, sim.Quirks{}, inputs...)
	for why, names := range map[string]string{
		"a status": `Local:1:I.Fault Local:1:I.Fault.3 Local:1:I.Ch0Fault Local:1:I.ChannelFaults Local:1:I.Ch0Status Lost Local:2:I.RunMode
			Local:2:I.ConnectionFaulted Local:2:I.Ch00.Fault Local:2:I.Ch00.Uncertain Rack:3:I.Fault.5 Point:I.SlotStatusBits0_31.3 Peer.Link.RunMode Peer.Link.ConnectionFaulted`,
		"no input":              "Local:1:O.Ch0Data Local:1:C.Ch0Data Copy.Ch0Data",
		"not consumed":          "Peers[0].Total Program:Filler.Peer.Total NotFirst.Speed Mine.Speed",
		"no value":              "Local:1:I Peer",
		"without a useful sign": "Drive:I.Speed Point:I.Data[0] Lone:5:I.1 Odd:I.Ch0Data Odd:I.Data.1",
	} {
		for name := range strings.FieldsSeq(names) {
			found := r.lookup(name)[0]
			check(t, found.Err)
			equal(t, name+", which is "+why, faultBitsOf(found), "")
		}
	}
}

func TestOrdinaryTagsCostNoSearchForFaultBits(t *testing.T) {
	r := connected(t, sim.Quirks{}, "type Step Wait:TIMER Count:DINT", "type Small On:BOOL", "type Pump Mode:Small Speed:REAL", "Steps Step", "A Pump", "B Pump")
	equal(t, "types read for a structure that starts with a larger one", r.during(func() { r.lookup("Steps.Count") }).TemplateReads, 1)
	r.lookup("A.Speed")
	equal(t, "requests for a type that is known", r.during(func() { r.lookup("B.Speed") }).Requests, 0)
	allocations := func(name string) float64 {
		path := paths(t, name)
		return testing.AllocsPerRun(10, func() { _, _ = r.client.Lookup(t.Context(), path) })
	}
	equal(t, "allocations", allocations("B.Speed"), allocations("Steps.Count"))
}

// declareFlat declares a type from members such as Ch00.Data:REAL and Slot[2].Fault:DINT.
func declareFlat(name string, members []string) (lines []string) {
	var order []string
	kinds, inner := map[string]string{}, map[string][]string{}
	for _, member := range members {
		head, rest, nested := strings.Cut(member, ".")
		if !nested {
			order = append(order, member)
			continue
		}
		head, index, isArray := strings.Cut(strings.TrimSuffix(head, "]"), "[")
		if kinds[head] == "" {
			order = append(order, head)
		}
		kinds[head] = name + ":" + head
		if last := 0; isArray {
			_, _ = fmt.Sscan(index, &last)
			kinds[head] += fmt.Sprintf("[%d]", last+1)
		}
		if !isArray || index == "0" {
			inner[head] = append(inner[head], rest)
		}
	}
	for i, head := range order {
		if kinds[head] != "" {
			lines, order[i] = append(lines, declareFlat(name+":"+head, inner[head])...), head+":"+kinds[head]
		}
	}
	return append(lines, "module "+name+" "+strings.Join(order, " "))
}

func TestFaultBitsOfRealModules(t *testing.T) {
	table, err := os.ReadFile(filepath.Join(testkit.Corpus(t), "wire", "module-types.tsv"))
	check(t, err)
	rows, covered := strings.Split(strings.TrimSpace(string(table)), "\n")[1:], 0
	for _, row := range rows {
		columns := strings.Split(row, "\t")
		kind, members := columns[0], strings.Fields(columns[3])
		r := connected(t, sim.Quirks{}, append(declareFlat(kind, members), "Module:I "+kind)...)
		hasBits := false
		for _, member := range members {
			name, of, _ := strings.Cut(member, ":")
			if _, size, isArray := strings.Cut(of, "["); isArray && size == "1]" {
				name += "[0]"
			} else if isArray {
				name += "[1]"
			}
			found := r.lookup("Module:I." + name)[0]
			check(t, found.Err)
			r.wantFaultBitsReadable(found)
			hasBits = hasBits || len(found.FaultBits) > 0
		}
		if hasBits {
			covered++
		} else {
			t.Logf("no value of %s has a fault bit", kind)
		}
	}
	// One more type has a Fault and no other member.
	equal(t, "types with fault bits, of all", fmt.Sprint(covered, len(rows)), "57 84")
}

func TestARecordedListHasInputsAndNoAlias(t *testing.T) {
	file, err := os.Open(filepath.Join(testkit.Corpus(t), "wire", "l23e-tags.json"))
	check(t, err)
	defer file.Close()
	r := simulate(t, sim.Config{TagList: testkit.Must(sim.ReadTagList(file)), Quirks: sim.Quirks{Firmware: 20}}).connect(cip.Config{})
	equal(t, "fault bits", faultBitsOf(r.lookup("Local:1:I.Data")[0]), "Local:1:I.Fault=-1")
	equal(t, "aliases", len(testkit.Must(r.client.Aliases(t.Context()))), 0)
}
