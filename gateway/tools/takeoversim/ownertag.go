package takeoversim

import (
	"time"

	"cptgw/gateway/internal/lease"
)

// useOwnerTag performs a Read, a Mark, a Write or a Swap.
func (p *process) useOwnerTag(t *thread, step lease.Step) lease.Result {
	w, c := p.world, &p.world.controller
	var found lease.Result
	read := func() {
		found = lease.Result{Words: c.ownerTag, Running: c.running, Changed: c.project != p.project, Serial: c.serial, Together: true}
	}
	write := func() { c.previous, c.ownerTag = c.ownerTag, step.Words }
	line, notAfter := p.conns[step.Conn], func() time.Time { return step.Until }
	outcome := lease.Broken
	switch {
	case step.Action == lease.Write:
		return lease.Result{Outcome: p.request(t, line, ownerWrite, notAfter, write)}
	case step.Action == lease.Swap:
		outcome = p.request(t, line, ownerWrite, notAfter, read, write)
	case step.Action == lease.Mark:
		outcome = p.request(t, line, ownerRead, nil, read, func() { w.mark(step.Bits) })
	case step.Conn != lease.Ordinary:
		outcome = p.request(t, line, ownerRead, nil, read)
	case t.exchange(p.client, nil, ownerRead, read):
		outcome = lease.Succeeded
	}
	if outcome != lease.Succeeded {
		return lease.Result{Outcome: outcome, Together: true}
	}
	for _, scans := range p.scans {
		scans.polled(found.Running)
	}
	return found
}

func (w *world) mark(bits uint32) {
	tag := &w.controller.ownerTag
	before, _ := tag.Record()
	tag[0] &^= int32(bits)
	if after, isRecord := tag.Record(); after != before || !isRecord {
		w.fail("a mark changed the record")
	}
	if before == (lease.Record{}) || before.Released {
		w.report.reached[lateMark]++
	}
}
