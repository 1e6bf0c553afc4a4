package gateway_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing/synctest"
	"time"

	"cptgw/gateway"
	"cptgw/internal/sim"
	"cptgw/logix"
)

var sentences = slices.Concat(sceneSentences, gatewaySentences, plantSentences, troubleSentences, checkSentences)

var sceneSentences = []sentence{
	says(`controller (\w+)(, which takes one service at a time,)? has (.+)`, func(s *story, _ *plant, w []string) {
		s.addPlant(w[1], sim.Quirks{NoBatching: w[2] != ""}, list(w[3]))
	}),
	says(`controller (\w+) is another route to it`, func(s *story, p *plant, w []string) {
		s.plants = append(s.plants, &plant{plc: &plc{Controller: p.Controller, address: inMemoryAddress(s, p.Controller), t: s}, name: w[1]})
	}),
	says(`its settings are (.+)`, func(_ *story, p *plant, w []string) { p.settings = w[1] }),
	says(`its name is now (\w+)`, func(_ *story, p *plant, w []string) { p.name = w[1] }),
	says(`the file has (.+)`, func(s *story, _ *plant, w []string) { s.top = w[1] + "\n" }),
	says(`mapping (.+)`, func(s *story, _ *plant, w []string) { s.mappings = append(s.mappings, expand(w[1])...) }),
	says(`drop the mapping with (.+)`, func(s *story, _ *plant, w []string) {
		s.mappings = slices.DeleteFunc(s.mappings, func(m string) bool { return strings.Contains(m, w[1]) })
	}),
}

var gatewaySentences = []sentence{
	says(`start the (second|) ?gateway`, func(s *story, _ *plant, w []string) { s.gateways[w[1]].start(s, s.config()) }),
	says(`stop the (second|) ?gateway`, func(s *story, _ *plant, w []string) { s.gateways[w[1]].shutDown() }),
	says(`the (second|) ?gateway crashes`, func(s *story, _ *plant, w []string) { s.meanwhile.Go(s.gateways[w[1]].crash()) }),
	says(`the data folder is (lost|damaged|full)`, func(s *story, _ *plant, w []string) { s.gateways[""].spoilFolder(w[1]) }),
	says(`back up the data folder`, func(s *story, _ *plant, _ []string) { s.gateways[""].backUp() }),
	says(`restore the (data folder|whole disk)`, func(s *story, _ *plant, w []string) { s.gateways[""].restore(w[1] == "whole disk") }),
	says(`the (second gateway's |)audit log (falls behind|catches up)`, func(s *story, _ *plant, w []string) {
		var reason error
		if w[2] == "falls behind" {
			reason = errors.New("the audit log is behind")
		}
		s.gateways[strings.TrimSuffix(w[1], " gateway's ")].HoldResults(reason)
	}),
	says(`run once`, func(s *story, _ *plant, _ []string) {
		var err error
		if s.once, err = gateway.New(s.config(), inMemory(gateway.Options{})).RunOnce(s.Context()); err != nil {
			s.fail("%v", err)
		}
	}),
	says(`reload(, and go on meanwhile)?`, func(s *story, _ *plant, w []string) {
		config, done := s.config(), make(chan struct{})
		s.meanwhile.Go(func() {
			defer close(done)
			if err := s.gateways[""].Reload(config); err != nil {
				s.Error(err)
			}
		})
		if w[1] == "" {
			<-done
		}
	}),
	says(`wait (\S+)`, func(s *story, _ *plant, w []string) {
		time.Sleep(s.duration(w[1]))
		// A poll that is due at this very moment would otherwise race with the next sentence.
		synctest.Wait()
	}),
}

var plantSentences = []sentence{
	says(`set (.+)`, func(_ *story, p *plant, w []string) { p.set(list(w[1])...) }),
	says(`pulse (\S+) (\d+) times?`, func(s *story, p *plant, w []string) {
		for i := range 2 * int(s.number(w[2])) {
			p.set(fmt.Sprint(w[1], "=", 1-i%2))
			time.Sleep(300 * time.Millisecond)
		}
	}),
	says(`ladder sets (.+) just before the next (read|write) of (\S+)`, func(_ *story, p *plant, w []string) {
		p.history.Lock()
		defer p.history.Unlock()
		p.ambush = &ambush{w[2] == "write", w[3], list(w[1])}
	}),
	says(`ladder sets (\S+) every (\S+)`, func(s *story, p *plant, w []string) { p.every(s.duration(w[2]), func(int) { p.set(w[1]) }) }),
	says(`ladder counts in (\S+) every (\S+)`, func(s *story, p *plant, w []string) {
		p.every(s.duration(w[2]), func(count int) { p.set(fmt.Sprint(w[1], "=", count)) })
	}),
	says(`ladder copies (\S+) to (\S+) every (\S+) unless (\S+)`, func(s *story, p *plant, w []string) {
		p.every(s.duration(w[3]), func(int) {
			if value, _ := p.Get(w[1]); p.has(w[4] + "=0") {
				p.set(fmt.Sprint(w[2], "=", value))
			}
		})
	}),
	says(`ladder stops`, func(_ *story, p *plant, _ []string) {
		for _, stop := range p.stopLadder {
			stop()
		}
	}),
}

