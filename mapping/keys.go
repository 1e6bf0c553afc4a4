package mapping

import (
	"fmt"
	"slices"
	"strings"

	"cptgw/internal/base/text"
)

// key is a key of the file. It is a small number because every mapping keeps
// the places of its keys.
type key uint8

const (
	keyNone key = iota // stands for a whole entry
	keyVersion
	keyListen
	keyTimeZone
	keyConstants
	keyFunctions
	keyCurves
	keyControllers
	keyMappings
	keyName
	keyAddress
	keySlot
	keyPath
	keyFamily
	keyTimeout
	keyConnections
	keyMaxRequests
	keyProject
	keyHeartbeat
	keyOwner
	keyReads
	keyController
	keyProgram
	keyDest
	keyType
	keyExpression
	keyEnable
	keyOverTime
	keyPer
	keyWindow
	keyCutoff
	keyRollover
	keyReset
	keyResetAt
	keyPrevious
	keyTrigger
	keyPeriod
	keyMode
	keyOnBad
	keyOnFault
	keyOnOverflow
	keyOnIOFault
	keyMaxGap
	keyOnGap
	keyMin
	keyMax
	keyDeadband
	keyValid
	keyDescription
	keyUnit
	keyLabels
	keyReview
	keyForEach
	keyValue
	keyPoints
	keyOutside
	keyCount
)

var keys = [keyCount]struct{ name, example string }{
	keyVersion:     {"version", "1"},
	keyListen:      {"listen", "'127.0.0.1:9818'"},
	keyTimeZone:    {"time_zone", "Europe/Berlin"},
	keyConstants:   {"constants", "{Patm: 14.696}"},
	keyFunctions:   {"functions", "{F_to_C(f): '(f - 32.0) / 1.8'}"},
	keyCurves:      {"curves", "{Strap: [[0, 0], [500, 1210.5]]}"},
	keyControllers: {"controllers", "- name: line1"},
	keyMappings:    {"mappings", "- dest: 'Line.Yield'"},
	keyName:        {"name", "line1"},
	keyAddress:     {"address", "'192.0.2.10'"},
	keySlot:        {"slot", "0"},
	keyPath:        {"path", "'1,0'"},
	keyFamily:      {"family", "5580"},
	keyTimeout:     {"timeout", "2s"},
	keyConnections: {"connections", "2"},
	keyMaxRequests: {"max_requests_per_second", "200"},
	keyProject:     {"project", "'Line1'"},
	keyHeartbeat:   {"heartbeat", "'GW_Heartbeat'"},
	keyOwner:       {"owner", "'GW_Owner'"},
	keyReads:       {"reads", "plain"},
	keyController:  {"controller", "line1"},
	keyProgram:     {"program", "MainProgram"},
	keyDest:        {"dest", "'Line.Yield'"},
	keyType:        {"type", "REAL"},
	keyExpression:  {"expression", "'Level * 2.5'"},
	keyEnable:      {"enable", "'XIC(Run)'"},
	keyOverTime:    {"over_time", "total"},
	keyPer:         {"per", "1h"},
	keyWindow:      {"window", "1m"},
	keyCutoff:      {"cutoff", "0.5"},
	keyRollover:    {"rollover", "65536"},
	keyReset:       {"reset", "'XIC(Batch_Start)'"},
	keyResetAt:     {"reset_at", "['06:00', '18:00']"},
	keyPrevious:    {"previous", "'Total_Yesterday'"},
	keyTrigger:     {"trigger", "rising"},
	keyPeriod:      {"period", "100ms"},
	keyMode:        {"mode", "shadow"},
	keyOnBad:       {"on_bad", "0"},
	keyOnFault:     {"on_fault", "write"},
	keyOnOverflow:  {"on_overflow", "write"},
	keyOnIOFault:   {"on_io_fault", "ignore"},
	keyMaxGap:      {"max_gap", "10s"},
	keyOnGap:       {"on_gap", "skip"},
	keyMin:         {"min", "0"},
	keyMax:         {"max", "100"},
	keyDeadband:    {"deadband", "0.1"},
	keyValid:       {"valid", "'Line.Yield_OK'"},
	keyDescription: {"description", "'Good bottles'"},
	keyUnit:        {"unit", "'%'"},
	keyLabels:      {"labels", "{area: North}"},
	keyReview:      {"review", "['A later rung also writes Dest']"},
	keyForEach:     {"for_each", "{n: '01..40'}"},
	keyValue:       {"value", "14.696"},
	keyPoints:      {"points", "[[0, 0], [500, 1210.5]]"},
	keyOutside:     {"outside", "clamp"},
}

func (k key) String() string { return keys[k].name }

// example returns a line that uses the key well.
func (k key) example() string { return keys[k].name + ": " + keys[k].example }

// holdsTags reports whether the value is a tag, an expression or a rung condition.
func (k key) holdsTags() bool {
	return k.namesWrittenTag() || k == keyExpression || k == keyEnable || k == keyReset || k == keyFunctions
}

// namesWrittenTag reports whether the value is a tag that the gateway writes.
func (k key) namesWrittenTag() bool {
	return k == keyDest || k == keyPrevious || k == keyValid || k == keyHeartbeat || k == keyOwner
}

// maxBytes is the limit of the value, in bytes.
func (k key) maxBytes() int {
	if k.holdsTags() || k.isLongProse() || k == keyResetAt || k == keyLabels {
		return maxLongBytes
	}
	return maxOtherBytes
}

