package importer

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"cptgw/internal/studio/project"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

const reviewTags = "P1 : BOOL; Prev : BOOL; Twice : BOOL; T2 : TIMER; N : COUNTER; W : DINT; "

// projectOfRungs takes routines as "rung;rung|Name:rung;rung". The first is Main, and one named Text is Structured Text.
func projectOfRungs(logic string) string {
	var routines []string
	for i, each := range strings.Split(logic, "|") {
		name, rungs, _ := strings.Cut(each, ":")
		switch {
		case i == 0:
			routines = append(routines, routine("Main", strings.Split(each, ";")...))
		case name == "Text":
			routines = append(routines, "ST_ROUTINE Text\n'"+rungs+"\nEND_ST_ROUTINE\n")
		default:
			routines = append(routines, routine(name, strings.Split(rungs, ";")...))
		}
	}
	return export(reviewTags, scheduled(routines...))
}

// reviewOf returns the review of the first mapping that has a Dest.
func (got *imported) reviewOf(t *testing.T, dest string) string {
	t.Helper()
	for _, keys := range got.Keys {
		if keys["dest"] == dest {
			return keys["review"]
		}
	}
	t.Fatalf("no mapping writes %s in\n%s", dest, got.yaml)
	return ""
}

func TestWhatCouldMakeAWriteWrongIsInReview(t *testing.T) {
	for logic, cause := range map[string]string{
		// Others write Dest.
		"CPT(X,Y * 2);XIC(A)CLR(X)":                               "also written by the CLR at P/Main rung 1",
		"XIC(A)CPT(X,Y * 2);XIO(A)MOV(0,X)":                       "also written by the MOV at P/Main rung 1",
		"CPT(X,Y * 2);XIC(A)ONS(Once)XIC(B)CPT(X,0)":              "also written by the CPT at P/Main rung 1",
		"CPT(X,Y * 2);JSR(Text,0)|Text:IF A THEN X := 0; END_IF;": "also written by the logic at P/Text line 0",
		"JSR(Sub,0,X);CPT(X,Y * 2)|Sub:XIC(A)RET(W);RET(X)":       "also written by the JSR",
		"JSR(Sub,1,X);JSR(Sub,1,W);CPT(X,Y * 2)|Sub:SBR(X)":       "also written by the SBR",
		"CPT(X,X + Y);XIC(A)CLR(X)":                               "also written by the CLR",
		// Ladder needs Dest within the scan.
		"CPT(X,Y * 2);MOV(X,W);CPT(X,Z * 2)":                                "read by the MOV at P/Main rung 1 before the CPT at P/Main rung 2",
		"XIC(A)ONS(Once)CPT(X,Y * 2)MOV(X,W)":                               "On the same edge, the MOV at P/Main rung 0 reads Dest",
		"SUB(Y,X,W);CPT(X,Y)":                                               "Dest keeps a value for one scan, since the SUB",
		"CPT(X,Y * 2);XIC(S:V)OTL(A)":                                       "tests S:V",
		"XIC(A)ONS(Once)[CPT(X,Y * 2),OTL(B)];XIC(B)MOV(X,W)OTU(B)":         "On the same edge, the MOV at P/Main rung 1 reads Dest",
		"XIC(A)ONS(Once)CPT(X,Y * 2)MOV(20,i);EQU(i,20)MOV(X,W)MOV(30,i)":   "On the same edge, the MOV at P/Main rung 1 reads Dest",
		"XIC(A)CPT(X,Y * 2);XIC(A)ONS(Once)MOV(X,W)":                        "On the same edge, the MOV at P/Main rung 1 reads Dest",
		"XIC(A)OSR(Once,P1);XIC(P1)MOV(Z,Y);CPT(X,Y * 2);XIC(P1)ADD(W,X,W)": "On the same edge, the ADD at P/Main rung 3 reads Dest",
		"ADD(i,1,i);GRT(i,3)CLR(i);CPT(X,List[i] * 2)":                      "skip elements",
		// Ladder stands between two mappings.
		"CPT(W,Y / 60);MOV(W,Z);CPT(X,Y - Z * 60)":       "Ladder makes Z from the result of the CPT at P/Main rung 0",
		"CPT(W,Y / 60);MOV(W,i);ADD(i,1,Z);CPT(X,W - Z)": "Ladder makes Z",
		// An operand has two values in a scan.
		"MOV(Z,Y);CPT(X,Y * 10);XIC(A)MOV(999,Y)":                          "Y gets one value from the MOV at P/Main rung 0 and another from the MOV at P/Main rung 2",
		"XIC(A)ONS(Once)MOV(W,Y)MOV(Y,R);MOV(Z,Y);CPT(X,Y * 2)":            "Y gets one value",
		"MOV(5,Y)CPT(X,Y + 1)MOV(6,Y)":                                     "Y gets one value",
		"XIC(A)MOV(Z,Y);CPT(X,Y + 1);XIC(B)MOV(W,Y)":                       "Y gets one value",
		"MOV(Z,Y);GRT(Y,100)MOV(100,Y);CPT(X,Y * 2)":                       "Y gets one value",
		"ADD(Y,Z,Y);CPT(X,Y * 2);CLR(Y)":                                   "Y gets one value",
		"MOV(1,i);CPT(X,List[i] * 2);MOV(2,i)":                             "i gets one value",
		"XIC(B)OTE(A);XIC(A)CPT(X,Y * 2);XIC(C)OTE(A)":                     "A gets one value from the OTE",
		"JSR(Sub,0);CPT(X,Y * 2);JSR(Other,0)|Sub:MOV(Z,Y)|Other:MOV(W,Y)": "another from the MOV at P/Other rung 0",
		// An operand belongs to the last scan, or to the time before an edge.
		"CPT(X,Y - Z);MOV(Y,Z)":                                                  "Z is last scan's value, which the MOV at P/Main rung 1",
		"CPT(X,Y - Z);CPT(Z,Y)":                                                  "Z is last scan's value",
		"CPT(X,Y - Z);JSR(Text,0)|Text:Z := Y;":                                  "Z is last scan's value",
		"NEQ(Y,Z)CPT(X,Y * 2);MOV(Y,Z)":                                          "Z is last scan's value",
		"XIC(A)XIO(Prev)CPT(X,Y * 2);XIC(A)OTE(Prev)":                            "Prev is last scan's value",
		"XIC(A)ONS(Once)CPT(X,N.ACC * 2)RES(N)":                                  "On the same edge, the RES at P/Main rung 0 changes N.ACC",
		"XIO(A)ONS(Once)CPT(X,T.ACC / 1000);XIC(A)TON(T,?,?)":                    "On the same edge, the TON",
		"XIC(A)ONS(Once)CPT(X,Y * 2);XIC(A)ONS(Twice)OTE(P1);XIC(P1)CLR(Y)":      "On the same edge, the CLR at P/Main rung 2",
		"XIO(A)XIC(Prev)CPT(X,Y * 2);XIC(A)XIC(B)OTE(Prev)":                      "Prev is last scan's value",
		"XIC(A)XIC(B)XIO(Prev)CPT(X,Y * 2);XIC(A)XIC(B)OTE(Prev)":                "Prev is last scan's value",
		"XIC(A)TON(T,?,?);XIO(A)ONS(Once)CPT(X,Y / 1000);MOV(T.ACC,Y)":           "On the same edge, the TON",
		"MOV(Y,Z);MOV(W,Y);NEQ(Y,Z)CPT(X,Y * 2)":                                 "Z is last scan's value",
		"MOV(N.ACC,Y);XIC(A)ONS(Once)CPT(X,Y * 2)RES(N)":                         "On the same edge, the RES at P/Main rung 1 changes",
		"XIC(A)ONS(Once)CPT(X,Y * 2);JSR(Text,0)|Text:IF A THEN Y := 0; END_IF;": "On the same edge, the logic at P/Text line 0 changes Y",
		// The condition lasts for one scan.
		"XIC(A)TON(T,?,?);EQU(T.ACC,5000)CPT(X,Y * 2)":                                        "because of the TON",
		"XIO(T.DN)TON(T,?,?);GEQ(T.ACC,T.PRE)CPT(X,Y * 2)":                                    "because of the TON",
		"ADD(W,1,W);GEQ(W,100)CLR(W);EQU(W,0)CPT(X,Y * 2)":                                    "because of the ADD",
		"XIC(A)ONS(Once)MOV(1,W);MOV(W,Z);EQU(Z,1)CPT(X,Y * 2);CLR(W)":                        "because of the CLR",
		"XIC(A)OSR(Once,W.3);MOV(W,Z);XIC(Z.3)CPT(X,Y * 2)":                                   "because of the OSR",
		"EQU(W,10)TON(T,?,?);XIC(T.DN)CPT(X,Y * 2);XIC(T.DN)MOV(20,W)":                        "because of the MOV",
		"EQU(W,10)TON(T,?,?);XIC(T.DN)CPT(X,Y * 2);XIC(T.DN)ADD(W,10,W)":                      "because of the ADD",
		"XIC(A)TON(T,?,?);XIC(T.DN)CPT(X,Y * 2);XIC(T.DN)OTU(A)":                              "because of the OTU",
		"EQU(W,20)CPT(X,Y * 2);EQU(W,20)MOV(30,Z);MOV(Z,W)":                                   "because of the MOV at P/Main rung 1",
		"EQU(W,20)CPT(X,Y * 2);JSR(Text,0)|Text:CASE W OF 10: R := 1; 20: W := 30; END_CASE;": "because of the logic",
		"XIC(W.0)CPT(X,Y * 2);CLR(W)":                                                         "because of the CLR",
		"XIC(W.0)CPT(X,Y * 2);NEQ(W,0)MOV(0,W)":                                               "because of the MOV",
		"XIC(List[1].0)CPT(X,Y * 2);FLL(0,List[0],3)":                                         "because of the FLL",
		"EQU(W,1)CPT(X,Y * 2);NEQ(W,0)CLR(W)":                                                 "because of the CLR",
		"XIC(A)CPT(X,Y * 2);XIC(A)OTE(B);XIC(B)OTU(A)":                                        "because of the OTU",
		"XIC(S:FS)OTE(A);XIC(A)CPT(X,Y * 2)":                                                  "because of the OTE",
		"XIC(A)CPT(X,Y * 2);JSR(Text,0)|Text:IF A THEN A := 0; END_IF;":                       "because of the logic",
		"EQU(W,3)CPT(X,Y * 2);JSR(Text,0)|Text:IF (W > 0) THEN W := 0; END_IF;":               "because of the logic",
		"XIC(A)ONS(Once)OTE(P1);XIC(P1)CPT(X,Y * 2)":                                          "with XIC(P1) is true for only one ladder scan, because of the OTE at P/Main rung 0",
		"XIC(A)OSR(Once,P1);[XIC(B),XIC(P1)]CPT(X,Y * 2)":                                     "because of the OSR",
		"XIC(A)OSF(Once,P1);XIC(P1)OTE(B);XIC(B)CPT(X,Y * 2)":                                 "because of the OSF",
		"XIC(A)XIO(Prev)OTE(P1);XIC(A)OTE(Prev);XIC(P1)CPT(X,Y * 2)":                          "because of the OTE at P/Main rung 0",
		"JSR(Text,0);XIC(P1)CPT(X,Y * 2)|Text:P1 := A AND NOT Prev; Prev := A;":               "because of the logic at P/Text line 0",
		"XIC(A)XIO(T.DN)TON(T,?,?);XIC(T.DN)CPT(X,Y * 2)":                                     "because of the TON",
		"XIO(T2.DN)TON(T,?,?);XIC(T.DN)TON(T2,?,?);XIC(T2.DN)CPT(X,Y * 2)":                    "because of the TON at P/Main rung 1",
		"XIO(P1)TON(T,?,?);XIC(T.DN)OTE(P1);XIC(P1)CPT(X,Y * 2)":                              "only one ladder scan",
		"XIC(A)CTU(N,?,?);XIC(N.DN)CPT(X,Y * 2);XIC(N.DN)RES(N)":                              "because of the RES",
		"XIC(A)CPT(X,Y * 2)OTU(A)":                                                            "because of the OTU",
		"XIC(A)CPT(X,Y * 2);OTU(A)":                                                           "because of the OTU",
		"EQU(W,10)CPT(X,Y * 2);EQU(W,10)MOV(20,W)":                                            "because of the MOV",
		"XIO(A)OTE(A);XIC(A)CPT(X,Y * 2)":                                                     "only one ladder scan",
		"XIC(A)ONS(Once)CPT(X,Y * 2);XIC(B)ONS(Once)OTE(C)":                                   "The bit of ONS(Once) is also written",
		// The calls.
		"XIC(A)ONS(Once)OTE(P1);XIC(P1)JSR(Sub,0)|Sub:CPT(X,Y * 2)":       "with XIC(P1) is true for only one ladder scan",
		"XIC(A)JSR(Sub,0)|Sub:CPT(X,Y * 2);OTU(A)":                        "because of the OTU at P/Sub rung 1",
		"XIC(A)JSR(Sub,0)|Sub:XIC(B)OTU(A);CPT(X,Y * 2)":                  "The JSR at P/Main rung 0 changes A after XIC(A) has tested it",
		"XIC(A)JSR(Sub,0)|Sub:XIC(B)ONS(Once)CPT(X,Y * 2)":                "keeps its state while its routine is not called",
		"XIC(A)ONS(Once)JSR(Sub,0)|Sub:XIC(B)CPT(X,Y * 2)":                "called on XIC(A), which is not in enable",
		"XIC(A)DTR(Y,1,Z)JSR(Sub,0)|Sub:CPT(X,Y * 2)":                     "Sub is called at P/Main rung 0 on a condition that is not in enable",
		"GRT(Hidden,0)JSR(Sub,0)|Sub:CPT(X,Y * 2)":                        "External Access None",
		"JSR(Text,0)|Text:IF A THEN JSR(Sub,0); END_IF;|Sub:CPT(X,Y * 2)": "not in enable",
		"XIC(A)ONS(Once)JSR(Sub,0);XIC(B)JSR(Sub,0)|Sub:CPT(X,Y * 2)":     "conditions that enable cannot join",
		"JSR(Sub,1,Z);JSR(Sub,1,W)|Sub:SBR(Y);CPT(X,Y * 2)":               "runs more than once in a scan",
		"XIC(A)JSR(Sub,1,Z);XIC(B)JSR(Sub,1,W)|Sub:SBR(Y);CPT(X,Y * 2)":   "runs more than once in a scan",
		"NOP()|Sub:CPT(X,Y * 2)":                                          "never called",
		"AFI()JSR(Sub,0)|Sub:CPT(X,Y * 2)":                                "never called",
		"CPT(X,Y * 2);SSV(Program,THIS,DisableFlag,W)":                    "The SSV at P/Main rung 1 can inhibit program P",
		// The result feeds itself.
		"CPT(X,Y + 1);MOV(X,Y)":                              "feeds itself through the MOV at P/Main rung 1",
		"MOV(X,Z);ADD(Z,1,Y);CPT(X,Y * 2)":                   "feeds itself through",
		"XIC(A)JSR(Sub,0);XIC(B)JSR(Sub,0)|Sub:CPT(X,X + 1)": "can run twice in a scan",
	} {
		if got := importText(t, projectOfRungs(logic)).reviewOf(t, "X"); !strings.Contains(got, cause) {
			t.Errorf("%s\n got %q\nwant %q", logic, got, cause)
		}
	}
}

