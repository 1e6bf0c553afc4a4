package datafolder

import (
	"database/sql"
	"fmt"

	"cptgw/internal/server/sqlitefile"
)

// migrations[n] turns format n into format n+1. A migration that has been released never changes. A change to the encoding of the
// blobs needs a new format too, and each format has a sample in testdata.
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
	return sqlitefile.Transact(db, func(tx *sql.Tx) error {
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
	format, err := sqlitefile.ReadFormat(name, applicationID)
	if err != nil {
		return err
	}
	return checkFormat(format)
}

func checkFormat(format int) error {
	switch {
	case format < 1:
		return fmt.Errorf("%w: it has no format", sqlitefile.ErrDamaged)
	case format > len(migrations):
		return laterFormatError{format}
	}
	return nil
}

// laterFormatError has a message that follows the words "the data folder NAME".
type laterFormatError struct{ format int }

func (e laterFormatError) Error() string {
	return fmt.Sprintf("was written by a later version of cptgw (format %d; this version reads up to %d), and has not been changed; "+
		"run that version again, or move the folder away to start with nothing remembered", e.format, len(migrations))
}
