"""A check of a packing that shares no code with the solver or its verifier."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from stowplan_solver import NodeType, Pattern, Problem, Service

Held = Sequence[tuple[Service, int]]
"""The replicas on one node."""

_ROUNDING = 1 + 1e-12


class WrongPackingError(AssertionError):
    pass


def cpu_needed(held: Held, sigmas: float) -> float:
    variance = sum(service.cpu_std**2 * count for service, count in held)
    for factor in {name for service, _ in held for name in service.cpu_factors}:
        variance += sum(each.cpu_factors.get(factor, 0) * count for each, count in held) ** 2
    return sum(service.cpu_mean * count for service, count in held) + sigmas * math.sqrt(variance)


def fits(held: Held, node_type: NodeType, sigmas: float) -> bool:
    loads = [
        (cpu_needed(held, sigmas), node_type.cpu),
        (sum(service.memory * count for service, count in held), node_type.memory),
        (sum(count for _, count in held), node_type.pods),
        *((count, service.max_per_node) for service, count in held),
    ]
    for name, amount in node_type.resources.items():
        loads.append((sum(each.resources.get(name, 0) * count for each, count in held), amount))
    names = {service.name for service, _ in held}
    return all(most is None or load <= most * _ROUNDING for load, most in loads) and all(
        names.isdisjoint(service.apart_from)
        and (service.node_types is None or node_type.name in service.node_types)
        for service, _ in held
    )


def checked_cost(problem: Problem, patterns: Iterable[Pattern]) -> float:
    """Raises WrongPackingError unless each node fits and each replica is placed exactly once."""
    services = {service.name: service for service in problem.services}
    node_types = {node_type.name: node_type for node_type in problem.node_types}
    placed: Counter[str] = Counter()
    used: Counter[str] = Counter()
    for pattern in patterns:
        held = [(services[name], count) for name, count in pattern.replicas.items()]
        if min([pattern.count, *pattern.replicas.values()]) < 1:
            raise WrongPackingError(f"a count is below 1: {pattern}")
        if not fits(held, node_types[pattern.node_type], problem.sigmas):
            raise WrongPackingError(f"a node does not fit: {pattern}")
        placed.update({name: count * pattern.count for name, count in pattern.replicas.items()})
        used[pattern.node_type] += pattern.count
    for name, service in services.items():
        if placed[name] != service.replicas:
            raise WrongPackingError(f"{name}: {placed[name]} of {service.replicas} are placed")
    for name, count in used.items():
        if (available := node_types[name].available) is not None and count > available:
            raise WrongPackingError(f"{name}: {count} nodes are used, of {available}")
    return math.fsum(node_types[name].cost * count for name, count in used.items())
