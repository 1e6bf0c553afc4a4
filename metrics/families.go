package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// A test checks that docs/metrics.md has each of these declarations, word for word.
var (
	buildInfo = declare(gauge, "build_info",
		"Always 1. The labels give the gateway's version.", "version", "commit", "goversion")
	healthLevel = declare(gauge, "health",
		"1 for the colour of the status page's headline, and 0 for the others. The levels are good, idle, warning and fault.", "level")
	warnings = declare(gauge, "warnings",
		"The number of warnings of this kind on the status page. The series is absent while there is none.", "controller", "kind")
	reloadSuccessful = declare(gauge, "config_last_reload_successful",
		"0 if the last reload was refused, and the old configuration still runs.")
	reloadTimestamp = declare(gauge, "config_last_reload_success_timestamp_seconds",
		"When the running configuration was loaded.")
	fileDiffers = declare(gauge, "config_file_differs",
		"1 if the configuration file on disk is not the one that runs, or cannot be read.")
	auditDropped = declare(counter, "audit_lines_dropped_total",
		"Writes that are missing from the audit log.")
	auditWaiting = declare(gauge, "audit_lines_waiting",
		"Lines that wait for the disk of the audit log.")
	auditHolding = declare(gauge, "audit_holding_results",
		"1 while results are held because the audit log is behind.")
	dataFolderOK = declare(gauge, "data_folder_ok",
		"0 if there is no usable data folder, or saving to it fails.")
	saveFailures = declare(counter, "data_folder_save_failures_total",
		"Saves to the data folder that failed.")
	clusterConnected = declare(gauge, "cluster_connected",
		"1 if etcd answers.")
	clusterMembers = declare(gauge, "cluster_members",
		"Gateways that etcd last listed.")

	controllerUp = declare(gauge, "controller_up",
		"1 if the controller answers.", "controller")
	controllerInfo = declare(gauge, "controller_info",
		"Always 1. The series appears once the controller has answered.",
		"controller", "model", "revision", "family", "project")
	controllerMode = declare(gauge, "controller_mode",
		"1 for the controller's mode, and 0 for the others. The modes are run, program, test, faulted, changing and unknown. The mode is unknown while the controller is down.",
		"controller", "mode")
	controllerState = declare(gauge, "controller_state",
		"1 for the controller's state, and 0 for the others. The states are ok, waiting, offline, not_in_run, wrong_project, config_error, contested and write_failed.",
		"controller", "state")
	controllerWritable = declare(gauge, "controller_writable",
		"1 if the state of the controller is ok.", "controller")
	connectionFailures = declare(counter, "controller_connection_failures_total",
		"Connections that were lost, and attempts to connect that failed.", "controller")
	projectChanges = declare(counter, "controller_project_changes_total",
		"Downloads and online edits that the gateway has noticed.", "controller")
	requests = declare(counter, "cip_requests_total",
		"Requests sent to the controller.", "controller")
	services = declare(counter, "cip_services_total",
		"CIP services, such as reads and writes, in the requests sent to the controller. Each costs the controller CPU time.", "controller")
	trafficBytes = declare(counter, "cip_bytes_total",
		"Bytes of requests and replies. The direction is sent or received.", "controller", "direction")
	writes = declare(counter, "writes_total",
		"Writes sent to Dest, valid and heartbeat tags, failed ones included.", "controller")
	writeFailures = declare(counter, "write_failures_total",
		"Writes that failed. The outcome is refused, or unknown if no answer came.", "controller", "outcome")
	writesDropped = declare(counter, "writes_dropped_total",
		"Writes that were never sent, because the result was too old or the connection was lost.", "controller")
	destOverwritten = declare(counter, "dest_overwritten_total",
		"Times that someone else changed a Dest.", "controller")
	overflows = declare(counter, "overflows_total",
		"Evaluations in which an integer overflowed, whether the result was held or written.", "controller")
	heartbeatOK = declare(gauge, "heartbeat_ok",
		"1 if the heartbeat was written in the last 3 seconds. The series exists only where this gateway is to write a heartbeat.", "controller")
	heartbeatConflicts = declare(counter, "heartbeat_conflicts_total",
		"Times that someone else moved the heartbeat.", "controller")
	mappingsInState = declare(gauge, "mappings",
		"Mappings in each state.", "controller", "state")
	fillingMappings = declare(gauge, "filling_mappings",
		"Mappings that are incomplete only because a window is not yet full.", "controller")
	shadowMappings = declare(gauge, "shadow_mappings",
		"Mappings in shadow. The agreement is agrees, differs or not_compared.",
		"controller", "agreement")
	shadowDifferences = declare(counter, "shadow_differences_total",
		"Comparisons in shadow that differed.", "controller")

	controllerOwned = declare(gauge, "controller_owned",
		"1 on the gateway that may write to the controller, else 0.", "controller")
	ownerInfo = declare(gauge, "controller_owner_info",
		"Always 1. The series exists while the owner tag names a gateway.", "controller", "owner")
	standbyReady = declare(gauge, "controller_standby_ready",
		"1 if this gateway owns the controller and has seen a ready standby, or is a ready standby itself.", "controller")
	configDiffers = declare(gauge, "controller_config_differs",
		"1 if the owner and the standby have different mappings for the controller.", "controller")
	ownershipProblem = declare(gauge, "controller_ownership_problem",
		"1 if the gateways cannot take turns safely.", "controller")
	takeovers = declare(counter, "controller_takeovers_total",
		"Times that this gateway took the controller over from another gateway.", "controller")

	scans = declare(counter, "scans_total",
		"Scans, failed ones included.", "controller", "period")
	scanFailures = declare(counter, "scan_failures_total",
		"Scans that a lost connection or a change of project cut short.", "controller", "period")
	scanOverruns = declare(counter, "scan_overruns_total",
		"Scans that were skipped because an earlier one was still running, or was leaving the controller time to rest.", "controller", "period")
	scanDuration = declare(histogram, "scan_duration_seconds",
		"The time from the first read to the last write of a completed scan. If a slow scan runs in parts, the pauses between them do not count.", "controller", "period")
	scanPeriod = declare(gauge, "scan_period_seconds",
		"The configured period.", "controller", "period")
	scanLastSuccess = declare(gauge, "scan_last_success_timestamp_seconds",
		"When a scan was last completed in time.", "controller", "period")

	mappingValue = declare(gauge, "mapping_value",
		"The result of the last scan. The series exists in the states ok, differs and incomplete, unless a later mapping decides the same Dest.",
		"controller", "mapping", "dest", "unit")
	mappingOK = declare(gauge, "mapping_ok",
		"0 while the mapping is held or incomplete, else 1.", "controller", "mapping")
	mappingHeld = declare(gauge, "mapping_held",
		"1 while the mapping is held, else absent. An incomplete mapping is not held.", "controller", "mapping", "state")
	mappingFilling = declare(gauge, "mapping_filling",
		"1 while the mapping is incomplete only because a window is not yet full, else absent.", "controller", "mapping")
	mappingSuperseded = declare(gauge, "mapping_superseded",
		"1 while the mapping has a result but a later mapping decides its Dest, else absent.", "controller", "mapping")
	mappingAgrees = declare(gauge, "mapping_shadow_agrees",
		"1 if the mapping agrees in shadow, and 0 if it differs. The series is absent while the mapping is not compared.",
		"controller", "mapping")
	mappingOverflows = declare(counter, "mapping_overflows_total",
		"Evaluations of the mapping in which an integer overflowed, held ones included.", "controller", "mapping")
	mappingOverwritten = declare(counter, "mapping_overwritten_total",
		"Times that someone else changed Dest.", "controller", "mapping")
	mappingDifferences = declare(counter, "mapping_shadow_differences_total",
		"Comparisons in shadow that differed.", "controller", "mapping")
)

