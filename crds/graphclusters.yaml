# Generated from operator/src/resource by: make reference
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: graphclusters.shoalgraph.io
spec:
  group: shoalgraph.io
  names:
    kind: GraphCluster
    plural: graphclusters
    singular: graphcluster
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Status
      type: string
    - jsonPath: .spec.shards
      name: Shards
      type: integer
    - jsonPath: .status.readyShards
      name: Serving
      type: integer
    - jsonPath: .status.pods
      name: Pods
      type: string
    - jsonPath: .status.quads
      name: Quads
      type: integer
    - jsonPath: .status.locality
      name: Locality
      type: string
    - jsonPath: .status.cutTraversals
      name: Cut
      type: string
    - jsonPath: .status.verticesMoved
      name: Moved
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.adaptation
      name: Adaptation
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A sharded RDF graph database that re-shards itself to follow its queries.
        properties:
          spec:
            description: What the cluster should be.
            properties:
              adaptation:
                default:
                  awapart:
                    cutDistance: 0.75
                    linkage: Average
                  border:
                    reluctance: 1.0
                  copyBudget: 20%
                  extraReplicas: 0
                  interval: 5s
                  judge: true
                  maxImbalance: 1.25
                  metis:
                    commonShare: 0.25
                    groups: 250000
                    partitionings: 5
                  mode: Auto
                  movesPerSecond: 10000
                  proposalLifetime: 15m
                  taper:
                    maxFamily: 2000
                    minGain: 0.02
                    safeIntroversion: 0.8
                  wasp:
                    edgeLogSize: 200000
                    halfLife: 1m
                    hubThreshold: 1000
                    threshold: 10
                description: How the cluster follows its queries.
                properties:
                  awapart:
                    default:
                      cutDistance: 0.75
                      linkage: Average
                    description: The parameters of the AWAPart planner.
                    properties:
                      cutDistance:
                        default: 0.75
                        description: The Jaccard distance up to which clusters merge. From 0 to 1.
                        format: double
                        type: number
                        x-kubernetes-validations:
                        - message: must be from 0 to 1
                          rule: double(self) >= 0.0 && double(self) <= 1.0
                      linkage:
                        default: Average
                        description: Two clusters of queries are as far apart as their nearest members (Single), their farthest (Complete), or on Average.
                        enum:
                        - Single
                        - Complete
                        - Average
                        type: string
                    type: object
                  border:
                    default:
                      reluctance: 1.0
                    description: The parameters of border replication.
                    properties:
                      reluctance:
                        default: 1.0
                        description: The higher it is, the more copies hold only ids. From 0.01 to 100.
                        format: double
                        type: number
                        x-kubernetes-validations:
                        - message: must be from 0.01 to 100
                          rule: double(self) >= 0.01 && double(self) <= 100.0
                    type: object
                  copyBudget:
                    default: 20%
                    description: 'The most that a shard may spend on copies: a share of the bytes it owns (20%) or a quantity (512Mi).'
                    maxLength: 1024
                    nullable: true
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a share such as 20% or a quantity such as 512Mi
                      rule: string(self).matches('^[0-9]+([.][0-9]+)?(%|k|Ki|[MGTP]i?)?$')
                  extraReplicas:
                    default: 0
                    description: The most pods that the loop may add to hot shards.
                    format: uint16
                    maximum: 65535.0
                    minimum: 0.0
                    type: integer
                  interval:
                    default: 5s
                    description: The time between two cycles of the loop, such as 5s or 500ms.
                    maxLength: 1024
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration from 50ms to 1h, in ms, s, m or h
                      rule: self.matches('^([0-9]{1,6}(ms|s|m|h)){1,4}$') && duration(self) >= duration('50ms') && duration(self) <= duration('1h')
                  judge:
                    default: true
                    description: With false, every proposal is carried out and none is reverted. That is for comparing planners, not for production.
                    type: boolean
                  maxBytesPerSecond:
                    description: The most bytes that moves, copies and scaling send in a second, such as 10Mi. At least 1k. By default, no limit.
                    maxLength: 32
                    minimum: 1000.0
                    nullable: true
                    pattern: ^([1-9][0-9]{3,}|[1-9][0-9]*(\.[0-9]+)?(k|Ki|[MGTP]i?)|0\.0{0,2}[1-9][0-9]*[MGTP]i?)$
                    x-kubernetes-int-or-string: true
                  maxImbalance:
                    default: 1.25
                    description: No move takes a shard's owned bytes or its load past this multiple of the mean. From 1 to 2.
                    format: double
                    type: number
                    x-kubernetes-validations:
                    - message: must be from 1 to 2
                      rule: double(self) >= 1.0 && double(self) <= 2.0
                  metis:
                    default:
                      commonShare: 0.25
                      groups: 250000
                      partitionings: 5
                    description: The parameters of the METIS planner, and of its complementary partitionings.
                    properties:
                      commonShare:
                        default: 0.25
                        description: The edges of a predicate with more than this share of all quads weigh only as much as queries use them.
                        format: double
                        type: number
                        x-kubernetes-validations:
                        - message: must be from 0 to 1
                          rule: double(self) >= 0.0 && double(self) <= 1.0
                      groups:
                        default: 250000
                        description: A graph with more vertices is coarsened to at most this many groups. From 1,000 to 500,000.
                        format: uint32
                        minimum: 0.0
                        type: integer
                        x-kubernetes-validations:
                        - message: must be from 1000 to 500000
                          rule: double(self) >= 1000.0 && double(self) <= 500000.0
                      partitionings:
                        default: 5
                        description: The most partitionings, the primary one included. Each further one needs a copyBudget of 100%.
                        format: uint16
                        maximum: 65535.0
                        minimum: 0.0
                        type: integer
                        x-kubernetes-validations:
                        - message: must be from 1 to 16
                          rule: double(self) >= 1.0 && double(self) <= 16.0
                    type: object
                  mode:
                    default: Auto
                    description: |-
                      Auto carries plans out. Recommend proposes them and waits for approval. Disabled only measures,
                      and keeps to the copy budget.
                    enum:
                    - Disabled
                    - Recommend
                    - Auto
                    type: string
                  movesPerSecond:
                    default: 10000
                    description: The most vertices that the loop moves in a second.
                    format: uint32
                    minimum: 0.0
                    type: integer
                    x-kubernetes-validations:
                    - message: must be from 1 to 2147483647
                      rule: double(self) >= 1.0 && double(self) <= 2147483647.0
                  planners:
                    description: 'The planners that may run: some of wasp, sedge, taper, awapart, metis and border. By default, all.'
                    items:
                      enum:
                      - wasp
                      - sedge
                      - taper
                      - awapart
                      - metis
                      - border
                      type: string
                    nullable: true
                    type: array
                  proposalLifetime:
                    default: 15m
                    description: How long a proposed plan waits for approval before it expires.
                    maxLength: 1024
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration from 1s to 168h, in ms, s, m or h
                      rule: self.matches('^([0-9]{1,6}(ms|s|m|h)){1,4}$') && duration(self) >= duration('1s') && duration(self) <= duration('168h')
                  taper:
                    default:
                      maxFamily: 2000
                      minGain: 0.02
                      safeIntroversion: 0.8
                    description: The parameters of the TAPER planner.
                    properties:
                      maxFamily:
                        default: 2000
                        description: The most vertices that move as one.
                        format: uint32
                        minimum: 0.0
                        type: integer
                        x-kubernetes-validations:
                        - message: must be from 1 to 100000
                          rule: double(self) >= 1.0 && double(self) <= 100000.0
                      minGain:
                        default: 0.02
                        description: The share of a family's traversals by which its gain has to exceed its loss.
                        format: double
                        type: number
                        x-kubernetes-validations:
                        - message: must be from 0 to 1
                          rule: double(self) >= 0.0 && double(self) <= 1.0
                      safeIntroversion:
                        default: 0.8
                        description: A vertex is left alone if more than this share of its traversals stay on its shard.
                        format: double
                        type: number
                        x-kubernetes-validations:
                        - message: must be from 0 to 1
                          rule: double(self) >= 0.0 && double(self) <= 1.0
                    type: object
                  wasp:
                    default:
                      edgeLogSize: 200000
                      halfLife: 1m
                      hubThreshold: 1000
                      threshold: 10
                    description: The parameters of the WASP planner.
                    properties:
                      edgeLogSize:
                        default: 200000
                        description: How many of the most recently traversed edges are remembered.
                        format: uint32
                        minimum: 0.0
                        type: integer
                        x-kubernetes-validations:
                        - message: must be from 1 to 1000000
                          rule: double(self) >= 1.0 && double(self) <= 1000000.0
                      halfLife:
                        default: 1m
                        description: The time under load after which a traversal counts half.
                        maxLength: 1024
                        type: string
                        x-kubernetes-validations:
                        - message: must be a duration from 1s to 168h, in ms, s, m or h
                          rule: self.matches('^([0-9]{1,6}(ms|s|m|h)){1,4}$') && duration(self) >= duration('1s') && duration(self) <= duration('168h')
                      hubThreshold:
                        default: 1000
                        description: A vertex's incoming edges of one predicate are spread over the shards once they pass this number.
                        format: uint32
                        minimum: 0.0
                        type: integer
                        x-kubernetes-validations:
                        - message: must be from 1 to 2147483647
                          rule: double(self) >= 1.0 && double(self) <= 2147483647.0
                      threshold:
                        default: 10
                        description: A vertex is considered for a move after this many traversals, and again each time they double.
                        format: uint32
                        minimum: 0.0
                        type: integer
                        x-kubernetes-validations:
                        - message: must be from 1 to 2147483647
                          rule: double(self) >= 1.0 && double(self) <= 2147483647.0
                    type: object
                  windows:
                    description: |-
                      The times at which plans are proposed and carried out. Outside them, a plan that is under way waits.
                      Scaling goes on, and copyBudget is kept. By default, any time.
                    items:
                      description: A stretch of time that recurs each week, by the clocks of one time zone.
                      properties:
                        days:
                          description: 'The days on which it opens: some of Mon, Tue, Wed, Thu, Fri, Sat and Sun. By default, all.'
                          items:
                            enum:
                            - Mon
                            - Tue
                            - Wed
                            - Thu
                            - Fri
                            - Sat
                            - Sun
                            type: string
                          maxItems: 7
                          type: array
                        end:
                          description: When it closes, from "00:00" to "24:00". A time before start is on the next day. It must differ from start.
                          maxLength: 5
                          pattern: ^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$
                          type: string
                        start:
                          description: When it opens, from "00:00" to "23:59".
                          maxLength: 5
                          pattern: ^([01][0-9]|2[0-3]):[0-5][0-9]$
                          type: string
                        timeZone:
                          default: UTC
                          description: A name from the IANA time zone database, such as Europe/Berlin. By default, UTC.
                          maxLength: 64
                          pattern: ^[A-Z][A-Za-z0-9_+-]*(/[A-Z][A-Za-z0-9_+-]*){0,2}$
                          type: string
                      required:
                      - end
                      - start
                      type: object
                      x-kubernetes-validations:
                      - message: must not end when it starts
                        rule: self.start != self.end
                    maxItems: 32
                    type: array
                type: object
              affinity:
                description: |-
                  The pods' affinities. A `podAntiAffinity` replaces the default one, which prefers different nodes and zones
                  for the replicas of a shard.
                nullable: true
                properties:
                  nodeAffinity:
                    description: Describes node affinity scheduling rules for the pod.
                    properties:
                      preferredDuringSchedulingIgnoredDuringExecution:
                        description: The scheduler will prefer to schedule pods to nodes that satisfy the affinity expressions specified by this field, but it may choose a node that violates one or more of the expressions. The node that is most preferred is the one with the greatest sum of weights, i.e. for each node that meets all of the scheduling requirements (resource request, requiredDuringScheduling affinity expressions, etc.), compute a sum by iterating through the elements of this field and adding "weight" to the sum if the node matches the corresponding matchExpressions; the node(s) with the highest sum are the most preferred.
                        items:
                          description: An empty preferred scheduling term matches all objects with implicit weight 0 (i.e. it's a no-op). A null preferred scheduling term matches no objects (i.e. is also a no-op).
                          properties:
                            preference:
                              description: A node selector term, associated with the corresponding weight.
                              properties:
                                matchExpressions:
                                  description: A list of node selector requirements by node's labels.
                                  items:
                                    description: A node selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                    properties:
                                      key:
                                        description: The label key that the selector applies to.
                                        type: string
                                      operator:
                                        description: Represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists, DoesNotExist. Gt, and Lt.
                                        type: string
                                      values:
                                        description: An array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. If the operator is Gt or Lt, the values array must have a single element, which will be interpreted as an integer. This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                matchFields:
                                  description: A list of node selector requirements by node's fields.
                                  items:
                                    description: A node selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                    properties:
                                      key:
                                        description: The label key that the selector applies to.
                                        type: string
                                      operator:
                                        description: Represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists, DoesNotExist. Gt, and Lt.
                                        type: string
                                      values:
                                        description: An array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. If the operator is Gt or Lt, the values array must have a single element, which will be interpreted as an integer. This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                              type: object
                            weight:
                              description: Weight associated with matching the corresponding nodeSelectorTerm, in the range 1-100.
                              format: int32
                              type: integer
                          required:
                          - preference
                          - weight
                          type: object
                        type: array
                      requiredDuringSchedulingIgnoredDuringExecution:
                        description: If the affinity requirements specified by this field are not met at scheduling time, the pod will not be scheduled onto the node. If the affinity requirements specified by this field cease to be met at some point during pod execution (e.g. due to an update), the system may or may not try to eventually evict the pod from its node.
                        properties:
                          nodeSelectorTerms:
                            description: Required. A list of node selector terms. The terms are ORed.
                            items:
                              description: A null or empty node selector term matches no objects. The requirements of them are ANDed. The TopologySelectorTerm type implements a subset of the NodeSelectorTerm.
                              properties:
                                matchExpressions:
                                  description: A list of node selector requirements by node's labels.
                                  items:
                                    description: A node selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                    properties:
                                      key:
                                        description: The label key that the selector applies to.
                                        type: string
                                      operator:
                                        description: Represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists, DoesNotExist. Gt, and Lt.
                                        type: string
                                      values:
                                        description: An array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. If the operator is Gt or Lt, the values array must have a single element, which will be interpreted as an integer. This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                matchFields:
                                  description: A list of node selector requirements by node's fields.
                                  items:
                                    description: A node selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                    properties:
                                      key:
                                        description: The label key that the selector applies to.
                                        type: string
                                      operator:
                                        description: Represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists, DoesNotExist. Gt, and Lt.
                                        type: string
                                      values:
                                        description: An array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. If the operator is Gt or Lt, the values array must have a single element, which will be interpreted as an integer. This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                              type: object
                            type: array
                        required:
                        - nodeSelectorTerms
                        type: object
                    type: object
                  podAffinity:
                    description: Describes pod affinity scheduling rules (e.g. co-locate this pod in the same node, zone, etc. as some other pod(s)).
                    properties:
                      preferredDuringSchedulingIgnoredDuringExecution:
                        description: The scheduler will prefer to schedule pods to nodes that satisfy the affinity expressions specified by this field, but it may choose a node that violates one or more of the expressions. The node that is most preferred is the one with the greatest sum of weights, i.e. for each node that meets all of the scheduling requirements (resource request, requiredDuringScheduling affinity expressions, etc.), compute a sum by iterating through the elements of this field and adding "weight" to the sum if the node has pods which matches the corresponding podAffinityTerm; the node(s) with the highest sum are the most preferred.
                        items:
                          description: The weights of all of the matched WeightedPodAffinityTerm fields are added per-node to find the most preferred node(s)
                          properties:
                            podAffinityTerm:
                              description: Required. A pod affinity term, associated with the corresponding weight.
                              properties:
                                labelSelector:
                                  description: A label query over a set of resources, in this case pods. If it's null, this PodAffinityTerm matches with no Pods.
                                  properties:
                                    matchExpressions:
                                      description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                                      items:
                                        description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                        properties:
                                          key:
                                            description: key is the label key that the selector applies to.
                                            type: string
                                          operator:
                                            description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                            type: string
                                          values:
                                            description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                    matchLabels:
                                      additionalProperties:
                                        type: string
                                      description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                                      type: object
                                  type: object
                                matchLabelKeys:
                                  description: MatchLabelKeys is a set of pod label keys to select which pods will be taken into consideration. The keys are used to lookup values from the incoming pod labels, those key-value labels are merged with `labelSelector` as `key in (value)` to select the group of existing pods which pods will be taken into consideration for the incoming pod's pod (anti) affinity. Keys that don't exist in the incoming pod labels will be ignored. The default value is empty. The same key is forbidden to exist in both matchLabelKeys and labelSelector. Also, matchLabelKeys cannot be set when labelSelector isn't set.
                                  items:
                                    type: string
                                  type: array
                                mismatchLabelKeys:
                                  description: MismatchLabelKeys is a set of pod label keys to select which pods will be taken into consideration. The keys are used to lookup values from the incoming pod labels, those key-value labels are merged with `labelSelector` as `key notin (value)` to select the group of existing pods which pods will be taken into consideration for the incoming pod's pod (anti) affinity. Keys that don't exist in the incoming pod labels will be ignored. The default value is empty. The same key is forbidden to exist in both mismatchLabelKeys and labelSelector. Also, mismatchLabelKeys cannot be set when labelSelector isn't set.
                                  items:
                                    type: string
                                  type: array
                                namespaceSelector:
                                  description: A label query over the set of namespaces that the term applies to. The term is applied to the union of the namespaces selected by this field and the ones listed in the namespaces field. null selector and null or empty namespaces list means "this pod's namespace". An empty selector ({}) matches all namespaces.
                                  properties:
                                    matchExpressions:
                                      description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                                      items:
                                        description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                        properties:
                                          key:
                                            description: key is the label key that the selector applies to.
                                            type: string
                                          operator:
                                            description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                            type: string
                                          values:
                                            description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                    matchLabels:
                                      additionalProperties:
                                        type: string
                                      description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                                      type: object
                                  type: object
                                namespaces:
                                  description: namespaces specifies a static list of namespace names that the term applies to. The term is applied to the union of the namespaces listed in this field and the ones selected by namespaceSelector. null or empty namespaces list and null namespaceSelector means "this pod's namespace".
                                  items:
                                    type: string
                                  type: array
                                topologyKey:
                                  description: This pod should be co-located (affinity) or not co-located (anti-affinity) with the pods matching the labelSelector in the specified namespaces, where co-located is defined as running on a node whose value of the label with key topologyKey matches that of any node on which any of the selected pods is running. Empty topologyKey is not allowed.
                                  type: string
                              required:
                              - topologyKey
                              type: object
                            weight:
                              description: weight associated with matching the corresponding podAffinityTerm, in the range 1-100.
                              format: int32
                              type: integer
                          required:
                          - podAffinityTerm
                          - weight
                          type: object
                        type: array
                      requiredDuringSchedulingIgnoredDuringExecution:
                        description: If the affinity requirements specified by this field are not met at scheduling time, the pod will not be scheduled onto the node. If the affinity requirements specified by this field cease to be met at some point during pod execution (e.g. due to a pod label update), the system may or may not try to eventually evict the pod from its node. When there are multiple elements, the lists of nodes corresponding to each podAffinityTerm are intersected, i.e. all terms must be satisfied.
                        items:
                          description: Defines a set of pods (namely those matching the labelSelector relative to the given namespace(s)) that this pod should be co-located (affinity) or not co-located (anti-affinity) with, where co-located is defined as running on a node whose value of the label with key <topologyKey> matches that of any node on which a pod of the set of pods is running
                          properties:
                            labelSelector:
                              description: A label query over a set of resources, in this case pods. If it's null, this PodAffinityTerm matches with no Pods.
                              properties:
                                matchExpressions:
                                  description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                                  items:
                                    description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                    properties:
                                      key:
                                        description: key is the label key that the selector applies to.
                                        type: string
                                      operator:
                                        description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                        type: string
                                      values:
                                        description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                matchLabels:
                                  additionalProperties:
                                    type: string
                                  description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                                  type: object
                              type: object
                            matchLabelKeys:
                              description: MatchLabelKeys is a set of pod label keys to select which pods will be taken into consideration. The keys are used to lookup values from the incoming pod labels, those key-value labels are merged with `labelSelector` as `key in (value)` to select the group of existing pods which pods will be taken into consideration for the incoming pod's pod (anti) affinity. Keys that don't exist in the incoming pod labels will be ignored. The default value is empty. The same key is forbidden to exist in both matchLabelKeys and labelSelector. Also, matchLabelKeys cannot be set when labelSelector isn't set.
                              items:
                                type: string
                              type: array
                            mismatchLabelKeys:
                              description: MismatchLabelKeys is a set of pod label keys to select which pods will be taken into consideration. The keys are used to lookup values from the incoming pod labels, those key-value labels are merged with `labelSelector` as `key notin (value)` to select the group of existing pods which pods will be taken into consideration for the incoming pod's pod (anti) affinity. Keys that don't exist in the incoming pod labels will be ignored. The default value is empty. The same key is forbidden to exist in both mismatchLabelKeys and labelSelector. Also, mismatchLabelKeys cannot be set when labelSelector isn't set.
                              items:
                                type: string
                              type: array
                            namespaceSelector:
                              description: A label query over the set of namespaces that the term applies to. The term is applied to the union of the namespaces selected by this field and the ones listed in the namespaces field. null selector and null or empty namespaces list means "this pod's namespace". An empty selector ({}) matches all namespaces.
                              properties:
                                matchExpressions:
                                  description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                                  items:
                                    description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                    properties:
                                      key:
                                        description: key is the label key that the selector applies to.
                                        type: string
                                      operator:
                                        description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                        type: string
                                      values:
                                        description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                matchLabels:
                                  additionalProperties:
                                    type: string
                                  description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                                  type: object
                              type: object
                            namespaces:
                              description: namespaces specifies a static list of namespace names that the term applies to. The term is applied to the union of the namespaces listed in this field and the ones selected by namespaceSelector. null or empty namespaces list and null namespaceSelector means "this pod's namespace".
                              items:
                                type: string
                              type: array
                            topologyKey:
                              description: This pod should be co-located (affinity) or not co-located (anti-affinity) with the pods matching the labelSelector in the specified namespaces, where co-located is defined as running on a node whose value of the label with key topologyKey matches that of any node on which any of the selected pods is running. Empty topologyKey is not allowed.
                              type: string
                          required:
                          - topologyKey
                          type: object
                        type: array
                    type: object
                  podAntiAffinity:
                    description: Describes pod anti-affinity scheduling rules (e.g. avoid putting this pod in the same node, zone, etc. as some other pod(s)).
                    properties:
                      preferredDuringSchedulingIgnoredDuringExecution:
                        description: The scheduler will prefer to schedule pods to nodes that satisfy the anti-affinity expressions specified by this field, but it may choose a node that violates one or more of the expressions. The node that is most preferred is the one with the greatest sum of weights, i.e. for each node that meets all of the scheduling requirements (resource request, requiredDuringScheduling anti-affinity expressions, etc.), compute a sum by iterating through the elements of this field and adding "weight" to the sum if the node has pods which matches the corresponding podAffinityTerm; the node(s) with the highest sum are the most preferred.
                        items:
                          description: The weights of all of the matched WeightedPodAffinityTerm fields are added per-node to find the most preferred node(s)
                          properties:
                            podAffinityTerm:
                              description: Required. A pod affinity term, associated with the corresponding weight.
                              properties:
                                labelSelector:
                                  description: A label query over a set of resources, in this case pods. If it's null, this PodAffinityTerm matches with no Pods.
                                  properties:
                                    matchExpressions:
                                      description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                                      items:
                                        description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                        properties:
                                          key:
                                            description: key is the label key that the selector applies to.
                                            type: string
                                          operator:
                                            description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                            type: string
                                          values:
                                            description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                    matchLabels:
                                      additionalProperties:
                                        type: string
                                      description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                                      type: object
                                  type: object
                                matchLabelKeys:
                                  description: MatchLabelKeys is a set of pod label keys to select which pods will be taken into consideration. The keys are used to lookup values from the incoming pod labels, those key-value labels are merged with `labelSelector` as `key in (value)` to select the group of existing pods which pods will be taken into consideration for the incoming pod's pod (anti) affinity. Keys that don't exist in the incoming pod labels will be ignored. The default value is empty. The same key is forbidden to exist in both matchLabelKeys and labelSelector. Also, matchLabelKeys cannot be set when labelSelector isn't set.
                                  items:
                                    type: string
                                  type: array
                                mismatchLabelKeys:
                                  description: MismatchLabelKeys is a set of pod label keys to select which pods will be taken into consideration. The keys are used to lookup values from the incoming pod labels, those key-value labels are merged with `labelSelector` as `key notin (value)` to select the group of existing pods which pods will be taken into consideration for the incoming pod's pod (anti) affinity. Keys that don't exist in the incoming pod labels will be ignored. The default value is empty. The same key is forbidden to exist in both mismatchLabelKeys and labelSelector. Also, mismatchLabelKeys cannot be set when labelSelector isn't set.
                                  items:
                                    type: string
                                  type: array
                                namespaceSelector:
                                  description: A label query over the set of namespaces that the term applies to. The term is applied to the union of the namespaces selected by this field and the ones listed in the namespaces field. null selector and null or empty namespaces list means "this pod's namespace". An empty selector ({}) matches all namespaces.
                                  properties:
                                    matchExpressions:
                                      description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                                      items:
                                        description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                        properties:
                                          key:
                                            description: key is the label key that the selector applies to.
                                            type: string
                                          operator:
                                            description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                            type: string
                                          values:
                                            description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                            items:
                                              type: string
                                            type: array
                                        required:
                                        - key
                                        - operator
                                        type: object
                                      type: array
                                    matchLabels:
                                      additionalProperties:
                                        type: string
                                      description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                                      type: object
                                  type: object
                                namespaces:
                                  description: namespaces specifies a static list of namespace names that the term applies to. The term is applied to the union of the namespaces listed in this field and the ones selected by namespaceSelector. null or empty namespaces list and null namespaceSelector means "this pod's namespace".
                                  items:
                                    type: string
                                  type: array
                                topologyKey:
                                  description: This pod should be co-located (affinity) or not co-located (anti-affinity) with the pods matching the labelSelector in the specified namespaces, where co-located is defined as running on a node whose value of the label with key topologyKey matches that of any node on which any of the selected pods is running. Empty topologyKey is not allowed.
                                  type: string
                              required:
                              - topologyKey
                              type: object
                            weight:
                              description: weight associated with matching the corresponding podAffinityTerm, in the range 1-100.
                              format: int32
                              type: integer
                          required:
                          - podAffinityTerm
                          - weight
                          type: object
                        type: array
                      requiredDuringSchedulingIgnoredDuringExecution:
                        description: If the anti-affinity requirements specified by this field are not met at scheduling time, the pod will not be scheduled onto the node. If the anti-affinity requirements specified by this field cease to be met at some point during pod execution (e.g. due to a pod label update), the system may or may not try to eventually evict the pod from its node. When there are multiple elements, the lists of nodes corresponding to each podAffinityTerm are intersected, i.e. all terms must be satisfied.
                        items:
                          description: Defines a set of pods (namely those matching the labelSelector relative to the given namespace(s)) that this pod should be co-located (affinity) or not co-located (anti-affinity) with, where co-located is defined as running on a node whose value of the label with key <topologyKey> matches that of any node on which a pod of the set of pods is running
                          properties:
                            labelSelector:
                              description: A label query over a set of resources, in this case pods. If it's null, this PodAffinityTerm matches with no Pods.
                              properties:
                                matchExpressions:
                                  description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                                  items:
                                    description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                    properties:
                                      key:
                                        description: key is the label key that the selector applies to.
                                        type: string
                                      operator:
                                        description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                        type: string
                                      values:
                                        description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                matchLabels:
                                  additionalProperties:
                                    type: string
                                  description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                                  type: object
                              type: object
                            matchLabelKeys:
                              description: MatchLabelKeys is a set of pod label keys to select which pods will be taken into consideration. The keys are used to lookup values from the incoming pod labels, those key-value labels are merged with `labelSelector` as `key in (value)` to select the group of existing pods which pods will be taken into consideration for the incoming pod's pod (anti) affinity. Keys that don't exist in the incoming pod labels will be ignored. The default value is empty. The same key is forbidden to exist in both matchLabelKeys and labelSelector. Also, matchLabelKeys cannot be set when labelSelector isn't set.
                              items:
                                type: string
                              type: array
                            mismatchLabelKeys:
                              description: MismatchLabelKeys is a set of pod label keys to select which pods will be taken into consideration. The keys are used to lookup values from the incoming pod labels, those key-value labels are merged with `labelSelector` as `key notin (value)` to select the group of existing pods which pods will be taken into consideration for the incoming pod's pod (anti) affinity. Keys that don't exist in the incoming pod labels will be ignored. The default value is empty. The same key is forbidden to exist in both mismatchLabelKeys and labelSelector. Also, mismatchLabelKeys cannot be set when labelSelector isn't set.
                              items:
                                type: string
                              type: array
                            namespaceSelector:
                              description: A label query over the set of namespaces that the term applies to. The term is applied to the union of the namespaces selected by this field and the ones listed in the namespaces field. null selector and null or empty namespaces list means "this pod's namespace". An empty selector ({}) matches all namespaces.
                              properties:
                                matchExpressions:
                                  description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                                  items:
                                    description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                    properties:
                                      key:
                                        description: key is the label key that the selector applies to.
                                        type: string
                                      operator:
                                        description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                        type: string
                                      values:
                                        description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                        items:
                                          type: string
                                        type: array
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                matchLabels:
                                  additionalProperties:
                                    type: string
                                  description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                                  type: object
                              type: object
                            namespaces:
                              description: namespaces specifies a static list of namespace names that the term applies to. The term is applied to the union of the namespaces listed in this field and the ones selected by namespaceSelector. null or empty namespaces list and null namespaceSelector means "this pod's namespace".
                              items:
                                type: string
                              type: array
                            topologyKey:
                              description: This pod should be co-located (affinity) or not co-located (anti-affinity) with the pods matching the labelSelector in the specified namespaces, where co-located is defined as running on a node whose value of the label with key topologyKey matches that of any node on which any of the selected pods is running. Empty topologyKey is not allowed.
                              type: string
                          required:
                          - topologyKey
                          type: object
                        type: array
                    type: object
                type: object
              annotations:
                additionalProperties:
                  type: string
                description: Annotations for everything that the cluster is made of.
                maxProperties: 64
                type: object
                x-kubernetes-validations:
                - message: has a key that is not NAME or DOMAIN/NAME
                  rule: self.all(key, key.matches('^([a-z0-9][-a-z0-9.]{0,252}/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$'))
                - message: must not have the operator's own keys, nor those by which GitOps tools track and prune objects
                  rule: self.all(key, !key.matches('^(app[.]kubernetes[.]io/(name|instance|component|managed-by)$|shoalgraph[.]io/|argocd[.]argoproj[.]io/(instance|tracking-id)$|(kustomize|helm)[.]toolkit[.]fluxcd[.]io/name|meta[.]helm[.]sh/|applyset[.]kubernetes[.]io/)'))
              backup:
                description: Where backups go, and when they are taken.
                nullable: true
                properties:
                  destination:
                    description: Where each backup gets a folder of its name.
                    properties:
                      s3:
                        description: A bucket of S3, or of a server that is compatible with it.
                        nullable: true
                        properties:
                          credentialsSecret:
                            description: The Secret with the keys `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`, and perhaps `AWS_SESSION_TOKEN`.
                            maxLength: 253
                            minLength: 1
                            nullable: true
                            type: string
                          endpoint:
                            description: The server, such as `https://s3.example.org`. Without it, Amazon's for the region.
                            maxLength: 512
                            nullable: true
                            type: string
                            x-kubernetes-validations:
                            - message: must be a URL such as https://s3.example.org, without credentials
                              rule: self.matches('^https?://[^/@?#$ ]+(/[-_./A-Za-z0-9]*)?$')
                          region:
                            description: The bucket's region.
                            maxLength: 64
                            nullable: true
                            type: string
                            x-kubernetes-validations:
                            - message: must be a name such as eu-west-1
                              rule: self.matches('^[-_.A-Za-z0-9]+$')
                          url:
                            description: 'The bucket, which has to exist, and perhaps a prefix: `s3://BUCKET/PREFIX`.'
                            maxLength: 512
                            type: string
                            x-kubernetes-validations:
                            - message: must be s3://BUCKET/PREFIX, of letters, digits, hyphens, underscores and dots
                              rule: self.matches('^s3://[-_.A-Za-z0-9]+(/[-_A-Za-z0-9][-_.=A-Za-z0-9]*)*/?$')
                          virtualHosted:
                            description: Whether the bucket's name goes in front of the server's, as in `https://BUCKET.s3.example.org`.
                            nullable: true
                            type: boolean
                          workloadIdentity:
                            description: 'In place of `credentialsSecret`: the Jobs get temporary keys for a service account.'
                            nullable: true
                            properties:
                              audience:
                                description: The token's audience. By default, `sts.amazonaws.com`.
                                maxLength: 253
                                minLength: 1
                                nullable: true
                                type: string
                              roleArn:
                                description: |-
                                  The role that the account's token is exchanged for. Without it, the platform has to give the pod its token and
                                  variables, as EKS does for an annotated account and for Pod Identity.
                                maxLength: 2048
                                nullable: true
                                type: string
                                x-kubernetes-validations:
                                - message: must be an ARN such as arn:aws:iam::123456789012:role/backups
                                  rule: self.matches('^arn:[-_+=,.@:/A-Za-z0-9]+$')
                              serviceAccountName:
                                description: The ServiceAccount that the Jobs run as. It has to exist.
                                maxLength: 253
                                minLength: 1
                                type: string
                              stsEndpoint:
                                description: The server that exchanges the token. Without it, Amazon's for the region.
                                maxLength: 512
                                nullable: true
                                type: string
                                x-kubernetes-validations:
                                - message: must be a URL such as https://sts.example.org, without credentials
                                  rule: self.matches('^https?://[^/@?#$ ]+(/[-_./A-Za-z0-9]*)?$')
                            required:
                            - serviceAccountName
                            type: object
                            x-kubernetes-validations:
                            - message: audience and stsEndpoint need roleArn
                              rule: has(self.roleArn) || !(has(self.audience) || has(self.stsEndpoint))
                        required:
                        - url
                        type: object
                        x-kubernetes-validations:
                        - message: needs an endpoint or a region
                          rule: has(self.endpoint) || has(self.region)
                        - message: must have either credentialsSecret or workloadIdentity
                          rule: has(self.credentialsSecret) != has(self.workloadIdentity)
                        - message: needs a region or workloadIdentity.stsEndpoint
                          rule: has(self.region) || !has(self.workloadIdentity) || !has(self.workloadIdentity.roleArn) || has(self.workloadIdentity.stsEndpoint)
                      volume:
                        description: A volume, which Jobs mount while they run.
                        nullable: true
                        properties:
                          claimName:
                            description: A PersistentVolumeClaim that exists. The operator never makes or deletes it.
                            maxLength: 253
                            minLength: 1
                            type: string
                            x-kubernetes-validations:
                            - message: must not be a cluster's own volume, which goes with its shard
                              rule: '!self.matches(''^data-.*-(log|shard-[0-9]+)-[0-9]+$'')'
                          path:
                            description: A folder on the volume. By default, its root.
                            maxLength: 512
                            nullable: true
                            type: string
                            x-kubernetes-validations:
                            - message: must be a relative path of letters, digits, hyphens, underscores and dots
                              rule: self.matches('^[-_A-Za-z0-9][-_.A-Za-z0-9]*(/[-_A-Za-z0-9][-_.A-Za-z0-9]*)*$')
                        required:
                        - claimName
                        type: object
                    type: object
                    x-kubernetes-validations:
                    - message: must have either s3 or volume
                      rule: has(self.s3) != has(self.volume)
                  keep:
                    default: 7
                    description: How many of the completed scheduled backups stay. Older ones are deleted once a new one has been read back whole.
                    format: uint16
                    maximum: 65535.0
                    minimum: 0.0
                    type: integer
                    x-kubernetes-validations:
                    - message: must be from 1 to 1000
                      rule: self >= 1 && self <= 1000
                  schedule:
                    description: |-
                      When to take a backup: the five fields of cron, such as `0 3 * * *`, or `@hourly`, `@daily`, `@weekly` or
                      `@monthly`. Without it, only the GraphBackups that users make are taken.
                    maxLength: 256
                    nullable: true
                    type: string
                    x-kubernetes-validations:
                    - message: must have the five fields of cron, such as 0 3 * * *
                      rule: self.matches('^(@(hourly|daily|weekly|monthly)|[-*,/0-9]+( +[-*,/#?0-9A-Za-z]+){4})$')
                    - message: must have minutes from 0 to 59 and hours from 0 to 23
                      rule: '!self.matches(''^([^ ]*[-,/])?([6-9][0-9]|[0-9]{3})|^[^ ]+ +([^ ]*[-,])?(2[4-9]|[3-9][0-9]|[0-9]{3})'')'
                  timeZone:
                    default: UTC
                    description: The time zone of the schedule, such as Europe/Berlin.
                    type: string
                required:
                - destination
                type: object
              image:
                description: The image of the cluster's pods. By default it is the operator's own, and follows its upgrades.
                maxLength: 1024
                nullable: true
                type: string
                x-kubernetes-validations:
                - message: must be the name of an image, without spaces
                  rule: self.matches('^\\S+$')
              imagePullPolicy:
                description: When nodes pull the image.
                enum:
                - Always
                - IfNotPresent
                - Never
                - null
                nullable: true
                type: string
              imagePullSecrets:
                description: The Secrets with which nodes pull the image.
                items:
                  description: LocalObjectReference contains enough information to let you locate the referenced object inside the same namespace.
                  properties:
                    name:
                      description: 'Name of the referent. This field is effectively required, but due to backwards compatibility is allowed to be empty. Instances of this type with an empty value here are almost certainly wrong. More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names'
                      type: string
                  required:
                  - name
                  type: object
                type: array
              labels:
                additionalProperties:
                  maxLength: 1024
                  type: string
                  x-kubernetes-validations:
                  - message: must be at most 63 letters, digits, hyphens, underscores and dots
                    rule: self.matches('^([A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?)?$')
                description: Labels for everything that the cluster is made of. Those of the GraphCluster itself are never copied.
                maxProperties: 64
                type: object
                x-kubernetes-validations:
                - message: has a key that is not NAME or DOMAIN/NAME
                  rule: self.all(key, key.matches('^([a-z0-9][-a-z0-9.]{0,252}/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$'))
                - message: must not have the operator's own keys, nor those by which GitOps tools track and prune objects
                  rule: self.all(key, !key.matches('^(app[.]kubernetes[.]io/(name|instance|component|managed-by)$|shoalgraph[.]io/|argocd[.]argoproj[.]io/(instance|tracking-id)$|(kustomize|helm)[.]toolkit[.]fluxcd[.]io/name|meta[.]helm[.]sh/|applyset[.]kubernetes[.]io/)'))
              log:
                default:
                  resources:
                    limits: {}
                    requests: {}
                description: The pod that holds the log.
                properties:
                  podOverlay:
                    description: Like `spec.podOverlay`, for the log's pod. Its container is named `log`.
                    nullable: true
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                  resources:
                    default:
                      limits: {}
                      requests: {}
                    description: The resources of the log's pod. `server.backlogSize` follows from its memory limit.
                    properties:
                      limits:
                        default: {}
                        description: What the pod may use at most.
                        properties:
                          cpu:
                            description: 'Cores, such as `2` or `500m`. A fraction needs quotes: `"0.5"`.'
                            maxLength: 16
                            nullable: true
                            x-kubernetes-int-or-string: true
                            x-kubernetes-validations:
                            - message: must be a number of cores, such as 2 or 500m, and at least 10m
                              rule: string(self).matches('^([1-9][0-9]{1,6}m|[1-9][0-9]{0,3}([.][0-9]{1,3})?|0[.]([1-9][0-9]{0,2}|0[1-9][0-9]?))$')
                          memory:
                            description: Bytes, such as `4Gi`.
                            maxLength: 24
                            nullable: true
                            pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                            type: string
                            x-kubernetes-validations:
                            - message: must be a size from 128Mi to 1Pi, written like 512Mi
                              rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('128Mi')) >= 0 && quantity(self).compareTo(quantity('1Pi')) <= 0
                        type: object
                      requests:
                        default: {}
                        description: What the scheduler reserves. An amount that is left out is its limit or, without one, a small default.
                        properties:
                          cpu:
                            description: 'Cores, such as `2` or `500m`. A fraction needs quotes: `"0.5"`.'
                            maxLength: 16
                            nullable: true
                            x-kubernetes-int-or-string: true
                            x-kubernetes-validations:
                            - message: must be a number of cores, such as 2 or 500m, and at least 10m
                              rule: string(self).matches('^([1-9][0-9]{1,6}m|[1-9][0-9]{0,3}([.][0-9]{1,3})?|0[.]([1-9][0-9]{0,2}|0[1-9][0-9]?))$')
                          memory:
                            description: Bytes, such as `4Gi`.
                            maxLength: 24
                            nullable: true
                            pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                            type: string
                            x-kubernetes-validations:
                            - message: must be a size from 1Mi to 1Pi, written like 512Mi
                              rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('1Mi')) >= 0 && quantity(self).compareTo(quantity('1Pi')) <= 0
                        type: object
                    type: object
                    x-kubernetes-validations:
                    - message: requests.cpu must not exceed limits.cpu
                      rule: '!has(self.requests.cpu) || !has(self.limits.cpu) || quantity(string(self.requests.cpu)).compareTo(quantity(string(self.limits.cpu))) <= 0'
                    - message: requests.memory must not exceed limits.memory
                      rule: '!has(self.requests.memory) || !has(self.limits.memory) || quantity((self.requests.memory)).compareTo(quantity((self.limits.memory))) <= 0'
                type: object
              nodeSelector:
                additionalProperties:
                  type: string
                description: The labels that a node must have to run the cluster's pods.
                type: object
              paused:
                description: 'While true, the cluster serves as it is: the operator changes nothing, and nothing adapts or scales.'
                type: boolean
              podOverlay:
                description: |-
                  A part of a pod template, with `metadata` or `spec`, that is merged over the shards' own. Containers, volumes,
                  variables, mounts and ports are merged item by item, and other lists are replaced. The containers are `shard`
                  and, among the `initContainers`, `redis`.
                nullable: true
                type: object
                x-kubernetes-preserve-unknown-fields: true
              priorityClassName:
                description: The PriorityClass of the cluster's pods.
                nullable: true
                type: string
              replicas:
                default: 1
                description: Pods for each shard, from 1 to 16. All serve reads, and a write needs one of them.
                format: uint16
                maximum: 65535.0
                minimum: 0.0
                type: integer
                x-kubernetes-validations:
                - message: must be from 1 to 16
                  rule: double(self) >= 1.0 && double(self) <= 16.0
              resources:
                default:
                  limits: {}
                  requests: {}
                description: |-
                  The resources of each shard pod, which its server and its Redis share. The sizes in `server` follow from
                  the memory limit.
                properties:
                  limits:
                    default: {}
                    description: What the pod may use at most.
                    properties:
                      cpu:
                        description: 'Cores, such as `2` or `500m`. A fraction needs quotes: `"0.5"`.'
                        maxLength: 16
                        nullable: true
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a number of cores, such as 2 or 500m, and at least 10m
                          rule: string(self).matches('^([1-9][0-9]{1,6}m|[1-9][0-9]{0,3}([.][0-9]{1,3})?|0[.]([1-9][0-9]{0,2}|0[1-9][0-9]?))$')
                      memory:
                        description: Bytes, such as `4Gi`.
                        maxLength: 24
                        nullable: true
                        pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                        type: string
                        x-kubernetes-validations:
                        - message: must be a size from 128Mi to 1Pi, written like 512Mi
                          rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('128Mi')) >= 0 && quantity(self).compareTo(quantity('1Pi')) <= 0
                    type: object
                  requests:
                    default: {}
                    description: What the scheduler reserves. An amount that is left out is its limit or, without one, a small default.
                    properties:
                      cpu:
                        description: 'Cores, such as `2` or `500m`. A fraction needs quotes: `"0.5"`.'
                        maxLength: 16
                        nullable: true
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be a number of cores, such as 2 or 500m, and at least 10m
                          rule: string(self).matches('^([1-9][0-9]{1,6}m|[1-9][0-9]{0,3}([.][0-9]{1,3})?|0[.]([1-9][0-9]{0,2}|0[1-9][0-9]?))$')
                      memory:
                        description: Bytes, such as `4Gi`.
                        maxLength: 24
                        nullable: true
                        pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                        type: string
                        x-kubernetes-validations:
                        - message: must be a size from 1Mi to 1Pi, written like 512Mi
                          rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('1Mi')) >= 0 && quantity(self).compareTo(quantity('1Pi')) <= 0
                    type: object
                type: object
                x-kubernetes-validations:
                - message: requests.cpu must not exceed limits.cpu
                  rule: '!has(self.requests.cpu) || !has(self.limits.cpu) || quantity(string(self.requests.cpu)).compareTo(quantity(string(self.limits.cpu))) <= 0'
                - message: requests.memory must not exceed limits.memory
                  rule: '!has(self.requests.memory) || !has(self.limits.memory) || quantity((self.requests.memory)).compareTo(quantity((self.limits.memory))) <= 0'
              restore:
                description: |-
                  The backup that a new cluster starts from, with any number of shards. It serves nothing until it has all of it.
                  A cluster that adopts volumes keeps their data instead. This cannot be added, changed or removed later.
                nullable: true
                properties:
                  backup:
                    description: The name of a GraphBackup in this namespace or, with `source`, of the backup's folder there.
                    maxLength: 253
                    type: string
                    x-kubernetes-validations:
                    - message: must be a name of letters, digits, hyphens, underscores and dots
                      rule: self.matches('^[A-Za-z0-9][-_.A-Za-z0-9]*$')
                  source:
                    description: The destination that the backup was written to.
                    nullable: true
                    properties:
                      s3:
                        description: A bucket of S3, or of a server that is compatible with it.
                        nullable: true
                        properties:
                          credentialsSecret:
                            description: The Secret with the keys `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`, and perhaps `AWS_SESSION_TOKEN`.
                            maxLength: 253
                            minLength: 1
                            nullable: true
                            type: string
                          endpoint:
                            description: The server, such as `https://s3.example.org`. Without it, Amazon's for the region.
                            maxLength: 512
                            nullable: true
                            type: string
                            x-kubernetes-validations:
                            - message: must be a URL such as https://s3.example.org, without credentials
                              rule: self.matches('^https?://[^/@?#$ ]+(/[-_./A-Za-z0-9]*)?$')
                          region:
                            description: The bucket's region.
                            maxLength: 64
                            nullable: true
                            type: string
                            x-kubernetes-validations:
                            - message: must be a name such as eu-west-1
                              rule: self.matches('^[-_.A-Za-z0-9]+$')
                          url:
                            description: 'The bucket, which has to exist, and perhaps a prefix: `s3://BUCKET/PREFIX`.'
                            maxLength: 512
                            type: string
                            x-kubernetes-validations:
                            - message: must be s3://BUCKET/PREFIX, of letters, digits, hyphens, underscores and dots
                              rule: self.matches('^s3://[-_.A-Za-z0-9]+(/[-_A-Za-z0-9][-_.=A-Za-z0-9]*)*/?$')
                          virtualHosted:
                            description: Whether the bucket's name goes in front of the server's, as in `https://BUCKET.s3.example.org`.
                            nullable: true
                            type: boolean
                          workloadIdentity:
                            description: 'In place of `credentialsSecret`: the Jobs get temporary keys for a service account.'
                            nullable: true
                            properties:
                              audience:
                                description: The token's audience. By default, `sts.amazonaws.com`.
                                maxLength: 253
                                minLength: 1
                                nullable: true
                                type: string
                              roleArn:
                                description: |-
                                  The role that the account's token is exchanged for. Without it, the platform has to give the pod its token and
                                  variables, as EKS does for an annotated account and for Pod Identity.
                                maxLength: 2048
                                nullable: true
                                type: string
                                x-kubernetes-validations:
                                - message: must be an ARN such as arn:aws:iam::123456789012:role/backups
                                  rule: self.matches('^arn:[-_+=,.@:/A-Za-z0-9]+$')
                              serviceAccountName:
                                description: The ServiceAccount that the Jobs run as. It has to exist.
                                maxLength: 253
                                minLength: 1
                                type: string
                              stsEndpoint:
                                description: The server that exchanges the token. Without it, Amazon's for the region.
                                maxLength: 512
                                nullable: true
                                type: string
                                x-kubernetes-validations:
                                - message: must be a URL such as https://sts.example.org, without credentials
                                  rule: self.matches('^https?://[^/@?#$ ]+(/[-_./A-Za-z0-9]*)?$')
                            required:
                            - serviceAccountName
                            type: object
                            x-kubernetes-validations:
                            - message: audience and stsEndpoint need roleArn
                              rule: has(self.roleArn) || !(has(self.audience) || has(self.stsEndpoint))
                        required:
                        - url
                        type: object
                        x-kubernetes-validations:
                        - message: needs an endpoint or a region
                          rule: has(self.endpoint) || has(self.region)
                        - message: must have either credentialsSecret or workloadIdentity
                          rule: has(self.credentialsSecret) != has(self.workloadIdentity)
                        - message: needs a region or workloadIdentity.stsEndpoint
                          rule: has(self.region) || !has(self.workloadIdentity) || !has(self.workloadIdentity.roleArn) || has(self.workloadIdentity.stsEndpoint)
                      volume:
                        description: A volume, which Jobs mount while they run.
                        nullable: true
                        properties:
                          claimName:
                            description: A PersistentVolumeClaim that exists. The operator never makes or deletes it.
                            maxLength: 253
                            minLength: 1
                            type: string
                            x-kubernetes-validations:
                            - message: must not be a cluster's own volume, which goes with its shard
                              rule: '!self.matches(''^data-.*-(log|shard-[0-9]+)-[0-9]+$'')'
                          path:
                            description: A folder on the volume. By default, its root.
                            maxLength: 512
                            nullable: true
                            type: string
                            x-kubernetes-validations:
                            - message: must be a relative path of letters, digits, hyphens, underscores and dots
                              rule: self.matches('^[-_A-Za-z0-9][-_.A-Za-z0-9]*(/[-_A-Za-z0-9][-_.A-Za-z0-9]*)*$')
                        required:
                        - claimName
                        type: object
                    type: object
                    x-kubernetes-validations:
                    - message: must have either s3 or volume
                      rule: has(self.s3) != has(self.volume)
                required:
                - backup
                type: object
              security:
                default:
                  allowPlainHttp: false
                  anonymousRead: false
                  networkPolicies: true
                description: Who may connect, and how they prove it.
                properties:
                  allowPlainHttp:
                    default: false
                    description: |-
                      Serves plain HTTP on port 7700 to the network too, and not only to a forwarded port. The tokens and data of
                      clients that use it are not encrypted.
                    type: boolean
                  allowedClients:
                    description: |-
                      Who the NetworkPolicies let reach port 7700, as in a policy's `from`. Prometheus scrapes that port too.
                      By default everyone may.
                    items:
                      description: NetworkPolicyPeer describes a peer to allow traffic to/from. Only certain combinations of fields are allowed
                      properties:
                        ipBlock:
                          description: ipBlock defines policy on a particular IPBlock. If this field is set then neither of the other fields can be.
                          properties:
                            cidr:
                              description: cidr is a string representing the IPBlock Valid examples are "192.168.1.0/24" or "2001:db8::/64"
                              type: string
                            except:
                              description: except is a slice of CIDRs that should not be included within an IPBlock Valid examples are "192.168.1.0/24" or "2001:db8::/64" Except values will be rejected if they are outside the cidr range
                              items:
                                type: string
                              type: array
                          required:
                          - cidr
                          type: object
                        namespaceSelector:
                          description: |-
                            namespaceSelector selects namespaces using cluster-scoped labels. This field follows standard label selector semantics; if present but empty, it selects all namespaces.

                            If podSelector is also set, then the NetworkPolicyPeer as a whole selects the pods matching podSelector in the namespaces selected by namespaceSelector. Otherwise it selects all pods in the namespaces selected by namespaceSelector.
                          properties:
                            matchExpressions:
                              description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                              items:
                                description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                properties:
                                  key:
                                    description: key is the label key that the selector applies to.
                                    type: string
                                  operator:
                                    description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                    type: string
                                  values:
                                    description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                    items:
                                      type: string
                                    type: array
                                required:
                                - key
                                - operator
                                type: object
                              type: array
                            matchLabels:
                              additionalProperties:
                                type: string
                              description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                              type: object
                          type: object
                        podSelector:
                          description: |-
                            podSelector is a label selector which selects pods. This field follows standard label selector semantics; if present but empty, it selects all pods.

                            If namespaceSelector is also set, then the NetworkPolicyPeer as a whole selects the pods matching podSelector in the Namespaces selected by NamespaceSelector. Otherwise it selects the pods matching podSelector in the policy's own namespace.
                          properties:
                            matchExpressions:
                              description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                              items:
                                description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                                properties:
                                  key:
                                    description: key is the label key that the selector applies to.
                                    type: string
                                  operator:
                                    description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                    type: string
                                  values:
                                    description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                    items:
                                      type: string
                                    type: array
                                required:
                                - key
                                - operator
                                type: object
                              type: array
                            matchLabels:
                              additionalProperties:
                                type: string
                              description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                              type: object
                          type: object
                      type: object
                    maxItems: 64
                    type: array
                  anonymousRead:
                    default: false
                    description: Lets clients read without a token. Writing still needs one.
                    type: boolean
                  certificateLifetime:
                    description: |-
                      How long the certificates last that the operator makes, for clients and for the pods. It renews them
                      half-way, and at once when this changes. The default is 8760h, a year.
                    maxLength: 1024
                    nullable: true
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration from 1h to 87600h, in ms, s, m or h
                      rule: self.matches('^([0-9]{1,6}(ms|s|m|h)){1,4}$') && duration(self) >= duration('1h') && duration(self) <= duration('87600h')
                  networkPolicies:
                    default: true
                    description: Whether the operator makes NetworkPolicies, which allow the connections that the cluster needs and no others.
                    type: boolean
                  tlsSecret:
                    description: |-
                      A Secret of yours with the `tls.crt` and `tls.key` of port 7700. Without it, the operator makes a certificate,
                      whose authority is `ca.crt` in the ConfigMap NAME-ca. A renewed certificate takes effect without a restart.
                    maxLength: 1024
                    nullable: true
                    type: string
                    x-kubernetes-validations:
                    - message: must be the name of a Secret
                      rule: self.matches('^[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?$')
                  tokensSecret:
                    description: |-
                      A Secret of yours with the keys `read` and `write`, each with one token on each line. Without it, the
                      operator generates the Secret NAME-tokens. Changed tokens take effect without a restart.
                    maxLength: 1024
                    nullable: true
                    type: string
                    x-kubernetes-validations:
                    - message: must be the name of a Secret
                      rule: self.matches('^[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?$')
                type: object
                x-kubernetes-validations:
                - message: allowedClients needs networkPolicies
                  rule: '!has(self.allowedClients) || size(self.allowedClients) == 0 || self.networkPolicies'
              securityContext:
                description: |-
                  The pods' security context. Any user will do. Without this field the image's user runs them, with the
                  `fsGroup` 65532; where the platform assigns both, as OpenShift does, set it to `{}`.
                nullable: true
                properties:
                  appArmorProfile:
                    description: appArmorProfile is the AppArmor options to use by the containers in this pod. Note that this field cannot be set when spec.os.name is windows.
                    properties:
                      localhostProfile:
                        description: localhostProfile indicates a profile loaded on the node that should be used. The profile must be preconfigured on the node to work. Must match the loaded name of the profile. Must be set if and only if type is "Localhost".
                        type: string
                      type:
                        description: |-
                          type indicates which kind of AppArmor profile will be applied. Valid options are:
                            Localhost - a profile pre-loaded on the node.
                            RuntimeDefault - the container runtime's default profile.
                            Unconfined - no AppArmor enforcement.
                        type: string
                    required:
                    - type
                    type: object
                  fsGroup:
                    description: |-
                      A special supplemental group that applies to all containers in a pod. Some volume types allow the Kubelet to change the ownership of that volume to be owned by the pod:

                      1. The owning GID will be the FSGroup 2. The setgid bit is set (new files created in the volume will be owned by FSGroup) 3. The permission bits are OR'd with rw-rw----

                      If unset, the Kubelet will not modify the ownership and permissions of any volume. Note that this field cannot be set when spec.os.name is windows.
                    format: int64
                    type: integer
                  fsGroupChangePolicy:
                    description: 'fsGroupChangePolicy defines behavior of changing ownership and permission of the volume before being exposed inside Pod. This field will only apply to volume types which support fsGroup based ownership(and permissions). It will have no effect on ephemeral volume types such as: secret, configmaps and emptydir. Valid values are "OnRootMismatch" and "Always". If not specified, "Always" is used. Note that this field cannot be set when spec.os.name is windows.'
                    type: string
                  runAsGroup:
                    description: The GID to run the entrypoint of the container process. Uses runtime default if unset. May also be set in SecurityContext.  If set in both SecurityContext and PodSecurityContext, the value specified in SecurityContext takes precedence for that container. Note that this field cannot be set when spec.os.name is windows.
                    format: int64
                    type: integer
                  runAsNonRoot:
                    description: Indicates that the container must run as a non-root user. If true, the Kubelet will validate the image at runtime to ensure that it does not run as UID 0 (root) and fail to start the container if it does. If unset or false, no such validation will be performed. May also be set in SecurityContext.  If set in both SecurityContext and PodSecurityContext, the value specified in SecurityContext takes precedence.
                    type: boolean
                  runAsUser:
                    description: The UID to run the entrypoint of the container process. Defaults to user specified in image metadata if unspecified. May also be set in SecurityContext.  If set in both SecurityContext and PodSecurityContext, the value specified in SecurityContext takes precedence for that container. Note that this field cannot be set when spec.os.name is windows.
                    format: int64
                    type: integer
                  seLinuxChangePolicy:
                    description: |-
                      seLinuxChangePolicy defines how the container's SELinux label is applied to all volumes used by the Pod. It has no effect on nodes that do not support SELinux or to volumes does not support SELinux. Valid values are "MountOption" and "Recursive".

                      "Recursive" means relabeling of all files on all Pod volumes by the container runtime. This may be slow for large volumes, but allows mixing privileged and unprivileged Pods sharing the same volume on the same node.

                      "MountOption" mounts all eligible Pod volumes with `-o context` mount option. This requires all Pods that share the same volume to use the same SELinux label. It is not possible to share the same volume among privileged and unprivileged Pods. Eligible volumes are in-tree FibreChannel and iSCSI volumes, and all CSI volumes whose CSI driver announces SELinux support by setting spec.seLinuxMount: true in their CSIDriver instance. Other volumes are always re-labelled recursively. "MountOption" value is allowed only when SELinuxMount feature gate is enabled.

                      If not specified and SELinuxMount feature gate is enabled, "MountOption" is used. If not specified and SELinuxMount feature gate is disabled, "MountOption" is used for ReadWriteOncePod volumes and "Recursive" for all other volumes.

                      This field affects only Pods that have SELinux label set, either in PodSecurityContext or in SecurityContext of all containers.

                      All Pods that use the same volume should use the same seLinuxChangePolicy, otherwise some pods can get stuck in ContainerCreating state. Note that this field cannot be set when spec.os.name is windows.
                    type: string
                  seLinuxOptions:
                    description: The SELinux context to be applied to all containers. If unspecified, the container runtime will allocate a random SELinux context for each container.  May also be set in SecurityContext.  If set in both SecurityContext and PodSecurityContext, the value specified in SecurityContext takes precedence for that container. Note that this field cannot be set when spec.os.name is windows.
                    properties:
                      level:
                        description: Level is SELinux level label that applies to the container.
                        type: string
                      role:
                        description: Role is a SELinux role label that applies to the container.
                        type: string
                      type:
                        description: Type is a SELinux type label that applies to the container.
                        type: string
                      user:
                        description: User is a SELinux user label that applies to the container.
                        type: string
                    type: object
                  seccompProfile:
                    description: The seccomp options to use by the containers in this pod. Note that this field cannot be set when spec.os.name is windows.
                    properties:
                      localhostProfile:
                        description: localhostProfile indicates a profile defined in a file on the node should be used. The profile must be preconfigured on the node to work. Must be a descending path, relative to the kubelet's configured seccomp profile location. Must be set if type is "Localhost". Must NOT be set for any other type.
                        type: string
                      type:
                        description: |-
                          type indicates which kind of seccomp profile will be applied. Valid options are:

                          Localhost - a profile defined in a file on the node should be used. RuntimeDefault - the container runtime default profile should be used. Unconfined - no profile should be applied.
                        type: string
                    required:
                    - type
                    type: object
                  supplementalGroups:
                    description: A list of groups applied to the first process run in each container, in addition to the container's primary GID and fsGroup (if specified).  If the SupplementalGroupsPolicy feature is enabled, the supplementalGroupsPolicy field determines whether these are in addition to or instead of any group memberships defined in the container image. If unspecified, no additional groups are added, though group memberships defined in the container image may still be used, depending on the supplementalGroupsPolicy field. Note that this field cannot be set when spec.os.name is windows.
                    items:
                      format: int64
                      type: integer
                    type: array
                  supplementalGroupsPolicy:
                    description: Defines how supplemental groups of the first container processes are calculated. Valid values are "Merge" and "Strict". If not specified, "Merge" is used. (Alpha) Using the field requires the SupplementalGroupsPolicy feature gate to be enabled and the container runtime must implement support for this feature. Note that this field cannot be set when spec.os.name is windows.
                    type: string
                  sysctls:
                    description: Sysctls hold a list of namespaced sysctls used for the pod. Pods with unsupported sysctls (by the container runtime) might fail to launch. Note that this field cannot be set when spec.os.name is windows.
                    items:
                      description: Sysctl defines a kernel parameter to be set
                      properties:
                        name:
                          description: Name of a property to set
                          type: string
                        value:
                          description: Value of a property to set
                          type: string
                      required:
                      - name
                      - value
                      type: object
                    type: array
                  windowsOptions:
                    description: The Windows specific settings applied to all containers. If unspecified, the options within a container's SecurityContext will be used. If set in both SecurityContext and PodSecurityContext, the value specified in SecurityContext takes precedence. Note that this field cannot be set when spec.os.name is linux.
                    properties:
                      gmsaCredentialSpec:
                        description: GMSACredentialSpec is where the GMSA admission webhook (https://github.com/kubernetes-sigs/windows-gmsa) inlines the contents of the GMSA credential spec named by the GMSACredentialSpecName field.
                        type: string
                      gmsaCredentialSpecName:
                        description: GMSACredentialSpecName is the name of the GMSA credential spec to use.
                        type: string
                      hostProcess:
                        description: HostProcess determines if a container should be run as a 'Host Process' container. All of a Pod's containers must have the same effective HostProcess value (it is not allowed to have a mix of HostProcess containers and non-HostProcess containers). In addition, if HostProcess is true then HostNetwork must also be set to true.
                        type: boolean
                      runAsUserName:
                        description: The UserName in Windows to run the entrypoint of the container process. Defaults to the user specified in image metadata if unspecified. May also be set in PodSecurityContext. If set in both SecurityContext and PodSecurityContext, the value specified in SecurityContext takes precedence.
                        type: string
                    type: object
                type: object
              server:
                default: {}
                description: Settings of the shards' servers. Changing one restarts the shards, one pod at a time.
                properties:
                  allowedHosts:
                    description: 'The servers that SERVICE and LOAD may call: `HOST:PORT`, or `HOST` for ports 80 and 443.'
                    items:
                      maxLength: 1024
                      type: string
                      x-kubernetes-validations:
                      - message: must be HOST or HOST:PORT
                        rule: self.matches('^[^/*, ]+$')
                    maxItems: 256
                    type: array
                  allowedOrigins:
                    description: The other sites whose pages may read and write, such as `https://example.org`. With `*`, any may read.
                    items:
                      maxLength: 1024
                      type: string
                      x-kubernetes-validations:
                      - message: must be * or an origin such as https://example.org
                        rule: self == '*' || self.matches('^[A-Za-z]+://[^/*, ]+/?$')
                    maxItems: 256
                    type: array
                  backlogSize:
                    description: |-
                      Writes are refused while the log holds this much that some shard has not applied. The default follows
                      the log's memory limit, or is 1Gi.
                    maxLength: 24
                    nullable: true
                    pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size from 16Mi to 1Pi, written like 512Mi
                      rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('16Mi')) >= 0 && quantity(self).compareTo(quantity('1Pi')) <= 0
                  cacheSize:
                    description: Each shard's cache of vertex records. The default follows the memory limit, or is 512Mi.
                    maxLength: 24
                    nullable: true
                    pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size from 1 to 1Pi, written like 512Mi
                      rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('1')) >= 0 && quantity(self).compareTo(quantity('1Pi')) <= 0
                  clientTimeout:
                    description: How long a connection may be idle, or stall in a request or its reply. The default is 2m.
                    maxLength: 1024
                    nullable: true
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration from 1s to 24h, in ms, s, m or h
                      rule: self.matches('^([0-9]{1,6}(ms|s|m|h)){1,4}$') && duration(self) >= duration('1s') && duration(self) <= duration('24h')
                  historySize:
                    description: The memory for old versions of records, which long queries read. The default follows the memory limit, or is 256Mi.
                    maxLength: 24
                    nullable: true
                    pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size from 1 to 1Pi, written like 512Mi
                      rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('1')) >= 0 && quantity(self).compareTo(quantity('1Pi')) <= 0
                  maxConnections:
                    description: How many connections clients may have open to one pod. The default is 8192, or less under a small memory limit.
                    format: uint32
                    minimum: 0.0
                    nullable: true
                    type: integer
                    x-kubernetes-validations:
                    - message: must be from 1 to 1000000
                      rule: double(self) >= 1.0 && double(self) <= 1000000.0
                  maxHeavyQueries:
                    description: How many queries on one pod may hold over 1Mi of rows, or compute for over a second, at once. The default is 128.
                    format: uint32
                    minimum: 0.0
                    nullable: true
                    type: integer
                    x-kubernetes-validations:
                    - message: must be from 1 to 1000000
                      rule: double(self) >= 1.0 && double(self) <= 1000000.0
                  maxLiteralSize:
                    description: The largest literal that a shard accepts. The default is 128Mi.
                    maxLength: 24
                    nullable: true
                    pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size from 1 to 1Gi, written like 512Mi
                      rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('1')) >= 0 && quantity(self).compareTo(quantity('1Gi')) <= 0
                  maxRequestSize:
                    description: The largest request body that a shard accepts. The default follows the memory limits, or is 256Mi.
                    maxLength: 24
                    nullable: true
                    pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size from 1 to 1Gi, written like 512Mi
                      rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('1')) >= 0 && quantity(self).compareTo(quantity('1Gi')) <= 0
                  maxRequests:
                    description: How many queries and writes one pod has in flight. The default is 2048, or less under a small memory limit.
                    format: uint32
                    minimum: 0.0
                    nullable: true
                    type: integer
                    x-kubernetes-validations:
                    - message: must be from 1 to 1000000
                      rule: double(self) >= 1.0 && double(self) <= 1000000.0
                  prefixes:
                    additionalProperties:
                      maxLength: 1024
                      type: string
                      x-kubernetes-validations:
                      - message: must be an absolute IRI
                        rule: self.matches('^[A-Za-z][-+.A-Za-z0-9]*:[^ <>]*$')
                    description: Prefixes that queries and updates need not declare, from name to IRI.
                    maxProperties: 256
                    type: object
                  queryMemory:
                    description: The memory for the rows of one query on one shard. The default follows the memory limit, or is 1Gi.
                    maxLength: 24
                    nullable: true
                    pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size from 1 to 8Gi, written like 512Mi
                      rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('1')) >= 0 && quantity(self).compareTo(quantity('8Gi')) <= 0
                  queryTimeout:
                    description: How long a query may run, such as `30s` or `5m`. The default is 60s.
                    maxLength: 1024
                    nullable: true
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration from 1ms to 24h, in ms, s, m or h
                      rule: self.matches('^([0-9]{1,6}(ms|s|m|h)){1,4}$') && duration(self) >= duration('1ms') && duration(self) <= duration('24h')
                  redisMemory:
                    description: |-
                      The memory that each shard's Redis may use. At two thirds of it inserts are refused, which leaves room
                      for Redis to fork. The default is half of the memory limit, if there is one.
                    maxLength: 24
                    nullable: true
                    pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size from 1 to 1Pi, written like 512Mi
                      rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('1')) >= 0 && quantity(self).compareTo(quantity('1Pi')) <= 0
                  refuseStaleReads:
                    description: |-
                      Fails a query that waits for the log for 5s, unless it has `stale=true`. The default is true. With false,
                      the query is answered at once and marked stale. Dumps and backups are never stale.
                    nullable: true
                    type: boolean
                  slowQuery:
                    description: Queries that take longer than this, such as `500ms`, are logged.
                    maxLength: 1024
                    nullable: true
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration from 1ms to 24h, in ms, s, m or h
                      rule: self.matches('^([0-9]{1,6}(ms|s|m|h)){1,4}$') && duration(self) >= duration('1ms') && duration(self) <= duration('24h')
                  stagingTimeout:
                    description: How long the replacement of a graph may get no data before it is given up. The default is 10m.
                    maxLength: 1024
                    nullable: true
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration from 1ms to 24h, in ms, s, m or h
                      rule: self.matches('^([0-9]{1,6}(ms|s|m|h)){1,4}$') && duration(self) >= duration('1ms') && duration(self) <= duration('24h')
                  totalQueryMemory:
                    description: The memory for the rows of all queries on one pod. The default follows the memory limit, or is 4Gi.
                    maxLength: 24
                    nullable: true
                    pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size from 8Mi to 1Pi, written like 512Mi
                      rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('8Mi')) >= 0 && quantity(self).compareTo(quantity('1Pi')) <= 0
                  unionDefaultGraph:
                    description: Makes the default graph the union of all graphs.
                    type: boolean
                type: object
              service:
                default:
                  type: ClusterIP
                description: The Service through which clients connect.
                properties:
                  annotations:
                    additionalProperties:
                      type: string
                    description: Annotations for this Service alone, such as a load balancer's settings.
                    maxProperties: 64
                    type: object
                    x-kubernetes-validations:
                    - message: has a key that is not NAME or DOMAIN/NAME
                      rule: self.all(key, key.matches('^([a-z0-9][-a-z0-9.]{0,252}/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$'))
                    - message: must not have the operator's own keys, nor those by which GitOps tools track and prune objects
                      rule: self.all(key, !key.matches('^(app[.]kubernetes[.]io/(name|instance|component|managed-by)$|shoalgraph[.]io/|argocd[.]argoproj[.]io/(instance|tracking-id)$|(kustomize|helm)[.]toolkit[.]fluxcd[.]io/name|meta[.]helm[.]sh/|applyset[.]kubernetes[.]io/)'))
                  loadBalancerSourceRanges:
                    description: With the type LoadBalancer, the networks that may connect, such as `10.0.0.0/8`.
                    items:
                      maxLength: 1024
                      type: string
                      x-kubernetes-validations:
                      - message: must be a network such as 10.0.0.0/8
                        rule: self.matches('^[0-9A-Fa-f.:]+/[0-9]{1,3}$')
                    maxItems: 256
                    type: array
                  type:
                    default: ClusterIP
                    description: How the Service is exposed.
                    enum:
                    - ClusterIP
                    - NodePort
                    - LoadBalancer
                    type: string
                type: object
                x-kubernetes-validations:
                - message: loadBalancerSourceRanges needs the type LoadBalancer
                  rule: '!has(self.loadBalancerSourceRanges) || self.type == ''LoadBalancer'''
              shards:
                description: |-
                  The number of shards, from 1 to 256. When it changes, new shards fill and leaving ones drain, while the
                  cluster serves.
                format: uint16
                maximum: 65535.0
                minimum: 0.0
                type: integer
                x-kubernetes-validations:
                - message: must be from 1 to 256
                  rule: double(self) >= 1.0 && double(self) <= 256.0
              storage:
                default:
                  size: 10Gi
                  whenDeleted: Retain
                description: The volume of each shard pod, and of the log.
                properties:
                  className:
                    description: The StorageClass of the volumes, if not the default one. It cannot be changed.
                    maxLength: 253
                    minLength: 1
                    nullable: true
                    type: string
                  size:
                    default: 10Gi
                    description: The size of each volume. Raising it grows them, if their StorageClass allows that.
                    maxLength: 24
                    pattern: ^[0-9]+(\.[0-9]+)?(k|Ki|[MGTP]i?)?$
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size from 1Mi to 1Pi, written like 512Mi
                      rule: self.matches('^[0-9]+([.][0-9]+)?(k|Ki|[MGTP]i?)?$') && quantity(self).compareTo(quantity('1Mi')) >= 0 && quantity(self).compareTo(quantity('1Pi')) <= 0
                  whenDeleted:
                    default: Retain
                    description: What happens to the volumes when the cluster is deleted. A new cluster of the same name adopts retained ones.
                    enum:
                    - Retain
                    - Delete
                    type: string
                type: object
                x-kubernetes-validations:
                - message: 'className cannot be changed: restore a backup into a new cluster instead'
                  rule: has(self.className) == has(oldSelf.className) && (!has(self.className) || self.className == oldSelf.className)
              tolerations:
                description: The taints that the cluster's pods tolerate.
                items:
                  description: The pod this Toleration is attached to tolerates any taint that matches the triple <key,value,effect> using the matching operator <operator>.
                  properties:
                    effect:
                      description: Effect indicates the taint effect to match. Empty means match all taint effects. When specified, allowed values are NoSchedule, PreferNoSchedule and NoExecute.
                      type: string
                    key:
                      description: Key is the taint key that the toleration applies to. Empty means match all taint keys. If the key is empty, operator must be Exists; this combination means to match all values and all keys.
                      type: string
                    operator:
                      description: Operator represents a key's relationship to the value. Valid operators are Exists and Equal. Defaults to Equal. Exists is equivalent to wildcard for value, so that a pod can tolerate all taints of a particular category.
                      type: string
                    tolerationSeconds:
                      description: TolerationSeconds represents the period of time the toleration (which must be of effect NoExecute, otherwise this field is ignored) tolerates the taint. By default, it is not set, which means tolerate the taint forever (do not evict). Zero and negative values will be treated as 0 (evict immediately) by the system.
                      format: int64
                      type: integer
                    value:
                      description: Value is the taint value the toleration matches to. If the operator is Exists, the value should be empty, otherwise just a regular string.
                      type: string
                  type: object
                type: array
              topologySpreadConstraints:
                description: Replaces the default spreading, which prefers as many shard pods on each node as on any other.
                items:
                  description: TopologySpreadConstraint specifies how to spread matching pods among the given topology.
                  properties:
                    labelSelector:
                      description: LabelSelector is used to find matching pods. Pods that match this label selector are counted to determine the number of pods in their corresponding topology domain.
                      properties:
                        matchExpressions:
                          description: matchExpressions is a list of label selector requirements. The requirements are ANDed.
                          items:
                            description: A label selector requirement is a selector that contains values, a key, and an operator that relates the key and values.
                            properties:
                              key:
                                description: key is the label key that the selector applies to.
                                type: string
                              operator:
                                description: operator represents a key's relationship to a set of values. Valid operators are In, NotIn, Exists and DoesNotExist.
                                type: string
                              values:
                                description: values is an array of string values. If the operator is In or NotIn, the values array must be non-empty. If the operator is Exists or DoesNotExist, the values array must be empty. This array is replaced during a strategic merge patch.
                                items:
                                  type: string
                                type: array
                            required:
                            - key
                            - operator
                            type: object
                          type: array
                        matchLabels:
                          additionalProperties:
                            type: string
                          description: matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels map is equivalent to an element of matchExpressions, whose key field is "key", the operator is "In", and the values array contains only "value". The requirements are ANDed.
                          type: object
                      type: object
                    matchLabelKeys:
                      description: |-
                        MatchLabelKeys is a set of pod label keys to select the pods over which spreading will be calculated. The keys are used to lookup values from the incoming pod labels, those key-value labels are ANDed with labelSelector to select the group of existing pods over which spreading will be calculated for the incoming pod. The same key is forbidden to exist in both MatchLabelKeys and LabelSelector. MatchLabelKeys cannot be set when LabelSelector isn't set. Keys that don't exist in the incoming pod labels will be ignored. A null or empty list means only match against labelSelector.

                        This is a beta field and requires the MatchLabelKeysInPodTopologySpread feature gate to be enabled (enabled by default).
                      items:
                        type: string
                      type: array
                    maxSkew:
                      description: 'MaxSkew describes the degree to which pods may be unevenly distributed. When `whenUnsatisfiable=DoNotSchedule`, it is the maximum permitted difference between the number of matching pods in the target topology and the global minimum. The global minimum is the minimum number of matching pods in an eligible domain or zero if the number of eligible domains is less than MinDomains. For example, in a 3-zone cluster, MaxSkew is set to 1, and pods with the same labelSelector spread as 2/2/1: In this case, the global minimum is 1. | zone1 | zone2 | zone3 | |  P P  |  P P  |   P   | - if MaxSkew is 1, incoming pod can only be scheduled to zone3 to become 2/2/2; scheduling it onto zone1(zone2) would make the ActualSkew(3-1) on zone1(zone2) violate MaxSkew(1). - if MaxSkew is 2, incoming pod can be scheduled onto any zone. When `whenUnsatisfiable=ScheduleAnyway`, it is used to give higher precedence to topologies that satisfy it. It''s a required field. Default value is 1 and 0 is not allowed.'
                      format: int32
                      type: integer
                    minDomains:
                      description: |-
                        MinDomains indicates a minimum number of eligible domains. When the number of eligible domains with matching topology keys is less than minDomains, Pod Topology Spread treats "global minimum" as 0, and then the calculation of Skew is performed. And when the number of eligible domains with matching topology keys equals or greater than minDomains, this value has no effect on scheduling. As a result, when the number of eligible domains is less than minDomains, scheduler won't schedule more than maxSkew Pods to those domains. If value is nil, the constraint behaves as if MinDomains is equal to 1. Valid values are integers greater than 0. When value is not nil, WhenUnsatisfiable must be DoNotSchedule.

                        For example, in a 3-zone cluster, MaxSkew is set to 2, MinDomains is set to 5 and pods with the same labelSelector spread as 2/2/2: | zone1 | zone2 | zone3 | |  P P  |  P P  |  P P  | The number of domains is less than 5(MinDomains), so "global minimum" is treated as 0. In this situation, new pod with the same labelSelector cannot be scheduled, because computed skew will be 3(3 - 0) if new Pod is scheduled to any of the three zones, it will violate MaxSkew.
                      format: int32
                      type: integer
                    nodeAffinityPolicy:
                      description: |-
                        NodeAffinityPolicy indicates how we will treat Pod's nodeAffinity/nodeSelector when calculating pod topology spread skew. Options are: - Honor: only nodes matching nodeAffinity/nodeSelector are included in the calculations. - Ignore: nodeAffinity/nodeSelector are ignored. All nodes are included in the calculations.

                        If this value is nil, the behavior is equivalent to the Honor policy.
                      type: string
                    nodeTaintsPolicy:
                      description: |-
                        NodeTaintsPolicy indicates how we will treat node taints when calculating pod topology spread skew. Options are: - Honor: nodes without taints, along with tainted nodes for which the incoming pod has a toleration, are included. - Ignore: node taints are ignored. All nodes are included.

                        If this value is nil, the behavior is equivalent to the Ignore policy.
                      type: string
                    topologyKey:
                      description: TopologyKey is the key of node labels. Nodes that have a label with this key and identical values are considered to be in the same topology. We consider each <key, value> as a "bucket", and try to put balanced number of pods into each bucket. We define a domain as a particular instance of a topology. Also, we define an eligible domain as a domain whose nodes meet the requirements of nodeAffinityPolicy and nodeTaintsPolicy. e.g. If TopologyKey is "kubernetes.io/hostname", each Node is a domain of that topology. And, if TopologyKey is "topology.kubernetes.io/zone", each zone is a domain of that topology. It's a required field.
                      type: string
                    whenUnsatisfiable:
                      description: |-
                        WhenUnsatisfiable indicates how to deal with a pod if it doesn't satisfy the spread constraint. - DoNotSchedule (default) tells the scheduler not to schedule it. - ScheduleAnyway tells the scheduler to schedule the pod in any location,
                          but giving higher precedence to topologies that would help reduce the
                          skew.
                        A constraint is considered "Unsatisfiable" for an incoming pod if and only if every possible node assignment for that pod would violate "MaxSkew" on some topology. For example, in a 3-zone cluster, MaxSkew is set to 1, and pods with the same labelSelector spread as 3/1/1: | zone1 | zone2 | zone3 | | P P P |   P   |   P   | If WhenUnsatisfiable is set to DoNotSchedule, incoming pod can only be scheduled to zone2(zone3) to become 3/2/1(3/1/2) as ActualSkew(2-1) on zone2(zone3) satisfies MaxSkew(1). In other words, the cluster can still be imbalanced, but scheduler won't make it *more* imbalanced. It's a required field.
                      type: string
                  required:
                  - maxSkew
                  - topologyKey
                  - whenUnsatisfiable
                  type: object
                nullable: true
                type: array
            required:
            - shards
            type: object
            x-kubernetes-validations:
            - message: 'restore cannot be added, changed or removed: a restore makes a new cluster'
              rule: has(self.restore) == has(oldSelf.restore) && (!has(self.restore) || self.restore == oldSelf.restore)
            - message: resources.limits.memory must exceed server.redisMemory (by default half of it), cacheSize and historySize together by 64Mi
              rule: '!has(self.resources.limits.memory) || (has(self.server.redisMemory) ? (has(self.server.redisMemory) ? quantity(self.server.redisMemory).asApproximateFloat() : 0.0) : quantity(self.resources.limits.memory).asApproximateFloat() / 2.0) + (has(self.server.cacheSize) ? quantity(self.server.cacheSize).asApproximateFloat() : 0.0) + (has(self.server.historySize) ? quantity(self.server.historySize).asApproximateFloat() : 0.0) + 67108864.0 <= quantity(self.resources.limits.memory).asApproximateFloat()'
          status:
            description: What the operator last saw.
            nullable: true
            properties:
              adaptation:
                description: What the adaptation loop is doing, or why it does nothing.
                nullable: true
                type: string
              conditions:
                description: '`Available`: the log and every shard serve. `Ready`: they do, with the pods and settings of the spec.'
                items:
                  description: Condition contains details for one aspect of the current state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: lastTransitionTime is the last time the condition transitioned from one status to another. This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: message is a human readable message indicating details about the transition. This may be an empty string.
                      type: string
                    observedGeneration:
                      description: observedGeneration represents the .metadata.generation that the condition was set based upon. For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date with respect to the current state of the instance.
                      format: int64
                      type: integer
                    reason:
                      description: reason contains a programmatic identifier indicating the reason for the condition's last transition. Producers of specific condition types may define expected values and meanings for this field, and whether the values are considered a guaranteed API. The value should be a CamelCase string. This field may not be empty.
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              currentShards:
                description: How many shards hold parts of the graph. It differs from `spec.shards` while the cluster is scaled.
                format: uint16
                maximum: 65535.0
                minimum: 0.0
                nullable: true
                type: integer
              cutTraversals:
                description: The share of traversed edges that led to another shard, when any were last traversed.
                nullable: true
                type: string
              lastBackupTime:
                description: When a GraphBackup of this cluster was last completed.
                format: date-time
                nullable: true
                type: string
              lastScheduleTime:
                description: The latest time of `backup.schedule` that a GraphBackup was made for.
                format: date-time
                nullable: true
                type: string
              locality:
                description: The share of queries that needed one shard only, when there were last any queries.
                nullable: true
                type: string
              observedGeneration:
                description: The generation of the spec that this status describes.
                format: int64
                nullable: true
                type: integer
              pods:
                description: The shards' pods that serve, out of all, extra replicas included.
                nullable: true
                type: string
              quads:
                description: Quads in the whole graph. Absent while a shard does not answer.
                format: uint64
                minimum: 0.0
                nullable: true
                type: integer
              readyShards:
                default: 0
                description: How many shards have a pod that serves.
                format: uint16
                maximum: 65535.0
                minimum: 0.0
                type: integer
              restore:
                description: How far the restore of a backup has come.
                nullable: true
                properties:
                  message:
                    description: What it waits for, or what went wrong.
                    type: string
                  phase:
                    description: The graph is closed unless this is Completed, or Skipped because the volumes had data.
                    enum:
                    - Pending
                    - Running
                    - Completed
                    - Skipped
                    - Failed
                    - Damaged
                    type: string
                required:
                - message
                - phase
                type: object
              rolledGeneration:
                description: The latest generation of the spec that every pod has been restarted for.
                format: int64
                nullable: true
                type: integer
              shards:
                description: The shards that answer the operator.
                items:
                  properties:
                    copies:
                      default: 0
                      description: The vertices of other shards that it has copies of.
                      format: uint64
                      minimum: 0.0
                      type: integer
                    copyBytes:
                      default: 0
                      description: The size of those copies, which counts against `adaptation.copyBudget`.
                      format: uint64
                      minimum: 0.0
                      type: integer
                    pods:
                      default: 0
                      description: The pods that it should have, extra replicas included.
                      format: uint16
                      maximum: 65535.0
                      minimum: 0.0
                      type: integer
                    quads:
                      description: The quads whose subjects it owns.
                      format: uint64
                      minimum: 0.0
                      type: integer
                    queriesPerSecond:
                      description: 'Its load: the queries that its pods have lately run each second.'
                      format: uint64
                      minimum: 0.0
                      type: integer
                    readyPods:
                      default: 0
                      description: Those of them that serve.
                      format: uint16
                      maximum: 65535.0
                      minimum: 0.0
                      type: integer
                    recordBytes:
                      description: The size of their records.
                      format: uint64
                      minimum: 0.0
                      type: integer
                    shard:
                      description: The shard's number.
                      format: uint16
                      maximum: 65535.0
                      minimum: 0.0
                      type: integer
                    vertices:
                      description: The vertices that it owns.
                      format: uint64
                      minimum: 0.0
                      type: integer
                  required:
                  - quads
                  - queriesPerSecond
                  - recordBytes
                  - shard
                  - vertices
                  type: object
                type: array
              verticesMoved:
                default: 0
                description: Vertices moved by adaptation since this resource was created.
                format: uint64
                minimum: 0.0
                type: integer
              volumeSize:
                description: The size that the largest volume claim asks for. It lags behind `spec.storage.size` if they cannot grow.
                maxLength: 24
                nullable: true
                type: string
            type: object
        required:
        - spec
        title: GraphCluster
        type: object
        x-kubernetes-validations:
        - message: the name must start with a letter and have at most 40 letters, digits and hyphens
          rule: self.metadata.name.matches('^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$')
        - message: 'spec.storage.size cannot be lowered: volumes do not shrink'
          rule: quantity(self.spec.storage.size).compareTo(quantity(oldSelf.spec.storage.size)) >= 0 || (has(oldSelf.status) && has(oldSelf.status.volumeSize) && quantity(self.spec.storage.size).compareTo(quantity(oldSelf.status.volumeSize)) >= 0)
    served: true
    storage: true
    subresources:
      scale:
        specReplicasPath: .spec.shards
        statusReplicasPath: .status.readyShards
      status: {}
