# Generated from k8s-openapi by: make reference
AWSElasticBlockStoreVolumeSource:
  fsType: string
  partition: int32
  readOnly: bool
  volumeID: string
Affinity:
  nodeAffinity: NodeAffinity
  podAffinity: PodAffinity
  podAntiAffinity: PodAntiAffinity
AppArmorProfile:
  localhostProfile: string
  type: string
AzureDiskVolumeSource:
  cachingMode: string
  diskName: string
  diskURI: string
  fsType: string
  kind: string
  readOnly: bool
AzureFileVolumeSource:
  readOnly: bool
  secretName: string
  shareName: string
CSIVolumeSource:
  driver: string
  fsType: string
  nodePublishSecretRef: LocalObjectReference
  readOnly: bool
  volumeAttributes: map[string]string
Capabilities:
  add: '[]string'
  drop: '[]string'
CephFSVolumeSource:
  monitors: '[]string'
  path: string
  readOnly: bool
  secretFile: string
  secretRef: LocalObjectReference
  user: string
CinderVolumeSource:
  fsType: string
  readOnly: bool
  secretRef: LocalObjectReference
  volumeID: string
ClusterTrustBundleProjection:
  labelSelector: LabelSelector
  name: string
  optional: bool
  path: string
  signerName: string
ConfigMapEnvSource:
  name: string
  optional: bool
ConfigMapKeySelector:
  key: string
  name: string
  optional: bool
ConfigMapProjection:
  items: '[]KeyToPath'
  name: string
  optional: bool
ConfigMapVolumeSource:
  defaultMode: int32
  items: '[]KeyToPath'
  name: string
  optional: bool
Container:
  args: '[]string'
  command: '[]string'
  env: '[]EnvVar'
  envFrom: '[]EnvFromSource'
  image: string
  imagePullPolicy: string
  lifecycle: Lifecycle
  livenessProbe: Probe
  name: string
  ports: '[]ContainerPort'
  readinessProbe: Probe
  resizePolicy: '[]ContainerResizePolicy'
  resources: ResourceRequirements
  restartPolicy: string
  securityContext: SecurityContext
  startupProbe: Probe
  stdin: bool
  stdinOnce: bool
  terminationMessagePath: string
  terminationMessagePolicy: string
  tty: bool
  volumeDevices: '[]VolumeDevice'
  volumeMounts: '[]VolumeMount'
  workingDir: string
ContainerPort:
  containerPort: int32
  hostIP: string
  hostPort: int32
  name: string
  protocol: string
ContainerResizePolicy:
  resourceName: string
  restartPolicy: string
DownwardAPIProjection:
  items: '[]DownwardAPIVolumeFile'
DownwardAPIVolumeFile:
  fieldRef: ObjectFieldSelector
  mode: int32
  path: string
  resourceFieldRef: ResourceFieldSelector
DownwardAPIVolumeSource:
  defaultMode: int32
  items: '[]DownwardAPIVolumeFile'
EmptyDirVolumeSource:
  medium: string
  sizeLimit: Quantity
EnvFromSource:
  configMapRef: ConfigMapEnvSource
  prefix: string
  secretRef: SecretEnvSource
EnvVar:
  name: string
  value: string
  valueFrom: EnvVarSource
EnvVarSource:
  configMapKeyRef: ConfigMapKeySelector
  fieldRef: ObjectFieldSelector
  resourceFieldRef: ResourceFieldSelector
  secretKeyRef: SecretKeySelector
EphemeralContainer:
  args: '[]string'
  command: '[]string'
  env: '[]EnvVar'
  envFrom: '[]EnvFromSource'
  image: string
  imagePullPolicy: string
  lifecycle: Lifecycle
  livenessProbe: Probe
  name: string
  ports: '[]ContainerPort'
  readinessProbe: Probe
  resizePolicy: '[]ContainerResizePolicy'
  resources: ResourceRequirements
  restartPolicy: string
  securityContext: SecurityContext
  startupProbe: Probe
  stdin: bool
  stdinOnce: bool
  targetContainerName: string
  terminationMessagePath: string
  terminationMessagePolicy: string
  tty: bool
  volumeDevices: '[]VolumeDevice'
  volumeMounts: '[]VolumeMount'
  workingDir: string
EphemeralVolumeSource:
  volumeClaimTemplate: PersistentVolumeClaimTemplate
ExecAction:
  command: '[]string'
