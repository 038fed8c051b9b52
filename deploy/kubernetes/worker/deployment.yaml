apiVersion: apps/v1
kind: Deployment
metadata:
  name: spcmon
  labels: &labels
    app.kubernetes.io/name: spcmon
    app.kubernetes.io/component: worker
spec:
  replicas: 2
  selector:
    matchLabels: *labels
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      labels: *labels
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      # A Service named spcmon would otherwise put SPCMON_* variables among the settings.
      enableServiceLinks: false
      # The last checkpoint and leaving the group take up to 10 seconds.
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *labels
      containers:
        - name: worker
          image: spcmon:0.3.0
          # A stream takes its limits from the topic if that has any for it, and otherwise from the files.
          args: [worker, --config, /etc/spcmon/settings/spcmon.toml, --limits, /etc/spcmon/limits, --limits-topic]
          ports:
            - {name: http, containerPort: 9464}
          # The port opens before the limits are loaded. Loading them, and recovery, count as progress.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          # This is enough for about 25,000 streams, by the rule in docs/how-to/ops/size-workers.md. Count all
          # streams, since one worker may be left with them all.
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/spcmon/settings, readOnly: true}
            # The whole folder: a file mounted by subPath is never updated.
            - {name: limits, mountPath: /etc/spcmon/limits, readOnly: true}
            - {name: kafka, mountPath: /etc/spcmon/kafka, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: settings
          configMap: {name: spcmon-settings}
        - name: limits
          configMap: {name: spcmon-limits}
        - name: kafka
          secret: {secretName: spcmon-kafka, optional: true, defaultMode: 0440}
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
