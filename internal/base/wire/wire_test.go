package wire

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"cptgw/logix"
	"cptgw/tools/testkit"
)

// fields joins fields written in hex, or as text between quotes.
func fields(parts ...string) []byte {
	var all []byte
	for _, part := range parts {
		if text, isText := strings.CutPrefix(part, "'"); isText {
			all = append(all, strings.TrimSuffix(text, "'")...)
		} else {
			all = append(all, testkit.Must(hex.DecodeString(strings.ReplaceAll(part, " ", "")))...)
		}
	}
	return all
}

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %#v\nwant %#v", what, got, want)
	}
}

func tagPath(text string, instance uint32) []byte {
	return AppendTagPath(nil, testkit.Must(logix.ParsePath(text)), instance)
}

func TestTagPaths(t *testing.T) {
	same(t, "an even name", tagPath("Flow", 0), fields("91 04", "'Flow'"))
	same(t, "an odd name, and no bit", tagPath("Level.3", 0), fields("91 05", "'Level'", "00"))
	same(t, "each width of index", tagPath("A[255,256,65536]", 0), fields("91 01", "'A'", "00", "28 ff", "29 00 0001", "2a 00 00000100"))
	same(t, "a program", tagPath("Program:Mix.On", 0), fields("91 0b", "'Program:Mix'", "00", "91 02", "'On'"))
	same(t, "an instance", tagPath("Tank[1].Hi", 7), fields("20 6b", "25 00 0700", "28 01", "91 02", "'Hi'"))
	same(t, "a large instance", tagPath("Tank", 0x10002), fields("20 6b", "26 00 02000100"))
	same(t, "decoded", testkit.Must(ParseSegments(nil, tagPath("Tank[300].Low", 0x10002))), []Segment{
		{Kind: ClassSegment, Number: 0x6B}, {Kind: InstanceSegment, Number: 0x10002},
		{Kind: ElementSegment, Number: 300}, {Kind: NameSegment, Name: []byte("Low")},
	})
}

func TestRouteBytes(t *testing.T) {
	for text, want := range map[string][]byte{
		"1,3":               fields("01 03"),
		"2,192.0.2.7,1,0":   fields("12 09", "'192.0.2.7'", "00", "01 00"),
		"3,192.0.2.70":      fields("13 0a", "'192.0.2.70'"),
		"18,4":              fields("0f", "1200", "04"),
		"300,192.0.2.7,1,2": fields("1f 09", "2c01", "'192.0.2.7'", "00", "01 02"),
	} {
		same(t, text, AppendRoute(nil, testkit.Must(logix.ParseRoute(text))), want)
		route, rest, err := ParseRoute(append(want, 0x20, 0x02))
		same(t, text+" decoded", route.String()+" "+hex.EncodeToString(rest), text+" 2002")
		same(t, "error", err, nil)
	}
}

func TestTagServices(t *testing.T) {
	path := tagPath("Ab", 0)
	same(t, "read", AppendRead(nil, path, 258), fields("4c", "02", "91 02 4162", "0201"))
	same(t, "fragment", AppendReadFragmented(nil, path, 9, 500), fields("52", "02", "91 02 4162", "0900", "f4010000"))
	same(t, "write", AppendValue(AppendWrite(nil, path, logix.INT, 1), logix.Int(logix.INT, -2)), fields("4d", "02", "91 02 4162", "c300", "0100", "feff"))
	same(t, "modify", AppendModify(nil, path, 2, 0x0100, 0x0008), fields("4e", "02", "91 02 4162", "0200", "0001", "f7ff"))
	same(t, "two in a packet", AppendMultipleRequest(nil, fields("aabb", "ccddee"), []int{2, 5}),
		fields("0a", "02", "20 02 24 01", "0200", "0600", "0800", "aabb", "ccddee"))
}

func TestValues(t *testing.T) {
	for want, data := range map[logix.Value]string{
		logix.Bool(true): "ff", logix.Bool(false): "00", logix.Int(logix.SINT, -128): "80", logix.Int(logix.UINT, 65534): "feff",
		logix.Dint(-2): "feffffff", logix.Real(-2.5): "000020c0", logix.Lreal(0.1): "9a9999999999b93f",
		logix.FromBits(logix.ULINT, 1<<63+1): "0100000000000080",
	} {
		same(t, "encoded", AppendValue(nil, want), fields(data))
		same(t, "decoded", Value(want.Type(), fields(data)), want)
	}
	kind, data, _ := ParseTagData(fields("c1 05", "01"))
	same(t, "a BOOL with a bit number", Value(kind.Atomic, data), logix.Bool(true))
	kind, _, _ = ParseTagData(fields("a002", "3412"))
	same(t, "a structure", kind, DataType{Handle: 0x1234})
}

