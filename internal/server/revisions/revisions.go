// Package revisions keeps the configuration files that a gateway has run.
//
// A revision is two files in one folder. 000012.yaml has the exact bytes that were loaded, so that a person can take it from a
// backup with no tool. 000012.json says when and how it was loaded.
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

// These names are stored, so they never change.
const (
	AtStart    How = "start"
	ByReload   How = "reload"
	ByRollback How = "rollback"
	FromPage   How = "page"
)

// Origin says how a file came to run and, where that is known, by whom and why.
type Origin struct {
	How    How    `json:"how,omitempty"`
	User   string `json:"user,omitempty"` // whose password the gateway has verified
	Reason string `json:"reason,omitempty"`
	// Restores is the number of the revision that this one went back to, or 0.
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
	Changes string `json:"changes,omitempty"` // compared with the file that ran before; one line for each kind of change
	Digest  string `json:"sha256,omitempty"`
}

// Digest returns the SHA-256 of a file, in hexadecimal.
func Digest(file []byte) string {
	sum := sha256.Sum256(file)
	return hex.EncodeToString(sum[:])
}

// Store is a folder of revisions. Only one Add may run at a time, beside any number of readers.
type Store struct{ folder string }

// In returns the store of a data folder. It touches nothing yet.
func In(dataFolder string) *Store { return &Store{filepath.Join(dataFolder, "revisions")} }

func (s *Store) path(number int, extension string) string {
	return filepath.Join(s.folder, fmt.Sprintf("%06d.%s", number, extension))
}

// numbers returns the numbers of the revisions in the folder, in rising order.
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

// Add stores a file as the next revision, and returns its number. If the newest revision has the same bytes, it returns that number
// and stores nothing.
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
	details, _ := json.MarshalIndent(Revision{number, time.Now().UTC().Truncate(time.Millisecond), origin, changes, Digest(file)}, "", "  ") // plain values cannot fail
	if err := os.MkdirAll(s.folder, 0o700); err != nil {
		return 0, err
	}
	// The text is saved first, since it is useful even without its details.
	if err := save.Whole(s.path(number, "yaml"), file); err != nil {
		return 0, err
	}
	if err := save.Whole(s.path(number, "json"), append(details, '\n')); err != nil {
		return 0, err
	}
	s.prune(append(numbers, number))
	return number, nil
}

const (
	// maxBytes keeps a script that reloads all day from filling the disk, on which the totals are saved too.
	maxBytes = 100 << 20
	// alwaysKept leaves something to go back to, however large the files are.
	alwaysKept = 10
	// overhead is about what a revision takes on the disk besides its text: its details, and the rest of a block.
	overhead = 8 << 10
)

// prune deletes the oldest revisions that do not fit into maxBytes. A file that cannot be deleted is tried again after the next Add.
func (s *Store) prune(numbers []int) {
	var used int64
	for i, number := range slices.Backward(numbers) {
		if info, err := os.Stat(s.path(number, "yaml")); err == nil {
			used += info.Size() + overhead
		}
		if used > maxBytes && len(numbers)-i > alwaysKept {
			_ = os.Remove(s.path(number, "yaml"))
			_ = os.Remove(s.path(number, "json"))
		}
	}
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

// details reads a revision's JSON file. If that is lost or damaged, the result has only the number and the time.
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
