# How many nodes would these services need? This takes no history and no real nodes.
apiVersion: stowplan.io/v1alpha1
kind: PackingPlan
metadata:
  name: what-if
spec:
  confidence: 0.999
  services:
    - {name: web, replicas: 120, cpu: {mean: 0.73, std: 0.4}, memory: 512Mi}
    - {name: search, replicas: 24, cpu: {mean: 2500m, std: 1.1}, memory: 6Gi, maxPerNode: 4}
    - {name: mailer, replicas: 40, cpu: {mean: 200m, std: 300m}, memory: 256Mi}
  nodes:
    types:
      - {name: standard, cpu: 15.89, memory: 58Gi, pods: 110}
