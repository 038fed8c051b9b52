# The ConfigMap spcmon-limits is left out on purpose: a person promotes limits, and no deployment may undo that.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - worker
# components:
#   - components/limits-volume
#   - components/pod-monitor
