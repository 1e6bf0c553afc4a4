package gateway

import (
	"time"

	"cptgw/internal/base/text"
)

// Process holds the facts about the process around a gateway: its configuration file, its logs,
// its data folder and its cluster. The process only reports them. [Gateway.Health] judges them.
type Process struct {
	StartedAt time.Time
	DrainedAt time.Time // zero unless the gateway is drained

	File           string    // the name of the running configuration; empty if it came from no file
	Revision       int       // its number in the data folder; 0 without a data folder
	LoadedAt       time.Time // when it was loaded
	NewListen      string    // its listen, while that is not the address in use
	ReloadError    error     // why the last reload was refused
	ReloadFailedAt time.Time
	FileChangedAt  time.Time // zero while the file on disk is the running one
	FileError      error     // why the file on disk cannot be read

	LogDropped     uint64 // lines that the log file has lost
	LogDroppedAt   time.Time
	AuditDropped   uint64 // lines that the audit log has lost
	AuditDroppedAt time.Time

	AuditLog         *AuditLogStatus   // nil without an audit log
	DataFolder       *DataFolderStatus // nil for a gateway that is meant to remember nothing
	Cluster          *ClusterStatus    // nil outside a cluster
	RevisionTroubles []Trouble         // why the running configuration was not kept as a revision
	HistoryTroubles  []Trouble
}

// Trouble is a fault that a part of the process reports in its own words.
type Trouble struct {
	Text  string    // a sentence without its capital and full stop
	Since time.Time // stays the same while the fault lasts
}

// AuditLogStatus says how well the audit log keeps up.
type AuditLogStatus struct {
	Waiting int      // lines that wait for the disk
	Hold    *Trouble // why results are held for them; nil if they are not
}

// DataFolderStatus says whether the gateway's memory is being saved.
type DataFolderStatus struct {
	OK          bool
	FailedSaves uint64
	Troubles    []Trouble
}

// ClusterStatus says what the gateway knows of its cluster.
type ClusterStatus struct {
	Connected bool // etcd answers
	Members   int  // the gateways that etcd last listed
	Troubles  []Trouble
}

// Process returns what [Options.Process] reports now.
func (g *Gateway) Process() Process {
	if g.options.Process == nil {
		return Process{}
	}
	return g.options.Process()
}

// FileDiffers reports whether the file on disk is not the running configuration, or cannot be read.
func (p *Process) FileDiffers() bool { return p.FileError != nil || !p.FileChangedAt.IsZero() }

// warnings returns the warnings that concern the whole gateway.
func (p *Process) warnings(hasMappings, isDrained bool) (warnings []Warning) {
	warn := func(kind WarningKind, words string) {
		warnings = append(warnings, Warning{Kind: kind, Text: text.Printable(words)})
	}
	if !hasMappings {
		warn(warnNoMappings, "the configuration"+withTime(" loaded at", p.LoadedAt)+" has no mappings, so nothing is computed")
	}
	if p.FileError != nil {
		warn(warnFileUnreadable, "the configuration file cannot be read, so a restart would fail ("+p.FileError.Error()+")"+
			withTime("; it has not been the running one since", p.FileChangedAt))
	} else if p.FileDiffers() {
		warn(warnFileDiffers, "the configuration file has differed from the running one"+withTime(" since", p.FileChangedAt)+
			"; reload it or undo the change, as a restart would load it")
	}
	if p.NewListen != "" {
		warn(warnListenChanged, "the configuration"+withTime(" loaded at", p.LoadedAt)+" has changed listen to "+p.NewListen+
			", which needs a restart; until then the gateway stays at its old address")
	}
	if p.AuditDropped > 0 {
		warn(warnAuditLinesLost, "the audit log has lost "+text.Count(p.AuditDropped, "line")+withTime(", last at", p.AuditDroppedAt)+"; check its disk")
	}
	if p.LogDropped > 0 {
		warn(warnLogLinesLost, "the log file has lost "+text.Count(p.LogDropped, "line")+withTime(", last at", p.LogDroppedAt)+"; check its disk")
	}
	warnings = append(warnings, p.troubleWarnings()...)
	if isDrained {
		warn(warnDrained, "this gateway has been drained"+withTime(" since", p.DrainedAt)+" and takes nothing over; end that with `cptgw drain --undo`")
	}
	// This one comes last, because the status page shows the file's mistakes right below the list.
	if p.ReloadError != nil {
		warn(warnReloadRefused, "a reload was refused"+withTime(" at", p.ReloadFailedAt)+", and the old configuration keeps running")
	}
	return warnings
}

func (p *Process) troubleWarnings() (warnings []Warning) {
	warn := func(kind WarningKind, troubles ...Trouble) {
		for _, t := range troubles {
			// One part of the process can have several troubles at once. The time at which each began tells them apart.
			subject := t.Since.UTC().Format("2006-01-02 15:04:05.000")
			warnings = append(warnings, Warning{Kind: kind, Text: withTime("since", t.Since) + ", " + text.Printable(t.Text), subject: subject})
		}
	}
	if p.DataFolder != nil {
		warn(warnDataFolder, p.DataFolder.Troubles...)
	}
	warn(warnRevisionNotKept, p.RevisionTroubles...)
	warn(warnHistory, p.HistoryTroubles...)
	if p.AuditLog != nil && p.AuditLog.Hold != nil {
		warn(warnAuditBehind, *p.AuditLog.Hold)
	}
	if p.Cluster != nil {
		warn(warnCluster, p.Cluster.Troubles...)
	}
	return warnings
}
