# All that the extender itself needs.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: stowplan-extender
rules:
  - apiGroups: [stowplan.io]
    resources: [packingplans]
    verbs: [list, watch]
  - apiGroups: [stowplan.io]
    resources: [packingplans/status]
    verbs: [patch]
  - apiGroups: [""]
    resources: [nodes, pods]
    verbs: [list, watch]
  - apiGroups: [apps]
    resources: [replicasets]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: stowplan-extender
rules:
  # The lists of a status that is too large for its plan.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [get]
