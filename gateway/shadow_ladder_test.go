package gateway_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/commission"
	"cptgw/internal/sim"
	"cptgw/logix"
)

const shadowPeriod = 10 * time.Millisecond

// play runs ladder's scans for a time, off the beat of the gateway's.
func (p *plc) play(scans int, every time.Duration, scan func(n int) []string) {
	for n := range scans {
		time.Sleep(every - every/3)
		p.set(scan(n)...)
		time.Sleep(every / 3)
	}
}

func assign(tag string, value any) string { return fmt.Sprint(tag, "=", value) }

func (r *rig) evidence(name string) (gateway.MappingStatus, commission.Evidence) {
	m := r.mapping(name)
	return m, commission.NewJudge(r.Status().Controllers).Evidence(&m)
}

func (r *rig) wantProven(names ...string) {
	r.t.Helper()
	for _, name := range names {
		if m, e := r.evidence(name); !e.Proven || m.Warned() {
			r.t.Errorf("%s is not proven: %s; %+v", name, e.NotProven, m.MappingCounts)
		}
	}
}

func (r *rig) wantDifferent(names ...string) {
	r.t.Helper()
	for _, name := range names {
		if m, e := r.evidence(name); e.Proven || !e.EverDiffered || !m.Warned() {
			r.t.Errorf("%s did not differ: %+v, %+v", name, m.MappingCounts, m.Evidence)
		}
	}
}

func inVerifyAndInShadow(t *testing.T, test func(*testing.T, gateway.Options)) {
	t.Parallel()
	for name, options := range map[string]gateway.Options{"verify": {Verify: true}, "shadow": {Shadow: true}} {
		t.Run(name, func(t *testing.T) { onFakeClock(t, func(t *testing.T) { test(t, options) }) })
	}
}

func (p *plc) shadowed(options gateway.Options, mappings ...string) *rig {
	r := runWith(p.t, options, configure(p.t, []string{p.as("plc")}, mappings...))
	r.settle("plc")
	return r
}

func TestMovingInputsAreJudged(t *testing.T) {
	t.Parallel()
	for name, input := range map[string]func(n int, random *rand.Rand) float64{
		"noise":        func(_ int, random *rand.Rand) float64 { return 100 + random.NormFloat64() },
		"ramp":         func(n int, _ *rand.Rand) float64 { return 100 + 0.37*float64(n) },
		"noise on one": func(n int, random *rand.Rand) float64 { return 100 + 0.1*float64(n) + random.NormFloat64() },
	} {
		t.Run(name, func(t *testing.T) {
			inVerifyAndInShadow(t, func(t *testing.T, options gateway.Options) {
				p, random := newPLC(t, "In REAL", "Right REAL", "Factor REAL", "Offset REAL", "Later REAL"), rand.New(rand.NewPCG(1, 2))
				r := p.shadowed(options, "dest: Right, expression: In * 2", "dest: Factor, expression: In * 2",
					"dest: Offset, expression: In * 2", "dest: Later, expression: In * 2")
				p.play(400, shadowPeriod, func(n int) []string { // we never read the sample that ladder took
					taken, later := float32(input(n, random)), float32(2)
					if n == 300 {
						r.wantProven("Later")
					} else if n > 300 {
						later = 3
					}
					return []string{
						assign("In", float32(input(n+1, random)+0.1)),
						assign("Right", taken*2), assign("Factor", taken*2.2), assign("Offset", taken*2-15), assign("Later", taken*later),
					}
				})
				r.wantProven("Right")
				r.wantDifferent("Factor", "Offset", "Later")
				if m := r.mapping("Later"); m.State != terms.StateDiffers || m.Agreement != terms.Differs || r.mapping("Right").Agreement != terms.Agrees {
					t.Errorf("the page would show %s", m.State)
				}
			})
		})
	}
}

func TestOperandsReadApartAreNoDifference(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "In DINT", "Out DINT", "Held DINT")
		r := p.shadowed(gateway.Options{Verify: true}, "dest: Held, expression: In - Out")
		p.play(200, shadowPeriod, func(n int) []string { // Out is read a little later than In
			return []string{assign("In", 10*n+n/20), assign("Out", 10*n+4), assign("Held", n/20)}
		})
		if m := r.mapping("Held"); m.Differed > 0 {
			t.Errorf("the counts are %+v", m.MappingCounts)
		}
	})
}

