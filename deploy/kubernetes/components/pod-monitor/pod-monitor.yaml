apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: spcmon
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      app.kubernetes.io/name: spcmon
      app.kubernetes.io/component: worker
  podMetricsEndpoints:
    - {port: http, interval: 15s}
