package desk

import (
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/logix"
)

// runner carries out the requests of one scan.
type runner struct {
	scan    *engine.Scan
	project Project
	plan    *plan.Scan
	tags    []Tag // by slot of plan

	isWoken     bool
	sleepsUntil engine.Time // 0 if it sleeps until something wakes it
}

// ticksAt reports whether the scan has a tick at that time after the start. The heartbeat's own scan has none.
func (r *runner) ticksAt(sinceStart time.Duration) bool {
	return !r.scan.Task.IsPulse() && sinceStart%r.scan.Task.Period == 0
}

// run steps a scan until it sleeps.
func (d *Desk) run(r *runner) {
	var answer engine.Answer
	for {
		r.isWoken, r.sleepsUntil = false, 0
		request := r.scan.Step(answer)
		answer = engine.Answer{}
		switch request.Kind {
		case engine.Read:
			d.readings = r.read(&request, d.readings[:0])
			answer = engine.Answer{Readings: d.readings, Mode: logix.ModeRun, Requests: 1}
		case engine.Write:
			r.write(&request)
		case engine.Save: // nothing outlives a run
		case engine.Sleep, engine.Stop:
			r.sleepsUntil = request.Until
			d.takeNews()
			return
		}
	}
}

// findTags finds the memory of each slot that the runner has not met in this plan.
func (r *runner) findTags(request *engine.Request) {
	if r.plan != request.Plan {
		r.plan, r.tags = request.Plan, r.tags[:0]
	}
	for _, tag := range request.Tags[len(r.tags):] {
		r.tags = append(r.tags, r.project.Tag(tag.Path))
	}
}

func (r *runner) read(request *engine.Request, readings []logix.Reading) []logix.Reading {
	r.findTags(request)
	for _, at := range request.Slots {
		readings = append(readings, r.tags[at].Read())
	}
	for at := 0; request.Slots == nil && at < request.Count; at++ {
		readings = append(readings, r.tags[at].Read())
	}
	return readings
}

func (r *runner) write(request *engine.Request) {
	r.findTags(request)
	for i := range request.Orders {
		order := &request.Orders[i]
		tag := r.tags[order.Slot]
		if order.ReadFirst {
			order.Before = tag.Read().Value
		}
		tag.Write(order.New)
		order.Err = nil
	}
}
