package wire

import (
	"bufio"
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"cptgw/logix"
	"cptgw/tools/testkit"
)

// record is an exchange with a real controller, or an example of 1756-PM020.
type record struct{ ID, Layer, Request, Reply string }

type corpus map[string]record

func loadCorpus(t *testing.T) corpus {
	t.Helper()
	root := testkit.Corpus(t)
	all := corpus{}
	for _, name := range []string{"exchanges.jsonl", "unpaired.jsonl", "from-issues.jsonl"} {
		for line := range bytes.Lines(testkit.Must(os.ReadFile(filepath.Join(root, "wire", name)))) {
			var r record
			if err := json.Unmarshal(line, &r); err != nil {
				t.Fatal(err)
			}
			all[r.ID] = r
		}
	}
	return all
}

func frameOf(text string) Frame {
	return testkit.Must(ReadFrame(bufio.NewReader(bytes.NewReader(fields(text)))))
}

func (r record) message(text string) []byte {
	if r.Layer != "encap" && (r.Layer != "encap reply, cip request" || text != r.Reply) {
		return fields(text)
	}
	return testkit.Must(ParsePacket(frameOf(text).Data)).Message
}

func (c corpus) request(id string) []byte { return c[id].message(c[id].Request) }
func (c corpus) reply(id string) Reply    { return testkit.Must(ParseReply(c[id].message(c[id].Reply))) }

func write(path []byte, value logix.Value) []byte {
	return PadToWord(AppendValue(AppendWrite(nil, path, value.Type(), 1), value))
}

func TestCorpusRequestsByteForByte(t *testing.T) {
	c := loadCorpus(t)
	read := func(text string, instance uint32) []byte { return AppendRead(nil, tagPath(text, instance), 1) }
	routed := func(ticks Ticks, message []byte) []byte {
		return UnconnectedSend{ticks, message, AppendRoute(nil, logix.SlotRoute(0))}.Append(nil)
	}
	first, second := read("parts", 0), read("ControlWord", 0)
	modify := AppendModify(nil, tagPath("LMS_SETPOINTCHANGE_RECEIVED", 0), 1, 0, 1)
	triad, path := Triad{0x0F43, 0x1337, 42}, AppendObject(AppendRoute(nil, logix.SlotRoute(0)), ClassMessageRouter, 1)
	for id, got := range map[string][]byte{
		"pm-read":               read("TotalCount", 0),
		"pm-read-instance":      read("TotalCount", 0xF68F),
		"pm-read-int":           first,
		"pm-read-3d":            AppendRead(nil, tagPath("profile[0,1,257]", 0), 2),
		"pm-read-3d-instance":   read("profile[0,1,257]", 0x8A97),
		"pm-read-timer-acc":     read("dwell3.acc", 0),
		"pm-read-mixed-path":    read("myDstruct1.today.rate", 0x18D1),
		"pm-read-bool":          read("struct2.pilot_on", 0),
		"pm-read-struct":        read("MachineSummary", 0),
		"pm-read-struct-a":      read("struct1", 0),
		"pm-read-nested":        read("myDstruct4[0].myarray[1].today.hourlyCount[3]", 0),
		"pm-write":              write(tagPath("CartonSize", 0), logix.Dint(14)),
		"pm-write-instance":     write(tagPath("CartonSize", 0x7136), logix.Dint(14)),
		"pm-write-element":      write(tagPath("setpoints[5]", 0), logix.Real(14.5)),
		"pm-rmw":                AppendModify(nil, tagPath("ControlWord", 0), 4, 1<<2, 1<<5),
		"pm-msp":                AppendMultipleRequest(nil, append(bytes.Clone(first), second...), []int{len(first), len(first) + len(second)}),
		"pm-symbols":            AppendListSymbols(nil, "", 0, []uint16{1, 2}),
		"pm-template-attrs":     AppendGetTemplateInfo(nil, 0x2E9),
		"pm-template-read":      AppendReadTemplate(nil, 0x2E9, 0, TemplateInfo{Words: 30}.BodySize()-3), // the manual asks for too little
		"pm-change-detect":      AppendGetStamp(nil),
		"project-name":          AppendGetAll(nil, ClassProjectName),
		"guard-symbol-request":  AppendListSymbols(nil, "", 0, []uint16{2, 7, 8, 1}),
		"p4x-write-dint":        write(tagPath("ZZZ_ZZZ_ARRAY[1]", 0), logix.Dint(1)),
		"softlogix-write-bool":  write(tagPath("BaseBOOL", 0), logix.Bool(true)),
		"l32e-instance-refused": read("Any", 55838),
		"st-symbol-list":        AppendListSymbols(nil, "", 0, []uint16{1, 2}),
		"plant-rmw-1":           AppendMultipleRequest(nil, modify, []int{len(modify)}),
		"l61-identity":          routed(Ticks{1, 250}, AppendGetAll(nil, ClassIdentity)),
		"l61-readfrag-offset":   routed(Ticks{5, 157}, AppendReadFragmented(nil, tagPath("SCADA", 0), 20, 2)),
		"clx-forward-close":     ForwardClose{Ticks{10, 14}, triad, path}.Append(nil),
		"clx-large-fo": ForwardOpen{
			true, Ticks{10, 14}, triad, 3, Flow{0x20000002, 2101812, ExplicitFlags, 4002}, Flow{0x8498, 2113537, ExplicitFlags, 4002}, ExplicitTransport, path,
		}.Append(nil),
	} {
		same(t, id, got, c.request(id))
	}
	same(t, "register", Frame{Header{Command: RegisterSession}, RegisterData()}.Append(nil), fields(c["l61-register"].Request))
	packet := Packet{Connected: true, ConnectionID: 0xFF914001, Sequence: 1, Message: read("HorizontalPosition", 0)}
	same(t, "a whole frame", packet.AppendFrame(nil, frameOf(c["clx-read-real"].Request).Header), fields(c["clx-read-real"].Request))
}

