//go:build !unix

package daemon

import "io/fs"

func isUnlinked(fs.FileInfo) bool { return false }