var troubleSentences = []sentence{
	says(`switch to (Run|Program)`, func(_ *story, p *plant, w []string) {
		p.SetMode(map[string]logix.Mode{"Run": logix.ModeRun, "Program": logix.ModeProgram}[w[1]])
	}),
	says(`project (\w+) is downloaded`, func(s *story, p *plant, w []string) { p.Download(w[1], declare(s, p.tags...)) }),
	says(`an online edit (adds|removes) (.+)`, func(s *story, p *plant, w []string) {
		gone := map[string]bool{}
		for _, tag := range list(w[2]) {
			if gone[tag] = w[1] == "removes"; w[1] == "adds" {
				p.tags = append(p.tags, tag)
			}
		}
		p.tags = slices.DeleteFunc(p.tags, func(tag string) bool { return gone[strings.Fields(tag)[0]] })
		p.Edit(declare(s, p.tags...))
	}),
	says(`the cable is (pulled|back)`, func(_ *story, p *plant, w []string) { p.SetSilent(w[1] == "pulled") }),
	says(`the controller refuses the next (\d+) writes?`, func(s *story, p *plant, w []string) { p.refusals.Store(int64(s.number(w[1]))) }),
	says(`each reply takes (\S+)`, func(s *story, p *plant, w []string) { p.SetLatency(s.duration(w[1])) }),
	says(`each page of the tag list takes (\S+)`, func(s *story, p *plant, w []string) { p.pageTime.Store(int64(s.duration(w[1]))) }),
	says(`each read of many tags takes (\S+)`, func(s *story, p *plant, w []string) { p.readTime.Store(int64(s.duration(w[1]))) }),
}

var checkSentences = []sentence{
	says(`watch the writes from now`, func(_ *story, p *plant, _ []string) { p.watchFromNow() }),
	says(`expect no writes`, func(s *story, p *plant, _ []string) { s.expectWrites(p, nil) }),
	says(`expect the writes (.+)`, func(s *story, p *plant, w []string) { s.expectWrites(p, list(w[1])) }),
	says(`expect no write of (\S+)`, func(s *story, p *plant, w []string) {
		if i := slices.IndexFunc(p.written(), func(write string) bool { return write == w[1] || strings.HasPrefix(write, w[1]+"=") }); i >= 0 {
			s.fail("there was %s", p.written()[i])
		}
	}),
	says(`expect at most (\d+) writes? of (\S+)`, func(s *story, p *plant, w []string) {
		if writes := slices.DeleteFunc(p.written(), func(write string) bool { return !strings.HasPrefix(write, w[2]+"=") }); len(writes) > int(s.number(w[1])) {
			s.fail("there were %q", writes)
		}
	}),
	says(`expect (\S+) written at least every (\S+)`, func(s *story, p *plant, w []string) {
		if gap := p.longestGap(w[1]); gap > s.duration(w[2]) {
			s.fail("there was a gap of %s", gap)
		}
	}),
	says(`expect (\S+) between (\S+) and (\S+)`, func(s *story, p *plant, w []string) {
		value, err := p.Get(w[1])
		if err != nil || value.Float64() < s.number(w[2]) || value.Float64() > s.number(w[3]) {
			s.fail("it is %s (%v)", value, err)
		}
	}),
	says(`whenever (\S+) is true, expect (\S+) between (\S+) and (\S+)`, func(s *story, p *plant, w []string) {
		valid, _ := p.Get(w[1])
		value, err := p.Get(w[2])
		if err != nil || valid.Type() != logix.BOOL {
			s.fail("there are no such tags")
		}
		p.history.Lock()
		defer p.history.Unlock()
		p.values[w[1]], p.values[w[2]], p.rules = valid, value, append(p.rules, rule{s.where, w[1], w[2], s.number(w[3]), s.number(w[4])})
	}),
	says(`expect (?:the (second) gateway's )?mapping (\S+) to be (\w+)(?:, because (.+))?`, func(s *story, _ *plant, w []string) {
		if m := s.gateways[w[1]].mapping(w[2]); m.State.String() != w[3] || !strings.Contains(m.Reason(), w[4]) {
			s.fail("it is %s: %s", m.State, m.Reason())
		}
	}),
	says(`expect that run to end with every mapping (\w+)`, func(s *story, _ *plant, w []string) {
		if i := slices.IndexFunc(s.once.Mappings, func(m gateway.MappingStatus) bool { return m.State.String() != w[1] }); i >= 0 || len(s.once.Mappings) == 0 {
			s.fail("they are %+v", s.once.Mappings)
		}
	}),
	says(`expect the log (not )?to say (.+)`, func(s *story, _ *plant, w []string) {
		if times := s.gateways[""].logged(w[2]); (times == 0) != (w[1] != "") {
			s.fail("it says so %d times", times)
		}
	}),
	says(`expect no alarm about a mapping`, func(s *story, _ *plant, _ []string) {
		g := s.gateways[""]
		if g.logged(`WARN msg="mapping`)+g.logged(`WARN msg="someone`)+g.logged(`WARN msg="a sum`) > 0 {
			s.fail("the log has one")
		}
		for _, m := range g.Status().Mappings {
			if m.State.Failing() || m.Warned() {
				s.fail("%s is %s: %s", m.Mapping.Name, m.State, m.Reason())
			}
		}
	}),
	says(`expect check to say (.+)`, func(s *story, _ *plant, w []string) {
		report, err := gateway.Check(s.Context(), s.config(), inMemory(gateway.Options{}))
		if err != nil || !strings.Contains(report.Problems.Error(), w[1]) && (w[1] != "nothing" || len(report.Problems) > 0) {
			s.fail("it says %q (%v)", report.Problems.Error(), err)
		}
	}),
	says(`expect (\S+=.+)`, func(s *story, p *plant, w []string) {
		for _, want := range list(w[1]) {
			if value, err := p.Get(strings.Split(want, "=")[0]); !p.has(want) {
				s.fail("want %s, got %s (%v)", want, value, err)
			}
		}
	}),
}