func firstValue(data []byte) logix.Value {
	kind, values, _ := ParseTagData(data)
	return Value(kind.Atomic, values)
}

func TestCorpusValues(t *testing.T) {
	c := loadCorpus(t)
	for id, want := range map[string]logix.Value{
		"l61-readfrag-1": logix.Int(logix.INT, -32729), "l61-readfrag-offset": logix.Int(logix.INT, 4172), "clx-read-real": logix.Real(0),
		"p4x-readfrag-dint": logix.Dint(0), "pm-read": logix.Dint(534), "pm-read-3d": logix.Dint(752), "pm-read-bool": logix.Bool(true),
		"pm-read-mixed-path": logix.Real(16), "pm-read-nested": logix.Int(logix.INT, 23760),
	} {
		same(t, id, firstValue(c.reply(id).Data), want)
	}
	same(t, "a time", firstValue(fields(c["dt-value"].Reply)), logix.Int(logix.DT, 0x0006056697909463))
	for id, want := range map[string][2]int{"p4x-read-string": {0x0FCE, 88}, "cpppo-instance-partial": {0x8DF9, 488}, "pm-read-struct": {0x9ECD, 32}} {
		kind, data, _ := ParseTagData(c.reply(id).Data)
		same(t, id, [2]int{int(kind.Handle), len(data)}, want)
	}
}

func TestCorpusStatuses(t *testing.T) {
	c := loadCorpus(t)
	for id, want := range map[string]string{
		"pm-write": "0x00", "pm-rmw": "0x00", "pm-change-detect": "0x00", "clx-forward-close": "0x00", "fc-status-only": "0x01/0x0100",
		"cpppo-fo-refused": "0x01/0x0311", "lfo-unsupported": "0x08", "lfo-refused-04": "0x04", "l23e-no-tag": "0x04/0x0000",
		"cpppo-index-range": "0x05", "cpppo-instance-partial": "0x06", "msp-1e": "0x1E", "softlogix-write-bool": "0x00", "l32e-instance-refused": "0x08",
	} {
		same(t, id, c.reply(id).Status.String(), want)
	}
}

func TestCorpusConnections(t *testing.T) {
	c := loadCorpus(t)
	same(t, "session", frameOf(c["l61-register"].Reply).Session, 0x11021E01)
	for id, want := range map[string][2]uint32{"clx-large-fo": {0xFF914001, 0x8498}, "p4x-large-fo": {0xFFFE6B5B, 0xA5B4}, "cpppo-fo": {0xFFA34026, 0x80FE0010}} {
		opened := testkit.Must(ParseOpened(c.reply(id).Data))
		same(t, id, [2]uint32{opened.RequestID, opened.ReplyID}, want)
	}
	packet := testkit.Must(ParseReplyPacket(frameOf(c["clx-read-real"].Reply).Data))
	same(t, "id and sequence", [2]uint32{packet.ConnectionID, uint32(packet.Sequence)}, [2]uint32{0x8498, 1})

	identity := c.reply("l61-identity").Data
	same(t, "identity", testkit.Must(ParseIdentity(identity)), Identity{1, 0x0E, 54, 20, 11, 0x3160, 0x006C061A, "1756-L61/B LOGIX5561"})
	same(t, "mode with a minor fault", testkit.Must(ParseMode(identity)), logix.ModeRun)
	same(t, "project", string(testkit.Must(ParseProjectName(c.reply("project-name").Data))), "pycomm3_demo")
}

