package history

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"cptgw/internal/server/sqlitefile"
)

const (
	fileName = "history.db"
	// setAsideName must not begin with "damaged-". The data folder would take that for damage to its own file, and mark each total
	// incomplete.
	setAsideName = "history-damaged.db"

	saveInterval    = time.Second
	aliveInterval   = 5 * time.Second // how often the file records that the gateway runs; after a crash, ongoing events end at the last such time
	chatterInterval = time.Minute     // how often repeats that will soon be replaced are saved
	savedAtOnce     = 1000
	// longestRound is how much of each saveInterval may be spent on saving. It leaves the processor to the scans during a flood of
	// events.
	longestRound = 250 * time.Millisecond
	// diskTimeout is how long a reader waits for the disk, and how long the last save may take.
	diskTimeout = 2 * time.Second
	// unsavedNumbers is more event numbers than a run can have used after its last save. It matters only if the clock has been set
	// back.
	unsavedNumbers = 1 << 24
)

// archive moves the journal's entries to the file, and reads them back.
type archive struct {
	history     *History
	path        string
	maxBytes    int64
	firstNumber uint64 // of this run
	health      health
	cancel      context.CancelFunc
	stopped     chan struct{}

	fileLock chan struct{} // holds a token while the file is in use; unlike a mutex, it can be waited for with a timeout
	file     *file         // nil while it cannot be opened
}

func newArchive(h *History, dir string, maxBytes int64, logger *slog.Logger) *archive {
	path := filepath.Join(dir, fileName)
	return &archive{
		history: h, path: path, maxBytes: maxBytes, health: health{logger: logger, path: path},
		stopped: make(chan struct{}), fileLock: make(chan struct{}, 1),
	}
}

// start opens the file before any event is numbered.
func (a *archive) start() {
	err := a.write(func(f *file) error {
		a.history.journal.last = max(a.history.journal.last, f.lastNumber+unsavedNumbers)
		return nil
	})
	a.health.noteSave(err)
	a.firstNumber = a.history.journal.last + 1
	ctx, cancel := context.WithCancel(context.Background())
	a.cancel = cancel
	go a.run(ctx)
}

// stop does not wait for a disk that hangs.
func (a *archive) stop() {
	a.cancel()
	select {
	case <-a.stopped:
	case <-time.After(2 * diskTimeout):
		a.health.logger.Warn("the history's last events could not be saved in time", "file", a.path)
	}
}

func (a *archive) run(ctx context.Context) {
	defer close(a.stopped)
	var aliveAt, chatterAt time.Time
	for tick := time.Tick(saveInterval); ; {
		select {
		case <-ctx.Done():
			a.finish()
			return
		case <-tick:
		}
		r := round{until: time.Now().Add(longestRound), marksAlive: isDue(&aliveAt, aliveInterval), savesChatter: isDue(&chatterAt, chatterInterval)}
		_, err := a.saveRound(r)
		a.health.noteSave(err)
	}
}

func isDue(last *time.Time, interval time.Duration) bool {
	if time.Since(*last) < interval {
		return false
	}
	*last = time.Now()
	return true
}

func (a *archive) finish() {
	more, err := a.saveRound(round{until: time.Now().Add(diskTimeout), marksAlive: true, savesChatter: true})
	a.health.noteSave(err)
	if more {
		a.health.logger.Warn("the history's last events were too many to save before stopping", "file", a.path)
	}
	a.fileLock <- struct{}{}
	defer func() { <-a.fileLock }()
	a.closeFile()
}

// round is the saving that is done at one tick.
type round struct {
	until        time.Time
	marksAlive   bool // record that the gateway runs, even if there is no event to save
	savesChatter bool
}

// saveRound saves batches until none is left or the round's time is up. It reports whether any were left.
func (a *archive) saveRound(r round) (more bool, err error) {
	r.marksAlive = r.marksAlive || a.health.isFailing()
	for more = true; more && err == nil && time.Now().Before(r.until); r.marksAlive = false {
		more, err = a.saveBatch(r)
	}
	return more && err == nil, err
}

