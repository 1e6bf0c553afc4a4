// Package revisions keeps each configuration file that a gateway has run.
//
// A revision is two files in one folder: 000012.yaml has the very bytes that were loaded, so that
// a person can take it from a backup with no tool, and 000012.json says how it came.
package revisions

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/save"
)

// How says in which way a file came to run.
type How string

// The ways.
const (
	AtStart    How = "start"
	ByReload   How = "reload"
	ByRollback How = "rollback"
	FromPage   How = "page"
)

// Origin is how a file came, with who and why where those are known.
type Origin struct {
	How    How    `json:"how,omitempty"`
	User   string `json:"user,omitempty"` // whose password the gateway has verified
	Reason string `json:"reason,omitempty"`
	// Restores is the revision that it went back to.
	Restores int `json:"restores,omitempty"`
}

// String puts it into printable words, as in "from the page, by alice: a new orifice plate".
func (o Origin) String() string {
	words := map[How]string{AtStart: "at a start", ByReload: "by reload", ByRollback: "by rollback", FromPage: "from the page"}[o.How]
	if o.Restores != 0 {
		words += fmt.Sprint(", back to revision ", o.Restores)
	}
	if o.User != "" {
		words += ", by " + o.User
	}
	if o.Reason != "" {
		words += ": " + o.Reason
	}
	return text.Printable(words)
}

// Revision is the stored format. Members may be added, and never changed.
type Revision struct {
	Number int       `json:"number"`
	Time   time.Time `json:"time"`
	Origin
	Changes string `json:"changes,omitempty"` // against what ran before, a line for each kind
	Digest  string `json:"sha256,omitempty"`
}

// Digest tells one text from another.
func Digest(file []byte) string {
	sum := sha256.Sum256(file)
	return hex.EncodeToString(sum[:])
}

// Store is a folder of revisions. It takes one Add at a time, and any number of readers.
type Store struct{ folder string }

// In returns the store of a data folder. It touches nothing yet.
func In(dataFolder string) *Store { return &Store{filepath.Join(dataFolder, "revisions")} }

func (s *Store) path(number int, extension string) string {
	return filepath.Join(s.folder, fmt.Sprintf("%06d.%s", number, extension))
}

// numbers returns them in rising order.
func (s *Store) numbers() (numbers []int, err error) {
	entries, err := os.ReadDir(s.folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		stem, _, _ := strings.Cut(entry.Name(), ".")
		if number, err := strconv.Atoi(stem); err == nil && number > 0 {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return slices.Compact(numbers), err
}

// Add keeps a text and returns its number. If the newest revision has that text, it is that one's.
func (s *Store) Add(file []byte, origin Origin, changes string) (number int, err error) {
	numbers, err := s.numbers()
	if err != nil {
		return 0, err
	}
	if len(numbers) > 0 {
		number = numbers[len(numbers)-1]
		if last, err := s.Text(number); err == nil && slices.Equal(last, file) {
			return number, nil
		}
	}
	number++
	details, _ := json.MarshalIndent(Revision{number, time.Now().UTC().Truncate(time.Millisecond), origin, changes, Digest(file)}, "", "  ") // of plain values
	if err := os.MkdirAll(s.folder, 0o700); err != nil {
		return 0, err
	}
	// The text comes first, since it is of use without its details.
	if err := save.Whole(s.path(number, "yaml"), file); err != nil {
		return 0, err
	}
	return number, save.Whole(s.path(number, "json"), append(details, '\n'))
}

// List returns the revisions, newest first. One whose text has been deleted is left out.
func (s *Store) List() ([]Revision, error) {
	numbers, err := s.numbers()
	list := make([]Revision, 0, len(numbers))
	for _, number := range slices.Backward(numbers) {
		if revision, err := s.details(number); err == nil {
			list = append(list, revision)
		}
	}
	return list, err
}

// details has only the number and the time if the rest was lost.
func (s *Store) details(number int) (revision Revision, err error) {
	info, err := os.Stat(s.path(number, "yaml"))
	if err != nil {
		return revision, err
	}
	if stored, err := os.ReadFile(s.path(number, "json")); err != nil || json.Unmarshal(stored, &revision) != nil {
		revision = Revision{Time: info.ModTime().UTC().Truncate(time.Millisecond)}
	}
	revision.Number = number
	return revision, nil
}

// Text returns the file as it was loaded.
func (s *Store) Text(number int) ([]byte, error) {
	revision, err := s.details(number)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no revision %d; `cptgw revisions` lists them", number)
	} else if err != nil {
		return nil, err
	}
	file, err := os.ReadFile(s.path(number, "yaml"))
	if err == nil && revision.Digest != "" && revision.Digest != Digest(file) {
		return nil, fmt.Errorf("revision %d has been changed or damaged since it ran; choose another", number)
	}
	return file, err
}
