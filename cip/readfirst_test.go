package cip_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/cip"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func readingFirst(values ...logix.Value) []logix.Write {
	writes := writesOf(values...)
	for i := range writes {
		writes[i].ReadFirst = true
	}
	return writes
}

// sent returns the requests of a Write.
func (r *rig) sent(batch *cip.Batch, writes []logix.Write) (requests []sim.Request) {
	r.Helper()
	var mu sync.Mutex
	r.plc.OnRequest(func(request sim.Request) sim.Fault {
		mu.Lock()
		defer mu.Unlock()
		request.Message = slices.Clone(request.Message)
		requests = append(requests, request)
		return sim.Fault{}
	})
	defer r.plc.OnRequest(nil)
	check(r, batch.Write(r.Context(), writes, time.Time{}))
	return requests
}

func TestTheBytesOfAReadBeforeAWrite(t *testing.T) {
	const (
		packet   = "0A 02 20 02 24 01 "
		readA    = "4C 02 91 01 41 00 01 00"
		writeA   = "4D 02 91 01 41 00 C4 00 01 00 07 00 00 00"
		readL    = "4C 03 91 01 4C 00 28 01 02 00"
		writeL   = "4D 03 91 01 4C 00 28 01 C3 00 02 00 07 00 08 00"
		setBitA3 = "4E 02 91 01 41 00 04 00 08 00 00 00 FF FF FF FF"
	)
	seven, elements := logix.Dint(7), []logix.Value{logix.Int(logix.INT, 7), logix.Int(logix.INT, 8)}
	for name, c := range map[string]struct {
		quirks sim.Quirks
		tags   string
		writes []logix.Write
		want   []string
	}{
		"not asked": {tags: "A", writes: writesOf(seven), want: []string{writeA}},
		"a tag":     {tags: "A", writes: readingFirst(seven), want: []string{packet + "02 00 06 00 0E 00 " + readA + " " + writeA}},
		"a bit":     {tags: "A.3", writes: readingFirst(logix.Bool(true)), want: []string{packet + "02 00 06 00 0E 00 " + readA + " " + setBitA3}},
		"a run":     {tags: "L[1] L[2]", writes: readingFirst(elements...), want: []string{packet + "02 00 06 00 10 00 " + readL + " " + writeL}},
		"one of two": {
			tags: "L[1] L[2] A", writes: append(writesOf(elements...), logix.Write{Index: 2, Value: seven, ReadFirst: true}),
			want: []string{packet + "03 00 08 00 18 00 20 00 " + writeL + " " + readA + " " + writeA},
		},
		"no packets": {sim.Quirks{NoBatching: true}, "L[1] L[2] A", readingFirst(append(elements, seven)...), []string{readL, writeL, readA, writeA}},
	} {
		r := connected(t, c.quirks, "A DINT", "L INT[4]")
		var got []string
		for _, request := range r.sent(r.batch(strings.Fields(c.tags)...), c.writes) {
			got = append(got, fmt.Sprintf("% X", request.Message))
		}
		equal(t, name, strings.Join(got, "\n"), strings.Join(c.want, "\n"))
	}
}

// Every size of packet puts its ends somewhere else among the services.
func TestEachWriteGetsTheValueThatItReplaced(t *testing.T) {
	lines := append(numbered("T%d SINT", 230), "List LINT[600]", "Bytes SINT[40]", "Flags BOOL[96]", "Word INT", "Flag BOOL", "type Pair A:REAL B:BOOL", "P Pair")
	names := slices.Concat(numbered("T%d", 230), numbered("List[%d]", 600), numbered("Bytes[%d]", 40), numbered("Flags[%d]", 96), numbered("Word.%d", 16), []string{"Flag", "P.A", "P.B"})
	quirks := []sim.Quirks{{}, {NoBatching: true}}
	for size := 480; size < 504; size++ {
		quirks = append(quirks, sim.Quirks{MaxConnectionSize: size, Firmware: 20})
	}
	for n, q := range quirks {
		var seen cip.Traffic
		r := simulate(t, sim.Config{Quirks: q}, lines...).connect(cip.Config{OnTraffic: func(one cip.Traffic) {
			seen = cip.Traffic{
				Requests: seen.Requests + one.Requests, Services: seen.Services + one.Services,
				BytesSent: seen.BytesSent + one.BytesSent, BytesReceived: seen.BytesReceived + one.BytesReceived,
			}
		}})
		batch, tags := r.roundTrip(names...), tagsOf(t, r.lookup(names...))
		old, writes, readFirst := r.read(batch, len(names)), make([]logix.Write, len(names)), make([]bool, len(names))
		for i, tag := range tags {
			readFirst[i] = i%(2+n%7) != 0
			writes[i] = logix.Write{Index: i, Value: logix.FromBits(tag.Type, 0), ReadFirst: readFirst[i], Before: logix.Reading{Value: logix.Dint(1)}}
		}
		seen = cip.Traffic{}
		for _, request := range r.sent(batch, writes) {
			if !q.NoBatching {
				wantReadsBeforeTheirWrites(t, request)
			}
		}
		equal(t, "traffic", batch.WriteTraffic(readFirst), seen)
		for i, write := range writes {
			if check(t, write.Err); !readFirst[i] {
				old[i] = logix.Reading{}
			}
			equal(t, "Before of "+names[i], write.Before, old[i])
			r.wantStored(names[i], write.Value)
		}
		equal(t, "replies that overflowed", r.plc.Stats().PartialReads, 0)
	}
}

