# SPDX-License-Identifier: GPL-2.0
# Series with one sample a minute, and the alerts that they must and must not raise.
rule_files:
  - ../../scripts/packaging/wbpace-alerts.yml

tests:
  - name: a module that stays away, and one that is reloaded
    interval: 1m
    input_series:
      - { series: 'wbpace_active{instance="away"}', values: "1 0x10" }
      - { series: 'wbpace_active{instance="reloaded"}', values: "1 1 1 1 1 0 0 1x4" }
    alert_rule_test:
      - { alertname: WbpaceNotActive, eval_time: 5m, exp_alerts: [] }
      - alertname: WbpaceNotActive
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, instance: away }
            exp_annotations:
              summary: "wbpace does not pace writes on away"
              description: "The module is not loaded or not in force. `wbpace check` and `systemctl status wbpace` tell why."

  - name: a trip, until the device is rearmed
    interval: 1m
    input_series:
      - { series: 'wbpace_device_watchdog_tripped{instance="a",bdi="8:16",device="sdb"}', values: "0 1 1 0" }
      - { series: 'wbpace_device_watchdog_tripped{instance="a",bdi="8:0",device="sda"}', values: "0x3" }
    alert_rule_test:
      - alertname: WbpaceWatchdogTripped
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, bdi: "8:16", device: sdb }
            exp_annotations:
              summary: "The watchdog handed sdb on a to the stock code"
              description: "No limit has an effect on it. `wbpace status` tells why, and `wbpace rearm 8:16` takes it back."
      - { alertname: WbpaceWatchdogTripped, eval_time: 3m, exp_alerts: [] }

  - name: a dead server, beside devices whose bound outlasts their stall
    interval: 1m
    input_series:
      - { series: 'wbpace_device_info{instance="a",device="dead",policy="adaptive",bound="stalled"}', values: "1x20" }
      - { series: 'wbpace_backlog_bytes{instance="a",device="dead"}', values: "16777216x20" }
      - { series: 'wbpace_written_bytes_total{instance="a",device="dead"}', values: "4096x20" }
      - { series: 'wbpace_device_info{instance="a",device="drained",policy="adaptive",bound="stalled"}', values: "1x20" }
      - { series: 'wbpace_backlog_bytes{instance="a",device="drained"}', values: "0x20" }
      - { series: 'wbpace_written_bytes_total{instance="a",device="drained"}', values: "4096x20" }
      - { series: 'wbpace_device_info{instance="a",device="draining",policy="adaptive",bound="stalled"}', values: "1x20" }
      - { series: 'wbpace_backlog_bytes{instance="a",device="draining"}', values: "16777216-4096x20" }
      - { series: 'wbpace_written_bytes_total{instance="a",device="draining"}', values: "0+4096x20" }
    alert_rule_test:
      - { alertname: WbpaceDeviceStalled, eval_time: 1m, exp_alerts: [] }
      - alertname: WbpaceDeviceStalled
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a, device: dead }
            exp_annotations:
              summary: "dead on a completes no writes"
              description: "Its writers wait, and 16MiB are not written. Check the device, its link or its server."
      - { alertname: WbpaceBacklogNotWritten, eval_time: 20m, exp_alerts: [] }

  - name: a dead device under the stock code, beside a busy and an idle one
    interval: 1m
    input_series:
      - { series: 'wbpace_device_info{instance="a",device="dead",policy="kernel",bound="none"}', values: "1x20" }
      - { series: 'wbpace_backlog_bytes{instance="a",device="dead"}', values: "16777216x20" }
      - { series: 'wbpace_written_bytes_total{instance="a",device="dead"}', values: "4096x20" }
      - { series: 'wbpace_backlog_bytes{instance="a",device="busy"}', values: "16777216x20" }
      - { series: 'wbpace_written_bytes_total{instance="a",device="busy"}', values: "0+4096x20" }
      - { series: 'wbpace_backlog_bytes{instance="a",device="idle"}', values: "0x20" }
      - { series: 'wbpace_written_bytes_total{instance="a",device="idle"}', values: "4096x20" }
    alert_rule_test:
      - { alertname: WbpaceDeviceStalled, eval_time: 15m, exp_alerts: [] }
      - { alertname: WbpaceBacklogNotWritten, eval_time: 14m, exp_alerts: [] }
      - alertname: WbpaceBacklogNotWritten
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, instance: a, device: dead }
            exp_annotations:
              summary: "dead on a has written none of its backlog for 15 minutes"
              description: "16MiB are not written. Check the device, and vm.dirty_expire_centisecs."
