package save

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"cptgw/internal/base/text"
)

// scratchName names a file that stands beside path while it is written. Only the
// holder of the lock uses that name, so a file that already has it was left by a writer that was killed.
func scratchName(path, kind string) string {
	return filepath.Join(filepath.Dir(path), ".cptgw-"+filepath.Base(path)+"."+kind)
}

// lock keeps every other cptgw from writing path, until unlock or the end of the process.
// It locks a file of its own, since path itself is about to be replaced.
func lock(path string) (*flock.Flock, error) {
	l := flock.New(scratchName(path, "lock"), flock.SetPermissions(0o666))
	locked, err := l.TryLock()
	switch {
	case err != nil:
		return nil, cannotWrite(path, err)
	case locked && isInPlace(l):
		return l, nil
	}
	_ = l.Close()
	return nil, fmt.Errorf("%s is being written by another cptgw, so nothing was changed; run the command again when that has ended", text.Printable(path))
}

// isInPlace reports whether the locked file still has its name. The previous holder
// may have removed it between our opening and our locking, and then the lock keeps nobody out.
func isInPlace(l *flock.Flock) bool {
	held, heldErr := l.Stat()
	named, namedErr := os.Stat(l.Path())
	return heldErr == nil && namedErr == nil && os.SameFile(held, named)
}

// unlock removes the lock file before it releases the lock, so that it cannot remove the lock of the next holder.
// Windows refuses to remove an open file. There it is removed afterwards, which fails if the next holder has opened it.
func unlock(l *flock.Flock) {
	err := os.Remove(l.Path())
	if _ = l.Close(); err != nil && !os.IsNotExist(err) {
		_ = os.Remove(l.Path())
	}
}
