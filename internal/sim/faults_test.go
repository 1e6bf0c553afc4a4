package sim

import (
	"bytes"
	"io"
	"reflect"
	"testing"
	"time"

	"cptgw/internal/base/wire"
	"cptgw/logix"
	"cptgw/tools/testkit"
)

func TestQuirks(t *testing.T) {
	const listSymbols = "55 02 206b 2400 0100 0a00"
	large, refusedLarge := forwardOpen(1, 4002, "0100"), triad(1)+"0300"
	for _, row := range []struct {
		quirks         Quirks
		request, reply string
	}{
		{Quirks{NoIdentity: true}, getIdentity, "81000800"},
		{Quirks{NoMode: true}, "0e 03 2001 2401 3005", "8e000000 3000"},
		{Quirks{NoProjectName: true}, "01 02 2064 2401", "81000800"},
		{Quirks{NoClassList: true}, "01 02 2002 2401", "81000800"},
		{Quirks{NoSymbolList: true}, listSymbols, "d5000800"},
		{Quirks{NoSymbolList: true}, "03 03 206c 2500 830f 0100 0100", "83000800"},
		{Quirks{Firmware: 17}, listSymbols, "d5001400"},
		{Quirks{NoChangeStamp: true}, getStamp, "83000800"},
		{Quirks{Locked: true}, getStamp, "83001000"},
		{Quirks{NoBatching: true}, multiple(read("A")), "8a000800"},
		{Quirks{NoInstanceAddressing: true}, read("206b 2401"), "cc000800"},
		{Quirks{Firmware: 20}, read("206b 2401"), "cc000800"},
		{Quirks{NoLargeForwardOpen: true}, large, "db000800"},
		{Quirks{Firmware: 19}, large, "db000800"},
		{Quirks{MaxConnectionSize: 508}, large, "db000102 0901 fc01" + refusedLarge},
		{Quirks{MaxConnectionSize: 508, HideAllowedSize: true}, large, "db000101 0901" + refusedLarge},
		{Quirks{RefuseForwardOpen: wire.ExtendedStatus(1, 0x0315)}, large, "db000101 1503" + refusedLarge},
	} {
		c := start(t, Config{Quirks: row.quirks}, "A TIMER")
		s := dial(t, c)
		s.expect(row.request, row.reply)
		c.SetQuirks(Quirks{})
		if reply := s.ask(row.request); reply[2] != 0 || bytes.Equal(reply, octets(row.reply)) {
			t.Errorf("%s without the quirk: % x", row.request, reply)
		}
		wantViolations(t, c, 0)
	}
}

func TestFaultsOnAWrite(t *testing.T) {
	const wholeReply = connectedHeader + 4
	for _, row := range []struct {
		fault        Fault
		applied, cut bool
		received     int
	}{
		{Fault{}, true, false, wholeReply},
		{Fault{Refuse: wire.Status{General: 2}}, false, false, wholeReply},
		{Fault{Action: DropRequest}, false, false, 0},
		{Fault{Action: CutBeforeRequest}, false, true, 0},
		{Fault{Action: DropReply}, true, false, 0},
		{Fault{Delay: time.Hour}, true, false, 0},
		{Fault{Action: CutBeforeReply}, true, true, 0},
		{Fault{Action: HalfReplyThenCut}, true, true, wholeReply / 2},
	} {
		c, ch := connect(t, "A BOOL")
		c.OnRequest(func(Request) Fault { return row.fault })
		ch.send(ch.next("4d" + path("A") + "c100 0100 01"))
		var received []byte
		if row.cut {
			received = ch.wantClosed()
		} else {
			if row.received > 0 {
				received = ch.receive()
			}
			ch.wantNoReply()
		}
		if len(received) != row.received {
			t.Errorf("%+v: received % x", row.fault, received)
		}
		wantValue(t, c, "A", logix.Bool(row.applied))
	}
}

func TestNothingFollowsHalfAReply(t *testing.T) {
	c, ch := connect(t, "A BOOL")
	c.OnRequest(func(Request) Fault { return Fault{Action: HalfReply} })
	ch.send(ch.next(read("A")))
	if _, err := io.ReadFull(ch, make([]byte, (connectedHeader+7)/2)); err != nil {
		t.Fatal(err)
	}
	c.OnRequest(nil)
	ch.send(ch.next(read("A")))
	testkit.Eventually(t, "the second request arrives", func() bool { return c.Stats().Requests == 3 })
	c.CutLinks()
	wantBytes(t, "after the half", ch.wantClosed(), "")
}

func TestHookSeesRequestsAndMayChangeTheController(t *testing.T) {
	c, ch := connect(t, "A BOOL")
	seen := make(chan Request, 1)
	c.OnRequest(func(r Request) Fault {
		c.BeginDownload()
		r.Message = nil
		seen <- r
		return Fault{}
	})
	ch.ask(multiple(read("A"), read("206b 2401"), "4d"+path("A")+"c100 0100 01", getStamp))
	want := Request{Link: 1, Connected: true, Service: 0x0A, Class: 2, Reads: 2, Writes: 1, Stamp: true}
	if got := <-seen; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	wantValue(t, c, "A", logix.Bool(false))
	ch.socket.ask(routed(getIdentity, "0100"))
	if got, want := <-seen, (Request{Link: 1, Service: 1, Class: 1}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestLatencyHoldsUpOnlyItsOwnReply(t *testing.T) {
	c, slow := connect(t, "A BOOL")
	fast := slow.open(2, 500)
	c.SetLatency(time.Hour)
	slow.send(slow.next(getIdentity), slow.unconnectedFrame(read("A")))
	testkit.Eventually(t, "both are served", func() bool { return c.Stats().ReadServices == 1 })
	c.SetLatency(5 * time.Millisecond)
	c.SetQuirks(Quirks{Jitter: time.Millisecond})
	began := time.Now()
	fast.expect(read("A"), "cc000000 c100 00")
	if took := time.Since(began); took < 5*time.Millisecond {
		t.Errorf("the reply came after %s", took)
	}
}

func TestOutages(t *testing.T) {
	c, ch := connect(t, "A BOOL")
	c.SetSilent(true)
	ch.send(ch.next("4d" + path("A") + "c100 0100 01"))
	testkit.Eventually(t, "the write arrives", func() bool { return c.Stats().Requests == 2 })
	c.SetSilent(false)
	ch.expect(read("A"), "cc000000 c100 00")

	c.ForgetConnections()
	ch.send(ch.next(read("A")))
	ch.wantNoReply()

	c.SetRefusing(true)
	dialBare(t, c).wantClosed()
	c.SetRefusing(false)
	c.Restart()
	ch.wantClosed()
	dial(t, c).open(1, 500).expect(read("A"), "cc000000 c100 00")
	wantViolations(t, c, 0)
}

func TestRecording(t *testing.T) {
	c, first := connect(t, "A BOOL")
	second := dial(t, c)
	recording := c.Record()
	want := make([][]Frame, 2)
	request := second.unconnectedFrame(getIdentity)
	want[1] = []Frame{{true, request}, {false, second.exchange(request)}}
	request = first.next(read("A"))
	want[0] = []Frame{{true, request}, {false, first.exchange(request)}}
	got := recording.Stop()
	first.ask(read("A"))
	if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(recording.Stop(), want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
}
