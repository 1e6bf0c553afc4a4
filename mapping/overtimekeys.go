package mapping

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"cptgw/expr"
	"cptgw/internal/base/duration"
	"cptgw/internal/base/text"
)

var aggregates = []Aggregate{Total, Increase, Rate, Average, Minimum, Maximum}

// aggregateKeys are the keys that need over_time. Each has the kinds of over_time that take it, and the advice for any
// other kind.
var aggregateKeys = []struct {
	key     key
	takenBy []Aggregate
	instead string
}{
	{keyPer, []Aggregate{Total, Rate}, "remove it"},
	{keyWindow, []Aggregate{Rate, Average, Minimum, Maximum}, "remove it, and start again with reset or reset_at"},
	{keyCutoff, []Aggregate{Total}, "remove it, or leave out low readings with enable"},
	{keyRollover, []Aggregate{Increase, Rate}, "remove it, or add up a counter with over_time: increase"},
	{keyReset, aggregates, ""},
	{keyResetAt, aggregates, ""},
	{keyPrevious, aggregates, ""},
}

// overTime reads over_time and its keys. Zone and most of Previous are filled in later, by completeOverTime.
func (e *entry) overTime(m *Mapping) *OverTime {
	if e.values[keyOverTime] == nil {
		for _, rule := range aggregateKeys {
			if e.has(rule.key) && e.lacks(keyOverTime) {
				e.fail(rule.key, "%s needs over_time; add over_time: %s, or remove %[1]s", rule.key, formatAggregates(rule.takenBy))
				break // adding over_time corrects the other keys too
			}
		}
		return nil
	}
	o := &OverTime{
		Aggregate: readKey(e, keyOverTime, 0, parseAggregate),
		Per:       readKey(e, keyPer, 0, parseSpan),
		Window:    readKey(e, keyWindow, 0, parseSpan),
		Cutoff:    readKey(e, keyCutoff, math.Inf(-1), parseFloat),
		Rollover:  readKey(e, keyRollover, 0, parseRollover),
		Reset:     readKey(e, keyReset, nil, e.parseReset),
		ResetAt:   readKey(e, keyResetAt, nil, e.parseResetAt),
	}
	if tag := readKey(e, keyPrevious, nil, e.parsePrevious); tag != nil {
		o.Previous = &Mapping{Dest: tag, Closes: m}
	}
	if o.Aggregate == Rate && o.Window == 0 {
		o.Window = m.Period
	}
	if o.Aggregate != 0 {
		e.checkAggregateKeys(o.Aggregate)
		e.checkResets(o.Aggregate)
	}
	e.checkPolicyOverTime(m)
	return o
}

func (e *entry) checkAggregateKeys(a Aggregate) {
	for _, rule := range aggregateKeys {
		if e.has(rule.key) && !slices.Contains(rule.takenBy, a) {
			e.fail(rule.key, "%s goes with over_time: %s, and this is over_time: %s; %s", rule.key, formatAggregates(rule.takenBy), a, rule.instead)
		}
	}
	switch {
	case !e.lacks(keyPer):
	case a == Total:
		e.fail(keyOverTime, "a total needs per, the unit of time of its input; add per: 1h for a flow per hour or for running hours, per: 1m for a flow per minute, or per: 1s")
	case a == Rate:
		e.fail(keyOverTime, "a rate needs per, the unit of time of its result; add per: 1s for a change per second, per: 1m for one per minute, or per: 1h")
	}
}

func (e *entry) checkResets(a Aggregate) {
	for _, k := range []key{keyReset, keyResetAt, keyPrevious} {
		switch {
		case !e.has(k):
		case a == Rate:
			e.fail(k, "a rate looks back over its window and is never reset; remove %s, or count since a reset with over_time: increase", k)
		case e.has(keyWindow):
			e.fail(k, "a window moves on and is never reset; remove %s, or remove window for the %s since the last reset", k, a)
		}
	}
	if e.has(keyPrevious) && e.lacks(keyReset) && e.lacks(keyResetAt) {
		e.fail(keyPrevious, "previous gets the closing value at a reset, and nothing resets this mapping; add %s or %s", keyResetAt.example(), keyReset.example())
	}
}

func (e *entry) checkPolicyOverTime(m *Mapping) {
	if m.Rising {
		e.fail(keyTrigger, "over_time needs every scan, and trigger: rising runs only at an edge; remove trigger, or count edges without over_time, as in Count + 1")
	}
	if m.WriteFaults {
		e.fail(keyOnFault, "with over_time, one NaN or zero divisor would spoil every later result; remove on_fault")
	}
	if m.Dest != nil && tagOf(m.Dest).Indirect {
		e.fail(keyDest, "over_time keeps the history of one tag, and %s has a computed subscript; use a number there, or for_each for one mapping an element", abridged(m.Dest.String()))
	}
}

