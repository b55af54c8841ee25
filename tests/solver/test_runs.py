"""What holds of any run: it can be repeated, cut short at any time, and traced."""

import csv
import math
from itertools import pairwise

import pytest

from benchmarks.datasets import paper_cases
from benchmarks.distributions import gaussian_cases
from stowplan_solver import Backend, Method, Options, StopReason, solve
from tests.solver.brute_force import assert_is_packing
from tests.solver.samples import gaussian, linear, mixed_cluster, triplets


def outcome(result):
    """Everything but the times."""
    trace = [(point.lp_value, point.lower_bound, point.columns) for point in result.trace]
    counts = result.statistics.iterations, result.statistics.columns
    return result.patterns, result.lower_bound, result.stop_reason, trace, counts


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (gaussian(15), {}),
        (triplets(40), {}),
        (mixed_cluster(6), {}),
        (gaussian(10), {"num_path": 6}),
        (linear(10), {"method": "MultiColumnMultiPath"}),
        (linear(10), {"method": "MultiPath", "backend": "Gurobi", "depth": 5}),
    ],
    ids=["gaussian", "local search", "node types", "auto with paths", "paths", "gurobi"],
)
def test_a_seed_gives_one_result_for_any_threads(problem, options):
    results = [solve(problem, options=Options(seed=3, threads=n, **options)) for n in (1, 2, 2, 7)]
    assert results[0].stop_reason is not StopReason.BUDGET
    assert all(outcome(result) == outcome(results[0]) for result in results[1:])


def test_another_seed_walks_other_paths():
    first, second = (
        solve(linear(20), options=Options(method="MultiPath", seed=seed, csp_time_limit=0))
        for seed in (0, 1)
    )
    assert outcome(first) != outcome(second)


@pytest.mark.parametrize("backend", Backend)
@pytest.mark.parametrize("method", Method)
def test_any_budget_gives_a_packing_and_a_bound(method, backend):
    problem = gaussian(15)
    best = solve(problem)
    assert best.optimal
    for budget in (0, 1e-4, 0.003, 0.03):
        result = solve(problem, budget=budget, options=Options(method=method, backend=backend))
        assert_is_packing(problem, result)
        assert 0 < result.lower_bound <= best.cost <= result.cost
        assert result.optimal == (result.lower_bound == result.cost)
        assert budget > 1e-4 or result.stop_reason is StopReason.BUDGET


def test_a_large_problem_is_packed_with_no_budget():
    problem = mixed_cluster(300)
    result = solve(problem, budget=0)
    assert_is_packing(problem, result)
    assert result.stop_reason is StopReason.BUDGET
    assert 0 < result.gap < 0.5


def test_a_method_that_ends_with_a_gap_says_so():
    options = Options(method="Baseline", selection_times=1)
    result = solve(gaussian(10), options=options)
    assert result.stop_reason is StopReason.EXHAUSTED
    assert result.lower_bound < result.cost <= result.statistics.integer_master_cost


@pytest.mark.parametrize("backend", Backend)
@pytest.mark.parametrize("problem", [linear(12), gaussian(4), mixed_cluster(4)], ids=range(3))
def test_the_trace_closes_in_on_the_lp_optimum(problem, backend):
    result = solve(problem, options=Options(method="Baseline", backend=backend))
    trace = result.trace
    assert [point.iteration for point in trace] == list(range(1, len(trace) + 1))
    for before, after in pairwise(trace):
        assert after.lp_value <= before.lp_value + 1e-6
        assert after.lower_bound >= before.lower_bound
        assert after.columns >= before.columns
        assert after.seconds >= before.seconds
    assert trace[0].lp_value > trace[-1].lp_value
    assert trace[-1].lp_value * (1 - 1e-5) <= trace[-1].lower_bound <= result.lower_bound + 1e-6
    assert trace[-1].columns == result.statistics.columns
    assert len(trace) == result.statistics.iterations


def test_every_case_of_the_paper_reaches_its_optimum(data_dir):
    cases = list(paper_cases(data_dir))
    assert cases
    for case in cases:
        result = solve(case.problem)
        assert_is_packing(case.problem, result)
        assert (result.nodes, result.optimal) == (case.best_known, True), case.name


@pytest.mark.parametrize("method", [method for method in Method if method is not Method.AUTO])
def test_the_lp_optima_are_those_of_the_authors_code(data_dir, method):
    rows = csv.DictReader((data_dir / "paper/expected.csv").read_text().splitlines())
    expected = {row["name"]: float(row["lp_optimum"]) for row in rows}
    for case in paper_cases(data_dir):
        if len(case.problem.services) <= 20:
            result = solve(case.problem, options=Options(method=method, csp_time_limit=0))
            assert result.trace[-1].lp_value == pytest.approx(expected[case.name], abs=0.01)


def test_an_optimum_above_the_lps_ceiling_is_proved():
    problem = gaussian_cases(15, 30, seed=0)[-1].problem
    relaxed = solve(problem, options=Options(method="MultiColumn", csp_time_limit=0))
    result = solve(problem)
    assert_is_packing(problem, result)
    assert result.optimal
    assert result.nodes == math.ceil(relaxed.trace[-1].lp_value) + 1