// The first two agree on enough results for a proof, and are then unequal for too short a time to differ.
func TestWhatCannotBeToldProvesNothing(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "In DINT", "Go BOOL", "Brief DINT", "Pulsed DINT", "Right DINT")
		r := p.shadowed(gateway.Options{Shadow: true}, "dest: Brief, expression: In", "dest: Pulsed, expression: In, enable: Go", "dest: Right, expression: In")
		p.play(1000, shadowPeriod, func(n int) []string {
			in := n / 6
			brief, pulsed := in, in+100*min(n/60, 1)
			if in == 10 {
				brief++
			}
			return []string{assign("In", in), assign("Brief", brief), assign("Right", in), assign("Go", 1-min(n%6, 1)), assign("Pulsed", pulsed)}
		})
		r.wantProven("Right")
		for _, name := range []string{"Brief", "Pulsed"} {
			if m, e := r.evidence(name); e.Proven || m.Evidence.DistinctAgreed < 3 || m.Agreement == terms.Agrees || !m.Warned() {
				t.Errorf("%s: %+v, %+v", name, m.MappingCounts, m.Evidence)
			}
		}
		if n := r.Summary().Controllers[0].States; n[terms.StateOK].Warned+n[terms.StateDisabled].Warned != 2 {
			t.Errorf("the summary has %+v", n)
		}
	})
}

// On a few counts of noise, a formula that is one count off equals Dest now and then, and is mostly in the band.
func TestLuckIsNoProof(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p, random := newPLC(t, "In DINT", "Out DINT"), rand.New(rand.NewPCG(5, 6))
		r := p.shadowed(gateway.Options{Verify: true}, "dest: Out, expression: In")
		p.play(terms.ScansToAgree-8, shadowPeriod, func(int) []string {
			return []string{assign("In", random.IntN(4)), assign("Out", random.IntN(4)+1)}
		})
		if m, e := r.evidence("Out"); e.Proven || m.Evidence.DistinctAgreed < 3 {
			t.Errorf("the evidence is %+v", e)
		}
	})
}

func TestLadderMayActLateOnACondition(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Go BOOL", "Out DINT")
		r := p.shadowed(gateway.Options{Verify: true}, "dest: Out, expression: '7', enable: Go")
		p.play(8, shadowPeriod, func(n int) []string { return []string{"Go=1", assign("Out", 7*min(n/2, 1))} })
		r.wantProven("Out")
	})
}

func TestAnEdgeExplainsOneChange(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "In DINT", "Go BOOL", "Out DINT")
		r := p.shadowed(gateway.Options{Verify: true}, "dest: Out, expression: In, enable: Go, trigger: rising")
		p.play(6, shadowPeriod, func(n int) []string { return []string{"Go=1", assign("In", min(n+1, 2)), assign("Out", min(n+1, 2))} })
		r.wantDifferent("Out")
	})
}

func TestMissedEdgesDiffer(t *testing.T) {
	inVerifyAndInShadow(t, func(t *testing.T, options gateway.Options) {
		p := newPLC(t, "In DINT", "Long BOOL", "Short BOOL", "Seen DINT", "Missed DINT", "Level DINT")
		r := p.shadowed(options, "dest: Seen, expression: In, enable: Long, trigger: rising",
			"dest: Missed, expression: In, enable: Short, trigger: rising", "dest: Level, expression: In, enable: Short")
		for n := 1; n <= 6; n++ { // every other pulse of Short falls between two scans
			p.set(assign("In", n), "Long=1", assign("Short", n%2), assign("Seen", n), assign("Missed", n), assign("Level", n))
			time.Sleep(5 * shadowPeriod)
			p.set("Long=0", "Short=0")
			time.Sleep(5 * shadowPeriod)
		}
		r.wantProven("Seen")
		r.wantDifferent("Missed", "Level")
		if m := r.mapping("Missed"); m.Differed != 3 || m.State != terms.StateDiffers || m.Evidence.StrayFrom != logix.Dint(5) || m.Evidence.StrayTo != logix.Dint(6) {
			t.Errorf("it is %s, %+v, %+v", m.State, m.MappingCounts, m.Evidence)
		}
	})
}

