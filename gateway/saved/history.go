package saved

import (
	"time"

	"cptgw/logix"
	"cptgw/mapping"
)

// Tally is the memory of a mapping with over_time.
type Tally struct {
	Key string
	History
	Stored   logix.Value // what Dest was last known to hold
	Sent     logix.Value // a write that may have arrived since
	Previous logix.Value // what the previous tag was last known to hold
	GoesOn   bool        // the gateway was still at work on it, so Dest may have a later result
	// NewSpans is how many of the last Spans are new since the change before, so that a store need write only those.
	NewSpans int
}

// History is all that a result over time knows of the past. Its times count from
// the Unix epoch, and 0 stands for never. Package overtime has the rules.
type History struct {
	Aggregate mapping.Aggregate
	Lineage   Lineage
	Period    time.Duration

	At             time.Duration // of the last sample
	Input          float64       // the value of that sample
	IsPaused       bool          // enable was false at that sample, so it has no value
	IsOfOldFormula bool          // that sample came from a formula that has since been changed

	Sum                     // since the last reset or preset
	Since     time.Duration // when that was
	CountedTo time.Duration // At, or a later reset or preset
	FlawedAt  time.Duration // the end of the latest time that Gap is about

	// Spans tile a window, oldest first, and Open follows them up to At. A span in the list never changes, so it may be shared.
	Spans     []Span
	Open      Span
	SpanCount uint64 // how many have joined the list in this process

	Closing    Closing
	Scheduled  time.Duration // the Unix time up to which the times of reset_at have been served
	ResetSeen  time.Duration // when the reset condition was last known
	IsResetLow bool
}

// Lineage holds fingerprints of the formulas behind a history. When one changes, a step in the input may come from the formula and
// not from the plant.
type Lineage struct {
	Near  uint64 // its expression, and the mappings that give that its operands in the same tick
	Far   uint64 // the other mappings that it rests on, whose new results may come at any time
	Reset uint64 // its reset condition
}

// Sum is what has been gathered between two resets.
type Sum struct {
	Amount  float64       // a total, a sum of rises, a mean or an extreme
	Covered time.Duration // the time in a mean; above 0 once there is an extreme
	Gap     *Gap          // nil unless it is incomplete
}

// Span is a stretch of a window.
type Span struct {
	Length  time.Duration
	Level   float64 // the mean of the input or of its rate, or its extreme
	Covered float32 // the share of its length that had an input
	Tilt    float32 // the input's rise across it, if that is one straight line
}

// Closing is the result at the last reset.
type Closing struct {
	Sum
	At time.Duration // 0 before the first
	// From is the time up to which Sum has counted, until the next sample adds the rest up to At. It is then 0.
	From   time.Duration
	IsOwed bool // the previous tag has yet to get it
}
