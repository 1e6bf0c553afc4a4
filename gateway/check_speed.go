package gateway

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"cptgw/cip"
	"cptgw/gateway/internal/forecast"
	"cptgw/logix"
	"cptgw/mapping"
)

// Speed is what a controller's answers cost.
type Speed = forecast.Speed

// publishedSpeed returns a fit to published measurements; docs/performance.md has the sources.
func publishedSpeed(family logix.Family) Speed {
	if family == logix.Family5570 {
		return Speed{Request: 3 * time.Millisecond, Service: 130 * time.Microsecond}
	}
	return Speed{Request: 2200 * time.Microsecond, Service: 50 * time.Microsecond}
}

// estimate is a measured time, with its standard error.
type estimate struct{ mean, standardError time.Duration }

// measure repeats a trial three to nine times, and stops early once that has taken a second. It ignores the times that are far above
// the median.
func measure(trial func() (time.Duration, error)) (estimate, error) {
	const fewest, most, patience = 3, 9, time.Second
	var times []time.Duration
	for began := time.Now(); len(times) < fewest || len(times) < most && time.Since(began) < patience; {
		took, err := trial()
		if err != nil {
			return estimate{}, err
		}
		times = append(times, took)
	}
	slices.Sort(times)
	late := times[len(times)/2] * 3 / 2
	times = slices.DeleteFunc(times, func(took time.Duration) bool { return took > late })
	var sum time.Duration
	for _, took := range times {
		sum += took
	}
	count := float64(len(times))
	return estimate{sum / time.Duration(count), time.Duration(float64(times[len(times)-1]-times[0]) / math.Sqrt(10*count))}, nil
}

// replyTime is how long a request of one service takes, and how much of that time is spent on the network.
type replyTime struct {
	estimate
	wire time.Duration
}

// atOnce is how many requests are sent together to tell the wire from the CPU: their
// times on the wire overlap, and those in the CPU add up.
const atOnce = 3

// dialForTiming opens connections that neither connections nor max_requests_per_second hold back.
func dialForTiming(ctx context.Context, options *Options, c mapping.Controller) (Driver, error) {
	c.Connections, c.MaxRequestsPerSecond = atOnce, 0
	return new(dialer).dial(ctx, options, &c)
}

// timeReplies sends at most 36 small requests. The driver need not have loaded the project, and the tag need not exist, since a
// refusal takes as long as an answer.
func timeReplies(ctx context.Context, driver Driver) (*replyTime, error) {
	tag := logix.Path{Segments: []logix.Segment{{Name: "GW_Owner"}}}
	together := func(count int) (estimate, error) {
		return measure(func() (time.Duration, error) {
			began, errs := time.Now(), make([]error, count)
			inParallel(count, func(i int) { _, errs[i] = driver.ReadWords(ctx, tag) })
			return time.Since(began), cmp.Or(errs...)
		})
	}
	one, err := together(1)
	if err != nil {
		return nil, err
	}
	several, err := together(atOnce)
	if err != nil {
		return nil, err
	}
	wire := (atOnce*one.mean - several.mean) / (atOnce - 1)
	if wire <= atOnce*one.standardError+several.standardError { // it may be jitter
		wire = 0
	}
	return &replyTime{one, min(wire, one.mean)}, nil
}

// timeServices measures what each further service in a request costs, by reading many of the configured tags in one request.
func (s *subject) timeServices(ctx context.Context) (Speed, error) {
	reply, published := s.reply, publishedSpeed(s.project.Identity.Family)
	cpu := reply.mean - reply.wire
	// What the timing leaves in doubt is settled by the published proportion of a service to a request.
	service := cpu * published.Service / published.Reply()
	var pause time.Duration // so that no trial waits for the limit
	if limit := s.controller.MaxRequestsPerSecond; limit > 0 {
		pause = time.Duration(float64(time.Second) / limit)
	}
	if tags := s.fullestRequest(); len(tags) > 0 {
		var services int
		batch, readings := s.driver.NewBatch(tags), make([]logix.Reading, len(tags))
		full, err := measure(func() (took time.Duration, err error) {
			sleep(ctx, pause)
			took, services = s.stopwatch.time(func() { _, err = batch.ReadBy(ctx, readings, time.Time{}) })
			return took, err
		})
		if err != nil {
			return Speed{}, err
		}
		if further := time.Duration(services - 1); further > 0 {
			more, margin := full.mean-reply.mean, max(full.standardError, reply.standardError)
			service = min(max(service, (more-margin)/further), max(more+margin, 0)/further)
		}
	}
	return Speed{Request: max(cpu-service, 0), Service: service, Wire: reply.wire}, nil
}

// fullestRequest returns the tags that put the most services into one request. Neighbours
// may share a service, so it tries tags that lie further and further apart.
func (s *subject) fullestRequest() (best []logix.Tag) {
	const most = 200
	var all []logix.Tag
	for _, p := range s.plan.Scans {
		all = append(all, p.Tags...)
	}
	mostServices, fewest := 0, s.readTraffic(all[:min(len(all), 1)]).Requests // the check may need some of its own
	for stride := 1; stride <= len(all) && mostServices < most; stride *= 2 {
		var tags []logix.Tag
		for i := 0; i < len(all) && len(tags) < most; i += stride {
			tags = append(tags, all[i])
		}
		for len(tags) > 1 && s.readTraffic(tags).Requests > fewest {
			tags = tags[:len(tags)*3/4]
		}
		if services := s.readTraffic(tags).Services; services > mostServices {
			best, mostServices = tags, services
		}
	}
	return best
}

// stopwatch times only the first request of a read. With reads: plain, further requests follow that check the project and the mode.
type stopwatch struct{ first atomic.Pointer[answered] }

type answered struct {
	at       time.Time
	services int
}

func (w *stopwatch) note(t cip.Traffic) {
	w.first.CompareAndSwap(nil, &answered{time.Now(), t.Services})
}

func (w *stopwatch) time(read func()) (took time.Duration, services int) {
	w.first.Store(nil)
	began := time.Now()
	read()
	if first := w.first.Load(); first != nil {
		return first.at.Sub(began), first.services
	}
	return 0, 0
}