func TestOrdinaryLogicNeedsNoReview(t *testing.T) {
	for _, logic := range []string{
		"XIC(A)CPT(X,Y * 2)",
		"CPT(T.PRE,Y * 1000);XIC(A)TON(T,?,?);XIC(B)RES(T)",
		"CPT(N.PRE,Y * 12);XIC(A)CTU(N,?,?);XIC(N.DN)RES(N)",
		"XIC(A)CPT(X,Y * 2);XIO(A)CPT(X,0);XIC(B)CPT(X,Z)",
		"CPT(X,Y * 2);CPT(X,X + 1);MOV(X,W)",
		"CPT(W,Y + 1);CPT(X,W * 2);CPT(W,Z + 1);CPT(R,W * 3)",
		"XIC(S:FS)CLR(X);AFI()MOV(5,X);CPT(X,Y * 2);CPT(X,X * 1)|Unused:CLR(X)",
		"CLR(List[1]);CPT(List[0],Y + 1)",
		"MOV(Z,Y);CPT(X,Y * 2)",
		"CPT(X,Y * 2);MOV(Z,Y)",
		"CPT(X,Y * 2);XIC(A)CLR(Y)",
		"XIC(A)MOV(Z,Y);CPT(X,Y * 2);XIO(A)MOV(W,Y)",
		"LES(Z,10)MOV(Z,Y);CPT(X,Y * 2);GEQ(Z,10)MOV(W,Y);",
		"EQU(i,1)MOV(Z,Y);CPT(X,Y * 2);LIM(2,i,5)MOV(W,Y)",
		"XIC(A)MOV(5,Y);CPT(X,Y * Z);XIC(B)MOV(7,Y)",
		"MOV(1,List[0]);MOV(2,List[1]);CPT(X,List[i] * 2)",
		"XIC(A)CTU(N,?,?);CPT(X,N.ACC * 12);XIC(B)RES(N)",
		"XIC(A)ONS(Once)ADD(Y,1,Y);CPT(X,Y * 12);XIC(B)CLR(Y)",
		"CPT(X,Y - Z);XIC(A)ONS(Once)MOV(Y,Z)",
		"CPT(X,Y - Z);XIC(A)ONS(Once)ADD(X,Z,Z)",
		"XIC(B)OTL(A);XIC(A)CPT(X,Y * 2);XIC(C)OTU(A)",
		"[XIC(B)ONS(Once),XIC(A)]XIO(C)OTE(A);XIC(A)CPT(X,Y * 2)",
		"XIC(A)ONS(Once)OTE(P1);XIO(P1)CPT(X,Y * 2)",
		"XIC(A)TON(T,?,?);XIC(T.DN)CPT(X,Y * 2)",
		"XIO(T.DN)TON(T,?,?);XIO(T.DN)CPT(X,T.ACC * 2)",
		"XIO(T2.DN)TON(T,?,?);XIC(T.DN)TON(T2,?,?);XIC(A)CPT(X,Y * 2)",
		"XIC(A)MOV(10,W);EQU(W,10)CPT(X,Y * 2);EQU(W,10)XIC(B)MOV(20,W)",
		"XIC(A)ONS(Once)CPT(X,Y - Z);XIC(B)MOV(Y,Z);GRT(X,5)OTE(C)",
		"XIC(A)CPT(X,X + Y);XIC(B)ONS(Once)CLR(X)",
		"XIC(A)ONS(Once)CPT(X,X + 1)",
		"XIC(A)JSR(Sub,0)|Sub:MOV(Z,Y);XIC(B)CPT(X,Y * 2)",
		"XIC(A)JSR(Sub,0);XIC(B)JSR(Sub,0)|Sub:CPT(X,Y * 2)",
		"XIC(A)ONS(Once)JSR(Sub,0)|Sub:CPT(X,Y * 2)",
		"XIC(A)ONS(Once)MOV(N.ACC,Y)CPT(X,Y * 2)RES(N)",
		"CPT(W,Y / 60);MOV(W,Z);CPT(X,Z * i)",
		"CPT(X,Y * 2);XIC(A)ONS(Once)MOV(X,W)",
		"XIC(W.0)CPT(X,Y * 2);XIC(B)CLR(W)",
		"XIC(A)TON(T,?,?);XIO(A)ONS(Once)CPT(X,Y / 1000);XIC(A)MOV(T.ACC,Y)",
		"XIC(A)XIO(C)CPT(X,Y * 2);[XIC(B),XIC(A)]XIO(C)OTE(A)",
		"EQU(W,10)JSR(Sub,0)|Sub:CPT(X,Y * 2);TON(T,?,?);XIC(T.DN)MOV(20,W)",
		"XIC(A)JSR(Sub,0)|Sub:CPT(X,Y * 2);XIC(B)OTU(A)",
		"EQU(W,10)[CPT(X,Y * 2),GEQ(Y,Z)MOV(20,W)]",
		"EQU(W,20)CPT(X,Y * 2);JSR(Text,0)|Text:CASE W OF 10: W := 20; 20: IF A THEN W := 30; END_IF; 30: W := 10; END_CASE;",
		"CPT(W,Y * 2);CPT(X,W);GRT(W,100)CPT(X,100)",
		"JSR(Sub,1,X,X);CPT(X,Y * 2)|Sub:SBR(X);RET(X)",
		"XIC(A)OSR(Once,W.3);MOV(W,Z);XIC(Z.4)CPT(X,Y * 2)",
		"XIC(A)TON(T,?,?);EQU(T.ACC,0)CPT(X,Y * 2);GEQ(T.ACC,T.PRE)CPT(R,Y * 2)",
		"XIC(A)ONS(Once)ADD(W,1,W);EQU(W,3)CPT(X,Y * 2)",
		"XIC(W.0)CPT(X,Y * 2);XIC(W.0)OTL(W.1)",
		"XIC(A)CPT(X,Y * 2);XIC(A)TON(T,?,?);XIC(T.DN)OTU(A)",
		"XIC(A)CPT(X,Y * 2);JSR(Text,0)|Text:IF B THEN A := 0; END_IF; IF A THEN W := 1; ELSE A := 0; END_IF;",
		"XIC(A)CPT(X,Y * 2);JSR(Text,0)|Text:IF A AND (B OR C) THEN A := 0; END_IF;",
	} {
		if got := importText(t, projectOfRungs(strings.TrimSuffix(logic, ";"))); got.Mappings == 0 || got.ToReview != nil {
			t.Errorf("%s gives\n%s", logic, got.yaml)
		}
	}
}

