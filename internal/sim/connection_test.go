package sim

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"cptgw/logix"
	"cptgw/tools/testkit"
)

func TestSessions(t *testing.T) {
	c := start(t, Config{Quirks: Quirks{MaxSessions: 1}})
	s := dialBare(t, c)
	wantStatus := func(frame []byte, want string) {
		t.Helper()
		wantBytes(t, "status", s.exchange(frame)[8:12], want)
	}
	wantStatus(s.unconnectedFrame(getIdentity), "64000000")
	wantStatus(s.frame("6500", "0200 0000"), "69000000")
	wantStatus(s.frame("6500", "0100"), "65000000")
	wantStatus(s.frame("9900", ""), "01000000")
	wantBytes(t, "RegisterSession", s.exchange(s.frame("6500", "0100 0000")), "6500 0400 01004300 00000000 'context!' 00000000 0100 0000")
	s.session = octets("01004300")
	wantStatus(s.frame("6500", "0100 0000"), "01000000")
	wantStatus(s.frame("6f00", "00000000 0000 0200"), "03000000")
	wantViolations(t, c, 6)

	other := dialBare(t, c)
	wantBytes(t, "a session too many", other.exchange(other.frame("6500", "0100 0000"))[4:12], "00000000 02000000")
	s.send(s.frame("6600", ""))
	wantBytes(t, "UnregisterSession", s.wantClosed(), "")
	if stats := c.Stats(); stats.Sessions != 0 || stats.Links != 1 {
		t.Errorf("afterwards: %+v", stats)
	}
}

func TestIdentity(t *testing.T) {
	c := start(t, Config{Family: logix.Family5570, Project: "Line_4"})
	c.SetSerial(0x006C061A)
	s := dial(t, c)
	const module = "0100 0c00 a600 0b02 3000 0100e200 0b '1756-EN2T/D'"
	port := netip.MustParseAddrPort(c.Addr()).Port()
	wantBytes(t, "ListIdentity", s.exchange(s.frame("6300", ""))[24:], fmt.Sprintf("0100 0c00 2d00 0100 0002 %04x 7f000001 0000000000000000", port)+module+"03")
	s.expect(getIdentity, "81000000"+module)
	s.expect(routed(getIdentity, "0100"), "81000000 0100 0e00 5e00 210b 6030 1a066c00 14 '1756-L73/B LOGIX5573'")
	s.expect(routed("01 02 2064 2401", "0100"), "81000000 0600 'Line_4'"+strings.Repeat("00", 14))

	getStatus := routed("0e 03 2001 2401 3005", "0100")
	for mode, word := range map[logix.Mode]string{
		logix.ModeRun: "6030", logix.ModeProgram: "7030", logix.ModeTest: "60b0",
		logix.ModeFaulted: "5034", logix.ModeChanging: "7070", logix.ModeUnknown: "3000",
	} {
		c.SetMode(mode)
		s.expect(getStatus, "8e000000"+word)
	}
	c.SetMode(logix.ModeRun)
	c.SetMinorFault(true)
	s.expect(getStatus, "8e000000 6031")

	c = start(t, Config{})
	c.SetSerial(1)
	dial(t, c).expect(getIdentity, "81000000 0100 0e00 a600 210b 6030 01000000 0b '1756-L83E/B'")
}

func TestRoutes(t *testing.T) {
	route, err := logix.ParseRoute("1,2,2,192.0.2.7,1,3")
	if err != nil {
		t.Fatal(err)
	}
	c := start(t, Config{Route: route}, "A SINT")
	s := dial(t, c)
	const toRack = "0102 1209 '192.0.2.7' 00"
	for route, want := range map[string]string{
		toRack + "0103":                  "cc000000 c200 00",
		toRack + "0100":                  "d2000101 1203 0800",
		toRack + "0103 0100":             "d2000101 1103 0900",
		"0102 1209 '192.0.2.8' 00  0103": "d2000101 0402 0800",
		"0202":                           "d2000101 1103 0100",
		toRack:                           "cc000800",
		"":                               "cc000800",
	} {
		s.expect(routed(read("A"), route), want)
	}
	s.expect(forwardOpen(1, 500, "0100"), "d4000101 1203"+triad(1)+"0300")
	s.expect(forwardOpen(1, 500, toRack+"0103"), "d4000000 014091ff 01000000"+triad(1)+"00127a00 00127a00 0000")
	wantViolations(t, c, 0)
	s.expect(forwardOpen(2, 500, toRack+"0103 2002 2401"), "d4000101 1503"+triad(2)+"0c00")
	wantViolations(t, c, 1)
}

