package cip_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"cptgw/cip"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
)

var passingStatuses = []wire.Status{
	{General: wire.StatusNoResource},
	{General: wire.StatusObjectState},
	{General: wire.StatusDeviceState},
	wire.ExtendedStatus(wire.StatusLogix, wire.ExtTransferring),
	wire.ExtendedStatus(wire.StatusConnectionFailure, wire.ExtOutOfConnections),
	wire.ExtendedStatus(wire.StatusConnectionFailure, wire.ExtUnconnectedTimedOut),
	{General: wire.StatusConnectionLost},
}

// refuse refuses count requests in a row, from the one numbered first, and returns the number of requests seen.
func (r *rig) refuse(first, count int32, status wire.Status) *atomic.Int32 {
	seen := new(atomic.Int32)
	r.plc.OnRequest(func(sim.Request) (fault sim.Fault) {
		if n := seen.Add(1) - 1; first <= n && n < first+count {
			fault.Refuse = status
		}
		return fault
	})
	return seen
}

// settle recovers from errors as the package's doc says, and describes all that it ends up with.
func (r *rig) settle(config cip.Config, names []string) string {
	r.Helper()
	config.Guards = new(cip.Guards)
	err := errors.New("not connected yet")
	for range 6 {
		if errors.Is(err, logix.ErrBusy) || errors.Is(err, logix.ErrProjectChanged) {
			err = r.load()
		} else {
			if r.client != nil {
				r.client.Close()
			}
			err = r.dial(config)
		}
		var outcome string
		if err == nil {
			if outcome, err = r.describe(names); err == nil {
				return outcome
			}
		}
	}
	r.Fatalf("never recovered: %v", err)
	return ""
}

func (r *rig) describe(names []string) (string, error) {
	found, err := r.client.Lookup(r.Context(), paths(r, names...))
	if err != nil {
		return "", err
	}
	tags := tagsOf(r, found)
	batch, readings := r.client.NewBatch(tags), make([]logix.Reading, len(tags))
	var mode logix.Mode
	for range 4 { // a refusal of a read is over by the last
		if mode, err = batch.Read(r.Context(), readings); err != nil {
			return "", err
		}
	}
	read, write := batch.Traffic()
	return fmt.Sprintf("%+v %+v %+v %v %v %+v %+v", r.identity, r.client.Abilities(), tags, mode, readings, read, write), nil
}

func TestAPassingRefusalOfAnyRequestLeavesNoTrace(t *testing.T) {
	t.Parallel()
	names := []string{"Level", "Flags[37]", "North.Main.Level", "Program:Filler.Own.Full", "Speed"}
	tags := declare(t, append([]string{"Speed REAL readonly"}, plant...)...)
	for name, quirks := range map[string]sim.Quirks{
		"current":  {SymbolsPerPage: 8},
		"old":      {Firmware: 17},
		"locked":   {Locked: true},
		"emulator": {NoSymbolList: true, NoChangeStamp: true, NoProjectName: true, NoConnectedIdentity: true},
	} {
		outcome := func(first, count int32, status wire.Status) (outcome string, requests int32) {
			synctest.Test(t, func(t *testing.T) {
				r := inMemory(t, sim.Config{Tags: tags, Quirks: quirks, Serial: 1})
				r.plc.SetMode(logix.ModeProgram)
				seen := r.refuse(first, count, status)
				outcome, requests = r.settle(cip.Config{Family: logix.Family5580, Connections: 2}, names), seen.Load()
			})
			return outcome, requests
		}
		want, requests := outcome(0, 0, wire.Status{})
		sweep := func(count int32, from int32, status wire.Status) {
			for first := from; first < requests-4; first++ {
				if got, _ := outcome(first, count, status); got != want {
					t.Fatalf("%s controller, status %s on %d requests from number %d:\n got %s\nwant %s", name, status, count, first, got, want)
				}
			}
		}
		for _, status := range passingStatuses {
			sweep(1, 0, status)
		}
		if name == "current" {
			sweep(1, 0, wire.Status{General: wire.StatusPathUnknown}) // the last moment of a download
			sweep(3, 2, passingStatuses[0])                           // after the two Forward Opens
		}
	}
}

func TestAGuardOnceOfferedIsNeverGivenUp(t *testing.T) {
	for name, quirks := range map[string]sim.Quirks{
		"identity": {NoIdentity: true}, "change stamp": {NoChangeStamp: true}, "name": {NoProjectName: true}, "listing": {NoSymbolList: true},
	} {
		config := cip.Config{Family: logix.Family5580, Guards: new(cip.Guards)}
		r := simulate(t, sim.Config{}, "A DINT").connect(config)
		r.plc.SetQuirks(quirks)
		r.plc.SetSerial(2)
		for range 5 {
			wantIs(t, r.load(), logix.ErrBusy)
		}
		err := r.dial(config)
		wantIs(t, err, logix.ErrBusy)
		wantText(t, err, name, "no longer answers", "0x08")
		if quirks.Firmware = 34; !quirks.NoIdentity {
			r.plc.SetQuirks(quirks)
			r.connect(config).roundTrip("A")
		}
	}
}

func TestAModeOnceToldIsNeverUnknown(t *testing.T) {
	config := cip.Config{Guards: new(cip.Guards)}
	r := simulate(t, sim.Config{}).connect(config)
	r.plc.SetQuirks(sim.Quirks{NoMode: true})
	mode, err := r.connect(config).batch().Read(t.Context(), nil)
	check(t, err)
	equal(t, "mode", mode, logix.ModeChanging)
}

