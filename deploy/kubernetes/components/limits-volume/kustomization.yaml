# For limits above a ConfigMap's 1 MiB.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - claim.yaml
patches:
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata:
        name: spcmon
      spec:
        template:
          spec:
            volumes:
              - name: limits
                configMap: null
                persistentVolumeClaim: {claimName: spcmon-limits, readOnly: true}
