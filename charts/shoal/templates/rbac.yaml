{{- /* All that the operator may do where it watches. Each resource must be a namespaced one.
  `watch` fills its caches, and `list` also confirms what they show before a change. */}}
{{- define "shoal.rules" -}}
- apiGroups: [shoalgraph.io]
  resources: [graphclusters]
  verbs: [get, list, watch]
- apiGroups: [shoalgraph.io]
  resources: [graphplans]
  verbs: [list, watch, create, delete]
- apiGroups: [shoalgraph.io]
  resources: [graphbackups]
  verbs: [get, list, watch, create, delete]
- apiGroups: [shoalgraph.io]
  resources: [graphclusters/status, graphplans/status, graphbackups/status]
  verbs: [patch]
# Backups and restores run as Jobs.
- apiGroups: [batch]
  resources: [jobs]
  verbs: [get, list, watch, create, delete]
- apiGroups: [apps]
  resources: [statefulsets]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [""]
  resources: [services]
  verbs: [get, list, watch, create, patch]
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [get, list, watch, create, patch, delete]
- apiGroups: [networking.k8s.io]
  resources: [networkpolicies]
  verbs: [get, list, watch, create, patch, delete]
# A cluster's tokens and certificates, and the authority that its clients trust. They are read by name, never listed.
- apiGroups: [""]
  resources: [secrets, configmaps]
  verbs: [get, create, update]
# To tell which pods serve and why the others do not, and to restart them one at a time.
- apiGroups: [""]
  resources: [pods]
  verbs: [list, watch, delete]
# To adopt, label and grow volumes, and to free that of a removed shard or replica.
- apiGroups: [""]
  resources: [persistentvolumeclaims]
  verbs: [get, list, watch, patch, delete]
- apiGroups: [events.k8s.io]
  resources: [events]
  verbs: [create]
{{- end }}

{{- /* A role and its binding: for the whole cluster if `namespace` is empty. */}}
{{- define "shoal.grant" }}
{{- $kind := ternary "ClusterRole" "Role" (empty .namespace) }}
{{- range $object := list $kind (print $kind "Binding") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $object }}
metadata:
  name: {{ $.name }}
  {{- with $.namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "shoal.labels" $.root | nindent 4 }}
{{- if eq $object $kind }}
rules: {{- include $.rules $.root | nindent 2 }}
{{- else }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ $.name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "shoal.name" $.root }}
    namespace: {{ quote $.root.Release.Namespace }}
{{- end }}
{{- end }}
{{- end }}

{{- define "shoal.leaseRules" -}}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "shoal.name" . }}]
  verbs: [get, update]
# Kubernetes cannot limit this verb to a name.
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
{{- end }}

{{- $name := include "shoal.name" . }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shoal.labels" . | nindent 4 }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- include "shoal.grant" (dict "root" $ "name" $name "namespace" . "rules" "shoal.rules") }}
{{- end }}
{{- include "shoal.grant" (dict "root" . "name" (print $name "-lease") "namespace" .Release.Namespace "rules" "shoal.leaseRules") }}