// isProse reports whether the value is only for people to read.
func (k key) isProse() bool { return k.isLongProse() || k == keyUnit }

// isLongProse reports whether the value is prose that may span lines.
func (k key) isLongProse() bool { return k == keyDescription || k == keyReview }

// section is a kind of entry with the keys that it takes.
type section struct {
	noun, place string
	keys        []key
}

var (
	topSection = section{"the top level", "at the left margin", []key{
		keyVersion, keyListen, keyTimeZone, keyConstants, keyFunctions, keyCurves, keyControllers, keyMappings,
	}}
	controllerSection = section{"a controller", "in an entry under controllers:", []key{
		keyName, keyAddress, keySlot, keyPath, keyFamily, keyTimeout, keyConnections, keyMaxRequests, keyProject, keyHeartbeat,
		keyOwner, keyReads,
	}}
	mappingSection = section{"a mapping", "in an entry under mappings:", []key{
		keyName, keyController, keyProgram, keyDest, keyType, keyExpression, keyEnable, keyTrigger,
		keyPeriod, keyMode, keyOnBad, keyOnFault, keyOnOverflow, keyOnIOFault, keyMaxGap, keyOnGap,
		keyMin, keyMax, keyDeadband, keyValid,
		keyOverTime, keyPer, keyWindow, keyCutoff, keyRollover, keyReset, keyResetAt, keyPrevious,
		keyDescription, keyUnit, keyLabels, keyReview, keyForEach,
	}}
	constantSection = section{"a constant", "under its name in constants:", []key{keyValue, keyUnit, keyDescription}}
	curveSection    = section{"a curve", "under its name in curves:", []key{keyPoints, keyOutside}}
)

// synonyms are other tools' names for our keys. They are never accepted, and serve only for "did you mean".
var synonyms = map[string]key{
	"ip": keyAddress, "ip_address": keyAddress, "host": keyAddress, "route": keyPath, "plcs": keyControllers,
	"plc": keyController, "scope": keyProgram, "destination": keyDest, "target": keyDest, "tag": keyDest,
	"expr": keyExpression, "formula": keyExpression, "cpt": keyExpression, "source": keyExpression,
	"condition": keyEnable, "rung": keyEnable, "interval": keyPeriod, "rate": keyPeriod, "rpi": keyPeriod,
	"data_type": keyType, "datatype": keyType, "minimum": keyMin, "maximum": keyMax,
	"comment": keyDescription, "desc": keyDescription, "eu": keyUnit, "uom": keyUnit,
	"overflow": keyOnOverflow, "io_fault": keyOnIOFault,
	"tz": keyTimeZone, "zone": keyTimeZone, "aggregate": keyOverTime, "time_base": keyPer, "timebase": keyPer,
	"low_cutoff": keyCutoff, "wrap": keyRollover, "reset_time": keyResetAt, "old_total": keyPrevious,
	"variables": keyConstants, "parameters": keyConstants, "tables": keyCurves, "table": keyPoints, "clamp": keyOutside,
	"for": keyForEach, "each": keyForEach, "loop": keyForEach, "repeat": keyForEach,
}

// misplacedKeyAdvice has the advice for keys that people wrongly put on a mapping. For these, a similar key or the list of
// all keys would mislead.
var misplacedKeyAdvice = map[string]string{
	"preset":  "a mapping has no key preset; remove it, and to preset a total, write the value to its Dest in the controller",
	"outside": "outside belongs on the curve, and not on a mapping; move it under curves:, as in Strap: {points: [[0, 0], [500, 1210.5]], outside: clamp}",
	"points":  "points belong on a curve, and not on a mapping; move them under curves:, as in Strap: [[0, 0], [500, 1210.5]], and call it as in Strap(Level)",
}

// find returns keyNone if the section has no such key.
func (s section) find(name string) key {
	for _, k := range s.keys {
		if len(name) == len(k.String()) && strings.EqualFold(name, k.String()) {
			return k
		}
	}
	return keyNone
}

// sectionOf returns a section that has a key of that name.
func sectionOf(name string) (home section, found bool) {
	for _, s := range []section{mappingSection, controllerSection, topSection} {
		if s.find(name) != keyNone {
			return s, true
		}
	}
	return section{}, false
}

// explainUnknown returns the message for an unknown key, and the key that was probably meant, or keyNone.
func (s section) explainUnknown(name string) (message string, meant key) {
	if before, _, found := strings.Cut(name, ":"); found && s.find(before) != keyNone {
		return fmt.Sprintf("put a space after the colon of %s", before), s.find(before)
	}
	if advice := misplacedKeyAdvice[strings.ToLower(name)]; advice != "" && s.noun == mappingSection.noun {
		return advice, keyNone
	}
	names := make([]string, len(s.keys))
	for i, k := range s.keys {
		names[i] = k.String()
	}
	if meant = synonyms[strings.ToLower(name)]; !slices.Contains(s.keys, meant) {
		meant = s.find(text.Nearest(name, slices.Values(names)))
	}
	if meant != keyNone {
		return fmt.Sprintf("unknown key %s; did you mean %s?", quoted(name), meant), meant
	}
	return fmt.Sprintf("unknown key %s; %s takes %s", quoted(name), s.noun, strings.Join(names, ", ")), keyNone
}