func TestConnectionRequests(t *testing.T) {
	triad := Triad{Serial: 0x0102, Vendor: 0x0304, OriginatorSerial: 0x05060708}
	open := ForwardOpen{
		Ticks: Ticks{3, 200}, Triad: triad, Multiplier: 2, Transport: ExplicitTransport, Path: fields("0100 2002 2401"),
		Requests: Flow{RPI: 1_000_000, Flags: ExplicitFlags, Size: 504}, Replies: Flow{ID: 9, RPI: 1_000_000, Flags: ExplicitFlags, Size: 504},
	}
	want := func(service, parameters string) []byte {
		return fields(service, "02", "20 06 24 01", "03 c8", "00000000", "09000000", "0201 0403 08070605", "02 000000",
			"40420f00", parameters, "40420f00", parameters, "a3", "03", "0100 2002 2401")
	}
	same(t, "small", open.Append(nil), want("54", "f843"))
	same(t, "small, decoded", testkit.Must(ParseForwardOpen(testkit.Must(ParseRequest(want("54", "f843"))))), open)
	open.Large, open.Requests.Size, open.Replies.Size = true, 4002, 4002
	same(t, "large", open.Append(nil), want("5b", "a20f0042"))
	same(t, "large, decoded", testkit.Must(ParseForwardOpen(testkit.Must(ParseRequest(want("5b", "a20f0042"))))), open)
	same(t, "timeout", open.Timeout(), 16*time.Second)

	same(t, "close", ForwardClose{Ticks{3, 200}, triad, open.Path}.Append(nil),
		fields("4e", "02", "20 06 24 01", "03 c8", "0201 0403 08070605", "03 00", "0100 2002 2401"))
	same(t, "unconnected send", UnconnectedSend{Ticks{3, 200}, fields("aabbcc"), fields("0102")}.Append(nil),
		fields("52", "02", "20 06 24 01", "03 c8", "0300", "aabbcc 00", "01 00", "0102"))
	same(t, "ticks", []Ticks{TicksFor(0), TicksFor(1500 * time.Millisecond), TicksFor(24 * time.Hour)}, []Ticks{{0, 1}, {3, 187}, {15, 255}})
}

func TestFrames(t *testing.T) {
	packet := Packet{Connected: true, ConnectionID: 0x0A0B0C0D, Sequence: 0x0102, Message: fields("cd000000")}
	want := fields(
		"7000", "1a00", "44332211", "00000000", "0000000000000000", "00000000", // command, length, session, status, context, options
		"00000000", "0000", "0200", // interface, timeout, items
		"a100 0400", "0d0c0b0a", "b100 0600", "0201", "cd000000",
	)
	same(t, "connected", packet.AppendFrame(nil, Header{Session: 0x11223344}), want)
	same(t, "unconnected", Packet{Message: fields("aabb")}.AppendFrame(nil, Header{})[HeaderSize:], fields("00000000 0000 0200", "0000 0000", "b200 0200", "aabb"))

	in := bufio.NewReaderSize(bytes.NewReader(bytes.Repeat(want, 3)[:2*len(want)+30]), 64)
	for range 2 {
		same(t, "one of two frames in a segment", testkit.Must(ParsePacket(testkit.Must(ReadFrame(in)).Data)), packet)
	}
	_, err := ReadFrame(in)
	same(t, "half a frame", err, io.ErrUnexpectedEOF)
	_, err = ReadFrame(bufio.NewReaderSize(bytes.NewReader(want), 32))
	same(t, "a long frame", err, ErrFrameTooLong)
}

func TestMisplacedItemsAreTakenOnlyInReplies(t *testing.T) {
	data := fields("0200", "a100 0400", "0d0c0b0a", "b100 0600", "0000", "b100 1400", "0700", "cd000000")
	same(t, "packet", testkit.Must(ParseReplyPacket(data)), Packet{Connected: true, ConnectionID: 0x0A0B0C0D, Sequence: 7, Message: fields("cd000000")})
	_, err := ParsePacket(data)
	same(t, "refused as a request", err != nil, true)
	_, err = ParseReplyPacket(append(data, 0))
	same(t, "refused with a wrong length", err != nil, true)
}

