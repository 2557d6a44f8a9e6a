{{- $monitor := .Values.monitoring.podMonitor }}
{{- if include "shoal.makes" (list . $monitor.enabled "PodMonitor") }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ .Release.Name }}-shards
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shoal.labelsWith" (list . $monitor.labels) | nindent 4 }}
spec:
  namespaceSelector:
    {{- with .Values.watchNamespaces }}
    matchNames: {{ toJson . }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchLabels: {{- include "shoal.shardSelector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: http
      path: /metrics
      interval: {{ $monitor.interval }}
      {{- with $monitor.tlsConfig }}
      tlsConfig: {{- toYaml . | nindent 8 }}
      {{- end }}
      relabelings:
        - {action: replace, targetLabel: job, replacement: shoal}
        - {action: replace, targetLabel: cluster, sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_instance]}
        - {action: replace, targetLabel: shard, sourceLabels: [__meta_kubernetes_pod_label_shoalgraph_io_shard]}
        # The operator notes on each pod that it speaks TLS.
        - action: replace
          targetLabel: __scheme__
          sourceLabels: [__meta_kubernetes_pod_annotation_shoalgraph_io_scheme]
          regex: (https)
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "shoal.name" . }}
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shoal.labelsWith" (list . $monitor.labels) | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "shoal.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
      path: /metrics
      interval: {{ $monitor.interval }}
      # A cluster's series keep the cluster's namespace.
      honorLabels: true
      relabelings:
        - {action: replace, targetLabel: job, replacement: shoal-operator}
{{- end }}
