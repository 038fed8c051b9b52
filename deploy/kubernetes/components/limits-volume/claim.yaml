apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: spcmon-limits
spec:
  # Workers on several nodes read it while a person writes to it.
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 1Gi}
