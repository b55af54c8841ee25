"""A fleet as the files that a user would bring: a dump of the cluster, and two days of usage."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stowplan_solver import Problem, Service

_PODS_A_NODE = 30
_ALLOCATABLE = {"cpu": "47700m", "memory": "192Gi", "pods": "110"}
_STEP_SECONDS = 300
_STEPS = 2 * 86_400 // _STEP_SECONDS
_START = 1_772_409_600


def write_files(problem: Problem, folder: Path, budget: float) -> list[str]:
    """Returns the arguments with which `stowplan plan` reads them."""
    spec = {"budget": f"{round(budget * 1000)}ms", "usage": {"window": "2d"}}
    plan = {"apiVersion": "stowplan.io/v1alpha1", "kind": "PackingPlan", "spec": spec}
    (folder / "plan.json").write_text(json.dumps(plan | {"metadata": {"name": "fleet"}}))
    with (folder / "cluster.json").open("w") as file:
        json.dump({"apiVersion": "v1", "kind": "List", "items": list(_objects(problem))}, file)
    with (folder / "usage.csv").open("w") as file:
        file.writelines(_usage(problem))
    files = {"-f": "plan.json", "--cluster": "cluster.json", "--usage": "usage.csv"}
    return [word for flag, name in files.items() for word in (flag, str(folder / name))]


def _objects(problem: Problem) -> Iterator[dict[str, object]]:
    pods = sum(service.replicas for service in problem.services)
    nodes = -(-pods // _PODS_A_NODE)
    for node in range(nodes):
        yield {
            "apiVersion": "v1",
            "kind": "Node",
            "metadata": {"name": f"node-{node}"},
            "status": {"allocatable": _ALLOCATABLE},
        }
    hosts = iter(np.random.default_rng(0).permutation(pods) % nodes)
    for service in problem.services:
        spec, labels = _pod_spec(service), {"app": service.name, "pod-template-hash": "5d9c7"}
        template = {"metadata": {"labels": {"app": service.name}}, "spec": spec}
        yield {
            "apiVersion": "apps/v1",
            "kind": "Deployment",
            "metadata": {"namespace": "fleet", "name": service.name},
            "spec": {"replicas": service.replicas, "template": template},
        }
        name = f"{service.name}-5d9c7"
        owner = {"apiVersion": "apps/v1", "kind": "ReplicaSet", "name": name, "controller": True}
        for replica in range(service.replicas):
            metadata = {"namespace": "fleet", "name": f"{name}-{replica:05}", "labels": labels}
            yield {
                "apiVersion": "v1",
                "kind": "Pod",
                "metadata": metadata | {"ownerReferences": [owner]},
                "spec": spec | {"nodeName": f"node-{next(hosts)}"},
                "status": {"phase": "Running"},
            }


def _pod_spec(service: Service) -> dict[str, object]:
    requests = {"cpu": f"{service.cpu_mean * 1000:.0f}m", "memory": f"{service.memory:.0f}"}
    return {"containers": [{"name": "main", "resources": {"requests": requests}}]}


def _usage(problem: Problem) -> Iterator[str]:
    """Gaussian, cut off at zero. All replicas of a service follow one series."""
    random = np.random.default_rng(0)
    yield "timestamp,namespace,workload,cpu\n"
    for service in problem.services:
        cores = random.normal(service.cpu_mean, service.cpu_std, _STEPS).clip(min=0)
        for step, used in enumerate(cores.tolist()):
            yield f"{_START + step * _STEP_SECONDS},fleet,{service.name},{used:.4f}\n"
