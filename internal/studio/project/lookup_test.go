package project

import (
	"fmt"
	"strings"
	"testing"

	"cptgw/logix"
	"cptgw/tools/testkit"
)

func TestLookupGivesBasesAndFaultBits(t *testing.T) {
	export := strings.NewReplacer(
		`<Structure DataType="AB:Analog:I:0">`, `<Structure DataType="AB:Analog:I:0"><DataValueMember Name="ConnectionFaulted" DataType="BOOL" Value="0"/>`,
		`DataType="AB:Channel:I:0">`, `DataType="AB:Channel:I:0"><DataValueMember Name="Fault" DataType="BOOL" Value="0"/>`,
		`<Structure DataType="AB:Rack:I:0">`, `<Structure DataType="AB:Rack:I:0"><DataValueMember Name="SlotStatusBits0_31" DataType="DINT" Value="0"/>`,
		`</DataTypes>`, `<DataType Name="Shared"><Members><Member Name="Link" DataType="CONNECTION_STATUS"/><Member Name="Rate" DataType="REAL"/></Members></DataType>
			<DataType Name="Closed"><Members><Member Name="Link" DataType="CONNECTION_STATUS" ExternalAccess="None"/><Member Name="Rate" DataType="REAL"/></Members></DataType></DataTypes>`,
		`<Tag Name="Chicken"`, `<Tag Name="Peer" TagType="Consumed" DataType="Shared"/><Tag Name="Shy" TagType="Consumed" DataType="Closed"/><Tag Name="Chicken"`,
	).Replace(contentOf(t, "testdata/plant.L5X"))
	p := testkit.Must(Read("plant.L5X", strings.NewReader(export)))
	for name, want := range map[string]string{ // the base, then the fault bits
		"Tanks[0]":            "<nil>",
		"firsttank":           "Tanks[0]",
		"past[0].3":           "Tanks[0].History[0].3",
		"Sign":                "Tanks[0].History[1].15",
		"Program:Filler.Rate": "Program:Filler.Speed",
		"Local:4:I.Ch0.Data":  "<nil> Local:4:I.Ch0.Fault Local:4:I.ConnectionFaulted",
		"Local:4:I.Ch0.Fault": "<nil>",
		"Flow":                "Local:4:I.Ch0.Data Local:4:I.Ch0.Fault Local:4:I.ConnectionFaulted",
		"Rack:1:I.6":          "Rack:I.Data[1].6 Rack:I.SlotStatusBits0_31.1",
		"Peer.Rate":           "<nil> Peer.Link.ConnectionFaulted",
		"Shy.Rate":            "<nil>",
	} {
		found := testkit.Must(p.Lookup(t.Context(), []logix.Path{testkit.Must(logix.ParsePath(name))}))[0]
		got := fmt.Sprint(found.Base)
		for _, bit := range found.FaultBits {
			got += " " + bit.Tag.Path.String()
		}
		if found.Err != nil || got != want {
			t.Errorf("%s gives %s (%v), want %s", name, got, found.Err, want)
		}
	}
}

func TestWhatTheControllerOverwrites(t *testing.T) {
	const l5x = `<RSLogix5000Content><Controller Name="Line"><Tags>
<Tag Name="Peer" TagType="Consumed" DataType="DINT" Dimensions="2"/><Tag Name="Shared" TagType="Produced" DataType="DINT"/>
<Tag Name="Made" TagType="Alias" AliasFor="Peer[1]"/><Tag Name="Level" TagType="Alias" AliasFor="Local:1:I.Ch0Data"/>
<Tag Name="Valve" TagType="Alias" AliasFor="Local:1:O.Ch0Data"/></Tags><Programs><Program Name="P"><Tags>
<Tag Name="Raw" TagType="Alias" AliasFor="Level"/><Tag Name="Peer" TagType="Base" DataType="DINT"/></Tags></Program></Programs></Controller></RSLogix5000Content>`
	const l5k = `CONTROLLER Line TAG Peer : DINT[2] (Producer := Line2, RemoteTag := Made, RPI := 20); Shared : DINT (ProduceCount := 1);
Made OF Peer[1]; Level OF Local:1:I.Ch0Data; Valve OF Local:1:O.Ch0Data; END_TAG
PROGRAM P TAG Raw OF Level; Peer : DINT; END_TAG END_PROGRAM END_CONTROLLER`
	for _, export := range []string{l5x, l5k} {
		p := testkit.Must(Read("line", strings.NewReader(export)))
		for name, want := range map[string]string{
			"Peer[0]": "consumed", "Made": "consumed", "Level": "input", "Program:P.Raw": "input", "Rack:2:I.Data": "input",
			"Shared": "", "Valve": "", "Local:1:O.Ch0Data": "", "Program:P.Peer": "", "Missing": "",
		} {
			path := testkit.Must(logix.ParsePath(name))
			if got := p.Overwritten(path); !strings.Contains(got, want) || (got == "") != (want == "") {
				t.Errorf("%s in %.10s gives %q, want %q", name, export, got, want)
			}
			if tag, err := p.Tag(path); err == nil && tag.IsFed() != (want != "") {
				t.Errorf("%s in %.10s has the feed %d", name, export, tag.Feed)
			}
		}
	}
}
