package doctor

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"cptgw/cip"
	"cptgw/internal/base/address"
	"cptgw/internal/base/wire"
	"cptgw/internal/commission"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

// patient is a simulated controller with the options that examine it.
type patient struct {
	*sim.Controller
	Options
	t *testing.T
}

// with runs a test on a clock of its own, and checks that the doctor wrote nothing and left nothing open.
func with(t *testing.T, name string, config sim.Config, test func(*patient)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			config.Tags = testkit.Must(sim.Declare("type Inner Gain:REAL", "type Vessel Level:REAL Full:BOOL Tune:Inner", "type Other Size:DINT",
				"Tanks Vessel[3]", "Box Other", "In DINT", "Out DINT", "Limit REAL readonly", "List DINT[40]", "Next DINT[40]", "Flags BOOL[64]", "Program:Filler.Count DINT"))
			p := &patient{Controller: testkit.Must(sim.New(config)), t: t}
			defer p.Close()
			p.Link = cip.Config{Address: p.Addr(), Route: logix.SlotRoute(0), Timeout: 2 * time.Second, DialContext: p.DialContext}
			for i := range 40 {
				testkit.Must(0, p.Set(fmt.Sprintf("List[%d]", i), logix.Dint(int32(100+i))))
			}
			test(p)
			synctest.Wait()
			if stats := p.Stats(); stats.WriteServices > 0 || stats.Links > 0 || stats.Violations > 0 {
				t.Errorf("the doctor left %+v, %q", stats, p.Violations())
			}
		})
	})
}

func (p *patient) configure(keys string, mappings ...string) {
	file := fmt.Sprintf("controllers: [{name: line, address: '%s'%s}]\nmappings: [%s]", p.Addr(), keys, strings.Join(mappings, ", "))
	p.Config = testkit.Must(mapping.Parse("line.yaml", strings.NewReader(file)))
	p.Options.Controller = p.Config.Controllers[0]
	p.Link = commission.LinkTo(p.Options.Controller)
	p.Link.DialContext = p.DialContext
}

func (p *patient) examine() (findings []Finding) {
	testkit.Must(0, Examine(p.t.Context(), p.Options, func(f Finding) { findings = append(findings, f) }))
	return findings
}

// want takes each step that is neither ok nor skipped, as "step outcome: part of its detail", and how many are skipped.
func (p *patient) want(skipped int, wanted ...string) {
	p.t.Helper()
	findings := p.examine()
	var notable []Finding
	var report strings.Builder
	for _, f := range findings {
		if fmt.Fprintln(&report, f); f.Outcome == Skipped {
			skipped--
		} else if f.Outcome != OK {
			notable = append(notable, f)
		}
	}
	right := skipped == 0 && len(notable) == len(wanted)
	for i := 0; right && i < len(wanted); i++ {
		head, part, _ := strings.Cut(wanted[i], ": ")
		right = head == notable[i].Step+" "+string(notable[i].Outcome) && strings.Contains(notable[i].Detail, part)
	}
	if !right {
		p.t.Errorf("want %q, got\n%s", wanted, &report)
	}
}

