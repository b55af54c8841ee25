"""Pods and finished plans as an API server holds them, for driving the extender."""

import base64
import hashlib

from stowplan.api.overflow import PART_KEY, split
from tests.harness.objects import packing_plan

NAMESPACE = "shop"
REVISION = "5d9c7"


def service_name(deployment):
    return f"{NAMESPACE}/deployment/{deployment}"


def pod(deployment, number, node="", *, cpu="100m", scheduler="stowplan"):
    name = f"{deployment}-{REVISION}-{number}"
    owner = {"apiVersion": "apps/v1", "kind": "ReplicaSet", "name": f"{deployment}-{REVISION}"}
    container = {"name": "app", "image": "example/app:1", "resources": {"requests": {"cpu": cpu}}}
    return {
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": {
            "name": name,
            "namespace": NAMESPACE,
            "uid": f"uid-{name}",
            "labels": {"app": deployment, "pod-template-hash": REVISION},
            "ownerReferences": [owner | {"controller": True}],
        },
        "spec": {"nodeName": node, "schedulerName": scheduler, "containers": [container]},
        "status": {"phase": "Running" if node else "Pending"},
    }


def finished_plan(name, scheduling, *, services, patterns, generation=1, **status):
    """`services` has each Deployment's further fields; `patterns` each node's replicas."""
    plan = packing_plan(name, scheduling=scheduling)
    plan["metadata"] |= {"uid": f"uid-{name}", "generation": generation}
    plan["status"] = {
        "conditions": [{"type": "Ready", "status": "True", "observedGeneration": generation}],
        "summary": {"sigmas": 2.0},
        "services": [
            {"name": service_name(each), "source": "History", "cpuMean": 1, "cpuStd": 0} | fields
            for each, fields in services.items()
        ],
        "patterns": [
            {
                "nodes": [node],
                "services": [{"name": service_name(s), "replicas": n} for s, n in held.items()],
            }
            for node, held in patterns.items()
        ],
        **status,
    }
    return plan


def with_overflow(plan):
    """The plan as the operator would store it, and its ConfigMaps."""
    status, parts = split(plan["status"])
    maps = [
        {
            "metadata": {"name": hashlib.sha256(part).hexdigest()},
            "binaryData": {PART_KEY: base64.b64encode(part).decode()},
        }
        for part in parts
    ]
    if maps:
        names = [each["metadata"]["name"] for each in maps]
        status["overflow"] = {"namespace": "stowplan", "configMaps": names}
    return plan | {"status": status}, maps
