package datafolder

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"iter"

	"cptgw/gateway/saved"
	"cptgw/internal/server/sqlitefile"
)

// partKind names one of the blobs that a controller is stored as. Whole lists are stored as blobs because a row for each Dest would
// take most of a core in a large plant. These numbers are stored in the file, so they never change.
type partKind uint8

const (
	ownFields partKind = iota
	programTagList
	validList
	destList
	tallyList
)

// kindsOf yields the parts that a change replaces.
func kindsOf(lists saved.Lists) iter.Seq[partKind] {
	return func(yield func(partKind) bool) {
		for kind, list := range [...]saved.Lists{ownFields: 0, programTagList: saved.ProgramTags, validList: saved.Valids, destList: saved.Dests, tallyList: saved.Tallies} {
			if lists&list == list && !yield(partKind(kind)) {
				return
			}
		}
	}
}

// appendPart fills an empty buffer with the part and then its checksum.
func appendPart(buffer []byte, kind partKind, c *saved.Controller) []byte {
	e := encoder{buffer}
	switch kind {
	case ownFields:
		e.text(c.Name)
		e.text(c.Address)
		e.text(c.Project)
		e.signed(int64(c.Heartbeat))
		e.unsigned(c.Tenure)
		e.unsigned(flagIf(c.Damaged, 1))
	case programTagList:
		e.texts(c.ProgramTags)
	case validList:
		e.unsigned(uint64(len(c.Valids)))
		for _, valid := range c.Valids {
			e.text(valid.Tag)
			e.texts(valid.Dests)
		}
	case destList:
		e.dests(c.Dests)
	case tallyList:
		e.tallies(c.Tallies)
	}
	return binary.LittleEndian.AppendUint32(e.bytes, checksum(c.ID, kind, e.bytes))
}

// decodePart fills in one part of a controller, whose ID must already be set.
func decodePart(blob []byte, kind partKind, c *saved.Controller) error {
	d, err := newCheckedDecoder(blob, c.ID, kind)
	if err != nil {
		return err
	}
	switch kind {
	case ownFields:
		c.Name, c.Address, c.Project = d.text(), d.text(), d.text()
		c.Heartbeat, c.Tenure, c.Damaged = int32(d.signed()), d.unsigned(), d.unsigned() != 0
	case programTagList:
		c.ProgramTags = d.texts()
	case validList:
		c.Valids = decodeList(&d, func(*saved.Valid) saved.Valid { return saved.Valid{Tag: d.text(), Dests: d.texts()} })
	case destList:
		c.Dests = decodeList(&d, d.dest)
	case tallyList:
		c.Tallies = decodeList(&d, d.tally)
	default:
		d.fail()
	}
	if d.failed || len(d.rest) > 0 {
		return errUndecodable
	}
	return nil
}

var errUndecodable = fmt.Errorf("%w: a list cannot be decoded", sqlitefile.ErrDamaged)

// newCheckedDecoder returns a decoder for a blob, or an error if the blob's checksum is wrong.
func newCheckedDecoder(blob []byte, id int64, kind partKind) (decoder, error) {
	end := len(blob) - crc32.Size
	if end < 0 || binary.LittleEndian.Uint32(blob[end:]) != checksum(id, kind, blob[:end]) {
		return decoder{}, fmt.Errorf("%w: a checksum is wrong", sqlitefile.ErrDamaged)
	}
	return decoder{rest: blob[:end]}, nil
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum is needed because SQLite does not detect a changed byte inside a value. It covers the row's key too.
func checksum(id int64, kind partKind, data []byte) uint32 {
	key := append(binary.LittleEndian.AppendUint64(nil, uint64(id)), byte(kind))
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, data)
}
