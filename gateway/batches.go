package gateway

import (
	"slices"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/internal/plan"
	"cptgw/logix"
)

// batches keeps the encoded requests of one scan, so that a cycle does not encode them again.
// Each is made when it is first needed.
type batches struct {
	plan   *plan.Scan
	driver Driver

	// A cycle's first read is either the plan's first so many slots, or a selection of slots.
	leading          map[int]Batch // by the number of slots
	selectedSources  cachedBatch   // a selection without the Dests
	selectedReadBack cachedBatch   // a selection that also reads Dests back
	// A cycle may read again, as for the element that a computed subscript leads to.
	further      []cachedBatch // in the order of those reads
	furtherReads int           // in this cycle so far

	firstWritable plan.Slot
	writable      Batch       // the plan's slots from firstWritable on
	elements      cachedBatch // for Dests with a computed subscript
	elementSlots  []plan.Slot // reused by each write of those
}

// cachedBatch is a batch that is kept for as long as the same slots are asked for.
type cachedBatch struct {
	slots []plan.Slot
	batch Batch
}

func newBatches(p *plan.Scan, driver Driver) *batches {
	b := &batches{plan: p, driver: driver, leading: map[int]Batch{}, firstWritable: plan.Slot(len(p.Tags))}
	if p.HasElements { // a subscript may lead to any slot
		b.firstWritable = 0
	} else if len(p.Written) > 0 {
		b.firstWritable = p.Written[0]
	}
	return b
}

// prepareBatches encodes the first requests of a new plan while the old plan still runs.
// For 100,000 mappings that takes half a second, which would otherwise delay a scan.
func prepareBatches(bound *plan.Plan, driver Driver) map[*plan.Scan]*batches {
	prepared := map[*plan.Scan]*batches{}
	for _, p := range bound.Scans {
		prepared[p] = newBatches(p, driver)
		prepared[p].forRead(&engine.Request{Count: len(p.Tags)}).PrepareReads()
		prepared[p].forFixedWrites().PrepareWrites()
	}
	return prepared
}

// newBatch gives priority to a scan that has nothing but the heartbeat, so that slow scans cannot delay it.
func (b *batches) newBatch(tags []logix.Tag) Batch {
	batch := b.driver.NewBatch(tags)
	if len(b.plan.Rungs)+len(b.plan.Shared) == 0 {
		batch.GoAhead()
	}
	return batch
}

func (b *batches) batchFor(c *cachedBatch, all []logix.Tag, slots []plan.Slot) Batch {
	if c.batch == nil || !slices.Equal(c.slots, slots) {
		tags := make([]logix.Tag, len(slots))
		for i, at := range slots {
			tags[i] = all[at]
		}
		*c = cachedBatch{slices.Clone(slots), b.newBatch(tags)}
	}
	return c.batch
}

func (b *batches) forRead(request *engine.Request) Batch {
	if request.Begins {
		b.furtherReads = 0
	}
	switch count := request.Count; {
	case len(request.Slots) == 0:
		if b.leading[count] == nil {
			b.leading[count] = b.newBatch(b.plan.Tags[:count:count])
		}
		return b.leading[count]
	case request.ReadsBack:
		return b.batchFor(&b.selectedReadBack, request.Tags, request.Slots)
	case request.Begins && !request.OnlyChecks:
		return b.batchFor(&b.selectedSources, request.Tags, request.Slots)
	}
	if b.furtherReads++; b.furtherReads > len(b.further) {
		b.further = append(b.further, cachedBatch{})
	}
	return b.batchFor(&b.further[b.furtherReads-1], request.Tags, request.Slots)
}

func (b *batches) forFixedWrites() Batch {
	if p := b.plan; b.writable == nil {
		b.writable = b.newBatch(p.Tags[b.firstWritable:])
	}
	return b.writable
}

func (b *batches) forElementWrites(tags []logix.Tag, orders []engine.Order) Batch {
	b.elementSlots = b.elementSlots[:0]
	for _, order := range orders {
		b.elementSlots = append(b.elementSlots, order.Slot)
	}
	return b.batchFor(&b.elements, tags, b.elementSlots)
}
