"""First-fit decreasing, for one node type with CPU, memory and pod slots."""

import math
from collections import Counter
from typing import Any

import numpy as np

from stowplan_solver import Pattern, Problem, Service


def first_fit_decreasing(problem: Problem) -> list[Pattern]:
    """The best of three orders: by mean, by mean plus margin, and by variance over mean."""
    keys = (
        lambda service: service.cpu_mean,
        lambda service: service.cpu_mean + problem.sigmas * math.sqrt(_variance(service)),
        lambda service: (math.atan2(_variance(service), service.cpu_mean), service.cpu_mean),
    )
    orders = [sorted(problem.services, key=key, reverse=True) for key in keys]
    return min((_first_fit(problem, order) for order in orders), key=len)


def _variance(service: Service) -> float:
    return service.cpu_std**2 + sum(loading**2 for loading in service.cpu_factors.values())


def _first_fit(problem: Problem, order: list[Service]) -> list[Pattern]:
    (kind,) = problem.node_types
    most = sum(service.replicas for service in order)
    mean, variance, memory, pods = np.zeros((4, most))
    users = Counter(name for service in order for name in service.cpu_factors)
    shared = {name: np.zeros(most) for name, count in users.items() if count > 1}
    nodes: list[Counter[str]] = []
    for service in order:
        # What the next replica adds to each node's variance; it grows as replicas join.
        usable, alone = min(most, len(nodes) + service.replicas), _variance(service)
        added = np.full(usable, alone)
        loadings = {name: each for name, each in service.cpu_factors.items() if name in shared}
        for name, loading in loadings.items():
            added += 2 * loading * shared[name][:usable]

        def fits(node: int | slice, service: Service = service, added: np.ndarray = added) -> Any:
            margin = problem.sigmas * np.sqrt(variance[node] + added[node])
            return (
                (mean[node] + service.cpu_mean + margin <= kind.cpu)
                & (memory[node] + service.memory <= (kind.memory or math.inf))
                & (pods[node] < (kind.pods or math.inf))
            )

        left = service.replicas
        for node in np.flatnonzero(fits(slice(usable))).tolist():
            while left and fits(node):
                if node == len(nodes):
                    nodes.append(Counter())
                nodes[node][service.name] += 1
                mean[node] += service.cpu_mean
                variance[node] += added[node]
                memory[node] += service.memory
                pods[node] += 1
                added[node] += 2 * (alone - service.cpu_std**2)
                for name, loading in loadings.items():
                    shared[name][node] += loading
                left -= 1
            if not left:
                break
        if left:
            raise ValueError(f"{service.name} fits on no node")
    return [Pattern(node_type=kind.name, count=1, replicas=dict(node)) for node in nodes]
