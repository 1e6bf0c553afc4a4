package engine

import (
	"math"
	"math/rand/v2"
	"testing"

	"cptgw/gateway/internal/plan"
	"cptgw/logix"
)

// signal gives an input's value at a time, which is counted in scans.
type signal func(at float64, random *rand.Rand) float64

var signals = map[string]signal{
	"noise":        func(_ float64, r *rand.Rand) float64 { return 100 + r.NormFloat64() },
	"two counts":   func(_ float64, r *rand.Rand) float64 { return 100 + float64(r.IntN(2)) },
	"a few counts": func(_ float64, r *rand.Rand) float64 { return 100 + math.Round(r.NormFloat64()) },
	"flicker":      func(_ float64, r *rand.Rand) float64 { return 100 + float64(r.IntN(10)/9) },
	"spikes":       func(_ float64, r *rand.Rand) float64 { return 100 + r.NormFloat64() + 20*float64(r.IntN(50)/49) },
	"ramp":         func(at float64, _ *rand.Rand) float64 { return 100 + at/7 },
	"noisy ramp":   func(at float64, r *rand.Rand) float64 { return 100 + at/7 + r.NormFloat64() },
	"sawtooth":     func(at float64, _ *rand.Rand) float64 { return 100 + math.Mod(at+50, 50)/2 },
	"wave":         func(at float64, _ *rand.Rand) float64 { return 100 + 20*math.Sin(at/30) },
	"noisy wave":   func(at float64, r *rand.Rand) float64 { return 100 + 20*math.Sin(at/30) + r.NormFloat64()/3 },
}

// follow compares the formula In with ladder's, whose task runs once in so many scans, a little before or after our reading.
func follow(input signal, ladder func(float64) float64, seed uint64, task, scans int) (differs, proves bool) {
	var (
		t      track
		dests  [2]logix.Value
		rung   = &plan.Rung{}
		random = rand.New(rand.NewPCG(seed, 0))
		lag    = 1.5*random.Float64() - 0.5
	)
	for n := range scans {
		t.add(logix.Lreal(input(float64(n), random)), 0)
		differs = n > 1 && t.judge(rung, dests[0], dests[0] != dests[1]) == different || differs
		if dests[1] = dests[0]; n%task == 0 {
			dests[0] = logix.Lreal(ladder(input(float64(n)-lag, random)))
		}
	}
	return differs, t.isMature() && !t.hasDoubt()
}

const seeds = 100

func TestARightFormulaNeverDiffers(t *testing.T) {
	for name, input := range signals {
		for _, task := range []int{1, 3, 10} {
			different, unproven := 0, 0
			for seed := range uint64(seeds) {
				differs, proves := follow(input, func(x float64) float64 { return x }, seed, task, 2000)
				different, unproven = different+oneIf(differs), unproven+oneIf(!proves)
			}
			// A doubt may come and go.
			if different > 0 || unproven > seeds/50*(task-1) {
				t.Errorf("%s, with a task of %d periods: %d differ and %d are not proven", name, task, different, unproven)
			}
		}
	}
}

func TestAWrongFormulaDiffers(t *testing.T) {
	for name, input := range signals {
		for fault, ladder := range map[string]func(float64) float64{
			"factor": func(x float64) float64 { return x * 1.05 },
			"offset": func(x float64) float64 { return x - 4 },
			"frozen": func(float64) float64 { return 0 },
			"range":  func(x float64) float64 { return x + 50*float64(oneIf(x > 115)) },
		} {
			if fault == "range" && input(45, rand.New(rand.NewPCG(0, 0))) < 104 {
				continue // it stays where the formula is right
			}
			for seed := range uint64(seeds) {
				if differs, proves := follow(input, ladder, seed, 1, 500); !differs || proves {
					t.Errorf("%s with a wrong %s, seed %d: differs %t, proves %t", name, fault, seed, differs, proves)
					break
				}
			}
		}
	}
}

func TestAnErrorWithinTheNoiseShowsInTime(t *testing.T) {
	aroundZero := func(_ float64, r *rand.Rand) float64 { return r.NormFloat64() }
	for fault, ladder := range map[string]func(float64) float64{
		"offset": func(x float64) float64 { return x + 0.8 },
		"half":   func(x float64) float64 { return x / 2 },
		"double": func(x float64) float64 { return x * 2 },
	} {
		for seed := range uint64(seeds) {
			if differs, proves := follow(aroundZero, ladder, seed, 1, 3000); !differs || proves {
				t.Errorf("%s, seed %d: differs %t, proves %t", fault, seed, differs, proves)
				break
			}
		}
	}
}
