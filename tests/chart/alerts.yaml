# For `promtool test rules`. Series have a sample each minute.
rule_files: [rules.yaml]
evaluation_interval: 1m
tests:
  - name: the log is down only if no shard can use it
    interval: 1m
    input_series:
      - {series: 'shoal_log_up{namespace="team", cluster="down", pod="a"}', values: 1x4 0x9}
      - {series: 'shoal_log_up{namespace="team", cluster="down", pod="b"}', values: 1x4 0x9}
      - {series: 'shoal_log_up{namespace="team", cluster="cut-off", pod="a"}', values: 0x14}
      - {series: 'shoal_log_up{namespace="team", cluster="cut-off", pod="b"}', values: 1x14}
    alert_rule_test:
      - {alertname: ShoalLogDown, eval_time: 6m, exp_alerts: []}
      - alertname: ShoalLogDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: team, cluster: down}
            exp_annotations:
              summary: "No shard of team/down can use the log, so writes fail."
              description: "Describe the pod down-log-0. If it runs, `shoal status` says what is wrong with its data."

  - name: a shard is down if its peers or the operator say so
    interval: 1m
    input_series:
      - {series: 'shoal_shards_down{namespace="team", cluster="peers", pod="a"}', values: 0x4 1x9}
      - {series: 'shoal_cluster_unready_shards{namespace="team", cluster="lone"}', values: 0x4 1x9}
      - {series: 'shoal_shards_down{namespace="team", cluster="well", pod="a"}', values: 0x14}
      - {series: 'shoal_cluster_unready_shards{namespace="team", cluster="well"}', values: 0x14}
    alert_rule_test:
      - {alertname: ShoalShardDown, eval_time: 6m, exp_alerts: []}
      - alertname: ShoalShardDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: team, cluster: peers}
            exp_annotations:
              summary: "team/peers has a shard with no pod that serves."
              description: "The cluster's Available condition names the pods and the cause. Mend that, and keep their volumes."
          - exp_labels: {severity: critical, namespace: team, cluster: lone}
            exp_annotations:
              summary: "team/lone has a shard with no pod that serves."
              description: "The cluster's Available condition names the pods and the cause. Mend that, and keep their volumes."

  - name: writes are refused for longer than a restart
    interval: 1m
    input_series:
      - {series: 'shoal_writes_refused_total{namespace="team", cluster="full", reason="full"}', values: 0+3x20}
      - {series: 'shoal_writes_refused_total{namespace="team", cluster="restarted", reason="unavailable"}', values: 0 0 40x18}
    alert_rule_test:
      - {alertname: ShoalWritesRefused, eval_time: 7m, exp_alerts: []}
      - alertname: ShoalWritesRefused
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: team, cluster: full, reason: full}
            exp_annotations:
              summary: "team/full keeps refusing writes as full."
              description: "Run `shoal status`. If full, add memory, storage or shards; if unavailable, bring back the pod that it names."

  - name: reads are stale for longer than a restart
    interval: 1m
    input_series:
      - {series: 'shoal_stale_reads_total{namespace="team", cluster="stale"}', values: 0+3x20}
      - {series: 'shoal_stale_reads_total{namespace="team", cluster="restarted"}', values: 0 0 40x18}
    alert_rule_test:
      - {alertname: ShoalStaleReads, eval_time: 7m, exp_alerts: []}
      - alertname: ShoalStaleReads
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: team, cluster: stale}
            exp_annotations:
              summary: "team/stale keeps giving answers that may miss recent writes."
              description: "A shard cannot reach the log. Check the pod stale-log-0, and the network between them."

  - name: one pod is cut off from a log that others use
    interval: 1m
    input_series:
      - {series: 'shoal_log_up{namespace="team", cluster="down", pod="a"}', values: 0x14}
      - {series: 'shoal_log_up{namespace="team", cluster="cut-off", pod="b"}', values: 0x14}
      - {series: 'shoal_log_up{namespace="team", cluster="cut-off", pod="c"}', values: 1x14}
    alert_rule_test:
      - {alertname: ShoalLogUnreachable, eval_time: 4m, exp_alerts: []}
      - alertname: ShoalLogUnreachable
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: team, cluster: cut-off, pod: b}
            exp_annotations:
              summary: "team/b cannot use the log, although other pods can, so it refuses reads."
              description: "Run `shoal status`, and check the network between that pod and cut-off-log-0."

  - name: rewrites keep failing, on a shard or on the log
    interval: 1m
    input_series:
      - {series: 'shoal_redis_rewrite_failed{namespace="team", cluster="demo", pod="failing"}', values: 1x14}
      - {series: 'shoal_redis_rewrite_failed{namespace="team", cluster="demo", pod="once"}', values: 1 1 0x12}
      - {series: 'shoal_log_rewrite_failed{namespace="team", cluster="demo", pod="failing"}', values: 1x14}
      - {series: 'shoal_log_rewrite_failed{namespace="team", cluster="demo", pod="once"}', values: 1x14}
      - {series: 'shoal_log_rewrite_failed{namespace="team", cluster="well", pod="a"}', values: 0x14}
    alert_rule_test:
      - {alertname: ShoalRewriteFailing, eval_time: 4m, exp_alerts: []}
      - alertname: ShoalRewriteFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: team, cluster: demo, pod: failing}
            exp_annotations:
              summary: "The Redis of team/failing cannot rewrite its file, which grows until the volume is full."
              description: "Read that Redis's log. A rewrite needs memory to fork, and room on the volume for a second copy of the data."
          - exp_labels: {severity: warning, namespace: team, cluster: demo, pod: demo-log-0}
            exp_annotations:
              summary: "The Redis of team/demo-log-0 cannot rewrite its file, which grows until the volume is full."
              description: "Read that Redis's log. A rewrite needs memory to fork, and room on the volume for a second copy of the data."

  - name: a pod nears the size at which it refuses inserts
    interval: 1m
    input_series:
      - {series: 'shoal_memory_fill_ratio{namespace="team", cluster="demo", pod="full"}', values: 0.9+0x20}
      - {series: 'shoal_memory_fill_ratio{namespace="team", cluster="demo", pod="roomy"}', values: 0.8+0x20}
    alert_rule_test:
      - {alertname: ShoalMemoryNearlyFull, eval_time: 9m, exp_alerts: []}
      - alertname: ShoalMemoryNearlyFull
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: team, cluster: demo, pod: full}
            exp_annotations:
              summary: "team/full has 90% of the data at which it refuses inserts."
              description: "Raise the cluster's memory or spec.shards, lower adaptation.copyBudget, or delete data."

  - name: a volume is nearly full, or too small to rewrite its data
    interval: 1m
    input_series:
      - {series: 'shoal_disk_bytes{namespace="team", cluster="demo", pod="full"}', values: 1000x20}
      - {series: 'shoal_disk_free_bytes{namespace="team", cluster="demo", pod="full"}', values: 100x20}
      - {series: 'shoal_redis_memory_bytes{namespace="team", cluster="demo", pod="full"}', values: 10x20}
      - {series: 'shoal_disk_bytes{namespace="team", cluster="demo", pod="tight"}', values: 1000x20}
      - {series: 'shoal_disk_free_bytes{namespace="team", cluster="demo", pod="tight"}', values: 500x20}
      - {series: 'shoal_redis_memory_bytes{namespace="team", cluster="demo", pod="tight"}', values: 400x20}
      - {series: 'shoal_disk_bytes{namespace="team", cluster="demo", pod="roomy"}', values: 1000x20}
      - {series: 'shoal_disk_free_bytes{namespace="team", cluster="demo", pod="roomy"}', values: 500x20}
      - {series: 'shoal_redis_memory_bytes{namespace="team", cluster="demo", pod="roomy"}', values: 300x20}
    alert_rule_test:
      - {alertname: ShoalDiskNearlyFull, eval_time: 9m, exp_alerts: []}
      - alertname: ShoalDiskNearlyFull
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: team, cluster: demo, pod: full}
            exp_annotations:
              summary: "team/full has 100B of its volume left."
              description: "Raise spec.storage.size or spec.shards, or delete data."
          - exp_labels: {severity: warning, namespace: team, cluster: demo, pod: tight}
            exp_annotations:
              summary: "team/tight has 500B of its volume left."
              description: "Raise spec.storage.size or spec.shards, or delete data."

  - name: the log is half full
    interval: 1m
    input_series:
      - {series: 'shoal_log_bytes{namespace="team", cluster="behind"}', values: 600x20}
      - {series: 'shoal_log_limit_bytes{namespace="team", cluster="behind"}', values: 1000x20}
      - {series: 'shoal_log_bytes{namespace="team", cluster="well"}', values: 400x20}
      - {series: 'shoal_log_limit_bytes{namespace="team", cluster="well"}', values: 1000x20}
    alert_rule_test:
      - {alertname: ShoalLogBacklog, eval_time: 9m, exp_alerts: []}
      - alertname: ShoalLogBacklog
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: team, cluster: behind}
            exp_annotations:
              summary: "The log of team/behind is at 60% of the size that stops writes."
              description: "Find the pod that is behind with `shoal status`. Give it more CPU or a faster disk, or write more slowly."

  - name: a scheduled backup is old, or has never succeeded
    interval: 1m
    input_series:
      - {series: 'shoal_cluster_created_timestamp_seconds{namespace="team", cluster="old"}', values: 0x1700}
      - {series: 'shoal_backup_scheduled{namespace="team", cluster="old"}', values: 1x1700}
      - {series: 'shoal_backup_last_success_timestamp_seconds{namespace="team", cluster="old"}', values: 600x1700}
      - {series: 'shoal_cluster_created_timestamp_seconds{namespace="team", cluster="never"}', values: 0x1700}
      - {series: 'shoal_backup_scheduled{namespace="team", cluster="never"}', values: 1x1700}
      - {series: 'shoal_cluster_created_timestamp_seconds{namespace="team", cluster="fresh"}', values: 0x1700}
      - {series: 'shoal_backup_scheduled{namespace="team", cluster="fresh"}', values: 1x1700}
      - {series: 'shoal_backup_last_success_timestamp_seconds{namespace="team", cluster="fresh"}', values: 86400x1700}
      - {series: 'shoal_cluster_created_timestamp_seconds{namespace="team", cluster="unscheduled"}', values: 0x1700}
      - {series: 'shoal_backup_scheduled{namespace="team", cluster="unscheduled"}', values: 0x1700}
      - {series: 'shoal_backup_last_success_timestamp_seconds{namespace="team", cluster="unscheduled"}', values: 600x1700}
    alert_rule_test:
      - {alertname: ShoalBackupTooOld, eval_time: 26h, exp_alerts: []}
      - alertname: ShoalBackupTooOld
        eval_time: 27h
        exp_alerts:
          - exp_labels: {severity: warning, namespace: team, cluster: old}
            exp_annotations:
              summary: "team/old has had no backup for 26 hours."
              description: "Run `kubectl get graphbackups -n team`, and read why the latest failed."
          - exp_labels: {severity: warning, namespace: team, cluster: never}
            exp_annotations:
              summary: "team/never has had no backup for 26 hours."
              description: "Run `kubectl get graphbackups -n team`, and read why the latest failed."

  - name: a certificate has less than a week left
    interval: 1m
    input_series:
      - {series: 'shoal_certificate_expiry_timestamp_seconds{namespace="team", cluster="demo", certificate="client"}', values: 606600x60}
      - {series: 'shoal_certificate_expiry_timestamp_seconds{namespace="team", cluster="demo", certificate="internal"}', values: 2592000x60}
    alert_rule_test:
      - {alertname: ShoalCertificateExpiring, eval_time: 29m, exp_alerts: []}
      - alertname: ShoalCertificateExpiring
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: team, cluster: demo, certificate: client}
            exp_annotations:
              summary: "The client certificate of team/demo has less than a week left."
              description: "Renew it if it is that of spec.security.tlsSecret. The operator renews all others: read its log."

  - name: a cluster stays unready
    interval: 1m
    input_series:
      - {series: 'shoal_cluster_ready{namespace="team", cluster="stuck"}', values: 0x40}
      - {series: 'shoal_cluster_ready{namespace="team", cluster="started"}', values: 0x10 1x30}
    alert_rule_test:
      - {alertname: ShoalClusterNotReady, eval_time: 29m, exp_alerts: []}
      - alertname: ShoalClusterNotReady
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: team, cluster: stuck}
            exp_annotations:
              summary: "team/stuck has not been ready for half an hour."
              description: "Run `kubectl describe graphcluster stuck -n team`: the Ready condition says why."

  - name: only a standby is left
    interval: 1m
    input_series:
      - {series: 'shoal_operator_leader{pod="a"}', values: 1x15 stale}
      - {series: 'shoal_operator_leader{pod="b"}', values: 0x30}
    alert_rule_test:
      - {alertname: ShoalOperatorDown, eval_time: 15m, exp_alerts: []}
      - alertname: ShoalOperatorDown
        eval_time: 28m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "No Shoal operator leads. Clusters serve, but nothing adapts, scales, renews or backs them up."
              description: "Read the log of the operator's pods. If one leads, check that Prometheus selects the chart's PodMonitors."

  - name: passes or watches keep failing
    interval: 1m
    input_series:
      - {series: 'shoal_reconcile_errors_total{kind="Passes"}', values: 0+1x30}
      - {series: 'shoal_watch_errors_total{kind="Passes"}', values: 0x30}
      - {series: 'shoal_reconcile_errors_total{kind="Watches"}', values: 0x30}
      - {series: 'shoal_watch_errors_total{kind="Watches"}', values: 0+1x30}
      - {series: 'shoal_reconcile_errors_total{kind="Once"}', values: 0 1x29}
      - {series: 'shoal_watch_errors_total{kind="Once"}', values: 0x30}
    alert_rule_test:
      - {alertname: ShoalOperatorFailing, eval_time: 14m, exp_alerts: []}
      - alertname: ShoalOperatorFailing
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: warning, kind: Passes}
            exp_annotations:
              summary: "Shoal's operator keeps failing to watch or to reconcile a Passes."
              description: "Read the operator's log, which names the object and the cause."
          - exp_labels: {severity: warning, kind: Watches}
            exp_annotations:
              summary: "Shoal's operator keeps failing to watch or to reconcile a Watches."
              description: "Read the operator's log, which names the object and the cause."
