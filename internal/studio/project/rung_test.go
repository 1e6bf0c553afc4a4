package project

import (
	"slices"
	"strings"
	"testing"
)

// outline prints a series with | between operands, to show where they were split.
func outline(series Series) string {
	var parts []string
	for _, element := range series {
		var legs []string
		for _, leg := range element.Legs {
			legs = append(legs, outline(leg))
		}
		if legs != nil {
			parts = append(parts, "{"+strings.Join(legs, " / ")+"}")
		} else {
			parts = append(parts, element.Name+"<"+strings.Join(element.Operands, "|")+">")
		}
	}
	return strings.Join(parts, " ")
}

func TestSplit(t *testing.T) {
	for text, want := range map[string]string{
		";":                                "",
		"xic(A) NOP();":                    "XIC<A> NOP<>",
		"CPT(A[i,j+1], ATAN2(y,x)*(1+2));": "CPT<A[i,j+1]|ATAN2(y,x)*(1+2)>",
		"GSV(WALLCLOCKTIME,,Now,T[0]);":    "GSV<WALLCLOCKTIME||Now|T[0]>",
		"MOVE('a,)$'',S);":                 "MOVE<'a,)$''|S>",
		"[,XIC(A) [OTE(B) ,OTE(C) ] ];":    "{ / XIC<A> {OTE<B> / OTE<C>}}",
		"[XIC(A);":                         "a branch is not closed",
		"XIC(A)];":                         `character 7, ']', is out of place`,
		"XIC(A)OTE(B;":                     "the instruction at character 7 lacks a parenthesis",
		strings.Repeat("[", 101):           "its branches are nested more than 100 deep",
		strings.Repeat("NOP()", 4000):      "it has 20000 bytes, and the limit is 16 KiB",
	} {
		series, err := Rung{Text: text}.Split()
		got := outline(series)
		if err != nil {
			got, _, _ = strings.Cut(err.Error(), ";")
		}
		if got != want {
			t.Errorf("%.40q: got %q, want %q", text, got, want)
		}
	}
}

func flatten(series Series) (offsets []int) {
	for _, element := range series {
		if element.Legs == nil {
			offsets = append(offsets, element.Offset)
		}
		for _, leg := range element.Legs {
			offsets = append(offsets, flatten(leg)...)
		}
	}
	return offsets
}

// FuzzRung checks that the two ways to read a rung find the same instructions.
func FuzzRung(f *testing.F) {
	f.Add("XIC(A.[n])[,MOVE('$'',S) CPT(B[i,j],(1+2)*3) ,[AFI() ,OTE(\\P.C) ] ];")
	f.Fuzz(func(t *testing.T, text string) {
		rung := Rung{Text: text}
		var offsets []int
		for in := range rung.Instructions() {
			offsets = append(offsets, in.Offset)
			for _, operand := range in.Operands {
				if steps := parsePlace(operand); steps != nil && !steps.Overlaps(steps) {
					t.Errorf("%q does not overlap itself", operand)
				}
			}
		}
		if series, err := rung.Split(); err == nil && !slices.Equal(flatten(series), offsets) {
			t.Errorf("Split finds instructions at %v, and Instructions at %v", flatten(series), offsets)
		}
		new(Routine).addStructuredText(text, false)
	})
}
