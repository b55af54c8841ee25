"""Made-up clusters: many small services, a few large ones, memory and pod slots."""

import random

from benchmarks.datasets import Case
from stowplan_solver import NodeType, Problem, Service

_RULE_SHARE = 0.1


def cluster_case(
    services: int, seed: int, *, node_types: int = 1, factors: int = 0, with_rules: bool = False
) -> Case:
    """`with_rules`: some services keep to one node type, or apart from another service."""
    draw = random.Random(f"cluster {services} {seed}")
    kinds = [_node_type(draw, index) for index in range(node_types)]
    problem = Problem(
        node_types=kinds,
        services=[
            _service(draw, index, factors, kinds if with_rules else []) for index in range(services)
        ],
    )
    name = f"{services:,} services, {node_types} node types, {factors} factors"
    return Case(family="cluster", name=name + ", rules" * with_rules, problem=problem)


def _node_type(draw: random.Random, index: int) -> NodeType:
    cpu, memory_per_core = (32, 16, 64)[index % 3], draw.choice([2, 4, 8])
    return NodeType(
        name=f"n{index}",
        cpu=cpu,
        memory=cpu * memory_per_core,
        pods=110,
        cost=round(cpu * (0.03 + 0.004 * memory_per_core) * draw.uniform(0.9, 1.1), 3),
    )


def _service(draw: random.Random, index: int, factors: int, ruled: list[NodeType]) -> Service:
    def has_rule() -> bool:
        return bool(ruled) and draw.random() < _RULE_SHARE

    mean = min(draw.lognormvariate(-1, 1), 4)
    shared = [f"f{factor}" for factor in draw.sample(range(factors), min(factors, 2))]
    return Service(
        name=f"s{index}",
        replicas=min(int(draw.paretovariate(0.9)), 60),
        cpu_mean=mean,
        cpu_std=mean * draw.uniform(0.05, 0.6),
        memory=min(mean * draw.lognormvariate(1, 0.7), 24),
        max_per_node=draw.choice([None, None, None, 2]),
        cpu_factors={name: mean * draw.uniform(0, 0.2) for name in shared},
        node_types=[draw.choice(ruled).name] if has_rule() else None,
        apart_from=[f"s{draw.randrange(index)}"] if index and has_rule() else (),
    )