func TestTheConditionsOfCallsArePartOfEnable(t *testing.T) {
	for logic, want := range map[string]string{
		"JSR(Sub,0)|Sub:XIC(B)CPT(X,1)":                                    "X = 1 if XIC(B)",
		"XIC(A)JSR(Sub,0)|Sub:XIC(B)CPT(X,1)":                              "X = 1 if XIC(A)XIC(B)",
		"XIC(A)JSR(Middle,0)|Middle:XIO(C)JSR(Sub,0)|Sub:CPT(X,1)":         "X = 1 if XIC(A)XIO(C)",
		"XIC(A)JSR(Sub,0);XIC(C)JSR(Sub,0)|Sub:XIC(B)CPT(X,1)":             "X = 1 if [XIC(A),XIC(C)]XIC(B)",
		"XIC(A)JSR(Sub,0);JSR(Sub,0)|Sub:CPT(X,1)":                         "X = 1",
		"XIC(A)JSR(Sub,0)|Unused:JSR(Sub,0)|Sub:CPT(X,1);XIC(B)JSR(Sub,0)": "X = 1 if XIC(A)",
		"XIC(A)JMP(End);JSR(Sub,0);LBL(End)NOP()|Sub:CPT(X,1)":             "X = 1 if XIO(A)",
		"XIC(A)MCR();JSR(Sub,0);MCR()|Sub:CPT(X,1)":                        "X = 1 if XIC(A)",
		"XIC(A)ONS(Once)JSR(Sub,0)|Sub:CPT(X,1)":                           "X = 1 if XIC(A) rising",
	} {
		importText(t, projectOfRungs(logic)).expectMappings(t, want)
	}
}

