package importer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"cptgw/internal/base/text"
	"cptgw/internal/studio/save"
)

// ImportToFile is like [Import], but writes a file, which appears whole or not at all. It
// replaces an existing file only if force is set. It then keeps a backup unless nothing changes,
// since even a file that is all in shadow can hold conditions and limits that were typed by hand.
func ImportToFile(ctx context.Context, file, output string, force bool, options Options) (*Result, error) {
	switch exists, err := checkOutput(file, output); {
	case err != nil:
		return nil, err
	case exists && !force:
		return nil, alreadyExists(output)
	}
	draft, err := save.NewDraft(output)
	if err != nil {
		return nil, err
	}
	defer draft.Discard()
	written := sha256.New()
	result, err := Import(ctx, file, io.MultiWriter(draft, written), options)
	if err != nil {
		return nil, err
	}
	if !force {
		if err = draft.Create(); errors.Is(err, save.ErrExists) {
			err = alreadyExists(output)
		}
		return result, err
	}
	if needsBackup(output, written.Sum(nil)) {
		backup, err := draft.Backup()
		if err != nil {
			return nil, err
		}
		result.Backup = text.Printable(backup)
	}
	return result, draft.Replace()
}

// needsBackup reports whether replacing a file would lose anything: it
// is not empty, and its SHA-256 is not sum or cannot be found out.
func needsBackup(file string, sum []byte) bool {
	content, err := os.ReadFile(file)
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist)
	}
	own := sha256.Sum256(content)
	return len(content) > 0 && !bytes.Equal(own[:], sum)
}

var inputEndings = []string{".acd", ".l5x", ".l5k", ".xlsx", ".xlsm", ".xls", ".csv", ".tsv"}

// checkOutput refuses an output that is probably a slip, such as the export itself.
func checkOutput(file, output string) (exists bool, err error) {
	old, oldErr := os.Stat(output)
	source, sourceErr := os.Stat(file)
	switch exists = oldErr == nil; {
	case exists && sourceErr == nil && os.SameFile(source, old):
		err = fmt.Errorf("%s is the file being imported; give -o another name", text.Printable(output))
	case slices.Contains(inputEndings, strings.ToLower(filepath.Ext(output))):
		err = fmt.Errorf("%s is named like a project or a spreadsheet, and import writes a configuration; give -o a name such as line1.yaml", text.Printable(output))
	case exists && !old.Mode().IsRegular():
		err = fmt.Errorf("%s is a folder or a device; give -o the name of a file, such as line1.yaml", text.Printable(output))
	}
	return exists, err
}

func alreadyExists(output string) error {
	return fmt.Errorf("%s already exists; add --merge to add what is new to it, or --force to replace it, or choose another name", text.Printable(output))
}
