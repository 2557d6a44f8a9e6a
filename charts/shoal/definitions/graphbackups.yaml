# Generated from operator/src/resource by: make reference
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  name: graphbackups.shoalgraph.io
spec:
  group: shoalgraph.io
  names:
    kind: GraphBackup
    plural: graphbackups
    singular: graphbackup
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.cluster
      name: Cluster
      type: string
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.position
      name: Position
      type: integer
    - jsonPath: .status.quads
      name: Quads
      type: integer
    - jsonPath: .status.bytes
      name: Bytes
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.message
      name: Message
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: One backup of a GraphCluster at one position. Deleting it, or the cluster, leaves the backup's files.
        properties:
          spec:
            description: What to back up, and where to. It cannot be changed.
            properties:
              cluster:
                description: The GraphCluster, in the same namespace.
                pattern: ^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$
                type: string
              destination:
                description: Where the backup gets a folder of its name. By default, the cluster's `backup.destination`.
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
            - cluster
            type: object
            x-kubernetes-validations:
            - message: 'cannot be changed: make another GraphBackup'
              rule: self == oldSelf
          status:
            description: How far the backup has come.
            nullable: true
            properties:
              bytes:
                description: The size of its files.
                format: uint64
                minimum: 0.0
                nullable: true
                type: integer
              completionTime:
                description: When its Job ended.
                format: date-time
                nullable: true
                type: string
              conditions:
                description: '`Completed`, for `kubectl wait`.'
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
              destination:
                description: Where it is written to.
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
              log:
                description: The id of the cluster's log. A cluster that starts with new volumes has another.
                nullable: true
                type: string
              message:
                description: What it waits for, why it failed, or where it is.
                type: string
              phase:
                description: Completed and Failed are final.
                enum:
                - Pending
                - Running
                - Completed
                - Failed
                type: string
              position:
                description: The position in that log whose graph it holds.
                format: uint64
                minimum: 0.0
                nullable: true
                type: integer
              pruned:
                description: The newest of the scheduled backups that were deleted to make room for it.
                nullable: true
                type: string
              quads:
                description: The quads in it.
                format: uint64
                minimum: 0.0
                nullable: true
                type: integer
              spared:
                description: The scheduled backups that were due for deletion, and stayed because a restore needed them.
                items:
                  type: string
                type: array
              startTime:
                description: When its Job was made.
                format: date-time
                nullable: true
                type: string
            required:
            - message
            - phase
            type: object
        required:
        - spec
        title: GraphBackup
        type: object
        x-kubernetes-validations:
        - message: the name must be at most 56 letters, digits and hyphens
          rule: self.metadata.name.matches('^[a-z0-9]([-a-z0-9]{0,54}[a-z0-9])?$')
    served: true
    storage: true
    subresources:
      status: {}
