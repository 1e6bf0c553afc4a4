package engine

import (
	"math"
	"math/bits"

	"cptgw/gateway/internal/plan"
	"cptgw/gateway/internal/scan"
	"cptgw/gateway/terms"
	"cptgw/logix"
)

// track is the arithmetic of a comparison in shadow. It knows no rung condition and no clock.
//
// Ladder computed Dest at some moment between our readings, so Dest should lie in the band of the
// results around it: two before, its own and the next. One Dest outside shows nothing, since noise
// puts two in five there. A formula differs if Dest
//
//   - stands outside the band for long (stuck),
//   - keeps moving on one side of it (lean),
//   - keeps moving further from it than any noise has reached (wild), or
//   - has another average than noisy results (drift).
//
// A weaker sign of any of these is a doubt. It withholds the proof, but does not count as a difference.
type track struct {
	results [4]logix.Value // newest first
	skew    float64        // how far operands that were read apart can have moved the newest
	known   int            // results since the last break
	seen    int            // results in all

	step    float64 // the last change of the result
	stepAge int
	turns   uint32  // a bit for each recent result that turned straight back
	noise   float64 // the largest such turn

	stuck, lean, wild   int
	lastMiss, worstMiss float64 // Dest's distance from the band; the worst counts only misses that lasted two scans
	level, size         drift   // of the values, and of their magnitudes, for a wrong factor around 0

	judged, moved, destMoved, unequal int
}

const (
	// An input that flickers between two counts stays unequal for n scans once in 4^n. So
	// one that has shown noise gets noisyPatience times as long, or half that if Dest is far off.
	mostStuck     = terms.ScansToDiffer - 1 // after the scan in which Dest got its value
	noisyPatience = 4
	mostLean      = 20
	mostWild      = 5
	wildEdge      = 3 // what one edge adds to wild, so that two make a difference
	// noiseReach is how far noise may carry Dest from the band, in the largest turns seen.
	noiseReach = 4
)

// place is where a Dest lies.
type place uint8

const (
	unjudged place = iota
	inBand
	outside
	different // outside, or off on average, and beyond chance
)

// add takes the result of one scan.
func (t *track) add(result logix.Value, skew float64) {
	if t.known == 0 {
		t.results, t.step = [4]logix.Value{result, result, result, result}, 0
	}
	step := result.Float64() - t.results[0].Float64()
	copy(t.results[1:], t.results[:])
	t.results[0], t.skew, t.turns = result, skew, t.turns<<1
	t.known, t.seen, t.stepAge = t.known+1, t.seen+1, t.stepAge+1
	if step == 0 || !isFinite(step) {
		return
	}
	if step*t.step < 0 && t.stepAge <= 2 {
		t.noise, t.turns = max(t.noise, min(math.Abs(step), math.Abs(t.step))), t.turns|1
	}
	t.step, t.stepAge = step, 0
}

// interrupt says that the next result does not follow on from the last.
func (t *track) interrupt() { t.known, t.stuck, t.lastMiss = 0, 0, 0 }

// judge says where Dest lies. Dest is the reading that belongs to the second newest result, and changed means that it differs from
// the reading before.
func (t *track) judge(r *plan.Rung, dest logix.Value, changed bool) place {
	miss, isStill := t.missOf(r, dest)
	if t.known < 2 || t.known < len(t.results) && !isStill {
		return unjudged
	}
	isEqual := scan.Agree(t.results[1], dest, r)
	t.count(dest, changed, isEqual)
	if miss == 0 {
		t.lean -= min(max(t.lean, -1), 1)
		t.stuck, t.wild, t.lastMiss = 0, 0, 0
	} else {
		t.noteMiss(miss, changed, isStill, r.Rising)
	}
	switch {
	case miss != 0 && t.hasRun(), !isEqual && t.drifts(12, 0.5):
		return different
	case miss != 0:
		return outside
	}
	return inBand
}

// noteEqualEdge takes the place of judge for an edge that needs no second look.
func (t *track) noteEqualEdge(dest logix.Value) {
	t.count(dest, true, true)
	t.wild = 0
}

