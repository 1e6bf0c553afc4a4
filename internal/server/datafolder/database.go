package datafolder

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"cptgw/gateway/saved"
)

// pragmas hold for every connection.
var pragmas = []string{
	"locking_mode(EXCLUSIVE)", // the log then needs no shared memory, which some file systems lack
	"synchronous(FULL)",
	"fullfsync(ON)",               // macOS otherwise leaves the data in the drive's cache
	"temp_store(MEMORY)",          // the image has no /tmp
	"journal_size_limit(8388608)", // above the log's usual 4 MB, so that it keeps its room on the disk
	"cell_size_check(ON)",
}

// database is the open SQLite file. One goroutine at a time may use it.
type database struct {
	*sql.DB
	blob   []byte // reused from one Save to the next
	pages  int    // that the file is known to have room for
	logged spanCounts
}

type contents struct {
	controllers []saved.Controller
	lastSave    lastSave
}

func connect(file string) (*database, error) {
	db, err := Connect(file)
	if err != nil {
		return nil, err
	}
	return &database{DB: db, logged: spanCounts{}}, nil
}

// Connect opens an SQLite file as every one in a data folder is opened: with one connection, which keeps others out.
func Connect(file string) (*sql.DB, error) {
	// As a URI, since the driver would cut a plain name at a question mark.
	uri := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(file), "/"), RawQuery: url.Values{"_pragma": pragmas}.Encode()}
	if strings.HasPrefix(file, `\\`) { // a Windows share keeps both of its slashes
		uri.Path = filepath.ToSlash(file)
	}
	db, err := sql.Open("sqlite", uri.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	return db, nil
}

// createDatabase gives the file its name only once it holds a whole Save. So a
// file of that name that is empty has been damaged.
func createDatabase(file string, changes []saved.Change) error {
	draft := file + ".new"
	if err := RemoveDatabase(draft); err != nil {
		return err
	}
	d, err := connect(draft)
	if err != nil {
		return err
	}
	if err = migrate(d.DB, 0); err == nil {
		err = d.write(changes)
	}
	if err = cmp.Or(err, d.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft, file); err != nil {
		return err
	}
	return syncDir(filepath.Dir(file))
}

// openDatabase checks a file that exists, and brings it up to date.
func openDatabase(file string) (*database, error) {
	if err := checkHeader(file); err != nil {
		return nil, err
	}
	d, err := connect(file)
	if err != nil {
		return nil, err
	}
	if err := d.prepare(); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *database) prepare() error {
	var format int
	if err := d.QueryRow("PRAGMA user_version").Scan(&format); err != nil {
		return err
	}
	if err := checkFormat(format); err != nil {
		return err
	}
	// quick_check would not compare an index with its table.
	var verdict string
	if err := d.QueryRow("PRAGMA integrity_check(1)").Scan(&verdict); err != nil {
		return err
	} else if verdict != "ok" {
		return fmt.Errorf("%w: %s", errDamaged, verdict)
	}
	if format < len(migrations) {
		if err := migrate(d.DB, format); err != nil {
			// Not wrapped: a migration that fails is no reason to set a sound file aside.
			return errors.New("the file cannot be brought up to date: " + err.Error())
		}
	}
	// A write-ahead log flushes once for a Save, and a rollback journal four times.
	_, err := d.Exec("PRAGMA journal_mode = WAL")
	return err
}

// loadDatabase returns nil if there is no such file.
func loadDatabase(file string) (*database, contents, error) {
	if !exists(file) {
		if exists(file + "-wal") {
			return nil, contents{}, fmt.Errorf("%w: only its log is left", errDamaged)
		}
		return nil, contents{}, nil
	}
	d, err := openDatabase(file)
	if err != nil {
		return nil, contents{}, err
	}
	found, err := d.read()
	if err != nil {
		d.Close()
		return nil, contents{}, err
	}
	return d, found, nil
}

func (d *database) read() (found contents, err error) {
	var at, stopped int64
	if err := d.QueryRow("SELECT at, stopped FROM last_save").Scan(&at, &stopped); errors.Is(err, sql.ErrNoRows) {
		return found, fmt.Errorf("%w: it has no time", errDamaged)
	} else if err != nil {
		return found, err
	}
	found.lastSave = lastSave{time.Unix(0, at), stopped == 1}
	found.controllers, err = d.readControllers()
	for i := 0; err == nil && i < len(found.controllers); i++ {
		err = d.readSpans(&found.controllers[i])
	}
	return found, err
}

func (d *database) readControllers() (controllers []saved.Controller, err error) {
	rows, err := d.Query("SELECT controller, kind, data FROM part ORDER BY controller, kind")
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var (
			id   int64
			kind partKind
			blob sql.RawBytes
		)
		if err := rows.Scan(&id, &kind, &blob); err != nil {
			return nil, fmt.Errorf("%w: %w", errDamaged, err)
		}
		if kind == ownFields {
			controllers = append(controllers, saved.Controller{ID: id})
		}
		if len(controllers) == 0 || controllers[len(controllers)-1].ID != id {
			return nil, fmt.Errorf("%w: a list belongs to no controller", errDamaged)
		}
		if err := decodePart(blob, kind, &controllers[len(controllers)-1]); err != nil {
			return nil, err
		}
	}
	return controllers, rows.Err()
}

func (d *database) save(changes []saved.Change) error {
	err := d.write(changes)
	// On a full disk the log cannot grow, but once emptied it can be used again.
	if err != nil && d.emptyLog() {
		clear(d.logged)
		err = d.write(changes)
	}
	// The file takes its room at once. If the log filled the disk first, it could never be emptied.
	var pages int
	if err == nil && d.QueryRow("PRAGMA page_count").Scan(&pages) == nil && pages > d.pages && d.emptyLog() {
		d.pages = pages
	}
	return err
}

func (d *database) emptyLog() (done bool) {
	_, err := d.Exec("PRAGMA wal_checkpoint(RESTART)")
	return err == nil
}

func (d *database) write(changes []saved.Change) error {
	return Transact(d.DB, func(tx *sql.Tx) error {
		put, err := tx.Prepare("INSERT INTO part VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET data = excluded.data")
		if err != nil {
			return err
		}
		defer put.Close()
		for i := range changes {
			change := &changes[i]
			for kind := range kindsOf(change.Lists) {
				d.blob = appendPart(d.blob[:0], kind, &change.Controller)
				if _, err := put.Exec(change.ID, kind, d.blob); err != nil {
					return err
				}
			}
			if change.Lists&saved.Tallies != 0 {
				if err := d.logSpans(tx, &change.Controller); err != nil {
					return err
				}
			}
		}
		_, err = tx.Exec("UPDATE last_save SET at = ?, stopped = 0", time.Now().UnixNano())
		return err
	})
}

func (d *database) noteStop() error {
	_, err := d.Exec("UPDATE last_save SET at = ?, stopped = 1", time.Now().UnixNano())
	return err
}

// Transact commits the work, or none of it.
func Transact(db *sql.DB, work func(*sql.Tx) error) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	if err := work(tx); err != nil {
		_ = tx.Rollback() // after some errors SQLite has done so by itself
		return err
	}
	return tx.Commit()
}
