apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: spcmon
spec:
  maxUnavailable: 1
  # Else workers that are unready because Kafka is down would block the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: spcmon
      app.kubernetes.io/component: worker
