package lease

import (
	"testing"
	"time"
	"unicode/utf8"
)

// Gateways of different versions share the tag, so its layout must not change.
func TestTheLayoutOfTheOwnerTag(t *testing.T) {
	record := Record{
		counter: 7, instance: 0xFFFF_FFFE, digest: 0x1234_5678,
		tenure: 5, Released: true, forFirst: true, timeout: 3 * time.Second, Name: newName("gw-east"),
	}
	words := Words{7, -2, 0x1234_5678, 0x4757_0317, 0x652D_7767, 0x0074_7361}
	if got := record.words(); got != words {
		t.Errorf("got %08X, want %08X", got, words)
	}
	if got, ok := words.Record(); !ok || got != record {
		t.Errorf("got %+v and %t, want %+v", got, ok, record)
	}
	if got, ok := (Words{}).Record(); !ok || got != (Record{}) {
		t.Errorf("a new tag gives %+v and %t", got, ok)
	}
	if _, ok := (Words{7: 1}).Record(); ok {
		t.Error("other data passes for a record")
	}
}

func TestMarksAreNoPartOfARecord(t *testing.T) {
	record := Record{counter: 7, instance: 1, markable: true, longPermit: true, behind: true, timeout: 5 * time.Second}
	words := record.words()
	if want := uint32(0xFC00_0007); uint32(words[0]) != want {
		t.Errorf("the first word is %08X, want %08X", uint32(words[0]), want)
	}
	words[0] &^= 0x3800_0000
	if got, ok := words.Record(); !ok || got != record {
		t.Errorf("got %+v and %t, want %+v", got, ok, record)
	}
	// An earlier release has counted into those bits after 13 months.
	if got, ok := (Words{0x0400_0007, 1, 0, 0x4757_0500}).Record(); !ok || got.markable || got.longPermit {
		t.Errorf("the record of an earlier release gives %+v and %t", got, ok)
	}
}

func TestLongNamesStayApart(t *testing.T) {
	if name := newName("sixteen-letters!").String(); name != "sixteen-letters!" {
		t.Errorf("a name that fits became %q", name)
	}
	a, b := newName("gateway-süd-ößü-1").String(), newName("gateway-süd-ößü-2").String()
	if a == b || a[:11] != "gateway-sü" || !utf8.ValidString(a) {
		t.Errorf("two long names became %q and %q", a, b)
	}
}

func TestTheTimeoutIsNeverBelowThatOfARequest(t *testing.T) {
	for request, want := range map[time.Duration]time.Duration{
		0: 2 * time.Second, 2 * time.Second: 2 * time.Second, 2001 * time.Millisecond: 3 * time.Second, time.Minute: time.Minute,
	} {
		if got := Timeout(request); got != want {
			t.Errorf("Timeout(%v) = %v, want %v", request, got, want)
		}
	}
}