FCVolumeSource:
  fsType: string
  lun: int32
  readOnly: bool
  targetWWNs: '[]string'
  wwids: '[]string'
FlexVolumeSource:
  driver: string
  fsType: string
  options: map[string]string
  readOnly: bool
  secretRef: LocalObjectReference
FlockerVolumeSource:
  datasetName: string
  datasetUUID: string
GCEPersistentDiskVolumeSource:
  fsType: string
  partition: int32
  pdName: string
  readOnly: bool
GRPCAction:
  port: int32
  service: string
GitRepoVolumeSource:
  directory: string
  repository: string
  revision: string
GlusterfsVolumeSource:
  endpoints: string
  path: string
  readOnly: bool
HTTPGetAction:
  host: string
  httpHeaders: '[]HTTPHeader'
  path: string
  port: IntOrString
  scheme: string
HTTPHeader:
  name: string
  value: string
HostAlias:
  hostnames: '[]string'
  ip: string
HostPathVolumeSource:
  path: string
  type: string
IPBlock:
  cidr: string
  except: '[]string'
ISCSIVolumeSource:
  chapAuthDiscovery: bool
  chapAuthSession: bool
  fsType: string
  initiatorName: string
  iqn: string
  iscsiInterface: string
  lun: int32
  portals: '[]string'
  readOnly: bool
  secretRef: LocalObjectReference
  targetPortal: string
ImageVolumeSource:
  pullPolicy: string
  reference: string
KeyToPath:
  key: string
  mode: int32
  path: string
LabelSelector:
  matchExpressions: '[]LabelSelectorRequirement'
  matchLabels: map[string]string
LabelSelectorRequirement:
  key: string
  operator: string
  values: '[]string'
Lifecycle:
  postStart: LifecycleHandler
  preStop: LifecycleHandler
  stopSignal: string
LifecycleHandler:
  exec: ExecAction
  httpGet: HTTPGetAction
  sleep: SleepAction
  tcpSocket: TCPSocketAction
LocalObjectReference:
  name: string
ManagedFieldsEntry:
  apiVersion: string
  fieldsType: string
  fieldsV1: FieldsV1
  manager: string
  operation: string
  subresource: string
  time: Time
NFSVolumeSource:
  path: string
  readOnly: bool
  server: string
NetworkPolicyPeer:
  ipBlock: IPBlock
  namespaceSelector: LabelSelector
  podSelector: LabelSelector
NodeAffinity:
  preferredDuringSchedulingIgnoredDuringExecution: '[]PreferredSchedulingTerm'
  requiredDuringSchedulingIgnoredDuringExecution: NodeSelector
NodeSelector:
  nodeSelectorTerms: '[]NodeSelectorTerm'
NodeSelectorRequirement:
  key: string
  operator: string
  values: '[]string'
NodeSelectorTerm:
  matchExpressions: '[]NodeSelectorRequirement'
  matchFields: '[]NodeSelectorRequirement'
ObjectFieldSelector:
  apiVersion: string
  fieldPath: string
ObjectMeta:
  annotations: map[string]string
  creationTimestamp: Time
  deletionGracePeriodSeconds: int64
  deletionTimestamp: Time
  finalizers: '[]string'
  generateName: string
  generation: int64
  labels: map[string]string
  managedFields: '[]ManagedFieldsEntry'
  name: string
  namespace: string
  ownerReferences: '[]OwnerReference'
  resourceVersion: string
  selfLink: string
  uid: string
OwnerReference:
  apiVersion: string
  blockOwnerDeletion: bool
  controller: bool
  kind: string
  name: string
  uid: string
PersistentVolumeClaimSpec:
  accessModes: '[]string'
  dataSource: TypedLocalObjectReference
  dataSourceRef: TypedObjectReference
  resources: VolumeResourceRequirements
  selector: LabelSelector
  storageClassName: string
  volumeAttributesClassName: string
  volumeMode: string
  volumeName: string
PersistentVolumeClaimTemplate:
  metadata: ObjectMeta
  spec: PersistentVolumeClaimSpec
PersistentVolumeClaimVolumeSource:
  claimName: string
  readOnly: bool
PhotonPersistentDiskVolumeSource:
  fsType: string
  pdID: string
PodAffinity:
  preferredDuringSchedulingIgnoredDuringExecution: '[]WeightedPodAffinityTerm'
  requiredDuringSchedulingIgnoredDuringExecution: '[]PodAffinityTerm'
