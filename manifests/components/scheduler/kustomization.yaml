# A second kube-scheduler, named stowplan, with the extender beside it. See docs/extender.md.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - extender-roles.yaml
  - rbac.yaml
  - deployment.yaml
  - service.yaml
configMapGenerator:
  # Under the name of the lease, kustomize would add its hash to the Role for that lease too.
  - name: stowplan-scheduler-config
    files:
      - scheduler.yaml
images:
  # Keep this at the cluster's own minor version.
  - name: registry.k8s.io/kube-scheduler
    newTag: v1.36.3
