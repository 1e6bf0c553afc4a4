//go:build !windows

package daemon

// SystemServiceManager returns nil, except on Windows.
func SystemServiceManager() ServiceManager { return nil }
