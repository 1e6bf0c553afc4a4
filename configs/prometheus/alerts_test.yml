# promtool test rules alerts_test.yml
# A case without exp_alerts expects silence.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a gateway that stops answering
    interval: 1m
    input_series:
      - series: 'up{job="cptgw", instance="gw:9818"}'
        values: 1 0 1 0x5
      - series: 'up{job="node", instance="pc:9100"}'
        values: 0x8
    alert_rule_test:
      - {alertname: CptgwGatewayAbsent, eval_time: 1m}
      - {alertname: CptgwGatewayAbsent, eval_time: 2m}
      - alertname: CptgwGatewayAbsent
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', job: cptgw, severity: critical}
            exp_annotations:
              summary: Prometheus cannot reach the gateway.
              description: 'gw:9818 gives no metrics. If the gateway has stopped and no standby has taken over, its Dest tags keep their last values.'
              runbook: docs/troubleshooting.md#gateway-absent

  - name: no gateway among the targets
    interval: 1m
    input_series:
      - series: 'up{job="node", instance="pc:9100"}'
        values: 1x8
    alert_rule_test:
      - {alertname: CptgwGatewayAbsent, eval_time: 0m}
      - alertname: CptgwGatewayAbsent
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: cptgw, severity: critical}
            exp_annotations:
              summary: Prometheus cannot reach the gateway.
              description: 'The job cptgw gives no metrics. If the gateway has stopped and no standby has taken over, its Dest tags keep their last values.'
              runbook: docs/troubleshooting.md#gateway-absent

  - name: a controller that stays down, after a short outage
    interval: 1m
    input_series:
      - series: 'cptgw_controller_up{instance="gw:9818", controller="line1"}'
        values: 1 0 1 0x5
      - series: 'cptgw_controller_up{instance="gw:9818", controller="line2"}'
        values: 1x8
    alert_rule_test:
      - {alertname: CptgwControllerDown, eval_time: 1m}
      - alertname: CptgwControllerDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, severity: critical}
            exp_annotations:
              summary: A controller does not answer.
              description: 'line1 does not answer gw:9818. Nothing is read from it or written to it.'
              runbook: docs/troubleshooting.md#controller-down

  - name: a stopped controller, but not one that is down or has another project
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_state{instance="gw:9818", controller="line1", state="not_in_run"}', values: 0 1x9}
      - {series: 'cptgw_controller_state{instance="gw:9818", controller="down", state="offline"}', values: 1x10}
      - {series: 'cptgw_controller_state{instance="gw:9818", controller="other_project", state="wrong_project"}', values: 1x10}
    alert_rule_test:
      - {alertname: CptgwControllerNotInRun, eval_time: 4m}
      - alertname: CptgwControllerNotInRun
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: A controller is not in Run.
              description: 'line1 is not in Run, so nothing is written to it.'
              runbook: docs/troubleshooting.md#not-in-run

  - name: another project is downloaded
    interval: 1m
    input_series:
      - series: 'cptgw_controller_state{instance="gw:9818", controller="line1", state="wrong_project"}'
        values: 0 0 0 1x5
    alert_rule_test:
      - {alertname: CptgwWrongProject, eval_time: 2m}
      - alertname: CptgwWrongProject
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, state: wrong_project, severity: critical}
            exp_annotations:
              summary: A controller has another project.
              description: 'line1 does not have the project that the gateway was set up for, so nothing is written to it.'
              runbook: docs/troubleshooting.md#wrong-project

  - name: a second entry for one CPU, but not a controller that is down, contested or watched for a moment
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_up{instance="gw:9818", controller="line1"}', values: 1x9}
      - {series: 'cptgw_controller_state{instance="gw:9818", controller="line1", state="config_error"}', values: 1x9}
      - {series: 'cptgw_mappings{instance="gw:9818", controller="line1", state="config_error"}', values: 7x9}
      - {series: 'cptgw_controller_up{instance="gw:9818", controller="down"}', values: 0x9}
      - {series: 'cptgw_controller_state{instance="gw:9818", controller="down", state="offline"}', values: 1x9}
      - {series: 'cptgw_controller_up{instance="gw:9818", controller="rival"}', values: 1x9}
      - {series: 'cptgw_controller_state{instance="gw:9818", controller="rival", state="contested"}', values: 1x9}
      - {series: 'cptgw_mappings{instance="gw:9818", controller="rival", state="contested"}', values: 7x9}
      - {series: 'cptgw_controller_up{instance="gw:9818", controller="watched"}', values: 1x9}
      - {series: 'cptgw_controller_state{instance="gw:9818", controller="watched", state="waiting"}', values: 0x7 1 0}
    alert_rule_test:
      - {alertname: CptgwControllerNotWritable, eval_time: 4m}
      - {alertname: CptgwControllerNotInRun, eval_time: 8m}
      - {alertname: CptgwMappingHeld, eval_time: 8m}
      - alertname: CptgwControllerNotWritable
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: A controller answers, but is not written.
              description: 'line1 is a second entry for one CPU, or stays busy, so nothing is written to it. The status page tells which.'
              runbook: docs/troubleshooting.md#not-writable

  - name: one contested Dest on a controller that is written
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_state{instance="gw:9818", controller="line1", state="contested"}', values: 0x9}
      - {series: 'cptgw_mappings{instance="gw:9818", controller="line1", state="contested"}', values: 1x9}
    alert_rule_test:
      - alertname: CptgwMappingHeld
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: Mappings are held.
              description: 'Mappings on line1 gave no good result for more than 5 of the last 10 minutes. Open the status page at gw:9818, which names the tag at fault, and mend that tag or the mapping.'
              runbook: docs/troubleshooting.md#mapping-held

  - name: an incomplete sum is not held, and ends with its reset
    interval: 1m
    input_series:
      - {series: 'cptgw_mappings{instance="gw:9818", controller="line1", state="incomplete"}', values: 0 2x8 0x2}
    alert_rule_test:
      - {alertname: CptgwSumIncomplete, eval_time: 1m}
      - {alertname: CptgwMappingHeld, eval_time: 8m}
      - alertname: CptgwSumIncomplete
        eval_time: 8m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: A total or a window is incomplete.
              description: '2 mapping(s) on line1 have missed some data, and are still written but not valid. The status page at gw:9818 tells what is missing. Write the right value to a total''s Dest, or wait for its reset. A moving window recovers once the gap has left it.'
              runbook: docs/troubleshooting.md#sum-incomplete
      - {alertname: CptgwSumIncomplete, eval_time: 11m}

  - name: mappings stay held while the reason changes
    interval: 1m
    input_series:
      - series: 'cptgw_mappings{instance="gw:9818", controller="line1", state="bad_source"}'
        values: 0 2 2 2 0x6
      - series: 'cptgw_mappings{instance="gw:9818", controller="line1", state="math_fault"}'
        values: 0 0 0 0 2x6
      - series: 'cptgw_mappings{instance="gw:9818", controller="line2", state="ok"}'
        values: 5x10
      - series: 'cptgw_mappings{instance="gw:9818", controller="line2", state="disabled"}'
        values: 5x10
      - series: 'cptgw_mappings{instance="gw:9818", controller="line2", state="differs"}'
        values: 5x10
      - series: 'cptgw_mappings{instance="gw:9818", controller="line2", state="offline"}'
        values: 5x10
      - series: 'cptgw_mappings{instance="gw:9818", controller="line2", state="not_in_run"}'
        values: 5x10
      - series: 'cptgw_mappings{instance="gw:9818", controller="line2", state="wrong_project"}'
        values: 5x10
    alert_rule_test:
      - {alertname: CptgwMappingHeld, eval_time: 4m}
      - alertname: CptgwMappingHeld
        eval_time: 7m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: Mappings are held.
              description: 'Mappings on line1 gave no good result for more than 5 of the last 10 minutes. Open the status page at gw:9818, which names the tag at fault, and mend that tag or the mapping.'
              runbook: docs/troubleshooting.md#mapping-held

  - name: held mappings are named, but not one that was held for a moment or with its controller
    interval: 1m
    input_series:
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="line \"1\"", state="bad_source"}', values: 2x6 3 2 0x5}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line \"1\"", mapping="Tank[1]", state="bad_source"}', values: 1x8 stale}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line \"1\"", mapping="(a|b)", state="bad_source"}', values: 1x8 stale}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line \"1\"", mapping="brief", state="bad_source"}', values: _x7 1 stale}
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="line2", state="offline"}', values: 1x14}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line2", mapping="remote", state="offline"}', values: 1x14}
    alert_rule_test:
      - {alertname: CptgwMappingHeld, eval_time: 4m}
      - alertname: CptgwMappingHeld
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'gw:9818', controller: 'line "1"', severity: warning}
            exp_annotations:
              summary: Mappings are held.
              description: 'Mappings on line "1" gave no good result for more than 5 of the last 10 minutes: (a|b), Tank[1]. Open the status page at gw:9818, which names the tag at fault, and mend that tag or the mapping.'
              runbook: docs/troubleshooting.md#mapping-held
      - {alertname: CptgwMappingHeld, eval_time: 12m}

  - name: a mapping that waits counts only if the gateway finds the wait too long
    interval: 1m
    input_series:
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="hourly", state="waiting"}', values: 1x9}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="hourly", mapping="usage", state="waiting"}', values: 1x9}
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="unnamed", state="waiting"}', values: 1x9}
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="stuck", state="waiting"}', values: 1x9}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="stuck", mapping="speed", state="waiting"}', values: 1x9}
      - {series: 'cptgw_warnings{job="cptgw", instance="gw:9818", controller="stuck", kind="long_wait"}', values: 1x9}
    alert_rule_test:
      - alertname: CptgwMappingHeld
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'gw:9818', controller: stuck, severity: warning}
            exp_annotations:
              summary: Mappings are held.
              description: 'Mappings on stuck gave no good result for more than 5 of the last 10 minutes: speed. Open the status page at gw:9818, which names the tag at fault, and mend that tag or the mapping.'
              runbook: docs/troubleshooting.md#mapping-held

  - name: a mapping that recovers for one minute in four
    interval: 1m
    input_series:
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="line1", state="math_fault"}', values: 1 1 1 0 1 1 1 0 1 1 1 0 1}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="yield", state="math_fault"}', values: 1 1 1 stale 1 1 1 stale 1 1 1 stale 1}
    alert_rule_test:
      - {alertname: CptgwMappingHeld, eval_time: 5m}
      - alertname: CptgwMappingHeld
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: Mappings are held.
              description: 'Mappings on line1 gave no good result for more than 5 of the last 10 minutes: yield. Open the status page at gw:9818, which names the tag at fault, and mend that tag or the mapping.'
              runbook: docs/troubleshooting.md#mapping-held

  - name: the same without the series of single mappings
    interval: 1m
    input_series:
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="line1", state="math_fault"}', values: 1 1 1 0 1 1 1 0 1 1 1 0 1}
    alert_rule_test:
      - {alertname: CptgwMappingHeld, eval_time: 5m}
      - alertname: CptgwMappingHeld
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: Mappings are held.
              description: 'Mappings on line1 gave no good result for more than 5 of the last 10 minutes. Open the status page at gw:9818, which names the tag at fault, and mend that tag or the mapping.'
              runbook: docs/troubleshooting.md#mapping-held

  - name: a held mapping whose series was dropped, beside one that has its series
    interval: 1m
    input_series:
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="line1", state="math_fault"}', values: 1x6 2 1}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="brief", state="math_fault"}', values: _x7 1 stale}
    alert_rule_test:
      - alertname: CptgwMappingHeld
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: Mappings are held.
              description: 'Mappings on line1 gave no good result for more than 5 of the last 10 minutes. Open the status page at gw:9818, which names the tag at fault, and mend that tag or the mapping.'
              runbook: docs/troubleshooting.md#mapping-held

  - name: mappings that take turns, each held for one minute in three
    interval: 1m
    input_series:
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="line1", state="math_fault"}', values: 1x11}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="a", state="math_fault"}', values: 1 stale _ 1 stale _ 1 stale _ 1 stale}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="b", state="math_fault"}', values: _ 1 stale _ 1 stale _ 1 stale _ 1 stale}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="c", state="math_fault"}', values: _ _ 1 stale _ 1 stale _ 1 stale _ 1}
    alert_rule_test:
      - {alertname: CptgwMappingHeld, eval_time: 11m}

  - name: the ten mappings that were held longest are named
    interval: 1m
    input_series:
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="line1", state="bad_source"}', values: 10 11x7}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="a", state="bad_source"}', values: _ 1x7}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="b", state="bad_source"}', values: 1x8}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="c", state="bad_source"}', values: 1x8}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="d", state="bad_source"}', values: 1x8}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="e", state="bad_source"}', values: 1x8}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="f", state="bad_source"}', values: 1x8}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="g", state="bad_source"}', values: 1x8}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="h", state="bad_source"}', values: 1x8}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="i", state="bad_source"}', values: 1x8}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="j", state="bad_source"}', values: 1x8}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="k", state="bad_source"}', values: 1x8}
    alert_rule_test:
      - alertname: CptgwMappingHeld
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: Mappings are held.
              description: 'Mappings on line1 gave no good result for more than 5 of the last 10 minutes: b, c, d, e, f, g, h, i, j, k and others. Open the status page at gw:9818, which names the tag at fault, and mend that tag or the mapping.'
              runbook: docs/troubleshooting.md#mapping-held

  - name: an incomplete total is named, but not a window that is filling or a held mapping
    interval: 1m
    input_series:
      - {series: 'cptgw_mappings{job="cptgw", instance="gw:9818", controller="line1", state="incomplete"}', values: 1x4 2x4}
      - {series: 'cptgw_filling_mappings{job="cptgw", instance="gw:9818", controller="line1"}', values: 1x9}
      - {series: 'cptgw_mapping_ok{job="cptgw", instance="gw:9818", controller="line1", mapping="average"}', values: 0x9}
      - {series: 'cptgw_mapping_filling{job="cptgw", instance="gw:9818", controller="line1", mapping="average"}', values: 1x9}
      - {series: 'cptgw_mapping_ok{job="cptgw", instance="gw:9818", controller="line1", mapping="shift"}', values: 1x4 0x4}
      - {series: 'cptgw_mapping_ok{job="cptgw", instance="gw:9818", controller="line1", mapping="broken"}', values: 0x9}
      - {series: 'cptgw_mapping_held{job="cptgw", instance="gw:9818", controller="line1", mapping="broken", state="bad_source"}', values: 1x9}
      - {series: 'cptgw_mapping_ok{job="cptgw", instance="gw:9818", controller="line1", mapping="good"}', values: 1x9}
    alert_rule_test:
      - {alertname: CptgwSumIncomplete, eval_time: 4m}
      - alertname: CptgwSumIncomplete
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: A total or a window is incomplete.
              description: '1 mapping(s) on line1 have missed some data, and are still written but not valid: shift. The status page at gw:9818 tells what is missing. Write the right value to a total''s Dest, or wait for its reset. A moving window recovers once the gap has left it.'
              runbook: docs/troubleshooting.md#sum-incomplete

  - name: a pair reports an incomplete total once
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_owned{job="cptgw", instance="a:9818", controller="line1"}', values: 1x3}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="a:9818", controller="line1"}', values: 1x3}
      - {series: 'cptgw_mappings{job="cptgw", instance="a:9818", controller="line1", state="incomplete"}', values: 1x3}
      - {series: 'cptgw_filling_mappings{job="cptgw", instance="a:9818", controller="line1"}', values: 0x3}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="b:9818", controller="line1"}', values: 0x3}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="b:9818", controller="line1"}', values: 1x3}
      - {series: 'cptgw_mappings{job="cptgw", instance="b:9818", controller="line1", state="incomplete"}', values: 1x3}
      - {series: 'cptgw_filling_mappings{job="cptgw", instance="b:9818", controller="line1"}', values: 0x3}
    alert_rule_test:
      - alertname: CptgwSumIncomplete
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'a:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: A total or a window is incomplete.
              description: '1 mapping(s) on line1 have missed some data, and are still written but not valid. The status page at a:9818 tells what is missing. Write the right value to a total''s Dest, or wait for its reset. A moving window recovers once the gap has left it.'
              runbook: docs/troubleshooting.md#sum-incomplete

  - name: a file that stays unloaded, but not one that is reloaded in time or was refused
    interval: 1m
    input_series:
      - {series: 'cptgw_config_file_differs{job="cptgw", instance="gw:9818"}', values: 0 1x17 0}
      - {series: 'cptgw_config_last_reload_successful{job="cptgw", instance="gw:9818"}', values: 1x19}
      - {series: 'cptgw_config_file_differs{job="cptgw", instance="prompt:9818"}', values: 1x9 0x9}
      - {series: 'cptgw_config_file_differs{job="cptgw", instance="refused:9818"}', values: 1x19}
      - {series: 'cptgw_config_last_reload_successful{job="cptgw", instance="refused:9818"}', values: 0x19}
    alert_rule_test:
      - {alertname: CptgwFileDiffers, eval_time: 15m}
      - alertname: CptgwFileDiffers
        eval_time: 17m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'gw:9818', severity: warning}
            exp_annotations:
              summary: The file on disk is not the one that runs.
              description: 'The configuration file of gw:9818 was edited or removed, or cannot be read, and the next restart would run it or fail. Run cptgw check on it and reload, or put the old file back.'
              runbook: docs/troubleshooting.md#file-differs
      - {alertname: CptgwFileDiffers, eval_time: 19m}

  - name: one overwrite fires, and clears
    interval: 1m
    input_series:
      - series: 'cptgw_dest_overwritten_total{instance="gw:9818", controller="line1"}'
        values: 0 0 0 1x20
    alert_rule_test:
      - {alertname: CptgwDestOverwritten, eval_time: 2m}
      - alertname: CptgwDestOverwritten
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: Something else writes a Dest.
              description: 'A Dest on line1 was changed by ladder, an HMI or a person in the last 10 minutes. The status page names the tag.'
              runbook: docs/troubleshooting.md#dest-overwritten
      - {alertname: CptgwDestOverwritten, eval_time: 15m}

  - name: steady overruns, but not rare ones or a burst
    interval: 1m
    input_series:
      - series: 'cptgw_scans_total{instance="gw:9818", controller="line1", period="100ms"}'
        values: 0+450x20
      - series: 'cptgw_scan_overruns_total{instance="gw:9818", controller="line1", period="100ms"}'
        values: 0+150x20
      - series: 'cptgw_scans_total{instance="gw:9818", controller="rare", period="100ms"}'
        values: 0+599x20
      - series: 'cptgw_scan_overruns_total{instance="gw:9818", controller="rare", period="100ms"}'
        values: 0+1x20
      - series: 'cptgw_scans_total{instance="gw:9818", controller="burst", period="100ms"}'
        values: 0+600x20
      - series: 'cptgw_scan_overruns_total{instance="gw:9818", controller="burst", period="100ms"}'
        values: 0x12 300x7
    alert_rule_test:
      - {alertname: CptgwScanOverruns, eval_time: 5m}
      - alertname: CptgwScanOverruns
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, period: 100ms, severity: warning}
            exp_annotations:
              summary: Scans do not keep their period.
              description: '25% of the 100ms scans of line1 are skipped.'
              runbook: docs/troubleshooting.md#scan-overruns

  - name: one difference in shadow fires, and clears
    interval: 1m
    input_series:
      - series: 'cptgw_shadow_differences_total{instance="gw:9818", controller="line1"}'
        values: 0 0 0 1x20
    alert_rule_test:
      - {alertname: CptgwShadowMismatch, eval_time: 2m}
      - alertname: CptgwShadowMismatch
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: A mapping in shadow disagrees with the controller.
              description: 'A result differed from the Dest that line1 computed in the last 10 minutes. Find out why before you let that mapping write.'
              runbook: docs/troubleshooting.md#shadow-mismatch
      - {alertname: CptgwShadowMismatch, eval_time: 15m}

  - name: a refused file, until it is mended
    interval: 1m
    input_series:
      - series: 'cptgw_config_last_reload_successful{instance="gw:9818"}'
        values: 1 0x7 1x3
    alert_rule_test:
      - {alertname: CptgwReloadFailed, eval_time: 3m}
      - alertname: CptgwReloadFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', severity: warning}
            exp_annotations:
              summary: The configuration was refused.
              description: 'gw:9818 still runs the configuration from before the reload, and would not start with the file as it is.'
              runbook: docs/troubleshooting.md#reload-failed
      - {alertname: CptgwReloadFailed, eval_time: 10m}

  - name: a heartbeat stops, but not because the controller has
    interval: 1m
    input_series:
      - series: 'cptgw_heartbeat_ok{instance="gw:9818", controller="line1"}'
        values: 1 0x9
      - series: 'cptgw_controller_writable{instance="gw:9818", controller="line1"}'
        values: 1 0 0 0 1x6
    alert_rule_test:
      - {alertname: CptgwHeartbeatStopped, eval_time: 3m}
      - alertname: CptgwHeartbeatStopped
        eval_time: 6m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, severity: critical}
            exp_annotations:
              summary: The heartbeat stands still.
              description: 'line1 is in Run, but gw:9818 does not move its heartbeat, so ladder will distrust every result.'
              runbook: docs/troubleshooting.md#heartbeat-stopped

  - name: a second gateway comes and goes
    interval: 1m
    input_series:
      - series: 'cptgw_heartbeat_conflicts_total{instance="gw:9818", controller="line1"}'
        values: 0 0 0 60 120x15
    alert_rule_test:
      - {alertname: CptgwSecondGateway, eval_time: 2m}
      - alertname: CptgwSecondGateway
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', controller: line1, severity: critical}
            exp_annotations:
              summary: Something else moves the heartbeat.
              description: 'The heartbeat on line1 is also written by something other than gw:9818, most likely a second gateway. Outside a pair, the gateway that notices stops writing.'
              runbook: docs/troubleshooting.md#second-gateway
      - {alertname: CptgwSecondGateway, eval_time: 12m}

  - name: an audit log that holds results is one alert, through a short recovery
    interval: 1m
    input_series:
      - {series: 'cptgw_audit_holding_results{instance="gw:9818"}', values: 0 0 1x7 0 0 1 0x9}
      - {series: 'cptgw_controller_state{instance="gw:9818", controller="line1", state="write_failed"}', values: 0 0 1x7 0 0 1 0x9}
      - {series: 'cptgw_mappings{instance="gw:9818", controller="line1", state="write_failed"}', values: 0 0 7x7 0 0 7 0x9}
    alert_rule_test:
      - {alertname: CptgwAuditHoldsResults, eval_time: 1m}
      - {alertname: CptgwMappingHeld, eval_time: 9m}
      - alertname: CptgwAuditHoldsResults
        eval_time: 11m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', severity: critical}
            exp_annotations:
              summary: Results are held for the audit log.
              description: 'gw:9818 has held its results in the last 5 minutes, because the disk of its audit log is full, failing or too slow. Mend the disk before any restart.'
              runbook: docs/troubleshooting.md#audit-log-behind
      - {alertname: CptgwAuditHoldsResults, eval_time: 18m}

  - name: a full disk, but not a restart
    interval: 1m
    input_series:
      - series: 'cptgw_audit_lines_dropped_total{instance="gw:9818"}'
        values: 9 9 0 0 0 40x5
    alert_rule_test:
      - {alertname: CptgwAuditLinesDropped, eval_time: 4m}
      - alertname: CptgwAuditLinesDropped
        eval_time: 6m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', severity: warning}
            exp_annotations:
              summary: The audit log is incomplete.
              description: 'gw:9818 made writes that are not in its audit log. Its disk is slow or full.'
              runbook: docs/troubleshooting.md#audit-lines-dropped

  - name: a data folder that stays full, but not one that is full for a moment
    interval: 1m
    input_series:
      - series: 'cptgw_data_folder_ok{instance="gw:9818"}'
        values: 1 0 0 1 0x6 1x3
    alert_rule_test:
      - {alertname: CptgwNotSaving, eval_time: 7m}
      - alertname: CptgwNotSaving
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: 'gw:9818', severity: warning}
            exp_annotations:
              summary: The gateway cannot save what it must remember.
              description: 'gw:9818 has no usable data folder, or its disk is full. After a restart, its totals may be wrong or incomplete.'
              runbook: docs/deployment.md#the-data-folder
      - {alertname: CptgwNotSaving, eval_time: 12m}

  - name: a healthy pair with one takeover is silent
    interval: 1m
    input_series:
      - {series: 'up{job="cptgw", instance="a:9818"}', values: 1x20}
      - {series: 'cptgw_controller_up{job="cptgw", instance="a:9818", controller="line1"}', values: 1x20}
      - {series: 'cptgw_controller_up{job="cptgw", instance="b:9818", controller="line1"}', values: 1x20}
      - {series: 'cptgw_controller_writable{job="cptgw", instance="a:9818", controller="line1"}', values: 1x20}
      - {series: 'cptgw_controller_writable{job="cptgw", instance="b:9818", controller="line1"}', values: 1x20}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="a:9818", controller="line1"}', values: 1x5 0x14}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="b:9818", controller="line1"}', values: 0x5 1x14}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="a:9818", controller="line1"}', values: 1x20}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="b:9818", controller="line1"}', values: 1x20}
      - {series: 'cptgw_heartbeat_ok{job="cptgw", instance="a:9818", controller="line1"}', values: 1x5 0x14}
      - {series: 'cptgw_heartbeat_ok{job="cptgw", instance="b:9818", controller="line1"}', values: 0x5 1x14}
      - {series: 'cptgw_controller_takeovers_total{job="cptgw", instance="b:9818", controller="line1"}', values: 0x5 1x14}
      - {series: 'cptgw_controller_config_differs{job="cptgw", instance="a:9818", controller="line1"}', values: 0x20}
      - {series: 'cptgw_mappings{job="cptgw", instance="a:9818", controller="line1", state="standby"}', values: 0x5 7x14}
      - {series: 'cptgw_mappings{job="cptgw", instance="b:9818", controller="line1", state="standby"}', values: 7x5 0x14}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS[20m])', eval_time: 20m, exp_samples: []}

  - name: the standby loses the controller, and then the owner does
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_up{job="cptgw", instance="a:9818", controller="line1"}', values: 1x9 0x9}
      - {series: 'cptgw_controller_up{job="cptgw", instance="b:9818", controller="line1"}', values: 1 0x18}
      - {series: 'cptgw_controller_writable{job="cptgw", instance="a:9818", controller="line1"}', values: 1x9 0x9}
      - {series: 'cptgw_controller_writable{job="cptgw", instance="b:9818", controller="line1"}', values: 1 0x18}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="a:9818", controller="line1"}', values: 1x9 0x9}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="b:9818", controller="line1"}', values: 0x19}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="a:9818", controller="line1"}', values: 1 0x18}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="b:9818", controller="line1"}', values: 1 0x18}
    alert_rule_test:
      - {alertname: CptgwNoStandby, eval_time: 4m}
      - {alertname: CptgwControllerDown, eval_time: 8m}
      - alertname: CptgwNoStandby
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: cptgw, controller: line1, severity: warning}
            exp_annotations:
              summary: A controller has no standby.
              description: 'No gateway is ready to take line1 over if its owner stops.'
              runbook: docs/troubleshooting.md#no-standby
      - {alertname: CptgwNoStandby, eval_time: 18m}
      - {alertname: CptgwNoOwner, eval_time: 18m}
      - alertname: CptgwControllerDown
        eval_time: 18m
        exp_alerts:
          - exp_labels: {job: cptgw, controller: line1, severity: critical}
            exp_annotations:
              summary: A controller does not answer.
              description: 'line1 does not answer any gateway. Nothing is read from it or written to it.'
              runbook: docs/troubleshooting.md#controller-down

  - name: two gateways on their own, whose controllers share a name
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_up{job="cptgw", instance="a:9818", controller="line1"}', values: 1x9}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="a:9818", controller="line1"}', values: 1x9}
      - {series: 'cptgw_controller_up{job="cptgw", instance="b:9818", controller="line1"}', values: 0x9}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="b:9818", controller="line1"}', values: 0x9}
    alert_rule_test:
      - {alertname: CptgwNoOwner, eval_time: 8m}
      - {alertname: CptgwNoStandby, eval_time: 8m}
      - alertname: CptgwControllerDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'b:9818', controller: line1, severity: critical}
            exp_annotations:
              summary: A controller does not answer.
              description: 'line1 does not answer b:9818. Nothing is read from it or written to it.'
              runbook: docs/troubleshooting.md#controller-down

  - name: a pair reports a stopped controller, and then another project, once
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_writable{job="cptgw", instance="a:9818", controller="line1"}', values: 0x19}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="a:9818", controller="line1"}', values: 0x19}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="a:9818", controller="line1"}', values: 0x19}
      - {series: 'cptgw_controller_state{job="cptgw", instance="a:9818", controller="line1", state="not_in_run"}', values: 1x9 0x9}
      - {series: 'cptgw_controller_state{job="cptgw", instance="a:9818", controller="line1", state="wrong_project"}', values: 0x9 1x9}
      - {series: 'cptgw_controller_writable{job="cptgw", instance="b:9818", controller="line1"}', values: 0x19}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="b:9818", controller="line1"}', values: 0x19}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="b:9818", controller="line1"}', values: 0x19}
      - {series: 'cptgw_controller_state{job="cptgw", instance="b:9818", controller="line1", state="not_in_run"}', values: 1x9 0x9}
      - {series: 'cptgw_controller_state{job="cptgw", instance="b:9818", controller="line1", state="wrong_project"}', values: 0x9 1x9}
    alert_rule_test:
      - {alertname: CptgwNoOwner, eval_time: 8m}
      - alertname: CptgwControllerNotInRun
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: cptgw, controller: line1, severity: warning}
            exp_annotations:
              summary: A controller is not in Run.
              description: 'line1 is not in Run, so nothing is written to it.'
              runbook: docs/troubleshooting.md#not-in-run
      - alertname: CptgwWrongProject
        eval_time: 18m
        exp_alerts:
          - exp_labels: {job: cptgw, controller: line1, state: wrong_project, severity: critical}
            exp_annotations:
              summary: A controller has another project.
              description: 'line1 does not have the project that the gateway was set up for, so nothing is written to it.'
              runbook: docs/troubleshooting.md#wrong-project

  - name: a pair reports a controller that stays busy once, and not as one without an owner
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_up{job="cptgw", instance="a:9818", controller="line1"}', values: 1x9}
      - {series: 'cptgw_controller_writable{job="cptgw", instance="a:9818", controller="line1"}', values: 0x9}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="a:9818", controller="line1"}', values: 0x9}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="a:9818", controller="line1"}', values: 0x9}
      - {series: 'cptgw_controller_state{job="cptgw", instance="a:9818", controller="line1", state="offline"}', values: 1x9}
      - {series: 'cptgw_controller_up{job="cptgw", instance="b:9818", controller="line1"}', values: 1x9}
      - {series: 'cptgw_controller_writable{job="cptgw", instance="b:9818", controller="line1"}', values: 0x9}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="b:9818", controller="line1"}', values: 0x9}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="b:9818", controller="line1"}', values: 0x9}
      - {series: 'cptgw_controller_state{job="cptgw", instance="b:9818", controller="line1", state="offline"}', values: 1x9}
    alert_rule_test:
      - {alertname: CptgwNoOwner, eval_time: 8m}
      - alertname: CptgwControllerNotWritable
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: cptgw, controller: line1, severity: warning}
            exp_annotations:
              summary: A controller answers, but is not written.
              description: 'line1 is a second entry for one CPU, or stays busy, so nothing is written to it. The status page tells which.'
              runbook: docs/troubleshooting.md#not-writable

  - name: a pair reports a held mapping once
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_owned{job="cptgw", instance="a:9818", controller="line1"}', values: 1x9}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="a:9818", controller="line1"}', values: 1x9}
      - {series: 'cptgw_mappings{job="cptgw", instance="a:9818", controller="line1", state="config_error"}', values: 1x9}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="b:9818", controller="line1"}', values: 0x9}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="b:9818", controller="line1"}', values: 1x9}
      - {series: 'cptgw_mappings{job="cptgw", instance="b:9818", controller="line1", state="config_error"}', values: 1x9}
    alert_rule_test:
      - alertname: CptgwMappingHeld
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'a:9818', controller: line1, severity: warning}
            exp_annotations:
              summary: Mappings are held.
              description: 'Mappings on line1 gave no good result for more than 5 of the last 10 minutes. Open the status page at a:9818, which names the tag at fault, and mend that tag or the mapping.'
              runbook: docs/troubleshooting.md#mapping-held

  - name: the owner dies and the standby does not take over
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_owned{job="cptgw", instance="a:9818", controller="line1"}', values: 1 1 stale}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="a:9818", controller="line1"}', values: 1 1 stale}
      - {series: 'cptgw_controller_owned{job="cptgw", instance="b:9818", controller="line1"}', values: 0x9}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="b:9818", controller="line1"}', values: 1x9}
      - {series: 'cptgw_controller_writable{job="cptgw", instance="b:9818", controller="line1"}', values: 1x9}
    alert_rule_test:
      - {alertname: CptgwNoOwner, eval_time: 2m}
      - alertname: CptgwNoOwner
        eval_time: 4m
        exp_alerts:
          - exp_labels: {job: cptgw, controller: line1, severity: critical}
            exp_annotations:
              summary: No gateway owns a controller.
              description: 'No gateway has the right to write to line1, so its Dest tags keep their last values.'
              runbook: docs/troubleshooting.md#no-owner

  - name: only gateways that are not connected to the controller are left in a cluster
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_owned{job="cptgw", instance="c:9818", controller="line1"}', values: 0x9}
      - {series: 'cptgw_controller_standby_ready{job="cptgw", instance="c:9818", controller="line1"}', values: 0x9}
    alert_rule_test:
      - {alertname: CptgwControllerDown, eval_time: 4m}
      - alertname: CptgwNoOwner
        eval_time: 4m
        exp_alerts:
          - exp_labels: {job: cptgw, controller: line1, severity: critical}
            exp_annotations:
              summary: No gateway owns a controller.
              description: 'No gateway has the right to write to line1, so its Dest tags keep their last values.'
              runbook: docs/troubleshooting.md#no-owner

  - name: configurations differ for longer than it takes to reload both
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_config_differs{job="cptgw", instance="a:9818", controller="line1"}', values: 0 1 1 0 1x9}
      - {series: 'cptgw_controller_config_differs{job="cptgw", instance="b:9818", controller="line1"}', values: 0 1 1 0 1x9}
    alert_rule_test:
      - {alertname: CptgwConfigurationsDiffer, eval_time: 7m}
      - alertname: CptgwConfigurationsDiffer
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: cptgw, controller: line1, severity: warning}
            exp_annotations:
              summary: Gateways run different configurations.
              description: 'The owner and the standby of line1 have different mappings for it, so a takeover would change what is written.'
              runbook: docs/troubleshooting.md#configurations-differ

  - name: takeovers back and forth
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_takeovers_total{job="cptgw", instance="a:9818", controller="line1"}', values: 0x30 1 1 2x40}
      - {series: 'cptgw_controller_takeovers_total{job="cptgw", instance="b:9818", controller="line1"}', values: 0x31 1 1 2x39}
    alert_rule_test:
      - {alertname: CptgwRepeatedTakeovers, eval_time: 33m}
      - alertname: CptgwRepeatedTakeovers
        eval_time: 36m
        exp_alerts:
          - exp_labels: {job: cptgw, controller: line1, severity: warning}
            exp_annotations:
              summary: A controller keeps changing owner.
              description: 'line1 was taken over 4 times in 30 minutes. Each takeover leaves a gap in writing.'
              runbook: docs/troubleshooting.md#repeated-takeovers
      - {alertname: CptgwRepeatedTakeovers, eval_time: 70m}

  - name: etcd stays away
    interval: 1m
    input_series:
      - {series: 'cptgw_cluster_connected{job="cptgw", instance="a:9818"}', values: 1 0x9}
    alert_rule_test:
      - {alertname: CptgwEtcdUnreachable, eval_time: 4m}
      - alertname: CptgwEtcdUnreachable
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: cptgw, instance: 'a:9818', severity: warning}
            exp_annotations:
              summary: A gateway cannot reach etcd.
              description: 'a:9818 goes on writing and standing by, but does not learn of gateways that join or leave.'
              runbook: docs/troubleshooting.md#etcd-unreachable

  - name: a gateway finds fault with the lease
    interval: 1m
    input_series:
      - {series: 'cptgw_controller_ownership_problem{instance="a:9818", controller="line1"}', values: 0 0 1 1}
    alert_rule_test:
      - {alertname: CptgwOwnershipProblem, eval_time: 2m}
      - alertname: CptgwOwnershipProblem
        eval_time: 3m
        exp_alerts:
          - exp_labels: {instance: 'a:9818', controller: line1, severity: critical}
            exp_annotations:
              summary: The gateways cannot take turns safely.
              description: 'The owner tag or the lease of line1 does not work as it must. The status page at a:9818 tells why.'
              runbook: docs/troubleshooting.md#no-owner
