package wire

import "cptgw/logix"

// The identity of a Logix CPU.
const (
	VendorRockwell   = 1
	DeviceController = 0x0E
)

// Identity is the reply to Get Attributes All on ClassIdentity.
type Identity struct {
	Vendor, DeviceType, ProductCode uint16
	Major, Minor                    uint8
	Status                          uint16
	Serial                          uint32
	Name                            string // at most 255 bytes
}

// Append appends the reply's data.
func (id Identity) Append(buf []byte) []byte {
	buf = AppendUint16(AppendUint16(AppendUint16(buf, id.Vendor), id.DeviceType), id.ProductCode)
	buf = AppendUint32(AppendUint16(append(buf, id.Major, id.Minor), id.Status), id.Serial)
	return append(append(buf, byte(len(id.Name))), id.Name...)
}

// ParseIdentity decodes the reply's data. Attributes after the name are ignored.
func ParseIdentity(data []byte) (Identity, error) {
	r := NewReader(data)
	id := Identity{r.Uint16(), r.Uint16(), r.Uint16(), r.Uint8(), r.Uint8(), r.Uint16(), r.Uint32(), string(r.Bytes(int(r.Uint8())))}
	return id, r.Err()
}

// ParseMode decodes only the mode from the same data, without allocating.
// It is ModeUnknown if the status word does not tell.
func ParseMode(data []byte) (logix.Mode, error) {
	const (
		updating, badFirmware, faulted, running, programming = 1, 4, 5, 6, 7 // bits 4 to 7

		majorFaults = 3 << 10
		changing    = 1 << 14
		testing     = 1 << 15
	)
	r := NewReader(data)
	r.Bytes(8) // vendor, device type, product code, revision
	status := r.Uint16()
	switch state := status >> 4 & 0xF; {
	case status&majorFaults != 0 || state == faulted || state == badFirmware:
		return logix.ModeFaulted, nil
	case status&changing != 0 || state == updating:
		return logix.ModeChanging, nil
	case status&testing != 0:
		return logix.ModeTest, nil
	case state == running:
		return logix.ModeRun, nil
	case state == programming:
		return logix.ModeProgram, nil
	}
	return logix.ModeUnknown, r.Err()
}

// ParseProjectName decodes the reply to Get Attributes All on ClassProjectName.
func ParseProjectName(data []byte) ([]byte, error) {
	r := NewReader(data)
	name := r.Bytes(int(r.Uint16()))
	return name, r.Err()
}

// AppendGetAll appends a Get Attributes All request for instance 1 of a class.
func AppendGetAll(buf []byte, class Class) []byte {
	var path [6]byte
	return Request{Service: GetAttributesAll, Path: AppendObject(path[:0], class, 1)}.Append(buf)
}

// AppendGetStamp appends the request whose reply changes whenever the
// project's tags or types do (1756-PM020, page 60).
func AppendGetStamp(buf []byte) []byte {
	buf = Request{Service: GetAttributeList, Path: appendLogixObject(nil, ClassController, 1)}.Append(buf)
	return appendAttributeIDs(buf, 1, 2, 3, 4, 10)
}

func appendAttributeIDs(buf []byte, ids ...uint16) []byte {
	buf = AppendUint16(buf, uint16(len(ids)))
	for _, id := range ids {
		buf = AppendUint16(buf, id)
	}
	return buf
}