func wantReadsBeforeTheirWrites(t *testing.T, request sim.Request) {
	t.Helper()
	if request.Reads == 0 {
		return
	}
	equal(t, "the service of a request with reads", request.Service, wire.MultipleService)
	packet, _ := wire.ParseRequest(request.Message)
	entries, err := wire.ParseMultiple(packet.Data)
	check(t, err)
	for i := range entries.Len() {
		if read, _ := wire.ParseRequest(entries.Entry(i)); read.Service == wire.ReadTag {
			equal(t, "a service follows the read", i+1 < entries.Len(), true)
			write, _ := wire.ParseRequest(entries.Entry(i + 1))
			equal(t, "the path after a read", string(write.Path), string(read.Path))
		}
	}
}

func TestAReadAndItsWriteStayTogetherAtTheLimitOfServices(t *testing.T) {
	r := connected(t, sim.Quirks{MaxServices: 200}, numbered("T%d SINT", 150)...)
	writes := readingFirst(slices.Repeat([]logix.Value{logix.Int(logix.SINT, 1)}, 150)...)
	writes[0].ReadFirst = false
	requests := r.sent(r.batch(numbered("T%d", 150)...), writes)
	equal(t, "services in the first packet", requests[0].Reads+requests[0].Writes, 199)
	wantReadsBeforeTheirWrites(t, requests[0])
}

func TestAResetJustBeforeTheWriteIsSeenOverALease(t *testing.T) {
	r := connected(t, sim.Quirks{}, "Total DINT")
	batch := r.roundTrip("Total")
	lease, err := r.client.OpenLease(t.Context(), cip.LeaseConfig{Serial: 1, Originator: 2, Timeout: time.Minute})
	check(t, err)
	lease.Allow(time.Now().Add(time.Minute))
	r.plc.OnRequest(func(sim.Request) sim.Fault {
		r.set("Total", logix.Dint(-5))
		return sim.Fault{}
	})
	writes := readingFirst(logix.Dint(101))
	check(t, batch.WriteOn(t.Context(), lease, writes, time.Time{}))
	equal(t, "Before", writes[0].Before, logix.Reading{Value: logix.Dint(-5)})
	r.wantStored("Total", logix.Dint(101))
}

func TestAWriteOnAnotherConnectionDoesNotOvertakeItsRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := inMemory(t, sim.Config{Quirks: sim.Quirks{NoBatching: true}}, "A DINT").connect(cip.Config{Connections: 2})
		batch, writes := r.batch("A"), readingFirst(logix.Dint(7))
		r.plc.OnRequest(func(request sim.Request) sim.Fault {
			time.Sleep(time.Duration(request.Reads) * time.Millisecond)
			return sim.Fault{}
		})
		check(t, batch.Write(t.Context(), writes, time.Time{}))
		equal(t, "Before", writes[0].Before, logix.Reading{Value: logix.Dint(0)})
	})
}

func TestARefusedReadDoesNotStopTheWrite(t *testing.T) {
	for _, status := range []uint8{wire.StatusPrivilege, wire.StatusNoResource, wire.StatusObjectState, wire.StatusPartial} {
		r := connected(t, sim.Quirks{NoBatching: true}, "A DINT")
		batch, writes := r.batch("A"), readingFirst(logix.Dint(7))
		r.plc.OnRequest(onReads(sim.Fault{Refuse: wire.Status{General: status}}))
		check(t, batch.Write(t.Context(), writes, time.Time{}))
		wantText(t, writes[0].Before.Err, "reading A")
		check(t, writes[0].Err)
		r.wantStored("A", logix.Dint(7))
	}
}

func TestAReadOfAnotherTypeGivesNoValue(t *testing.T) {
	for _, now := range []string{"A REAL", "A SINT"} {
		r := connected(t, sim.Quirks{}, "A DINT")
		batch, writes := r.batch("A"), readingFirst(logix.Dint(7))
		r.plc.Edit(declare(t, now))
		_ = batch.Write(t.Context(), writes, time.Time{}) // the write is refused too
		wantText(t, writes[0].Before.Err, "where 4 of DINT belong")
	}
}

func TestPlainReadsBeforeWritesTakeOneElementEach(t *testing.T) {
	for plain, services := range map[bool]int{false: 2, true: 6} {
		r := simulate(t, sim.Config{}, "L DINT[3]").connect(cip.Config{Plain: plain})
		tags := tagsOf(t, r.lookup(numbered("L[%d]", 3)...))
		request := r.sent(r.client.NewBatch(tags), readingFirst(logix.Dint(1), logix.Dint(2), logix.Dint(3)))[0]
		equal(t, "services", request.Reads+request.Writes, services)
		equal(t, "estimated services", cip.EstimateWriteTraffic(tags, plain, []bool{true, true, true}).Services, services)
	}
}
