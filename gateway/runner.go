package gateway

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/logix"
)

// runner carries out the requests of one scan.
type runner struct {
	link  *link
	scan  *engine.Scan
	woken chan struct{}

	// These belong to the cycle under way.
	session *session
	write   writeFunc
	began   time.Time     // by the system's wall clock and its monotonic clock
	beganAt engine.Time   // by the engine's clock
	left    time.Duration // until the deadline of the current request
	batches *batches
}

// wake starts the scan's runner if it has none. It needs the lock.
func (l *link) wake(scan *engine.Scan) {
	if r := l.runners[scan]; r != nil {
		signal(r.woken)
	} else if io := l.io; io != nil && !l.closing {
		r = &runner{link: l, scan: scan, woken: make(chan struct{}, 1)}
		l.runners[scan] = r
		l.running.Go(func() { r.run(io) })
	}
}

// buffers are needed only while a request waits for its reply. Few scans wait at the same time, so they share a pool.
type buffers struct {
	readings []logix.Reading
	writes   []logix.Write
}

var idleBuffers = sync.Pool{New: func() any { return new(buffers) }}

func (r *runner) run(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var answer engine.Answer
	var lent *buffers
	for {
		request := r.step(answer)
		answer = engine.Answer{}
		if lent == nil {
			lent = idleBuffers.Get().(*buffers)
		}
		switch request.Kind {
		case engine.Read:
			answer = r.read(ctx, &request, lent)
		case engine.Write:
			answer.Err = r.send(ctx, &request, lent)
		case engine.Save:
			r.link.g.saver.saveNow(r.left)
		case engine.Stop:
			return
		case engine.Sleep:
			idleBuffers.Put(lent)
			lent = nil
			if request.Until == 0 {
				r.batches = nil // it has no plan to run
				<-r.woken
				continue
			}
			timer.Reset(r.left)
			select {
			case <-timer.C:
			case <-r.woken:
			}
		}
	}
}

// step gives the engine the answer to its last request, and returns its next request.
func (r *runner) step(answer engine.Answer) engine.Request {
	l := r.link
	l.g.lock()
	defer l.g.unlock()
	if answer.Err != nil && !errors.As(answer.Err, new(logix.UnfinishedRead)) {
		r.session.fail(answer.Err)
	}
	request := r.scan.Step(answer)
	now := l.g.clock.now()
	r.left = request.Until - now
	if request.Kind == engine.Stop {
		delete(l.runners, r.scan)
	} else if request.Begins {
		r.session, r.write, r.began, r.beganAt = l.session, l.owner.write, time.Now(), now
		if p := request.Plan; r.batches == nil || r.batches.plan != p {
			r.batches = cmp.Or(l.session.prepared[p], newBatches(p, l.session.driver))
			delete(l.session.prepared, p)
		}
	}
	return request
}

func (r *runner) read(ctx context.Context, request *engine.Request, b *buffers) (answer engine.Answer) {
	count := max(request.Count, len(request.Slots))
	b.readings = slices.Grow(b.readings[:0], count)[:count]
	answer.Readings = b.readings
	batch := r.batches.forRead(request)
	answer.Mode, answer.Err = batch.ReadBy(ctx, b.readings, r.notAfter(request))
	answer.Requests = batch.ReadRequests()
	return answer
}

// notAfter returns a request's deadline, counted from the start of the cycle. The result carries a
// wall-clock time as well as a monotonic one, since the monotonic clock may stop while a computer sleeps.
func (r *runner) notAfter(request *engine.Request) time.Time {
	if request.Until == 0 {
		return time.Time{}
	}
	return r.began.Add(request.Until - r.beganAt)
}

// send carries out the writes of a request. Dests with a computed subscript come last, in a batch of their own.
func (r *runner) send(ctx context.Context, request *engine.Request, b *buffers) (err error) {
	notAfter := r.notAfter(request)
	send := func(batch Batch, orders []engine.Order, index func(int) int) {
		b.writes = slices.Grow(b.writes[:0], len(orders))[:len(orders)]
		for i := range orders {
			w := &b.writes[i]
			w.Index, w.Value, w.ReadFirst, w.Err, w.Before = index(i), orders[i].New, orders[i].ReadFirst, logix.ErrNotSent, logix.Reading{}
		}
		if r.write != nil {
			err = r.write(ctx, batch, b.writes, notAfter)
		} else {
			err = batch.Write(ctx, b.writes, notAfter)
		}
		for i := range orders {
			orders[i].Err, orders[i].Before = b.writes[i].Err, b.writes[i].Before.Value
		}
	}
	orders := request.Orders
	count, _ := slices.BinarySearchFunc(orders, len(request.Plan.Tags), func(o engine.Order, fixed int) int { return int(o.Slot) - fixed })
	if fixed := orders[:count]; len(fixed) > 0 {
		send(r.batches.forFixedWrites(), fixed, func(i int) int { return int(fixed[i].Slot - r.batches.firstWritable) })
	}
	if elements := orders[count:]; len(elements) > 0 && err == nil {
		send(r.batches.forElementWrites(request.Tags, elements), elements, func(i int) int { return i })
	}
	if report := r.link.g.options.OnWrite; report != nil {
		for i := range orders {
			report(auditRecord(r.link.config, request.Tags, &orders[i]))
		}
	}
	return err
}
