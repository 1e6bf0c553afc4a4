package cip_test

import (
	"errors"
	"net"
	"sync/atomic"
	"testing"

	"cptgw/cip"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
)

func TestLoadTellsTheIdentity(t *testing.T) {
	r := simulate(t, sim.Config{Model: "1756-L83E/B", Project: "Line1"}).connect(cip.Config{})
	r.plc.SetSerial(77)
	check(t, r.load())
	equal(t, "model", r.identity.Model, "1756-L83E/B")
	equal(t, "project", r.identity.Project, "Line1")
	equal(t, "serial", r.identity.Serial, 77)
	equal(t, "family", r.identity.Family, logix.Family5580)
	r.wantWarnings()
}

func TestFamilyOverridesTheModel(t *testing.T) {
	r := simulate(t, sim.Config{Family: logix.Family5580}).connect(cip.Config{Family: logix.Family5570})
	equal(t, "family", r.identity.Family, logix.Family5570)
	r.wantWarnings("has the 5580 rules")
}

func TestBadConfigIsRefused(t *testing.T) {
	for want, config := range map[string]cip.Config{
		"no address": {},
		"use 1 to 8": {Address: "127.0.0.1:1", Connections: 9},
		"negative":   {Address: "127.0.0.1:1", Timeout: -1},
	} {
		_, err := cip.Dial(t.Context(), config)
		wantText(t, err, want)
	}
}

func TestSmallConnections(t *testing.T) {
	for name, test := range map[string]struct {
		quirks sim.Quirks
		size   string
	}{
		"no Large Forward Open":  {sim.Quirks{NoLargeForwardOpen: true, MaxConnectionSize: 508}, "504 bytes"},
		"the size is told":       {sim.Quirks{MaxConnectionSize: 508}, "508 bytes"},
		"the size is not told":   {sim.Quirks{MaxConnectionSize: 508, HideAllowedSize: true}, "504 bytes"},
		"the smallest size seen": {sim.Quirks{MaxConnectionSize: 500, HideAllowedSize: true}, "500 bytes"},
		"firmware 17":            {sim.Quirks{Firmware: 17}, "504 bytes"},
	} {
		t.Run(name, func(t *testing.T) {
			r := simulate(t, sim.Config{Quirks: test.quirks}, numbered("Tag%d DINT", 200)...).connect(cip.Config{Connections: 2})
			r.wantWarnings(test.size)
			r.roundTrip(numbered("Tag%d", 200)...)
		})
	}
}

func TestDuplicateConnectionIsRetriedWithNewNumbers(t *testing.T) {
	r := simulate(t, sim.Config{})
	triads := make(chan wire.Triad, 8)
	r.plc.OnRequest(func(request sim.Request) (fault sim.Fault) {
		if request.Service == wire.ServiceLargeForwardOpen {
			parsed, _ := wire.ParseRequest(request.Message)
			open, _ := wire.ParseForwardOpen(parsed)
			if triads <- open.Triad; len(triads) < 3 {
				fault.Refuse = wire.ExtendedStatus(wire.StatusConnectionFailure, wire.ExtDuplicateConnection)
			}
		}
		return fault
	})
	r.connect(cip.Config{}).wantWarnings()
	equal(t, "different triads", len(map[wire.Triad]bool{<-triads: true, <-triads: true, <-triads: true}), 3)
}

func TestClientsDoNotCollideWithEachOtherOrWithOrphans(t *testing.T) {
	r := simulate(t, sim.Config{Quirks: sim.Quirks{KeepOrphans: true}}, "A DINT")
	for range 5 {
		r.connect(cip.Config{Connections: 2}).connect(cip.Config{Connections: 2}).roundTrip("A")
		r.plc.CutLinks()
	}
	equal(t, "Forward Opens", r.plc.Stats().ForwardOpens, 20)
}

func TestFewerConnectionsIsAWarning(t *testing.T) {
	for _, quirks := range []sim.Quirks{{MaxConnections: 2}, {MaxSessions: 2}} {
		r := simulate(t, sim.Config{Quirks: quirks}, "A DINT").connect(cip.Config{Connections: 4})
		r.wantWarnings("only 2 of 4 connections")
		r.roundTrip("A")
		r.client.Close()
		r.wantReleased()
	}
}

func TestRoutes(t *testing.T) {
	for _, text := range []string{"", "1,3", "1,2,2,192.0.2.20,1,0", "1,2,2,192.0.2.200,1,7"} {
		route, err := logix.ParseRoute(text)
		check(t, err)
		simulate(t, sim.Config{Route: route}, "A DINT").connect(cip.Config{Route: route}).roundTrip("A")
	}
}

func TestWrongSlotBlamesTheRoute(t *testing.T) {
	r := simulate(t, sim.Config{})
	err := r.dial(cip.Config{Route: logix.SlotRoute(5)})
	wantText(t, err, "by path 1,5", "check the slot or path")
	status, _ := errors.AsType[*cip.StatusError](err)
	equal(t, "general status", status.General, wire.StatusConnectionFailure)
	r.wantReleased()
}