func TestASumNeedsItsTasksRate(t *testing.T) {
	for task, cause := range map[string]string{
		"PERIODIC, Rate := 2":  "task Fast runs P/Main rung 0 every 2ms, where the mapping runs every 10ms",
		"PERIODIC, Rate := 10": "",
		"CONTINUOUS":           "has no fixed rate",
		"EVENT":                "only on the event",
	} {
		got := importText(t, export("", program("P", routine("Main", "CPT(X,Y + Z)", "CPT(Y,X)")), "TASK Fast (Type := "+task+") P; END_TASK")).reviewOf(t, "X")
		if !strings.Contains(got, cause) || (got == "") != (cause == "") {
			t.Errorf("%s: got %q, want %q", task, got, cause)
		}
	}
}

func TestASubscriptThatStepsInEveryScanIsInReview(t *testing.T) {
	for logic, want := range map[string]bool{"ADD(i,1,i);CPT(List[i],Y * 2)": true, "CPT(i,i + 1);CPT(List[i],Y * 2)": true, "XIC(A)ONS(Once)ADD(i,1,i);CPT(List[i],Y * 2)": false} {
		if got := importText(t, projectOfRungs(logic)).reviewOf(t, "List[i]"); strings.Contains(got, "skip elements") != want {
			t.Errorf("%s: %q", logic, got)
		}
	}
}

