package datafolder

import (
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// migrations[n] turns format n into format n+1. One that has been released
// never changes. A change to the blobs needs a new format too, and each format
// has a sample in testdata.
var migrations = []string{
	`CREATE TABLE part (
		controller INTEGER NOT NULL,
		kind       INTEGER NOT NULL,
		data       BLOB NOT NULL,
		PRIMARY KEY (controller, kind)
	) STRICT;
	CREATE TABLE last_save (at INTEGER NOT NULL, stopped INTEGER NOT NULL) STRICT;
	INSERT INTO last_save VALUES (0, 0);`,
	`CREATE TABLE span_log (
		serial     INTEGER PRIMARY KEY,
		controller INTEGER NOT NULL,
		data       BLOB NOT NULL
	) STRICT;
	CREATE INDEX span_log_by_controller ON span_log (controller);`,
}

// applicationID marks the file as ours. It spells "cptg".
const applicationID = 0x63707467

// migrate brings a database up to date, all the way or not at all.
func migrate(db *sql.DB, from int) error {
	// Without the write-ahead log, the new version goes straight into the file's
	// header, where an earlier release looks for it.
	if _, err := db.Exec("PRAGMA journal_mode = DELETE"); err != nil {
		return err
	}
	return Transact(db, func(tx *sql.Tx) error {
		for _, migration := range migrations[from:] {
			if _, err := tx.Exec(migration); err != nil {
				return err
			}
		}
		_, err := tx.Exec(fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, len(migrations)))
		return err
	})
}

func checkHeader(name string) error {
	format, err := ReadFormat(name, applicationID)
	if err != nil {
		return err
	}
	return checkFormat(format)
}

// ReadFormat returns the user_version of an application's file. It does without SQLite, which changes a file
// merely by opening and closing it. The layout is in https://www.sqlite.org/fileformat.html, section 1.3.
func ReadFormat(name string, application uint32) (int, error) {
	file, err := os.Open(name)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	var header [100]byte
	if _, err := io.ReadFull(file, header[:]); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return 0, fmt.Errorf("%w: it is empty or cut short", errDamaged)
	} else if err != nil {
		return 0, err
	}
	if !strings.HasPrefix(string(header[:]), "SQLite format 3\x00") || binary.BigEndian.Uint32(header[68:]) != application {
		return 0, fmt.Errorf("%w: it is not a file of cptgw", errDamaged)
	}
	return int(int32(binary.BigEndian.Uint32(header[60:]))), nil
}

func checkFormat(format int) error {
	switch {
	case format < 1:
		return fmt.Errorf("%w: it has no format", errDamaged)
	case format > len(migrations):
		return laterFormatError{format}
	}
	return nil
}

// laterFormatError reads on from the folder's name.
type laterFormatError struct{ format int }

func (e laterFormatError) Error() string {
	return fmt.Sprintf("was written by a later version of cptgw (format %d; this version reads up to %d), and has not been changed; "+
		"run that version again, or move the folder away to start with nothing remembered", e.format, len(migrations))
}

var errDamaged = errors.New("the file makes no sense")

// IsDamage tells wrong contents from trouble in getting at them, such as a full disk.
func IsDamage(err error) bool {
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		switch failure.Code() & 0xff {
		case sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR: // the last is for a missing table
			return true
		}
	}
	return errors.Is(err, errDamaged)
}
