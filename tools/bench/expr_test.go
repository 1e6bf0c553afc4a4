package bench

import (
	"fmt"
	"runtime"
	"testing"

	exprlang "github.com/expr-lang/expr"
	"github.com/expr-lang/expr/vm"

	"cptgw/expr"
	"cptgw/logix"
)

// exprLangEnv is the typed one of the two environments that expr-lang takes.
type exprLangEnv struct {
	A, B, C, D float64
	I, J       int
}

// BenchmarkExpression sets the evaluator beside expr-lang/expr. The values make
// every step exact, so that both must give the same answer. Both are compiled
// beforehand, expr-lang reuses its VM, and the faster of its two runs counts.
func BenchmarkExpression(b *testing.B) {
	env := &exprLangEnv{A: 12, B: 10.5, C: 110.5, D: 2.25, I: 1200, J: 28}
	boxed := map[string]any{"A": env.A, "B": env.B, "C": env.C, "D": env.D, "I": env.I, "J": env.J}
	for _, c := range []struct {
		name, source string
		values       []logix.Value
		want         logix.Value
	}{
		{"REAL", "(A - 4.0) * (C - B) / 16.0 + D", []logix.Value{logix.Real(12), logix.Real(110.5), logix.Real(10.5), logix.Real(2.25)}, logix.Real(52.25)},
		{"DINT", "(I*5)/(J/7)", []logix.Value{logix.Dint(1200), logix.Dint(28)}, logix.Dint(1500)},
	} {
		b.Run(c.name+"/cptgw", func(b *testing.B) { benchmarkOurs(b, c.source, c.values, c.want) })
		b.Run(c.name+"/expr-lang-struct", func(b *testing.B) { benchmarkExprLang(b, c.source, env, c.want.Float64()) })
		b.Run(c.name+"/expr-lang-map", func(b *testing.B) { benchmarkExprLang(b, c.source, boxed, c.want.Float64()) })
	}
}

func benchmarkOurs(b *testing.B, source string, values []logix.Value, want logix.Value) {
	parsed, err := expr.Parse(source)
	if err != nil {
		b.Fatal(err)
	}
	options := expr.Options{Family: logix.Family5580, Dest: want.Type()}
	for _, value := range values {
		options.Types = append(options.Types, value.Type())
	}
	program, err := parsed.Compile(options)
	if err != nil {
		b.Fatal(err)
	}
	b.ReportAllocs()
	for b.Loop() {
		if got := program.Eval(values).Value; got != want {
			b.Fatalf("got %v, want %v", got, want)
		}
	}
}

func benchmarkExprLang(b *testing.B, source string, env any, want float64) {
	program, err := exprlang.Compile(source, exprlang.Env(env))
	if err != nil {
		b.Fatal(err)
	}
	var reused vm.VM
	b.ReportAllocs()
	for b.Loop() {
		if got, err := reused.Run(program, env); err != nil || got != want {
			b.Fatalf("got %v, %v, want %v", got, err, want)
		}
	}
}

// BenchmarkExpressionMemory reports the heap that a typical mapping's
// expression keeps, with its source text, and that its program adds.
func BenchmarkExpressionMemory(b *testing.B) {
	const count = 100_000
	options := expr.Options{Family: logix.Family5580, Dest: logix.REAL, Types: []logix.Type{logix.REAL, logix.REAL, logix.REAL}}
	for b.Loop() {
		expressions, programs := make([]*expr.Expression, count), make([]*expr.Program, count)
		var err error
		empty := expressionHeap()
		for i := range expressions {
			if expressions[i], err = expr.Parse(fmt.Sprintf("(Tank_Level_%06d - 4.0) * Tank_Range_%06[1]d / 16.0 + Tank_Floor_%06[1]d", i)); err != nil {
				b.Fatal(err)
			}
		}
		parsed := expressionHeap()
		for i, e := range expressions {
			if programs[i], err = e.Compile(options); err != nil {
				b.Fatal(err)
			}
		}
		b.ReportMetric((parsed-empty)/count, "B/Expression")
		b.ReportMetric((expressionHeap()-parsed)/count, "B/Program")
		runtime.KeepAlive(expressions)
		runtime.KeepAlive(programs)
	}
}

func expressionHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