// families lists every declared family.
var families []*family

type kind string

const (
	gauge     kind = "gauge"
	counter   kind = "counter"
	histogram kind = "histogram"
)

// family is one metric name.
type family struct {
	kind       kind
	name, help string
	labels     []string
	desc       *prometheus.Desc
}

func declare(k kind, name, help string, labels ...string) *family {
	name = "cptgw_" + name
	f := &family{kind: k, name: name, help: help, labels: labels, desc: prometheus.NewDesc(name, help, labels, nil)}
	families = append(families, f)
	return f
}

// sample needs labels of valid UTF-8, as text.Printable returns them.
func (f *family) sample(value float64, labels ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(f.desc, f.valueType(), value, labels...)
}

func (f *family) valueType() prometheus.ValueType {
	if f.kind == counter {
		return prometheus.CounterValue
	}
	return prometheus.GaugeValue
}

func (f *family) count(n uint64, labels ...string) prometheus.Metric {
	return f.sample(float64(n), labels...)
}

func (f *family) flag(set bool, labels ...string) prometheus.Metric {
	return f.sample(oneIf(set), labels...)
}

func oneIf(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

func (f *family) timestamp(t time.Time, labels ...string) prometheus.Metric {
	return f.sample(float64(t.UnixMilli())/1000, labels...)
}
