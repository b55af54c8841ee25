import math
import random

import pytest

from benchmarks.check import checked_cost
from benchmarks.fleet.cases import fleet
from benchmarks.peers.first_fit import first_fit_decreasing
from stowplan_solver import NodeType, Options, Problem, Service, solve, spread_risk
from stowplan_solver.verify import cpu_load


def least_headroom(problem, result):
    services, (node_type,) = {each.name: each for each in problem.services}, problem.node_types
    loads = [
        cpu_load([(services[name], count) for name, count in pattern.replicas.items()])
        for pattern in result.patterns
    ]
    return min((node_type.cpu - mean) / deviation for mean, deviation in loads)


def test_spreading_shares_the_spare_room_out():
    web = Service(name="web", replicas=12, cpu_mean=1, cpu_std=0.2)
    problem = Problem(services=[web], node_types=[NodeType(name="node", cpu=12)])
    spread = spread_risk(problem, solve(problem))
    assert [(each.count, each.replicas) for each in spread.patterns] == [(2, {"web": 6})]
    assert least_headroom(problem, spread) == pytest.approx(6 / (0.2 * math.sqrt(6)))


def test_spreading_uses_nodes_that_cost_nothing():
    web = Service(name="web", replicas=6, cpu_mean=1, cpu_std=0.2)
    free = NodeType(name="kept", cpu=12, cost=0, available=3)
    problem = Problem(services=[web], node_types=[free])
    assert [each.count for each in spread_risk(problem, solve(problem)).patterns] == [3]


def test_scattered_replicas_part_even_without_variance():
    services = [Service(name=name, replicas=2, cpu_mean=1) for name in "ab"]
    problem = Problem(services=services, node_types=[NodeType(name="node", cpu=2)])
    (pattern,) = spread_risk(problem, solve(problem), scattered=["a"]).patterns
    assert pattern.replicas == {"a": 1, "b": 1}


@pytest.mark.parametrize("seed", range(6))
def test_squeezing_and_spreading_keep_every_rule(seed):
    draw = random.Random(seed)
    types = [NodeType(name=f"t{i}", cpu=8 * i, memory=20 * i, pods=25, cost=i) for i in (1, 2)]
    services = [
        Service(
            name=f"s{i}",
            replicas=draw.randint(1, 12),
            cpu_mean=draw.uniform(0.05, 0.8),
            cpu_std=draw.uniform(0, 0.3),
            cpu_factors={name: draw.uniform(0, 0.1) for name in ("day", f"s{i}") if seed % 2},
            memory=draw.uniform(0, 2),
            max_per_node=draw.choice([None, 2]),
            node_types=draw.choice([None, None, None, ["t1"], ["t2"]]),
            apart_from=[f"s{draw.randrange(i)}"] if i % 5 == 4 else [],
        )
        for i in range(60)
    ]
    problem = Problem(services=services, node_types=types)
    quick = solve(problem, quickly=True)
    spread = spread_risk(problem, quick, scattered=["s0", "s1"])
    assert checked_cost(problem, spread.patterns) == quick.cost >= quick.lower_bound
    assert spread.patterns != quick.patterns


@pytest.mark.parametrize("correlated", [False, True])
def test_a_quick_solve_beats_first_fit(correlated):
    problem = fleet(200, 2_500, 7, correlated=correlated).problem
    quick = solve(problem, quickly=True)
    assert quick.cost < checked_cost(problem, first_fit_decreasing(problem))
    assert quick.gap < 0.03


def test_shards_give_the_same_packing_on_any_number_of_threads():
    services = [
        Service(name=f"s{i}", replicas=90, cpu_mean=0.2 + i / 199, cpu_std=0.1 * (i % 7))
        for i in range(120)
    ]
    problem = Problem(services=services, node_types=[NodeType(name="node", cpu=10)])
    one, two = (solve(problem, options=Options(threads=n), quickly=True) for n in (1, 2))
    assert one.nodes > 600
    assert one.patterns == two.patterns
