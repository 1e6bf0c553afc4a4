package mapping

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"cptgw/logix"
)

// Digest tells whether two gateways have the same configuration. It leaves out
// comments, layout and encoding, and what may differ between two computers:
// listen, and the address and route of a controller. It is the same on every platform.
type Digest struct {
	Whole       uint64
	Controllers map[string]uint64 // each with its own mappings, by [Controller.Name]
}

// Digest hashes every mapping, so a caller that needs the result again should keep it.
func (c *Config) Digest() Digest {
	r := digestInput{zone: zoneDigest(cmp.Or(c.Zone, time.Local))}
	hashes := make(map[string]hash.Hash, len(c.Controllers))
	for _, controller := range c.Controllers {
		hashes[controller.Name] = sha256.New()
		r.controller(controller)
		r.flush(hashes[controller.Name])
	}
	for _, m := range c.Mappings {
		r.mapping(m)
		r.flush(hashes[m.Controller.Name])
	}
	d := Digest{Controllers: make(map[string]uint64, len(hashes))}
	whole := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(hashes)) {
		sum := hashes[name].Sum(nil)
		d.Controllers[name] = binary.BigEndian.Uint64(sum)
		whole.Write(sum)
	}
	d.Whole = binary.BigEndian.Uint64(whole.Sum(nil))
	return d
}

// digestInput turns settings into bytes to be hashed. Each text is preceded by its length, so that different settings never
// give the same bytes.
type digestInput struct {
	bytes []byte
	zone  uint64 // see zoneDigest
}

// zoneDigest hashes a zone's offset from UTC on each day of one year. A name would not do: without time_zone,
// the zone is the computer's, which Go usually calls "Local" wherever it is. The year is fixed so that a digest never changes.
func zoneDigest(zone *time.Location) uint64 {
	var offsets []byte
	for day := time.Date(2025, time.January, 1, 12, 0, 0, 0, time.UTC); day.Year() == 2025; day = day.AddDate(0, 0, 1) {
		_, offset := day.In(zone).Zone()
		offsets = binary.AppendVarint(offsets, int64(offset))
	}
	sum := sha256.Sum256(offsets)
	return binary.BigEndian.Uint64(sum[:])
}

func (r *digestInput) controller(c *Controller) {
	r.texts(c.Name, c.Project, pathKey(c.Heartbeat), pathKey(c.Owner), c.Family.String())
	r.numbers(uint64(c.Timeout), uint64(c.Connections), math.Float64bits(c.MaxRequestsPerSecond))
	r.choices(c.PlainReads)
}

func (r *digestInput) mapping(m *Mapping) {
	r.texts(m.Name, strings.ToLower(m.Program), textOf(m.Dest), textOf(m.Expression), textOf(m.Enable), pathKey(m.Valid),
		m.OnBad, textOf(m.Min), textOf(m.Max), textOf(m.Deadband), m.Description, m.Unit)
	r.numbers(uint64(m.Period), uint64(m.Type))
	r.choices(m.Rising, m.Shadow)
	// A digest must not change between releases, or the two gateways of a pair would disagree during an upgrade.
	// So a new setting takes the next bit of this number, and adds further bytes only if it is not at its default.
	hasMaxGap, hasReview, definitions := m.MaxGap != DefaultMaxGap, len(m.Review) > 0, m.Definitions()
	r.numbers(asBits(m.WriteFaults, m.WriteOverflows, m.IgnoreIOFaults, m.SkipGaps, hasMaxGap, hasReview, len(m.Labels) > 0, m.OverTime != nil, definitions != 0))
	if definitions != 0 {
		r.numbers(definitions)
	}
	if hasMaxGap {
		r.numbers(uint64(m.MaxGap))
	}
	if hasReview {
		r.numbers(uint64(len(m.Review)))
		r.texts(m.Review...)
	}
	if len(m.Labels) > 0 {
		r.texts(formatLabels(m.Labels))
	}
	if o := m.OverTime; o != nil {
		r.numbers(uint64(o.Aggregate), uint64(o.Per), uint64(o.Window), math.Float64bits(o.Cutoff), math.Float64bits(o.Rollover))
		r.texts(textOf(o.Reset), formatTimes(o.ResetAt), o.setting(keyPrevious))
		if len(o.ResetAt) > 0 {
			r.numbers(r.zone)
		}
	}
}

func (r *digestInput) texts(texts ...string) {
	for _, s := range texts {
		r.numbers(uint64(len(s)))
		r.bytes = append(r.bytes, s...)
	}
}

func (r *digestInput) numbers(numbers ...uint64) {
	for _, n := range numbers {
		r.bytes = binary.AppendUvarint(r.bytes, n)
	}
}

func (r *digestInput) choices(choices ...bool) {
	for _, isSet := range choices {
		r.numbers(asBits(isSet))
	}
}

// asBits puts the first choice in the lowest bit.
func asBits(choices ...bool) (bits uint64) {
	for i, isSet := range choices {
		if isSet {
			bits |= 1 << i
		}
	}
	return bits
}

func (r *digestInput) flush(h hash.Hash) {
	h.Write(r.bytes)
	r.bytes = r.bytes[:0]
}

func pathKey(p *logix.Path) string {
	if p == nil {
		return ""
	}
	return p.Key()
}

// textOf returns the text of a value, or "" if it is nil.
func textOf[T any, P interface {
	*T
	fmt.Stringer
}](value P) string {
	if value == nil {
		return ""
	}
	return value.String()
}
