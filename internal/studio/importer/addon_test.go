package importer

import (
	"fmt"
	"strings"
	"testing"
)

func addOn(name, parameters, locals string, routines ...string) string {
	return "ADD_ON_INSTRUCTION_DEFINITION " + name + ` PARAMETERS
		EnableIn : BOOL (Usage := Input, ExternalAccess := Read Only); EnableOut : BOOL (Usage := Output, ExternalAccess := Read Only);
		In : DINT (Usage := Input); Out : DINT (Usage := Output); ` + parameters + " END_PARAMETERS LOCAL_TAGS " + locals + " END_LOCAL_TAGS " +
		strings.Join(routines, "") + " END_ADD_ON_INSTRUCTION_DEFINITION\n"
}

var double = addOn("Double", "", "", routine("Logic", "GRT(In,0)CPT(Out,In * 2)"))

func TestEachInstanceIsExpanded(t *testing.T) {
	const tags = "One : Double; Bank : Double[3]; Closed : Double (ExternalAccess := None);"
	got := importText(t, export(tags, double, scheduled("TAG Own : Double; END_TAG",
		routine("Main", "Double(One)", "XIC(A)Double(Bank[i])", "Double(Own)Double(Closed)"))))
	got.expectMappings(t,
		"One.Out = One.In * 2 if GRT(One.In,0)",
		"Bank[i].Out = Bank[i].In * 2 if XIC(A)GRT(Bank[i].In,0)",
		"Own.Out = Own.In * 2 if GRT(Own.In,0)")
	got.expectReasons(t, "for Closed: In has External Access None")
	got.expectProse(t, "Double/Logic rung 0, instance One, called at P/Main rung 0")
	if len(got.Entries) != 1 || got.Entries[0].Origin != "aoi" || got.Entries[0].Mappings != 3 {
		t.Errorf("entries %+v", got.Entries)
	}
}

func TestInstancesWithoutALadderCallTestEnableIn(t *testing.T) {
	got := importText(t, export("Block : Double; Rig : Skid;", "DATATYPE Skid Double Pumps[2]; END_DATATYPE", double,
		scheduled("FBD_ROUTINE Main SHEET ADD_ON_INSTRUCTION Double (Operand := Block) END_ADD_ON_INSTRUCTION END_SHEET END_FBD_ROUTINE")))
	var want []string
	for _, instance := range []string{"Block", "Rig.Pumps[0]", "Rig.Pumps[1]"} {
		want = append(want, fmt.Sprintf("%s.Out = %[1]s.In * 2 if XIC(%[1]s.EnableIn)GRT(%[1]s.In,0)", instance))
	}
	got.expectMappings(t, want...)
	got.expectProse(t, "The export has no call of this instance")
}

func TestNestedAddOnsAndInOutParameters(t *testing.T) {
	got := importText(t, export("Top : Outer; Spare : Inner;",
		addOn("Inner", "Ref : DINT[8] (Usage := InOut);", "", routine("Logic", "CPT(Ref[In],Out)")),
		addOn("Outer", "Table : DINT[8] (Usage := InOut);", "Part : Inner;", routine("Logic", "GRT(In,1)Inner(Part,Table)")),
		scheduled(routine("Main", "XIC(A)Outer(Top,List)"))))
	got.expectMappings(t, "List[Top.Part.In] = Top.Part.Out if XIC(A)GRT(Top.In,1)")
	got.expectReasons(t, "for Spare: Ref is an InOut parameter")
}

func TestAnAliasParameterReachesAHiddenLocalTag(t *testing.T) {
	got := importText(t, export("One : Sum;",
		addOn("Sum", "Shown OF Total (Usage := Output);", "Total : DINT (ExternalAccess := None);", routine("Logic", "CPT(Total,In)")),
		scheduled(routine("Main", "Sum(One)"))))
	got.expectMappings(t, "One.Shown = One.In")
}

func TestAnAddOnMayHaveTheNameOfANewerInstruction(t *testing.T) {
	got := importText(t, export("One : Limit;", addOn("Limit", "", "", routine("Logic", "CPT(Out,In)")), scheduled(routine("Main", "XIC(A)Limit(One)CPT(X,1)"))))
	got.expectMappings(t, "One.Out = One.In if XIC(A)", "X = 1 if XIC(A)")
}

func TestAddOnCPTsThatAreLeftOut(t *testing.T) {
	for _, c := range []struct{ locals, routines, call, reason string }{
		{"Work : DINT (ExternalAccess := None);", routine("Logic", "CPT(Out,Work)"), "Sum(One)", "for One: Work has External Access None"},
		{"", routine("Prescan", "CPT(Out,0)"), "Sum(One)", "it is in the Prescan routine"},
		{"", routine("Logic", "CPT(Out,In)"), "XIC(S:FS)Sum(One)", "at its call in P/Main rung 0"},
		{"Edge : BOOL;", routine("Logic", "GRT(In,0)ONS(Edge)CPT(Out,In)"), "XIC(A)Sum(One)", "keeps its state while the call's rung is false"},
		{"", routine("Logic", "CPT(Out,In)Sum(One)"), "Sum(One)", "calls itself"},
		{"", routine("Logic", "GRT(In,0)OTE(EnableOut)"), "Sum(One)CPT(X,1)", "can set its own EnableOut"},
	} {
		got := importText(t, export("One : Sum;", addOn("Sum", "", c.locals, c.routines), scheduled(routine("Main", c.call))))
		got.expectMappings(t)
		got.expectReasons(t, c.reason)
	}
	importText(t, export("", double)).expectReasons(t, "the export has no instance of Double")
}

func TestAddOnsThatDoubleAtEveryLevelAreBounded(t *testing.T) {
	definitions := addOn("L0", "", "", routine("Logic", "CPT(Out,In)"))
	for level := range 40 {
		call := fmt.Sprintf("L%d(Part)", level)
		definitions += addOn(fmt.Sprint("L", level+1), "", fmt.Sprintf("Part : L%d;", level), routine("Logic", call, call))
	}
	importText(t, export("Top : L40;", definitions, scheduled(routine("Main", "L40(Top)")))).expectReasons(t, "one call expands to more than")
}

func TestLaterWritesInsideAnAddOnAreInReview(t *testing.T) {
	for _, main := range []string{"Filter(One)", "NOP()"} {
		definition := addOn("Filter", "", "Last : DINT;", routine("Logic", "CPT(Out,In - Last)", "MOV(In,Last)"))
		got := importText(t, export("One : Filter;", definition, scheduled(routine("Main", main))))
		got.expectProse(t, "One.Last is last scan''s value")
	}
}
