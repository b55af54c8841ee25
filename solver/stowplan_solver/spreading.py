"""Even out the risk over the nodes of a finished packing, at no cost."""

import time
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from stowplan_solver.deadline import Deadline
from stowplan_solver.heuristics.levelling import level
from stowplan_solver.instance import Instance, build_instance
from stowplan_solver.naming import named_patterns, numbered_packing
from stowplan_solver.patterns import Packing, Patterns
from stowplan_solver.problem import Problem
from stowplan_solver.result import Result
from stowplan_solver.verify import verify

MOST_NODES = 50_000
"""A larger packing is left as it is: spreading gives each node a pattern of its own."""

_TRIES_PER_REPLICA = 300
_MOST_SERVICES_ADDED = 128


def spread_now(
    problem: Problem, result: Result, budget: float, seed: int, scattered: Collection[str]
) -> Result:
    start = time.perf_counter()
    instance, names = build_instance(problem), set(scattered)
    is_scattered = np.array([service.name in names for service in instance.services])
    if result.nodes > MOST_NODES or not (instance.has_variance or is_scattered.any()):
        return result
    nodes = _each_node(instance, numbered_packing(instance, result.patterns))
    # Naming and verifying take a few times as long as reading did.
    closing = 4 * (time.perf_counter() - start)
    with Deadline(start + budget - closing).armed() as deadline:
        level(
            nodes.node_type,
            nodes.service,
            nodes.count,
            instance.size,
            instance.limit,
            is_scattered,
            instance.allowed,
            instance.rivals,
            instance.capacity,
            seed,
            _TRIES_PER_REPLICA * int(instance.demand.sum()),
            deadline.flag,
        )
    patterns = named_patterns(instance, Packing(nodes, np.ones(len(nodes), np.int64)))
    spread = replace(result, patterns=patterns)
    verify(problem, spread)
    return replace(spread, solve_seconds=result.solve_seconds + time.perf_counter() - start)


def _each_node(instance: Instance, packing: Packing) -> Patterns:
    """A row for each node of the packing, and for each unused one that costs nothing."""
    used = packing.patterns[np.repeat(np.arange(len(packing.nodes)), packing.nodes)]
    free = packing.rest(instance).available * (instance.scarce & (instance.cost == 0))
    kinds = np.repeat(np.arange(len(free)), free)[:MOST_NODES]
    unused = Patterns(kinds, *np.zeros((2, len(kinds), 1), np.int64))
    spare = min(int(used.count.sum(axis=1).max()), len(instance.demand), _MOST_SERVICES_ADDED)
    return Patterns.join([used, unused]).widened(spare)
