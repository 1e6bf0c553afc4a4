//go:build unix

package bench

import (
	"bufio"
	"encoding/binary"
	"net"
	"slices"
	"syscall"
	"testing"
	"time"

	"cptgw/gateway/terms"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
)

// steadyScans is how many scans make one round of the benchmark: five seconds of them.
const steadyScans = 50

// BenchmarkScanCPU sets the gateway's CPU time for a scan beside that of a bare
// socket loop. Both send the same frames to the same simulator, which runs in
// another process, at the same period and over two connections.
func BenchmarkScanCPU(b *testing.B) {
	w := Standard(Scalars)
	opening, scans := record(b, w)
	addresses := startApart(b, w)
	var ours, bare time.Duration
	var allocated, scanned uint64
	for b.Loop() {
		r := run(b, parse(b, w.Config(addresses)))
		r.expectAll(b, terms.StateOK)
		first := r.awaitScans(b, 2)
		before, began := allocations(), cpuTime(b)
		count := r.awaitScans(b, steadyScans).Completed - first.Completed
		ours += (cpuTime(b) - began) / time.Duration(count)
		allocated, scanned = allocated+allocations()-before, scanned+count
		r.stop()

		bare += replay(b, addresses[0], opening, scans, w.Period)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(ours.Microseconds())/float64(b.N), "gateway-µs")
	b.ReportMetric(float64(bare.Microseconds())/float64(b.N), "bare-µs")
	b.ReportMetric(float64(ours)/float64(bare), "ratio")
	b.ReportMetric(float64(allocated)/float64(scanned), "allocs/scan")
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// frames are requests as they cross a socket.
type frames [][]byte

// record returns the frames that open each of two connections, and those of each
// scan in one second, of which one reads the Dests back.
func record(b *testing.B, w Workload) (opening []frames, scans []frames) {
	plant := startHere(b, w)
	recording := plant[0].Record()
	r := run(b, parse(b, w.Config(plant.Addresses())))
	r.expectAll(b, terms.StateOK)
	r.stop()
	for _, link := range recording.Stop() {
		sent := requestsIn(link)
		opening = append(opening, sent[:slices.IndexFunc(sent, isConnected)])
	}

	w.Settings = "connections: 1" // which keeps the frames in order
	r = run(b, parse(b, w.Config(plant.Addresses())))
	defer r.stop()
	r.awaitScans(b, 2)
	for range time.Second / w.Period {
		recording, done := plant[0].Record(), r.scan().Completed
		eventually(b, "a scan has run", func() bool { return r.scan().Completed > done })
		scans = append(scans, requestsIn(recording.Stop()[0]))
	}
	return opening, scans
}

func requestsIn(link []sim.Frame) (requests frames) {
	for _, frame := range link {
		if frame.FromClient {
			requests = append(requests, frame.Bytes)
		}
	}
	return requests
}

func isConnected(frame []byte) bool { return wire.Command(frame[0]) == wire.SendUnitData }

// replay returns the CPU time that a bare loop takes for a scan.
func replay(b *testing.B, address string, opening, scans []frames, period time.Duration) time.Duration {
	sockets := make([]*bareSocket, len(opening))
	for i := range sockets {
		sockets[i] = openBare(b, address, opening[i])
		defer sockets[i].Close()
	}
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	began, requests := cpuTime(b), 0
	for i := range steadyScans {
		<-ticker.C
		scan := scans[i%len(scans)]
		for n := range len(scan) + len(sockets) {
			socket := sockets[n%len(sockets)]
			if n >= len(sockets) && socket.receive(b).Data[statusAt-wire.HeaderSize] != wire.StatusOK {
				b.Fatal("the simulator refused a recorded request")
			}
			if n < len(scan) {
				socket.send(b, scan[n])
			}
		}
		requests += len(scan)
	}
	b.ReportMetric(float64(requests)/steadyScans, "requests/scan")
	return (cpuTime(b) - began) / steadyScans
}

// Offsets in a connected frame.
const sessionAt, connectionAt, sequenceAt, statusAt = 4, 36, 44, 48

// bareSocket does the least that a client can: it numbers ready-made frames.
type bareSocket struct {
	net.Conn
	in                  *bufio.Reader
	session, connection uint32
	sequence            uint16
}

func openBare(b *testing.B, address string, opening frames) *bareSocket {
	conn, err := net.Dial("tcp", address)
	check(b, err)
	s := &bareSocket{Conn: conn, in: bufio.NewReaderSize(conn, 2*wire.LargeConnectionSize)}
	register, forwardOpen := opening[0], opening[1]
	s.send(b, register)
	s.session = s.receive(b).Session
	s.send(b, forwardOpen)
	packet, err := wire.ParsePacket(s.receive(b).Data)
	check(b, err)
	reply, err := wire.ParseReply(packet.Message)
	check(b, err)
	opened, err := wire.ParseOpened(reply.Data)
	check(b, err)
	s.connection = opened.RequestID
	return s
}

func (s *bareSocket) send(b *testing.B, frame []byte) {
	binary.LittleEndian.PutUint32(frame[sessionAt:], s.session)
	if isConnected(frame) {
		s.sequence++
		binary.LittleEndian.PutUint32(frame[connectionAt:], s.connection)
		binary.LittleEndian.PutUint16(frame[sequenceAt:], s.sequence)
	}
	if _, err := s.Write(frame); err != nil {
		b.Fatal(err)
	}
}

func (s *bareSocket) receive(b *testing.B) wire.Frame {
	frame, err := wire.ReadFrame(s.in)
	if err != nil {
		b.Fatal(err)
	}
	return frame
}
