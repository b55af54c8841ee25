"""The true optimum of a tiny problem, by enumeration. It shares no code with the solver."""

import math
from functools import cache
from itertools import product

from benchmarks.check import checked_cost, fits


def has_room(problem, node_type, counts):
    """Whether one node holds `counts[k]` replicas of each service k."""
    held = [pair for pair in zip(problem.services, counts, strict=True) if pair[1]]
    return fits(held, node_type, problem.sigmas)


def patterns_of(problem, node_type):
    """Every tuple of counts that fits, the empty node included."""
    ranges = [range(service.replicas + 1) for service in problem.services]
    return [counts for counts in product(*ranges) if has_room(problem, node_type, counts)]


def optimum(problem):
    """The least cost of any packing; infinite if there is none."""
    patterns = [patterns_of(problem, node_type) for node_type in problem.node_types]

    @cache
    def cheapest(left, available):
        if not any(left):
            return 0.0
        # Some node holds the first replica that is left.
        first = next(index for index, count in enumerate(left) if count)
        best = math.inf
        for kind, node_type in enumerate(problem.node_types):
            if not available[kind]:
                continue
            fewer = tuple(count - (index == kind) for index, count in enumerate(available))
            for counts in patterns[kind]:
                rest = tuple(a - b for a, b in zip(left, counts, strict=True))
                if counts[first] and min(rest) >= 0:
                    best = min(best, node_type.cost + cheapest(rest, fewer))
        return best

    return cheapest(
        tuple(service.replicas for service in problem.services),
        tuple(
            math.inf if kind.available is None else kind.available for kind in problem.node_types
        ),
    )


def assert_is_packing(problem, result):
    assert math.isclose(checked_cost(problem, result.patterns), result.cost)
