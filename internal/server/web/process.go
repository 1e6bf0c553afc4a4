package web

import "time"

// Process is what the gateway itself does not know of the process around it.
type Process struct {
	Node           string    // this gateway's name in a pair or a cluster
	File           string    // the configuration's name; empty if it came from no file
	Revision       int       // its number in the data folder; 0 without one
	LoadedAt       time.Time // of the running configuration
	StartedAt      time.Time
	NewListen      string // the file's listen, while that is not the address in use
	ReloadError    error  // why the last reload was refused
	ReloadFailedAt time.Time
	FileChangedAt  time.Time // zero while the file on disk is the running one
	FileError      error     // why it cannot be read
	AuditDropped   uint64
	AuditDroppedAt time.Time // when the last line was dropped
	LogDropped     uint64    // by the log file
	LogDroppedAt   time.Time
	DrainedAt      time.Time // zero unless the gateway is drained
	Warnings       []Warning // whatever else needs a person
}

// Warning is a trouble of the process. Text is a sentence without its capital and full stop.
type Warning struct {
	Text  string
	Since time.Time
}