PodAffinityTerm:
  labelSelector: LabelSelector
  matchLabelKeys: '[]string'
  mismatchLabelKeys: '[]string'
  namespaceSelector: LabelSelector
  namespaces: '[]string'
  topologyKey: string
PodAntiAffinity:
  preferredDuringSchedulingIgnoredDuringExecution: '[]WeightedPodAffinityTerm'
  requiredDuringSchedulingIgnoredDuringExecution: '[]PodAffinityTerm'
PodDNSConfig:
  nameservers: '[]string'
  options: '[]PodDNSConfigOption'
  searches: '[]string'
PodDNSConfigOption:
  name: string
  value: string
PodOS:
  name: string
PodReadinessGate:
  conditionType: string
PodResourceClaim:
  name: string
  resourceClaimName: string
  resourceClaimTemplateName: string
PodSchedulingGate:
  name: string
PodSecurityContext:
  appArmorProfile: AppArmorProfile
  fsGroup: int64
  fsGroupChangePolicy: string
  runAsGroup: int64
  runAsNonRoot: bool
  runAsUser: int64
  seLinuxChangePolicy: string
  seLinuxOptions: SELinuxOptions
  seccompProfile: SeccompProfile
  supplementalGroups: '[]int64'
  supplementalGroupsPolicy: string
  sysctls: '[]Sysctl'
  windowsOptions: WindowsSecurityContextOptions
PodSpec:
  activeDeadlineSeconds: int64
  affinity: Affinity
  automountServiceAccountToken: bool
  containers: '[]Container'
  dnsConfig: PodDNSConfig
  dnsPolicy: string
  enableServiceLinks: bool
  ephemeralContainers: '[]EphemeralContainer'
  hostAliases: '[]HostAlias'
  hostIPC: bool
  hostNetwork: bool
  hostPID: bool
  hostUsers: bool
  hostname: string
  imagePullSecrets: '[]LocalObjectReference'
  initContainers: '[]Container'
  nodeName: string
  nodeSelector: map[string]string
  os: PodOS
  overhead: map[string]Quantity
  preemptionPolicy: string
  priority: int32
  priorityClassName: string
  readinessGates: '[]PodReadinessGate'
  resourceClaims: '[]PodResourceClaim'
  resources: ResourceRequirements
  restartPolicy: string
  runtimeClassName: string
  schedulerName: string
  schedulingGates: '[]PodSchedulingGate'
  securityContext: PodSecurityContext
  serviceAccount: string
  serviceAccountName: string
  setHostnameAsFQDN: bool
  shareProcessNamespace: bool
  subdomain: string
  terminationGracePeriodSeconds: int64
  tolerations: '[]Toleration'
  topologySpreadConstraints: '[]TopologySpreadConstraint'
  volumes: '[]Volume'
PodTemplateSpec:
  metadata: ObjectMeta
  spec: PodSpec
PortworxVolumeSource:
  fsType: string
  readOnly: bool
  volumeID: string
PreferredSchedulingTerm:
  preference: NodeSelectorTerm
  weight: int32
Probe:
  exec: ExecAction
  failureThreshold: int32
  grpc: GRPCAction
  httpGet: HTTPGetAction
  initialDelaySeconds: int32
  periodSeconds: int32
  successThreshold: int32
  tcpSocket: TCPSocketAction
  terminationGracePeriodSeconds: int64
  timeoutSeconds: int32
ProjectedVolumeSource:
  defaultMode: int32
  sources: '[]VolumeProjection'
QuobyteVolumeSource:
  group: string
  readOnly: bool
  registry: string
  tenant: string
  user: string
  volume: string
RBDVolumeSource:
  fsType: string
  image: string
  keyring: string
  monitors: '[]string'
  pool: string
  readOnly: bool
  secretRef: LocalObjectReference
  user: string
ResourceClaim:
  name: string
  request: string
ResourceFieldSelector:
  containerName: string
  divisor: Quantity
  resource: string
ResourceRequirements:
  claims: '[]ResourceClaim'
  limits: map[string]Quantity
  requests: map[string]Quantity
SELinuxOptions:
  level: string
  role: string
  type: string
  user: string
ScaleIOVolumeSource:
  fsType: string
  gateway: string
  protectionDomain: string
  readOnly: bool
  secretRef: LocalObjectReference
  sslEnabled: bool
  storageMode: string
  storagePool: string
  system: string
  volumeName: string
