package datafolder

import (
	"os"
	"syscall"
	"time"
)

// systemPlacedTime returns the file's creation time. A copy gets a new one, unless its tool takes care to keep the old.
func systemPlacedTime(file string) (time.Time, error) {
	info, err := os.Stat(file)
	if err != nil {
		return time.Time{}, err
	}
	return time.Unix(0, info.Sys().(*syscall.Win32FileAttributeData).CreationTime.Nanoseconds()), nil
}
