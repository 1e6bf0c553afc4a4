package mapping

import (
	"errors"
	"fmt"
	"math/big"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"cptgw/internal/base/duration"
	"cptgw/logix"
)

const (
	defaultPeriod = time.Second
	minPeriod     = 10 * time.Millisecond
	longestMaxGap = time.Hour // a gap is made up by computing every missed scan, which delays the next one
)

// pendingMapping is a mapping that has been read, but whose controller is still only a name. The controllers may come later in
// the file.
type pendingMapping struct {
	*Mapping
	controller      string
	validController string // the name:: prefix of the valid tag, if any
	// inDoubt is set if a mistake hides the mapping's controller, program, period or mode. The checks across mappings then
	// skip it, because they would report false conflicts.
	inDoubt bool
	// unexpanded is set if this stands for a whole for_each block that is yet to be expanded. No other field is set then.
	unexpanded *entry
}

func (l *loader) readMappings(list *yaml.Node) {
	if l.namesInDoubt {
		return
	}
	items, _ := l.items(keyMappings, resolved(list))
	for _, item := range items {
		if l.mappingCount == maxMappings {
			l.refuseTooManyMappings(item.Line, item.Column)
		}
		if l.stopped {
			return
		}
		e := l.open(mappingSection, item, keyDest)
		if e == nil {
			continue
		}
		e.flattenTimes()
		e.flattenLabels()
		switch {
		case e.values[keyForEach] == nil && !e.faulty[keyForEach]:
			l.pending = append(l.pending, e.mapping())
			l.mappingCount++
		case e.readBlock():
			l.pending = append(l.pending, pendingMapping{unexpanded: e})
		}
	}
}

func (l *loader) refuseTooManyMappings(line, column int) {
	l.abort(l.problemAt(line, column, "there are more than %d mappings; split the controllers between several gateways", maxMappings))
}

func (e *entry) mapping() pendingMapping {
	valid := readKey(e, keyValid, fixedTag{}, e.parseFixedTag)
	m := &Mapping{
		Name:           e.name(),
		Program:        readKey(e, keyProgram, "", parseProgram),
		Dest:           readKey(e, keyDest, nil, e.dests.of(e.parseDest)),
		Type:           readKey(e, keyType, 0, parseType),
		Expression:     readKey(e, keyExpression, nil, e.expressions.of(e.config.Library.Parse)),
		Enable:         readKey(e, keyEnable, nil, e.conditions.of(e.config.Library.ParseCondition)),
		Rising:         readKey(e, keyTrigger, false, oneOfTwo("level", "rising")),
		Period:         readKey(e, keyPeriod, defaultPeriod, durationAtLeast(minPeriod)),
		Shadow:         readKey(e, keyMode, false, oneOfTwo("write", "shadow")),
		OnBad:          readKey(e, keyOnBad, "", parseOnBad),
		WriteFaults:    readKey(e, keyOnFault, false, oneOfTwo("hold", "write")),
		WriteOverflows: readKey(e, keyOnOverflow, false, oneOfTwo("hold", "write")),
		IgnoreIOFaults: readKey(e, keyOnIOFault, false, oneOfTwo("hold", "ignore")),
		MaxGap:         readKey(e, keyMaxGap, DefaultMaxGap, parseMaxGap),
		SkipGaps:       readKey(e, keyOnGap, false, oneOfTwo("incomplete", "skip")),
		Min:            readKey(e, keyMin, nil, parseNumber),
		Max:            readKey(e, keyMax, nil, parseNumber),
		Deadband:       readKey(e, keyDeadband, nil, parseDeadband),
		Valid:          valid.path,
		Description:    readKey(e, keyDescription, "", parseDescription),
		Unit:           readKey(e, keyUnit, "", parseName),
		Labels:         readKey(e, keyLabels, nil, parseLabels),
		Review:         e.review(),
	}
	m.OverTime = e.overTime(m)
	d := pendingMapping{Mapping: m, controller: readKey(e, keyController, "", parseName), validController: valid.controller}
	if !e.isItem() { // readBlock has checked this for the whole block
		e.checkPresence()
	}
	e.checkPolicy(m)
	e.checkReview(m)
	d.inDoubt = e.hasStrayKey || e.faulty[keyController] || e.faulty[keyProgram] || e.faulty[keyPeriod] || e.faulty[keyMode]
	m.places = e.places()
	return d
}

// parsedTexts caches parsed texts, so that equal texts are parsed once and share their memory. Identical machines have
// identical mappings, and with aliases a small file can repeat a long text thousands of times.
type parsedTexts[T any] struct{ parsed map[string]*T }

