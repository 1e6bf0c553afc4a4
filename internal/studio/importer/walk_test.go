package importer

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"cptgw/expr"
	"cptgw/logix"
)

func importRungs(t *testing.T, rungs string) *imported {
	t.Helper()
	return importText(t, export("", scheduled(routine("Main", strings.Split(rungs, ";")...))))
}

func TestConditions(t *testing.T) {
	for rungs, want := range map[string][]string{
		"CPT(X,Y + 1)":                                   {"X = Y + 1"},
		"XIC(A)GRT(R,5.0)CPT(X,1)XIC(B)OTE(C)":           {"X = 1 if XIC(A)GRT(R,5.0)"},
		"[XIC(A) ,XIO(B) LIMIT(1,Y,9) ]CPT(X,1)":         {"X = 1 if [XIC(A),XIO(B)LIMIT(1,Y,9)]"},
		"XIC(A)[XIC(B) CPT(X,1) ,XIO(B) CPT(Y,2) ]":      {"X = 1 if XIC(A)XIC(B)", "Y = 2 if XIC(A)XIO(B)"},
		"[XIC(A) CPT(X,1) ,XIC(B) ]CPT(Y,2)":             {"X = 1 if XIC(A)", "Y = 2 if [XIC(A),XIC(B)]"},
		"[XIC(A) ,CLR(Z) ]CPT(X,1)":                      {"X = 1"},
		"XIC(A)TON(T,?,?)XIC(T.DN)CPT(X,1)":              {"X = 1 if XIC(A)XIC(T.DN)"},
		"AFI()CPT(X,1)":                                  {"X = 1 if AFI()"},
		"CMP(Y + 1 > Z)MEQ(Y,16#F,3)CPT(X,1)":            {"X = 1 if CMP(Y + 1 > Z)MEQ(Y,16#F,3)"},
		"XIC(Y.[i])CPT(List[i + 1],List[i])":             {"List[i + 1] = List[i] if XIC(Y.[i])"},
		"XIC(A)ONS(Once)CPT(X,X + 1)":                    {"X = X + 1 if XIC(A) rising"},
		"XIC(A)MCR();XIC(B)CPT(X,1);MCR();CPT(Y,2)":      {"X = 1 if XIC(A)XIC(B)", "Y = 2"},
		"XIC(A)JMP(Over);CLR(Z);LBL(Over)CPT(X,1)":       {"X = 1"},
		"AFI()JMP(Over);CPT(X,1);LBL(Over)NOP()":         {"X = 1"},
		"xic(A) cpt( X , Y\n\t\t+ 1 )":                   {"X = Y + 1 if XIC(A)"},
		"LES(X,10)CPT(X,X + 1)":                          {"X = X + 1 if LES(X,10)"},
		"CPT(X,1);XIC(A)TND()":                           {"X = 1"},
		"XIC(A)[CPT(X,1) ,[XIC(B) ,XIC(C) ] CPT(Y,2) ] ": {"X = 1 if XIC(A)", "Y = 2 if XIC(A)[XIC(B),XIC(C)]"},
	} {
		t.Run(rungs, func(t *testing.T) {
			got := importRungs(t, rungs)
			got.expectMappings(t, want...)
			got.expectReasons(t)
		})
	}
}

func TestRungsThatAreLeftOut(t *testing.T) {
	for rungs, reason := range map[string]string{
		"XIC(A)ONS(Once)XIC(B)CPT(X,1)":             "more is tested after a one-shot",
		"[XIC(A) ONS(Once) ,XIC(B) ]CPT(X,1)":       "one leg of a branch has a one-shot",
		"ONS(Once)CPT(X,1)":                         "with nothing before it",
		"XIC(S:FS)CPT(X,1)":                         "S:FS is a status flag",
		"DTR(Y,-1,Z)CPT(X,1)":                       "DTR comes before it",
		"XIC(A)OTU(A)CPT(X,1)":                      "OTU changes A after XIC(A) has tested it",
		"XIO(T.DN)TON(T,?,?)CPT(X,1)":               "TON changes T.DN",
		"XIC(A)MCR();OTU(A);CPT(X,1);MCR()":         "OTU changes A",
		"LBL(Top)CPT(X,X + 1);LES(X,9)JMP(Top)":     "the JMP of rung 1 repeats this rung",
		"[XIC(A) CPT(X,1)":                          "a branch is not closed",
		"CPT(X)":                                    "a CPT has a Dest and an expression",
		"CPT(X + 1,1)":                              "X + 1 is not a tag",
		"CPT(A,1)":                                  "BOOL",
		"CPT(X,Y ^ 2)":                              "**",
		"CPT(X,Hidden)":                             "Hidden has External Access None",
		"CPT(Hidden,1)":                             "Hidden has External Access None",
		"GRT(Hidden,1)CPT(X,1)":                     "Hidden has External Access None",
		"CPT(X,List[Hidden])":                       "Hidden has External Access None",
		"CPT(X,Absent)":                             "Absent is not described in the export",
		"CPT(X,List[8])":                            "subscript 8 is outside List",
		"CPT(X,other::Y)":                           "no Logix tag",
		"ONS(Once)XIC(A)CPT(X,Hidden)":              "just before the CPT. Also, Hidden has External Access None",
		strings.Repeat("XIC(A)", 3000) + "CPT(X,1)": "the limit is 16 KiB",
	} {
		t.Run(abridge(rungs), func(t *testing.T) {
			got := importRungs(t, rungs)
			got.expectMappings(t)
			got.expectReasons(t, reason)
		})
	}
}

