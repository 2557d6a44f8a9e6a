{{- /* A template, because Helm never upgrades what is in a chart's crds/ folder.
  definitions/ is a link to the repository's crds/, and `helm package` stores the files themselves. */}}
{{- if .Values.installDefinitions }}
{{- /* Removing a definition would remove its clusters, so Argo CD is told what Helm is. */}}
{{- $keep := "helm.sh/resource-policy: keep" }}
{{- range $path, $_ := .Files.Glob "definitions/*.yaml" }}
---
{{ $.Files.Get $path | replace $keep (print $keep "\n    argocd.argoproj.io/sync-options: Delete=false,Prune=false") }}
{{- end }}
{{- end }}