// of returns a function that is like parse, but uses the cache.
func (t *parsedTexts[T]) of(parse func(string) (*T, error)) func(string) (*T, error) {
	return func(written string) (*T, error) {
		if known := t.parsed[written]; known != nil {
			return known, nil
		}
		value, err := parse(written)
		if err == nil {
			if t.parsed == nil {
				t.parsed = map[string]*T{}
			}
			t.parsed[written] = value
		}
		return value, err
	}
}

// checkPresence applies the rules on which keys go together.
func (e *entry) checkPresence() {
	switch {
	case !e.lacks(keyDest):
		e.require(keyExpression)
	case e.lacks(keyType) && e.lacks(keyExpression):
		e.require(keyDest, keyExpression)
	case e.lacks(keyType):
		e.reportAt(e.node, "a mapping needs dest, as in %s; or, for a result that is only exported, a name and a type, as in %s",
			keyDest.example(), keyType.example())
	default:
		e.require(keyName, keyExpression)
		for _, k := range []key{keyMode, keyOnBad, keyMaxGap, keyOnGap, keyDeadband, keyValid, keyPrevious} {
			if isAboutGaps := k == keyMaxGap || k == keyOnGap; e.has(k) && (!isAboutGaps || e.lacks(keyOverTime)) {
				e.fail(k, "%s is about writing, and this mapping has no dest; add a dest or remove %[1]s", k)
			}
		}
	}
}

// checkPolicy checks that the values of trigger, min, max and on_bad fit together.
func (e *entry) checkPolicy(m *Mapping) {
	if m.Rising && e.lacks(keyEnable) {
		e.fail(keyTrigger, "trigger: rising needs a condition to rise; add one, as in %s", keyEnable.example())
	}
	if m.Min != nil && m.Max != nil && m.Min.Cmp(m.Max) > 0 {
		e.fail(keyMin, "min %s is above max %s, so every result would be held; swap or correct them", e.valueOf(keyMin), e.valueOf(keyMax))
		return
	}
	if m.OnBad == "" {
		return
	}
	fallback, _ := parseNumber(m.OnBad) // parseOnBad has read it before
	if m.Type != 0 {
		value, err := logix.ParseValue(m.Type, m.OnBad)
		if err != nil {
			e.fail(keyOnBad, "on_bad: %w", err)
		} else if m.Type.IsSigned() {
			fallback.SetInt64(value.Int64()) // 16#FF is -1 in a SINT
		}
	}
	switch {
	case m.Rising:
		e.fail(keyOnBad, "with trigger: rising, an on_bad value would stay in Dest until the next edge; use on_bad: hold, and valid to show bad data")
	case m.Min != nil && fallback.Cmp(m.Min) < 0:
		e.fail(keyOnBad, "on_bad %s is below min %s; choose a value within min and max", m.OnBad, e.valueOf(keyMin))
	case m.Max != nil && fallback.Cmp(m.Max) > 0:
		e.fail(keyOnBad, "on_bad %s is above max %s; choose a value within min and max", m.OnBad, e.valueOf(keyMax))
	}
}

func parseProgram(written string) (string, error) {
	const prefix = "Program:"
	if len(written) > len(prefix) && strings.EqualFold(written[:len(prefix)], prefix) {
		written = written[len(prefix):]
	}
	return written, logix.CheckName(written)
}

// parseDescription takes any text, since a rung comment can hold any.
func parseDescription(written string) (string, error) { return written, nil }

func parseType(written string) (logix.Type, error) {
	t, err := logix.ParseType(written)
	if err == nil && !t.IsNumber() {
		return 0, fmt.Errorf("CPT cannot compute a %s; use a number type such as DINT or REAL", t)
	}
	return t, err
}

func parseOnBad(written string) (string, error) {
	if strings.EqualFold(written, "hold") {
		return "", nil
	}
	_, err := parseNumber(written)
	if err != nil && !errors.Is(err, errDecimalComma) {
		err = fmt.Errorf("found %s; use hold, or a finite number such as 0 or -1.5", quoted(written))
	}
	return written, err
}

func parseMaxGap(written string) (time.Duration, error) {
	if written == "0" { // zero needs no unit
		return 0, nil
	}
	gap, err := duration.Parse(written)
	if err == nil && (gap < 0 || gap > longestMaxGap) {
		return 0, fmt.Errorf("%s is out of range; use 0s to 1h, or accept longer gaps with %s", abridged(written), keyOnGap.example())
	}
	return gap, err
}

func parseDeadband(written string) (*big.Rat, error) {
	band, err := parseNumber(written)
	if err == nil && band.Sign() < 0 {
		return nil, fmt.Errorf("%s is negative; use 0 or more", abridged(written))
	}
	return band, err
}
