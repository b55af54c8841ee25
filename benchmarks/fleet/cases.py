"""Generated fleets of thousands of services."""

import numpy as np

from benchmarks.datasets import Case
from stowplan_solver import NodeType, Problem, Service

GIB = 2**30
NODE = NodeType(name="standard", cpu=23.7, memory=96 * GIB, pods=110)
_FACTORS = 8


def fleet(services: int, pods: int, seed: int, *, correlated: bool = False) -> Case:
    """CPU means log-normal around 0.4 cores, deviations 0.1–1.2 of them, about 4 GiB a core.

    When correlated, a service's variance is split at random between a factor that all share, one
    of seven others, its own, and its single replicas.
    """
    random = np.random.default_rng([services, seed])
    weights = random.lognormal(0, 1, services)
    replicas = 1 + random.multinomial(pods - services, weights / weights.sum())
    mean = np.minimum(random.lognormal(np.log(0.4), 0.9, services), 4)
    std = mean * random.uniform(0.1, 1.2, services)
    memory = np.minimum(4 * mean * random.lognormal(0, 0.5, services), 48)
    parts = std[:, None] * np.sqrt(random.dirichlet(np.ones(4), services))
    group = random.integers(1, _FACTORS, services)
    made = []
    for index in range(services):
        alone, *loadings = parts[index].tolist()
        names = ("all", f"group-{group[index]}", f"own-{index}")
        made.append(
            Service(
                name=f"s{index}",
                replicas=int(replicas[index]),
                cpu_mean=float(mean[index]),
                cpu_std=alone if correlated else float(std[index]),
                cpu_factors=dict(zip(names, loadings, strict=True)) if correlated else {},
                memory=float(np.ceil(memory[index] * 1024) * 2**20),
            )
        )
    family = f"{services:,} services, {'correlated' if correlated else 'independent'}"
    problem = Problem(services=made, node_types=[NODE])
    return Case(family=family, name=f"{family}, seed {seed}", problem=problem)
