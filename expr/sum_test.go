package expr_test

import (
	"slices"
	"strings"
	"testing"

	"cptgw/expr"
	"cptgw/logix"
)

func indexOf(e *expr.Expression, name string) int {
	return slices.IndexFunc(e.Operands(), func(o expr.Operand) bool { return o.Text == name })
}

func TestAddsTellsASumFromAFilter(t *testing.T) {
	for source, want := range map[string]bool{
		"Total": true, "Total + Flow / 3600.0": true, "a * b + ((Total) - c)": true, "a - (b - Total)": true, "-(-Total - a)": true,
		"Total + 0.1 * (a - Total)": false, "Total + total": false, "Total * 1": false, "(Total + a) MOD 60": false,
		"(Total + a) MOD 1000000": true, "Total MOD Limit + 1": true, "(Total + 1) AND 16#7FFF": true, "(Total + 1) AND 1": false, "a MOD Total": false,
		"ABS(Total + a)": true, "ABS(Total - 1)": false, "Total + List[Total]": false, "List[Total + 1]": false, "a + b": false, "1 - Total": false,
		"SUM(a, Total)": true, "IF(Reset, 0, Total + Flow)": true, "IF(Run, Total + a, Total)": true, "IF(Total > 9, 0, Total + 1)": true,
		"MIN(Total + a, 1000)": true, "CLAMP(Total + a, 0, 9)": true, "MAX(Total, a)": true, "Total + IF(Total < 9, a, 0)": true, "Kelvin(a) + Same(Total)": true,
		"AVE(Total, a)": false, "SUM(Total, Total)": false, "IF(First, a, Total + 0.1 * (a - Total))": false, "IF(Total > 0, a, b)": false,
		"Square(Total)": false, "Strap(Total)": false, "Share(Total, a)": false, "IF(a, 1 - Total, 0)": false,
	} {
		e := must(plant.Parse(source))
		if got := e.Adds(indexOf(e, "Total")); got != want {
			t.Errorf("%s: got %t", source, got)
		}
	}
}

func TestSubtractsIsExactAndComparesIsNot(t *testing.T) {
	for source, want := range map[string][2]bool{
		"Count - Last": {true, true}, "Total - (Last - Count) * K": {true, true}, "(Count + 65536 - Last) MOD 65536": {true, true},
		"Count * K - Last": {false, true}, "Count / Last": {false, true}, "Count - Last + Last": {false, true},
		"Count + Last": {false, false}, "(Count + Last) / 2": {false, false}, "K - Count - Last": {false, false},
		"SUM(Count, -Last)": {true, true}, "Same(Count) - Last": {true, true}, "Square(Count - Last)": {false, true}, "Strap(Count) - Strap(Last)": {false, true},
		"IF(Count < Last, Count, Count - Last)": {false, true}, "IF(Count > Last, 1, 0)": {false, true}, "MAX(Count, Last)": {false, true},
		"AVE(Count, Last)": {false, false}, "IF(K, Count, Last)": {false, false},
	} {
		e := must(plant.Parse(source))
		a, b := indexOf(e, "Count"), indexOf(e, "Last")
		if got := [2]bool{e.Subtracts(a, b), e.Compares(a, b)}; got != want {
			t.Errorf("%s: got %v", source, got)
		}
	}
}

func TestIsLinearIn(t *testing.T) {
	chosen := strings.Fields("Total Count Last Delta Sums[i] Sums[Count]")
	for source, want := range map[string]bool{
		"Total": true, "Total + (Count - Last) * K / 10": true, "Total - SQRT(K + 1) * -Delta": true,
		"(Total + Delta) / List[i]": true, "Sums[i] + Delta": true, "(Total + Delta) MOD 10000": true, "Total + Delta MOD 65536": false,
		"Total + Delta + Flow": false, "Total + ABS(Delta)": false, "Total + 1": false, "Total + (Delta + 1) * K": false,
		"Total + Count * Delta": false, "Total + K / Delta": false, "Total + Delta MOD 10": false, "Total + Delta ** 2": false,
		"Total + Delta * List[Count + 1]": false, "Sums[Count]": false, "Flow * K": false,
		"SUM(Total, Delta * $N)": true, "Total + Same(Delta) * IF(K, 1, Strap(K))": true, "SUM(Total, 1)": false, "Total + Square(Delta)": false,
		"IF(K, Total, Total + Delta)": false, "Total + Delta * IF(Count > 0, 1, 2)": false, "MIN(Total + Delta, Total)": false,
		"Total + MEDIAN(Delta)": false, "CLAMP(Total + Delta, 0, 9)": false, "Total + Strap(Delta)": false,
	} {
		e := must(plant.Parse(source))
		operands := e.Operands()
		if got := e.IsLinearIn(func(i int) bool { return slices.Contains(chosen, operands[i].Text) }); got != want {
			t.Errorf("%s: got %t", source, got)
		}
	}
}

func TestStepIsWhatASumMeansToAdd(t *testing.T) {
	for _, c := range []struct {
		dest         logix.Type
		source, tags string
		want         float64
	}{
		{logix.REAL, "Total + 0.1", "Total:REAL=2097152", float64(float32(0.1))},
		{logix.DINT, "Total + Flow / 4", "Total=7 Flow:REAL=1", 0.25},
		{logix.INT, "Total + a * 2", "Total:INT=7 a=20000", 40000},
		{logix.LREAL, "Total - ABS(a)", "Total:LREAL=1e18 a=3", -3},
		{logix.UDINT, "Total - 2", "Total:UDINT=9", -2},
		{logix.ULINT, "Total - 2", "Total:ULINT=9", -2},
		{logix.UDINT, "Total + a", "Total:UDINT=9 a:UDINT=4000000000", 4e9},
		{logix.REAL, "MIN(Total + 0.125, 1e9)", "Total:REAL=16777216", 0.125},
		{logix.REAL, "MIN(Total + 0.125, 1000)", "Total:REAL=1000", 0},
		{logix.REAL, "MAX(Total, a * 0.1)", "Total:REAL=0.7 a=7", 0},
		{logix.DINT, "IF(Total > 5, Total + 2, 0)", "Total=7", 2},
		{logix.DINT, "IF(Total > 9, Total + 2, 0)", "Total=7", 0},
	} {
		program, values, err := bind(c.source, expr.Options{Family: current, Dest: c.dest}, c.tags)
		if err != nil {
			t.Fatal(err)
		}
		before := slices.Clone(values)
		var got float64
		allocations := testing.AllocsPerRun(5, func() { got = program.Increment(values, 0) })
		if got != c.want || allocations > 0 || !slices.Equal(values, before) {
			t.Errorf("%s: got %v with %v allocations, want %v; the values went from %v to %v", c.source, got, allocations, c.want, before, values)
		}
	}
}
