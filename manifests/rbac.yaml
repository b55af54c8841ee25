apiVersion: v1
kind: ServiceAccount
metadata:
  name: stowplan-operator
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: stowplan-operator
rules:
  - apiGroups: [stowplan.io]
    resources: [packingplans]
    verbs: [get, list, watch]
  - apiGroups: [stowplan.io]
    resources: [packingplans/status]
    verbs: [patch]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
  - apiGroups: [""]
    resources: [namespaces, nodes, persistentvolumeclaims, persistentvolumes, pods]
    verbs: [list]
  - apiGroups: [apps]
    resources: [daemonsets, deployments, replicasets, statefulsets]
    verbs: [list]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [list]
  - apiGroups: [autoscaling]
    resources: [horizontalpodautoscalers]
    verbs: [list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: stowplan-operator
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: stowplan-operator
subjects:
  - kind: ServiceAccount
    name: stowplan-operator
---
# What does not fit a plan's status goes to ConfigMaps, in the operator's own namespace only.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: stowplan-operator
rules:
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [get, create, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: stowplan-operator
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: stowplan-operator
subjects:
  - kind: ServiceAccount
    name: stowplan-operator
