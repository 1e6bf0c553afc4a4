package history

import (
	"database/sql"
	"fmt"
	"os"
	"time"

	"cptgw/internal/server/sqlitefile"
)

const (
	pageBytes = 4096 // SQLite's default
	// deletedAtOnce keeps a transaction, and so a reader's wait, short.
	deletedAtOnce = 2000
)

// file is the open SQLite file. One goroutine at a time may use it.
type file struct {
	db       *sql.DB
	path     string
	maxPages int64

	// What the run before this one last saved.
	ranUntil   int64
	lastNumber uint64
	// hasEndedEarlierRun means that the events which that run left ongoing have been given an end in the file.
	hasEndedEarlierRun bool
}

func openFile(path string, maxBytes int64) (*file, error) {
	db, err := connect(path)
	if err != nil {
		return nil, err
	}
	// The write-ahead log takes its room out of the same size.
	logPages := min(1000, maxBytes/pageBytes/8)
	f := &file{db: db, path: path, maxPages: maxBytes/pageBytes - logPages}
	_, err = db.Exec(fmt.Sprintf("PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = %d; PRAGMA journal_size_limit = %d", logPages, logPages*pageBytes))
	if err == nil {
		err = db.QueryRow("SELECT coalesce(max(at), 0), coalesce(max(number), 0) FROM last_save").Scan(&f.ranUntil, &f.lastNumber)
	}
	if err != nil {
		db.Close()
		return nil, err
	}
	return f, nil
}

// ofAnyPriority is always true. It lets SQLite use the index by_end, whose first column is the priority.
const ofAnyPriority = "shelf IN (0, 1, 2, 3)"

// save writes new and amended entries. It also records that the gateway ran until now, and which numbers it has used.
func (f *file) save(added, amended []change, now time.Time, firstNumber, lastNumber uint64) error {
	// SQLite would go on writing to a file that has been deleted.
	if _, err := os.Stat(f.path); err != nil {
		return err
	}
	err := sqlitefile.Transact(f.db, func(tx *sql.Tx) error {
		if !f.hasEndedEarlierRun {
			const endEarlierRun = "UPDATE event INDEXED BY by_end SET ended = max(began, ?) WHERE " + ofAnyPriority + " AND ended = ? AND number < ?"
			if _, err := tx.Exec(endEarlierRun, f.ranUntil, notEnded, firstNumber); err != nil {
				return err
			}
		}
		if err := insert(tx, added); err != nil {
			return err
		}
		if err := amend(tx, amended); err != nil {
			return err
		}
		_, err := tx.Exec("UPDATE last_save SET at = ?, number = max(number, ?)", now.UnixMilli(), lastNumber)
		return err
	})
	f.hasEndedEarlierRun = f.hasEndedEarlierRun || err == nil
	return err
}

func insert(tx *sql.Tx, added []change) error {
	statement, err := tx.Prepare("INSERT OR REPLACE INTO event VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")
	if err != nil {
		return err
	}
	defer statement.Close()
	for i := 0; i < len(added) && err == nil; i++ {
		e := &added[i].entry
		_, err = statement.Exec(e.number, e.time.UnixMilli(), storedEnd(e), e.priority, e.problem, e.omitted, keyOf(e.controller), holderKey(e.controller, e.mapping),
			e.kind, e.controller, e.mapping, e.state, e.reason(), encodeOperands(e.operands))
	}
	return err
}

func amend(tx *sql.Tx, amended []change) error {
	update, err := tx.Prepare("UPDATE event SET ended = ?, shelf = ? WHERE number = ?")
	if err != nil {
		return err
	}
	defer update.Close()
	for i := 0; i < len(amended) && err == nil; i++ {
		if e := &amended[i].entry; e.isReplaced {
			_, err = tx.Exec("DELETE FROM event WHERE number = ?", e.number)
		} else {
			_, err = update.Exec(storedEnd(e), e.priority, e.number)
		}
	}
	return err
}

func storedEnd(e *entry) int64 {
	if e.ongoing {
		return notEnded
	}
	return e.time.UnixMilli() + e.duration.Milliseconds()
}

// expire deletes some of the events that ended before a time, and reports whether there may be more.
func (f *file) expire(oldest time.Time) (more bool, err error) {
	result, err := f.db.Exec("DELETE FROM event WHERE number IN (SELECT number FROM event WHERE "+ofAnyPriority+" AND ended < ? LIMIT ?)", oldest.UnixMilli(), deletedAtOnce)
	if err != nil {
		return false, err
	}
	deleted, err := result.RowsAffected()
	return deleted == deletedAtOnce, err
}

// shrink deletes some events if the file is too large, and reports whether it did.
func (f *file) shrink() (did bool, err error) {
	var pages int64
	if err := f.db.QueryRow("PRAGMA page_count").Scan(&pages); err != nil || pages <= f.maxPages {
		return false, err
	}
	var held priorityCounts
	total := 0
	for s := range held {
		if err := f.db.QueryRow("SELECT count(*) FROM event WHERE shelf = ?", s).Scan(&held[s]); err != nil {
			return false, err
		}
		total += held[s]
	}
	return total > 0, sqlitefile.Transact(f.db, func(tx *sql.Tx) error {
		for s, count := range held.excess(min(total/20+1, deletedAtOnce)) {
			if _, err := tx.Exec("DELETE FROM event WHERE number IN (SELECT number FROM event WHERE shelf = ? ORDER BY ended LIMIT ?)", s, count); err != nil {
				return err
			}
		}
		return nil
	})
}
