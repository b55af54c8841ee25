"""The benchmarks' own check rejects each kind of wrong packing."""

from dataclasses import replace

import pytest

from benchmarks.check import WrongPackingError, checked_cost
from stowplan_solver import NodeType, Pattern, Problem, Service

# Four replicas fill a node in every respect: 4 + 2·√(4·0.6² + (4·0.4)²) = 8 cores.
WEB = Service(
    name="web",
    replicas=8,
    cpu_mean=1,
    cpu_std=0.6,
    cpu_factors={"day": 0.4},
    memory=2,
    resources={"gpu": 1},
    max_per_node=4,
)
IDLE = Service(name="idle", replicas=2, cpu_mean=0)
NODE = NodeType(name="node", cpu=8, memory=8, pods=5, resources={"gpu": 4}, cost=1.5, available=2)
PATTERN = Pattern(node_type="node", count=2, replicas={"web": 4, "idle": 1})


def cost(web=None, node=None, patterns=(PATTERN,)):
    problem = Problem(
        services=[replace(WEB, **web or {}), IDLE],
        node_types=[replace(NODE, **node or {})],
        sigmas=2,
    )
    return checked_cost(problem, patterns)


def test_an_exact_fit_is_priced():
    assert cost() == 3


@pytest.mark.parametrize(
    "change",
    [
        {"node": {"cpu": 7.999999}},
        {"node": {"memory": 7.9}},
        {"node": {"pods": 4}},
        {"node": {"resources": {"gpu": 3}}},
        {"node": {"available": 1}},
        {"web": {"cpu_factors": {"day": 0.41}}},
        {"web": {"max_per_node": 3}},
        {"web": {"node_types": []}},
        {"web": {"apart_from": ["idle"]}},
        {"web": {"replicas": 7}},
        {"web": {"replicas": 9}},
        {"patterns": [replace(PATTERN, count=3), replace(PATTERN, count=-1)]},
    ],
    ids=str,
)
def test_a_wrong_packing_is_refused(change):
    with pytest.raises(WrongPackingError):
        cost(**change)
