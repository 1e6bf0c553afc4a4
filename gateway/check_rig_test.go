package gateway_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/internal/sim"
	"cptgw/mapping"
	"cptgw/tools/testkit"
)

// workload is a file, and the controller on which it is checked and then run.
type workload struct {
	speed    sim.Speed
	wire     time.Duration
	keys     []string // of the controller
	mappings []string // on the tags of newSlowPLC,
	tags     []string // or else on these
}

const paired = "owner: GW_Owner"

// each fills in a pattern's # with the numbers from 0.
func each(count int, pattern string) (lines []string) {
	for i := range count {
		lines = append(lines, strings.ReplaceAll(pattern, "#", fmt.Sprint(i)))
	}
	return lines
}

// trial is a workload that has been set up.
type trial struct {
	workload
	plc    *slowPLC
	config *mapping.Config
}

func (w workload) build(t *testing.T) trial {
	scalars := len(w.mappings)
	if w.tags != nil {
		scalars = 0
	}
	p := newSlowPLC(t, w.speed, scalars, append(slices.Clone(w.tags), "GW_Owner DINT[8]")...)
	p.SetLatency(w.wire)
	return trial{w, p, configure(t, []string{p.as("plc", append(slices.Clone(w.keys), "heartbeat: Beat")...)}, w.mappings...)}
}

// check leaves out the warnings that are not about time.
func (s trial) check(t *testing.T) gateway.Report {
	report := testkit.Must(gateway.Check(t.Context(), s.config, inMemory(gateway.Options{})))
	if len(report.Controllers) == 0 || s.plc.Stats().WriteServices > 0 {
		t.Fatalf("check wrote, or failed: %s", report.Problems.Error())
	}
	report.Problems = slices.DeleteFunc(report.Problems, func(p mapping.Problem) bool {
		return strings.HasPrefix(p.Message, "packets are limited") || strings.HasPrefix(p.Message, "no mapping resets")
	})
	return report
}

// outcome is what the real gateway made of a workload, once it had settled.
type outcome struct {
	watched
	scans []scanOutcome
}

type scanOutcome struct{ period, work, interval time.Duration }

// start returns the gateway that writes. A pair gets its standby too.
func (s trial) start(t *testing.T) *rig {
	r := runWith(t, gateway.Options{Node: "a"}, s.config)
	for began := time.Now(); r.controller("plc").Writes.Accepted == 0; time.Sleep(time.Second) {
		if time.Since(began) > 5*time.Minute {
			t.Fatal("nothing is written")
		}
	}
	if slices.Contains(s.keys, paired) {
		runWith(t, gateway.Options{Node: "b"}, s.config)
		time.Sleep(pairStart)
	}
	return r
}

func (s trial) run(t *testing.T, settle, length time.Duration) outcome {
	r := s.start(t)
	defer r.stop()
	time.Sleep(settle)
	before := r.controller("plc").Scans
	o := outcome{watched: s.plc.watch(length)}
	for _, scan := range r.controller("plc").Scans {
		if scan.Mappings == 0 {
			continue
		}
		was := before[slices.IndexFunc(before, func(b gateway.ScanStatus) bool { return b.Period == scan.Period && b.Mappings > 0 })]
		work, interval := (scan.Duration-was.Duration)/time.Duration(max(scan.Completed-was.Completed, 1)), o.interval(s.firstDest(scan.Period))
		o.scans = append(o.scans, scanOutcome{scan.Period, work, interval})
	}
	return o
}

func (w workload) firstDest(period time.Duration) string {
	i := slices.IndexFunc(w.mappings, func(m string) bool { return strings.Contains(m, "period: "+period.String()) })
	return regexp.MustCompile(`dest: '?(\w+)`).FindStringSubmatch(w.mappings[i])[1]
}

// interval returns the average time between the writes of a tag, or of the first element of an array.
func (o outcome) interval(tag string) time.Duration {
	writes := slices.DeleteFunc(o.writes[tag], func(w sim.Write) bool { return slices.Max(append(w.Path.Subscripts(), 0)) > 0 })
	if len(writes) < 2 {
		return 0
	}
	return writes[len(writes)-1].Time.Sub(writes[0].Time) / time.Duration(len(writes)-1)
}

// beats reports whether ladder's watchdog was content.
func (o outcome) beats() bool { return o.gap("Beat") < 3*time.Second }

// keepsPeriods allows for a reply that is late now and then.
func (o outcome) keepsPeriods() bool {
	return !slices.ContainsFunc(o.scans, func(s scanOutcome) bool { return s.interval == 0 || s.interval > s.period*11/10 })
}

func hasError(report gateway.Report) bool {
	return slices.ContainsFunc(report.Problems, func(p mapping.Problem) bool { return !p.Warning })
}
