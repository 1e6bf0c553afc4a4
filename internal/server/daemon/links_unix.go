//go:build unix

package daemon

import (
	"io/fs"
	"syscall"
)

// isUnlinked reports whether no folder lists the file any more.
func isUnlinked(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && stat.Nlink == 0
}
