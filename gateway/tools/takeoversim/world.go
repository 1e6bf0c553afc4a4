package takeoversim

import (
	"fmt"
	"math/rand/v2"
	"time"

	"cptgw/gateway/internal/lease"
)

// MaxDrift is how far a gateway's clock may run fast or slow: a hundred times what a poor crystal does.
const MaxDrift = 0.01

// Config describes one run.
type Config struct {
	Seed     uint64
	Gateways int  // 2 or 3
	Cluster  bool // they have the roles First and Second, which change, in place of Pair
	Traits   Traits
	Episodes int
	Speed    int  // an index in Replies
	Uneven   bool // only the first gateway has replies that slow
}

// Replies lists how long a reply takes at most, in calm weather.
var Replies = [...]time.Duration{quickReply, 150 * time.Millisecond, 500 * time.Millisecond}

const quickReply = 16 * time.Millisecond

// Variants is the number of kinds of world that Variant goes through.
const Variants = 64

// Variant returns the run of a seed. Any 64 seeds in a row give every mix of
// the number of gateways, their roles, and the traits under which they write.
// Any five give every speed.
func Variant(seed uint64) Config {
	bit := func(n int) bool { return seed>>n&1 != 0 }
	return Config{
		Seed: seed, Gateways: 2 + int(seed&1), Cluster: bit(1), Episodes: 24, Speed: []int{0, 0, 2, 1, 2}[seed%5], Uneven: seed%5 == 4,
		Traits: Traits{KeepsOrphans: bit(2), RulePerModule: bit(3), ClosesForOther: bit(4), LateTimeout: bit(5)},
	}
}

type world struct {
	schedule
	Config
	random      *rand.Rand
	plants      []Plant
	controller  controller
	hosts       []*host
	first       *host // has the role First, in a cluster
	weather     weather
	silentUntil time.Duration // the controller answers nobody
	isWatchable bool          // one fault strikes one gateway, and the others see it
	zeroings    int           // of the owner tag, in this episode

	report     *Report
	failure    error
	tenures    int
	holder     *process      // of the latest tenure
	permitted  time.Duration // a write of that tenure may leave until then; 0 once it is handed over
	lastWrite  time.Duration
	lastWriter int // its tenure
	longestGap time.Duration
	overlapped map[int]bool // tenures whose writes came late, where that is admitted
	problems   [len(problemNames)]bool
}

// Run runs one world, and adds what it saw to the report. The error is the first rule that was broken.
// newPlant is given the true time.
func Run(config Config, newPlant func(now func() time.Duration) Plant, report *Report) error {
	w := &world{Config: config, random: rand.New(rand.NewPCG(config.Seed, 0)), report: report, overlapped: map[int]bool{}}
	w.controller = controller{schedule: &w.schedule, Traits: config.Traits, serial: 1, running: true}
	for i := range config.Gateways {
		// Two of three gateways share a name, and two a module.
		w.hosts = append(w.hosts, &host{name: []string{"a", "b", "b"}[i], module: i % 2, latency: time.Millisecond/5 + w.upTo(5*time.Millisecond)})
		if i == 0 || !config.Uneven {
			w.hosts[i].delay = (Replies[config.Speed] - quickReply) / 2
		}
	}
	w.first, w.plants = w.hosts[0], []Plant{&counter{world: w}, newPlant(func() time.Duration { return w.now })}
	w.runLadder()
	w.calm()
	for i := 0; i < config.Episodes && w.failure == nil; i++ {
		w.episode()
		w.calm()
		if len(w.overlapped) > 0 {
			return w.finishOverlapped()
		}
		for _, plant := range w.plants {
			if err := plant.Check(); err != nil {
				w.fail("%v", err)
			}
		}
	}
	return w.finish()
}

// finishOverlapped ends a run after an overlap that the failure table admits,
// since the plant's promises need not hold beyond it.
func (w *world) finishOverlapped() error {
	w.report.AdmittedOverlaps += len(w.overlapped)
	if !w.passUntil(6*time.Minute, func() bool { return w.problems[lease.RuleMissesRoutes] }) {
		w.fail("writes overlapped, and no gateway said that the duplicate rule fails")
	}
	return w.finish()
}

func (w *world) finish() error {
	for _, h := range w.hosts {
		if h.process != nil {
			h.process.end(false)
		}
	}
	if w.report.Worlds++; w.failure != nil {
		w.report.Failures++
	}
	w.report.Simulated += w.now
	for problem, seen := range w.problems {
		if seen {
			w.report.Problems[problem]++
		}
	}
	return w.failure
}

func (w *world) fail(format string, args ...any) {
	if w.failure == nil {
		w.failure = fmt.Errorf("seed %d, %d gateways, %v, at %v: %s", w.Seed, w.Gateways, w.Traits, w.now, fmt.Sprintf(format, args...))
	}
}

func (w *world) chance(p float64) bool { return p > 0 && w.random.Float64() < p }

func (w *world) upTo(d time.Duration) time.Duration {
	return time.Duration(w.random.Int64N(int64(d) + 1))
}
