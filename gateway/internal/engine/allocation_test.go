package engine_test

import (
	"testing"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/logix"
)

func TestSubscriptsThatStandStillCostNoAllocation(t *testing.T) {
	g := &rig{t: t, engine: engine.New(engine.Options{}), now: epoch}
	g.engine.SetTime(epoch)
	for _, line := range []string{
		"controller a has Level REAL, I DINT, Table DINT[4]",
		"mapping name: Inside, type: DINT, expression: 'Table[I]'",
		"mapping name: Outside, type: REAL, expression: 'Level + Table[I + 4]'",
		"start",
		"skip 500ms",
	} {
		g.obey(line)
	}
	scan, readings, level := g.plcs[0].controller.Scans[0], make([]logix.Reading, 0, 4), float32(0)
	allocations := testing.AllocsPerRun(10, func() {
		g.now, level = g.now+time.Second, level+1
		g.engine.SetTime(g.now)
		for request := scan.Step(engine.Answer{}); request.Kind == engine.Read; {
			readings = append(readings[:0], logix.Reading{Value: logix.Dint(0)}, logix.Reading{Value: logix.Real(level)})
			request = scan.Step(engine.Answer{Mode: logix.ModeRun, Readings: readings[:request.Count+len(request.Slots)]})
		}
	})
	if inside, outside := scan.Records[0], scan.Records[1]; allocations > 0 || inside.Evaluations < 10 || outside.State != engine.BadSource {
		t.Errorf("%v allocations in a cycle; Inside was computed %d times, and Outside is %v", allocations, inside.Evaluations, outside.State)
	}
}
