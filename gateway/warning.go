package gateway

import "time"

// Warning is something that needs a person, and that no mapping's state tells of.
type Warning struct {
	Kind       WarningKind
	Controller string // empty if it concerns the whole gateway
	// Text is one printable line, without a capital or a full stop. Its times are
	// in RFC 3339 and UTC, which the status page turns into the reader's local time.
	Text string

	// subject tells apart warnings of one kind that can stand together, such as those of two scans.
	subject string
}

// ID is the same for as long as a warning stands, while the counts and times in its text
// move on. No two warnings of one controller, or of the whole gateway, have the same ID.
func (w Warning) ID() string { return w.Kind.String() + " " + w.subject }

// WarningKind says what a [Warning] is about. Later releases may add kinds.
type WarningKind uint8

// The first four kinds concern a mapping, the next group a controller, and the last group the whole gateway.
const (
	warnDiffered    WarningKind = iota // in shadow, the result has differed from the controller's
	warnUndecided                      // in shadow, the result has long been unequal, which may be timing
	warnOverwritten                    // someone else has changed Dest
	warnRounding                       // a sum has lost a step to rounding

	warnControllerModel   // the controller lacks an ability, or something had to be assumed about it
	warnNotWritable       // nothing is written to it, and no held mapping shows that
	warnHeartbeatUnusable // the heartbeat tag is missing or of the wrong type
	warnHeartbeatStill    // the heartbeat has not moved, although the controller is writable
	warnHeartbeatRival    // someone else has moved the heartbeat
	warnValidStuck        // a valid tag should be false, and cannot be cleared
	warnScanTooSlow       // a scan takes longer than a result may age
	warnOverruns          // a scan keeps skipping turns
	warnLongWait          // a mapping has waited too long for its first result
	warnOwnershipProblem  // the gateways cannot take turns safely
	warnNoOwner           // no gateway of the pair writes to it
	warnNoStandby         // no gateway is ready to take it over
	warnConfigDiffers     // the owner and the standby have different mappings for it
	warnSplitOwnership    // this gateway reads it for a controller that it owns, and another gateway owns it
	warnRepeatedTakeovers // this gateway keeps taking it over

	warnNoMappings      // the configuration is empty
	warnFileUnreadable  // the configuration file cannot be read
	warnFileDiffers     // the configuration file is not the one that runs
	warnListenChanged   // a reload has changed listen, which needs a restart
	warnAuditLinesLost  // the audit log has dropped lines
	warnLogLinesLost    // the log file has dropped lines
	warnDataFolder      // the data folder is unusable or damaged, or saving to it fails
	warnRevisionNotKept // the running configuration could not be kept as a revision
	warnHistory         // the history cannot be saved or read, or has lost events
	warnAuditBehind     // results are held because the audit log is behind
	warnCluster         // etcd does not answer, or the cluster's gateways disagree
	warnDrained         // the gateway takes nothing over
	warnReloadRefused   // the old configuration keeps running

	numberOfWarningKinds
	numberOfMappingWarningKinds = warnRounding + 1
)

var warningKindNames = [numberOfWarningKinds]string{
	warnDiffered: "differed", warnUndecided: "undecided", warnOverwritten: "overwritten", warnRounding: "rounding",

	warnControllerModel: "controller_model", warnNotWritable: "not_writable",
	warnHeartbeatUnusable: "heartbeat_unusable", warnHeartbeatStill: "heartbeat_still", warnHeartbeatRival: "heartbeat_rival",
	warnValidStuck: "valid_stuck", warnScanTooSlow: "scan_too_slow", warnOverruns: "overruns", warnLongWait: "long_wait",
	warnOwnershipProblem: "ownership_problem", warnNoOwner: "no_owner", warnNoStandby: "no_standby",
	warnConfigDiffers: "config_differs", warnSplitOwnership: "split_ownership", warnRepeatedTakeovers: "repeated_takeovers",

	warnNoMappings: "no_mappings", warnFileUnreadable: "file_unreadable", warnFileDiffers: "file_differs", warnListenChanged: "listen_changed",
	warnAuditLinesLost: "audit_lines_lost", warnLogLinesLost: "log_lines_lost", warnDataFolder: "data_folder",
	warnRevisionNotKept: "revision_not_kept", warnHistory: "history", warnAuditBehind: "audit_behind", warnCluster: "cluster",
	warnDrained: "drained", warnReloadRefused: "reload_refused",
}

// String returns the name used in metrics and JSON, such as no_standby.
func (k WarningKind) String() string { return warningKindNames[k] }

// hasOwnEvent reports whether the history and the log already tell of the cause of such a warning when it happens.
func (k WarningKind) hasOwnEvent() bool {
	return k == warnNotWritable || k == warnDrained || k == warnReloadRefused
}

// withTime returns the words followed by the time, or nothing if the time is not known.
func withTime(words string, t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return words + " " + t.UTC().Format(time.RFC3339)
}
