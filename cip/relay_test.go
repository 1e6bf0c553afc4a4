package cip_test

import (
	"bufio"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"cptgw/cip"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
)

// relay stands between one client and the controller, and passes on what edit
// makes of each connected reply. It reports how the client's socket ended.
func (r *rig) relay(edit func(wire.Packet) []wire.Packet) (ended <-chan error) {
	r.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(r, err)
	far, err := net.Dial("tcp", r.plc.Addr())
	check(r, err)
	var group sync.WaitGroup
	r.Cleanup(func() { listener.Close(); far.Close(); group.Wait() })
	end := make(chan error, 1)
	group.Go(func() {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		group.Go(func() {
			_, err := io.Copy(far, near)
			end <- err
			far.Close()
		})
		defer near.Close()
		relayReplies(near, bufio.NewReaderSize(far, 8192), edit)
	})
	client, err := cip.Dial(r.Context(), cip.Config{Address: listener.Addr().String(), Timeout: patience})
	check(r, err)
	r.Cleanup(func() { client.Close() })
	r.client = client
	return end
}

func relayReplies(to io.Writer, from *bufio.Reader, edit func(wire.Packet) []wire.Packet) {
	for {
		frame, err := wire.ReadFrame(from)
		if err != nil {
			return
		}
		out := frame.Append(nil)
		if packet, err := wire.ParsePacket(slices.Clone(frame.Data)); err == nil && packet.Connected {
			out = nil
			for _, packet := range edit(packet) {
				out = packet.AppendFrame(out, frame.Header)
			}
		}
		if _, err := to.Write(out); err != nil {
			return
		}
	}
}

func TestRepliesToOtherRequestsAreSkipped(t *testing.T) {
	r := simulate(t, sim.Config{}, "A DINT")
	var previous wire.Packet
	r.relay(func(packet wire.Packet) []wire.Packet {
		stale, foreign := previous, previous
		foreign.ConnectionID, foreign.Sequence = packet.ConnectionID+1, packet.Sequence
		previous = packet
		return []wire.Packet{stale, foreign, packet}
	})
	check(t, r.load())
	batch := r.batch("A")
	for i := range int32(3) {
		r.set("A", logix.Dint(i))
		r.wantReads(batch, "A")
	}
}

func TestACheckThatIsRefusedInAPacketIsSentAlone(t *testing.T) {
	r := simulate(t, sim.Config{}, "A DINT", "B DINT")
	r.relay(func(packet wire.Packet) []wire.Packet {
		if reply, _ := wire.ParseReply(packet.Message); reply.Service == wire.MultipleService {
			entries, _ := wire.ParseMultiple(reply.Data)
			for i := range entries.Len() {
				if entry, _ := wire.ParseReply(entries.Entry(i)); entry.Service == wire.GetAttributesAll {
					entries.Entry(i)[2] = wire.StatusServiceUnsupported
				}
			}
		}
		return []wire.Packet{packet}
	})
	check(t, r.load())
	r.wantWarnings("packets of their own")
	batch := r.roundTrip("A", "B")
	equal(t, "requests", r.during(func() { r.wantReads(batch, "A", "B") }).Requests, 3)
}

func TestAnAbandonedSocketIsReset(t *testing.T) {
	t.Parallel()
	r := simulate(t, sim.Config{}, "A DINT")
	ended := r.relay(func(packet wire.Packet) []wire.Packet {
		if reply, _ := wire.ParseReply(packet.Message); reply.Service == wire.WriteTag {
			return nil
		}
		return []wire.Packet{packet}
	})
	check(t, r.load())
	batch := r.batch("A")
	r.client.SetTimeout(50 * time.Millisecond)
	wantIs(t, batch.Write(t.Context(), writesOf(logix.Dint(1)), time.Time{}), os.ErrDeadlineExceeded)
	if <-ended == nil {
		t.Error("the socket was closed in order, so a write still in its buffer could be delivered later")
	}
}

func TestAListThatNeverEndsIsRefused(t *testing.T) {
	for _, repeat := range []bool{false, true} {
		r := simulate(t, sim.Config{Quirks: sim.Quirks{SymbolsPerPage: 1}}, "A DINT", "B DINT")
		var first []byte
		r.relay(func(packet wire.Packet) []wire.Packet {
			if reply, _ := wire.ParseReply(packet.Message); reply.Service == wire.GetInstanceAttributeList {
				if first == nil {
					first = packet.Message
				} else if packet.Message = first; !repeat {
					packet.Message = first[:wire.ReplyHeaderSize]
				}
			}
			return []wire.Packet{packet}
		})
		check(t, r.load())
		_, err := r.client.List(t.Context())
		wantDetail(t, err, "the list of tags")
	}
}

// One reply of each session is damaged. Whatever comes of it, nothing may panic or hang.
func TestDamagedRepliesAreSurvived(t *testing.T) {
	t.Parallel()
	shared := simulate(t, sim.Config{}, plant...)
	failures := 0
	for seed := range uint64(300) {
		t.Run("", func(t *testing.T) {
			r, random, count := rig{TB: t, plc: shared.plc}, rand.New(rand.NewPCG(seed, 1)), 0
			victim := random.IntN(20)
			r.relay(func(packet wire.Packet) []wire.Packet {
				if count++; count == victim+1 {
					packet.Message = damage(random, packet.Message)
				}
				return []wire.Packet{packet}
			})
			err := r.browseAndRead()
			if errors.Is(err, os.ErrDeadlineExceeded) {
				t.Error(err)
			} else if err != nil {
				failures++
			}
		})
	}
	equal(t, "some damage was noticed", failures > 0, true)
}

func damage(random *rand.Rand, message []byte) []byte {
	if random.IntN(3) == 0 {
		return message[:random.IntN(len(message))]
	}
	for range 1 + random.IntN(4) {
		message[random.IntN(len(message))] = []byte{0, 6, 0x7F, 0xFF, byte(random.Uint32())}[random.IntN(5)]
	}
	return message
}

func (r *rig) browseAndRead() error {
	if err := r.load(); err != nil {
		return err
	}
	found, err := r.client.Lookup(r.Context(), paths(r, plantLeaves...))
	if err != nil {
		return err
	}
	var tags []logix.Tag
	for _, answer := range found {
		tags = append(tags, answer.Tag)
	}
	_, err = r.client.NewBatch(tags).Read(r.Context(), make([]logix.Reading, len(tags)))
	return err
}
