package metrics

import (
	"strings"
	"testing"

	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
)

// Same is an alias of Out.
const clamp = `
  - {name: raw, dest: Out, expression: 'A', period: 10ms, MODE}
  - {name: high, dest: Same, expression: '50 + 0 / (B + 1)', enable: 'GRT(A,50)', period: 10ms, MODE}
  - {name: low, dest: out, expression: '0', enable: 'LES(A,0)', period: 10ms, MODE}
  - {name: input, type: DINT, expression: 'A', period: 10ms}
`

func clampShows(raw, high, low, rawSuperseded float64) page {
	return page{
		valueIn("Out", "raw"): raw, valueIn("Same", "high"): high, valueIn("out", "low"): low,
		"mapping_superseded" + of("raw"): rawSuperseded, "mapping_ok" + of("raw"): 1,
		"mapping_superseded" + of("high"): absent, "mapping_superseded" + of("input"): absent,
	}
}

func (p plant) expectTag(tag string, want int32) {
	p.Helper()
	if got, err := p.controller.Get(tag); err != nil || got != logix.Dint(want) {
		p.Errorf("%s holds %v, want %d: %v", tag, got, want, err)
	}
}

func TestOnlyTheLastRungOfAClampHasAValue(t *testing.T) {
	for _, mode := range []string{"write", "shadow"} {
		t.Run(mode, func(t *testing.T) {
			p := startPlant(t, strings.ReplaceAll(clamp, "MODE", "mode: "+mode))
			for _, step := range []struct {
				input, dest int32
				want        page
			}{
				{20, 20, clampShows(20, absent, absent, absent)},
				{55, 50, clampShows(absent, 50, absent, 1)},
				{-5, 0, clampShows(absent, absent, 0, 1)},
				{50, 50, clampShows(50, absent, absent, absent)},
			} {
				p.set("A", step.input)
				step.want["mapping_value"+of("input")] = float64(step.input)
				if p.await(step.want); mode == "write" {
					p.expectTag("Out", step.dest)
				}
			}

			// A later rung that is held keeps the earlier result out of Dest too.
			p.set("B", -1)
			p.set("A", 55)
			p.await(clampShows(absent, absent, absent, 1), `mapping_held{controller="line1",mapping="high",state="math_fault"}`)
		})
	}
}

func TestNoRungHasAValueWhileTheWriteFails(t *testing.T) {
	p := startPlant(t, strings.ReplaceAll(clamp, ", MODE", ""))
	p.set("A", 20)
	p.await(clampShows(20, absent, absent, absent))
	p.controller.OnRequest(func(request sim.Request) (fault sim.Fault) {
		if request.Writes > 0 {
			fault.Refuse = wire.Status{General: wire.StatusPrivilege}
		}
		return fault
	})
	p.set("A", 55)
	p.await(clampShows(absent, absent, absent, 1), `mapping_held{controller="line1",mapping="high",state="write_failed"}`)
	p.expectTag("Out", 20)
}

func TestResultWithinTheDeadbandHasAValue(t *testing.T) {
	p := startPlant(t, "\n  - {name: banded, dest: Out, expression: 'A', deadband: 5, period: 10ms}")
	for _, input := range []int32{20, 22} {
		p.set("A", input)
		p.await(page{valueIn("Out", "banded"): float64(input)})
		p.expectTag("Out", 20)
	}
}

func TestTrialInShadowHasAValueBesideTheMappingThatWrites(t *testing.T) {
	p := startPlant(t, `
  - {name: before, dest: Out, expression: 'A + 1', mode: shadow, period: 10ms}
  - {name: writer, dest: Out, expression: 'A', period: 10ms}
  - {name: other, dest: Theirs, expression: 'A + 2', mode: shadow, period: 10ms}`)
	p.set("A", 20)
	p.await(page{valueIn("Out", "before"): 21, valueIn("Out", "writer"): 20, valueIn("Theirs", "other"): 22})
}

func TestComputedSubscriptSupersedesOnlyWhileItLeadsToTheSameElement(t *testing.T) {
	for _, mode := range []string{"write", "shadow"} {
		p := startPlant(t, strings.ReplaceAll(`
  - {name: fixed, dest: 'List[1]', expression: '7', period: 10ms, mode: MODE}
  - {name: roving, dest: 'List[A]', expression: '8', period: 10ms, mode: MODE}`, "MODE", mode))
		p.await(page{valueIn("List[1]", "fixed"): 7, valueIn("List[A]", "roving"): 8})
		p.set("A", 1)
		p.await(page{valueIn("List[1]", "fixed"): absent, valueIn("List[A]", "roving"): 8})
	}
}

func TestRisingTriggerKeepsItsValueBetweenEdges(t *testing.T) {
	p := startPlant(t, `
  - {name: latch, dest: Out, expression: 'A', enable: 'GRT(B,0)', trigger: rising, period: 10ms}
  - {name: input, type: DINT, expression: 'B', period: 10ms}`)
	p.set("A", 20)
	p.await(page{"mapping_value" + of("input"): 0, valueIn("Out", "latch"): absent})
	for _, condition := range []int32{1, 0} {
		p.set("B", condition)
		p.await(page{"mapping_value" + of("input"): float64(condition), valueIn("Out", "latch"): 20})
	}
}
