package ladder

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"regexp"
	"strconv"
	"strings"
	"time"

	"cptgw/gateway"
	"cptgw/logix"
	"cptgw/mapping"
)

// preset returns how long the heartbeat may stand still. For a pair it is long enough that a takeover does not trip the watchdog.
func (t Target) preset() time.Duration {
	const alone = 3 * time.Second
	if t.Controller.Owner == nil {
		return alone
	}
	preset, _ := gateway.PairWatchdog(t.Controller.Timeout, t.Reply)
	return max(preset, t.Preset)
}

// renamingVersion is the first Studio 5000 with MOVE, NE and EQ for MOV, NEQ and EQU.
const renamingVersion = 36

// mnemonic chooses between the old and the new name of an instruction.
func (p *planner) mnemonic(before, since string) string {
	if p.target.version() >= renamingVersion {
		return since
	}
	return before
}

// addWatchdog adds the rungs that time the heartbeat, and a rung with a _Usable bit for each valid tag.
func (p *planner) addWatchdog(needs []*need) {
	r, heartbeat := p.Routines[0], needs[0]
	alive := p.ownTag(r, "GW_Alive", logix.BOOL, fmt.Sprintf("The heartbeat has moved within the last %g s", p.Preset.Seconds()))
	last := p.ownTag(r, "GW_LastHeartbeat", logix.DINT, "The heartbeat as last seen")
	silence := p.ownTag(r, "GW_Silence", 0, "Time since the heartbeat moved")
	if p.find(pathTo(silence)).Err == nil && p.target.Controller.Owner != nil {
		p.warn(&need{role: Owner}, "%s exists, and an import keeps its preset; set %[1]s.PRE to %d, so that a takeover does not trip the watchdog", silence, p.Preset.Milliseconds())
	}
	if heartbeat.path.Program != "" {
		r = p.routine(heartbeat.path.Program)
	}
	beat := operand(heartbeat.path)
	remember := fmt.Sprintf("%s(%s,%s)", p.mnemonic("MOV", "MOVE"), beat, last)
	r.rungs = append(r.rungs,
		rung{"Call this routine in every scan, with no condition.\nA heartbeat kept from before the first scan is no sign of life.",
			fmt.Sprintf("XIC(S:FS)[%s ,OTU(%s) ];", remember, alive)},
		rung{"Any change counts, so the heartbeat may wrap or start again.",
			fmt.Sprintf("%s(%s,%s)[%s ,RES(%s) ,OTL(%s) ];", p.mnemonic("NEQ", "NE"), beat, last, remember, silence, alive)})
	p.Routines[0].rungs = append(p.Routines[0].rungs,
		rung{fmt.Sprintf("The preset is %d ms. The heartbeat moves at least once a second.", p.Preset.Milliseconds()),
			fmt.Sprintf("TON(%s,?,?);", silence)},
		rung{"The gateway is stopped, cut off or stuck.", fmt.Sprintf("XIC(%s.DN)OTU(%s);", silence, alive)})

	hasRung := map[string]bool{}
	for _, n := range needs {
		if n.role != Valid || n.unplaced || hasRung[n.path.Key()] {
			continue
		}
		hasRung[n.path.Key()] = true
		r, dest := p.routine(n.path.Program), n.mapping.Dest.String()
		wanted := usableName(n.path)
		usable := p.ownTag(r, wanted, logix.BOOL, "Test this before using "+dest)
		if usable != wanted {
			p.warn(n, "%s is in use, so the bit to test for %s is %s; that number can change when mappings are added or moved, so give valid another name", wanted, dest, usable)
		}
		comment := dest + " can be used. A gateway that dies leaves its valid bits set, so both are tested."
		if !isLadder(n.mapping) {
			comment += "\nNo CPT computes what the gateway does here, so none can stand in while this is false."
		}
		r.rungs = append(r.rungs, rung{comment, fmt.Sprintf("XIC(%s)XIC(%s)OTE(%s);", alive, operand(n.path), usable)})
	}
}

// isLadder reports whether a rung with a CPT could do what the mapping does.
func isLadder(m *mapping.Mapping) bool {
	return m.OverTime == nil && m.Dest.IsCPT() && m.Expression.IsCPT() && (m.Enable == nil || m.Enable.IsLadder())
}

// addReferences adds a rung that names each Dest, previous and owner tag and does
// nothing. An export of a routine holds only the tags that its logic refers to.
func (p *planner) addReferences() {
	for _, r := range p.Routines {
		comment := "The rungs from here on do nothing. They bring in the tags that the gateway writes, and show them in a cross reference."
		for _, t := range r.Tags {
			if !t.Role.getsResult() && t.Role != Owner {
				continue
			}
			first := logix.Path{Segments: []logix.Segment{{Name: t.Name, Index: make([]int, len(t.Dims))}}}
			r.rungs = append(r.rungs, rung{comment, fmt.Sprintf("AFI()%s(%s,0)NOP();", p.mnemonic("EQU", "EQ"), first)})
			comment = ""
		}
	}
}

// operand spells a tag for a rung in its own scope.
func operand(path logix.Path) string {
	path.Program = ""
	return path.String()
}

var (
	validEnding = regexp.MustCompile(`(?i)_(ok|valid)$`)
	separators  = regexp.MustCompile(`[^A-Za-z0-9]+`)
)

const (
	maxName      = 40
	usableEnding = "_Usable"
)

// usableName makes Yield_Usable of Yield_OK, and Status_3_Usable of Status.3.
func usableName(valid logix.Path) string {
	name := strings.TrimRight(separators.ReplaceAllString(operand(valid), "_"), "_")
	if valid.Program != "" {
		name = valid.Program + "_" + strings.TrimPrefix(name, "_")
	}
	name = cmp.Or(validEnding.ReplaceAllString(name, ""), "GW")
	if room := maxName - len(usableEnding); len(name) > room { // a checksum keeps long names apart, in any order of mappings
		checksum := fmt.Sprintf("_%04X", uint16(crc32.ChecksumIEEE([]byte(valid.Key()))))
		name = shortened(name, room-len(checksum)) + checksum
	}
	return name + usableEnding
}

func shortened(name string, length int) string {
	return strings.TrimRight(name[:min(len(name), length)], "_")
}

// ownTag declares a controller tag that the routines write, and returns its name. If the name is
// in use, it gets a number, so that no rung writes a tag of the user's. An existing tag with the
// right type and Read Only access is taken to come from an earlier import, and is used again.
func (p *planner) ownTag(r *Routine, wanted string, typ logix.Type, description string) string {
	t := &Tag{Name: wanted, Role: Watchdog, Type: typ, description: description}
	for number := 2; ; number++ {
		found := p.find(t.Path())
		isMissing := errors.Is(found.Err, logix.ErrNoTag)
		isOurs := found.Err == nil && found.Tag.TypeName() == t.TypeName() && found.Tag.Access == logix.ReadOnly
		if folded := strings.ToLower(t.Name); !p.taken[folded] && (isMissing || isOurs) {
			if p.taken[folded] = true; isMissing {
				p.add(r, t)
			}
			return t.Name
		}
		ending := "_" + strconv.Itoa(number)
		t.Name = shortened(wanted, maxName-len(ending)) + ending
	}
}
