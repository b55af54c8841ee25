"""Problems of a size at which the stages of the search matter."""

import random

from benchmarks.distributions import gaussian_cases, linear_cases
from stowplan_solver import NodeType, Problem, Service


def linear(services, seed=0):
    return linear_cases(services, 1, seed)[0].problem


def gaussian(services, seed=0):
    return gaussian_cases(services, 1, seed)[0].problem


def triplets(nodes, seed=0):
    """Single replicas that fill `nodes` nodes exactly, three to each. First fit takes more."""
    draw, sizes = random.Random(seed), []
    for _ in range(nodes):
        first = draw.randint(380, 490)
        second = draw.randint(250, (1000 - first) // 2)
        sizes += [first, second, 1000 - first - second]
    return Problem(
        services=[
            Service(name=f"s{index}", replicas=1, cpu_mean=size) for index, size in enumerate(sizes)
        ],
        node_types=[NodeType(name="node", cpu=1000)],
    )


def mixed_cluster(services, seed=0, *, costs=(1, 1.9, 3.7), available=(None, None, None)):
    draw = random.Random(seed)
    return Problem(
        services=[
            Service(
                name=f"s{index}",
                replicas=draw.randint(1, 12),
                cpu_mean=draw.uniform(0.2, 3),
                cpu_std=draw.uniform(0, 1),
                memory=draw.uniform(0.5, 12),
                max_per_node=draw.choice([None, None, 2]),
            )
            for index in range(services)
        ],
        node_types=[
            NodeType(name=f"n{cpu}", cpu=cpu, memory=3 * cpu, pods=12, cost=cost, available=count)
            for cpu, cost, count in zip((8, 16, 32), costs, available, strict=True)
        ],
    )