func TestAnotherTaskThatSharesAScratchTagIsInReview(t *testing.T) {
	got := importText(t, export("", scheduled(routine("Main", "MOV(Z,Y)", "CPT(X,Y * 2)")),
		program("Q", routine("Main", "XIC(A)MOV(i,Y)")), "TASK Slow (Type := PERIODIC, Rate := 2000) Q; END_TASK"))
	got.expectProse(t, "another from the MOV at Q/Main rung 0")
}

func TestAPulseIsFollowedIntoAnAddOn(t *testing.T) {
	definition := addOn("Latch", "Go : BOOL (Usage := Input, Required := Yes);", "", routine("Logic", "XIC(Go)CPT(Out,In * 2)"))
	for argument, want := range map[string]bool{"B": true, "A": false} {
		got := importText(t, export("One : Latch;", definition, scheduled(routine("Main", "XIC(A)OSR(Once,B)", "Latch(One,"+argument+")"))))
		if review := got.reviewOf(t, "One.Out"); strings.Contains(review, "because of the OSR") != want {
			t.Errorf("with %s: %q", argument, review)
		}
	}
}

func TestTheCallerOfAnAddOnMayNeedItsResultAtOnce(t *testing.T) {
	definition := addOn("Scale", "Result : DINT (Usage := Output, Required := Yes);", "", routine("Logic", "CPT(Result,In * 2)", "CPT(Out,In * 3)"))
	for rung, want := range map[string][2]string{
		"XIC(A)Scale(One,Y)MOV(One.Out,X)":          {},
		"XIC(A)ONS(Once)Scale(One,Y)":               {"copies Dest to Y only on the edge"},
		"XIC(A)ONS(Once)Scale(One,Y)MOV(One.Out,X)": {"copies Dest", "the MOV at P/Main rung 0 reads Dest"},
	} {
		got := importText(t, export("One : Scale;", definition, scheduled(routine("Main", rung))))
		for i, dest := range []string{"One.Result", "One.Out"} {
			if review := got.reviewOf(t, dest); !strings.Contains(review, want[i]) || (review == "") != (want[i] == "") {
				t.Errorf("%s, for %s: got %q, want %q", rung, dest, review, want[i])
			}
		}
	}
}