func TestReplyWithAnAllowedSize(t *testing.T) {
	reply := testkit.Must(ParseReply(fields("db 00", "01", "03", "0901 fc01 ffff", "aa")))
	same(t, "reply", reply, Reply{ServiceLargeForwardOpen, Status{StatusConnectionFailure, 2, ExtBadConnectionSize, 508}, fields("aa")})
	same(t, "text", reply.Status.String(), "0x01/0x0109")
}

func TestModes(t *testing.T) {
	for status, want := range map[uint16]logix.Mode{
		0x3060: logix.ModeRun, 0x3160: logix.ModeRun, 0x1260: logix.ModeRun, 0x2070: logix.ModeProgram, 0xB060: logix.ModeTest,
		0x3460: logix.ModeFaulted, 0x3050: logix.ModeFaulted, 0x7060: logix.ModeChanging, 0x0030: logix.ModeUnknown,
	} {
		same(t, "mode", testkit.Must(ParseMode(AppendUint16(fields("0100 0e00 a600 210b"), status))), want)
	}
}

func TestSymbolRecords(t *testing.T) {
	attributes := []uint16{SymbolAttrName, SymbolAttrType, SymbolAttrDimensions, SymbolAttrAccess}
	same(t, "request", AppendListSymbols(nil, "P", 70000, attributes),
		fields("55", "0a", "91 09", "'Program:P'", "00", "20 6b", "26 00 70110100", "0400", "0100 0200 0800 0a00"))
	page := fields("70110100", "0300", "'Map'", "c440", "04000000 05000000 00000000", "02")
	symbols := testkit.Must(ParseSymbols(nil, page, attributes))
	same(t, "symbols", symbols, []Symbol{{70000, []byte("Map"), 0x40C4, [3]uint32{4, 5}, logix.ReadOnly, 0, false}})
	same(t, "dimensions", symbols[0].Type.Dimensions(), 2)
}

func TestTemplateNames(t *testing.T) {
	for _, names := range []string{"Pump;n\x00\x00On\x00", "Pump\x00\x00On"} {
		body := fields("0000 c400 00000000", "0700 c100 03000000", "'"+names+"'")
		same(t, names, testkit.Must(ParseTemplate(body, 2)), Template{"Pump", []Member{{"", 0, 0xC4, 0}, {"On", 7, 0xC1, 3}}})
	}
}

func second[T any](_ T, err error) error { return err }

func TestShortMessagesAreRefused(t *testing.T) {
	for name, err := range map[string]error{
		"reply":           second(ParseReply(fields("cc 00 00"))),
		"extended status": second(ParseReply(fields("cc 00 ff 02 0721"))),
		"offset table":    second(ParseMultiple(fields("0200 0600"))),
		"identity":        second(ParseIdentity(fields("0100 0e00 a600 210b 6030 01000000 05", "'1756'"))),
		"mode":            second(ParseMode(fields("0100 0e00 a600 210b 60"))),
		"opened":          second(ParseOpened(make([]byte, 23))),
		"project name":    second(ParseProjectName(fields("0500", "'Line'"))),
		"symbol":          second(ParseSymbols(nil, fields("01000000 0200", "'A'"), []uint16{SymbolAttrName})),
		"template":        second(ParseTemplate(fields("0000 c400 00000000", "'Pump'"), 1)),
		"template info":   second(ParseTemplateInfo(fields("0400 0400 0000 1e00"))),
		"item":            second(ParsePacket(fields("00000000 0000 0200 0000 0000 b200 0400 cd00"))),
	} {
		if !errors.Is(err, ErrShort) {
			t.Errorf("%s: error = %v", name, err)
		}
	}
	for _, offsets := range []string{"0800 0600", "0400 0600", "0600 0b00"} {
		same(t, "offsets "+offsets, second(ParseMultiple(fields("0200", offsets, "aabbccdd"))), errOffsets)
	}
}

func TestWhatASymbolTellsOfAnAlias(t *testing.T) {
	attributes := []uint16{SymbolAttrType, SymbolAttrAddress, SymbolAttrObjectAddress, SymbolAttrControl}
	page := fields("01000000 c105 78563412 11111111 fffffffb", "02000000 c405 00000000 22222222 00000004")
	symbols := testkit.Must(ParseSymbols(nil, page, attributes))
	same(t, "symbols", symbols, []Symbol{{Instance: 1, Type: 0x5C1, Address: 0x12345678, IsAlias: true}, {Instance: 2, Type: 0x5C4}})
	same(t, "bits", []int{symbols[0].Type.Bit(), symbols[1].Type.Bit()}, []int{5, 0})
}
