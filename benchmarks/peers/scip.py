"""SCIP on the direct model: a whole number for each service on each node."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from pyscipopt import Model, quicksum

from stowplan_solver import Pattern, Problem


@dataclass(frozen=True)
class Answer:
    patterns: list[Pattern]
    lower_bound: int
    seconds: float
    """Without the time to build the model."""


def solve_directly(problem: Problem, start: Sequence[Pattern], seconds: float) -> Answer:
    """For one node type and CPU alone. `start` is a packing with a pattern for each node."""
    (node_type,), services = problem.node_types, problem.services
    variances = {each.name: (problem.sigmas * each.cpu_std) ** 2 for each in services}
    model = Model()
    model.hideOutput()
    # Presolve and the search for symmetry would take the whole time; nodes are used in order.
    model.setParams({"presolving/maxrounds": 0, "misc/usesymmetry": 0})
    model.setParams({"limits/time": seconds, "numerics/feastol": 1e-9})
    hints, nodes, order = [], [], []
    for pattern in start:
        used = model.addVar(vtype="B", obj=1)
        held = {each.name: model.addVar(vtype="I", ub=each.replicas) for each in services}
        load = quicksum(each.cpu_mean * held[each.name] for each in services)
        if any(variances.values()):
            margin = model.addVar(ub=node_type.cpu)
            model.addCons(quicksum(variances[name] * held[name] for name in held) <= margin**2)
            load += margin
            variance = sum(variances[name] * count for name, count in pattern.replicas.items())
            hints.append((margin, math.sqrt(variance)))
        model.addCons(load <= node_type.cpu * used)
        hints += [(used, 1), *((held[name], count) for name, count in pattern.replicas.items())]
        nodes.append(held)
        order.append(used)
    for earlier, later in pairwise(order):
        model.addCons(later <= earlier)
    for service in services:
        model.addCons(quicksum(held[service.name] for held in nodes) == service.replicas)
    first = model.createSol()
    for variable, value in hints:
        model.setSolVal(first, variable, value)
    model.addSol(first)

    model.optimize()
    best, patterns = model.getBestSol(), []
    for held in nodes:
        counts = {name: round(model.getSolVal(best, variable)) for name, variable in held.items()}
        if replicas := {name: count for name, count in counts.items() if count}:
            patterns.append(Pattern(node_type=node_type.name, count=1, replicas=replicas))
    return Answer(patterns, math.ceil(max(model.getDualbound() - 1e-6, 0)), model.getSolvingTime())