func TestATimerThatStartsOnTheSameEdgeNeedsItsPresetAtOnce(t *testing.T) {
	got := importText(t, projectOfRungs("XIC(A)ONS(Once)CPT(T.PRE,Y * 1000);XIC(A)TON(T,?,?)")).reviewOf(t, "T.PRE")
	if !strings.Contains(got, "On the same edge, the TON at P/Main rung 1 reads Dest") {
		t.Errorf("got %q", got)
	}
}

func TestAPulseIsFollowedAlongAWire(t *testing.T) {
	for source, want := range map[string]bool{`1, FromParameter := "OutputBit"`: true, `0, FromParameter := ""`: false} {
		blocks := `FBD_ROUTINE Blocks SHEET IREF (ID := 0, Operand := "A") END_IREF OSRI_BLOCK (ID := 1, Operand := "Edge") END_OSRI_BLOCK
			OREF (ID := 2, Operand := "B") END_OREF WIRE (FromElementID := ` + source + `, ToElementID := 2, ToParameter := "") END_WIRE END_SHEET END_FBD_ROUTINE `
		got := importText(t, export("Edge : FBD_ONESHOT;", scheduled(routine("Main", "JSR(Blocks,0)", "XIC(B)CPT(X,Y * 2)"), blocks)))
		if review := got.reviewOf(t, "X"); strings.Contains(review, "only one ladder scan") != want {
			t.Errorf("from %s: %q", source, review)
		}
	}
}

