package gateway_test

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"cptgw/internal/base/catalog"
	"cptgw/internal/sim"
	"cptgw/logix"
)

// Every source holds tick*sourcesPerTick + its own number, so a result tells
// which tag it was read from, and when. That stays exact in a REAL for 20 minutes.
const (
	sourcesPerTick = 16
	tableStart     = 8 // the number of Table[0]
	tableSize      = 4
	pulseTicks     = 8 // for which Pulse is true, and then false
	tickPeriod     = 3 * time.Millisecond
	totalPeriod    = 10 * time.Millisecond
	// lateness is for a busy test machine, which can serve a request long after it was sent.
	lateness = time.Second
)

// site is a controller of the chaos test, with its ladder and its witness.
type site struct {
	*plc
	name     string
	other    *site
	hook     atomic.Pointer[func() sim.Fault]
	badIndex atomic.Bool

	changing sync.Mutex // one ladder scan or change of the controller at a time
	types    uint32     // a bit for each tag that is a REAL in this download
	now      tick       // what the next ticks will be like

	mu       sync.Mutex // guards the record; taken under the simulator's lock
	history  []tick
	ticks    map[string]int // by Dest, of its last result
	lapsed   map[string]int // by tag, the episode in which a write last came too late
	retired  string         // the Dest that the last reload dropped
	holdsBad bool           // Out holds no result
	valid    bool
	checked  int
	inFlight int
}

// tick is one scan of the ladder.
type tick struct {
	began   time.Time
	episode int // counts changes of mode and project
	project string
	mode    logix.Mode
	index   int
}

func newSite(name string, controller *plc) *site {
	s := &site{plc: controller, name: name, ticks: map[string]int{}, lapsed: map[string]int{}, history: make([]tick, 1)}
	s.now.mode = logix.ModeRun
	s.download("Right", 0)
	return s
}

func (s *site) tags(withSource bool) *catalog.Catalog {
	lines := []string{"Index DINT", "Total DINT", "Beat DINT", "Out_OK BOOL", "Pulse BOOL", "Edges DINT", "Ping DINT", "Pong DINT", "Untouched DINT"}
	for i, name := range []string{"Src0", "Src1", "Src2", "Table", "Out", "Next", "Later", "Picked", "Far", "Turn0", "Turn1", "Shared"} {
		line := name + []string{" DINT", " REAL"}[s.types>>i&1]
		if name == "Table" {
			line += fmt.Sprintf("[%d]", tableSize)
		}
		if withSource || name != "Src0" {
			lines = append(lines, line)
		}
	}
	return declare(s.t, lines...)
}

func (s *site) intercept(sim.Request) sim.Fault {
	if hook := s.hook.Load(); hook != nil {
		return (*hook)()
	}
	return sim.Fault{}
}

func (s *site) runLadder(stop <-chan struct{}) {
	for {
		select {
		case <-stop:
			return
		case <-time.After(tickPeriod):
			s.changing.Lock()
			s.Update(s.scan)
			s.changing.Unlock()
		}
	}
}

func (s *site) scan(tx *sim.Tx) {
	s.mu.Lock()
	defer s.mu.Unlock()
	number := len(s.history)
	s.now.began, s.now.index = time.Now(), number/100%tableSize
	if s.badIndex.Load() {
		s.now.index = tableSize
	}
	s.history = append(s.history, s.now)
	s.store(tx, fmt.Sprint("Index=", s.now.index), fmt.Sprint("Pulse=", number/pulseTicks%2))
	for i := range 3 {
		if _, err := tx.Get(fmt.Sprint("Src", i)); err == nil {
			s.store(tx, fmt.Sprintf("Src%d=%d", i, number*sourcesPerTick+i))
		}
	}
	for i := range tableSize {
		s.store(tx, fmt.Sprintf("Table[%d]=%d", i, number*sourcesPerTick+tableStart+i))
	}
}

func (s *site) currentTick() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.history)
}

func (s *site) download(project string, changedTypes uint32) {
	s.changing.Lock()
	defer s.changing.Unlock()
	s.types, s.now.project = s.types^changedTypes, project
	s.now.episode++
	s.DownloadWith(project, s.tags(true), func(tx *sim.Tx) {
		s.scan(tx)
		s.mu.Lock()
		defer s.mu.Unlock()
		s.valid, s.holdsBad = false, true
	})
}

// edit removes a source or brings it back. It comes back as 0, which is tick 0.
func (s *site) edit(withSource bool) {
	s.changing.Lock()
	defer s.changing.Unlock()
	s.Edit(s.tags(withSource))
	s.Update(s.scan)
}

func (s *site) setMode(mode logix.Mode) {
	s.changing.Lock()
	defer s.changing.Unlock()
	s.SetMode(mode)
	s.now.mode = mode
	s.now.episode++
	s.Update(s.scan)
}

