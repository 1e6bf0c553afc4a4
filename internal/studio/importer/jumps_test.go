package importer

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"cptgw/expr"
	"cptgw/internal/studio/project"
	"cptgw/logix"
)

func importSample(t *testing.T, name string) *imported {
	t.Helper()
	p, err := project.Open("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return importOf(t, p, Options{})
}

func TestJumpsBecomePartOfEnable(t *testing.T) {
	importSample(t, "forward-jmp.L5X").expectMappings(t, "Net = Gross - Tare if XIO(Frozen)")
	for rungs, want := range map[string][]string{
		"XIC(A)XIO(B)JMP(L);XIC(C)CPT(X,1);LBL(L)CPT(Y,2)":              {"X = 1 if [XIO(A),XIC(B)]XIC(C)", "Y = 2"},
		"[XIC(A),EQU(Y,3)]JMP(L);CPT(X,1);LBL(L)NOP()":                  {"X = 1 if XIO(A)NEQ(Y,3)"},
		"XIC(A)JMP(Else);CPT(X,1);JMP(End);LBL(Else)CPT(X,2);LBL(End)":  {"X = 1 if XIO(A)", "X = 2 if XIC(A)"},
		"GRT(Y,5)RET();CPT(X,1)":                                        {"X = 1 if LEQ(Y,5)"},
		"GRT(R,5)TND();CPT(X,1)":                                        {"X = 1 if CMP(!(R > 5))"},
		"LIM(1,Y,9)RET();CPT(X,1)":                                      {"X = 1 if CMP(!(1 <= Y && Y <= 9))"},
		"JMP(L);CPT(X,1);LBL(L)NOP()":                                   {"X = 1 if AFI()"},
		"XIC(A)MCR();XIC(B)JMP(L);CPT(X,1);LBL(L)NOP();MCR()":           {"X = 1 if [XIO(A),XIO(B)]XIC(A)"},
		"LBL(Top)GEQ(i,8)JMP(Out);ADD(i,1,i);JMP(Top);LBL(Out)CPT(X,1)": {"X = 1"},
	} {
		t.Run(rungs, func(t *testing.T) { importRungs(t, rungs).expectMappings(t, want...) })
	}
	importRungs(t, "XIO(A)JMP(L);CPT(X,1);LBL(L)OTU(A)").expectProse(t, "The JMP of rung 0 can skip this rung", "because of the OTU at P/Main rung 2")
}

func TestJumpsThatCannotBeFollowed(t *testing.T) {
	var crossing strings.Builder
	for i := range 60 {
		fmt.Fprintf(&crossing, "LBL(L%d)XIC(A)JMP(L%d);", i, i+5)
	}
	for rungs, reason := range map[string]string{
		"XIC(A)JMP(L);OTL(A);CPT(X,1);LBL(L)NOP()":                   "the JMP of rung 0 can skip it, and OTL changes A after XIC(A) has tested it",
		"XIC(A)OTU(A)JMP(L);CPT(X,1);LBL(L)NOP()":                    "OTU changes A",
		"XIC(A)JMP(L);JSR(Outer,0);CPT(X,1);LBL(L)NOP()":             "JSR changes A",
		"XIC(A)JMP(Else);JMP(End);LBL(Else)OTU(A);CPT(X,1);LBL(End)": "OTU changes A",
		"XIC(A)ONS(Once)JMP(L);CPT(X,1);LBL(L)NOP()":                 "its condition has a one-shot",
		"XIC(A)JMP(L);XIC(B)ONS(Once)CPT(X,1);LBL(L)NOP()":           "its one-shot (ONS) keeps its state",
		"XIC(S:FS)RET();CPT(X,1)":                                    "S:FS is a status flag",
		"GRT(Hidden,1)RET();CPT(X,1)":                                "Hidden has External Access None",
		"XIC(A)JMP(L);XIC(B)MCR();LBL(L)CPT(X,1);MCR()":              "leads into or out of an MCR zone",
		"LBL(Top)EQU(List[i],0)RET();LES(i,7)JMP(Top);CPT(X,1)":      "the RET of rung 0 can skip it, and the JMP of rung 1 repeats",
		strings.Repeat("XIC(A)RET();", 2*maxJumps) + "CPT(X,1)":      "too many jumps",
		crossing.String() + "LBL(L60)CPT(X,1)":                       "longer than the limit",
	} {
		t.Run(abridge(rungs), func(t *testing.T) {
			got := importText(t, export("", scheduled(routine("Main", strings.Split(rungs, ";")...), routine("Outer", "JSR(Inner,0)"), routine("Inner", "OTL(A)"))))
			got.expectMappings(t)
			got.expectReasons(t, reason)
		})
	}
}

func TestRoutinesInLoopsAreLeftOut(t *testing.T) {
	importSample(t, "for-loop.L5X").expectReasons(t, "the loop at Prog/Main rung 0 repeats this rung")
	for _, main := range []string{
		routine("Main", "FOR(Outer,i,0,7,1)"),
		routine("Main", "JSR(Inner,0)", "XIC(A)FOR(Outer,i,0,7,1)"),
		routine("Main", "LBL(Top)JSR(Outer,0)", "LES(i,7)JMP(Top)"),
		"ST_ROUTINE Main\n'FOR i := 0 TO 7 DO JSR(Outer,0); END_FOR;\nEND_ST_ROUTINE\n",
	} {
		got := importText(t, export("", scheduled(main, routine("Outer", "JSR(Inner,0)"), routine("Inner", "CPT(List[i],1)"))))
		got.expectMappings(t)
		got.expectReasons(t, "leave the loop in the controller")
	}
}

func TestEnableIsTrueExactlyWhenNoJumpSkipsTheCPT(t *testing.T) {
	const length = 10
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 1))
		var rungs, bits [length]string
		var targets [length]int
		for i := range rungs {
			rungs[i] = fmt.Sprintf("LBL(L%d)CPT(X,%[1]d)", i)
			if bits[i] = []string{"A", "B", "C", "", "-", "-"}[random.IntN(6)]; bits[i] != "-" {
				targets[i] = i + 1 + random.IntN(4)
				rungs[i] += strings.Replace("XIC("+bits[i]+")", "XIC()", "", 1) + fmt.Sprintf("JMP(L%d)", targets[i])
			}
		}
		got := importRungs(t, strings.Join(rungs[:], ";"))
		if got.Mappings != length {
			t.Fatal(got.yaml)
		}
		for state := range 8 {
			values := map[string]bool{"": true, "A": state&1 != 0, "B": state&2 != 0, "C": state&4 != 0}
			for i, next := 0, 0; i < length; i++ {
				runs := i >= next
				if runs && values[bits[i]] {
					next = targets[i]
				}
				if evaluate(t, got.Keys[i]["enable"], values) != runs {
					t.Fatalf("%q with %v: rung %d has enable %q, but runs is %t", rungs, values, i, got.Keys[i]["enable"], runs)
				}
			}
		}
	}
}