func TestCPTsOfTwoTasksHaveNoOrder(t *testing.T) {
	for condition, want := range map[string]bool{"": true, "XIO(A)": false} {
		got := importText(t, export("", scheduled(routine("Main", "XIC(A)CPT(X,Y * 2)")),
			program("Q", routine("Main", condition+"CPT(X,Z * 2)")), "TASK Slow (Type := PERIODIC, Rate := 2000) Q; END_TASK"))
		if review := got.reviewOf(t, "X"); strings.Contains(review, "also written by the CPT at Q/Main") != want {
			t.Errorf("with %q: %q", condition, review)
		}
	}
}

func TestRungsThatAreNotWorthMovingAreListed(t *testing.T) {
	got := importRungs(t, "CPT(X,X * 1);CPT(R,(r + 0.0));CPT(X,X * 10);CPT(Y,Z);CPT(List[0],5);XIC(A)CPT(X,0)")
	got.expectReasons(t, "not worth moving", "not worth moving")
	if trivial := fmt.Sprint(got.Trivial); got.Mappings != 4 || trivial != "[y list_0]" {
		t.Errorf("%d mappings, of which %s are trivial", got.Mappings, trivial)
	}
}

func TestAProtectedRoutineThatCanReachDestIsInReview(t *testing.T) {
	const locked = `ENCODED_DATA (Name := "Recipe", Type := RLL) QUJD END_ENCODED_DATA`
	got := importText(t, export("", program("P", "TAG Own : DINT; END_TAG", routine("Main", "CPT(X,Y * 2)", "CPT(Own,Y * 2)")),
		program("Q", routine("Main", "JSR(Recipe,0)"), locked), "TASK Fast (Type := PERIODIC, Rate := 100) P; Q; END_TASK"))
	if !strings.Contains(got.reviewOf(t, "X"), "Q/Recipe is protected") || got.reviewOf(t, "Own") != "" {
		t.Error(got.yaml)
	}
}

func TestAMappingThatIsCutShortIsAnError(t *testing.T) {
	lines := strings.SplitAfter(importRungs(t, "XIC(A)ONS(Once)CPT(X,Y * 2);CLR(X)").yaml, "\n")
	first, last := slices.Index(lines, "  - name: 'x'\n"), slices.Index(lines, "    expression: 'Y * 2'\n")
	for end := first + 1; end <= last+1; end++ {
		if _, err := mapping.Parse("cut.yaml", strings.NewReader(strings.Join(lines[:end], ""))); (err == nil) != (end > last) {
			t.Errorf("cut after %q: %v", lines[end-1], err)
		}
	}
	if rest := strings.Join(lines[last+1:], ""); first < 0 || rest != "" {
		t.Errorf("the expression is followed by %q", rest)
	}
}

func TestACPTIntoAConsumedTagIsLeftOut(t *testing.T) {
	importText(t, export(`Theirs : DINT (Producer := Line2, RemoteTag := Made);`, scheduled(routine("Main", "CPT(Theirs,Y * 2)")))).expectReasons(t, "consumed")
}