func TestOnlineEditsAreLeftOut(t *testing.T) {
	got := importText(t, export("", scheduled("ROUTINE Main rN: CPT(X,1); N: CPT(Y,2); END_ROUTINE")))
	got.expectMappings(t, "Y = 2")
	got.expectReasons(t, "online edit")
}

// randomLadder makes a rung as text, and as a function that runs it as a controller would.
type randomLadder struct {
	*rand.Rand
	cpts    int
	bits    map[string]bool
	reached func(cpt int, powered bool)
}

func (l *randomLadder) series(depth int) (string, func(bool) bool) {
	var text string
	var elements []func(bool) bool
	for range l.IntN(4) {
		more, element := l.element(depth)
		text, elements = text+more, append(elements, element)
	}
	return text, func(power bool) bool {
		for _, element := range elements {
			power = element(power)
		}
		return power
	}
}

func (l *randomLadder) element(depth int) (string, func(bool) bool) {
	bit := string("ABC"[l.IntN(3)])
	switch kind := l.IntN(12); {
	case kind < 3:
		return "XIC(" + bit + ")", func(power bool) bool { return power && l.bits[bit] }
	case kind < 5:
		return "XIO(" + bit + ")", func(power bool) bool { return power && !l.bits[bit] }
	case kind < 6:
		return "OTE(" + bit + ")", func(power bool) bool { l.bits[bit] = power; return power }
	case kind < 9 && depth > 0:
		upperText, upper := l.series(depth - 1)
		lowerText, lower := l.series(depth - 1)
		return "[" + upperText + "," + lowerText + "]", func(power bool) bool {
			first, second := upper(power), lower(power)
			return first || second
		}
	}
	number := l.cpts
	l.cpts++
	return fmt.Sprintf("CPT(X,%d)", number), func(power bool) bool { l.reached(number, power); return power }
}

func evaluate(t *testing.T, enable string, bits map[string]bool) bool {
	t.Helper()
	if enable == "" {
		return true
	}
	condition, err := expr.ParseCondition(enable)
	if err != nil {
		t.Fatal(err)
	}
	var values []logix.Value
	for _, operand := range condition.Operands() {
		values = append(values, logix.Bool(bits[operand.Text]))
	}
	compiled, err := condition.Compile(expr.Options{Family: logix.Family5580, Types: slices.Repeat([]logix.Type{logix.BOOL}, len(values))})
	if err != nil {
		t.Fatal(err)
	}
	decision, err := compiled.Eval(values)
	if err != nil {
		t.Fatal(err)
	}
	return decision.True
}

func TestEnableIsTrueExactlyWhenPowerReachesTheCPT(t *testing.T) {
	compared := 0
	for seed := range uint64(300) {
		l := &randomLadder{Rand: rand.New(rand.NewPCG(seed, 0))}
		text, run := l.series(3)
		got := importRungs(t, text)
		if len(got.Entries) != l.cpts || !strings.Contains(text, "OTE") && got.Mappings != l.cpts {
			t.Fatalf("%s: %d entries and %d mappings for %d CPTs", text, len(got.Entries), got.Mappings, l.cpts)
		}
		l.reached = func(cpt int, powered bool) {
			for _, keys := range got.Keys {
				if keys["expression"] != fmt.Sprint(cpt) {
					continue
				}
				if compared++; evaluate(t, keys["enable"], l.bits) != powered {
					t.Errorf("%s: CPT %d has enable %q, but with %v its power is %t", text, cpt, keys["enable"], l.bits, powered)
				}
			}
		}
		for state := range 8 {
			l.bits = map[string]bool{"A": state&1 != 0, "B": state&2 != 0, "C": state&4 != 0}
			run(true)
		}
	}
	if compared < 1000 {
		t.Errorf("only %d comparisons were made", compared)
	}
}
