# SPDX-License-Identifier: GPL-2.0
# Prometheus alert rules for the figures of `wbpace metrics`, which should run every minute or more often.
groups:
  - name: wbpace
    rules:
      - alert: WbpaceNotActive
        expr: wbpace_active == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "wbpace does not pace writes on {{ $labels.instance }}"
          description: "The module is not loaded or not in force. `wbpace check` and `systemctl status wbpace` tell why."

      - alert: WbpaceWatchdogTripped
        expr: wbpace_device_watchdog_tripped == 1
        labels:
          severity: warning
        annotations:
          summary: "The watchdog handed {{ $labels.device }} on {{ $labels.instance }} to the stock code"
          description: "No limit has an effect on it. `wbpace status` tells why, and `wbpace rearm {{ $labels.bdi }}` takes it back."

      # The bound is that of the last call, so it outlasts a stall that no writer follows.
      - alert: WbpaceDeviceStalled
        expr: >-
          wbpace_backlog_bytes > 0
          and ignoring (policy, bound) wbpace_device_info{bound="stalled"}
          and changes(wbpace_written_bytes_total[3m]) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} completes no writes"
          description: "Its writers wait, and {{ $value | humanize1024 }}B are not written. Check the device, its link or its server."

      # Only the adaptive policy reports a stall, and only when it holds a writer. Dirty data is
      # normally written within a minute.
      - alert: WbpaceBacklogNotWritten
        expr: >-
          wbpace_backlog_bytes > 0
          and changes(wbpace_written_bytes_total[3m]) == 0
          unless ignoring (policy, bound) wbpace_device_info{bound="stalled"}
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} has written none of its backlog for 15 minutes"
          description: "{{ $value | humanize1024 }}B are not written. Check the device, and vm.dirty_expire_centisecs."