// witness checks one write that has arrived.
func (s *site) witness(w sim.Write) {
	tag := w.Path.String()
	var wrong string
	if tag == "Far" {
		s.other.mu.Lock()
		wrong = s.other.checkResult(w, 1)
		s.other.mu.Unlock()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.checked++
	if wrong == "" {
		wrong = s.check(tag, w)
	}
	if wrong != "" {
		s.t.Errorf("%s: wrong write %s=%s (was %s, in %s mode, project %s): %s", s.name, tag, w.New, w.Old, w.Mode, w.Project, wrong)
	}
}

func (s *site) check(tag string, w sim.Write) (wrong string) {
	switch {
	case w.ByInstance:
		return "not by name"
	case tag == s.retired:
		return "its mapping was dropped by a reload that has returned"
	case w.Mode != logix.ModeRun || w.Project != "Right":
		if wrong = s.excuse(tag); wrong != "" {
			return wrong
		}
	}
	switch {
	case tag == "Ping", tag == "Pong":
		if s.ticks[tag] = len(s.history); w.New.Int64() < 0 && (tag == "Pong" || w.New.Int64() != -1000) {
			return "the loop went on from on_bad"
		}
	case tag == "Edges":
		if s.ticks[tag] = len(s.history); w.New.Int64() > int64(len(s.history)+pulseTicks)/(2*pulseTicks) {
			return "more edges were counted than there have been"
		}
	case tag == "Total":
		if w.New.Int64() > 2+int64(time.Since(s.history[1].began)/totalPeriod) {
			return "more periods were counted than there have been"
		}
	case tag == "Beat":
		if w.New.Int64() != w.Old.Int64()+1 && (w.Old.Int64() != 0 || s.excuse(tag+" after a download") != "") {
			return "it does not count on from the value in the controller"
		}
	case tag == "Out_OK":
		if s.valid = w.New.Bool(); s.valid && s.holdsBad && s.excuse(tag+" after a download") != "" {
			return "Out holds no result"
		}
	case tag == "Out" && w.New.Float64() == -1:
		if s.holdsBad = true; s.valid {
			return "the fallback arrived while valid was true"
		}
	case tag == "Far":
		s.ticks[tag] = tickOf(w)
	default:
		s.holdsBad = s.holdsBad && tag != "Out"
		s.ticks[tag] = tickOf(w)
		return s.checkLocal(tag, w)
	}
	return ""
}

// excuse lets one write to a tag cross a change of mode or project. No client
// can prevent that: the write was sent after a check that the change followed.
func (s *site) excuse(tag string) (wrong string) {
	episode := s.history[len(s.history)-1].episode
	if s.lapsed[tag] == episode {
		return "a second write since the mode or the project changed"
	}
	s.lapsed[tag] = episode
	s.inFlight++
	return ""
}

func tickOf(w sim.Write) int { return int(w.New.Float64()-1) / 2 / sourcesPerTick }

func (s *site) checkLocal(tag string, w sim.Write) (wrong string) {
	source := 0
	switch {
	case tag == "Picked":
		source = int(w.New.Float64()-1) / 2 % sourcesPerTick
		if !s.wasIndex(source-tableStart, tickOf(w)) {
			return "the index never named that element"
		}
	case strings.HasPrefix(tag, "Turn"), tag == "Shared":
		source = 2
	case tag != "Out" && tag != "Next" && tag != "Later":
		return "no mapping has that Dest"
	}
	if wrong = s.checkResult(w, source); wrong != "" || tickOf(w) == 0 {
		return wrong
	}
	if read, latest := s.history[tickOf(w)], s.history[len(s.history)-1]; w.Mode != logix.ModeRun && read.mode != logix.ModeRun && read.episode == latest.episode {
		return "it was read, and written, outside Run"
	}
	return ""
}

// checkResult checks that a value is 2*source+1 for a true and recent value of that source.
func (s *site) checkResult(w sim.Write, source int) (wrong string) {
	operand, number := (w.New.Float64()-1)/2, tickOf(w)
	switch {
	case operand != math.Trunc(operand) || operand < 0 || int(operand)%sourcesPerTick != source || number >= len(s.history):
		return "its source never held that value"
	case number == 0: // a source that has just come back
	case s.history[number].project != "Right":
		return "it was read from the wrong project"
	case number+1 < len(s.history) && time.Since(s.history[number+1].began) > 2*chaosTimeout+lateness:
		return "it is stale"
	}
	return ""
}

// wasIndex reports whether Index had that value shortly before a tick.
func (s *site) wasIndex(index, number int) bool {
	for i := min(number, len(s.history)-1); i > 0; i-- {
		if s.history[i].index == index {
			return index < tableSize
		}
		if s.history[min(number, len(s.history)-1)].began.Sub(s.history[i].began) > chaosTimeout {
			break
		}
	}
	return false
}
