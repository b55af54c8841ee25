"""CPU requests under which every planned node fits."""

import math
from collections import defaultdict
from collections.abc import Iterable

from stowplan_solver.problem import Problem
from stowplan_solver.result import Pattern
from stowplan_solver.verify import cpu_load


def recommend_cpu_requests(problem: Problem, patterns: Iterable[Pattern]) -> dict[str, float]:
    """Each replica's mean plus its share of a node's safety margin, by service name.

    Its share is its covariance with the node's total. On one node these sum to the load at
    the plan's confidence, which fits. A service takes its smallest value over the nodes that hold
    it, so every node's sum can only fall.
    """
    services = {service.name: service for service in problem.services}
    requests: dict[str, float] = {}
    for pattern in patterns:
        held = [(services[name], count) for name, count in pattern.replicas.items()]
        _, deviation = cpu_load(held)
        factors: dict[str, float] = defaultdict(float)
        for service, count in held:
            for name, loading in service.cpu_factors.items():
                factors[name] += count * loading
        for service, _ in held:
            shared = sum(loading * factors[name] for name, loading in service.cpu_factors.items())
            covariance = service.cpu_std**2 + shared
            margin = problem.sigmas * covariance / deviation if deviation else 0
            request = service.cpu_mean + margin
            requests[service.name] = min(request, requests.get(service.name, math.inf))
    return requests


def format_cpu(cores: float) -> str:
    """Whole millicores, rounded down so that a sum which fitted still does."""
    return f"{math.floor(round(cores * 1_000, 6))}m"