func TestTheOppositeOfATestHoldsForEveryValue(t *testing.T) {
	nan := logix.Real(float32(math.NaN()))
	samples := map[byte][]logix.Value{ // by the first letter of a tag
		'R': {logix.Real(-1), logix.Real(0.5), logix.Real(3), nan},
		'D': {logix.Int(logix.DINT, -1), logix.Int(logix.DINT, 0), logix.Int(logix.DINT, 3), logix.Int(logix.DINT, 255)},
		'S': {logix.Int(logix.SINT, -1), logix.Int(logix.SINT, 0), logix.Int(logix.SINT, 3), logix.Int(logix.SINT, -128)},
	}
	holds := func(text string, family logix.Family, choice int) bool {
		condition, err := expr.ParseCondition(text)
		if err != nil {
			t.Fatal(err)
		}
		options := expr.Options{Family: family}
		var values []logix.Value
		for _, operand := range condition.Operands() {
			value := samples[operand.Text[0]][choice>>(2*(operand.Text[1]-'0'))&3]
			values, options.Types = append(values, value), append(options.Types, value.Type())
		}
		compiled, err := condition.Compile(options)
		if err != nil {
			t.Fatal(err)
		}
		decision, _ := compiled.Eval(values)
		return decision.True
	}
	const tests = `LES(R0,R1) LEQ(R0,3) GRT(D0,0.5) GEQ(D0,R1) LT(D0,D1) LE(D0,3) GT(S0,-1) GE(D0,S1) EQU(R0,R1) NE(R0,R1) LIM(R0,R1,R2) LIM(D0,D1,D2)
		LIM(-1,R1,0.5) LIMIT(3,D1,0) MEQ(S0,D1,D2) MEQ(D0,16#FF,3) MEQ(D0,S1,S2) CMP(R0) CMP(D0+1>R1) CMP(D0>0&&R1<1)`
	for test := range strings.FieldsSeq(tests) {
		got := importText(t, export("R0 : REAL; R1 : REAL; R2 : REAL; D0 : DINT; D1 : DINT; D2 : DINT; S0 : SINT; S1 : SINT; S2 : SINT;",
			scheduled(routine("Main", test+"RET()", "CPT(X,1)"))))
		if got.Mappings != 1 {
			t.Fatal(got.yaml)
		}
		for choice := range 64 {
			for _, family := range []logix.Family{logix.Family5570, logix.Family5580} {
				if holds(test, family, choice) == holds(got.column("enable"), family, choice) {
					t.Fatalf("on a %s, %s and %s agree for choice %d", family, test, got.column("enable"), choice)
				}
			}
		}
	}
}
