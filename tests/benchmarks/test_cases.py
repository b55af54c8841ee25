"""The cases that the benchmarks read and draw, and the peers that pack them."""

from importlib.util import find_spec

import pytest

from benchmarks.check import checked_cost
from benchmarks.datasets import vector_cases
from benchmarks.distributions import gaussian_cases, linear_cases
from benchmarks.peers.first_fit import first_fit_decreasing
from stowplan_solver import NodeType, Problem, Service


def single_replicas(means, std):
    """With a margin, nodes are as much larger as three replicas need."""
    services = [
        Service(name=f"s{index}", replicas=1, cpu_mean=mean, cpu_std=std)
        for index, mean in enumerate(means)
    ]
    return Problem(services=services, node_types=[NodeType(name="n", cpu=10 + 1.8 * std)], sigmas=1)


# 4 + 3 + 3 twice is best, but first fit puts the two largest together.
TRAPS = [single_replicas([4, 4, 3, 3, 3, 3], std) for std in (0, 0.5)]


@pytest.mark.parametrize("draw", [gaussian_cases, linear_cases])
def test_a_seed_fixes_the_cases(draw):
    first, second = draw(10, 2, seed=0)
    assert first.problem != second.problem
    assert draw(10, 1, seed=0) == [first] != draw(10, 1, seed=1)


def test_only_cases_with_negative_sizes_are_marked_as_altered(data_dir):
    files = (data_dir / "vector-packing").glob("*/*.vbp")
    negative = {file.stem for file in files if "-" in file.read_text()}
    assert {case.name for case in vector_cases(data_dir) if case.altered} == negative


@pytest.mark.parametrize("problem", TRAPS)
def test_first_fit_takes_the_largest_first(problem):
    packing = first_fit_decreasing(problem)
    assert checked_cost(problem, packing) == 3
    assert packing[0].replicas == {"s0": 1, "s1": 1}


@pytest.mark.skipif(not find_spec("pyscipopt"), reason="needs the `bench` extra")
@pytest.mark.parametrize("problem", TRAPS)
def test_scip_improves_on_its_start_and_proves_it(problem):
    from benchmarks.peers.scip import solve_directly

    answer = solve_directly(problem, first_fit_decreasing(problem), seconds=30)
    assert checked_cost(problem, answer.patterns) == answer.lower_bound == 2
