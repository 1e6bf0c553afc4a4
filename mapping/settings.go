package mapping

import (
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"cptgw/internal/base/duration"
	"cptgw/internal/base/text"
)

// Keys returns the keys that [Mapping.Setting] takes, in the order of the manual.
func (*Mapping) Keys() []string { return mappingSection.settings() }

// Keys returns the keys that [Controller.Setting] takes.
func (*Controller) Keys() []string { return controllerSection.settings() }

func (s section) settings() (names []string) {
	for _, k := range s.keys {
		if k != keyForEach && k != keySlot { // for_each is expanded into mappings, and slot is given as path
			names = append(names, k.String())
		}
	}
	return slices.Clip(names)
}

// Setting returns the value of a key as it could be written in a file, even if that is the default. It returns "" for
// a key that has no value. Each reason of review is on a line of its own, and so is each label, as "name: value".
func (m *Mapping) Setting(key string) string {
	switch k := mappingSection.find(key); k {
	case keyName:
		return m.Name
	case keyController:
		return m.Controller.Name
	case keyProgram:
		return m.Program
	case keyDest:
		return textOf(m.Dest)
	case keyType:
		return ifElse(m.Type != 0, m.Type.String(), "")
	case keyExpression:
		return textOf(m.Expression)
	case keyEnable:
		return textOf(m.Enable)
	case keyTrigger:
		return ifElse(m.Rising, "rising", "level")
	case keyPeriod:
		return duration.Format(m.Period)
	case keyMode:
		return ifElse(m.Shadow, "shadow", "write")
	case keyOnBad:
		return m.OnBad
	case keyOnFault:
		return ifElse(m.WriteFaults, "write", "hold")
	case keyOnOverflow:
		return ifElse(m.WriteOverflows, "write", "hold")
	case keyOnIOFault:
		return ifElse(m.IgnoreIOFaults, "ignore", "hold")
	case keyMaxGap:
		return duration.Format(m.MaxGap)
	case keyOnGap:
		return ifElse(m.SkipGaps, "skip", "incomplete")
	case keyMin:
		return formatNumber(m.Min)
	case keyMax:
		return formatNumber(m.Max)
	case keyDeadband:
		return formatNumber(m.Deadband)
	case keyValid:
		return textOf(m.Valid)
	case keyDescription:
		return m.Description
	case keyUnit:
		return m.Unit
	case keyLabels:
		return formatLabels(m.Labels)
	case keyReview:
		return strings.Join(m.Review, "\n")
	default:
		return m.OverTime.setting(k)
	}
}

func (o *OverTime) setting(k key) string {
	switch {
	case o == nil:
	case k == keyOverTime:
		return o.Aggregate.String()
	case k == keyPer && o.Per != 0:
		return duration.Format(o.Per)
	case k == keyWindow && o.Window != 0:
		return duration.Format(o.Window)
	case k == keyCutoff && !math.IsInf(o.Cutoff, 0):
		return strconv.FormatFloat(o.Cutoff, 'f', -1, 64)
	case k == keyRollover && o.Rollover != 0:
		return strconv.FormatFloat(o.Rollover, 'f', -1, 64)
	case k == keyReset:
		return textOf(o.Reset)
	case k == keyResetAt:
		return formatTimes(o.ResetAt)
	case k == keyPrevious && o.Previous != nil:
		return o.Previous.Dest.String()
	}
	return ""
}

// Setting is as [Mapping.Setting]. A slot is given as its path.
func (c *Controller) Setting(key string) string {
	switch controllerSection.find(key) {
	case keyName:
		return c.Name
	case keyAddress:
		return c.Address
	case keyPath:
		return c.Route.String()
	case keyFamily:
		return c.Family.String()
	case keyTimeout:
		return duration.Format(c.Timeout)
	case keyConnections:
		return strconv.Itoa(c.Connections)
	case keyMaxRequests:
		return strconv.FormatFloat(c.MaxRequestsPerSecond, 'f', -1, 64)
	case keyProject:
		return c.Project
	case keyHeartbeat:
		return textOf(c.Heartbeat)
	case keyOwner:
		return textOf(c.Owner)
	case keyReads:
		return ifElse(c.PlainReads, "plain", "auto")
	}
	return ""
}

func ifElse(isFirst bool, first, second string) string {
	if isFirst {
		return first
	}
	return second
}

func formatNumber(number *big.Rat) string {
	if number == nil {
		return ""
	}
	digits, _ := number.FloatPrec()
	return number.FloatString(digits)
}

// Template is like Setting, but for an item of for_each it returns the block's text, with its {names} not filled in.
func (m *Mapping) Template(key string) string {
	if o := m.places.origin; o != nil && o.block != nil {
		if t := o.block.templates[m.keyNamed(key)]; t.placeholders != nil {
			return t.text
		}
	}
	return m.Setting(key)
}

// Has reports whether the file gives a key, and does not leave it to its default.
func (m *Mapping) Has(key string) bool {
	return m.places.find(m.keyNamed(key), wholeValue).key != keyNone
}

// Position returns where the value of a key stands. For "" or a key that the file does
// not give, it is the start of the mapping, which the items of a for_each block share.
func (m *Mapping) Position(key string) Position { return m.places.position(m.keyNamed(key)) }

// Position is as [Mapping.Position].
func (c *Controller) Position(key string) Position {
	return c.places.position(controllerSection.find(key))
}

// Quote returns any text as a quoted YAML value on one line.
func Quote(value string) string {
	if text.Printable(value) != value {
		return strconv.QuoteToASCII(value) // YAML has all of Go's escapes
	}
	return "'" + strings.ReplaceAll(value, "'", "''") + "'"
}
