package gateway_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cptgw/gateway"
	"cptgw/internal/base/wire"
	"cptgw/internal/sim"
	"cptgw/logix"
	"cptgw/mapping"
)

// TestScenarios acts out the stories in testdata/scenarios, whose README lists the sentences.
func TestScenarios(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob("testdata/scenarios/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no scenarios: %v", err)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) {
			onFakeClock(t, func(t *testing.T) { actOut(t, file, string(text)) })
		})
	}
}

// story is a scenario as far as it has been told.
type story struct {
	*testing.T
	where     string // the file and line
	plants    []*plant
	top       string // a line at the head of the file
	mappings  []string
	gateways  map[string]*computer // by "" or "second"
	once      gateway.Status       // of the last run --once
	meanwhile sync.WaitGroup
}

// plant is a controller of a story.
type plant struct {
	*plc
	name, settings string
	tags           []string
	stopLadder     []func()

	refusals, pageTime, readTime atomic.Int64

	history sync.Mutex // taken under the simulator's lock
	times   map[string][]time.Time
	values  map[string]logix.Value // as last written, of the tags in rules
	rules   []rule
	ambush  *ambush
}

// rule is a range in which a tag must be whenever its valid tag is true.
type rule struct {
	where, valid, tag string
	low, high         float64
}

// ambush is ladder's change just before a request.
type ambush struct {
	isWrite     bool
	tag         string
	assignments []string
}

func (s *story) fail(format string, args ...any) {
	s.Fatalf("%s: %s", s.where, fmt.Sprintf(format, args...))
}

func actOut(t *testing.T, file, text string) {
	s := &story{T: t, gateways: map[string]*computer{"": {}, "second": {}}}
	defer s.meanwhile.Wait()
	for number, line := range strings.Split(text, "\n") {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		s.where = fmt.Sprintf("%s:%d: %s", file, number+1, line)
		var p *plant
		if len(s.plants) > 0 {
			p = s.plants[0]
		}
		for _, each := range s.plants {
			if rest, named := strings.CutPrefix(line, "on "+each.name+", "); named {
				p, line = each, rest
			}
		}
		i := slices.IndexFunc(sentences, func(x sentence) bool { return x.pattern.MatchString(line) })
		if i < 0 {
			s.fail("there is no such sentence")
		}
		sentences[i].act(s, p, sentences[i].pattern.FindStringSubmatch(line))
	}
}

type sentence struct {
	pattern *regexp.Regexp
	act     func(s *story, p *plant, words []string)
}

func says(pattern string, act func(*story, *plant, []string)) sentence {
	return sentence{regexp.MustCompile("^" + pattern + "$"), act}
}

var numberRange = regexp.MustCompile(`<(\d+) to (\d+)>`)

// expand repeats a text for each number of its range, which <n> also stands for.
func expand(text string) (texts []string) {
	match := numberRange.FindStringSubmatch(text)
	if match == nil {
		return []string{text}
	}
	first, _ := strconv.Atoi(match[1]) // the pattern has only digits
	last, _ := strconv.Atoi(match[2])
	text = strings.ReplaceAll(text, match[0], "<n>")
	for n := first; n <= last; n++ {
		texts = append(texts, strings.ReplaceAll(text, "<n>", strconv.Itoa(n)))
	}
	return texts
}

func list(text string) (items []string) {
	for item := range strings.SplitSeq(text, ", ") {
		items = append(items, expand(item)...)
	}
	return items
}

func (s *story) duration(text string) time.Duration {
	d, err := time.ParseDuration(text)
	if err != nil {
		s.fail("%v", err)
	}
	return d
}

func (s *story) number(text string) float64 {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil {
		s.fail("%v", err)
	}
	return n
}

func (s *story) config() *mapping.Config {
	var controllers []string
	for _, p := range s.plants {
		controllers = append(controllers, p.as(p.name, p.settings))
	}
	return configureWith(s, s.top, controllers, s.mappings...)
}

func (s *story) expectWrites(p *plant, want []string) {
	if got := p.written(); !slices.Equal(got, want) {
		s.fail("the writes were %q", got)
	}
	p.watchFromNow()
}

func (s *story) addPlant(name string, quirks sim.Quirks, tags []string) {
	p := &plant{plc: newPLCWith(s, sim.Config{Quirks: quirks}, tags...), name: name, tags: tags, values: map[string]logix.Value{}}
	p.watchFromNow()
	p.OnWrite(func(w sim.Write) {
		p.note(w)
		p.history.Lock()
		defer p.history.Unlock()
		p.times[w.Path.String()] = append(p.times[w.Path.String()], w.Time)
		p.values[w.Path.String()] = w.New
		for _, r := range p.rules {
			if value := p.values[r.tag].Float64(); p.values[r.valid].Bool() && (value < r.low || value > r.high) {
				s.Errorf("%s: it is %v at %s", r.where, value, w.Time.Format(time.TimeOnly))
			}
		}
	})
	p.OnRequest(func(r sim.Request) (fault sim.Fault) {
		p.spring(r)
		switch {
		case r.Writes > 0 && p.refusals.Add(-1) >= 0:
			fault.Refuse = wire.Status{General: wire.StatusNoResource}
		case r.Class == wire.ClassSymbol && r.Reads == 0:
			fault.Delay = time.Duration(p.pageTime.Load())
		case r.Reads > 20:
			fault.Delay = time.Duration(p.readTime.Load())
		}
		return fault
	})
	s.plants = append(s.plants, p)
}

func (p *plant) spring(r sim.Request) {
	p.history.Lock()
	a := p.ambush
	isDue := a != nil && a.isWrite == (r.Writes > 0) && strings.Contains(string(r.Message), a.tag)
	if isDue {
		p.ambush = nil
	}
	p.history.Unlock()
	if isDue {
		p.set(a.assignments...)
	}
}

func (p *plant) watchFromNow() {
	p.forgetWrites()
	p.history.Lock()
	defer p.history.Unlock()
	p.times = map[string][]time.Time{"": {time.Now()}}
}

func (p *plant) longestGap(tag string) (gap time.Duration) {
	p.history.Lock()
	defer p.history.Unlock()
	times := slices.Concat(p.times[""], p.times[tag], []time.Time{time.Now()})
	for i := 1; i < len(times); i++ {
		gap = max(gap, times[i].Sub(times[i-1]))
	}
	return gap
}

// every runs a rung of ladder, out of step with the gateway, until "ladder stops".
func (p *plant) every(period time.Duration, rung func(count int)) {
	stop, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		time.Sleep(137 * time.Microsecond)
		for count := 1; ; count++ {
			select {
			case <-stop:
				return
			case <-time.After(period):
				rung(count)
			}
		}
	}()
	end := sync.OnceFunc(func() { close(stop); <-done })
	p.stopLadder = append(p.stopLadder, end)
	p.t.Cleanup(end)
}
