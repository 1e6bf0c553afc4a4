package lease

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"strings"
	"time"
)

// Words is the content of the owner tag:
//
//	[0]     bits 0-25 counter, 26 long permit, 27-29 marks, 30 markable, 31 behind
//	[1]     instance
//	[2]     digest of the configuration
//	[3]     bit 0 released, bit 1 for First, bits 2-7 tenure, 8-15 time-out in seconds, 16-31 signature
//	[4]-[7] name of the node, as 16 bytes of text
//
// Releases that know no marks count in bits 0-30, and would take 17 years to reach bit 30.
// The owner sets the three marks' bits and a standby clears one. It is that way round so that
// a mark which comes late changes nothing in a blank tag, or in such a release's record.
type Words [8]int32

const (
	signature     = 0x4757 // "GW"; tells a record from the data of a tag that was named by mistake
	nameSize      = 16
	counterMask   = 1<<26 - 1
	longPermitBit = 1 << 26
	readyBit      = 1 << 27 // the lowest of the marks' bits
	markBits      = 7 * readyBit
	markableBit   = 1 << 30
	behindBit     = 1 << 31
	releasedBit   = 1
	forFirstBit   = 2
	tenureMask    = 0x3F
	maxTimeout    = 255 * time.Second
)

// Record is what a gateway leaves in the owner tag. No two writes leave the
// same one, so a record that is read twice was there all the time between.
// Marks are no part of it.
// The zero Record is that of a tag that was never claimed.
type Record struct {
	Name     Name // of the gateway that wrote it
	Released bool // that gateway has given up the lease, and its last write is done

	counter    uint32        // goes up by one with each record
	instance   uint32        // drawn at random by each process, since two may share a name
	digest     uint32        // of the writer's configuration
	tenure     uint8         // tells the claims of one instance apart
	behind     bool          // the writer's scans were not up to date, so the record is no sign that they still ran
	forFirst   bool          // it was released to a gateway of the role First; any other waits for it to stand still
	timeout    time.Duration // T, as the writer has it
	longPermit bool          // see [Record.permit]
	markable   bool          // the writer looks for marks, and not only for beacons
}

// Name is the name of a node, as far as it fits the owner tag.
type Name [nameSize]byte

// newName shortens a long name to its start and a hash of the whole.
func newName(node string) Name {
	if len(node) > nameSize {
		hash := fmt.Sprintf("~%04x", uint16(crc32.ChecksumIEEE([]byte(node))))
		node = strings.ToValidUTF8(node[:nameSize-len(hash)], "") + hash
	}
	var name Name
	copy(name[:], node)
	return name
}

// String returns the name. Anyone who can write the tag may have chosen it, so it need not be printable.
func (n Name) String() string {
	return strings.ToValidUTF8(strings.TrimRight(string(n[:]), "\x00"), "?")
}

func (r Record) words() Words {
	flags := signature<<16 | int32(r.timeout/time.Second)<<8 | int32(r.tenure&tenureMask)<<2
	if r.Released {
		flags |= releasedBit
	}
	if r.forFirst {
		flags |= forFirstBit
	}
	counter := r.counter & counterMask
	if r.markable {
		counter |= markableBit | markBits
	}
	if r.longPermit {
		counter |= longPermitBit
	}
	if r.behind {
		counter |= behindBit
	}
	w := Words{int32(counter), int32(r.instance), int32(r.digest), flags}
	for i := range nameSize / 4 {
		w[4+i] = int32(binary.LittleEndian.Uint32(r.Name[4*i:]))
	}
	return w
}

// Record decodes the words. It reports false for data that no gateway wrote.
func (w Words) Record() (Record, bool) {
	if w[3]>>16 != signature {
		return Record{}, w == Words{}
	}
	r := Record{
		counter: uint32(w[0]) & counterMask, behind: w[0] < 0, instance: uint32(w[1]), digest: uint32(w[2]),
		Released: w[3]&releasedBit != 0, forFirst: w[3]&forFirstBit != 0,
		tenure: uint8(w[3]) >> 2, timeout: time.Duration(uint8(w[3]>>8)) * time.Second,
		markable: w[0]&markableBit != 0,
	}
	r.longPermit = r.markable && w[0]&longPermitBit != 0
	for i := range nameSize / 4 {
		binary.LittleEndian.PutUint32(r.Name[4*i:], uint32(w[4+i]))
	}
	return r, true
}

// isMarkedBy reports whether a standby of that kind has left its mark.
func (w Words) isMarkedBy(kind standbyKind) bool {
	return w[0]&markableBit != 0 && uint32(w[0])&kind.markBit() == 0
}

// markBit returns the bit of the first word that a standby of this kind clears.
func (k standbyKind) markBit() uint32 { return readyBit << (k - plainStandby) }

// permit is how long writes may leave after the record was sent. A long permit leaves time
// for a slow renewal to be answered. With the shortest T, the two kinds are equally long.
func (r Record) permit() time.Duration {
	if r.longPermit {
		return (r.timeout + quietMargin) / 3
	}
	return permitTime
}

// leaseConnTimeout is T, less the time that a long permit has gained.
func (r Record) leaseConnTimeout() time.Duration { return r.timeout + permitTime - r.permit() }

// renewalsSince returns how many records of its tenure came after the one with that counter, up to this one.
func (r Record) renewalsSince(counter uint32) int {
	if since := (r.counter - counter) & counterMask; since < counterMask/2 {
		return int(since)
	}
	return 0 // a switchover has lost a write
}

// isClaimed reports whether some gateway took the tag and has not given it back.
func (r Record) isClaimed() bool { return r != Record{} && !r.Released }

// sameTenure reports whether both records belong to one claim of one process.
func (r Record) sameTenure(other Record) bool {
	return r.instance == other.instance && r.tenure == other.tenure
}