// Dest is read before or after the condition, and two rungs with different periods take turns at one Dest.
func TestRacesAndSharedDestsAreNoDifference(t *testing.T) {
	t.Parallel()
	for _, lag := range []int{-1, 0, 1} {
		t.Run(fmt.Sprint(lag), func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				p := newPLC(t, "In DINT", "Go BOOL", "Level DINT", "Edge DINT", "Same DINT", "Apart DINT", "List DINT[2]", "I DINT")
				r := p.shadowed(gateway.Options{Verify: true},
					"dest: Level, expression: In, enable: Go", "dest: Edge, expression: In, enable: Go, trigger: rising",
					"name: a, dest: Same, expression: In, enable: Go", "name: b, dest: Same, expression: -In, enable: XIO(Go)",
					"name: c, mode: shadow, dest: Apart, expression: In, enable: Go", "name: d, mode: shadow, dest: Apart, expression: -In, enable: XIO(Go), period: 50ms",
					"name: e, dest: 'List[0]', expression: In, enable: Go", "name: f, dest: 'List[I]', expression: -In, enable: XIO(Go)")
				isTrue := func(n int) bool { return n/21%2 == 1 }
				p.play(3000, shadowPeriod, func(n int) []string {
					at, sign := n-lag, -1
					writes := []string{assign("In", n), assign("Go", logix.Bool(isTrue(n)))}
					if isTrue(at) {
						if sign, writes = 1, append(writes, assign("Level", at)); !isTrue(at - 1) {
							writes = append(writes, assign("Edge", at))
						}
					}
					return append(writes, assign("Same", sign*at), assign("Apart", sign*at), assign("List[0]", sign*at))
				})
				r.wantProven("Level", "Edge", "a", "b", "c", "d", "e", "f")
			})
		})
	}
}

func TestEdgesOnANoisyInput(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p, random := newPLC(t, "In REAL", "Go BOOL", "Right REAL", "Wrong REAL"), rand.New(rand.NewPCG(3, 4))
		const keys = ", expression: In, enable: Go, trigger: rising"
		r := p.shadowed(gateway.Options{Verify: true}, "dest: Right"+keys, "dest: Wrong"+keys)
		p.play(1000, shadowPeriod, func(n int) []string {
			writes := []string{assign("In", float32(100+random.NormFloat64())), assign("Go", n/5%2)}
			if taken := float32(100 + random.NormFloat64()); n%10 == 5 {
				writes = append(writes, assign("Right", taken), assign("Wrong", taken*1.5))
			}
			return writes
		})
		r.wantProven("Right")
		r.wantDifferent("Wrong")
	})
}

func TestAnOutageIsNeitherWatchedNorADifference(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		p := newPLC(t, "Go BOOL", "Out DINT")
		r := p.shadowed(gateway.Options{Verify: true}, "dest: Out, expression: '1', enable: Go")
		time.Sleep(3 * time.Second)
		p.SetSilent(true)
		time.Sleep(20 * time.Second)
		p.set("Out=5")
		p.SetSilent(false)
		r.await("Out", terms.StateDisabled)
		time.Sleep(2 * time.Second)
		if m := r.mapping("Out"); m.Differed > 0 || m.Watched.Round(time.Second) != 5*time.Second {
			t.Errorf("it was watched for %s, with %+v", m.Watched, m.MappingCounts)
		}
	})
}

func TestAResultThatWouldBeHeldProvesNothing(t *testing.T) {
	t.Parallel()
	for keys, want := range map[string]string{
		"In, max: 0": "max", "In, min: 9": "min", "In, min: 1, max: 3": "",
		"In + Big * 4": "on_overflow", "In + Big * 4, on_overflow: write": "",
		"In, enable: CMP(Big * 4 = 0)": "on_overflow", "In + 1.0 / Huge": "on_fault", "In + 1.0 / Huge, on_fault: write": "",
		"'In + Local:1:I.Ch0Data'": "on_io_fault", "'In + Local:1:I.Ch0Data', on_io_fault: ignore": "",
	} {
		t.Run(keys, func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) {
				p := newPLCWith(t, sim.Config{Family: logix.Family5570}, "In DINT", "Out DINT", "Big DINT", "Huge REAL",
					"module AB:1756_IF8_Float:I:0 Ch0Fault:BOOL Ch0Data:REAL", "Local:1:I AB:1756_IF8_Float:I:0")
				p.set(assign("Big", 1<<30), assign("Huge", math.Inf(1)), "Local:1:I.Ch0Fault=1", "In=1", "Out=1")
				r := p.shadowed(gateway.Options{Verify: true}, "dest: Out, expression: "+keys)
				p.play(3, 5*shadowPeriod, func(n int) []string { return []string{assign("In", n+1), assign("Out", n+1)} })
				if m, e := r.evidence("Out"); e.Proven != (want == "") || e.HeldBy != want || m.Evidence.Distinct != 3 || m.Unsettled > 0 {
					t.Errorf("the evidence is %+v, want it held by %q", e, want)
				}
			})
		})
	}
}