func TestRejectedPathIsShownWithItsStatus(t *testing.T) {
	r := simulate(t, sim.Config{Quirks: sim.Quirks{RefuseForwardOpen: wire.ExtendedStatus(wire.StatusConnectionFailure, wire.ExtBadSegment)}})
	wantText(t, r.dial(cip.Config{}), "by path 1,0", "0x01/0x0315", "the route was rejected")
}

func TestAnotherKindOfServerIsExplained(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	go func() {
		if socket, err := listener.Accept(); err == nil {
			defer socket.Close()
			request := make([]byte, wire.HeaderSize+4)
			_, _ = socket.Read(request)
			_, _ = socket.Write([]byte("HTTP/1.1 400 Bad Request\r\n\r\n"))
		}
	}()
	_, err = cip.Dial(t.Context(), cip.Config{Address: listener.Addr().String(), Timeout: patience})
	wantText(t, err, "not valid EtherNet/IP", "check that the address and port")
}

func TestEveryFailedStepReleasesEverything(t *testing.T) {
	r := simulate(t, sim.Config{Quirks: sim.Quirks{MaxSessions: 8}}, "A DINT")
	for _, fault := range []sim.Fault{{Action: sim.CutBeforeRequest}, {Action: sim.HalfReplyThenCut}, {Refuse: wire.Status{General: wire.StatusNoResource}}} {
		for step := range int32(10) {
			var seen atomic.Int32
			r.plc.OnRequest(func(sim.Request) sim.Fault {
				if seen.Add(1) == step+1 {
					return fault
				}
				return sim.Fault{}
			})
			if _ = r.dial(cip.Config{Connections: 2}); r.client != nil {
				r.client.Close()
			}
			r.wantReleased()
		}
	}
}

func TestConnectionsLastUntilClose(t *testing.T) {
	var counted atomic.Int32
	r := simulate(t, sim.Config{}, "A DINT").connect(cip.Config{Connections: 3, OnTraffic: func(cip.Traffic) { counted.Add(1) }})
	batch := r.batch("A")
	for range 50 {
		r.wantReads(batch, "A")
	}
	check(t, r.client.Close())
	check(t, r.client.Close())
	r.wantReleased()
	stats := r.plc.Stats()
	equal(t, "opens and closes", [2]int{stats.ForwardOpens, stats.ForwardCloses}, [2]int{3, 3})
	equal(t, "requests reported", int(counted.Load()), stats.Requests)
	wantIs(t, r.readError(batch), net.ErrClosed)
}

func TestCloseReleasesTheConnectionOfALostSocket(t *testing.T) {
	r := simulate(t, sim.Config{Quirks: sim.Quirks{KeepOrphans: true}}, "A DINT").connect(cip.Config{Connections: 2})
	batch := r.batch("A")
	r.plc.OnRequest(onReads(sim.Fault{Action: sim.CutBeforeReply}))
	wantText(t, r.readError(batch), "check the network")
	r.client.Close()
	r.wantReleased()
}

func TestATargetThatLacksThingsIsServedByName(t *testing.T) {
	for name, test := range map[string]struct {
		quirks      sim.Quirks
		needsFamily bool
		warnings    []string
	}{
		"identity":    {sim.Quirks{NoIdentity: true}, true, []string{"identity"}},
		"mode":        {sim.Quirks{NoMode: true}, false, []string{"mode"}},
		"name":        {sim.Quirks{NoProjectName: true}, false, []string{"name of its project"}},
		"symbol list": {sim.Quirks{NoSymbolList: true}, true, []string{"does not list"}},
		"stamp":       {sim.Quirks{NoChangeStamp: true}, false, []string{"changes"}},
		"batching":    {sim.Quirks{NoBatching: true}, false, []string{"Multiple Service"}},
		"instances":   {sim.Quirks{NoInstanceAddressing: true}, false, nil},
		"class list":  {sim.Quirks{NoClassList: true}, false, nil},
		"everything": {
			sim.Quirks{NoIdentity: true, NoProjectName: true, NoSymbolList: true, NoChangeStamp: true, NoBatching: true}, true,
			[]string{"identity", "changes", "does not list", "name of its project", "Multiple Service"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := simulate(t, sim.Config{Quirks: test.quirks}, plant...)
			if err := r.dial(cip.Config{}); test.needsFamily {
				wantText(t, err, "set family")
				r.connect(cip.Config{Family: logix.Family5580})
			} else {
				check(t, err)
			}
			r.wantWarnings(test.warnings...)
			r.roundTrip(plantLeaves...)
			wantIs(t, r.lookup("Missing")[0].Err, logix.ErrNoTag)
			wantText(t, r.lookup("Status.32")[0].Err, "no bit 32")

			var mode logix.Mode
			stats := r.during(func() { mode, _ = r.batch().Read(t.Context(), nil) })
			equal(t, "the mode is unknown", mode == logix.ModeUnknown, test.quirks.NoIdentity || test.quirks.NoMode)
			equal(t, "an empty batch asks something", stats.Requests > 0, true)
		})
	}
}
