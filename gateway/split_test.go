package gateway_test

import (
	"context"
	"errors"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/gateway/terms"
)

// One gateway of a pair owns a controller, and the other owns the controller that it reads.
func TestAHoldReachesAcrossAPairThatIsSplit(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		near := newPLC(t, "Owner DINT[8]", "Copy DINT", "Copy_OK BOOL", "Second DINT", "Third DINT")
		far := newPLC(t, "Owner DINT[8]", "I DINT", "Table DINT[2]", "Out DINT", "Fixed DINT constant", "Fixed_OK BOOL", "Ratio DINT", "Divisor DINT")
		far.set("Table[0]=7", "Divisor=1")
		config := configure(t, []string{near.as("near", "owner: Owner"), far.as("far", "owner: Owner")},
			"controller: far, dest: Out, expression: 'Table[I]', on_bad: -1, period: 100ms",
			"controller: far, dest: Fixed, expression: '5', valid: Fixed_OK, period: 100ms",
			"controller: far, dest: Ratio, expression: 6 / Divisor, period: 1h",
			"controller: near, dest: Copy, expression: 'far::Out', valid: Copy_OK, period: 100ms",
			"controller: near, dest: Second, expression: 'far::Fixed + 1', period: 100ms",
			"controller: near, dest: Third, expression: 'far::Ratio', period: 100ms")
		var cutOff atomic.Bool
		cutOff.Store(true)
		dial := inMemory(gateway.Options{}).DialContext
		one := runWith(t, gateway.Options{Node: "one", DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			if address == far.address && cutOff.Load() {
				return nil, errors.New("no route")
			}
			return dial(ctx, network, address)
		}}, config)
		time.Sleep(6 * time.Second)
		two := runWith(t, gateway.Options{Node: "two"}, config)
		time.Sleep(6 * time.Second)
		far.set("Divisor=0")
		cutOff.Store(false)
		time.Sleep(5 * time.Second)

		isSplit := func(r *rig) bool {
			return strings.Contains(r.warning("far", "split_ownership"), "bring the two together")
		}
		if !isSplit(one) || isSplit(two) || one.mapping("Out").State != terms.StateStandby || !near.has("Copy=7") || !near.has("Copy_OK=1") {
			t.Fatalf("the first gateway has %+v", one.controller("far"))
		}
		far.set("I=2")
		time.Sleep(time.Second)
		one.await("Copy", terms.StateBadSource, "mapping Out")
		one.await("Third", terms.StateBadSource, "mapping Ratio")
		far.set("I=0", "Table[0]=8", "Divisor=2")
		time.Sleep(5 * time.Second)
		for prefix, want := range map[string][]string{"Copy": {"Copy=7", "Copy_OK=1", "Copy_OK=0", "Copy=8", "Copy_OK=1"}, "Second": nil, "Third": {"Third=6"}} {
			if got := slices.DeleteFunc(near.written(), func(w string) bool { return !strings.HasPrefix(w, prefix) }); !slices.Equal(got, want) {
				t.Errorf("the writes were %q, want %q", got, want)
			}
		}

		one.Drain(true)
		time.Sleep(3 * time.Second)
		scans := one.controller("far").Scans[0].Completed
		time.Sleep(3 * time.Second)
		if isSplit(one) || one.controller("far").Scans[0].Completed != scans || two.mapping("Copy").State != terms.StateOK || !near.has("Copy_OK=1") {
			t.Errorf("after a drain the first gateway has %+v", one.controller("far"))
		}
	})
}