// missOf returns how far Dest is above the band, or with a minus sign below it.
func (t *track) missOf(r *plan.Rung, dest logix.Value) (miss float64, isStill bool) {
	low, high, isMatch := math.Inf(1), math.Inf(-1), false
	isStill = true
	for _, result := range t.results {
		low, high = min(low, result.Float64()-t.skew), max(high, result.Float64()+t.skew)
		isStill, isMatch = isStill && result == t.results[0], isMatch || scan.Agree(result, dest, r)
	}
	switch d := dest.Float64(); {
	case isMatch, low < d && d < high:
		return 0, isStill
	case d < low:
		return d - low, isStill
	case d > high:
		return d - high, isStill
	}
	return math.Inf(1), isStill // a NaN, or integers that a float cannot tell apart
}

func (t *track) noteMiss(miss float64, changed, isStill, isEdge bool) {
	distance := math.Abs(miss)
	if isEdge {
		t.lastMiss = distance // Dest keeps it until the next edge
	} else if !changed && !isStill && float64(t.stuck) < t.lag() {
		distance = min(distance, t.lastMiss) // a task that is slower than the period has yet to run
	}
	t.worstMiss, t.lastMiss = max(t.worstMiss, min(distance, t.lastMiss)), distance
	if !changed { // the same sample of the noise again
		t.stuck += 1 + oneIf(t.noise > 0 && distance > noiseReach*t.noise)
		return
	}
	t.stuck, t.lean = 0, min(max(t.lean+int(math.Copysign(1, miss)), -mostLean), mostLean)
	switch {
	case distance <= noiseReach*t.noise, t.seen < terms.ScansToDiffer: // it is too soon to know the noise
		t.wild = 0
	case isEdge:
		t.wild += wildEdge
	default:
		t.wild++
	}
}

// hasRun reports whether Dest has been outside the band for longer than chance would have it.
func (t *track) hasRun() bool {
	patience := mostStuck
	if t.noise > 0 {
		patience *= noisyPatience
	}
	return t.stuck >= patience || max(t.lean, -t.lean) >= mostLean || t.wild >= mostWild
}

// lag returns by how many scans Dest may trail the results, to judge by how often it changes.
func (t *track) lag() float64 {
	return 2 + min(float64(t.judged)/float64(max(t.destMoved, 1)), mostStuck)
}

func (t *track) count(dest logix.Value, changed, isEqual bool) {
	t.judged++
	t.moved += oneIf(t.results[0] != t.results[1] || t.results[1] != t.results[2])
	t.destMoved += oneIf(changed)
	t.unequal += oneIf(!isEqual)
	// Only noise averages out: a sawtooth that keeps step with the scans does not.
	d, now, before := dest.Float64(), t.results[1].Float64(), t.results[2].Float64()
	if isNoisy := bits.OnesCount16(uint16(t.turns>>len(t.results))) >= 5; !isNoisy || !isFinite(d+now+before+t.skew) {
		return
	}
	if isEqual {
		d = now
	}
	t.level.add(d-now, now-before, t.skew)
	t.size.add(math.Abs(d)-math.Abs(now), math.Abs(now)-math.Abs(before), t.skew)
}

// drifts reports whether Dest is off on average, by so many standard errors and by a share of its distance from the results.
func (t *track) drifts(errors, share float64) bool {
	return t.level.exceeds(errors, share, t.lag()) || t.size.exceeds(errors, share, t.lag())
}

// isMature reports whether a wrong formula would have shown by now, so that a Dest in the band may count as agreeing.
func (t *track) isMature() bool { return t.moved >= terms.ScansToAgree }

// hasDoubt reports whether the agreements so far may be chance.
func (t *track) hasDoubt() bool {
	mayBeLuck := t.noise > 0 && !t.isMature() && 4*t.unequal > t.moved // a few counts of noise often match
	return mayBeLuck || t.worstMiss > noiseReach*t.noise || 2*max(t.lean, -t.lean) >= mostLean || t.drifts(4, 0.25)
}

// drift sums Dest minus the result. For a right formula that tends to 0, but for a lag on a trend.
type drift struct{ sum, distance, squares, trend, skew float64 }

func (d *drift) add(off, step, skew float64) {
	*d = drift{d.sum + off, d.distance + math.Abs(off), d.squares + off*off, d.trend + step, d.skew + skew}
}

func (d *drift) exceeds(errors, share, lag float64) bool {
	return math.Abs(d.sum)-lag*math.Abs(d.trend)-d.skew > max(errors*math.Sqrt(d.squares), share*d.distance)
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}
