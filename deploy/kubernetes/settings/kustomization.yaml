# Shared by the workers and the calibration. The name gets a hash of the content, so a change restarts the workers.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: spcmon-settings
    files: [spcmon.toml]