func (a *archive) saveBatch(r round) (more bool, err error) {
	h := a.history
	h.lockJournal()
	now := time.Now()
	added, amended := h.journal.changes(savedAtOnce, now, r.savesChatter)
	lastNumber, lost := h.journal.last, h.journal.lost
	h.mu.Unlock()
	a.health.noteLost(lost)
	if len(added)+len(amended) == 0 && !r.marksAlive {
		return false, nil
	}
	more = len(added) == savedAtOnce || len(amended) == savedAtOnce
	// Wording a reason may take a search of the whole project, so it is done before the file is locked.
	for i := range added {
		added[i].reason()
		if time.Now().After(r.until) {
			added, more = added[:i+1], more || i+1 < len(added)
			break
		}
	}
	err = a.write(func(f *file) error {
		if err := f.save(added, amended, now, a.firstNumber, lastNumber); err != nil {
			return err
		}
		h.lockJournal()
		defer h.mu.Unlock()
		h.journal.noteSaved(slices.Concat(added, amended))
		return nil
	})
	if err == nil {
		err = a.prune(now.Add(-h.maxAge), r.until)
	}
	return more, err
}

// prune deletes old events while the round has time. It then gets the file down to its size however long that takes, or a flood
// could outgrow it.
func (a *archive) prune(oldest, until time.Time) (err error) {
	for more := true; more && err == nil; more = more && time.Now().Before(until) {
		err = a.write(func(f *file) (err error) { more, err = f.expire(oldest); return err })
	}
	for more := true; more && err == nil; {
		err = a.write(func(f *file) (err error) { more, err = f.shrink(); return err })
	}
	return err
}

// write does some work on the file, which it opens if need be. It waits for as long as the disk takes.
func (a *archive) write(work func(*file) error) (err error) {
	a.fileLock <- struct{}{}
	defer a.health.noteBusy(func() { <-a.fileLock })()
	if a.file == nil {
		if a.file, err = openFile(a.path, a.maxBytes); err != nil && a.recoverFrom(err) {
			a.file, err = openFile(a.path, a.maxBytes)
		}
		if err != nil {
			return err
		}
	}
	if err = work(a.file); err != nil {
		a.recoverFrom(err)
	}
	return err
}

// recoverFrom closes a file that has been deleted, and sets a damaged file aside, so that the next write begins a new one. It
// reports whether it set a file aside.
func (a *archive) recoverFrom(err error) bool {
	if errors.Is(err, fs.ErrNotExist) {
		a.closeFile()
	}
	if !sqlitefile.IsDamage(err) {
		return false
	}
	a.closeFile()
	aside := filepath.Join(filepath.Dir(a.path), setAsideName)
	if sqlitefile.Remove(aside) != nil || sqlitefile.Rename(a.path, aside) != nil {
		return false
	}
	a.health.noteDamage(err, aside)
	return true
}

func (a *archive) closeFile() {
	if a.file != nil {
		_ = a.file.db.Close() // whatever was committed is in the write-ahead log, which the next opening reads
		a.file = nil
	}
}

// fill adds the file's entries to a page. It returns the page unchanged if the file cannot be read in time.
func (a *archive) fill(q *Query, p page) page {
	giveUp := time.After(diskTimeout - a.health.busyFor(time.Now()))
	select {
	case a.fileLock <- struct{}{}:
	case <-giveUp:
		a.health.noteRead(errSlow)
		return p
	}
	filled := make(chan page, 1)
	go func() {
		defer a.health.noteBusy(func() { <-a.fileLock })()
		filled <- a.read(q, p)
	}()
	select {
	case p := <-filled:
		return p
	case <-time.After(diskTimeout):
		a.health.noteRead(errSlow)
		return p
	}
}

// read is called with fileLock held, which keeps the file and the journal's amended entries in step.
func (a *archive) read(q *Query, p page) page {
	if a.file == nil {
		return p
	}
	filled := p
	filled.entries = slices.Clone(p.entries)
	if err := a.file.fill(q, &filled); err != nil {
		if !a.recoverFrom(err) {
			a.health.noteRead(err)
		}
		return p
	}
	a.history.lockJournal()
	defer a.history.mu.Unlock()
	for i := range filled.entries {
		e := &filled.entries[i]
		if amended := a.history.journal.amended[e.number]; amended != nil {
			e.progress = amended.progress
		} else if e.ongoing && e.number < a.firstNumber { // an earlier run left it ongoing, and no save has ended it yet
			e.duration, e.ongoing = e.lastedBy(time.UnixMilli(a.file.ranUntil)), false
		}
	}
	return filled
}
