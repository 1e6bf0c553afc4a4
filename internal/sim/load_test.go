package sim

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"cptgw/internal/base/wire"
)

// offline serves frames with no socket in between.
type offline struct {
	*Controller
	channel
	link  *link
	ready outgoing
}

// newOffline has a session and a connection of that size.
func newOffline(t testing.TB, config Config, size int) *offline {
	t.Helper()
	c, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Restart)
	end, _ := net.Pipe()
	o := &offline{Controller: c, link: c.attach(end, 0), channel: channel{socket: &socket{session: octets("01004300")}, id: octets("014091ff")}}
	o.reply(o.frame("6500", "0100 0000"))
	o.reply(o.unconnectedFrame(forwardOpen(1, size, "0100")))
	return o
}

func (o *offline) reply(frame []byte) []byte {
	r := wire.NewReader(frame)
	header := wire.Header{Command: wire.Command(r.Uint16())}
	r.Uint16()
	header.Session = r.Uint32()
	r.Bytes(16)
	o.ready.frames, o.ready.connections = o.ready.frames[:0], o.ready.connections[:0]
	o.handle(o.link, wire.Frame{Header: header, Data: r.Rest()}, &o.ready)
	for _, conn := range o.ready.connections {
		conn.busy = false
	}
	return o.ready.frames
}

func reals(count int) []string {
	lines := make([]string, count)
	for i := range lines {
		lines[i] = fmt.Sprintf("Analog_In_%07d REAL", i)
	}
	return lines
}

const servicesInAPacket = 120

var services = map[string]func(i int) string{
	"read by name":     func(i int) string { return read(fmt.Sprintf("Analog_In_%07d", i)) },
	"read by instance": func(i int) string { return read("206b 2500" + strings.TrimSpace(u16(i+1))) },
	"write":            func(i int) string { return "4d" + path(fmt.Sprintf("Analog_In_%07d", i)) + "ca00 0100 0000803f" },
}

// repeater returns a function that serves one packet of such services among 3,000 tags.
func repeater(t testing.TB, service func(int) string) func() {
	o := newOffline(t, Config{Tags: declare(t, reals(3000)...)}, 4002)
	var requests []string
	for i := range servicesInAPacket {
		requests = append(requests, service(i*25))
	}
	frame := o.next(multiple(requests...))
	return func() {
		frame[connectedHeader-2]++
		if reply := o.reply(frame); reply[connectedHeader+2] != 0 {
			t.Fatalf("reply % x", reply)
		}
	}
}

func TestServingAllocatesNothing(t *testing.T) {
	for name, service := range services {
		if allocations := testing.AllocsPerRun(10, repeater(t, service)); allocations > 0 {
			t.Errorf("%s: %v allocations for a packet", name, allocations)
		}
	}
}

func BenchmarkServe(b *testing.B) {
	for name, service := range services {
		b.Run(name, func(b *testing.B) {
			serve := repeater(b, service)
			for b.Loop() {
				serve()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/servicesInAPacket, "ns/tag")
		})
	}
}

func BenchmarkStart(b *testing.B) {
	for _, count := range []int{1500, 50_000, 300_000} {
		b.Run(fmt.Sprint(count, " tags"), func(b *testing.B) {
			tags := declare(b, reals(count)...)
			b.ReportAllocs()
			for b.Loop() {
				c, err := Start(Config{Tags: tags})
				if err != nil {
					b.Fatal(err)
				}
				c.Close()
			}
		})
	}
}

// FuzzFrame checks that any frame gets a well-formed reply within the connection's size, or none.
func FuzzFrame(f *testing.F) {
	const size = 200
	config := Config{Tags: declare(f, plant...)}
	seeds := newOffline(f, config, size)
	for _, request := range []string{
		read("Tanks 2801 Bits 2801"), read("Program:Filler 206b 2401"), getStamp, getIdentity, "0e 03 2001 2401 3007",
		"52" + path("Text") + "0100 04000000", "53" + path("Grid") + "c300 0600 08000000 0700",
		"4d" + path("Delay") + "a002 830f 0100 00000080 01000000 02000000", "4d" + path("Bits") + "d300 0100 01000000",
		"4e" + path("Bits 2801") + "0400 04000000 dfffffff", multiple(read("Text"), read("Text"), read("No"), getStamp),
		"55 02 206b 2400 0200 0100 0800", "03 03 206c 2500 830f 0100 0100", "4c 03 206c 2500 830f 00000000 ff00",
		routed(read("Count"), "0100"), forwardOpen(2, 4002, "0100"), forwardClose(1),
	} {
		f.Add(seeds.next(request))
		f.Add(seeds.unconnectedFrame(request))
	}
	f.Add(seeds.frame("6300", ""))
	f.Fuzz(func(t *testing.T, frame []byte) {
		o := newOffline(t, config, size)
		o.OnWrite(func(Write) {})
		o.OnRequest(func(Request) Fault { return Fault{} })
		reply := o.reply(frame)
		if len(reply) == 0 {
			return
		}
		if length := int(reply[2]) | int(reply[3])<<8; len(reply) != wire.HeaderSize+length {
			t.Fatalf("the length is wrong in % x", reply)
		}
		packet, err := wire.ParsePacket(reply[wire.HeaderSize:])
		if err != nil {
			return // an encapsulation reply
		}
		if _, err := wire.ParseReply(packet.Message); err != nil || len(packet.Message) > unconnectedSize || packet.Connected && len(packet.Message)+2 > size {
			t.Fatalf("reply % x: %v", reply, err)
		}
	})
}
