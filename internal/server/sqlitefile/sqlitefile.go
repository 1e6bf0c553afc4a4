// Package sqlitefile opens, checks, renames and removes the SQLite files of a data folder.
// It knows nothing of their tables.
package sqlitefile

import (
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// pragmas apply to every connection.
var pragmas = []string{
	"locking_mode(EXCLUSIVE)", // the write-ahead log then needs no shared memory, which some file systems lack
	"synchronous(FULL)",
	"fullfsync(ON)",               // macOS otherwise leaves the data in the drive's cache
	"temp_store(MEMORY)",          // the container image has no /tmp
	"journal_size_limit(8388608)", // above the write-ahead log's usual 4 MB, so that the log keeps its room on the disk
	"cell_size_check(ON)",
}

// Open opens a file with a single connection, which locks other processes out.
func Open(file string) (*sql.DB, error) {
	// The name is given as a URI, since the driver would cut a plain name at a question mark.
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

// Transact commits all of the work, or none of it.
func Transact(db *sql.DB, work func(*sql.Tx) error) error {
	tx, err := db.Begin()
	if err != nil {
		return err
	}
	if err := work(tx); err != nil {
		_ = tx.Rollback() // after some errors SQLite has already rolled back
		return err
	}
	return tx.Commit()
}

// ReadFormat returns the user_version of a file that has the given application_id. It reads the header itself, because SQLite
// can change a file merely by opening and closing it. The layout is in https://www.sqlite.org/fileformat.html, section 1.3.
func ReadFormat(name string, applicationID uint32) (int, error) {
	file, err := os.Open(name)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	var header [100]byte
	if _, err := io.ReadFull(file, header[:]); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return 0, fmt.Errorf("%w: it is empty or cut short", ErrDamaged)
	} else if err != nil {
		return 0, err
	}
	if !strings.HasPrefix(string(header[:]), "SQLite format 3\x00") || binary.BigEndian.Uint32(header[68:]) != applicationID {
		return 0, fmt.Errorf("%w: it is not a file of cptgw", ErrDamaged)
	}
	return int(int32(binary.BigEndian.Uint32(header[60:]))), nil
}

// ErrDamaged is wrapped by each error about contents that cannot be right.
var ErrDamaged = errors.New("the file makes no sense")

// IsDamage reports whether an error is about a file's contents, and not about getting at them, as with a full disk.
func IsDamage(err error) bool {
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		switch failure.Code() & 0xff {
		case sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR: // a missing table gives SQLITE_ERROR
			return true
		}
	}
	return errors.Is(err, ErrDamaged)
}
