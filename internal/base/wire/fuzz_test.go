package wire

import (
	"bufio"
	"bytes"
	"testing"

	"cptgw/tools/testkit"
)

// FuzzReply follows bytes from a socket down to the values, as a client does.
func FuzzReply(f *testing.F) {
	message := fields("8a001e00", "0200 0600 1000", "cc000000 c400 2a000000", "cc000401 0000")
	f.Add(Packet{Connected: true, Message: message}.AppendFrame(nil, Header{}))
	f.Add(Packet{Message: fields("db000102 0901 fc01")}.AppendFrame(nil, Header{}))
	f.Fuzz(func(t *testing.T, stream []byte) {
		frame, err := ReadFrame(bufio.NewReader(bytes.NewReader(stream)))
		if err != nil {
			return
		}
		same(t, "the frame's data", frame.Data, stream[HeaderSize:][:len(frame.Data)])
		packet, _ := ParseReplyPacket(frame.Data)
		reply, err := ParseReply(packet.Message)
		if err != nil {
			return
		}
		same(t, "the reply, encoded and decoded again", testkit.Must(ParseReply(reply.Append(nil))).Status, reply.Status)
		entries, _ := ParseMultiple(reply.Data)
		total := 0
		for i := range entries.Len() {
			total += len(entries.Entry(i))
			entry, _ := ParseReply(entries.Entry(i))
			if kind, data, err := ParseTagData(entry.Data); err == nil && len(data) >= kind.Atomic.Size() {
				same(t, "the value's type", Value(kind.Atomic, data).Type(), kind.Atomic)
			}
		}
		same(t, "entries do not overlap", total <= len(reply.Data), true)
	})
}

// FuzzDescriptions decodes what a controller says of itself and its project.
func FuzzDescriptions(f *testing.F) {
	f.Add(Identity{1, 14, 166, 33, 11, 0x3060, 7, "1756-L83E/B"}.Append(nil), uint16(0))
	f.Add(fields("01000000 0100 41 c420 04000000 00000000 00000000 00"), uint16(0))
	f.Add(fields("0400 0400 0000 1e000000 0500 0000 20000000 0200 0000 0400 0100 0000 cd9e"), uint16(0))
	f.Add(fields("0000 c400 00000000", "'Pump;n\x00Speed\x00'"), uint16(1))
	f.Fuzz(func(t *testing.T, data []byte, members uint16) {
		if id, err := ParseIdentity(data); err == nil {
			same(t, "identity", bytes.HasPrefix(data, id.Append(nil)), true)
			same(t, "mode", second(ParseMode(data)), nil)
		}
		if opened, err := ParseOpened(data); err == nil {
			same(t, "opened", opened.Append(nil)[:24], data[:24])
		}
		if name, err := ParseProjectName(data); err == nil {
			same(t, "name", bytes.HasPrefix(data[2:], name), true)
		}
		if symbols, err := ParseSymbols(nil, data, []uint16{SymbolAttrName, SymbolAttrType, SymbolAttrDimensions, SymbolAttrAccess}); err == nil {
			size := 0
			for _, symbol := range symbols {
				size += 4 + 2 + len(symbol.Name) + 2 + 12 + 1
			}
			same(t, "the size of the symbols", size, len(data))
		}
		if info, err := ParseTemplateInfo(data); err == nil {
			same(t, "the body can be asked for", int(uint16(info.BodySize())), info.BodySize())
		}
		if template, err := ParseTemplate(data, int(members)); err == nil {
			same(t, "members", len(template.Members), int(members))
		}
	})
}
