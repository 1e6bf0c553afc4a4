package sim

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"cptgw/internal/base/catalog"
	"cptgw/logix"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// The client in these tests is bytes written out by hand. It shares no code
// with the simulator's codec, so a mistake in that cannot cancel out.

// octets reads hex digits and 'quoted text'. Spaces are for the eye.
func octets(text string) []byte {
	var all []byte
	for i, part := range strings.Split(text, "'") {
		if i%2 == 1 {
			all = append(all, part...)
			continue
		}
		raw, err := hex.DecodeString(strings.Join(strings.Fields(part), ""))
		if err != nil {
			panic(fmt.Sprintf("%q: %v", text, err))
		}
		all = append(all, raw...)
	}
	return all
}

func u16(n int) string { return fmt.Sprintf(" %02x%02x ", n&0xFF, n>>8) }

// path spells a request path with its size. A word that starts with a digit
// is hex, and any other is a name.
func path(words string) string {
	var segments string
	for word := range strings.FieldsSeq(words) {
		if word[0] > '9' {
			word = fmt.Sprintf("91%02x'%s'%s", len(word), word, strings.Repeat("00", len(word)%2))
		}
		segments += word
	}
	return fmt.Sprintf(" %02x %s ", len(octets(segments))/2, segments)
}

func read(tag string) string { return "4c" + path(tag) + "0100" }

func multiple(requests ...string) string {
	text, offset := "0a 02 2002 2401"+u16(len(requests)), 2+2*len(requests)
	for _, request := range requests {
		text, offset = text+u16(offset), offset+len(octets(request))
	}
	return text + strings.Join(requests, " ")
}

func routed(request, route string) string {
	size := len(octets(request))
	return "52 02 2006 2401 059d" + u16(size) + request + strings.Repeat("00", size%2) + fmt.Sprintf("%02x 00", len(octets(route))/2) + route
}

func triad(serial int) string { return u16(serial) + "3713 2a000000" }

// forwardOpen asks for a connection that times out after 32 times 8 s. Its T->O id is the serial.
func forwardOpen(serial, size int, route string) string {
	service, parameters := "54", u16(0x4200|size)
	if size > 511 {
		service, parameters = "5b", u16(size)+"0042"
	}
	return service + "02 2006 2401 0a0e 00000000" + u16(serial) + "0000" + triad(serial) + "03 000000" +
		strings.Repeat("00127a00"+parameters, 2) + fmt.Sprintf("a3 %02x", len(octets(route))/2+2) + route + "2002 2401"
}

func forwardClose(serial int) string {
	return "4e 02 2006 2401 0a0e" + triad(serial) + "03 00 0100 2002 2401"
}

const (
	getIdentity = "01 02 2001 2401"
	getStamp    = "03 03 20ac 2500 0100  0500 0100 0200 0300 0400 0a00"
)

func declare(t testing.TB, lines ...string) *catalog.Catalog {
	t.Helper()
	tags, err := Declare(lines...)
	if err != nil {
		t.Fatal(err)
	}
	return tags
}

