package doctor

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"

	"cptgw/cip"
	"cptgw/internal/base/text"
	"cptgw/logix"
)

const (
	// maxRounds is how often a tag is read, half of the times each way, before the two ways count as
	// disagreeing. The chance that noise alone keeps them apart for that long is below one in 100 million.
	maxRounds = 32
	maxPause  = 10 * time.Millisecond // between rounds
	maxLoads  = 3
	useRemedy = "set 'reads: plain' for this controller, which turns every shortcut off, and send us the zip from cptgw doctor -o"
)

var (
	errNoSecondConnection = errors.New("the comparison needs a second connection")
	errShortcutsVoid      = errors.New("a disagreement has ended the reads by shortcut")
)

// comparison is the outcome of reading tags both by the client's shortcuts and plainly by name.
type comparison struct {
	agreed, nonZero int
	disagreements   []string
	unreadable      []string
}

func (c comparison) disagreement() error {
	return fmt.Errorf("reading by shortcut and plainly by name disagree: %s; %s", firstFew(c.disagreements), useRemedy)
}

func (e *examination) reads(ctx context.Context) verdict {
	var uses []use
	if e.Config != nil {
		uses = usesOf(e.Config, e.Controller)
	}
	e.disconnect() // the comparison needs two connections, and a controller may have no more
	result, err := compareReads(ctx, e.Link, uses, e.sample.all())
	e.reconnect(ctx)
	switch {
	case errors.Is(err, errNoSecondConnection):
		return Warning.because("%v", err)
	case err != nil && e.Link.Plain:
		return Warning.because("keep 'reads: plain', since the shortcuts could not be compared: %v", err)
	case err != nil:
		return Failed.because("%v", err)
	case len(result.disagreements) > 0 && e.Link.Plain:
		return OK.because("'reads: plain' is set, and must stay, since the shortcuts disagree: %s", firstFew(result.disagreements))
	case len(result.disagreements) > 0:
		return Failed.because("%v", result.disagreement())
	case result.agreed == 0 && len(result.unreadable) > 0:
		return Failed.because("no value could be read: %s", firstFew(result.unreadable))
	case result.agreed == 0:
		return Skipped.because("there is nothing to read; name some tags with --config")
	}
	v := OK.because("%s read alike by shortcut and plainly by name", text.Count(result.agreed, "value"))
	if result.nonZero == 0 {
		v.detail += "; all are 0, which proves little, so try again while the machine runs"
	}
	if len(result.unreadable) > 0 {
		return Warning.because("%s; %d could not be read: %s", v.detail, len(result.unreadable), firstFew(result.unreadable))
	}
	return v
}

// comparer has a client for each way of reading, so that the plain one behaves exactly as 'reads: plain' does.
type comparer struct {
	byShortcut, plainly *cip.Client
	comparison
}

func compareReads(ctx context.Context, link cip.Config, uses []use, sample []logix.Path) (result comparison, err error) {
	link.Connections = 1
	var clients [2]*cip.Client
	for i := range clients {
		link.Plain = i == 1
		if clients[i], err = cip.Dial(ctx, link); err != nil && i > 0 {
			return result, fmt.Errorf("%w: %w", errNoSecondConnection, err)
		} else if err != nil {
			return result, err
		}
		defer clients[i].Close()
	}
	for range maxLoads {
		c := comparer{byShortcut: clients[0], plainly: clients[1]}
		if err = c.run(ctx, uses, sample); !errors.Is(err, logix.ErrProjectChanged) {
			return c.comparison, err
		}
	}
	return result, fmt.Errorf("%w, %d times in a row; try again when nobody is editing it", err, maxLoads)
}

