package history

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math"
	"os"
	"strings"

	"cptgw/gateway"
	"cptgw/internal/server/sqlitefile"
	"cptgw/logix"
)

const (
	format        = 1          // a change to anything in this file needs the next, and a sample in testdata
	applicationID = 0x63707468 // "cpth"
	// notEnded stands for the end of an ongoing event, so that it sorts last.
	notEnded int64 = math.MaxInt64
)

// Times are milliseconds since 1970.
const schema = `
	CREATE TABLE event (
		number         INTEGER PRIMARY KEY,
		began          INTEGER NOT NULL,
		ended          INTEGER NOT NULL,
		shelf          INTEGER NOT NULL,
		problem        INTEGER NOT NULL,
		omitted        INTEGER NOT NULL,
		controller_key INTEGER NOT NULL,
		holder_key     INTEGER NOT NULL,
		kind           TEXT NOT NULL,
		controller     TEXT NOT NULL,
		mapping        TEXT NOT NULL,
		state          TEXT NOT NULL,
		reason         TEXT NOT NULL,
		operands       TEXT NOT NULL
	) STRICT;
	CREATE INDEX by_end ON event (shelf, ended);
	CREATE INDEX by_holder ON event (holder_key);
	CREATE INDEX by_controller ON event (controller_key, problem);
	CREATE INDEX problems ON event (number) WHERE problem = 1;
	CREATE TABLE last_save (at INTEGER NOT NULL, number INTEGER NOT NULL) STRICT;
	INSERT INTO last_save VALUES (0, 0);`

// keyOf returns the short key under which an index has a name, in any letter case. Two names may share a key.
func keyOf(name string) int32 { return int32(crc32.ChecksumIEEE([]byte(strings.ToLower(name)))) }

// holderKey returns the key of an event's mapping or, if it has none, the key for its controller as a whole.
func holderKey(controller, mapping string) int32 {
	if mapping == "" {
		return ^keyOf(controller)
	}
	return keyOf(mapping)
}

// storedOperand is an operand as JSON in the file. Type is the CIP type code, or 0 for an operand that was not read.
type storedOperand struct {
	Text string     `json:"n"`
	Type logix.Type `json:"t"`
	Bits uint64     `json:"v"`
}

func encodeOperands(operands []gateway.Operand) string {
	stored := make([]storedOperand, len(operands))
	for i, o := range operands {
		stored[i] = storedOperand{o.Text, o.Value.Type(), o.Value.Bits()}
	}
	encoded, _ := json.Marshal(stored) // text and whole numbers cannot fail
	return string(encoded)
}

func decodeOperands(encoded string) (operands []gateway.Operand) {
	var stored []storedOperand
	if json.Unmarshal([]byte(encoded), &stored) != nil {
		return nil // the rest of a damaged row is still worth showing
	}
	for _, o := range stored {
		operands = append(operands, gateway.Operand{Text: o.Text, Value: logix.FromBits(o.Type, o.Bits)})
	}
	return operands
}

var errLaterFormat = errors.New("it was written by a later version of cptgw")

// connect makes the file if there is none. It does not touch one of a later format.
func connect(path string) (*sql.DB, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if err := create(path); err != nil {
			return nil, err
		}
	}
	if found, err := sqlitefile.ReadFormat(path, applicationID); err != nil {
		return nil, err
	} else if found > format {
		return nil, errLaterFormat
	}
	return sqlitefile.Open(path)
}

// create gives the file its name only once it is whole, with its format in the header.
func create(path string) error {
	draft := path + ".new"
	if err := errors.Join(sqlitefile.Remove(path), sqlitefile.Remove(draft), os.WriteFile(draft, nil, 0o600)); err != nil {
		return err
	}
	db, err := sqlitefile.Open(draft)
	if err != nil {
		return err
	}
	// With auto_vacuum the file shrinks as events are deleted.
	_, err = db.Exec(fmt.Sprintf("PRAGMA auto_vacuum = FULL; BEGIN; PRAGMA application_id = %d; PRAGMA user_version = %d; %s COMMIT", applicationID, format, schema))
	if err = errors.Join(err, db.Close()); err != nil {
		return err
	}
	return sqlitefile.Rename(draft, path)
}
