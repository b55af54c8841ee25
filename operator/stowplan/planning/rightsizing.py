"""CPU requests under which every planned node fits."""

import math
from collections.abc import Iterable

from stowplan_solver.problem import Problem
from stowplan_solver.result import Pattern


def recommend_cpu_requests(problem: Problem, patterns: Iterable[Pattern]) -> dict[str, float]:
    """Each replica's mean plus its share of a node's safety margin, by service name.

    On one node these sum to the load at the plan's confidence, which fits. A service takes
    its smallest value over the nodes that hold it, so every node's sum can only fall.
    """
    services = {service.name: service for service in problem.services}
    requests: dict[str, float] = {}
    for pattern in patterns:
        held = [(services[name], count) for name, count in pattern.replicas.items()]
        deviation = math.sqrt(sum(count * service.cpu_std**2 for service, count in held))
        for service, _ in held:
            margin = problem.sigmas * service.cpu_std**2 / deviation if deviation else 0
            request = service.cpu_mean + margin
            requests[service.name] = min(request, requests.get(service.name, math.inf))
    return requests


def format_cpu(cores: float) -> str:
    """Whole millicores, rounded down so that a sum which fitted still does."""
    return f"{math.floor(round(cores * 1_000, 6))}m"
