package gateway

import (
	"cptgw/gateway/internal/engine"
	"cptgw/logix"
)

// Evidence is what the comparisons of a mapping in shadow have shown so far.
type Evidence struct {
	Lowest, Highest logix.Value // the range of the results compared; unset until one of them is a number
	Distinct        int         // different results compared
	DistinctAgreed  int         // different results on which it agreed
	// ValidSeen means that the mapping's valid tag was true while it agreed.
	// Only a gateway sets that tag, so another gateway may have written Dest.
	ValidSeen bool

	Inexact   bool   // some agreement was only as close as the values' movement allows
	InDoubt   bool   // the agreements may be chance, or result and Dest have been unequal since
	Undecided bool   // it has gone without agreeing for longer than a right formula would
	HeldBy    string // the key, such as max, that would have held a result; such results are not in DistinctAgreed
	// StrayFrom and StrayTo are set if the latest difference is a change of Dest for which no mapping acted.
	StrayFrom, StrayTo logix.Value
}

func evidenceOf(c *engine.Comparison) Evidence {
	return Evidence{
		Lowest: c.Lowest, Highest: c.Highest, Distinct: len(c.Results), DistinctAgreed: len(c.Matched), ValidSeen: c.ValidSeen,
		Inexact: c.Inexact, InDoubt: c.InDoubt(), Undecided: c.IsUndecided(), HeldBy: c.HeldBy, StrayFrom: c.Stray.From, StrayTo: c.Stray.To,
	}
}
