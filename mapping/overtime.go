package mapping

import (
	"slices"
	"strings"
	"time"

	"cptgw/expr"
)

// Aggregate is the value of over_time.
type Aggregate uint8

// The kinds of over_time. Their numbers are stored in the data folder and in digests, so a new kind goes at the end.
const (
	Total Aggregate = iota + 1
	Increase
	Rate
	Average
	Minimum
	Maximum
)

func (a Aggregate) String() string {
	return [...]string{"", "total", "increase", "rate", "average", "minimum", "maximum"}[a]
}

// Accumulates reports whether the result goes on from the value in Dest. For such a result, a write to Dest by ladder
// or an HMI is a preset.
func (a Aggregate) Accumulates() bool { return a == Total || a == Increase }

// OverTime makes a mapping's result a function of its expression's history.
type OverTime struct {
	Aggregate Aggregate
	Per       time.Duration   // the unit of time of a total's input, or of a rate
	Window    time.Duration   // 0 for since the last reset; a rate always has one
	Cutoff    float64         // a total's input counts as 0 at or below this; minus infinity for none
	Rollover  float64         // 0 for none
	Reset     *expr.Condition // nil for none
	ResetAt   []time.Duration // times of day, ascending
	Zone      *time.Location  // the zone of ResetAt
	// Previous is a hidden mapping that stands for writing the closing value to the previous tag, or nil if there is no
	// such tag. Its Dest is that tag, and its expression is 0. It has the name, controller, program, period and mode of
	// the mapping that it Closes. It is not in Config.Mappings.
	Previous *Mapping
}

func (o *OverTime) equal(p *OverTime) bool {
	return o.Aggregate == p.Aggregate && o.Per == p.Per && o.Window == p.Window && o.Cutoff == p.Cutoff && o.Rollover == p.Rollover &&
		bothOrNeither(o.Reset, p.Reset, sameText) && slices.Equal(o.ResetAt, p.ResetAt) && o.zoneName() == p.zoneName() &&
		bothOrNeither(o.Previous, p.Previous, func(a, b *Mapping) bool { return sameText(a.Dest, b.Dest) })
}

// zoneName returns "" if there is no reset_at, since the zone then makes no difference.
func (o *OverTime) zoneName() string {
	if len(o.ResetAt) == 0 {
		return ""
	}
	return strings.ToLower(o.Zone.String())
}

func (m *Mapping) previous() *Mapping {
	if m.OverTime == nil {
		return nil
	}
	return m.OverTime.Previous
}