SeccompProfile:
  localhostProfile: string
  type: string
SecretEnvSource:
  name: string
  optional: bool
SecretKeySelector:
  key: string
  name: string
  optional: bool
SecretProjection:
  items: '[]KeyToPath'
  name: string
  optional: bool
SecretVolumeSource:
  defaultMode: int32
  items: '[]KeyToPath'
  optional: bool
  secretName: string
SecurityContext:
  allowPrivilegeEscalation: bool
  appArmorProfile: AppArmorProfile
  capabilities: Capabilities
  privileged: bool
  procMount: string
  readOnlyRootFilesystem: bool
  runAsGroup: int64
  runAsNonRoot: bool
  runAsUser: int64
  seLinuxOptions: SELinuxOptions
  seccompProfile: SeccompProfile
  windowsOptions: WindowsSecurityContextOptions
ServiceAccountTokenProjection:
  audience: string
  expirationSeconds: int64
  path: string
SleepAction:
  seconds: int64
StorageOSVolumeSource:
  fsType: string
  readOnly: bool
  secretRef: LocalObjectReference
  volumeName: string
  volumeNamespace: string
Sysctl:
  name: string
  value: string
TCPSocketAction:
  host: string
  port: IntOrString
Toleration:
  effect: string
  key: string
  operator: string
  tolerationSeconds: int64
  value: string
TopologySpreadConstraint:
  labelSelector: LabelSelector
  matchLabelKeys: '[]string'
  maxSkew: int32
  minDomains: int32
  nodeAffinityPolicy: string
  nodeTaintsPolicy: string
  topologyKey: string
  whenUnsatisfiable: string
TypedLocalObjectReference:
  apiGroup: string
  kind: string
  name: string
TypedObjectReference:
  apiGroup: string
  kind: string
  name: string
  namespace: string
Volume:
  awsElasticBlockStore: AWSElasticBlockStoreVolumeSource
  azureDisk: AzureDiskVolumeSource
  azureFile: AzureFileVolumeSource
  cephfs: CephFSVolumeSource
  cinder: CinderVolumeSource
  configMap: ConfigMapVolumeSource
  csi: CSIVolumeSource
  downwardAPI: DownwardAPIVolumeSource
  emptyDir: EmptyDirVolumeSource
  ephemeral: EphemeralVolumeSource
  fc: FCVolumeSource
  flexVolume: FlexVolumeSource
  flocker: FlockerVolumeSource
  gcePersistentDisk: GCEPersistentDiskVolumeSource
  gitRepo: GitRepoVolumeSource
  glusterfs: GlusterfsVolumeSource
  hostPath: HostPathVolumeSource
  image: ImageVolumeSource
  iscsi: ISCSIVolumeSource
  name: string
  nfs: NFSVolumeSource
  persistentVolumeClaim: PersistentVolumeClaimVolumeSource
  photonPersistentDisk: PhotonPersistentDiskVolumeSource
  portworxVolume: PortworxVolumeSource
  projected: ProjectedVolumeSource
  quobyte: QuobyteVolumeSource
  rbd: RBDVolumeSource
  scaleIO: ScaleIOVolumeSource
  secret: SecretVolumeSource
  storageos: StorageOSVolumeSource
  vsphereVolume: VsphereVirtualDiskVolumeSource
VolumeDevice:
  devicePath: string
  name: string
VolumeMount:
  mountPath: string
  mountPropagation: string
  name: string
  readOnly: bool
  recursiveReadOnly: string
  subPath: string
  subPathExpr: string
VolumeProjection:
  clusterTrustBundle: ClusterTrustBundleProjection
  configMap: ConfigMapProjection
  downwardAPI: DownwardAPIProjection
  secret: SecretProjection
  serviceAccountToken: ServiceAccountTokenProjection
VolumeResourceRequirements:
  limits: map[string]Quantity
  requests: map[string]Quantity
VsphereVirtualDiskVolumeSource:
  fsType: string
  storagePolicyID: string
  storagePolicyName: string
  volumePath: string
WeightedPodAffinityTerm:
  podAffinityTerm: PodAffinityTerm
  weight: int32
WindowsSecurityContextOptions:
  gmsaCredentialSpec: string
  gmsaCredentialSpecName: string
  hostProcess: bool
  runAsUserName: string
