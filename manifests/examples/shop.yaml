# One namespace's workloads on one pool of nodes.
apiVersion: stowplan.io/v1alpha1
kind: PackingPlan
metadata:
  name: shop
spec:
  confidence: 0.99
  budget: 30s
  interval: 1h
  workloads:
    namespaces: [shop]
  nodes:
    selector:
      matchLabels: {pool: general}
  usage:
    window: 7d
    step: 5m
