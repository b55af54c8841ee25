"""First-fit decreasing, for one node type and CPU alone."""

import math
from dataclasses import dataclass, field

from stowplan_solver import Pattern, Problem, Service


@dataclass
class _Node:
    mean: float = 0.0
    variance: float = 0.0
    replicas: dict[str, int] = field(default_factory=dict)


def first_fit_decreasing(problem: Problem) -> list[Pattern]:
    """The best of three orders: by mean, by mean plus margin, and by variance over mean."""
    keys = (
        lambda service: service.cpu_mean,
        lambda service: service.cpu_mean + problem.sigmas * service.cpu_std,
        lambda service: (math.atan2(service.cpu_std**2, service.cpu_mean), service.cpu_mean),
    )
    orders = [sorted(problem.services, key=key, reverse=True) for key in keys]
    return min((_first_fit(problem, order) for order in orders), key=len)


def _first_fit(problem: Problem, order: list[Service]) -> list[Pattern]:
    (node_type,) = problem.node_types
    nodes: list[_Node] = []
    for service in order:
        # A node that refused one replica refuses the next, so the search goes on from there.
        place, left = 0, service.replicas
        while left:
            if place == len(nodes):
                nodes.append(_Node())
            node = nodes[place]
            mean, variance = node.mean + service.cpu_mean, node.variance + service.cpu_std**2
            if mean + problem.sigmas * math.sqrt(variance) <= node_type.cpu:
                node.mean, node.variance = mean, variance
                node.replicas[service.name] = node.replicas.get(service.name, 0) + 1
                left -= 1
            elif node.replicas:
                place += 1
            else:
                raise ValueError(f"{service.name} fits on no node")
    return [Pattern(node_type=node_type.name, count=1, replicas=node.replicas) for node in nodes]
