"""The room on offer: groups of interchangeable nodes, each a node type for the solver."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from stowplan.api import PackingPlanSpec
from stowplan.cluster import Node, Pod
from stowplan.cluster.podspec import total
from stowplan.errors import NoNodesError
from stowplan.planning.scope import Scope
from stowplan.planning.sizing import KEPT_CPU_REQUESTS
from stowplan_solver.problem import NodeType, Service


@dataclass(frozen=True, kw_only=True)
class NodeGroup:
    type_name: str
    """What the user calls these nodes. Groups with different room left may share it."""
    node_type: NodeType | None
    """None for nodes that accept no pods."""
    nodes: tuple[str, ...] | None = None
    """The real nodes, in the order in which to keep them. None for a what-if type."""
    pinned: tuple[str, ...] = ()
    """The nodes that stay whatever the plan: all of the group's, or none."""


class _Room(NamedTuple):
    cpu: float
    memory: float | None
    pods: int | None
    further: tuple[tuple[str, float], ...]


def group_nodes(
    spec: PackingPlanSpec, scope: Scope, services: Sequence[Service]
) -> list[NodeGroup]:
    wanted = sorted({name for service in services for name in service.resources})
    if spec.nodes.types:
        return [_what_if_group(each.to_node_type(), wanted) for each in spec.nodes.types]
    if not any(node.accepts_pods for node in scope.nodes):
        raise NoNodesError(_why_no_nodes(spec, scope))
    return _real_groups(scope, wanted)


def _what_if_group(node_type: NodeType, wanted: Sequence[str]) -> NodeGroup:
    if KEPT_CPU_REQUESTS in wanted:
        resources = {**node_type.resources, KEPT_CPU_REQUESTS: node_type.cpu}
        node_type = replace(node_type, resources=resources)
    return NodeGroup(type_name=node_type.name, node_type=node_type)


def _real_groups(scope: Scope, wanted: Sequence[str]) -> list[NodeGroup]:
    fixed_on: dict[str | None, list[Pod]] = defaultdict(list)
    for pod in scope.fixed_pods:
        fixed_on[pod.node].append(pod)
    alike: dict[tuple[str, bool, _Room | None], list[str]] = defaultdict(list)
    for node in scope.nodes:
        fixed = fixed_on[node.name]
        is_pinned = not all(pod.is_node_agent for pod in fixed)
        room = _room_left(node, fixed, wanted) if node.accepts_pods else None
        alike[node.type_name, is_pinned, room].append(node.name)

    # Keeping the busiest nodes leaves the fewest pods on those that go.
    planned_on = Counter(pod.node for pod in scope.planned_pods)
    groups = []
    for (type_name, is_pinned, room), names in alike.items():
        nodes = tuple(sorted(names, key=lambda name: -planned_on[name]))
        node_type = room and NodeType(
            name=f"{type_name} (like {names[0]})",
            cpu=room.cpu,
            memory=room.memory,
            pods=room.pods,
            resources=dict(room.further),
            # A pinned node is paid for already, so filling it is free.
            cost=0 if is_pinned else 1,
            available=len(nodes),
        )
        pinned = nodes if is_pinned else ()
        groups.append(
            NodeGroup(type_name=type_name, node_type=node_type, nodes=nodes, pinned=pinned)
        )
    return groups


def _room_left(node: Node, fixed: Sequence[Pod], wanted: Sequence[str]) -> _Room:
    taken = total({"pods": len(fixed)}, *(pod.requests for pod in fixed))

    def left(name: str) -> float:
        name = "cpu" if name == KEPT_CPU_REQUESTS else name
        return max(0, round(node.allocatable.get(name, 0) - taken.get(name, 0), 9))

    return _Room(
        cpu=left("cpu"),
        memory=left("memory") if "memory" in node.allocatable else None,
        pods=int(left("pods")) if "pods" in node.allocatable else None,
        further=tuple((name, left(name)) for name in wanted),
    )


def _why_no_nodes(spec: PackingPlanSpec, scope: Scope) -> str:
    if scope.nodes:
        cause = "every selected node is cordoned or not ready; restore one"
    elif spec.nodes.selector:
        cause = "spec.nodes.selector matches no node; correct it"
    else:
        cause = "the cluster has no nodes; add them"
    return f"{cause}, or give spec.nodes.types"
