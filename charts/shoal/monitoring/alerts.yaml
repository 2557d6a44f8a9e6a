# The rules of the PrometheusRule. The chart fills in the age of backups.
- alert: ShoalLogDown
  expr: max by (namespace, cluster) (shoal_log_up) == 0
  for: 2m
  labels: {severity: critical}
  annotations:
    summary: "No shard of {{ $labels.namespace }}/{{ $labels.cluster }} can use the log, so writes fail."
    description: "Describe the pod {{ $labels.cluster }}-log-0. If it runs, `shoal status` says what is wrong with its data."

# The shards tell while the operator is away, and the operator tells when no shard is left.
- alert: ShoalShardDown
  expr: max by (namespace, cluster) (shoal_shards_down > 0 or shoal_cluster_unready_shards > 0)
  for: 2m
  labels: {severity: critical}
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.cluster }} has a shard with no pod that serves."
    description: "The cluster's Available condition names the pods and the cause. Mend that, and keep their volumes."

- alert: ShoalWritesRefused
  expr: sum by (namespace, cluster, reason) (increase(shoal_writes_refused_total[5m])) > 0
  # Longer than the window, so that one restart does not fire it.
  for: 7m
  labels: {severity: warning}
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.cluster }} keeps refusing writes as {{ $labels.reason }}."
    description: "Run `shoal status`. If full, add memory, storage or shards; if unavailable, bring back the pod that it names."

- alert: ShoalLogUnreachable
  expr: max by (namespace, cluster, pod) (shoal_log_up) == 0 and on (namespace, cluster) shoal_log_up == 1
  for: 5m
  labels: {severity: warning}
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.pod }} cannot use the log, although other pods can, so it refuses reads."
    description: "Run `shoal status`, and check the network between that pod and {{ $labels.cluster }}-log-0."

- alert: ShoalStaleReads
  expr: sum by (namespace, cluster) (increase(shoal_stale_reads_total[5m])) > 0
  for: 7m
  labels: {severity: warning}
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.cluster }} keeps giving answers that may miss recent writes."
    description: "A shard cannot reach the log. Check the pod {{ $labels.cluster }}-log-0, and the network between them."

- alert: ShoalMemoryNearlyFull
  expr: max by (namespace, cluster, pod) (shoal_memory_fill_ratio) > 0.85
  for: 10m
  labels: {severity: warning}
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.pod }} has {{ $value | humanizePercentage }} of the data at which it refuses inserts."
    description: "Raise the cluster's memory or spec.shards, lower adaptation.copyBudget, or delete data."

# Redis needs room to write its data a second time, and inserts are refused without it.
- alert: ShoalDiskNearlyFull
  expr: max by (namespace, cluster, pod) (shoal_disk_free_bytes < shoal_disk_bytes * 0.15 or shoal_disk_free_bytes < shoal_redis_memory_bytes * 1.5)
  for: 10m
  labels: {severity: warning}
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.pod }} has {{ $value | humanize1024 }}B of its volume left."
    description: "Raise spec.storage.size or spec.shards, or delete data."

# Every shard pod reports on the log, so those series are folded into one that names the log's pod.
- alert: ShoalRewriteFailing
  expr: >-
    max by (namespace, cluster, pod) (shoal_redis_rewrite_failed
    or label_replace(max by (namespace, cluster) (shoal_log_rewrite_failed), "pod", "$1-log-0", "cluster", "(.*)")) == 1
  for: 5m
  labels: {severity: warning}
  annotations:
    summary: "The Redis of {{ $labels.namespace }}/{{ $labels.pod }} cannot rewrite its file, which grows until the volume is full."
    description: "Read that Redis's log. A rewrite needs memory to fork, and room on the volume for a second copy of the data."

- alert: ShoalLogBacklog
  expr: max by (namespace, cluster) (shoal_log_bytes / shoal_log_limit_bytes) > 0.5
  for: 10m
  labels: {severity: warning}
  annotations:
    summary: "The log of {{ $labels.namespace }}/{{ $labels.cluster }} is at {{ $value | humanizePercentage }} of the size that stops writes."
    description: "Find the pod that is behind with `shoal status`. Give it more CPU or a faster disk, or write more slowly."

# A schedule that has never succeeded counts from the cluster's creation.
- alert: ShoalBackupTooOld
  expr: >-
    time() - max by (namespace, cluster) (shoal_backup_last_success_timestamp_seconds or shoal_cluster_created_timestamp_seconds)
    > BACKUP_MAX_AGE_HOURS * 3600 unless on (namespace, cluster) shoal_backup_scheduled == 0
  for: 10m
  labels: {severity: warning}
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.cluster }} has had no backup for BACKUP_MAX_AGE_HOURS hours."
    description: "Run `kubectl get graphbackups -n {{ $labels.namespace }}`, and read why the latest failed."

- alert: ShoalCertificateExpiring
  expr: min by (namespace, cluster, certificate) (shoal_certificate_expiry_timestamp_seconds) - time() < 7 * 86400
  for: 10m
  labels: {severity: warning}
  annotations:
    summary: "The {{ $labels.certificate }} certificate of {{ $labels.namespace }}/{{ $labels.cluster }} has less than a week left."
    description: "Renew it if it is that of spec.security.tlsSecret. The operator renews all others: read its log."

- alert: ShoalClusterNotReady
  expr: max by (namespace, cluster) (shoal_cluster_ready) == 0
  for: 30m
  labels: {severity: warning}
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.cluster }} has not been ready for half an hour."
    description: "Run `kubectl describe graphcluster {{ $labels.cluster }} -n {{ $labels.namespace }}`: the Ready condition says why."

- alert: ShoalOperatorDown
  expr: absent(shoal_operator_leader == 1)
  for: 10m
  labels: {severity: warning}
  annotations:
    summary: "No Shoal operator leads. Clusters serve, but nothing adapts, scales, renews or backs them up."
    description: "Read the log of the operator's pods. If one leads, check that Prometheus selects the chart's PodMonitors."

- alert: ShoalOperatorFailing
  expr: sum by (kind) (increase(shoal_reconcile_errors_total[5m]) + increase(shoal_watch_errors_total[5m])) > 0
  for: 15m
  labels: {severity: warning}
  annotations:
    summary: "Shoal's operator keeps failing to watch or to reconcile a {{ $labels.kind }}."
    description: "Read the operator's log, which names the object and the cause."