func (c *comparer) run(ctx context.Context, uses []use, sample []logix.Path) error {
	for _, client := range []*cip.Client{c.byShortcut, c.plainly} {
		if _, err := client.Load(ctx); err != nil {
			return err
		}
	}
	scans, err := scansOf(ctx, c.byShortcut, uses)
	if err != nil {
		return err
	}
	judged := map[string]bool{}
	for _, paths := range append(scans, sample) {
		watches, err := c.watch(ctx, paths)
		if errors.Is(err, errShortcutsVoid) {
			return nil
		} else if err != nil {
			return err
		}
		for _, w := range watches {
			key := fmt.Sprint(w.path.Key(), w.agrees())
			if !judged[key] {
				judged[key] = true
				c.judge(w)
			}
		}
	}
	return nil
}

// lookUp returns each readable tag among paths once.
func lookUp(ctx context.Context, client *cip.Client, paths []logix.Path) (tags []logix.Tag, err error) {
	found, err := client.Lookup(ctx, paths)
	seen := map[string]bool{}
	for _, lookup := range found {
		if key := lookup.Tag.Path.Key(); lookup.Err == nil && lookup.Tag.CheckReadable() == nil && !seen[key] {
			seen[key], tags = true, append(tags, lookup.Tag)
		}
	}
	return tags, err
}

// watch reads the tags each way in turn, until all agree or maxRounds is reached.
func (c *comparer) watch(ctx context.Context, paths []logix.Path) ([]*watched, error) {
	tags, err := lookUp(ctx, c.byShortcut, paths)
	if err != nil {
		return nil, err
	}
	if _, err := c.plainly.Lookup(ctx, paths); err != nil { // a client can read only what it has looked up itself
		return nil, err
	}
	all, doubted := make([]*watched, len(tags)), make([]int, len(tags))
	for i, tag := range tags {
		all[i], doubted[i] = &watched{path: tag.Path}, i
	}
	// The shortcuts depend on which tags are read together, so their batch stays whole.
	whole, readings := c.byShortcut.NewBatch(tags), make([]logix.Reading, len(tags))
	for round := uint(0); round < maxRounds && len(doubted) > 0; round++ {
		if round > 1 {
			pause(ctx, rand.N(maxPause))
		}
		// The two ways take turns in the Thue-Morse order. It never repeats, so a flashing bit cannot keep in step with it.
		if bits.OnesCount(round)%2 == 0 {
			if _, err = whole.Read(ctx, readings); errors.Is(err, logix.ErrProjectChanged) {
				return nil, c.judgeChange(ctx, tags, err)
			}
			for _, i := range doubted {
				all[i].byShortcut.add(readings[i])
			}
		} else {
			few := make([]logix.Tag, len(doubted))
			for at, i := range doubted {
				few[at] = tags[i]
			}
			_, err = c.plainly.NewBatch(few).Read(ctx, readings)
			for at, i := range doubted {
				all[i].plainly.add(readings[at])
			}
		}
		if err != nil {
			return nil, err
		}
		doubted = slices.DeleteFunc(doubted, func(i int) bool { return all[i].isSettled() })
	}
	return all, nil
}

// judgeChange tells a real change of project from a shortcut that read the wrong tag and got another
// type. Both give ErrProjectChanged, but only a real change also shows when the tags are read by name.
func (c *comparer) judgeChange(ctx context.Context, tags []logix.Tag, change error) error {
	if _, err := c.plainly.NewBatch(tags).Read(ctx, make([]logix.Reading, len(tags))); err != nil {
		return err
	}
	c.disagreements = append(c.disagreements, fmt.Sprintf("by shortcut alone it seems that %v", change))
	return errShortcutsVoid
}

func (c *comparer) judge(w *watched) {
	switch {
	case w.agrees():
		c.agreed++
		if w.plainly.values[0].Bits() != 0 {
			c.nonZero++
		}
	case len(w.plainly.values) == 0:
		c.unreadable = append(c.unreadable, w.plainly.err.Error())
	case len(w.byShortcut.values) == 0:
		c.disagreements = append(c.disagreements, fmt.Sprintf("%s is %s by name, and fails by shortcut (%v)", w.path, w.plainly.values[0], w.byShortcut.err))
	default:
		c.disagreements = append(c.disagreements, fmt.Sprintf("%s is %s by name and %s by shortcut", w.path, w.plainly.values[0], w.byShortcut.values[0]))
	}
}
