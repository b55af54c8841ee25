# Every workload on every node, with the defaults.
apiVersion: stowplan.io/v1alpha1
kind: PackingPlan
metadata:
  name: whole-cluster
spec: {}
