# Alert rules for cptgw. They also work with --metrics.mappings=false, but then
# no alert can name a mapping.
# After a change: promtool test rules alerts_test.yml
#
# Only a controller with an owner tag has cptgw_controller_standby_ready, so the
# rules use that series to recognise a pair. A pair's controller raises one alert
# for all its gateways, which must be in one job. Any other controller raises an
# alert for each gateway, since two gateways may use one name for different controllers.
groups:
  - name: cptgw
    rules:
      - alert: CptgwGatewayAbsent
        expr: up{job="cptgw"} == 0 or absent(up{job="cptgw"})
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: Prometheus cannot reach the gateway.
          description: '{{ or $labels.instance "The job cptgw" }} gives no metrics. If the gateway has stopped and no standby has taken over, its Dest tags keep their last values.'
          runbook: docs/troubleshooting.md#gateway-absent

      - alert: CptgwControllerDown
        expr: |
          (cptgw_controller_up == 0 unless cptgw_controller_standby_ready)
            or max by (job, controller) (cptgw_controller_up and cptgw_controller_standby_ready) == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A controller does not answer.
          description: '{{ $labels.controller }} does not answer {{ or $labels.instance "any gateway" }}. Nothing is read from it or written to it.'
          runbook: docs/troubleshooting.md#controller-down

      - alert: CptgwControllerNotInRun
        expr: |
          max without (state) (cptgw_controller_state{state="not_in_run"} == 1 unless ignoring (state) cptgw_controller_standby_ready)
            or max by (job, controller) (cptgw_controller_state{state="not_in_run"} == 1 and ignoring (state) cptgw_controller_standby_ready)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A controller is not in Run.
          description: '{{ $labels.controller }} is not in Run, so nothing is written to it.'
          runbook: docs/troubleshooting.md#not-in-run

      - alert: CptgwWrongProject
        expr: |
          (cptgw_controller_state{state="wrong_project"} == 1 unless ignoring (state) cptgw_controller_standby_ready)
            or max by (job, controller, state) (cptgw_controller_state{state="wrong_project"} == 1
              and ignoring (state) cptgw_controller_standby_ready
              unless on (job, controller) (cptgw_controller_owned == 1 and cptgw_controller_writable == 1 and cptgw_controller_standby_ready))
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A controller has another project.
          description: '{{ $labels.controller }} does not have the project that the gateway was set up for, so nothing is written to it.'
          runbook: docs/troubleshooting.md#wrong-project

      # This covers the states that have no alert of their own. The state is left
      # out of the labels, so that a change between them does not start the wait again.
      - alert: CptgwControllerNotWritable
        expr: |
          (cptgw_controller_up == 1 and ignoring (state) cptgw_controller_state{state=~"config_error|offline|waiting"} == 1
            unless cptgw_controller_standby_ready)
          or max by (job, controller) (cptgw_controller_up == 1
            and ignoring (state) cptgw_controller_state{state=~"config_error|offline|waiting"} == 1
            and cptgw_controller_standby_ready)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A controller answers, but is not written.
          description: '{{ $labels.controller }} is a second entry for one CPU, or stays busy, so nothing is written to it. The status page tells which.'
          runbook: docs/troubleshooting.md#not-writable

      # One series for each mapping that is held for a reason of its own.
      # - With --metrics.mappings=false, a controller's held mappings count as one mapping without a name.
      # - A mapping that waits counts only while the gateway warns of a long wait. The gateway
      #   allows for the period, so that a slow mapping raises no alert after each start.
      # - The states of a whole controller are left out, since they have their own alerts.
      #   A single mapping can also be config_error, contested or write_failed, and then it counts.
      # - In a pair only the owner's mappings count.
      - record: mapping:cptgw_mapping_held:own_reason
        expr: |
          (
            group without (state) (
              cptgw_mapping_held{state!~"offline|not_in_run|wrong_project"}
                unless (cptgw_mapping_held{state="waiting"} unless ignoring (mapping, state, kind) cptgw_warnings{kind="long_wait"}))
            or group without (state) (
              cptgw_mappings{state!~"ok|disabled|differs|standby|incomplete|offline|not_in_run|wrong_project"} > 0
                unless cptgw_mappings <= count without (mapping) (cptgw_mapping_held)
                unless (cptgw_mappings{state="waiting"} unless ignoring (state, kind) cptgw_warnings{kind="long_wait"}))
          )
            unless ignoring (mapping, state) cptgw_controller_state{state=~"config_error|contested|write_failed"} == 1
            unless ignoring (mapping) (cptgw_controller_owned == 0 and cptgw_controller_standby_ready)

      # For how many of the last 10 minutes a mapping was held, if that is more than 5.
      # A "for" in the alert would not do, since each short recovery would start it again.
      # The series ends after two good minutes in a row.
      - record: mapping:cptgw_mapping_held:minutes_of_10
        expr: |
          count_over_time(mapping:cptgw_mapping_held:own_reason[10m:15s]) / 4 > 5
            and count_over_time(mapping:cptgw_mapping_held:own_reason[2m:15s])

      # The names are not labels, so that a thousand held mappings are one alert.
      - alert: CptgwMappingHeld
        expr: count without (mapping) (mapping:cptgw_mapping_held:minutes_of_10)
        labels:
          severity: warning
        annotations:
          summary: Mappings are held.
          description: >-
            Mappings on {{ $labels.controller }} gave no good result for more than 5 of the last 10 minutes
            {{- $held := printf `topk(10, mapping:cptgw_mapping_held:minutes_of_10{job=%q, instance=%q, controller=%q, mapping!=""})` $labels.job $labels.instance $labels.controller }}
            {{- range $i, $m := query $held | sortByLabel "mapping" }}{{ if $i }},{{ else }}:{{ end }} {{ $m.Labels.mapping }}
            {{- if and (eq $i 9) (gt $value 10.0) }} and others{{ end }}{{ end }}.
            Open the status page at {{ $labels.instance }}, which names the tag at fault, and mend that tag or the mapping.
          runbook: docs/troubleshooting.md#mapping-held

      # A total does not mend itself, so the wait only rides out a reset that is under way.
      # A window that is only filling does not count; an older gateway has no such series.
      # In a pair only the owner's mappings count.
      - alert: CptgwSumIncomplete
        expr: |
          (
            cptgw_mappings{state="incomplete"} - ignoring (state) cptgw_filling_mappings
              or sum without (state) (cptgw_mappings{state="incomplete"})
          ) > 0
            unless (cptgw_controller_owned == 0 and cptgw_controller_standby_ready)
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: A total or a window is incomplete.
          description: >-
            {{ $value }} mapping(s) on {{ $labels.controller }} have missed some data, and are still written but not valid
            {{- $here := printf `{job=%q, instance=%q, controller=%q}` $labels.job $labels.instance $labels.controller }}
            {{- $incomplete := printf `topk(10, cptgw_mapping_ok%[1]s == 0 unless ignoring (state) cptgw_mapping_held%[1]s unless cptgw_mapping_filling%[1]s)` $here }}
            {{- range $i, $m := query $incomplete | sortByLabel "mapping" }}{{ if $i }},{{ else }}:{{ end }} {{ $m.Labels.mapping }}
            {{- if and (eq $i 9) (gt $value 10.0) }} and others{{ end }}{{ end }}.
            The status page at {{ $labels.instance }} tells what is missing. Write the right value to a total's Dest, or wait for its reset.
            A moving window recovers once the gap has left it.
          runbook: docs/troubleshooting.md#sum-incomplete

      - alert: CptgwDestOverwritten
        expr: increase(cptgw_dest_overwritten_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: Something else writes a Dest.
          description: 'A Dest on {{ $labels.controller }} was changed by ladder, an HMI or a person in the last 10 minutes. The status page names the tag.'
          runbook: docs/troubleshooting.md#dest-overwritten

      - alert: CptgwScanOverruns
        expr: |
          rate(cptgw_scan_overruns_total[5m])
            / (rate(cptgw_scan_overruns_total[5m]) + rate(cptgw_scans_total[5m])) > 0.01
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Scans do not keep their period.
          description: '{{ $value | humanizePercentage }} of the {{ $labels.period }} scans of {{ $labels.controller }} are skipped.'
          runbook: docs/troubleshooting.md#scan-overruns

      - alert: CptgwShadowMismatch
        expr: increase(cptgw_shadow_differences_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: A mapping in shadow disagrees with the controller.
          description: 'A result differed from the Dest that {{ $labels.controller }} computed in the last 10 minutes. Find out why before you let that mapping write.'
          runbook: docs/troubleshooting.md#shadow-mismatch

      - alert: CptgwReloadFailed
        expr: cptgw_config_last_reload_successful == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The configuration was refused.
          description: '{{ $labels.instance }} still runs the configuration from before the reload, and would not start with the file as it is.'
          runbook: docs/troubleshooting.md#reload-failed

      # The wait leaves time to finish an edit. A refused file has its own alert.
      - alert: CptgwFileDiffers
        expr: cptgw_config_file_differs == 1 unless cptgw_config_last_reload_successful == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The file on disk is not the one that runs.
          description: 'The configuration file of {{ $labels.instance }} was edited or removed, or cannot be read, and the next restart would run it or fail. Run cptgw check on it and reload, or put the old file back.'
          runbook: docs/troubleshooting.md#file-differs

      - alert: CptgwHeartbeatStopped
        expr: cptgw_heartbeat_ok == 0 and cptgw_controller_writable == 1 unless cptgw_controller_owned == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The heartbeat stands still.
          description: '{{ $labels.controller }} is in Run, but {{ $labels.instance }} does not move its heartbeat, so ladder will distrust every result.'
          runbook: docs/troubleshooting.md#heartbeat-stopped

      - alert: CptgwSecondGateway
        expr: increase(cptgw_heartbeat_conflicts_total[5m]) > 0
        labels:
          severity: critical
        annotations:
          summary: Something else moves the heartbeat.
          description: 'The heartbeat on {{ $labels.controller }} is also written by something other than {{ $labels.instance }}, most likely a second gateway. Outside a pair, the gateway that notices stops writing.'
          runbook: docs/troubleshooting.md#second-gateway

      # The rule looks back 5 minutes, so that a disk that keeps falling behind raises one alert.
      - alert: CptgwAuditHoldsResults
        expr: max_over_time(cptgw_audit_holding_results[5m]) == 1
        labels:
          severity: critical
        annotations:
          summary: Results are held for the audit log.
          description: '{{ $labels.instance }} has held its results in the last 5 minutes, because the disk of its audit log is full, failing or too slow. Mend the disk before any restart.'
          runbook: docs/troubleshooting.md#audit-log-behind

      - alert: CptgwAuditLinesDropped
        expr: increase(cptgw_audit_lines_dropped_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: The audit log is incomplete.
          description: '{{ $labels.instance }} made writes that are not in its audit log. Its disk is slow or full.'
          runbook: docs/troubleshooting.md#audit-lines-dropped

      - alert: CptgwNotSaving
        expr: cptgw_data_folder_ok == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The gateway cannot save what it must remember.
          description: '{{ $labels.instance }} has no usable data folder, or its disk is full. After a restart, its totals may be wrong or incomplete.'
          runbook: docs/deployment.md#the-data-folder

      # No gateway claims a controller that is not writable. Such a controller has its own alert.
      - alert: CptgwNoOwner
        expr: |
          max by (job, controller) (cptgw_controller_owned and cptgw_controller_standby_ready) == 0
            unless max by (job, controller) (cptgw_controller_writable) == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: No gateway owns a controller.
          description: 'No gateway has the right to write to {{ $labels.controller }}, so its Dest tags keep their last values.'
          runbook: docs/troubleshooting.md#no-owner

      - alert: CptgwOwnershipProblem
        expr: cptgw_controller_ownership_problem == 1
        for: 30s # the gateway reports even a single incident for a minute, so that fires too
        labels:
          severity: critical
        annotations:
          summary: The gateways cannot take turns safely.
          description: 'The owner tag or the lease of {{ $labels.controller }} does not work as it must. The status page at {{ $labels.instance }} tells why.'
          runbook: docs/troubleshooting.md#no-owner

      - alert: CptgwNoStandby
        expr: |
          max by (job, controller) (cptgw_controller_standby_ready) == 0
            and max by (job, controller) (cptgw_controller_owned) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A controller has no standby.
          description: 'No gateway is ready to take {{ $labels.controller }} over if its owner stops.'
          runbook: docs/troubleshooting.md#no-standby

      - alert: CptgwConfigurationsDiffer
        expr: max by (job, controller) (cptgw_controller_config_differs) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Gateways run different configurations.
          description: 'The owner and the standby of {{ $labels.controller }} have different mappings for it, so a takeover would change what is written.'
          runbook: docs/troubleshooting.md#configurations-differ

      - alert: CptgwRepeatedTakeovers
        expr: round(sum by (job, controller) (increase(cptgw_controller_takeovers_total[30m]))) > 3
        labels:
          severity: warning
        annotations:
          summary: A controller keeps changing owner.
          description: '{{ $labels.controller }} was taken over {{ $value }} times in 30 minutes. Each takeover leaves a gap in writing.'
          runbook: docs/troubleshooting.md#repeated-takeovers

      - alert: CptgwEtcdUnreachable
        expr: cptgw_cluster_connected == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A gateway cannot reach etcd.
          description: '{{ $labels.instance }} goes on writing and standing by, but does not learn of gateways that join or leave.'
          runbook: docs/troubleshooting.md#etcd-unreachable
