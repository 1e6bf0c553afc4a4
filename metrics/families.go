package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// A test checks that docs/metrics.md has each of these declarations, word for word.
var (
	buildInfo = declare(gauge, "build_info",
		"Always 1.", "version", "commit", "goversion")
	healthLevel = declare(gauge, "health",
		"1 for the colour of the status page's headline, and 0 for the others. The levels are good, idle, warning and fault.", "level")
	warnings = declare(gauge, "warnings",
		"The number of warnings of this kind on the status page. The series is absent while there is none.", "controller", "kind")
	reloadSuccessful = declare(gauge, "config_last_reload_successful",
		"0 if the last reload was refused, and the old configuration still runs.")
	reloadTimestamp = declare(gauge, "config_last_reload_success_timestamp_seconds",
		"When the running configuration was loaded.")
	fileDiffers = declare(gauge, "config_file_differs",
		"1 if the file on disk is not the one that runs, or cannot be read. Not in the demo.")
	auditDropped = declare(counter, "audit_lines_dropped_total",
		"Writes missing from the audit log. Only with an audit log.")
	auditWaiting = declare(gauge, "audit_lines_waiting",
		"Lines that wait for the disk of the audit log. Only with an audit log.")
	auditHolding = declare(gauge, "audit_holding_results",
		"1 while results are held because the audit log is behind. Only with an audit log.")
	dataFolderOK = declare(gauge, "data_folder_ok",
		"0 if there is no usable data folder, or saving to it fails. Not in the demo.")
	saveFailures = declare(counter, "data_folder_save_failures_total",
		"Saves to the data folder that failed. Not in the demo.")
	clusterConnected = declare(gauge, "cluster_connected",
		"1 if etcd answers. Only in a cluster.")
	clusterMembers = declare(gauge, "cluster_members",
		"Gateways that etcd last listed. Only in a cluster.")

	controllerUp = declare(gauge, "controller_up",
		"1 if the controller answers.", "controller")
	controllerInfo = declare(gauge, "controller_info",
		"Always 1, once the controller has answered.",
		"controller", "model", "revision", "family", "project")
	controllerMode = declare(gauge, "controller_mode",
		"1 for its mode: run, program, test, faulted, changing, or unknown (also while down).",
		"controller", "mode")
	controllerState = declare(gauge, "controller_state",
		"1 for its state: ok, waiting, offline, not_in_run, wrong_project, config_error, contested or write_failed.",
		"controller", "state")
	controllerWritable = declare(gauge, "controller_writable",
		"1 if the state of the controller is ok.", "controller")
	connectionFailures = declare(counter, "controller_connection_failures_total",
		"Connections lost, and failed attempts.", "controller")
	projectChanges = declare(counter, "controller_project_changes_total",
		"Downloads and online edits noticed.", "controller")
	requests = declare(counter, "cip_requests_total",
		"Requests sent to the controller.", "controller")
	services = declare(counter, "cip_services_total",
		"Services in those requests. The controller's CPU pays for each.", "controller")
	trafficBytes = declare(counter, "cip_bytes_total",
		"Bytes sent and received.", "controller", "direction")
	writes = declare(counter, "writes_total",
		"Writes sent to Dest, valid and heartbeat tags, failed ones included.", "controller")
	writeFailures = declare(counter, "write_failures_total",
		"Writes that failed: refused, or unknown when no answer came.", "controller", "outcome")
	writesDropped = declare(counter, "writes_dropped_total",
		"Writes never sent: too old, or the link was lost.", "controller")
	destOverwritten = declare(counter, "dest_overwritten_total",
		"Times that someone else changed a Dest.", "controller")
	overflows = declare(counter, "overflows_total",
		"Evaluations in which an integer overflowed, whether the result was held or written.", "controller")
	heartbeatOK = declare(gauge, "heartbeat_ok",
		"1 if the heartbeat was written in the last 3 seconds. Only where it is to be written.", "controller")
	heartbeatConflicts = declare(counter, "heartbeat_conflicts_total",
		"Times that someone else moved the heartbeat.", "controller")
	mappingsInState = declare(gauge, "mappings",
		"Mappings in each state.", "controller", "state")
	fillingMappings = declare(gauge, "filling_mappings",
		"Mappings that are incomplete only because a window is not yet full.", "controller")
	shadowMappings = declare(gauge, "shadow_mappings",
		"Mappings in shadow: agrees, differs or not_compared.",
		"controller", "agreement")
	shadowDifferences = declare(counter, "shadow_differences_total",
		"Comparisons in shadow that differed.", "controller")

	controllerOwned = declare(gauge, "controller_owned",
		"1 on the gateway that may write to the controller, else 0.", "controller")
	ownerInfo = declare(gauge, "controller_owner_info",
		"Always 1, while the owner tag names a gateway.", "controller", "owner")
	standbyReady = declare(gauge, "controller_standby_ready",
		"1 if a standby is ready, or this gateway is one. Only with an owner tag.", "controller")
	configDiffers = declare(gauge, "controller_config_differs",
		"1 if owner and standby have different mappings. Only with an owner tag.", "controller")
	ownershipProblem = declare(gauge, "controller_ownership_problem",
		"1 if the gateways cannot take turns safely. Only with an owner tag.", "controller")
	takeovers = declare(counter, "controller_takeovers_total",
		"Times that this gateway became the owner.", "controller")

	scans = declare(counter, "scans_total",
		"Scans, failed ones included.", "controller", "period")
	scanFailures = declare(counter, "scan_failures_total",
		"Scans cut short by the link or by a change of project.", "controller", "period")
	scanOverruns = declare(counter, "scan_overruns_total",
		"Scans skipped because an earlier one was still running, or resting.", "controller", "period")
	scanDuration = declare(histogram, "scan_duration_seconds",
		"From first read to last write of a completed scan, less any rests between its parts.", "controller", "period")
	scanPeriod = declare(gauge, "scan_period_seconds",
		"The configured period.", "controller", "period")
	scanLastSuccess = declare(gauge, "scan_last_success_timestamp_seconds",
		"When a scan was last completed in time.", "controller", "period")

	mappingValue = declare(gauge, "mapping_value",
		"The result, as polled in the last scan. Absent unless the state is ok, differs or incomplete, and absent while superseded.",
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
		"1 if it agrees in shadow, 0 if it differs. Absent if not compared.",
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