func TestAnUnknownStatusIsNoLack(t *testing.T) {
	r := simulate(t, sim.Config{})
	r.plc.OnRequest(func(request sim.Request) (fault sim.Fault) {
		if request.Class == wire.ClassIdentity {
			fault.Refuse.General = 0x7E
		}
		return fault
	})
	err := r.dial(cip.Config{Family: logix.Family5580})
	wantIs(t, err, logix.ErrBusy)
	wantText(t, err, "identity", "0x7E")
}

func TestLargePacketsAreNotGivenUpWhileTheControllerIsShortOfResources(t *testing.T) {
	config := cip.Config{Guards: new(cip.Guards)}
	r := simulate(t, sim.Config{}).connect(config)
	r.refuse(0, 2, passingStatuses[0])
	wantText(t, r.dial(config), "out of communication resources")
}

func TestCPULockIsNamedAndServed(t *testing.T) {
	for _, lines := range [][]string{{"Program:Main.A DINT"}, nil} {
		r := connected(t, sim.Quirks{Locked: true}, lines...)
		r.wantWarnings("CPU Lock")
		equal(t, "change check", r.client.Abilities().ChangeCheck, false)
		if lines != nil {
			batch := r.roundTrip("Program:Main.A")
			r.plc.BeginDownload()
			wantIs(t, r.readError(batch), logix.ErrBusy)
		}
	}
}

func TestATargetWithNoStampClassIsToldFromADownload(t *testing.T) {
	r := simulate(t, sim.Config{}, "Program:Main.A DINT")
	var downloading atomic.Bool
	r.plc.OnRequest(func(request sim.Request) (fault sim.Fault) {
		if request.Class == wire.ClassController || request.Reads > 0 && downloading.Load() {
			fault.Refuse.General = wire.StatusPathUnknown
		}
		return fault
	})
	r.connect(cip.Config{}).wantWarnings("does not report changes")
	downloading.Store(true)
	wantIs(t, r.load(), logix.ErrBusy)
}

// lack answers 0x05 for the classes, as a target does for an object that it does not have.
func (r *rig) lack(classes ...wire.Class) {
	r.plc.OnRequest(func(request sim.Request) (fault sim.Fault) {
		if slices.Contains(classes, request.Class) {
			fault.Refuse.General = wire.StatusPathUnknown
		}
		return fault
	})
}

func TestATargetInRunThatLacksObjectsIsNoDownload(t *testing.T) {
	r := simulate(t, sim.Config{Quirks: sim.Quirks{NoBatching: true}}, "A DINT") // lack cannot see into a packet
	r.lack(wire.ClassController, wire.ClassSymbol)
	wantText(t, r.dial(cip.Config{}), "does not list its tags", "set family")
	config := cip.Config{Family: logix.Family5580, Guards: new(cip.Guards)}
	r.connect(config).roundTrip("A")
	r.wantWarnings("does not report changes", "does not list its tags", "each tag costs a request")

	r.plc.SetMode(logix.ModeProgram)
	err := r.load()
	wantIs(t, err, logix.ErrBusy)
	wantText(t, err, "a download is under way, or else the target does not have this")

	r.plc.SetMode(logix.ModeRun)
	r.lack()
	r.connect(config)
	r.lack(wire.ClassProjectName)
	err = r.load()
	wantIs(t, err, logix.ErrBusy)
	wantText(t, err, "no longer answers")
}

func TestADownloadIsNeverTakenForALack(t *testing.T) {
	for _, mode := range []logix.Mode{logix.ModeRun, logix.ModeProgram} {
		for _, first := range []wire.Class{wire.ClassIdentity, wire.ClassController, wire.ClassSymbol} {
			r := simulate(t, sim.Config{}, "A DINT")
			r.plc.SetMode(mode)
			r.plc.OnRequest(func(request sim.Request) sim.Fault {
				if request.Class == first {
					r.plc.BeginDownload()
				}
				return sim.Fault{}
			})
			err := r.dial(cip.Config{Family: logix.Family5580})
			wantIs(t, err, logix.ErrBusy)
			wantText(t, err, "a download is under way")
		}
	}
	r := connected(t, sim.Quirks{}, "A DINT")
	r.plc.BeginDownload()
	wantText(t, r.load(), "a download is under way (CIP status 0x05); wait until it has finished")
}

func TestEveryLinkErrorKeepsItsRequestForTheLog(t *testing.T) {
	for i, want := range []string{
		"Large Forward Open", "Get Attributes All of the identity", "Get Attribute List of the change stamp", "Get Instance Attribute List of symbol 0",
		"Get Attributes All of the project's name", "Multiple Service Packet of 2 services", "change stamp",
		"Get Attribute List of template 256", "Read Template of template 256", "change stamp", "from Read Tag of symbol 1.A",
	} {
		r := simulate(t, sim.Config{}, "type Pair A:DINT B:DINT", "P Pair")
		var seen atomic.Int32
		r.plc.OnRequest(func(sim.Request) (fault sim.Fault) {
			if int(seen.Add(1)) == i+1 {
				fault.Action = sim.HalfReplyThenCut
			}
			return fault
		})
		err := r.dial(cip.Config{})
		if err == nil {
			_, err = r.describe([]string{"P.A"})
		}
		wantText(t, err, "closed the connection; check")
		wantDetail(t, err, want)
	}
}

func wantDetail(tb testing.TB, err error, fragments ...string) {
	tb.Helper()
	for _, fragment := range fragments {
		if detail := logix.Detail(err); !strings.Contains(detail, fragment) || strings.Contains(err.Error(), fragment) {
			tb.Fatalf("error = %v with detail %q, want %q in the detail alone", err, detail, fragment)
		}
	}
}
