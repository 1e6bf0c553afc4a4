//go:build unix

package datafolder

import (
	"time"

	"golang.org/x/sys/unix"
)

// systemPlacedTime returns the file's status change time, which no copying tool can set.
func systemPlacedTime(file string) (time.Time, error) {
	var stat unix.Stat_t
	err := unix.Stat(file, &stat)
	return time.Unix(stat.Ctim.Unix()), err
}
