"""A full cluster that follows its plan, with slots left open for the pods to come."""

from collections import Counter
from itertools import count
from typing import Any

import numpy as np

from tests.harness import objects, stored
from tests.harness.processes import eventually

PODS_A_NODE = 30
WIDE = "everywhere"
"""The service that has an open slot on every node."""

_REPLICAS = 100
_FACTORS = 8
_PLAN = "fleet"


class Stage:
    def __init__(self, store: Any, node_count: int) -> None:
        self.store, self._numbers, self._generation = store, count(), 0
        self.nodes = [f"ip-10-0-{n // 250}-{n % 250}.ec2.internal" for n in range(node_count)]
        random = np.random.default_rng(0)
        names = [f"service-{n}" for n in range(node_count * PODS_A_NODE // _REPLICAS)]
        self._services = {name: _sized(random) for name in [*names, WIDE]}
        # A tenth of the services are short of replicas, and a tenth have all of theirs.
        self.short, self.whole = names[: len(names) // 10], names[-(len(names) // 10) :]
        self._patterns: dict[str, Counter[str]] = {}
        for name in self._services:
            store.put("replicasets", _replica_set(name))
        running = random.permutation(np.repeat(names, _REPLICAS)).reshape(node_count, -1).tolist()
        for number, (node, services) in enumerate(zip(self.nodes, running, strict=True)):
            store.put("nodes", objects.node(node, cpu=32, memory="128Gi"))
            for service in services:
                store.put("pods", stored.pod(service, next(self._numbers), node))
            self._patterns[node] = Counter([*services, WIDE, self.short[number % len(self.short)]])

    def new_pod(self, service: str, scheduler: str = "stowplan") -> dict[str, Any]:
        pod: dict[str, Any] = stored.pod(service, next(self._numbers), scheduler=scheduler)
        return pod

    def steer(self, scheduling: str) -> None:
        """Returns once the extender has taken the plan up."""
        self._generation += 1
        plan, maps = stored.with_overflow(
            stored.finished_plan(
                _PLAN,
                scheduling,
                services=self._services,
                patterns=self._patterns,
                generation=self._generation,
            )
        )
        for each in maps:
            self.store.put("configmaps", each)
        self.store.put("packingplans", plan)

        def mode() -> object:
            return self.store.get("packingplans", _PLAN)["status"].get("steering", {}).get("mode")

        eventually(lambda: mode() == scheduling, f"the extender to {scheduling}")

    def is_planned(self, pod: dict[str, Any]) -> bool:
        """Whether it was bound to a node whose pattern has its service."""
        node = self.store.get("pods", pod["metadata"]["name"])["spec"]["nodeName"]
        return pod["metadata"]["labels"]["app"] in self._patterns[node]


def _sized(random: np.random.Generator) -> dict[str, object]:
    mean = round(random.lognormal(-0.7, 0.5), 3)
    loadings = (mean * random.uniform(0, 0.15, _FACTORS)).round(3).tolist()
    model = {"mean": mean, "alone": mean / 4, "together": mean / 5, "loadings": loadings}
    return {"cpuModel": model, "memoryBytes": 2**31}


def _replica_set(deployment: str) -> dict[str, object]:
    """By its selector, the scheduler spreads the pods."""
    labels = {"app": deployment, "pod-template-hash": stored.REVISION}
    metadata = {
        "name": f"{deployment}-{stored.REVISION}",
        "namespace": stored.NAMESPACE,
        "labels": labels,
        "ownerReferences": [{"kind": "Deployment", "name": deployment, "controller": True}],
    }
    return {"metadata": metadata, "spec": {"selector": {"matchLabels": labels}}}
