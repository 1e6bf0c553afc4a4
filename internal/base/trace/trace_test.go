package trace

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"

	"cptgw/tools/testkit"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

func segmentsIn(file []byte) (segments []*layers.TCP) {
	reader := testkit.Must(pcapgo.NewNgReader(bytes.NewReader(file), pcapgo.DefaultNgReaderOptions))
	for {
		data, _, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) {
			return segments
		}
		segments = append(segments, gopacket.NewPacket(testkit.Must(data, err), layers.LinkTypeRaw, gopacket.Default).Layer(layers.LayerTypeTCP).(*layers.TCP))
	}
}

func dialEcho(context.Context, string, string) (net.Conn, error) {
	near, far := net.Pipe()
	go func() { _, _ = io.Copy(far, far) }()
	return near, nil
}

func echo(socket net.Conn, message []byte) {
	testkit.Must(socket.Write(message))
	testkit.Must(io.ReadFull(socket, message))
}

type warnings struct {
	sync.Mutex
	all []string
}

func (w *warnings) add(warning string) {
	w.Lock()
	defer w.Unlock()
	w.all = append(w.all, warning)
}

func (w *warnings) want(t *testing.T, parts ...string) {
	t.Helper()
	w.Lock()
	defer w.Unlock()
	for i, part := range parts {
		if len(w.all) != len(parts) || !strings.Contains(w.all[i], part) {
			t.Fatalf("got %q, want %q", w.all, parts)
		}
	}
}

func TestAStreamIsRecordedOnPort44818AndCanStillBeReset(t *testing.T) {
	listener := testkit.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	var file bytes.Buffer
	recorder := testkit.Must(Start(&file, Options{}))
	socket := testkit.Must(recorder.Dial(t.Context(), "tcp", listener.Addr().String()))
	far := testkit.Must(listener.Accept())
	defer far.Close()
	ended := make(chan error)
	go func() {
		_, err := io.Copy(struct{ io.Writer }{far}, struct{ io.Reader }{far})
		ended <- err
	}()
	sent := bytes.Repeat([]byte("0123456789"), 7000) // more than one IP packet holds
	echo(socket, bytes.Clone(sent))
	testkit.Must(0, socket.(interface{ SetLinger(int) error }).SetLinger(0))
	socket.Close()
	if err := <-ended; err == nil {
		t.Error("the connection was closed in order, so an abandoned write could still be delivered")
	}
	recorder.Close()

	segments := segmentsIn(file.Bytes())
	streams, next := map[bool][]byte{}, map[bool]uint32{}
	for _, s := range segments {
		toController := s.DstPort == 44818
		if s.SYN {
			next[toController] = s.Seq + 1
		} else if s.Seq != next[toController] || s.Ack != next[!toController] {
			t.Fatalf("the stream is broken at %v", s.TransportFlow())
		}
		streams[toController] = append(streams[toController], s.Payload...)
		next[toController] += uint32(len(s.Payload))
	}
	if !bytes.Equal(streams[true], sent) || !bytes.Equal(streams[false], sent) || !segments[len(segments)-1].RST {
		t.Errorf("the trace has %d and %d of %d bytes, or no reset", len(streams[true]), len(streams[false]), len(sent))
	}
}

func TestAFailedAttemptIsRecordedWithItsReason(t *testing.T) {
	var file bytes.Buffer
	recorder := testkit.Must(Start(&file, Options{Dial: func(context.Context, string, string) (net.Conn, error) {
		return nil, &net.OpError{Op: "dial", Addr: &net.TCPAddr{IP: net.IPv6loopback, Port: 5}, Err: errors.New("no cable")}
	}}))
	socket, err := recorder.Dial(t.Context(), "tcp", "[::1]:5")
	recorder.Close()
	if segments := segmentsIn(file.Bytes()); socket != nil || err == nil || len(segments) != 1 || !segments[0].SYN || !strings.Contains(file.String(), "no cable") {
		t.Errorf("got %v and %q", err, &file)
	}
}

func TestATraceEndsAtItsLimitAndTheConnectionGoesOn(t *testing.T) {
	const limit = 20_000
	var file bytes.Buffer
	var told warnings
	recorder := testkit.Must(Start(&file, Options{Limit: limit, Dial: dialEcho, Warn: told.add}))
	socket := testkit.Must(recorder.Dial(t.Context(), "tcp", "plc"))
	for range 100 {
		echo(socket, make([]byte, 1000))
	}
	socket.Close()
	recorder.Close()
	told.want(t, "limit of 0.02 MB")
	if file.Len() > limit || len(segmentsIn(file.Bytes())) < 15 {
		t.Errorf("the file has %d bytes", file.Len())
	}
}

// disk takes the file's header, and then does as told.
type disk struct {
	started bool
	then    func() error
}

func (d *disk) Write(p []byte) (int, error) {
	if d.started {
		return 0, d.then()
	}
	d.started = true
	return len(p), nil
}

func TestAConnectionNeverWaitsForTheDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var told warnings
		mended := make(chan error)
		defer close(mended)
		recorder := testkit.Must(Start(&disk{then: func() error { return <-mended }}, Options{Dial: dialEcho, Warn: told.add}))
		socket := testkit.Must(recorder.Dial(t.Context(), "tcp", "plc"))
		for range queueLength {
			echo(socket, []byte("scan")) // a wait here would be a deadlock
		}
		socket.Close()
		recorder.Close()
		told.want(t, "disk does not answer", "could not keep up")
	})
}

func TestAFullDiskIsToldOnce(t *testing.T) {
	var told warnings
	recorder := testkit.Must(Start(&disk{then: func() error { return syscall.ENOSPC }}, Options{Dial: dialEcho, Warn: told.add}))
	socket := testkit.Must(recorder.Dial(t.Context(), "tcp", "plc"))
	echo(socket, []byte("scan"))
	socket.Close()
	recorder.Close()
	told.want(t, "the trace ends here: "+syscall.ENOSPC.Error())
}
