"""Scheduling rules and the objects around them, as the API server takes them."""

from tests.harness.legality import REQUIRED

HOST = "kubernetes.io/hostname"
ZONE = "topology.kubernetes.io/zone"


def _term(key, labels):
    return {"topologyKey": key, "labelSelector": {"matchLabels": labels}}


def apart_from(key=HOST, **labels):
    return {"affinity": {"podAntiAffinity": {REQUIRED: [_term(key, labels)]}}}


def near(key=HOST, **labels):
    return {"affinity": {"podAffinity": {REQUIRED: [_term(key, labels)]}}}


def spread(key, *, skew=1, when="DoNotSchedule", options=None, **labels):
    constraint = _term(key, labels) | {"maxSkew": skew, "whenUnsatisfiable": when}
    return {"topologySpreadConstraints": [constraint | (options or {})]}


def node_terms(key, operator, *values):
    expression = {"key": key, "operator": operator} | ({"values": list(values)} if values else {})
    return {"nodeSelectorTerms": [{"matchExpressions": [expression]}]}


def on_nodes(key, operator, *values):
    return {"affinity": {"nodeAffinity": {REQUIRED: node_terms(key, operator, *values)}}}


def mounting(claim):
    return {"volumes": [{"name": "data", "persistentVolumeClaim": {"claimName": claim}}]}


def bound_volume(claim, key, value, *, namespace="shop"):
    """A claim and its volume, which only nodes with that label can reach."""
    name, modes, size = f"{namespace}-{claim}", ["ReadWriteOnce"], {"storage": "1Gi"}
    volume = {
        "accessModes": modes,
        "capacity": size,
        "csi": {"driver": "disk.example.com", "volumeHandle": name},
        "nodeAffinity": {"required": node_terms(key, "In", value)},
    }
    return [
        {
            "apiVersion": "v1",
            "kind": "PersistentVolume",
            "metadata": {"name": name},
            "spec": volume,
        },
        {
            "apiVersion": "v1",
            "kind": "PersistentVolumeClaim",
            "metadata": {"name": claim, "namespace": namespace},
            "spec": {"accessModes": modes, "resources": {"requests": size}, "volumeName": name},
        },
    ]


def disruption_budget(app, *, namespace="shop", **spec):
    return {
        "apiVersion": "policy/v1",
        "kind": "PodDisruptionBudget",
        "metadata": {"name": app, "namespace": namespace},
        "spec": {"selector": {"matchLabels": {"app": app}}, **spec},
    }


def combined(*specs):
    """Several rules in one pod spec."""
    merged = {}
    for spec in specs:
        for key, value in spec.items():
            if isinstance(value, dict):
                value = combined(merged.get(key, {}), value)
            elif isinstance(value, list):
                value = merged.get(key, []) + value
            merged[key] = value
    return merged


def pod_of(controller, number, node=None):
    metadata, kind = controller["metadata"], controller["kind"]
    template = controller["spec"]["template"]
    name, spec = f"{metadata['name']}-{number}", template["spec"]
    for claim in controller["spec"].get("volumeClaimTemplates", []):
        spec = combined(spec, mounting(f"{claim['metadata']['name']}-{name}"))
    owner = {"kind": kind, "name": metadata["name"]}
    if kind == "Deployment":
        owner = {"kind": "ReplicaSet", "name": f"{metadata['name']}-5d9c7"}
    own = {"name": name, "namespace": metadata.get("namespace", "default")}
    return {
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": template.get("metadata", {}) | own | {"ownerReferences": [owner]},
        "spec": spec | {"nodeName": node},
    }