func TestEachLackIsOneStepsFinding(t *testing.T) {
	for name, c := range map[string]struct {
		config  sim.Config
		skipped int
		want    []string
	}{
		"healthy":                   {},
		"5570":                      {config: sim.Config{Family: logix.Family5570}},
		"firmware 17":               {sim.Config{Family: logix.Family5570, Quirks: sim.Quirks{Firmware: 17}}, 0, []string{"packet size warning: firmware 20", "tag list warning: External Access"}},
		"other slot":                {sim.Config{Route: logix.SlotRoute(3)}, 9, []string{"route failed: try --slot 3"}},
		"full":                      {sim.Config{Quirks: sim.Quirks{RefuseForwardOpen: wire.Status{General: 1, Extended: wire.ExtOutOfConnections, Words: 1}}}, 9, []string{"route failed: out of connections"}},
		"one connection":            {config: sim.Config{Quirks: sim.Quirks{MaxConnections: 1}}, want: []string{"reads warning: out of connections"}},
		"no identity":               {sim.Config{Quirks: sim.Quirks{NoIdentity: true}}, 0, []string{"identity failed: set family", "mode warning: family"}},
		"names and types only":      {sim.Config{Vendor: 9, Quirks: sim.Quirks{BareSymbolList: true}}, 0, []string{"identity failed: family", "tag list warning: only the names and types"}},
		"no mode":                   {sim.Config{Quirks: sim.Quirks{NoMode: true}}, 0, []string{"mode warning: status word"}},
		"no name":                   {sim.Config{Quirks: sim.Quirks{NoProjectName: true}}, 0, []string{"identity warning: name of its project"}},
		"no stamp":                  {sim.Config{Quirks: sim.Quirks{NoChangeStamp: true}}, 0, []string{"change check warning: after each download"}},
		"locked":                    {sim.Config{Quirks: sim.Quirks{Locked: true}}, 0, []string{"change check warning: CPU Lock"}},
		"wrong shortcuts":           {sim.Config{Quirks: sim.Quirks{InstancesOffByOne: true}}, 0, []string{"reads failed: reads: plain"}},
		"other vendor":              {sim.Config{Vendor: 9}, 0, []string{"identity failed: family"}},
		"identity only unconnected": {sim.Config{Quirks: sim.Quirks{NoConnectedIdentity: true}}, 0, []string{"batching warning: packets of their own"}},
		"tags only in packets":      {sim.Config{Quirks: sim.Quirks{TagsOnlyInPackets: true}}, 0, []string{"batching warning: packets of their own"}},
		"no list":                   {sim.Config{Quirks: sim.Quirks{NoSymbolList: true}}, 2, []string{"tag list failed: set family"}},
		"nested type":               {sim.Config{Quirks: sim.Quirks{BrokenTemplate: "Inner"}}, 0, []string{"templates failed: Tanks[2].Tune"}},
		"no batching":               {sim.Config{Quirks: sim.Quirks{NoBatching: true}}, 0, []string{"batching warning: longer periods"}},
	} {
		with(t, name, c.config, func(p *patient) { p.want(c.skipped, c.want...) })
	}
}

func TestTheTagListTellsOfAliases(t *testing.T) {
	for want, quirks := range map[string]sim.Quirks{
		"ok: 4 tags, 0 of them in programs; 2 marked as an alias, 2 of them traced to a base tag (First is List[1]; Second is List[2])": {},
		"warning: 1 of them traced to a base tag (First is List[1]); the rest count as tags of their own (Second: it has no address)":   {Addresses: map[string]uint32{"Second": 0}},
		"warning: 4 marked as an alias, 0 of them traced to a base tag; the rest count as tags of their own (In: no tag is marked as a": {NoBaseTagMarks: true},
	} {
		with(t, want, sim.Config{Quirks: quirks}, func(p *patient) {
			p.Edit(testkit.Must(sim.Declare("In DINT", "List DINT[40]", "First alias List[1]", "Second alias List[2]")))
			outcome, part, _ := strings.Cut(want, ": ")
			findings := p.examine()
			f := findings[slices.IndexFunc(findings, func(f Finding) bool { return f.Step == stepTagList })]
			if string(f.Outcome) != outcome || !strings.Contains(f.Detail, part) {
				p.t.Errorf("got %s", f)
			}
		})
	}
}

