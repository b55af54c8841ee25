"""bound ≤ the brute-force optimum ≤ result, whatever the method."""

import math
from functools import cache

import pytest

from stowplan_solver import (
    Backend,
    InfeasibleError,
    Method,
    NodeType,
    NoPackingFoundError,
    Options,
    Problem,
    Service,
    StopReason,
    solve,
)
from tests.solver.brute_force import assert_is_packing, optimum
from tests.solver.random_problems import random_problem

ADDITIONS = ("smoothing", "heuristic_pricing", "diving", "local_search")
NAMED_METHODS = [method for method in Method if method is not Method.AUTO]


@cache
def solved_by_brute_force(seed):
    problem = random_problem(seed)
    return problem, optimum(problem)


def check(seed, options, *, budget=20, must_prove=False):
    problem, best = solved_by_brute_force(seed)
    try:
        result = solve(problem, budget=budget, options=options)
    except InfeasibleError:
        assert best == math.inf, f"seed {seed}"
        return
    except NoPackingFoundError:
        assert not must_prove, f"seed {seed}"
        return
    assert_is_packing(problem, result)
    assert result.lower_bound <= best + 1e-6, f"seed {seed}"
    assert best <= result.cost + 1e-6, f"seed {seed}"
    assert all(point.lower_bound <= best + 1e-6 for point in result.trace), f"seed {seed}"
    if result.optimal:
        assert result.cost == pytest.approx(best), f"seed {seed}"
    assert result.optimal or not must_prove, f"seed {seed}"


def test_the_random_problems_cover_the_hard_kinds():
    solved = [solved_by_brute_force(seed) for seed in range(100)]
    assert sum(best == math.inf for _, best in solved) >= 5
    assert sum(best == 0 for _, best in solved) >= 5
    assert sum(0 < best < math.inf and best % 1 != 0 for _, best in solved) >= 5
    assert sum(len(problem.node_types) == 3 for problem, _ in solved) >= 5
    for field in ("cpu_factors", "node_types", "apart_from"):
        users = [any(getattr(each, field) for each in problem.services) for problem, _ in solved]
        assert sum(users) >= 5


@pytest.mark.parametrize(("backend", "problems"), [("HiGHS", 500), ("Gurobi", 150)])
def test_auto_proves_the_optimum_or_that_there_is_no_packing(backend, problems):
    for seed in range(problems):
        check(seed, Options(backend=backend, seed=seed), must_prove=True)


@pytest.mark.parametrize("backend", Backend)
@pytest.mark.parametrize("method", NAMED_METHODS)
def test_a_named_method_brackets_the_optimum(method, backend):
    first = 50 * NAMED_METHODS.index(method)
    for seed in range(first, first + 50):
        check(seed, Options(method=method, backend=backend, seed=seed))


@pytest.mark.parametrize("backend", Backend)
@pytest.mark.parametrize("addition", ADDITIONS)
def test_auto_needs_no_single_addition(addition, backend):
    for seed in range(50):
        check(seed, Options(backend=backend, **{addition: False}), must_prove=True)


@pytest.mark.parametrize("backend", Backend)
@pytest.mark.parametrize("addition", ADDITIONS)
def test_a_named_method_takes_each_addition(addition, backend):
    for seed in range(25):
        check(seed, Options(method="MultiColumn", backend=backend, **{addition: True}), budget=0.1)


@pytest.mark.parametrize("backend", Backend)
@pytest.mark.parametrize(
    "cut",
    [
        {"convergence": False, "dual_throttles": 1, "dual_objective_threshold": 100},
        {"sub_time_limit": 0},
        {"csp_time_limit": 0},
    ],
    ids=["early stop", "no pricing", "no integer master"],
)
@pytest.mark.parametrize("method", ["Auto", "Baseline"])
def test_the_bound_holds_when_a_stage_is_cut(method, cut, backend):
    for seed in range(40):
        check(seed, Options(method=method, backend=backend, **cut))


def test_the_bound_holds_with_no_budget():
    for seed in range(200):
        check(seed, Options(), budget=0)


@pytest.mark.parametrize("services", [[], [Service(name="idle", replicas=0, cpu_mean=99)]])
def test_nothing_to_place_takes_no_nodes(services):
    result = solve(Problem(services=services, node_types=[NodeType(name="node", cpu=1)]))
    assert (result.patterns, result.cost, result.gap) == ((), 0, 0)
    assert result.stop_reason is StopReason.OPTIMAL


@pytest.mark.parametrize(("second", "nodes"), [(0.2, 1), (0.2000001, 2)])
@pytest.mark.parametrize("backend", Backend)
@pytest.mark.parametrize("method", ["Auto", "Baseline"])
def test_rounding_error_fits_but_a_real_excess_does_not(method, backend, second, nodes):
    services = [
        Service(name="a", replicas=1, cpu_mean=0.1),
        Service(name="b", replicas=1, cpu_mean=second),
    ]
    problem = Problem(services=services, node_types=[NodeType(name="node", cpu=0.3)])
    assert solve(problem, options=Options(method=method, backend=backend)).nodes == nodes
