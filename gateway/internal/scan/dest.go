package scan

import (
	"cmp"
	"slices"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// Dest is the memory of a tag that the gateway writes. It outlives plans,
// connections and mappings. Other scans see nothing of a scan but its Dests.
type Dest struct {
	Key string

	// Result is the sample of Driver, the last rung to act on the tag. It means nothing while the tag is Ordinary.
	Result  Sample
	Driver  *Rung
	Expires Time    // as [Clock.Expires], for Result
	lagsIn  *Memory // the scan that writes it, if that scan is too slow; else nil
	// When its rungs last ran punctually on fresh samples, and in which tick; see [Clock.Punctual].
	ScannedAt, scannedIn Time

	Stored    logix.Value // what the tag was last known to hold
	StoredAt  Time        // when that last changed
	Sent      logix.Value // a write that may have arrived since
	Displaced logix.Value // what the tag held until someone else changed it, since the last commit
	// Unfit is a value in the tag that is no result: an on_bad value, or the old value that a failed edge left there.
	Unfit logix.Value
	// Replaced is the previous Unfit. The tag still holds it until the write of the new on_bad value arrives.
	Replaced logix.Value
	// Fallbacks are its rungs' on_bad values, which another gateway may have written.
	// Zero is not among them, since every new tag holds that.
	Fallbacks []logix.Value

	Loop      *Loop // nil outside a group
	Ordinary  bool  // no rung acts on the tag, so its readers take whatever it holds
	Contested bool  // a stranger keeps writing it
}

// Reading is what a scan knows of a tag's value in the controller.
type Reading struct {
	logix.Reading
	Fresh bool // it was read in this cycle
}

// Sample returns the tag's sample for a rung that reads it before its driver has run, or from another scan. Value is what that
// rung's scan found in the tag, in a read that started at began.
func (d *Dest) Sample(value logix.Value, began, now Time) Sample {
	return d.sampleFor(nil, value, began, now)
}

func (d *Dest) sampleFor(reader *Memory, value logix.Value, began, now Time) Sample {
	// A reading that may be older than the last write proves nothing.
	isStranger := IsSet(d.Displaced) || d.StoredAt < began && value != d.Stored && value != d.Sent
	switch s := d.Result; {
	case d.Ordinary:
		return d.ordinary(value, began)
	case !s.Usable():
		return s
	case now > d.Expires, d.lagsIn != nil && d.lagsIn != reader:
		return d.unusable(terms.StateWaiting, errOverdue)
	case isStranger && (d.Loop == nil || !d.Loop.Carried || d.isUnfit(value)):
		return d.unusable(terms.StateWaiting, errStranger)
	case isStranger: // that resets the loop
		if s.Value, s.Time = value, began; d.StoredAt >= began {
			s.Value = d.Stored
		}
		return s
	default:
		s.Time = began
		return s
	}
}

func (d *Dest) ordinary(value logix.Value, began Time) Sample {
	if plan.IsResultKey(d.Key) { // a $Name has no tag that could hold a value
		return Sample{}
	} else if d.isUnfit(value) {
		return Unusable(terms.StateBadSource, errUnfit)
	}
	s := good(value, began)
	if d.Loop != nil && d.Loop.Gap != nil {
		s.Quality, s.State, s.Err = Uncertain, terms.StateIncomplete, d.Loop.Gap
	}
	return s
}

func (d *Dest) unusable(state terms.State, err error) Sample {
	s := Unusable(state, err)
	s.Writer, s.Root = d.Result.Writer, d.Result.Writer
	return s
}

func (d *Dest) isUnfit(value logix.Value) bool {
	holdsReplaced := d.Replaced == d.Stored
	return IsSet(value) && (value == d.Unfit || holdsReplaced && value == d.Replaced) ||
		value != d.Stored && value != d.Sent && slices.Contains(d.Fallbacks, value)
}

// Observe takes in a reading by the scan that writes the tag. Someone else's value
// in a loop's Dest is a reset.
func (d *Dest) Observe(value logix.Value, now Time) {
	left, isUnfit := d.Stored, d.isUnfit(value)
	isStranger := IsSet(left) && value != left && value != d.Sent
	switch {
	case isUnfit && value != d.Replaced:
		d.Unfit = value
	case !isUnfit && d.Unfit != d.Sent:
		d.Unfit, d.Replaced = logix.Value{}, logix.Value{}
	}
	if d.Stored = value; value == d.Sent {
		d.Sent = logix.Value{}
	}
	if isStranger {
		d.Displaced, d.StoredAt, d.ScannedAt = cmp.Or(d.Displaced, left), now, 0
	}
	if l := d.Loop; l != nil {
		l.observe(value, isStranger, isUnfit, now)
		if isStranger && l.Carried {
			d.Driver = nil // so that no rung repeats its result from before the reset
		}
	}
}

// Retype converts the remembered values when the tag has another type now, as an online edit may have converted the tag's own value.
func (d *Dest) Retype(typ logix.Type) {
	if IsSet(d.Stored) && d.Stored.Type() != typ {
		d.Driver = nil // so no rung repeats its result, even if the type comes back
	}
	for _, v := range []*logix.Value{&d.Stored, &d.Sent, &d.Unfit, &d.Replaced, &d.Displaced} {
		convert(v, typ)
	}
	if d.Loop != nil {
		convert(&d.Loop.Value, typ)
	}
	if d.Result.Usable() && d.Result.Value.Type() != typ {
		d.Forget()
	}
}

func convert(v *logix.Value, typ logix.Type) {
	if IsSet(*v) && v.Type() != typ {
		*v, _ = logix.ParseValue(typ, v.String()) // no value, if it does not fit
	}
}

// Forget has the tag's readers wait for its next result.
func (d *Dest) Forget() {
	d.Result, d.ScannedAt = Sample{Cause: Cause{Writer: d.Result.Writer, Root: d.Result.Writer}}, 0
}
