package spool

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
)

// disk takes bytes while it has room, and stalls while its gate is not closed.
type disk struct {
	content strings.Builder
	room    int
	gate    chan struct{}
	errors  int // those that the spool told of
}

func (d *disk) Write(p []byte) (int, error) {
	if d.gate != nil {
		<-d.gate
	}
	n, _ := d.content.Write(p[:min(len(p), d.room)])
	if d.room -= n; n < len(p) {
		return n, errors.New("no space left")
	}
	return n, nil
}

func (d *disk) spool(capacity int) *Spool[int] {
	return New(d, capacity, func(chunk *bytes.Buffer, n int) { fmt.Fprintln(chunk, n) }, func(error) { d.errors++ })
}

func TestEveryLineIsWrittenInOrderOrCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const writers, each = 4, 10_000
		d := &disk{room: math.MaxInt}
		s := d.spool(each)
		var adding sync.WaitGroup
		for writer := range writers {
			adding.Go(func() {
				for i := range each {
					s.Add(writer*each + i + 1)
				}
			})
		}
		adding.Wait()
		if !s.Close() {
			t.Fatal("Close gave up")
		}
		var last [writers]int
		lines := strings.Fields(d.content.String())
		for _, line := range lines {
			n, _ := strconv.Atoi(line)
			writer := (n - 1) / each
			if n <= last[writer] {
				t.Fatalf("%s follows %d", line, last[writer])
			}
			last[writer] = n
		}
		if len(lines) < each || uint64(len(lines))+s.Dropped() != writers*each {
			t.Errorf("%d written and %d dropped", len(lines), s.Dropped())
		}
	})
}

// A call that waited for the disk would deadlock the bubble.
func TestStalledWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := &disk{room: math.MaxInt, gate: make(chan struct{})}
		s := d.spool(2)
		s.Add(0)
		synctest.Wait()
		for n := range 5 {
			s.Add(n + 1)
		}
		if s.Close() {
			t.Error("Close claims to have written everything")
		}
		close(d.gate)
		synctest.Wait()
		if got := d.content.String(); got != "0\n1\n2\n" || s.Dropped() != 3 {
			t.Errorf("wrote %q and dropped %d", got, s.Dropped())
		}
	})
}

func TestDiskThatFillsAndIsFreed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := &disk{}
		s := d.spool(8)
		for _, step := range []struct{ room, line int }{
			{4, 111}, {2, 222}, {0, 333}, // a torn line, and then no room to end it
			{1, 444}, {9, 555}, {0, 666}, {9, 777},
		} {
			d.room = step.room
			s.Add(step.line)
			synctest.Wait()
		}
		s.Close()
		if got := d.content.String(); got != "111\n22\n555\n777\n" || s.Dropped() != 4 || d.errors != 2 {
			t.Errorf("wrote %q, dropped %d and told of %d errors", got, s.Dropped(), d.errors)
		}
	})
}
