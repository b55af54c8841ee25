apiVersion: v1
kind: ServiceAccount
metadata:
  name: stowplan-scheduler
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: stowplan-scheduler
rules:
  # system:kube-scheduler may create a lease, but may renew only the default scheduler's.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [stowplan-scheduler]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: stowplan-scheduler
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: stowplan-scheduler
subjects:
  - kind: ServiceAccount
    name: stowplan-scheduler
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: stowplan-scheduler
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: system:kube-scheduler
subjects:
  - kind: ServiceAccount
    name: stowplan-scheduler
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: stowplan-volume-scheduler
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: system:volume-scheduler
subjects:
  - kind: ServiceAccount
    name: stowplan-scheduler
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: stowplan-extender
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: stowplan-extender
subjects:
  - kind: ServiceAccount
    name: stowplan-scheduler
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: stowplan-extender
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: stowplan-extender
subjects:
  - kind: ServiceAccount
    name: stowplan-scheduler
