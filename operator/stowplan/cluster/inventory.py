"""What planning needs to know of a cluster."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Resources = Mapping[str, float]
"""Amounts by Kubernetes resource name: cores, bytes or units."""


def workload_id(namespace: str, kind: str, name: str) -> str:
    return f"{namespace}/{kind.lower()}/{name}"


@dataclass(frozen=True, kw_only=True)
class Node:
    name: str
    type_name: str
    labels: Mapping[str, str]
    allocatable: Resources
    accepts_pods: bool
    """Ready, and neither cordoned nor being deleted."""
    is_tainted: bool


@dataclass(frozen=True, kw_only=True)
class Autoscaler:
    """A HorizontalPodAutoscaler."""

    max_replicas: int
    scales_on_cpu_utilization: bool
    """Its target is a share of the CPU request, so a new request changes how it scales."""


@dataclass(frozen=True, kw_only=True)
class Workload:
    """A Deployment, a StatefulSet or a bare ReplicaSet."""

    namespace: str
    kind: str
    name: str
    labels: Mapping[str, str]
    replicas: int
    requests: Resources
    """Of one pod."""
    scheduling_rules: tuple[str, ...]
    autoscaler: Autoscaler | None = None

    @property
    def id(self) -> str:
        return workload_id(self.namespace, self.kind, self.name)


@dataclass(frozen=True, kw_only=True)
class Pod:
    """A pod that has not finished."""

    namespace: str
    name: str
    node: str | None
    requests: Resources
    workload_id: str | None
    is_node_agent: bool
    """It serves its node and goes with it, as a DaemonSet's pod does."""


@dataclass(frozen=True, kw_only=True)
class Inventory:
    nodes: tuple[Node, ...] = ()
    workloads: tuple[Workload, ...] = ()
    pods: tuple[Pod, ...] = ()
    replica_sets: Mapping[tuple[str, str], str] = field(default_factory=dict)
    """The workload id behind each (namespace, ReplicaSet), past revisions included."""
    warnings: tuple[str, ...] = ()
    """What could not be read."""
