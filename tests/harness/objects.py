"""Kubernetes objects with the few fields that tests vary."""


def node(name, *, cpu, memory):
    resources = {"cpu": str(cpu), "memory": memory, "pods": "110"}
    labels = {"kubernetes.io/hostname": name, "kubernetes.io/os": "linux", "pool": "general"}
    return {
        "apiVersion": "v1",
        "kind": "Node",
        "metadata": {"name": name, "labels": labels},
        "status": {"capacity": resources, "allocatable": resources},
    }


def workload(kind, name, *, namespace, labels, requests, replicas=None):
    container = {"name": name, "image": f"example/{name}:1", "resources": {"requests": requests}}
    labels = labels | {"app": name}
    spec = {
        "selector": {"matchLabels": {"app": name}},
        "template": {"metadata": {"labels": labels}, "spec": {"containers": [container]}},
    }
    return {
        "apiVersion": "apps/v1",
        "kind": kind,
        "metadata": {"name": name, "namespace": namespace, "labels": labels},
        "spec": spec if replicas is None else spec | {"replicas": replicas},
    }


def packing_plan(name, **spec):
    return {
        "apiVersion": "stowplan.io/v1alpha1",
        "kind": "PackingPlan",
        "metadata": {"name": name},
        "spec": spec,
    }


def what_if_plan(name, *, replicas, **spec):
    """A plan that needs no history. Four of its replicas fill a node."""
    return packing_plan(
        name,
        services=[{"name": "web", "replicas": replicas, "cpu": {"mean": 1.9, "std": 0.02}}],
        nodes={"types": [{"name": "standard", "cpu": 8}]},
        **spec,
    )


def condition(plan, kind):
    conditions = plan.get("status", {}).get("conditions", [])
    return next((each for each in conditions if each["type"] == kind), {})


def is_settled(plan):
    """Whether the operator has succeeded or failed with the plan's present spec."""
    ready = condition(plan, "Ready")
    is_current = ready.get("observedGeneration") == plan["metadata"]["generation"]
    return is_current and ready["status"] != "Unknown"
