// Package mapping reads a configuration file into validated controllers and
// mappings that remember where in the file they were written.
//
// It checks all that the text alone can show, and does no network I/O. Tag names
// and types are checked later, against a controller or an export; [Mapping.Problem]
// points those findings into the file. The keys are in docs/configuration.md.
package mapping

import (
	"iter"
	"math/big"
	"slices"
	"strings"
	"time"

	"cptgw/expr"
	"cptgw/logix"
)

// AnyProject is the Project of a controller that may be written to whichever project is loaded.
const AnyProject = "*"

// DefaultMaxGap is the MaxGap of a mapping that sets none.
const DefaultMaxGap = 10 * time.Second

// Config is a valid configuration. Its parts are shared: treat them as read-only.
type Config struct {
	File        string
	Listen      string         // empty if not set
	Zone        *time.Location // time_zone, or else [time.Local]
	Library     *expr.Library  // the constants, functions and curves; nil if there are none
	Controllers []*Controller
	Mappings    []*Mapping // in file order
	Warnings    Problems
}

// Controller says how to reach one controller.
type Controller struct {
	Name                 string // unique, letter case ignored
	Address              string // host:port
	Route                logix.Route
	Family               logix.Family // 0 asks the controller
	Timeout              time.Duration
	Connections          int
	MaxRequestsPerSecond float64     // 0 for no limit
	Project              string      // write only while it is loaded; empty for the first one seen, or [AnyProject]
	Heartbeat            *logix.Path // nil for none
	Owner                *logix.Path // the DINT[8] through which gateways take turns; nil for none
	PlainReads           bool        // reads: plain

	places places
}

// Mapping is one CPT instruction, with its rung condition and its write policy.
type Mapping struct {
	Name       string // unique, letter case ignored
	Controller *Controller
	Program    string           // the scope that is searched before the controller's
	Dest       *expr.Expression // one tag, perhaps with computed subscripts; nil if only exported
	Expression *expr.Expression
	Enable     *expr.Condition // nil for always
	Period     time.Duration
	MaxGap     time.Duration // the longest gap whose missed ticks are made up; 0 for none
	// OnBad is the number to write while a source is bad, as the user spelled it,
	// for [logix.ParseValue] with Dest's type. Empty holds Dest.
	OnBad              string
	Min, Max, Deadband *big.Rat    // nil if not set
	Valid              *logix.Path // nil for none
	Description, Unit  string      // for people only; a description may have several lines
	Review             []string    // the doubts that a person must settle; a mapping that has any never writes
	Labels             []Label     // sorted by name
	OverTime           *OverTime   // nil without over_time
	Closes             *Mapping    // the mapping whose [OverTime.Previous] this is; else nil
	Type               logix.Type  // the result's type if there is no Dest; with a Dest, the type that it must have, or 0 for any
	Rising             bool        // trigger: rising
	Shadow             bool        // mode: shadow
	WriteFaults        bool        // on_fault: write
	WriteOverflows     bool        // on_overflow: write
	IgnoreIOFaults     bool        // on_io_fault: ignore
	SkipGaps           bool        // on_gap: skip
	IsNamed            bool        // it has no Dest, and another mapping reads its result as $Name

	Index int // in Config.Mappings; Equal and Digest ignore it

	places places
	names  *dollarNames // the constants and results of its file; nil if there are none
}

// Named returns the mapping whose result an operand of m reads as $Name. It returns nil if the operand is a tag.
func (m *Mapping) Named(operand expr.Operand) *Mapping {
	if name := operand.Result(); name != "" && m.names != nil {
		return m.names.results[strings.ToLower(name)]
	}
	return nil
}

// WithPrevious yields the mappings, each followed by its [OverTime.Previous] if it has one. Together, their Dests are
// all the tags that get a result.
func WithPrevious(mappings []*Mapping) iter.Seq[*Mapping] {
	return func(yield func(*Mapping) bool) {
		for _, m := range mappings {
			if !yield(m) || m.previous() != nil && !yield(m.previous()) {
				return
			}
		}
	}
}

// NamesProject reports whether Project is the name of one project.
func (c *Controller) NamesProject() bool { return c.Project != "" && c.Project != AnyProject }

// Equal reports whether two controllers have the same settings, wherever they stand in a file.
func (c *Controller) Equal(o *Controller) bool {
	return c.Name == o.Name && strings.EqualFold(c.Address, o.Address) && slices.Equal(c.Route, o.Route) &&
		c.Family == o.Family && c.Timeout == o.Timeout && c.Connections == o.Connections &&
		c.MaxRequestsPerSecond == o.MaxRequestsPerSecond && c.Project == o.Project && c.PlainReads == o.PlainReads &&
		bothOrNeither(c.Heartbeat, o.Heartbeat, samePath) && bothOrNeither(c.Owner, o.Owner, samePath)
}

// Equal reports whether two mappings have the same settings, wherever they stand
// in a file. Controllers are compared by name, and expressions by their text, the
// definitions that they use, and the type and controller of each result that they read.
func (m *Mapping) Equal(o *Mapping) bool {
	return m.Name == o.Name && bothOrNeither(m.Controller, o.Controller, sameName) && strings.EqualFold(m.Program, o.Program) &&
		bothOrNeither(m.Dest, o.Dest, sameText) && bothOrNeither(m.Expression, o.Expression, sameText) &&
		bothOrNeither(m.Enable, o.Enable, sameText) && bothOrNeither(m.Valid, o.Valid, samePath) &&
		bothOrNeither(m.Min, o.Min, sameNumber) && bothOrNeither(m.Max, o.Max, sameNumber) &&
		bothOrNeither(m.Deadband, o.Deadband, sameNumber) && m.Type == o.Type && m.Period == o.Period &&
		m.OnBad == o.OnBad && m.Rising == o.Rising && m.Shadow == o.Shadow && m.WriteFaults == o.WriteFaults &&
		m.WriteOverflows == o.WriteOverflows && m.IgnoreIOFaults == o.IgnoreIOFaults && m.SkipGaps == o.SkipGaps && m.MaxGap == o.MaxGap &&
		m.Description == o.Description && m.Unit == o.Unit && slices.Equal(m.Review, o.Review) &&
		slices.Equal(m.Labels, o.Labels) && bothOrNeither(m.OverTime, o.OverTime, (*OverTime).equal) &&
		m.IsNamed == o.IsNamed && m.readsSameResults(o)
}

// bothOrNeither reports whether a and b are both nil, or are both set and the same.
func bothOrNeither[T any](a, b *T, same func(a, b *T) bool) bool {
	return a == b || a != nil && b != nil && same(a, b)
}

func sameName(a, b *Controller) bool { return strings.EqualFold(a.Name, b.Name) }
func samePath(a, b *logix.Path) bool { return a.Key() == b.Key() }
func sameNumber(a, b *big.Rat) bool  { return a.Cmp(b) == 0 }

func sameText[T formula](a, b T) bool {
	return a.String() == b.String() && a.Definitions() == b.Definitions()
}
