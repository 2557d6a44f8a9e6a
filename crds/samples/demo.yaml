# Four shards that follow their queries. Clients use https://demo:7700, and trust the ConfigMap demo-ca.
apiVersion: shoalgraph.io/v1alpha1
kind: GraphCluster
metadata:
  name: demo
spec:
  shards: 4
  storage:
    size: 1Gi
  adaptation:
    mode: Auto
    interval: 2s
