package commission

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cptgw/expr"
	"cptgw/gateway"
	"cptgw/gateway/terms"
	"cptgw/internal/base/text"
	"cptgw/mapping"
)

// resultsForProof is three because a wrong formula can meet the right one at two points, as x*x meets x at 0 and 1.
const resultsForProof = 3

// Evidence says how much the comparisons of a mapping in shadow have shown. Its
// members stand beside the mapping's name, both in verify --json and in
// /api/v1/status, and promote reads them back. Its text is printable.
type Evidence struct {
	Proven         bool   `json:"proven"`
	NotProven      string `json:"not_proven,omitempty"` // why it is not proven
	Caution        string `json:"caution,omitempty"`    // set if a gateway that cannot be seen may be writing Dest
	EverDiffered   bool   `json:"ever_differed,omitempty"`
	InDoubt        bool   `json:"in_doubt,omitempty"` // it was unequal, and timing may not explain that
	HeldBy         string `json:"held_by,omitempty"`  // the key that would have held a result, had the mapping written
	Lowest         string `json:"lowest,omitempty"`
	Highest        string `json:"highest,omitempty"`
	Distinct       string `json:"distinct"`        // different results seen, up to a cap
	DistinctAgreed string `json:"distinct_agreed"` // those on which Dest agreed
	Digest         string `json:"digest"`          // see [Digest]
}

// Summary gives, for example, "3 different results, from 0 to 125".
func (e Evidence) Summary() string {
	switch e.Distinct {
	case "", "0":
		return "no result"
	case "1":
		return "1 result, " + cmp.Or(e.Lowest, "NaN") // a NaN is counted as a result, but is never the lowest
	case strconv.Itoa(terms.MostDistinct):
		e.Distinct += " or more"
	}
	return fmt.Sprintf("%s different results, from %s to %s", e.Distinct, e.Lowest, e.Highest)
}

// Judge decides what the comparisons in one [gateway.Status] prove.
type Judge struct {
	controllers     Controllers
	hasOtherGateway map[string]bool // whether a running gateway writes to the controller, by its name in lower case
}

// NewJudge takes the controllers of the status whose mappings are to be judged.
func NewJudge(statuses []gateway.ControllerStatus) Judge {
	j := Judge{Controllers{}, map[string]bool{}}
	for _, c := range statuses {
		name := strings.ToLower(c.Controller.Name)
		// A partner with the same mappings writes nothing that this gateway has in shadow.
		isPartner := c.Ownership.Paired && !c.Ownership.ConfigDiffers
		j.controllers[name], j.hasOtherGateway[name] = c.Controller, !c.RivalAt.IsZero() && !isPartner
	}
	return j
}

// Evidence returns what has been shown of one mapping.
func (j Judge) Evidence(m *gateway.MappingStatus) Evidence {
	e := Evidence{
		NotProven: j.whyNotProven(m), EverDiffered: m.Differed > 0, InDoubt: m.Evidence.InDoubt, HeldBy: m.Evidence.HeldBy, Digest: j.controllers.Digest(m.Mapping),
		Lowest: m.Evidence.Lowest.String(), Highest: m.Evidence.Highest.String(),
		Distinct: strconv.Itoa(m.Evidence.Distinct), DistinctAgreed: strconv.Itoa(m.Evidence.DistinctAgreed),
	}
	e.Proven = e.NotProven == ""
	if c := m.Mapping.Controller; m.Agreed > 0 && !m.Mapping.Shadow && c.Heartbeat == nil && c.Owner == nil {
		e.Caution = "its mode is write, and with no heartbeat a running gateway cannot be seen; agreeing with a gateway's own writes proves nothing"
	}
	return e
}

