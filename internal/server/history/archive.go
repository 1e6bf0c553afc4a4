package history

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"cptgw/internal/server/datafolder"
)

const (
	fileName = "history.db"
	// setAsideName must not begin with "damaged-", which would make the data folder distrust its totals.
	setAsideName = "history-damaged.db"

	saveInterval    = time.Second
	aliveInterval   = 5 * time.Second // bounds how much too early a crash ends what was ongoing
	chatterInterval = time.Minute
	savedAtOnce     = 1000
	// busyAtMost, of each saveInterval, leaves the processor to the scans during a flood.
	busyAtMost = 250 * time.Millisecond
	// patience is how long a reader waits for the disk, and how long the last save may take.
	patience = 2 * time.Second
	// unsavedNumbers is more than a run can have used after its last save. It counts only if the clock has been set back.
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

	turn chan struct{} // holds a token while the rest is in use; a lock that one can give up on
	file *file         // nil while it cannot be opened
}

func newArchive(h *History, dir string, maxBytes int64, logger *slog.Logger) *archive {
	path := filepath.Join(dir, fileName)
	return &archive{
		history: h, path: path, maxBytes: maxBytes, health: health{logger: logger, path: path},
		stopped: make(chan struct{}), turn: make(chan struct{}, 1),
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
	case <-time.After(2 * patience):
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
		r := round{until: time.Now().Add(busyAtMost), marksAlive: isDue(&aliveAt, aliveInterval), savesChatter: isDue(&chatterAt, chatterInterval)}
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
	more, err := a.saveRound(round{until: time.Now().Add(patience), marksAlive: true, savesChatter: true})
	if a.health.noteSave(err); more {
		a.health.logger.Warn("the history's last events were too many to save before stopping", "file", a.path)
	}
	a.turn <- struct{}{}
	defer func() { <-a.turn }()
	a.closeFile()
}

// round is one spell of saving.
type round struct {
	until        time.Time
	marksAlive   bool // it writes to the file even if nothing has happened
	savesChatter bool
}

// saveRound reports whether it ran out of time.
func (a *archive) saveRound(r round) (more bool, err error) {
	r.marksAlive = r.marksAlive || a.health.isFailing()
	for more = true; more && err == nil && time.Now().Before(r.until); r.marksAlive = false {
		more, err = a.saveBatch(r)
	}
	return more && err == nil, err
}

func (a *archive) saveBatch(r round) (more bool, err error) {
	h := a.history
	h.lock()
	now := time.Now()
	added, amended := h.journal.changes(savedAtOnce, now, r.savesChatter)
	lastNumber, lost := h.journal.last, h.journal.lost
	h.mu.Unlock()
	if a.health.noteLost(lost); len(added)+len(amended) == 0 && !r.marksAlive {
		return false, nil
	}
	more = len(added) == savedAtOnce || len(amended) == savedAtOnce
	// A reason may take a search of the whole project, so it is worded while the file is free.
	for i := range added {
		if added[i].reason(); time.Now().After(r.until) {
			added, more = added[:i+1], more || i+1 < len(added)
			break
		}
	}
	err = a.write(func(f *file) error {
		if err := f.save(added, amended, now, a.firstNumber, lastNumber); err != nil {
			return err
		}
		h.lock()
		defer h.mu.Unlock()
		h.journal.noteSaved(slices.Concat(added, amended))
		return nil
	})
	if err == nil {
		err = a.prune(now.Add(-h.maxAge), r.until)
	}
	return more, err
}

// prune gets the file down to its size whatever the time, or else a flood could outgrow it.
func (a *archive) prune(oldest, until time.Time) (err error) {
	for more := true; more && err == nil; more = more && time.Now().Before(until) {
		err = a.write(func(f *file) (err error) { more, err = f.expire(oldest); return err })
	}
	for more := true; more && err == nil; {
		err = a.write(func(f *file) (err error) { more, err = f.shrink(); return err })
	}
	return err
}

// write opens the file if need be, and waits as long as the disk takes.
func (a *archive) write(work func(*file) error) (err error) {
	a.turn <- struct{}{}
	defer a.health.noteBusy(func() { <-a.turn })()
	if a.file == nil {
		if a.file, err = openFile(a.path, a.maxBytes); err != nil && a.mend(err) {
			a.file, err = openFile(a.path, a.maxBytes)
		}
		if err != nil {
			return err
		}
	}
	if err = work(a.file); err != nil {
		a.mend(err)
	}
	return err
}

// mend makes way for a new file if this one is damaged or deleted, and reports whether it did.
func (a *archive) mend(err error) bool {
	if errors.Is(err, fs.ErrNotExist) {
		a.closeFile()
	}
	if !datafolder.IsDamage(err) {
		return false
	}
	a.closeFile()
	aside := filepath.Join(filepath.Dir(a.path), setAsideName)
	if datafolder.RemoveDatabase(aside) != nil || datafolder.RenameDatabase(a.path, aside) != nil {
		return false
	}
	a.health.noteDamage(err, aside)
	return true
}

func (a *archive) closeFile() {
	if a.file != nil {
		_ = a.file.db.Close() // what was committed is in the log, which the next opening reads
		a.file = nil
	}
}

// fill returns the page as it was if the file cannot be read in time.
func (a *archive) fill(q *Query, p page) page {
	giveUp := time.After(patience - a.health.busyFor(time.Now()))
	select {
	case a.turn <- struct{}{}:
	case <-giveUp:
		a.health.noteRead(errSlow)
		return p
	}
	filled := make(chan page, 1)
	go func() {
		defer a.health.noteBusy(func() { <-a.turn })()
		filled <- a.read(q, p)
	}()
	select {
	case p := <-filled:
		return p
	case <-time.After(patience):
		a.health.noteRead(errSlow)
		return p
	}
}

// read needs the turn, which keeps the file and the journal's amendments in step.
func (a *archive) read(q *Query, p page) page {
	if a.file == nil {
		return p
	}
	filled := p
	filled.entries = slices.Clone(p.entries)
	if err := a.file.fill(q, &filled); err != nil {
		if !a.mend(err) {
			a.health.noteRead(err)
		}
		return p
	}
	a.history.lock()
	defer a.history.mu.Unlock()
	for i := range filled.entries {
		e := &filled.entries[i]
		if amended := a.history.journal.amended[e.number]; amended != nil {
			e.fate = amended.fate
		} else if e.ongoing && e.number < a.firstNumber { // no save has ended it yet
			e.duration, e.ongoing = e.lastedBy(time.UnixMilli(a.file.ranUntil)), false
		}
	}
	return filled
}