func TestCheckReasonsAsImportDoes(t *testing.T) {
	for _, c := range []struct{ logic, mappings, want string }{
		{"XIC(A)JSR(Sub,0)|Sub:XIC(B)CPT(X,Y * 2)", "dest: X, expression: Y * 2, enable: B", "only on XIC(A), which enable lacks"},
		{"XIC(A)JSR(Sub,0)|Sub:XIC(B)CPT(X,Y * 2)", "dest: x, expression: Y*2, enable: XIC b XIC a", ""},
		{"[XIC(A),GRT(Y,5)]CPT(X,Y * 2)", "dest: X, expression: Y * 2, enable: BST XIC A NXB GRT Y 5 BND", ""},
		{"XIC(A)ONS(Once)CPT(X,Y * 2)", "dest: X, expression: Y * 2, enable: A", "Set trigger: rising"},
		{"XIC(A)DTR(Y,1,Z)CPT(X,Y * 2)", "dest: X, expression: Y * 2", "Import would leave out the CPT at P/Main rung 0"},
		{"CPT(X,X + Y)", "dest: X, expression: X + Y, period: 1s", "every 100ms, where the mapping runs every 1s"},
		{"CPT(X,Y * 2);XIC(A)CPT(X,0)", "dest: X, expression: Y * 2", "also written by the CPT at P/Main rung 1"},
		{"CPT(X,Y * 2);XIC(A)CPT(X,0)", "dest: X, expression: Y * 2;dest: X, expression: '0', enable: A", ""},
		{"XIC(A)OSR(Once,B)", "dest: X, expression: Y * 2, enable: B", "only one ladder scan"},
		{"XIC(A)CLR(X)", "dest: X, expression: Y * 2", "also written by the CLR"},
		{"CPT(X,Y * 2)", "mode: write, dest: X, expression: Y * 2", "the project's own logic also writes X, at P/Main rung 0"},
		{"XIO(A)CPT(X,X + Y)", "mode: write, dest: X, expression: X + Y, enable: A, period: 100ms", ""},
		{"XIO(A)CPT(W,Y + 1);XIO(A)CPT(X,W * 2);XIO(A)CPT(W,Z + 1)",
			"dest: W, expression: Y + 1, enable: XIO(A);mode: write, dest: X, expression: W * 2, enable: A;dest: W, expression: Z + 1, enable: XIO(A)", ""},
		{"CPT(W,Y + 1);CPT(X,W * 2);CPT(W,Z + 1)",
			"dest: W, expression: Y + 1;mode: write, dest: X, expression: W * 2;dest: W, expression: Z + 1", "W gets one value"},
		{"MOV(5,W);CPT(X,W + 1);MOV(6,W)", "dest: X, expression: $W + 1", ""},
		{"XIC(A)MOV(0,W)", "dest: X, expression: Y, over_time: increase, reset: B, previous: W", "MOV"},
		{"XIC(A)ONS(Once)OTE(B)", "dest: X, expression: Y, over_time: increase, reset: B", "The reset with XIC(B) is true for only one ladder scan"},
		{"XIC(A)OTE(B)", "dest: X, expression: Y, over_time: increase, reset: B, previous: W", ""},
	} {
		file := "constants: {W: 5}\ncontrollers: [{name: plc, address: 127.0.0.1}]\nmappings:\n"
		for i, keys := range strings.Split(c.mappings, ";") {
			if !strings.Contains(keys, "mode:") {
				keys += ", mode: shadow"
			}
			file += fmt.Sprintf("- {name: m%d, %s}\n", i, keys)
		}
		config := testkit.Must(mapping.Parse("mine.yaml", strings.NewReader(file)))
		p := testkit.Must(project.Read("export", strings.NewReader(projectOfRungs(c.logic))))
		warnings := Check(p, config, config.Controllers[0])
		if got := fmt.Sprint(warnings); !strings.Contains(got, c.want) || c.want == "" && warnings != nil {
			t.Errorf("%s with %s\n got %s\nwant %q", c.logic, c.mappings, got, c.want)
		}
	}
}

func TestAReaderOfDestInAnotherProgramIsInReview(t *testing.T) {
	for reader, cause := range map[string]string{
		routine("Main", "XIC(A)ONS(B)MOV(X,Z)"):                            "On the same edge, the MOV at Q/Main rung 0 reads Dest",
		routine("Main", "MOV(X,Z)"):                                        "",
		"TAG X : DINT; END_TAG " + routine("Main", "XIC(A)ONS(B)MOV(X,Z)"): "", // the program's own X
	} {
		got := importText(t, export("", program("P", routine("Main", "XIC(A)ONS(Once)CPT(X,Y * 2)")), program("Q", reader),
			"TASK Fast (Type := PERIODIC, Rate := 100) P; Q; END_TASK"))
		if review := got.reviewOf(t, "X"); !strings.Contains(review, cause) || cause == "" && review != "" {
			t.Errorf("%s: the review is %q, want %q", reader, review, cause)
		}
	}
}
