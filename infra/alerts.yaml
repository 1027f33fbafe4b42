# Prometheus rules. docs/operations.md gives the scrape jobs that they expect, and what to do when each one fires.
# Every web replica reports the same figures, hence the max() around them.
groups:
  - name: gridbill
    rules:
      - alert: GridbillMetricsMissing
        expr: absent(gridbill_source_up) or max by (source) (gridbill_source_up) == 0
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "The web layer cannot be scraped, or cannot reach a source of its metrics"}
      - alert: GridbillPartitionUnowned
        expr: max by (service, partition) (gridbill_partition_up) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No replica of {{ $labels.service }} answers for partition {{ $labels.partition }}"}
      - alert: GridbillReplicaDisconnected
        expr: gridbill_nats_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A replica of {{ $labels.service }} cannot reach NATS"}
      - alert: GridbillLagging
        expr: max by (service, partition) (gridbill_consumer_lag_seconds) > 900
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.service }} is {{ $value | humanizeDuration }} behind"}
      - alert: GridbillLogCopyMissing
        expr: max(gridbill_log_copies) < max(gridbill_log_copies_wanted)
        for: 15m
        labels: {severity: critical}
        annotations: {summary: "Only {{ $value }} of the log's copies are up to date"}
      - alert: GridbillInboxFilling
        expr: max(gridbill_inbox_full_ratio) > 0.5
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "An inbox is {{ $value | humanizePercentage }} full, and will refuse reads once it is full"}
      - alert: GridbillNoReads
        expr: max(max_over_time(gridbill_reads_total[1h])) == max(max_over_time(gridbill_reads_total[1h] offset 25h))
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "No read has been filed for a day"}
      - alert: GridbillDeadLetters
        expr: max(gridbill_dead_letters) > 0
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "{{ $value }} messages could not be used"}
      - alert: GridbillAccountsHeld
        expr: max(gridbill_held_accounts) > 0
        for: 1d
        labels: {severity: warning}
        annotations: {summary: "{{ $value }} accounts cannot be billed"}
      - alert: GridbillRunOverdue
        expr: time() - max(gridbill_last_run_timestamp_seconds) > 30 * 3600
        for: 1h
        labels: {severity: critical}
        annotations: {summary: "No run that began in the last 30 hours has finished"}

  # These read kube-state-metrics and the kubelet.
  - name: gridbill-kubernetes
    rules:
      - alert: GridbillBackupOverdue
        expr: absent(time() - kube_cronjob_status_last_successful_time{namespace="gridbill", cronjob="backup"} < 30 * 3600)
        for: 1h
        labels: {severity: critical}
        annotations: {summary: "No backup has succeeded in the last 30 hours"}
      - alert: GridbillVolumeFilling
        expr: kubelet_volume_stats_available_bytes{namespace="gridbill"} / kubelet_volume_stats_capacity_bytes < 0.2
        for: 15m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.persistentvolumeclaim }} has {{ $value | humanizePercentage }} free"}