func TestEachTroubleIsOneStepsFinding(t *testing.T) {
	for name, test := range map[string]func(*patient){
		"no cable": func(p *patient) {
			p.Link.DialContext = func(context.Context, string, string) (net.Conn, error) { return nil, errors.New("no route to host") }
			p.want(11, "tcp failed: check the address")
		},
		"silent":   func(p *patient) { p.SetSilent(true); p.want(10, "session failed: no answer within 2s") },
		"program":  func(p *patient) { p.SetMode(logix.ModeProgram); p.want(0, "mode warning: put the controller in Run") },
		"download": func(p *patient) { p.BeginDownload(); p.want(6, "change check failed: download") },
		"slow": func(p *patient) {
			p.SetLatency(80 * time.Millisecond)
			p.want(0, "reply times warning: 80.0 ms as a rule")
		},
		"too slow": func(p *patient) {
			p.SetLatency(1500 * time.Millisecond)
			p.want(0, "reply times warning: raise timeout")
		},
		"names": func(p *patient) {
			p.configure(", project: Line9", "{dest: Limit, expression: 'Inn + Count + List[In]', program: Filler}")
			p.want(0, `configuration failed: not "Line9"`)
			p.configure("", "{dest: Limit, expression: 'Count + List[In]', program: Filler}")
			p.want(0, "configuration failed: Limit has External Access Read Only")
			p.configure(", project: '*'", "{dest: Limit, expression: 'Count + List[In]', program: Filler, mode: shadow}")
			p.want(0)
			p.configure("", "{dest: Count, expression: In, program: Filler, over_time: increase, reset: Gone, previous: Limit}")
			p.want(0, "configuration failed: Gone")
			p.configure("", "{dest: Count, expression: In, program: Filler, over_time: increase, reset_at: '6:00', previous: Limit}")
			p.want(0, "configuration failed: Limit has External Access Read Only")
		},
	} {
		with(t, name, sim.Config{}, test)
	}
}

// Whichever request is cut off, the doctor says so, or has done without it.
func TestACutAtAnyRequestIsReported(t *testing.T) {
	var total int
	with(t, "count", sim.Config{}, func(p *patient) { p.want(0); total = p.Stats().Requests })
	for cut := range total {
		with(t, fmt.Sprint(cut), sim.Config{}, func(p *patient) {
			var seen atomic.Int64
			var mattered atomic.Bool
			p.OnRequest(func(r sim.Request) (fault sim.Fault) {
				if int(seen.Add(1)) == cut+1 {
					fault.Action = sim.CutBeforeReply
					mattered.Store(r.Connected)
				}
				return fault
			})
			findings, failed := p.examine(), 0
			for _, f := range findings {
				if f.Outcome == Failed {
					failed++
				}
			}
			if failed > 1 || mattered.Load() && (failed == 0 || findings[len(findings)-1].Outcome == Skipped) {
				p.t.Errorf("want one failure, and the last step taken; got %q", findings)
			}
		})
	}
}

func TestComparingReadsAllowsForValuesThatMove(t *testing.T) {
	motions := map[string]func(request, element int32) int32{
		"still":    func(_, element int32) int32 { return element },
		"counting": func(request, element int32) int32 { return 1000*element + request },
		"flashing": func(request, element int32) int32 { return 1000*element + request%2 },
		"noisy":    func(_, element int32) int32 { return 1_000_000*element + rand.Int32N(1_000_000) },
	}
	for name, move := range motions {
		for _, wrong := range []bool{false, true} {
			with(t, fmt.Sprint(name, wrong), sim.Config{Quirks: sim.Quirks{InstancesOffByOne: wrong}}, func(p *patient) {
				var requests atomic.Int32
				p.OnRequest(func(sim.Request) sim.Fault {
					request := requests.Add(1)
					for i := range int32(8) {
						testkit.Must(0, p.Set(fmt.Sprintf("List[%d]", i), logix.Dint(move(request, i))))
						testkit.Must(0, p.Set(fmt.Sprintf("Next[%d]", i), logix.Dint(move(request, 10+i))))
					}
					return sim.Fault{}
				})
				check := func(keys string) mapping.Problems {
					p.configure(keys, "{name: sum, type: DINT, expression: 'List[2] + List[3] + List[4] + Nope'}")
					return checkReads(p.t.Context(), p.Config, p.Options.Controller, p.DialContext, nil)
				}
				if problems := check(""); len(problems) > 0 != wrong || wrong && (problems[0].Warning || !strings.Contains(problems[0].Message, "by shortcut; set 'reads: plain'")) {
					p.t.Errorf("got %v", problems)
				}
				if problems := check(", reads: plain"); problems != nil {
					p.t.Errorf("with the remedy: %v", problems)
				}
				p.want(0, "configuration failed: Nope")
			})
		}
	}
}