// whyNotProven returns "" for a mapping that is proven.
func (j Judge) whyNotProven(m *gateway.MappingStatus) string {
	if !m.Shadow && m.Mapping.Dest != nil {
		return "the gateway writes it, so nothing is compared"
	}
	switch verdict, why := verdictOn(m); {
	case verdict == Differs:
		return "it differed " + why
	case verdict != Agrees:
		return string(verdict) + ": " + why
	case j.hasOtherGateway[strings.ToLower(m.Mapping.Controller.Name)]:
		return "a running gateway writes to this controller, and agreeing with its own writes proves nothing"
	case m.Evidence.ValidSeen:
		return "its valid tag was true, and agreeing with a gateway's own writes proves nothing; if none is running, clear that tag"
	case m.Evidence.Distinct == 0: // the gateway counts no result on such a Dest
		return "another mapping writes its Dest, and agreeing with the gateway's own writes proves nothing"
	case readsItsDest(m.Mapping):
		// Total + Flow * 9999 agrees at every total at which Flow is 0.
		return "it reads its own Dest, as a total does, so it agrees only while it stands still"
	case m.Evidence.DistinctAgreed >= resultsForProof, m.Evidence.DistinctAgreed > 0 && len(m.Mapping.Expression.Operands()) == 0:
		return ""
	case m.Evidence.HeldBy != "":
		return fmt.Sprintf("%[1]s would hold its results, and a result that is not written proves nothing; check %[1]s and the sources", m.Evidence.HeldBy)
	case m.Evidence.Distinct == 1:
		return "its only result was " + cmp.Or(m.Evidence.Lowest.String(), "NaN")
	}
	return fmt.Sprintf("it agreed on only %s, and proof takes %d", text.Count(m.Evidence.DistinctAgreed, "different result"), resultsForProof)
}

// Controllers holds the controllers of a configuration by their names in lower case.
type Controllers map[string]*mapping.Controller

// ControllersOf indexes the controllers of a configuration.
func ControllersOf(config *mapping.Config) Controllers {
	controllers := Controllers{}
	for _, c := range config.Controllers {
		controllers[strings.ToLower(c.Name)] = c
	}
	return controllers
}

// Digest returns a hash of all that decides which value m gives to which tag: its formula, its condition, its limits,
// the controllers and definitions that it uses, and the same for each result that it reads as $Name. Evidence counts
// only while the digest is the same. The name, description, period, mode and valid tag are not part of it.
func (cs Controllers) Digest(m *mapping.Mapping) string {
	parts, seen := cs.digestInput(m), map[*mapping.Mapping]bool{m: true}
	for readers := []*mapping.Mapping{m}; len(readers) > 0; readers = readers[1:] {
		for operand := range readers[0].Sources() {
			if named := readers[0].Named(operand); named != nil && !seen[named] {
				seen[named], readers, parts = true, append(readers, named), append(parts, cs.digestInput(named)...)
			}
		}
	}
	sum := sha256.Sum256(parts)
	return hex.EncodeToString(sum[:12])
}

// digestInput returns the text that Digest hashes for one mapping.
func (cs Controllers) digestInput(m *mapping.Mapping) []byte {
	var (
		dest, enable string
		operands     = [3][]expr.Operand{m.Expression.Operands()}
		used         = []*mapping.Controller{m.Controller}
	)
	if m.Dest != nil {
		dest, operands[1] = m.Dest.String(), m.Dest.Operands()
	}
	if m.Enable != nil {
		enable, operands[2] = m.Enable.String(), m.Enable.Operands()
	}
	for _, operand := range slices.Concat(operands[:]...) {
		if c := cs[strings.ToLower(operand.Controller)]; c != nil {
			used = append(used, c)
		}
	}
	// Stored evidence holds digests, so a change here voids it.
	parts := fmt.Appendf(nil, "%q %q %q %q %t %q %q %t %v %v %v", strings.ToLower(m.Program), dest, m.Expression.String(), enable,
		m.Rising, m.Type, m.OnBad, m.WriteFaults, m.Min, m.Max, m.Deadband)
	for _, c := range used {
		parts = fmt.Appendf(parts, " %q %q %q", strings.ToLower(c.Address), c.Route, c.Family)
	}
	if m.WriteOverflows || m.IgnoreIOFaults || m.SkipGaps || m.MaxGap != mapping.DefaultMaxGap { // left out at their defaults, so that evidence from releases without these keys still counts
		parts = fmt.Appendf(parts, " %t %t %t %d", m.WriteOverflows, m.IgnoreIOFaults, m.SkipGaps, m.MaxGap)
	}
	if definitions := m.Definitions(); definitions != 0 {
		parts = fmt.Appendf(parts, " definitions %d", definitions)
	}
	if m.OverTime != nil {
		for _, key := range []string{"over_time", "per", "window", "cutoff", "rollover", "reset", "reset_at", "previous"} {
			parts = fmt.Appendf(parts, " %q", m.Setting(key))
		}
	}
	return parts
}
