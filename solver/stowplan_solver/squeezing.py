"""Give up nodes, let the others overflow, and trade replicas until all fit again.

This suits nodes that hold many replicas each, where there is always a small one to trade.
"""

import math

import numpy as np

from stowplan_solver.compiled import Floats, Ints
from stowplan_solver.deadline import Deadline
from stowplan_solver.greedy import hardest_first, replica_sizes
from stowplan_solver.incumbent import Incumbent
from stowplan_solver.instance import Instance
from stowplan_solver.node_by_node import MOST_NODES, as_packing, each_node, level_nodes
from stowplan_solver.patterns import Patterns
from stowplan_solver.run import Steps

_FEWEST_REPLICAS_A_NODE = 8
_TRIES_PER_REPLICA = 8
_LEAST_TRIES = 10_000
_STEPS_PER_TRY = 15
_CHARGES = (1.0, 4.0, 16.0)
"""A low charge on overflow lets replicas pool better; a high one makes nodes fit."""
_PROGRESS = 0.97


def suits_squeezing(incumbent: Incumbent, instance: Instance) -> bool:
    if incumbent.packing is None or (nodes := incumbent.packing.nodes.sum()) > MOST_NODES:
        return False
    return instance.is_correlated or bool(instance.demand.sum() >= _FEWEST_REPLICAS_A_NODE * nodes)


def squeeze(
    instance: Instance,
    incumbent: Incumbent,
    bound: float,
    patience: int,
    random: np.random.Generator,
    deadline: Deadline,
) -> Steps[None]:
    """Improves the incumbent, in ever smaller bites, until one node more is too much."""
    assert incumbent.packing is not None
    sizes = replica_sizes(instance)
    nodes = each_node(instance, incumbent.packing)
    held = np.maximum(nodes.worth(sizes), 1e-12)
    nodes = nodes[np.argsort(nodes.worth(sizes * hardest_first(instance, sizes)) / held)]
    bite = len(nodes)
    while not deadline.expired and not incumbent.is_proved_by(bound):
        paid = np.count_nonzero(instance.cost[nodes.node_type])
        bite = max(1, min(bite, int(paid * (1 - bound / incumbent.cost) / 3)))
        if len(nodes) <= bite:
            return
        kept = nodes[_keep(instance, nodes, sizes, bite, random)]
        if (yield from _make_fit(instance, kept, patience, random, deadline)):
            nodes = kept
            incumbent.offer(as_packing(nodes).merged())
        elif bite == 1:
            return
        else:
            bite //= 2


def _keep(
    instance: Instance, nodes: Patterns, sizes: Floats, dropped: int, random: np.random.Generator
) -> Ints:
    """All rows but those that hold least for their cost."""
    costs = instance.cost[nodes.node_type]
    yields = nodes.worth(sizes) * random.uniform(1, 1.1, len(nodes)) / np.maximum(costs, 1e-12)
    return np.sort(np.argsort(np.where(costs > 0, yields, math.inf), kind="stable")[dropped:])


def _make_fit(
    instance: Instance,
    nodes: Patterns,
    patience: int,
    random: np.random.Generator,
    deadline: Deadline,
) -> Steps[bool]:
    replicas = int(instance.demand.sum())
    waiting = as_packing(nodes).rest(instance).demand
    tries = max(_LEAST_TRIES, _TRIES_PER_REPLICA * replicas)
    least, stalls = math.inf, 0
    while stalls < patience * len(_CHARGES) and not deadline.expired:
        overflow, made = level_nodes(
            instance,
            nodes,
            waiting=waiting,
            charge=_CHARGES[stalls % len(_CHARGES)],
            seed=int(random.integers(2**62)),
            tries=tries,
            deadline=deadline,
        )
        yield 10_000 + 2 * replicas + _STEPS_PER_TRY * made
        if waiting.any() or not overflow:
            return not waiting.any()
        stalls += overflow > _PROGRESS * least
        least = min(least, overflow)
    return False
