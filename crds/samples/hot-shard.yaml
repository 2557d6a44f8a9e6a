# A shard that keeps getting more than its share of the queries gains a pod, until they move on.
# Clients use https://hot:7700. Watch with: kubectl get graphplans --watch
apiVersion: shoalgraph.io/v1alpha1
kind: GraphCluster
metadata:
  name: hot
spec:
  shards: 4
  storage:
    size: 1Gi
  adaptation:
    mode: Auto
    interval: 2s
    planners: [wasp, sedge]
    maxImbalance: 1.25
    extraReplicas: 1
