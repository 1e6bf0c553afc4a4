package forecast

import (
	"math"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/engine"
)

// player sends the requests of one scan, lap after lap, at the times when the engine would. Its times count from the start
// of the play.
type player struct {
	Scan
	speed            Speed
	reading, writing *route

	origin     time.Duration // its ticks are whole periods after this time
	dueAt      time.Duration // when its next cycle is due
	waitsUntil time.Duration // the latest time until which that cycle waits for the controller's rest

	part       int
	requests   []request     // the requests that remain of the current cycle; empty between cycles
	beganAt    time.Duration // when the current cycle began
	answeredAt time.Duration // when its latest request was answered; beganAt before the first

	lapBegan, readBackAt time.Duration
	keptAt               time.Duration // when a lap last fitted into the period
	isBehind             bool

	laps int // how many laps have ended
	// The lap under way, the first lap, the last that ended, and the sum of all that ended after the first.
	lap, first, last, later lap
}

// lap holds the times of one lap. Its cost is the time that it takes of the controller's CPU.
type lap struct{ work, interval, cost time.Duration }

type request struct {
	route             *route
	cost, longestBusy time.Duration
	isLarge           bool
	waits             bool // it is sent only when all requests before it have been answered
}

func (p *player) beginCycle(at time.Duration) {
	if p.part == 0 {
		p.beginLap(at)
	}
	c, readsBack := &p.Parts[p.part], p.readBackAt == p.lapBegan
	p.beganAt, p.answeredAt = at, at
	if readsBack {
		p.addRead(c.ReadBack(p.last.work, p.last.interval))
	} else {
		p.addRead(c.Sources)
	}
	p.addRead(c.Elements)
	for _, write := range c.Writes {
		p.add(write, p.writing)
	}
	if p.laps == 0 {
		p.add(c.Valids, p.writing)
	}
	if readsBack && !c.CarriesBeat || p.laps == 0 {
		p.add(c.Beat, p.writing)
	}
}

func (p *player) beginLap(at time.Duration) {
	if p.laps > 0 {
		p.last.interval = at - p.lapBegan
	}
	if p.laps > 1 {
		p.later.interval += p.last.interval
	}
	everySecond := time.Duration(engine.ReadBackEvery(p.Period)) * p.Period
	p.lapBegan = at
	if p.laps == 0 || at-p.readBackAt > everySecond-max(p.Period, p.last.interval)/2 {
		p.readBackAt = at
	}
}

// addRead makes the last request of a read wait, since that request checks that the others were answered from the same
// project.
func (p *player) addRead(t cip.Traffic) {
	p.add(t, p.reading)
	if t.Requests > 0 {
		p.requests[len(p.requests)-1].waits = true
	}
}

func (p *player) add(t cip.Traffic, via *route) {
	const small = 128 // bytes; the client never holds back a request this small
	cost := p.speed.cost(t)
	for i := range t.Requests {
		p.requests = append(p.requests, request{via, cost / time.Duration(t.Requests), engine.LongestBusy(1, t.Services/t.Requests), t.BytesSent > small*t.Requests, i == 0})
	}
	p.lap.cost += cost
}

// take records the answer to the player's next request.
func (p *player) take(answeredAt time.Duration) {
	p.requests, p.answeredAt = p.requests[1:], answeredAt
	if len(p.requests) > 0 {
		return
	}
	work := answeredAt - p.beganAt
	p.lap.work, p.dueAt, p.waitsUntil = p.lap.work+work, answeredAt, 0
	p.part = (p.part + 1) % len(p.Parts)
	if p.part == 0 {
		p.endLap()
	}
	if p.isBehind {
		p.waitsUntil = answeredAt + engine.MostPatience*work
	}
}

func (p *player) endLap() {
	if p.lap.work <= p.Period {
		p.keptAt = p.answeredAt
	}
	sinceKept := p.lapBegan - p.keptAt
	if p.keptAt == 0 {
		sinceKept = math.MaxInt64
	}
	p.isBehind = engine.IsBehind(p.Period, p.lap.work, sinceKept) && !p.IsPulse
	if p.isBehind || p.IsPulse {
		p.dueAt = max(p.dueAt, p.tickAfter(p.lapBegan))
	} else { // a lap that runs past a tick skips that tick
		p.dueAt = p.tickAfter(p.answeredAt)
	}
	p.laps++
	if p.laps == 1 {
		p.first = p.lap
	} else {
		p.later.work, p.later.cost = p.later.work+p.lap.work, p.later.cost+p.lap.cost
	}
	p.last, p.lap = p.lap, lap{}
}

func (p *player) tickAfter(at time.Duration) time.Duration {
	return p.origin + (at - p.origin).Truncate(p.Period) + p.Period
}

// average returns the average lap, and its share of the controller's time. It leaves out the first lap, which reads and
// writes everything, unless that is the only lap.
func (p *player) average() (_ Outcome, busy float64) {
	mean := lap{p.first.work, engine.Interval(p.Period, p.first.work), p.first.cost}
	if laps := time.Duration(p.laps - 1); laps > 0 {
		if p.part == 0 && len(p.requests) == 0 { // the last interval is still open
			p.beginLap(max(p.dueAt, p.lapBegan+engine.Interval(p.Period, p.last.work)))
		}
		mean = lap{p.later.work / laps, p.later.interval / laps, p.later.cost / laps}
	}
	for _, c := range p.Parts {
		mean.cost += (p.Period - 1) / engine.LongestUnchecked * p.speed.cost(c.Check)
	}
	return Outcome{mean.work, mean.interval, p.first.work}, float64(mean.cost) / float64(mean.interval)
}
