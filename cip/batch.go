package cip

import (
	"cptgw/internal/base/wire"
	"cptgw/logix"
)

// Batch is a set of tags that are read, or written, together. It encodes its
// requests on first use, and allocates nothing after that while all is well.
// One goroutine may use it at a time.
type Batch struct {
	client   *Client
	project  *project
	tags     []logix.Tag
	priority priority

	methods []readMethod // for each tag; nil until a read is refused
	reads   *readPlan
	writes  *writePlan
}

// NewBatch makes a batch of atomic tags or bits, with no I/O. The tags come
// from Lookup since the last Load, and may have been given other subscripts
// within their bounds. The batch keeps the slice: do not change it.
func (c *Client) NewBatch(tags []logix.Tag) *Batch {
	return &Batch{client: c, project: c.project.Load(), tags: tags}
}

// GoAhead makes the batch's requests go before those of other batches, though after
// those that keep a lease. They still count against [Config.MaxRequestsPerSecond].
// It is for a small batch: a large one would keep the others waiting.
func (b *Batch) GoAhead() { b.priority = ahead }

// PrepareReads encodes the requests of a Read now, so that the first Read is no slower than later ones.
func (b *Batch) PrepareReads() {
	if b.project != nil && b.reads == nil {
		b.reads = planReads(b.project, b.tags, b.methods)
	}
}

// PrepareWrites encodes the paths of a Write now, so that the first Write is no slower than later ones.
func (b *Batch) PrepareWrites() {
	if b.project != nil && b.writes == nil {
		b.writes = planWrites(b.project, b.tags)
	}
}

// Traffic returns the load of one Read, including the check, and of one Write of every tag. It assumes
// that nothing is refused.
func (b *Batch) Traffic() (read, write Traffic) {
	if b.project == nil {
		return EstimateTraffic(b.tags, b.client.config.Plain)
	}
	plan := b.reads
	if plan == nil {
		plan = planReads(b.project, b.tags, b.methods)
	}
	return plan.traffic, b.WriteTraffic(nil)
}

// WriteTraffic returns the load of one Write of every tag, in which tag i has
// [logix.Write.ReadFirst] if readFirst[i] is true. The slice may be short, or nil.
func (b *Batch) WriteTraffic(readFirst []bool) Traffic {
	if b.project == nil {
		return EstimateWriteTraffic(b.tags, b.client.config.Plain, readFirst)
	}
	return planWrites(b.project, b.tags).trafficOfAll(readFirst)
}

// EstimateTraffic is [Batch.Traffic] without a connection, for a controller with current firmware. It
// does not know the layout of structures, so it counts their members one by one. Plain is
// [Config.Plain].
func EstimateTraffic(tags []logix.Tag, plain bool) (read, write Traffic) {
	return (&Batch{project: usualProject(plain), tags: tags}).Traffic()
}

// EstimateWriteTraffic is [Batch.WriteTraffic] without a connection, as [EstimateTraffic] is for Traffic.
func EstimateWriteTraffic(tags []logix.Tag, plain bool, readFirst []bool) Traffic {
	return planWrites(usualProject(plain), tags).trafficOfAll(readFirst)
}

func usualProject(plain bool) *project {
	const usualStampSize, usualIdentitySize = 38, 48
	return &project{isEstimate: true, guards: new(Guards), abilities: abilities{
		size: wire.LargeConnectionSize - wire.SequenceSize, isLogix: true, batching: true, plain: plain, checkAlone: plain,
		stamp: make([]byte, usualStampSize), identityRequest: identityRequest, identitySize: usualIdentitySize,
	}}
}