func TestOpenUseAndClose(t *testing.T) {
	c := start(t, Config{}, "A SINT")
	s := dial(t, c)
	ch := s.open(0x1234, 4002)
	wantBytes(t, "a connected reply", s.exchange(ch.next(read("A"))), `7000 1d00 01004300 00000000 0000000000000000 00000000
		00000000 0000 0200  a100 0400 34120000  b100 0900 0100  cc000000 c200 00`)
	s.expect(forwardClose(0x1234), "ce000000"+triad(0x1234)+"0000")
	s.expect(forwardClose(0x1234), "ce000101 0701"+triad(0x1234)+"0000")
	s.send(ch.next(read("A")))
	s.wantNoReply()
	want := Stats{Requests: 5, ReadServices: 1, ForwardOpens: 1, ForwardCloses: 2, Accepts: 1, Links: 1, Sessions: 1}
	if got := c.Stats(); got != want {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestConnectionSize(t *testing.T) {
	c, ch := connect(t, "A SINT[600]")
	write := func(count int) string { return "4d" + path("A") + "c200" + u16(count) + strings.Repeat("01", count) }
	ch.expect(write(489), "cd001500") // with the sequence count, 501 bytes
	ch.socket.expect(write(495), "cd001500")
	wantValue(t, c, "A[0]", logix.Int(logix.SINT, 0))
	ch.expect(write(488), "cd000000")
	wantViolations(t, c, 2)
}

func TestRepeatedSequenceCountGetsThePreviousReply(t *testing.T) {
	c, ch := connect(t, "A SINT")
	ch.expect(read("A"), "cc000000 c200 00")
	ch.sequence--
	ch.expect("4d"+path("A")+"c200 0100 05", "cc000000 c200 00")
	wantValue(t, c, "A", logix.Int(logix.SINT, 0))
	wantViolations(t, c, 1)
}

func TestOneRequestAtATime(t *testing.T) {
	c, ch := connect(t, "A SINT")
	other := ch.open(2, 500)
	release := make(chan struct{})
	c.OnRequest(func(Request) Fault {
		c.OnRequest(nil)
		return Fault{Hold: release}
	})
	ch.send(ch.next(read("A")), ch.next("4d"+path("A")+"c200 0100 05"))
	other.expect(read("A"), "cc000000 c200 00") // not held up, and the write was lost
	close(release)
	wantBytes(t, "the held reply", ch.receive()[connectedHeader-2:], "0100 cc000000 c200 00")
	ch.expect(read("A"), "cc000000 c200 00")
	wantViolations(t, c, 1)
}

func TestConnectionsBelongToTheirSocket(t *testing.T) {
	c, ch := connect(t, "A SINT")
	ch.socket = dial(t, c)
	ch.send(ch.next(read("A")))
	ch.wantNoReply()
	wantViolations(t, c, 1)
}

func TestIdleConnectionTimesOut(t *testing.T) {
	c := start(t, Config{})
	s := dial(t, c)
	s.open(1, 500)
	opened := s.ask(strings.ReplaceAll(forwardOpen(2, 500, "0100"), "00127a00", "64000000")) // 32 times 100 µs
	short := &channel{socket: s, id: opened[4:8]}
	s.send(short.next(read("A"))) // the time-out counts from the first request
	s.receive()
	testkit.Eventually(t, "the short connection ends", func() bool { return c.Stats().Timeouts == 1 })
	s.expect(forwardClose(1), "ce000000"+triad(1)+"0000")

	c.SetQuirks(Quirks{ConnectionTimeout: time.Millisecond})
	s.send(s.unconnectedFrame(forwardOpen(3, 500, "0100")))
	s.wantClosed()
	if stats := c.Stats(); stats.Timeouts != 2 || stats.Connections != 0 {
		t.Errorf("afterwards: %+v", stats)
	}
}

func TestOrphanHoldsItsTriad(t *testing.T) {
	c, _ := connect(t)
	c.CutLinks()
	dial(t, c).open(1, 500)

	c.SetQuirks(Quirks{KeepOrphans: true})
	c.CutLinks()
	dial(t, c).expect(forwardOpen(1, 500, "0100"), "d4000101 0001"+triad(1)+"0300")
	dial(t, c).expect(forwardClose(1), "ce000000"+triad(1)+"0000")
	dial(t, c).open(1, 500)
	c.Restart()
	dial(t, c).open(1, 500)
}

func TestFaultyForwardOpensAreCounted(t *testing.T) {
	good := forwardOpen(2, 500, "0100")
	for request, want := range map[string]string{
		strings.Replace(good, "a3", "01", 1):             "d4000101 0301",
		strings.ReplaceAll(good, "00127a00", "00000000"): "d4000101 1101",
		strings.TrimSuffix(good, "2401"):                 "d4001300",
		strings.Replace(good, u16(2), u16(1), 1):         "d4000000", // the T->O id of the first connection
	} {
		c, _ := connect(t)
		wantBytes(t, request, dial(t, c).ask(request)[:len(octets(want))], want)
		wantViolations(t, c, 1)
	}
}

func TestConnectionsRunOut(t *testing.T) {
	c := start(t, Config{Quirks: Quirks{MaxConnections: 2}})
	s := dial(t, c)
	s.open(1, 500)
	s.open(2, 500)
	s.expect(forwardOpen(3, 500, "0100"), "d4000101 1301"+triad(3)+"0300")
	s.ask(forwardClose(1))
	s.open(3, 500)
}
