apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "shoal.name" . }}
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shoal.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  # A new pod stands by until an old one gives up the Lease.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {{- include "shoal.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "shoal.labelsWith" (list . .Values.podLabels) | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "shoal.name" . }}
      enableServiceLinks: false
      containers:
        - name: operator
          image: {{ include "shoal.image" . | quote }}
          command: [shoal-operator]
          args:
            - {{ print "--default-image=" (include "shoal.image" .) | quote }}
            - --lease={{ include "shoal.name" . }}
            - --identity=$(POD_NAME)
            - --log-format={{ .Values.log.format }}
            {{- with .Values.watchNamespaces }}
            - --namespaces={{ join "," . }}
            {{- end }}
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            # Only Shoal's own code may say more than `info`: libraries would print whole objects, Secrets too.
            - name: RUST_LOG
              value: {{ eq .Values.log.level "debug" | ternary "info,shoal=debug" .Values.log.level | quote }}
          ports:
            - {name: metrics, containerPort: 8080}
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 20
            timeoutSeconds: 5
            failureThreshold: 6
          terminationMessagePolicy: FallbackToLogsOnError
          resources: {{- .Values.resources | default dict | toYaml | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
      {{- with .Values.podSecurityContext }}
      securityContext: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" "priorityClassName" }}
      {{- with get $.Values $field }}
      {{ $field }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      {{- if not .Values.affinity }}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {{- include "shoal.selector" . | nindent 20 }}
      {{- end }}
{{- if gt (int .Values.replicas) 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "shoal.name" . }}
  namespace: {{ quote .Release.Namespace }}
  labels: {{- include "shoal.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "shoal.selector" . | nindent 6 }}
{{- end }}