func TestLeaseTrials(t *testing.T) {
	for name, c := range map[string]struct {
		quirks sim.Quirks
		want   []string
	}{
		"sound":      {},
		"orphans":    {quirks: sim.Quirks{KeepOrphans: true}},
		"duplicates": {sim.Quirks{AdmitDuplicates: true}, []string{"lease duplicate failed: same connection twice"}},
		"late":       {sim.Quirks{ConnectionTimeout: time.Minute}, []string{"lease time-out failed: still served"}},
		"both":       {sim.Quirks{AdmitDuplicates: true, ConnectionTimeout: time.Minute}, []string{"lease duplicate failed: twice", "lease time-out failed: still served"}},
		"early":      {sim.Quirks{ConnectionTimeout: 900 * time.Millisecond}, []string{"lease time-out failed: keep changing hands"}},
	} {
		with(t, name, sim.Config{Quirks: c.quirks}, func(p *patient) {
			p.Lease = true
			p.want(0, c.want...)
		})
	}
}

func TestThePresetFollowsTheReplies(t *testing.T) {
	for latency, want := range map[time.Duration]string{0: "preset of 6000 ms", 150: "preset of 9000 ms", 500: "preset of 16000 ms", 650: "too slow for a pair"} {
		with(t, want, sim.Config{}, func(p *patient) {
			p.SetLatency(latency * time.Millisecond)
			p.Lease = true
			findings := p.examine()
			trials := findings[len(findings)-3:]
			if trials[0].Outcome != OK || trials[1].Outcome != OK || !strings.Contains(trials[2].Detail, want) {
				p.t.Errorf("want %q, got %v", want, trials)
			}
		})
	}
}

func TestLeaseTrialsAskOnlyForTheirOwnTriad(t *testing.T) {
	for _, asked := range []bool{false, true} {
		with(t, fmt.Sprint(asked), sim.Config{}, func(p *patient) {
			var trials atomic.Int64
			p.OnRequest(func(r sim.Request) sim.Fault {
				if r.Service == wire.ServiceLargeForwardOpen {
					if open := testkit.Must(wire.ParseForwardOpen(testkit.Must(wire.ParseRequest(r.Message)))); open.Timeout() == leastLeaseTimeout {
						if trials.Add(1); open.Triad.Serial != 0xC0F0 {
							p.t.Errorf("a trial asked for %+v", open.Triad)
						}
					}
				}
				return sim.Fault{}
			})
			p.Lease = asked
			if p.want(0); trials.Load() > 0 != asked {
				p.t.Errorf("%d leases were asked for", trials.Load())
			}
		})
	}
}

func TestChoose(t *testing.T) {
	config := testkit.Must(mapping.Parse("plant.yaml", strings.NewReader(`controllers:
  - {name: a, address: 192.0.2.1}
  - {name: b, address: 192.0.2.2, slot: 1}
  - {name: c, address: 192.0.2.2, slot: 2}
mappings: []`)))
	for written, want := range map[string]string{"192.0.2.1": "a", "192.0.2.2/2": "c", "192.0.2.2": "has 2 controllers at", "192.0.2.3": "b at 192.0.2.2,1,1"} {
		if c, err := Choose(config, testkit.Must(address.Parse(written))); err == nil && c.Name != want || err != nil && (len(want) == 1 || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: got %v, %v; want %s", written, c, err, want)
		}
	}
}