func start(t testing.TB, config Config, lines ...string) *Controller {
	t.Helper()
	if config.Tags == nil {
		config.Tags = declare(t, lines...)
	}
	c, err := Start(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

func set(t testing.TB, c *Controller, tag string, value logix.Value) {
	t.Helper()
	if err := c.Set(tag, value); err != nil {
		t.Fatal(err)
	}
}

func wantValue(t testing.TB, c *Controller, tag string, want logix.Value) {
	t.Helper()
	if got, err := c.Get(tag); got != want || err != nil {
		t.Errorf("%s = %v, %v; want %v", tag, got, err, want)
	}
}

func wantViolations(t testing.TB, c *Controller, want int) {
	t.Helper()
	if got := c.Stats().Violations; got != want {
		t.Errorf("%d violations, want %d: %q", got, want, c.Violations())
	}
}

func wantBytes(t testing.TB, what string, got []byte, want string) {
	t.Helper()
	if !bytes.Equal(got, octets(want)) {
		t.Errorf("%s:\n got % x\nwant % x", what, got, octets(want))
	}
}

const patience = 30 * time.Second

// socket is a client's TCP connection.
type socket struct {
	t testing.TB
	net.Conn
	session []byte
}

func dialBare(t testing.TB, c *Controller) *socket {
	t.Helper()
	conn, err := net.Dial("tcp", c.Addr())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if err := conn.SetDeadline(time.Now().Add(patience)); err != nil {
		t.Fatal(err)
	}
	return &socket{t: t, Conn: conn, session: make([]byte, 4)}
}

// dial also registers a session.
func dial(t testing.TB, c *Controller) *socket {
	t.Helper()
	s := dialBare(t, c)
	s.session = s.exchange(s.frame("6500", "0100 0000"))[4:8]
	return s
}

func (s *socket) frame(command, data string) []byte {
	return octets(command + u16(len(octets(data))) + hex.EncodeToString(s.session) + "00000000 'context!' 00000000" + data)
}

func (s *socket) send(frames ...[]byte) {
	s.t.Helper()
	if _, err := s.Write(bytes.Join(frames, nil)); err != nil {
		s.t.Fatal(err)
	}
}

func (s *socket) receive() []byte {
	s.t.Helper()
	frame := make([]byte, 24)
	_, err := io.ReadFull(s, frame)
	if err == nil {
		frame = append(frame, make([]byte, binary.LittleEndian.Uint16(frame[2:]))...)
		_, err = io.ReadFull(s, frame[24:])
	}
	if err != nil {
		s.t.Fatalf("no reply: %v", err)
	}
	return frame
}

func (s *socket) exchange(frame []byte) []byte {
	s.t.Helper()
	s.send(frame)
	return s.receive()
}

// wantNoReply shows that nothing is on its way: the next frame answers a later request.
func (s *socket) wantNoReply() {
	s.t.Helper()
	if frame := s.exchange(s.frame("0400", "")); frame[0] != 0x04 {
		s.t.Errorf("unexpected reply % x", frame)
	}
}

// wantClosed returns what came before the end.
func (s *socket) wantClosed() []byte {
	s.t.Helper()
	rest, err := io.ReadAll(s)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		s.t.Error("the socket is still open")
	}
	return rest
}

func (s *socket) unconnectedFrame(request string) []byte {
	return s.frame("6f00", "00000000 0000 0200 0000 0000 b200"+u16(len(octets(request)))+request)
}

func (s *socket) ask(request string) []byte {
	s.t.Helper()
	return s.exchange(s.unconnectedFrame(request))[40:]
}

func (s *socket) expect(request, want string) {
	s.t.Helper()
	wantBytes(s.t, request, s.ask(request), want)
}

// channel is a client's CIP connection.
type channel struct {
	*socket
	id       []byte
	sequence int
}

func (s *socket) open(serial, size int) *channel {
	s.t.Helper()
	reply := s.ask(forwardOpen(serial, size, "0100"))
	if reply[2] != 0 {
		s.t.Fatalf("Forward Open: % x", reply)
	}
	return &channel{socket: s, id: reply[4:8]}
}

func (ch *channel) next(request string) []byte {
	ch.sequence++
	return ch.frame("7000", "00000000 0000 0200 a100 0400"+hex.EncodeToString(ch.id)+"b100"+u16(2+len(octets(request)))+u16(ch.sequence)+request)
}

const connectedHeader = 46

func (ch *channel) ask(request string) []byte {
	ch.t.Helper()
	return ch.exchange(ch.next(request))[connectedHeader:]
}

func (ch *channel) expect(request, want string) {
	ch.t.Helper()
	wantBytes(ch.t, request, ch.ask(request), want)
}

// connect starts a 5580 and opens a connection of 500 bytes to it.
func connect(t testing.TB, lines ...string) (*Controller, *channel) {
	t.Helper()
	c := start(t, Config{}, lines...)
	return c, dial(t, c).open(1, 500)
}