func TestCorpusPackets(t *testing.T) {
	c := loadCorpus(t)
	mixed := testkit.Must(ParseMultiple(c.reply("msp-1e").Data))
	entry := func(i int) Reply { return testkit.Must(ParseReply(mixed.Entry(i))) }
	same(t, "entries", mixed.Len(), 18)
	same(t, "at odd offsets", []logix.Value{firstValue(entry(1).Data), firstValue(entry(2).Data)}, []logix.Value{logix.Bool(true), logix.Real(460)})
	same(t, "the failure", entry(17).Status, ExtendedStatus(StatusPathSegment, 0))

	modified := testkit.Must(ParseMultiple(c.reply("plant-rmw-5").Data))
	same(t, "the fifth write", testkit.Must(ParseReply(modified.Entry(4))), Reply{Service: ReadModifyWrite, Data: []byte{}})
}

func TestCorpusSymbolsAndTemplates(t *testing.T) {
	c := loadCorpus(t)
	same(t, "symbols", testkit.Must(ParseSymbols(nil, c.reply("pm-symbols").Data, []uint16{1, 2})), []Symbol{
		{Instance: 0x312, Name: []byte("CipReadData10"), Type: 0x8FFF},
		{Instance: 0xE51, Name: []byte("counts"), Type: 0xCF82},
		{Instance: 0x5D34, Name: []byte("Parts_Dest"), Type: 0xC3},
	})
	same(t, "a program", testkit.Must(ParseSymbols(nil, fields(c["guard-symbol-record"].Reply), []uint16{2, 7, 8, 1})),
		[]Symbol{{Instance: 11, Name: []byte("Program:MainProgram"), Type: TypeProgram}})
	same(t, "attributes", testkit.Must(ParseTemplateInfo(c.reply("pm-template-attrs").Data)), TemplateInfo{Handle: 0x9ECD, Members: 4, Words: 30, Size: 32})
	same(t, "template", testkit.Must(ParseTemplate(c.reply("pm-template-read").Data, 4)), Template{"STRUCT_B", []Member{
		{"ZZZZZZZZZZSTRUCT_B0", 0, 0xC2, 0}, {"pilot_on", 0, 0xC1, 0}, {"hourlyCount", 12, 0x20C3, 4}, {"rate", 0, 0xCA, 28},
	}})
}

func TestCorpusRecordsFromBugReports(t *testing.T) {
	c := loadCorpus(t)
	same(t, "a template with a trailer", testkit.Must(ParseTemplate(c.reply("l75-template-read").Data, 2)), Template{"my_UDT", []Member{
		{"udt_member1_real", 0, 0xCA, 0}, {"udt_member2_dint", 0, 0xC4, 4},
	}})
	symbols := func(id string, attributes ...uint16) []Symbol {
		return testkit.Must(ParseSymbols(nil, fields(c[id].Reply), attributes))
	}
	list := symbols("st-symbol-list", 1, 2)
	same(t, "records", len(list), 22)
	same(t, "a program, and the last", []Symbol{list[14], list[21]}, []Symbol{
		{Instance: 0x5924, Name: []byte("Program:MainProgram"), Type: TypeProgram},
		{Instance: 0xB723, Name: []byte("Map:Local"), Type: TypeSystem | 0x69},
	})
	bools := symbols("guard-symbols-bool", 2, 7, 8, 1)
	same(t, "BOOLs with and without a bit number", []logix.Type{bools[0].Type.Atomic(), bools[1].Type.Atomic()}, []logix.Type{logix.BOOL, logix.BOOL})
	same(t, "modules", symbols("guard-symbols-module", 2, 7, 8, 1), []Symbol{
		{Instance: 0x62, Name: []byte("dev06:C"), Type: 0x8D97},
		{Instance: 0x63, Name: []byte("Map:dev05"), Type: 0x1069},
		{Instance: 0x64, Name: []byte("dev05:I"), Type: 0x8868},
	})
}
