package gateway

import (
	"cmp"
	"time"

	"cptgw/gateway/internal/engine"
	"cptgw/gateway/terms"
	"cptgw/logix"
	"cptgw/mapping"
)

// Write describes one write to one tag, for the audit log.
type Write struct {
	Time       time.Time
	Controller string
	Mapping    string // empty for valid and heartbeat
	Kind       string // result, fallback, valid or heartbeat
	Tag        logix.Path
	Old, New   logix.Value       // Old is as last read or written
	Operands   []Operand         // of a result; with OverTime, only of its last sample
	OverTime   mapping.Aggregate // 0 unless the mapping has over_time
	IsClosing  bool              // Tag is the mapping's previous tag, and New a closing value
	Result     terms.WriteResult
	Err        error
}

// HoldResults stops all writes except those that clear valid tags, until it is called with nil.
// The mappings show the reason. Controllers with an owner tag are handed over as in a drain.
// HoldResults returns at once, without waiting for the controllers.
func (g *Gateway) HoldResults(reason error) {
	g.lock()
	defer g.unlock()
	g.engine.Hold(reason)
	for _, l := range g.links {
		l.instructKeeper()
	}
}

func auditRecord(c *mapping.Controller, tags []logix.Tag, order *engine.Order) Write {
	record := Write{
		Time: time.Now(), Controller: c.Name, Kind: order.Purpose.String(), Tag: tags[order.Slot].Path,
		Old: order.Old, New: order.New, Result: order.Result(), Err: order.Err,
	}
	if order.Mapping == nil {
		return record
	}
	// A previous tag is written by a hidden mapping. The record names the user's mapping instead.
	m := cmp.Or(order.Mapping.Closes, order.Mapping)
	record.Mapping, record.IsClosing = m.Name, m != order.Mapping
	if m.OverTime != nil {
		record.OverTime = m.OverTime.Aggregate
	}
	if order.Operands != nil {
		record.Operands = pairOperands(order.Mapping.Expression.Operands(), order.Operands)
	}
	return record
}
