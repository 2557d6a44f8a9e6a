# The image of the operator, and of every cluster that names none. None is published: the default is what
# `make image` builds, for nodes that it has been loaded into. Otherwise push it, and name it here.
image:
  repository: localhost/shoal
  # The chart's appVersion if empty.
  tag: ""

# For the operator's pods.
imagePullSecrets: []

# Whether this release installs and upgrades the resources' definitions. Uninstalling never removes them.
installDefinitions: true

# The namespaces to watch, or all if empty. With a list, the operator gets a Role in each and no ClusterRole.
watchNamespaces: []

# One pod leads, and the others stand by.
replicas: 1

log:
  # json or text.
  format: json
  # error, warn, info or debug.
  level: info

resources:
  requests:
    cpu: 50m
    memory: 128Mi

nodeSelector: {}
tolerations: []
# If empty, the pods prefer different nodes.
affinity: {}
topologySpreadConstraints: []
priorityClassName: ""

# Any user but root will do.
podSecurityContext:
  runAsNonRoot: true
  seccompProfile:
    type: RuntimeDefault

# On every object of the release but the definitions.
commonLabels: {}
podLabels: {}
podAnnotations: {}

# Allows the operator's pods all that they need, and nothing else.
networkPolicy:
  enabled: true
  # Policies see the API server's own port, not that of the `kubernetes` Service.
  apiServerPorts: [443, 6443, 8443, 16443]
  # Who may scrape the operator, as NetworkPolicy peers. Anyone if empty.
  metricsFrom: []
  extraEgress: []

# `auto` makes an object only where the Prometheus Operator's definition of it is installed.
monitoring:
  podMonitor:
    enabled: auto
    # Those by which your Prometheus selects monitors, such as `release: kube-prometheus-stack`.
    labels: {}
    interval: 30s
    # Shards are scraped over TLS by IP address, which their certificates do not name. No token is sent.
    tlsConfig:
      insecureSkipVerify: true
  alerts:
    enabled: auto
    labels: {}
    # The names of alerts to leave out.
    disabled: []
    backupMaxAgeHours: 26
  dashboard:
    enabled: true
    # Where Grafana's sidecar looks. The release's namespace if empty.
    namespace: ""
    labels:
      grafana_dashboard: "1"
    annotations: {}