// completeOverTime fills in what is known only once the whole file is read.
func (l *loader) completeOverTime() {
	for _, m := range l.config.Mappings {
		if m.OverTime == nil {
			continue
		}
		m.OverTime.Zone = l.config.Zone
		if p := m.previous(); p != nil {
			p.Name, p.Controller, p.Program, p.Period, p.Shadow = m.Name, m.Controller, m.Program, m.Period, m.Shadow
			p.MaxGap, p.Index, p.places = DefaultMaxGap, m.Index, m.places
			p.Expression, _ = expr.Parse("0")
		}
	}
}

// aggregateSynonyms are other tools' names for the kinds of over_time. They are never accepted, and serve only for
// "did you mean".
var aggregateSynonyms = map[string]Aggregate{
	"sum": Total, "tot": Total, "integral": Total, "integrate": Total, "totalize": Total, "totalizer": Total,
	"count": Increase, "counter": Increase, "delta": Increase, "difference": Increase, "derivative": Rate, "derv": Rate, "slope": Rate,
	"avg": Average, "ave": Average, "mave": Average, "mean": Average, "min": Minimum, "max": Maximum, "peak": Maximum,
}

func parseAggregate(written string) (Aggregate, error) {
	names := make([]string, len(aggregates))
	for i, a := range aggregates {
		if names[i] = a.String(); strings.EqualFold(written, names[i]) {
			return a, nil
		}
	}
	if meant := cmp.Or(aggregateSynonyms[strings.ToLower(written)].String(), text.Nearest(written, slices.Values(names))); meant != "" {
		return 0, fmt.Errorf("found %s; did you mean %s?", quoted(written), meant)
	}
	return 0, fmt.Errorf("found %s; use %s", quoted(written), formatAggregates(aggregates))
}

func formatAggregates(list []Aggregate) (spelled string) {
	for i, a := range list {
		if i > 0 {
			spelled += ifElse(i == len(list)-1, " or ", ", ")
		}
		spelled += a.String()
	}
	return spelled
}

// parseSpan reads per or window. People often write a unit with no number there, such as hour, /h, m3/h or hourly, so
// the error for that says what to write.
func parseSpan(written string) (time.Duration, error) {
	span, err := durationAtLeast(time.Millisecond)(written)
	if err == nil {
		return span, nil
	}
	unit := strings.ToLower(written[strings.LastIndexAny(written, "/ ")+1:])
	unit = strings.NewReplacer("hourly", "hour", "daily", "day").Replace(unit)
	if _, unitErr := duration.Parse("1" + unit); unitErr == nil && !strings.ContainsAny(unit, "0123456789") && !startsWithNumber.MatchString(written) {
		return 0, fmt.Errorf("%s has no number; write 1 %s", quoted(written), unit)
	}
	return 0, err
}

var startsWithNumber = regexp.MustCompile(`^[-+.\d]`)

func parseFloat(written string) (float64, error) {
	number, err := parseNumber(written)
	if err != nil {
		return 0, err
	}
	rounded, _ := number.Float64()
	if math.IsInf(rounded, 0) {
		return 0, fmt.Errorf("%s is too large for an LREAL; use a smaller number", abridged(written))
	}
	return rounded, nil
}

func parseRollover(written string) (float64, error) {
	counts, err := parseFloat(written)
	if err == nil && counts <= 0 {
		return 0, fmt.Errorf("%s is not above 0; give the counts in one turn, such as 65536 for an INT or 4294967296 for a DINT", abridged(written))
	}
	return counts, err
}

func (l *loader) parsePrevious(written string) (*expr.Expression, error) {
	tag, err := l.parseDest(written)
	if err == nil && tagOf(tag).Indirect {
		return nil, fmt.Errorf("%s has a computed subscript; use a number there", abridged(written))
	}
	return tag, err
}

func (l *loader) parseReset(written string) (*expr.Condition, error) {
	condition, err := l.conditions.of(l.config.Library.ParseCondition)(written)
	if err != nil {
		if _, notTimes := parseTimes(written); notTimes == nil {
			return nil, fmt.Errorf("%s is a time of day, and reset takes a tag or a rung condition; change the key to reset_at", quoted(written))
		}
	}
	return condition, err
}

func (l *loader) parseResetAt(written string) ([]time.Duration, error) {
	times, err := parseTimes(written)
	if err != nil {
		if _, noCondition := l.config.Library.ParseCondition(written); noCondition == nil {
			return nil, fmt.Errorf("%s is not a time of day; write one as in '06:00', or for a tag or a rung condition change the key to reset", quoted(written))
		}
	}
	return times, err
}
