package datafolder

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"cptgw/gateway/saved"
	"cptgw/internal/server/sqlitefile"
)

// database is the open SQLite file. One goroutine at a time may use it.
type database struct {
	*sql.DB
	blob        []byte // reused from one Save to the next
	pages       int    // how many pages the main file is known to have room for
	loggedSpans spanCounts
}

// contents is what a database held when it was opened.
type contents struct {
	controllers []saved.Controller
	lastSave    lastSave
}

func connect(file string) (*database, error) {
	db, err := sqlitefile.Open(file)
	if err != nil {
		return nil, err
	}
	return &database{DB: db, loggedSpans: spanCounts{}}, nil
}

// createDatabase gives the file its name only once it holds a whole Save. An empty file of that name is therefore damaged, and not
// merely new.
func createDatabase(file string, changes []saved.Change) error {
	draft := file + ".new"
	if err := sqlitefile.Remove(draft); err != nil {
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
	return sqlitefile.SyncFolder(filepath.Dir(file))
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
	// The faster quick_check would not compare an index with its table.
	var verdict string
	if err := d.QueryRow("PRAGMA integrity_check(1)").Scan(&verdict); err != nil {
		return err
	} else if verdict != "ok" {
		return fmt.Errorf("%w: %s", sqlitefile.ErrDamaged, verdict)
	}
	if format < len(migrations) {
		if err := migrate(d.DB, format); err != nil {
			// The error is not wrapped, since a migration that fails is no reason to set a sound file aside as damaged.
			return errors.New("the file cannot be brought up to date: " + err.Error())
		}
	}
	// A write-ahead log flushes once for a Save, and a rollback journal four times.
	_, err := d.Exec("PRAGMA journal_mode = WAL")
	return err
}

// loadDatabase opens and reads a file. It returns a nil database if there is no such file.
func loadDatabase(file string) (*database, contents, error) {
	if !exists(file) {
		if exists(file + "-wal") {
			return nil, contents{}, fmt.Errorf("%w: only its log is left", sqlitefile.ErrDamaged)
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
		return found, fmt.Errorf("%w: it has no time", sqlitefile.ErrDamaged)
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
			return nil, fmt.Errorf("%w: %w", sqlitefile.ErrDamaged, err)
		}
		if kind == ownFields {
			controllers = append(controllers, saved.Controller{ID: id})
		}
		if len(controllers) == 0 || controllers[len(controllers)-1].ID != id {
			return nil, fmt.Errorf("%w: a list belongs to no controller", sqlitefile.ErrDamaged)
		}
		if err := decodePart(blob, kind, &controllers[len(controllers)-1]); err != nil {
			return nil, err
		}
	}
	return controllers, rows.Err()
}

func (d *database) save(changes []saved.Change) error {
	err := d.write(changes)
	// On a full disk the write-ahead log cannot grow, but after a checkpoint its room can be used again.
	if err != nil && d.checkpoint() {
		clear(d.loggedSpans)
		err = d.write(changes)
	}
	// When the database has grown, the main file claims the new room at once. If the write-ahead log filled the disk first, no
	// checkpoint could succeed.
	var pages int
	if err == nil && d.QueryRow("PRAGMA page_count").Scan(&pages) == nil && pages > d.pages && d.checkpoint() {
		d.pages = pages
	}
	return err
}

// checkpoint moves the write-ahead log into the main file, so that the log starts again at its beginning.
func (d *database) checkpoint() (done bool) {
	_, err := d.Exec("PRAGMA wal_checkpoint(RESTART)")
	return err == nil
}

func (d *database) write(changes []saved.Change) error {
	return sqlitefile.Transact(d.DB, func(tx *sql.Tx) error {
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
