package takeoversim

import (
	"fmt"
	"math/rand/v2"
	"time"

	"cptgw/gateway/internal/lease"
)

// maxDrift is how far a gateway's clock may run fast or slow: a hundred times what a poor crystal does.
const maxDrift = 0.01

// variant describes one run.
type variant struct {
	seed      uint64
	gateways  int  // 2 or 3
	isCluster bool // the gateways have the roles First and Second, which change, in place of Pair
	traits    traits
	episodes  int
	speed     int  // an index in replyTimes
	isUneven  bool // only the first gateway has replies that slow
}

// replyTimes lists how long a reply takes at most, outside a storm.
var replyTimes = [...]time.Duration{quickReply, 150 * time.Millisecond, 500 * time.Millisecond}

const quickReply = 16 * time.Millisecond

// variantCount is the number of kinds of world that variantOf goes through.
const variantCount = 64

// variantOf returns the variant of a seed. Any 64 seeds in a row give every mix of the number
// of gateways, their roles, and the controller's traits but noRule. Any five give every speed.
func variantOf(seed uint64) variant {
	bit := func(n int) bool { return seed>>n&1 != 0 }
	return variant{
		seed: seed, gateways: 2 + int(seed&1), isCluster: bit(1), episodes: 24, speed: []int{0, 0, 2, 1, 2}[seed%5], isUneven: seed%5 == 4,
		traits: traits{keepsOrphans: bit(2), rulePerModule: bit(3), closesForOthers: bit(4), timesOutLate: bit(5)},
	}
}

type world struct {
	schedule
	variant
	random       *rand.Rand
	workloads    []workload
	controller   controller
	hosts        []*host
	first        *host // has the role First, in a cluster
	delays       packetDelays
	silentUntil  time.Duration // the controller answers nobody
	isObservable bool          // one fault strikes one gateway, so the others can see when it stops
	zeroings     int           // how often the owner tag has been zeroed in this episode

	report     *report
	failure    error
	tenures    int
	owner      *process      // of the latest tenure
	permitted  time.Duration // a write of that tenure may leave until then; 0 once it is handed over
	lastWrite  time.Duration // of the counter
	lastWriter int           // the number of the tenure that made that write
	longestGap time.Duration
	overlapped map[int]bool // tenures whose writes came late, where that is admitted
	problems   [len(problemNames)]bool
}

// simulate runs one world, and adds what it saw to the report. The error is the first rule that was broken.
// newWorkload is given the true time.
func simulate(config variant, newWorkload func(now func() time.Duration) workload, report *report) error {
	w := &world{variant: config, random: rand.New(rand.NewPCG(config.seed, 0)), report: report, overlapped: map[int]bool{}}
	w.controller = controller{schedule: &w.schedule, traits: config.traits, serial: 1, running: true}
	for i := range config.gateways {
		// Two of three gateways share a name, and two a module.
		w.hosts = append(w.hosts, &host{name: []string{"a", "b", "b"}[i], module: i % 2, latency: time.Millisecond/5 + w.upTo(5*time.Millisecond)})
		if i == 0 || !config.isUneven {
			w.hosts[i].delay = (replyTimes[config.speed] - quickReply) / 2
		}
	}
	w.first, w.workloads = w.hosts[0], []workload{&counter{world: w}, newWorkload(func() time.Duration { return w.now })}
	w.runLadder()
	w.awaitCalm()
	for i := 0; i < config.episodes && w.failure == nil; i++ {
		w.episode()
		w.awaitCalm()
		if len(w.overlapped) > 0 {
			return w.finishOverlapped()
		}
		for _, load := range w.workloads {
			if err := load.check(); err != nil {
				w.fail("%v", err)
			}
		}
	}
	return w.finish()
}

// finishOverlapped ends a run after an overlap that [world.admitsOverlap] allows, since the
// workload's promises need not hold beyond it. Some gateway must still raise the alarm.
func (w *world) finishOverlapped() error {
	w.report.admittedOverlaps += len(w.overlapped)
	if !w.passUntil(6*time.Minute, func() bool { return w.problems[lease.RuleFailsAcrossRoutes] }) {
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
	w.report.worlds++
	if w.failure != nil {
		w.report.failures++
	}
	w.report.simulated += w.now
	for problem, seen := range w.problems {
		if seen {
			w.report.problems[problem]++
		}
	}
	return w.failure
}

func (w *world) fail(format string, args ...any) {
	if w.failure == nil {
		w.failure = fmt.Errorf("seed %d, %d gateways, %v, at %v: %s", w.seed, w.gateways, w.traits, w.now, fmt.Sprintf(format, args...))
	}
}

func (w *world) chance(p float64) bool { return p > 0 && w.random.Float64() < p }

func (w *world) upTo(d time.Duration) time.Duration {
	return time.Duration(w.random.Int64N(int64(d) + 1))
}
